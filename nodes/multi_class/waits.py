"""The wait of each class under each discipline, with any number of servers."""

from dataclasses import dataclass, replace

import numpy as np

from netqueue.nodes.markov.moments import Triple
from netqueue.nodes.multi_class.delays import Delay
from netqueue.nodes.multi_class.inputs import Inflow, Relaxation, Workstation
from netqueue.nodes.multi_class.laws import fit_law, transform
from netqueue.nodes.multi_class.servers import (
    POISSON,
    delay_ratio,
    first_completion,
    overlap,
    wait_factor,
)
from netqueue.nodes.multi_class.single_server import fcfs_waits, priority_wait
from netqueue.nodes.multi_class.views import View, Views
from netqueue.nodes.numerics.arrays import NumericalError, Vector


@dataclass(frozen=True)
class Wait:
    """All the time that one folded job is not in service, in the `view` of its level.

    `joint` is what the dependence of the wait on the service time adds to the second and third
    cumulants of their sum. `held_up` is the chance that the job cannot start at once.
    """

    delay: Delay
    view: View
    held_up: float
    joint: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Crowding:
    """What several servers change for some classes; see `delay_ratio` and `first_completion`."""

    servers: int
    contention: float = 1.0
    haste: float = 1.0

    @classmethod
    def of(cls, station: Workstation, view: View) -> "Crowding":
        servers, count = station.servers, len(view.rates)
        if servers == 1:
            return cls(1)
        moments = station.moments[:count]
        haste = first_completion(servers, station.rates[:count], moments)
        alike = [overlap(second / first**2 - 1) for first, second, _ in moments.tolist()]
        work = view.rates * view.means**2
        # Folded jobs are geometric sums, which are nearer to exponential.
        once = 1 - float(view.folds.max())
        haste, power = 1 + once * (haste - 1), 1 + once * (float(work @ alike / work.sum()) - 1)
        poisson = delay_ratio(servers, view.load, POISSON)
        ratio = delay_ratio(servers, view.load, view.merged)
        if poisson > 1e-100:
            ratio = min(poisson * (ratio / poisson) ** power, 1.0)
        return cls(servers, ratio, haste)

    def factor(self, above: float, load: float) -> float:
        """The factor on the wait of the class that takes the load from `above` to `load`."""
        if self.servers == 1:
            return 1.0
        above = min(above, load * (1 - 1e-6))
        queues = [
            wait_factor(self.servers, part, self.haste) * part / (1 - part) if part else 0.0
            for part in (above, load)
        ]
        return (queues[1] - queues[0]) * (1 - load) * (1 - above) / (load - above)


def _delay(view: View, chance: float, cumulants: Triple, added: float) -> Delay:
    if not np.isfinite(sum(cumulants)):
        raise NumericalError("the roots of its waiting-time transform were not found")
    typical = view.residual / (1 - view.load)
    return Delay.lawful(chance, cumulants, cumulants[0] + added, typical)


def first_come_waits(view: View, crowding: Crowding) -> list[Wait]:
    rows = fcfs_waits(view.rates, view.laws, view.streams, view.stretch).tolist()
    factor, waits = crowding.factor(0.0, view.load), []
    for (mean, variance, skew, chance), added in zip(
        rows, view.missed_waits().tolist(), strict=True
    ):
        delay = _delay(view, chance, (mean, variance, skew), added)
        delay = delay.thinned(crowding.contention).stretched(factor)
        waits.append(Wait(delay, view, delay.chance))
    return waits


def nonpreemptive_waits(
    station: Workstation, levels: list[View], crowding: Crowding, shifts: Vector
) -> list[Wait]:
    servers, waits, above = station.servers, [], 0.0
    visits = np.array(
        [
            (*fit_law(first / servers, second / servers**2, third / servers**3, 1.0), rate)
            for (first, second, third), rate in zip(station.moments, station.rates, strict=True)
        ]
    )
    for k, view in enumerate(levels):
        cumulants, _, chance = priority_wait(
            view.rates, view.laws, view.streams, view.stretch, False, visits[k + 1 :]
        )
        # Between two visits of a folded job, higher classes cut in.
        added = float(view.missed_waits()[k] + view.means[k] * view.folds[k] * above) / (1 - above)
        added += float(shifts[k] / (1 - view.folds[k]))
        delay = _delay(view, chance, cumulants, added)
        delay = delay.thinned(crowding.contention).stretched(crowding.factor(above, view.load))
        waits.append(Wait(delay, view, delay.chance))
        above = view.load
    return waits


