"""The departures of each class as a linear filter of the arrivals and the service times.

Over a horizon, the queue of each level takes up a share of the fluctuations in its work, as a
first-order filter would. Departures are the arrivals less the changes in the queues. This keeps
the input's covariances in the long run, and keeps Poisson streams Poisson at exponential servers.
"""

from dataclasses import dataclass

import numpy as np

from netqueue.nodes.multi_class.horizons import absorbed_shares, spectral_maps
from netqueue.nodes.multi_class.inputs import Inflow, Relaxation, Workstation
from netqueue.nodes.multi_class.patterns import (
    add_blocking,
    add_first_come_order,
    add_priority_order,
    add_starvation,
)
from netqueue.nodes.multi_class.renewal import excess_curve, fit_gaps
from netqueue.nodes.numerics.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Filter:
    """On each horizon the departures are `gain` times the arrivals, plus independent noise.

    `noise` and `excess` are covariances beyond Poisson's: of that noise, and of the departures
    if no job came back.
    """

    gain: Matrix
    noise: Matrix
    excess: Matrix


class Departures:
    """The part of a station's filter that does not depend on its input."""

    def __init__(self, station: Workstation, horizons: Vector, looped: bool) -> None:
        self._station, self._horizons, self._looped = station, horizons, looped
        rates, means = station.rates, station.moments[:, 0]
        curves = [excess_curve(fit_gaps(*times), horizons) for times in station.moments.tolist()]
        self._service = rates * np.array(curves).T
        # Within one service time no new pattern shows and no job gets through. An old pattern
        # is blurred by the spread of the times on parallel servers, and on a loop by the delay.
        spans, spreads = horizons[:, None], np.sqrt((station.moments[:, 1] - means**2).clip(0))
        delays, blur = (
            means * (1 - station.load / station.servers),
            spreads * (1 - 1 / station.servers),
        )
        self._seen = _pairs(spans / (spans + means))
        self._prompt = (spans / (spans + delays))[:, :, None]
        self._sharp = _pairs(spans / (spans + (np.maximum(blur, delays) if looped else blur)))

    def filter(self, inflow: Inflow, levels: list[Relaxation], apart: bool) -> Filter:
        """With `apart`, each class is filtered as if the others did not fluctuate."""
        rates, identity = self._station.rates, np.eye(len(self._station.rates))
        table = np.array([(level.load, level.residual, level.contention) for level in levels])
        shares = np.empty((len(self._horizons), len(levels)))
        for k, level in enumerate(levels):
            shares[:, k] = level.contention * absorbed_shares(
                self._horizons, level.load, level.residual
            )
        held = self._held(shares, apart)
        passing = identity - held
        memoryless = _spread(passing, rates) + _spread(held, rates) - rates * identity
        own = self._seen * memoryless + _spread(held, self._service[:, None, :])
        if not apart:
            self._add_patterns(own, table, shares)

        felt = inflow.excess
        if inflow.returning is not None:
            back = inflow.returning.diagonal(axis1=1, axis2=2).clip(0, inflow.return_chances)
            felt = felt / _pairs(1 - back) - (back * self._service)[:, :, None] * identity
        gain = self._prompt * passing.real
        if self._looped or inflow.returning is not None:
            whole = own + self._sharp * _through(passing, felt)
        else:
            whole = own + self._in_series(felt, shares)
        noise = whole - gain @ felt @ gain.swapaxes(1, 2)
        if inflow.returning is not None:
            whole = noise + gain @ inflow.excess @ gain.swapaxes(1, 2)
        return Filter(gain, noise, whole)

    def _in_series(self, excess: Matrix, shares: Matrix) -> Matrix:
        """What gets through of `excess`: filters in series multiply frequency by frequency."""
        to_spectrum, to_curve = spectral_maps(len(self._horizons))
        passing = np.eye(excess.shape[1]) - self._held((to_spectrum @ shares).clip(0, 1), False)
        sharp = np.tensordot(to_spectrum, self._sharp, 1)
        passed = sharp * _through(passing, np.tensordot(to_spectrum, excess, 1))
        return np.tensordot(to_curve, passed, 1)

    def _add_patterns(self, excess: Matrix, levels: Matrix, shares: Matrix) -> None:
        station = self._station
        given = excess, self._horizons, station.rates, station.fast_moments, levels
        if station.discipline == "fcfs":
            add_first_come_order(*given, shares)
            return
        add_starvation(*given, shares)
        if station.discipline == "nonpreemptive":
            add_blocking(*given)
        add_priority_order(*given, shares, station.discipline == "preemptive")

    def _held(self, shares: Matrix, apart: bool) -> Matrix:
        """At [h, i, j], the jobs of class i that stay behind for each job's worth of class j."""
        rates, means = self._station.rates, self._station.moments[:, 0]
        response = (shares + 1j * np.sqrt(shares * (1 - shares)))[:, :, None]
        if apart:
            return np.asarray(response * np.eye(len(rates)))
        if self._station.discipline == "fcfs":
            return np.asarray(response * np.outer(rates / (rates @ means), means))
        work = response * (np.tri(len(rates)) * means)
        work[:, 1:] -= work[:, :-1].copy()
        return np.asarray(work / means[:, None])


def _pairs(factors: Matrix) -> Matrix:
    """The geometric mean of the factors of each two classes."""
    roots = np.sqrt(factors)
    return roots[:, :, None] * roots[:, None, :]


def _through(weights: Matrix, covariances: Matrix) -> Matrix:
    return np.asarray((weights @ covariances @ weights.conj().swapaxes(1, 2)).real)


def _spread(weights: Matrix, variances: Matrix) -> Matrix:
    """The covariances of sums of independent terms with complex `weights`."""
    return np.asarray(((weights * variances) @ weights.conj().swapaxes(1, 2)).real)
