"""The subsystem of one buffer: it reads its neighbours' reports and writes its own."""

from typing import NamedTuple

from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.two_moment.delays import Delay, longest
from netqueue.nodes.two_moment.servers import (
    Cycle,
    Departures,
    Layout,
    group_departures,
    single_departures,
    super_server,
    wait_chances,
)
from netqueue.nodes.two_moment.subsystem import SolvedBuffer

# Reports are stored plus this much, so that the loop's extrapolation, which weighs relative
# changes, is not led by delays too small to matter. The bottleneck's cycle is the unit of time.
_OFFSET = 0.01


class Report(NamedTuple):
    """The characteristics of one subsystem."""

    # For the station behind the buffer: its wait for this part, and the time between parts.
    starved_chance: float
    starved_mean: float
    starved_square: float
    supply_interval: float
    # For the station in front: its wait for room and, if it has one server, its two cycles.
    blocked_mean: float
    blocked_square: float
    rested_blocking: float
    rested_scv: float
    immediate_blocking: float
    immediate_scv: float
    # For its own next solution, at an assembly station with one server.
    slowdown: float = 1.0

    @property
    def starvation(self) -> Delay:
        return Delay(min(self.starved_chance, 1.0), self.starved_mean, self.starved_square)

    @property
    def blocking(self) -> Delay:
        return Delay(1.0, self.blocked_mean, self.blocked_square)


class Machine:
    """A station, with the subsystems in front of it and the one behind."""

    def __init__(self, name: str, servers: int, service: Cycle) -> None:
        self.name, self.servers, self.service = name, servers, service
        self.inputs: list[Buffer] = []
        self.output: Buffer | None = None

    def starvation(self, without: "Buffer | None" = None) -> Delay:
        """The wait of a free server until it has all parts, or all but one (section 5.2.1)."""
        delays = [each.report.starvation for each in self.inputs if each is not without]
        return longest(delays, max((each.layout.max_phases for each in self.inputs), default=1))

    @property
    def blocking(self) -> Delay:
        return self.output.report.blocking if self.output else Delay()

    @property
    def mean_cycle(self) -> float:
        """The time from one departure to the next, if there is one server."""
        starvation, (rested, immediate) = self.starvation(), self.cycles
        return starvation.mean + immediate.mean + starvation.chance * (rested.mean - immediate.mean)

    @property
    def cycles(self) -> tuple[Cycle, Cycle]:
        """Service and blocking of a job that starts after a wait, and of one that does not."""
        if not self.output:
            return self.service, self.service
        report, mean = self.output.report, self.service.mean
        return (
            Cycle(mean + report.rested_blocking, report.rested_scv),
            Cycle(mean + report.immediate_blocking, report.immediate_scv),
        )


class Buffer:
    """The subsystem between two machines. `store` is its row of the loop's characteristics."""

    solved: SolvedBuffer

    def __init__(self, giver: Machine, taker: Machine, layout: Layout, store: Vector) -> None:
        self.giver, self.taker, self.layout, self._store = giver, taker, layout, store
        giver.output = self
        taker.inputs.append(self)

    def start(self, past_bottleneck: bool) -> None:
        """Begin as with constant times: past the bottleneck starved, and elsewhere blocked."""
        giver, taker = self.giver, self.taker
        starved = max(taker.servers - taker.service.mean, 0.0) * past_bottleneck
        blocked = max(giver.servers - giver.service.mean, 0.0) * (not past_bottleneck)
        cycle = blocked, giver.service.scv
        starvation = float(starved > 0), starved, 2 * starved**2
        self._publish(Report(*starvation, 0.0, blocked, 2 * blocked**2, *cycle, *cycle))

    @property
    def name(self) -> str:
        return self.taker.name

    @property
    def report(self) -> Report:
        return Report._make([x - _OFFSET if x > _OFFSET else 0.0 for x in self._store.tolist()])

    def _publish(self, report: Report) -> None:
        self._store[:] = report
        self._store += _OFFSET

    def update(self) -> tuple[float, float]:
        giver, taker, before = self.giver, self.taker, self.report
        starvation = giver.starvation()
        supply = giver.service.plus(starvation)
        others = taker.starvation(without=self)
        self.solved = solved = SolvedBuffer(
            self.layout,
            super_server(self.layout, supply, giver.servers),
            self._one_taker(others, before) if taker.servers == 1 else self._takers(others, before),
        )
        rested = immediate = giver.service
        if giver.servers == 1 and giver.inputs:
            rested, immediate = solved.giver_cycles(giver.service, starvation.chance)
        report = Report(
            *solved.starvation,
            supply.mean / giver.servers,
            solved.blocking.mean,
            solved.blocking.square,
            rested.mean - giver.service.mean,
            rested.scv,
            immediate.mean - giver.service.mean,
            immediate.scv,
        )
        self._publish(report)
        if taker.servers == 1 and others.mean > 0:
            # Each part's subsystem sees the station through other fits. Adjusting the speed of
            # each departure server to the station's one mean cycle makes the throughputs equal.
            shortfall = taker.mean_cycle - 1 / solved.throughput
            step = shortfall / (taker.service.mean + taker.blocking.mean + others.mean)
            self._publish(report._replace(slowdown=min(max(before.slowdown + step, 0.5), 2.0)))
        return solved.throughput, 1 + solved.mean_level

    def _one_taker(self, others: Delay, before: Report) -> Departures:
        taker = self.taker
        intervals = [each.report.supply_interval for each in taker.inputs if each is not self]
        least_wait = max(intervals, default=0.0) - taker.service.mean - taker.blocking.mean
        chances = wait_chances(others, least_wait, before.starvation.chance)
        departures = single_departures(self.layout, *taker.cycles, others, chances)
        return departures._replace(table=departures.table / before.slowdown)

    def _takers(self, others: Delay, before: Report) -> Departures:
        """With several servers, what the other parts add to the wait is part of the cycle."""
        cycle = self.taker.service.plus(self.taker.blocking)
        if others.mean > 0:
            added = max(self.taker.starvation().mean - before.starved_mean, 0.0)
            cycle = cycle.plus(Delay(1.0, added, others.square * added / others.mean))
        return group_departures(self.layout, cycle)
