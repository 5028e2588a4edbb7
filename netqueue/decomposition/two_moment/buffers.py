"""The subsystem of one buffer: it reads its neighbours' characteristics and writes its own.

Times are in units of the bottleneck's mean time between jobs.
"""

from typing import NamedTuple

from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.two_moment.chain import DepartureServer
from netqueue.nodes.two_moment.delays import DelayMoments, longest
from netqueue.nodes.two_moment.servers import (
    CycleMoments,
    SubsystemShape,
    arrival_server,
    group_departures,
    single_departures,
    wait_chances,
)
from netqueue.nodes.two_moment.subsystem import SolvedBuffer

# Tuned. Characteristics are stored plus this much, so that the loop's extrapolation, which weighs
# relative changes, is not led by delays too small to matter.
_OFFSET = 0.01
_LEAST_SLOWDOWN, _MOST_SLOWDOWN = 0.5, 2.0  # tuned: they keep the first sweeps from running away


class BufferCharacteristics(NamedTuple):
    """What one subsystem publishes: its row of the decomposition's state vector."""

    # For the downstream station: its wait for this part, and the time between parts without
    # blocking.
    starved_chance: float
    starved_mean: float
    starved_square: float
    supply_interval: float
    # For the upstream station: its wait for room and, if it has one server, the mean blocking time
    # and the SCV of each of its two cycles.
    blocked_mean: float
    blocked_square: float
    after_wait_blocking: float
    after_wait_scv: float
    immediate_blocking: float
    immediate_scv: float
    # For its own next solution, at an assembly station with one server: the factor on the times of
    # its departure server.
    slowdown: float = 1.0

    @property
    def starvation(self) -> DelayMoments:
        """The downstream station's wait for a part from this buffer."""
        return DelayMoments(min(self.starved_chance, 1.0), self.starved_mean, self.starved_square)

    @property
    def blocking(self) -> DelayMoments:
        """The upstream station's wait for room. Only its moments are used, not its chance."""
        return DelayMoments(1.0, self.blocked_mean, self.blocked_square)


class TreeStation:
    """A station, with the subsystems of its input buffers and of the one buffer that it feeds."""

    def __init__(self, name: str, servers: int, service: CycleMoments) -> None:
        """Begin without buffers. Each `BufferSubsystem` attaches itself."""
        self.name, self.servers, self.service = name, servers, service
        self.inputs: list[BufferSubsystem] = []
        self.output: BufferSubsystem | None = None

    def starvation(self, without: "BufferSubsystem | None" = None) -> DelayMoments:
        """The wait of a free server until it has all parts, or all but one (section 5.2.1)."""
        delays = [each.characteristics.starvation for each in self.inputs if each is not without]
        return longest(delays, max((each.shape.max_phases for each in self.inputs), default=1))

    @property
    def blocking(self) -> DelayMoments:
        """The wait of a server for room, after each job."""
        return self.output.characteristics.blocking if self.output else DelayMoments()

    @property
    def mean_cycle(self) -> float:
        """The mean time from one departure to the next, if there is one server."""
        starvation, (after_wait, immediate) = self.starvation(), self.cycles
        return (
            starvation.mean
            + immediate.mean
            + starvation.chance * (after_wait.mean - immediate.mean)
        )

    @property
    def cycles(self) -> tuple[CycleMoments, CycleMoments]:
        """Service and blocking of a job that starts after a wait, and of one that does not."""
        if not self.output:
            return self.service, self.service
        characteristics, mean = self.output.characteristics, self.service.mean
        return (
            CycleMoments(
                mean + characteristics.after_wait_blocking, characteristics.after_wait_scv
            ),
            CycleMoments(mean + characteristics.immediate_blocking, characteristics.immediate_scv),
        )