def preemptive_waits(levels: list[View], crowdings: list[Crowding]) -> list[Wait]:
    waits, above = [], 0.0
    for k, (view, crowding) in enumerate(zip(levels, crowdings, strict=True)):
        cumulants, stay, held_up = priority_wait(
            view.rates, view.laws, view.streams, view.stretch, True, np.zeros((0, 5))
        )
        shape, weight, long, short = view.laws[k].tolist()
        service = Delay.of_law((shape, weight, long, short))
        unbroken = transform((shape, weight, long, short), complex(view.rates[:k].sum()))[0].real
        added = float(view.missed_waits()[k]) / (1 - above)
        delay = _delay(view, 1 - (1 - held_up) * unbroken, cumulants, added)
        joint = stay[1] - cumulants[1] - service.variance, stay[2] - cumulants[2] - service.skew
        if crowding.servers > 1:
            fast = delay.mean
            delay = delay.thinned(crowding.contention).stretched(crowding.factor(above, view.load))
            if k and delay.mean:
                growth = 1 + _displacement(view, crowding, above) * service.mean / delay.mean
                share = min(growth, 1 / delay.chance)
                delay = delay.thinned(share).stretched(growth / share)
            scale = delay.mean / fast if fast else 0.0
            joint, held_up = (scale * joint[0], scale * joint[1]), crowding.contention * held_up
        waits.append(Wait(delay, view, held_up if k else delay.chance, joint))
        above = view.load
    return waits


def _displacement(view: View, crowding: Crowding, above: float) -> float:
    """A class makes all servers busy more often, and alone pays for it: this much wait per work."""
    before, after = (
        delay_ratio(crowding.servers, load, view.merged) for load in (above, view.load)
    )
    rise = crowding.contention * max(1 - before / after, 0.0) if after else 0.0
    return rise / max(view.load - above, 1e-12 * view.load) * above**2 / (1 - above)


class Levels:
    """The view and the crowding of each level of priority, or of all classes without priority."""

    def __init__(self, station: Workstation, inflow: Inflow, max_phases: int) -> None:
        self.station, self.inflow = station, inflow
        count = len(station.rates)
        sizes = [count] if station.discipline == "fcfs" else range(1, count + 1)
        self._source = Views(station, inflow, max_phases)
        self._views = [*map(self._source.down_to, sizes)]
        if station.discipline == "preemptive":
            self.crowdings = [Crowding.of(station, view) for view in self._views]
        else:
            self.crowdings = [Crowding.of(station, self._views[-1])] * count

    @property
    def relaxations(self) -> list[Relaxation]:
        return [
            Relaxation(view.load, view.residual, crowding.contention)
            for view, crowding in zip(self._views, self.crowdings, strict=False)
        ]

    def waits(self) -> tuple[list[Wait], list[Wait]]:
        """Each class's wait, and what it would be without priority."""
        plain = first_come_waits(self._views[-1], self.crowdings[-1])
        if self.station.discipline == "fcfs":
            return plain, plain
        if self.station.discipline == "preemptive":
            return preemptive_waits(self._views, self.crowdings), plain
        shifts = self._source.blocking_shifts()
        waits = nonpreemptive_waits(self.station, self._views, self.crowdings[-1], shifts)
        return _conserving(waits, plain), plain


def _conserving(waits: list[Wait], plain: list[Wait]) -> list[Wait]:
    """Kleinrock's law: the order of service does not change the mean work that waits."""
    whole = plain[0].view
    loads = whole.rates * whole.means
    found = float(loads @ [wait.delay.mean for wait in waits])
    due = float(loads @ [wait.delay.mean for wait in plain])
    if not (found and due):
        return waits
    return [replace(wait, delay=wait.delay.stretched(due / found)) for wait in waits]
