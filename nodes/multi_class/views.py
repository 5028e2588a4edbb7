"""A station as each level of priority sees it, and the waits there with one fast server."""

from dataclasses import dataclass

import numpy as np

from netqueue.nodes.multi_class.horizons import horizon_weights
from netqueue.nodes.multi_class.inputs import Inflow, Workstation
from netqueue.nodes.multi_class.levels import settle_horizons, stand_in_streams
from netqueue.nodes.multi_class.renewal import Renewal, fit_gaps, match_renewal
from netqueue.nodes.multi_class.servers import POISSON
from netqueue.nodes.numerics.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class View:
    """The classes down to one level at one fast server, with quick feedback folded in.

    `missed` is the excess dispersion of each class that its renewal stream lacks. `merged` is
    one stream that would crowd several servers as all the classes do together.
    """

    rates: Vector
    laws: Matrix
    streams: Matrix
    stretch: Vector
    missed: Vector
    folds: Vector
    means: Vector
    load: float
    residual: float
    merged: Renewal

    def missed_waits(self) -> Vector:
        """What the missed excess adds to the workload that each class finds, to first order."""
        work = self.means * self.missed
        return (float((self.rates * self.means) @ work) / (1 - self.load) + work) / 2


class Views:
    """Turns the covariances between classes into one curve for each class."""

    def __init__(self, station: Workstation, inflow: Inflow, max_phases: int) -> None:
        self._station, self._inflow, self._max_phases = station, inflow, max_phases
        self._moments = station.fast_moments
        self._loads = station.rates * self._moments[:, 0]
        self._known = np.array(
            [
                fit_gaps(*gap, max_phases=max_phases) if gap[0] else (0.0,) * 4
                for gap in inflow.gaps.tolist()
            ]
        )
        # The covariance of two classes counts for the lower of them alone. Without priority it
        # counts for the one that follows.
        means, excess = station.moments[:, 0], inflow.excess
        own = excess.diagonal(axis1=1, axis2=2) / station.rates
        blame = np.tri(len(means)) * means / self._loads[:, None] / station.servers
        netted = ((excess + excess.swapaxes(1, 2)) * blame).sum(axis=2) - own
        # A renewal stream is bursty by long pauses. The sum of many is so by peaks as well, like
        # the input of the first-order formula, to which the rest of its excess is left.
        most = np.maximum(own, 0) / inflow.bursty
        self._own = np.ascontiguousarray(netted.clip(np.minimum(own, 0), most).T)
        if station.discipline == "fcfs":
            netted = excess @ means / (station.rates * means)
        self._netted = np.ascontiguousarray(netted.T)
        self._none = np.zeros_like(self._own)

    def down_to(self, count: int) -> View:
        """The view of the first `count` classes."""
        inflow, alike = self._inflow, self._station.discipline == "fcfs"
        rates, moments = self._station.rates[:count], self._moments[:count]
        netted, own, returning = self._netted[:count], self._own[:count], self._none
        if inflow.returning is not None:
            returning = inflow.returning[:, :count, :count].sum(axis=1).T
            returning = np.ascontiguousarray(returning.clip(0, inflow.return_chances[:count, None]))
            netted, own = netted / (1 - returning), own / (1 - returning)
        horizons = inflow.horizons
        weights, folds, residual = settle_horizons(
            rates, moments, netted, returning, horizons, alike
        )
        folded, laws, streams, stretch, missed = stand_in_streams(
            rates, moments, folds, self._known, own, netted, horizons, weights, self._max_phases
        )
        loads, means = self._loads[:count], moments[:, 0] / (1 - folds)
        load, merged = float(loads.sum()), POISSON
        if (servers := self._station.servers) > 1:
            # Servers fill up over a service time, which is longer than that of the fast one.
            work = loads * means
            mean = float(work.sum()) / load
            longer = horizon_weights(
                horizons, load, residual + (1 - load) ** 2 * (servers - 1) * mean
            )
            merged = match_renewal(load / mean, work @ netted / work.sum(), horizons, longer, 1000)
        return View(folded, laws, streams, stretch, missed, folds, means, load, residual, merged)

    def blocking_shifts(self) -> Vector:
        """What it adds to each wait without preemption that higher classes follow lower ones.

        A job that comes during a lower job's service waits for it, where it would otherwise
        have held that job up. The work that waits only passes from one class to the other.
        """
        inflow, means = self._inflow, self._moments[:, 0]
        rests = self._moments[:, 1] / (2 * means)
        distance = np.abs(np.log2(inflow.horizons[:, None] / rests))
        following = (inflow.excess * (1 - distance).clip(0)[:, None, :]).sum(axis=0)
        work = np.triu(following, 1) * np.outer(means, means) / 2
        return np.asarray((work.sum(axis=1) - work.sum(axis=0)) / self._loads)
