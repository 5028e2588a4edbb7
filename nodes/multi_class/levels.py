"""A station as each level of priority sees it: one fast server, and no lower classes."""

from dataclasses import dataclass

import numpy as np

from netqueue.nodes.multi_class.compound_poisson import ClassStreams
from netqueue.nodes.multi_class.equivalent_streams import (
    LevelInput,
    equivalent_streams,
    solve_time_scales,
)
from netqueue.nodes.multi_class.inputs import ArrivalCovariances, MultiClassStation
from netqueue.nodes.multi_class.renewal import RenewalStream, fit_interarrival, match_renewal
from netqueue.nodes.multi_class.servers import POISSON
from netqueue.nodes.multi_class.time_scales import time_scale_weights
from netqueue.nodes.numerics.arrays import Vector

# Derived: the merged stream's roots are never sought, so it may be all but constant.
_MERGED_PHASES = 1000


@dataclass(frozen=True, eq=False)
class PriorityLevel:
    """The `classes` of one level at the fast server, with immediate feedback eliminated.

    By class: `unmatched` is the overdispersion that its renewal stream lacks, `feedback` the share
    of its visits that repeat at once, and `means` the mean service time with those repeats.
    `residual` is the effective variance of the work per time unit, over twice the `load`. `merged`
    is one stream that would fill several servers as all the classes do together.
    """

    classes: ClassStreams
    unmatched: Vector
    feedback: Vector
    means: Vector
    load: float
    residual: float
    merged: RenewalStream

    def unmatched_waits(self) -> Vector:
        """What the unmatched overdispersion adds to the workload that each class finds [class].

        It is the first-order term, (sum_j rate_j m_j^2 d_j / (1 - load) + m_k d_k) / 2, with the
        means m and the unmatched d.
        """
        work = self.means * self.unmatched
        return (float((self.classes.rates * self.means) @ work) / (1 - self.load) + work) / 2


class LevelBuilder:
    """Builds a station's levels, after charging the covariances between classes to single ones."""

    def __init__(
        self, station: MultiClassStation, arrivals: ArrivalCovariances, max_phases: int
    ) -> None:
        """Turn the covariances of the `arrivals` into one curve of overdispersion per class."""
        self._station, self._arrivals, self._max_phases = station, arrivals, max_phases
        self._moments = station.fast_moments
        self._loads = station.rates * self._moments[:, 0]
        self._known = np.array(
            [
                fit_interarrival(*gap, max_phases=max_phases) if gap[0] else (0.0,) * 4
                for gap in arrivals.interarrival_moments.tolist()
            ]
        )
        # The covariance of two classes counts for the lower of them alone. Without priority it
        # counts for the one that follows.
        means, overdispersion = station.moments[:, 0], arrivals.overdispersion
        own = overdispersion.diagonal(axis1=1, axis2=2) / station.rates
        charged = np.tri(len(means)) * means / self._loads[:, None] / station.servers
        total = ((overdispersion + overdispersion.swapaxes(1, 2)) * charged).sum(axis=2) - own
        # A renewal stream is bursty by long pauses. The sum of many is so by peaks as well, like
        # the input of the first-order formula, to which the rest of its overdispersion is left.
        most = np.maximum(own, 0) / arrivals.bursty_streams
        self._own = np.ascontiguousarray(total.clip(np.minimum(own, 0), most).T)
        if station.discipline == "fcfs":
            total = overdispersion @ means / (station.rates * means)
        self._total = np.ascontiguousarray(total.T)
        self._none = np.zeros_like(self._own)

    def down_to(self, count: int) -> PriorityLevel:
        """The level of the first `count` classes."""
        arrivals, alike = self._arrivals, self._station.discipline == "fcfs"
        rates, moments = self._station.rates[:count], self._moments[:count]
        total, own, returning = self._total[:count], self._own[:count], self._none
        if arrivals.returning is not None:
            returning = arrivals.returning[:, :count, :count].sum(axis=1).T
            returning = np.ascontiguousarray(
                returning.clip(0, arrivals.return_chances[:count, None])
            )
            total, own = total / (1 - returning), own / (1 - returning)
        time_scales = arrivals.time_scales
        given = LevelInput(rates, moments, time_scales, total, own, returning, self._known)
        weights, feedback, residual = solve_time_scales(given, alike)
        classes, unmatched = equivalent_streams(given, feedback, weights, self._max_phases)
        loads, means = self._loads[:count], moments[:, 0] / (1 - feedback)
        load, merged = float(loads.sum()), POISSON
        if (servers := self._station.servers) > 1:
            # Servers fill up over a service time, which is longer than that of the fast one.
            work = loads * means
            mean = float(work.sum()) / load
            longer = time_scale_weights(
                time_scales, load, residual + (1 - load) ** 2 * (servers - 1) * mean
            )
            merged = match_renewal(
                load / mean, work @ total / work.sum(), time_scales, longer, _MERGED_PHASES
            )
        return PriorityLevel(classes, unmatched, feedback, means, load, residual, merged)

    def nonpreemption_shifts(self) -> Vector:
        """What each wait [class] gains without preemption because higher classes follow lower ones.

        A job that comes during a lower job's service waits for it, where it would otherwise have
        held that job up. The work that waits only passes from one class to the other.
        """
        arrivals, means = self._arrivals, self._moments[:, 0]
        rests = self._moments[:, 1] / (2 * means)
        distance = np.abs(np.log2(arrivals.time_scales[:, None] / rests))
        following = (arrivals.overdispersion * (1 - distance).clip(0)[:, None, :]).sum(axis=0)
        work = np.triu(following, 1) * np.outer(means, means) / 2
        return np.asarray((work.sum(axis=1) - work.sum(axis=0)) / self._loads)
