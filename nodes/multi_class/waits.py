"""The wait of each class under each discipline, with any number of servers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netqueue.nodes.markov.moments import Triple
from netqueue.nodes.multi_class.compound_poisson import ClassStreams
from netqueue.nodes.multi_class.gamma_mixtures import GammaMixture, fit_mixture, laplace
from netqueue.nodes.multi_class.inputs import ArrivalCovariances, LevelLoads, MultiClassStation
from netqueue.nodes.multi_class.levels import LevelBuilder, PriorityLevel
from netqueue.nodes.multi_class.multi_server_correction import MultiServerCorrection
from netqueue.nodes.multi_class.servers import (
    POISSON,
    takacs_ratio,
)
from netqueue.nodes.multi_class.single_server import fcfs_waits, priority_wait
from netqueue.nodes.multi_class.waiting_times import WaitingTime
from netqueue.nodes.numerics.arrays import NumericalError, Vector

_NO_CLASSES = ClassStreams(np.zeros(0), np.zeros((0, 4)), np.zeros((0, 4)), np.zeros(0))


@dataclass(frozen=True)
class ClassWait:
    """All the time that a job of the `level`, with its immediate repeats, is not in service.

    `start_delayed` is the chance that it cannot start at once. Under preemption the wait depends on
    the service time, which adds `joint_variance` and `joint_skew` to the cumulants of their sum.
    """

    delay: WaitingTime
    level: PriorityLevel
    start_delayed: float
    joint_variance: float = 0.0
    joint_skew: float = 0.0

    def rescaled(self, mean: float, chance: float) -> "ClassWait":
        """This wait with its mean and its chance multiplied by these factors."""
        if (mean, chance) == (1, 1):
            return self
        share = min(max(chance, min(mean, 1.0) ** 2), 1 / max(self.delay.chance, 1e-300))
        share *= mean > 0
        delay = self.delay.thinned(share).scaled(mean / share if share else 0.0)
        return replace(self, delay=delay, start_delayed=self.start_delayed * share)


def _waiting_time(
    level: PriorityLevel, chance: float, cumulants: Triple, added: float
) -> WaitingTime:
    """The wait with this `chance` and `cumulants`, scaled to a mean that is `added` longer."""
    if not np.isfinite(sum(cumulants)):
        raise NumericalError("the roots of its waiting-time transform were not found")
    typical = level.residual / (1 - level.load)
    return WaitingTime.valid(chance, cumulants, cumulants[0] + added, typical)


def first_come_waits(level: PriorityLevel, correction: MultiServerCorrection) -> list[ClassWait]:
    """The wait of each class of `level` without priority."""
    rows = fcfs_waits(level.classes).tolist()
    waits = []
    for (mean, variance, skew, chance), added in zip(
        rows, level.unmatched_waits().tolist(), strict=True
    ):
        delay = _waiting_time(level, chance, (mean, variance, skew), added)
        delay = correction.applied(delay, 0.0, level.load)
        waits.append(ClassWait(delay, level, delay.chance))
    return waits


def nonpreemptive_waits(
    station: MultiClassStation,
    levels: list[PriorityLevel],
    correction: MultiServerCorrection,
    shifts: Vector,
) -> list[ClassWait]:
    """The wait of each class without preemption, before the conservation law is imposed.

    Class k is the last of `levels[k]`. `shifts` [class] are the `nonpreemption_shifts`.
    """
    waits, above = [], 0.0
    services = np.array([fit_mixture(a, b, c, 1.0) for a, b, c in station.fast_moments.tolist()])
    poisson, ones = np.tile(POISSON, (len(levels), 1)), np.ones(len(levels))
    for k, level in enumerate(levels):
        lower = ClassStreams(*(part[k + 1 :] for part in (station.rates, services, poisson, ones)))
        cumulants, _, chance = priority_wait(level.classes, False, lower)
        # Between a visit and its immediate repeat, higher classes cut in.
        cut_in = level.means[k] * level.feedback[k] * above
        added = float(level.unmatched_waits()[k] + cut_in) / (1 - above)
        added += float(shifts[k] / (1 - level.feedback[k]))
        delay = _waiting_time(level, chance, cumulants, added)
        delay = correction.applied(delay, above, level.load)
        waits.append(ClassWait(delay, level, delay.chance))
        above = level.load
    return waits


def preemptive_waits(
    levels: list[PriorityLevel], corrections: list[MultiServerCorrection]
) -> list[ClassWait]:
    """The wait of each class under preemptive-resume priority. Class k is the last of `levels[k]`.

    A job does not wait if it starts at once and no higher job comes during its service.
    """
    waits, above = [], 0.0
    for k, (level, correction) in enumerate(zip(levels, corrections, strict=True)):
        cumulants, stay, start_delayed = priority_wait(level.classes, True, _NO_CLASSES)
        mixture = GammaMixture(*level.classes.services[k].tolist())
        service = WaitingTime.of_mixture(mixture)
        unbroken = laplace(mixture, complex(level.classes.rates[:k].sum())).value.real
        added = float(level.unmatched_waits()[k]) / (1 - above)
        delay = _waiting_time(level, 1 - (1 - start_delayed) * unbroken, cumulants, added)
        joint = stay[1] - cumulants[1] - service.variance, stay[2] - cumulants[2] - service.skew
        if correction.servers > 1:
            fast = delay.mean
            delay = correction.applied(delay, above, level.load)
            if k and delay.mean:
                growth = 1 + _displacement(level, correction, above) * service.mean / delay.mean
                share = min(growth, 1 / delay.chance)
                delay = delay.thinned(share).scaled(growth / share)
            scale = delay.mean / fast if fast else 0.0
            joint = scale * joint[0], scale * joint[1]
            start_delayed *= correction.delay_ratio
        waits.append(ClassWait(delay, level, start_delayed if k else delay.chance, *joint))
        above = level.load
    return waits


def _displacement(level: PriorityLevel, correction: MultiServerCorrection, above: float) -> float:
    """The further wait, per unit of service time, of the last class of `level` on several servers.

    The class makes all servers busy more often, and alone pays for that, since the classes with the
    load `above` do not see it. Derived: it makes equal exponential times exact.
    """
    before, after = (
        takacs_ratio(correction.servers, load, level.merged) for load in (above, level.load)
    )
    rise = correction.delay_ratio * max(1 - before / after, 0.0) if after else 0.0
    return rise / max(level.load - above, 1e-12 * level.load) * above**2 / (1 - above)


class StationLevels:
    """A station under given arrivals: its levels, and a multi-server correction for each class.

    Building it is cheap and finds no roots, so a loop can iterate on `loads` alone.
    """

    def __init__(
        self, station: MultiClassStation, arrivals: ArrivalCovariances, max_phases: int
    ) -> None:
        """Build one level for "fcfs", or else one for each class."""
        self.station, self.arrivals = station, arrivals
        count = len(station.rates)
        sizes = [count] if station.discipline == "fcfs" else range(1, count + 1)
        self._builder = LevelBuilder(station, arrivals, max_phases)
        self._levels = [*map(self._builder.down_to, sizes)]
        if station.discipline == "preemptive":
            self.corrections = [MultiServerCorrection.of(station, level) for level in self._levels]
        else:
            self.corrections = [MultiServerCorrection.of(station, self._levels[-1])] * count

    @cached_property
    def loads(self) -> LevelLoads:
        """What the filter of the departures needs to know of each level."""
        corrections = self.corrections[: len(self._levels)]
        return LevelLoads(
            np.array([level.load for level in self._levels]),
            np.array([level.residual for level in self._levels]),
            np.array([correction.delay_ratio for correction in corrections]),
        )

    @cached_property
    def waits(self) -> tuple[list[ClassWait], list[ClassWait]]:
        """Each class's wait, and what it would be without priority."""
        unprioritised = first_come_waits(self._levels[-1], self.corrections[-1])
        if self.station.discipline == "fcfs":
            return unprioritised, unprioritised
        if self.station.discipline == "preemptive":
            return preemptive_waits(self._levels, self.corrections), unprioritised
        shifts = self._builder.nonpreemption_shifts()
        waits = nonpreemptive_waits(self.station, self._levels, self.corrections[-1], shifts)
        return _conserving(waits, unprioritised), unprioritised

    @property
    def mean_wait(self) -> tuple[float, float]:
        """The wait of a visit, weighted by the classes' loads, and the chance to wait."""
        station, (waits, unprioritised) = self.station, self.waits
        loads = station.rates * station.moments[:, 0]
        means = [(1 - wait.level.feedback[k]) * wait.delay.mean for k, wait in enumerate(waits)]
        chance = station.rates @ [wait.start_delayed for wait in unprioritised]
        return float(loads @ means / loads.sum()), float(chance / station.rates.sum())


def _conserving(waits: list[ClassWait], unprioritised: list[ClassWait]) -> list[ClassWait]:
    """`waits`, scaled by one factor to obey Kleinrock's conservation law.

    Without preemption, the order of service does not change the sum of load times mean wait.
    """
    whole = unprioritised[0].level
    loads = whole.classes.rates * whole.means
    found = float(loads @ [wait.delay.mean for wait in waits])
    due = float(loads @ [wait.delay.mean for wait in unprioritised])
    if not (found and due):
        return waits
    return [replace(wait, delay=wait.delay.scaled(due / found)) for wait in waits]
