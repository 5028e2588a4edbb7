"""The departures of each class as a linear filter of the arrivals and the service times.

On each time scale a level absorbs a share w of the variance of its work (`absorbed_shares`), with
the response G = w + i sqrt(w (1 - w)) of a first-order filter. If X_k is the fluctuation in the
work of level k and m_k a mean service time, the queue of class k changes by

    (G_k X_k - G_(k-1) X_(k-1)) / m_k,   or without priority by   rate_k G X / load.

Departures are the arrivals less that change. This keeps the input's covariances in the long run,
and keeps Poisson streams Poisson at exponential servers. Every array of covariances or weights is
[time scale, class, class].
"""

from dataclasses import dataclass

import numpy as np

from netqueue.nodes.multi_class.inputs import ArrivalCovariances, LevelLoads, MultiClassStation
from netqueue.nodes.multi_class.patterns import (
    QueueResponse,
    add_first_come_order,
    add_nonpreemption,
    add_priority_order,
    add_starvation,
)
from netqueue.nodes.multi_class.renewal import fit_interarrival, overdispersion_curve
from netqueue.nodes.multi_class.time_scales import absorbed_shares, spectral_maps
from netqueue.nodes.numerics.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class DepartureFilter:
    """On each time scale the departures are `gain` times the arrivals, plus independent noise.

    `noise` and `overdispersion` are covariances beyond Poisson's: of that noise, and of the
    departures if no job came back.
    """

    gain: Matrix
    noise: Matrix
    overdispersion: Matrix


class DepartureModel:
    """The part of a station's filter that does not depend on its input.

    `looped` says whether the station lies on a loop through other stations.
    """

    def __init__(self, station: MultiClassStation, time_scales: Vector, looped: bool) -> None:
        """Find the noise of the service times, and how much of a pattern each time scale shows."""
        self._station, self._time_scales, self._looped = station, time_scales, looped
        rates, means = station.rates, station.moments[:, 0]
        curves = [
            overdispersion_curve(fit_interarrival(*times), time_scales)
            for times in station.moments.tolist()
        ]
        # [time scale, class]: the overdispersion of a class's completions while it is served.
        self._service = rates * np.array(curves).T
        # Within one service time no new pattern shows and no job gets through. An old pattern
        # is blurred by the spread of the times on parallel servers, and on a loop by the delay.
        spans, spreads = time_scales[:, None], np.sqrt((station.moments[:, 1] - means**2).clip(0))
        delays = means * (1 - station.load / station.servers)
        blur = spreads * (1 - 1 / station.servers)
        self._own_share = _geometric_means(spans / (spans + means))
        self._passed_share = (spans / (spans + delays))[:, :, None]
        self._unblurred_share = _geometric_means(
            spans / (spans + (np.maximum(blur, delays) if looped else blur))
        )

    def filter(
        self, arrivals: ArrivalCovariances, levels: LevelLoads, decoupled: bool
    ) -> DepartureFilter:
        """The station's filter under these `arrivals`.

        With `decoupled`, each class is filtered as if the others did not fluctuate.
        """
        rates, identity = self._station.rates, np.eye(len(self._station.rates))
        shares = np.empty((len(self._time_scales), len(levels.load)))
        for k, (load, residual, ratio) in enumerate(zip(*levels, strict=True)):
            shares[:, k] = ratio * absorbed_shares(self._time_scales, load, residual)
        retention = self._retention(shares, decoupled)
        passing = identity - retention
        # What the station adds to Poisson arrivals: with exponential times, then by its true ones.
        memoryless = (
            _covariances(passing, rates) + _covariances(retention, rates) - rates * identity
        )
        own = self._own_share * memoryless + _covariances(retention, self._service[:, None, :])
        if not decoupled:
            self._add_patterns(own, levels, shares)

        # What gets through of the arrivals' own pattern, the returning jobs included.
        effective = arrivals.overdispersion
        if arrivals.returning is not None:
            back = arrivals.returning.diagonal(axis1=1, axis2=2).clip(0, arrivals.return_chances)
            effective = (
                effective / _geometric_means(1 - back)
                - (back * self._service)[:, :, None] * identity
            )
        gain = self._passed_share * passing.real
        if self._looped or arrivals.returning is not None:
            whole = own + self._unblurred_share * _filtered(passing, effective)
        else:
            whole = own + self._in_series(effective, shares)
        # The real gain carries the covariances with other flows, and the rest counts as noise.
        noise = whole - gain @ effective @ gain.swapaxes(1, 2)
        if arrivals.returning is not None:
            whole = noise + gain @ arrivals.overdispersion @ gain.swapaxes(1, 2)
        return DepartureFilter(gain, noise, whole)

    def _in_series(self, overdispersion: Matrix, shares: Matrix) -> Matrix:
        """What gets through of `overdispersion`, filtered frequency by frequency.

        Filters in series multiply in the spectrum, and not on the time scales.
        """
        to_spectrum, to_curve = spectral_maps(len(self._time_scales))
        retention = self._retention((to_spectrum @ shares).clip(0, 1), decoupled=False)
        passing = np.eye(overdispersion.shape[1]) - retention
        unblurred = np.tensordot(to_spectrum, self._unblurred_share, 1)
        passed = unblurred * _filtered(passing, np.tensordot(to_spectrum, overdispersion, 1))
        return np.tensordot(to_curve, passed, 1)

    def _add_patterns(self, overdispersion: Matrix, levels: LevelLoads, shares: Matrix) -> None:
        """Add to `overdispersion`, in place, the patterns that the station's discipline makes."""
        station = self._station
        queue = QueueResponse(
            self._time_scales, station.rates, station.fast_moments, levels, shares
        )
        if station.discipline == "fcfs":
            add_first_come_order(overdispersion, queue)
            return
        add_starvation(overdispersion, queue)
        if station.discipline == "nonpreemptive":
            add_nonpreemption(overdispersion, queue)
        add_priority_order(overdispersion, queue, station.discipline == "preemptive")

    def _retention(self, shares: Matrix, decoupled: bool) -> Matrix:
        """At [h, i, j], the jobs of class i that stay behind for each job's worth of class j.

        It is complex. `shares` [time scale, level] holds the absorbed shares w.
        """
        rates, means = self._station.rates, self._station.moments[:, 0]
        response = (shares + 1j * np.sqrt(shares * (1 - shares)))[:, :, None]
        if decoupled:
            return np.asarray(response * np.eye(len(rates)))
        if self._station.discipline == "fcfs":
            return np.asarray(response * np.outer(rates / (rates @ means), means))
        work = response * (np.tri(len(rates)) * means)
        work[:, 1:] -= work[:, :-1].copy()
        return np.asarray(work / means[:, None])


def _geometric_means(factors: Matrix) -> Matrix:
    """The geometric mean of the `factors` [time scale, class] of each two classes."""
    roots = np.sqrt(factors)
    return roots[:, :, None] * roots[:, None, :]


def _filtered(weights: Matrix, covariances: Matrix) -> Matrix:
    """The covariances Re(W C W*) after the complex `weights` W act on `covariances` C."""
    return np.asarray((weights @ covariances @ weights.conj().swapaxes(1, 2)).real)


def _covariances(weights: Matrix, variances: Matrix) -> Matrix:
    """The covariances of sums of independent terms with these `variances` and complex `weights`."""
    return np.asarray(((weights * variances) @ weights.conj().swapaxes(1, 2)).real)