class BufferSubsystem:
    """The buffer between two stations. `state_vector` is a view of its row of the loop's."""

    solved: SolvedBuffer

    def __init__(
        self,
        upstream: TreeStation,
        downstream: TreeStation,
        shape: SubsystemShape,
        state_vector: Vector,
    ) -> None:
        """Become the output of `upstream` and an input of `downstream`."""
        self.upstream, self.downstream, self.shape, self._state_vector = (
            upstream,
            downstream,
            shape,
            state_vector,
        )
        upstream.output = self
        downstream.inputs.append(self)

    def start(self, past_bottleneck: bool) -> None:
        """Begin as with constant times: past the bottleneck starved, and elsewhere blocked."""
        upstream, downstream = self.upstream, self.downstream
        starved = max(downstream.servers - downstream.service.mean, 0.0) * past_bottleneck
        blocked = max(upstream.servers - upstream.service.mean, 0.0) * (not past_bottleneck)
        cycle = blocked, upstream.service.scv
        starvation = float(starved > 0), starved, 2 * starved**2
        self._publish(
            BufferCharacteristics(*starvation, 0.0, blocked, 2 * blocked**2, *cycle, *cycle)
        )

    @property
    def name(self) -> str:
        """The station whose buffer this is."""
        return self.downstream.name

    @property
    def characteristics(self) -> BufferCharacteristics:
        """What was last published, as the loop has extrapolated it."""
        return BufferCharacteristics._make(
            [x - _OFFSET if x > _OFFSET else 0.0 for x in self._state_vector.tolist()]
        )

    def _publish(self, characteristics: BufferCharacteristics) -> None:
        """Write `characteristics` to the state vector, where the neighbours read them."""
        self._state_vector[:] = characteristics
        self._state_vector += _OFFSET

    def update(self) -> tuple[float, float]:
        """Solve with the neighbours' latest delays. Returns the throughput and 1 + the mean level.

        The arrival server takes the upstream station's starvation from that station's input
        buffers. The departure server takes the downstream station's blocking from the buffer after
        it, and the wait for other parts from the buffers beside this one.
        """
        upstream, downstream, before = self.upstream, self.downstream, self.characteristics
        starvation = upstream.starvation()
        supply = upstream.service.plus(starvation)
        others = downstream.starvation(without=self)
        self.solved = solved = SolvedBuffer(
            self.shape,
            arrival_server(self.shape, supply),
            self._single_server(others, before)
            if downstream.servers == 1
            else self._parallel_servers(others, before),
        )
        after_wait = immediate = upstream.service
        if upstream.servers == 1 and upstream.inputs:
            after_wait, immediate = solved.upstream_cycles(upstream.service, starvation.chance)
        characteristics = BufferCharacteristics(
            *solved.starvation,
            supply.mean / upstream.servers,
            solved.blocking.mean,
            solved.blocking.square,
            after_wait.mean - upstream.service.mean,
            after_wait.scv,
            immediate.mean - upstream.service.mean,
            immediate.scv,
        )
        self._publish(characteristics)
        if downstream.servers == 1 and others.mean > 0:
            # Each part's subsystem sees the station through other fits. Adjusting the speed of
            # each departure server to the station's one mean cycle makes the throughputs equal.
            shortfall = downstream.mean_cycle - 1 / solved.throughput
            step = shortfall / (downstream.service.mean + downstream.blocking.mean + others.mean)
            slowdown = min(max(before.slowdown + step, _LEAST_SLOWDOWN), _MOST_SLOWDOWN)
            self._publish(characteristics._replace(slowdown=slowdown))
        return solved.throughput, 1 + solved.mean_level

    def _single_server(
        self, others: DelayMoments, before: BufferCharacteristics
    ) -> DepartureServer:
        """The departure server of one server, which also waits for the parts from `others`."""
        downstream = self.downstream
        intervals = [
            each.characteristics.supply_interval for each in downstream.inputs if each is not self
        ]
        least_wait = (
            max(intervals, default=0.0) - downstream.service.mean - downstream.blocking.mean
        )
        chances = wait_chances(others, least_wait, before.starvation.chance)
        departures = single_departures(self.shape, *downstream.cycles, others, chances)
        return departures._replace(table=departures.table / before.slowdown)

    def _parallel_servers(
        self, others: DelayMoments, before: BufferCharacteristics
    ) -> DepartureServer:
        """The departure server of several. What the other parts add to the wait is in its cycle."""
        cycle = self.downstream.service.plus(self.downstream.blocking)
        if others.mean > 0:
            added = max(self.downstream.starvation().mean - before.starved_mean, 0.0)
            cycle = cycle.plus(DelayMoments(1.0, added, others.square * added / others.mean))
        return group_departures(self.shape, cycle)
