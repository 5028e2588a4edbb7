"""How finely the windows keep each station and buffer.

Every number in this file is tuned, for accuracy against time, unless it is marked as derived. Most
are a count at an effort of 1.

No choice here looks at a station's speed or load, and no fit at a buffer's size, which keeps the
answers smooth. A mean counts only through the shape of the process time: with breakdowns or setups
it moves the SCV and the length of a stop in jobs, and the number of states can then take a step.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from netqueue.decomposition.finite_buffer.fits import ServerFit, fit_of
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node

LONG_STOP = 4  # a phase with more mean process times than this still to go

# The budget of a whole network.
_FULL_RESOLUTION_COST = 1_800  # a network whose virtual servers cost more gets a lower scale
_LEAST_SCALE = 0.2
_SPLIT_AND_MERGE_SCALE = 0.4  # there the error lies in ties between routes, which no scale mends
_SHORT_NETWORK = 8  # nodes; beyond that the sweeps grow with the length

# Phases.
_PHASES_PER_SERVER, _PHASES_PER_STATION = 10, 50
_EXACT_JOINT_PHASES = 30  # of parallel servers with long stops
_STATION_GRID = 150_000  # the combinations that its phases may bring about in one station chain

# Virtual servers and aggregated buffers.
_RESIDUAL_STEPS, _MOST_RESIDUAL_STEPS = 5, 6  # the most is derived: up to it, all divide `FRESH`
_STALLED_SERVER_CLASSES = 10
_LEVEL_CLASSES, _REGULAR_LEVEL_CLASSES, _MOST_REGULAR_LEVEL_CLASSES = 2, 3, 6
_COUNTS_PER_EXTRA_CLASS, _MOST_EXTRA_CLASSES = 14, 2
_ORDER_QUEUE_CLASSES = 5
_CLASS_WIDENING = 1.5  # the power by which the cuts of regular times spread out
_PARALLEL_RESIDUAL_EFFORT = 4  # from this effort on, a few parallel servers have residual times too
_FEW_SERVERS, _FEW_BUFFERS = 4, 3

# Windows.
_STATES_PER_LEVEL = 300
_TIED_ENDS_FACTOR = 20  # more states for a lone server that is closely tied to its feeder
_VERY_REGULAR_SCV = 0.15
_END_LEVELS, _END_LEVELS_PER_SCV, _FIXED_END_LEVELS, _MOST_END_LEVELS = 12, 4, 4, 100

# Coarse views.
_PROGRESS_CLASSES = 3  # of parallel servers that are not regular
_NO_BUFFER_PROGRESS_FACTOR = 2.5
_FINE_VIEW_LEVELS = 3  # how far from a buffer's end a view tells progress


@dataclass(frozen=True)
class Resolution:
    """Every count grows with the square root of `scale`, and so the cost about in proportion."""

    scale: float
    parallel_residuals: bool = False
    has_order_queue: bool = False  # an unlimited buffer, whose station can be blocked

    @classmethod
    def within_budget(cls, nodes: Sequence[Node], effort: float) -> Self:
        """The resolution for `effort`, lowered for a costly network or for splits with merges."""
        usual, cost = cls(1.0), 0.0
        for node in nodes:  # about the states of its virtual servers
            needed = math.ceil(1 / max(node.scv, 1e-3)) if node.scv <= 1 else 2
            joint_phases = 1 + node.servers * (min(usual.phases(node), needed) - 1) / 2
            cost += (node.servers + 4) * joint_phases * max(len(node.buffers) - 1, 1) ** 2
        cost *= max(len(nodes) / _SHORT_NETWORK, 1)
        splits = any(len(node.outputs) > 1 for node in nodes)
        finite = [b for node in nodes for b in node.inputs if b.capacity is not None]
        most = _SPLIT_AND_MERGE_SCALE if splits and any(len(b.feeders) > 1 for b in finite) else 1.0
        scale = effort * min(max(_FULL_RESOLUTION_COST / cost, _LEAST_SCALE), most)
        queued = [node for node in nodes if any(b.capacity is None for b in node.inputs)]
        return cls(
            scale,
            parallel_residuals=effort >= _PARALLEL_RESIDUAL_EFFORT and most == 1,
            has_order_queue=any(any(map(node.can_block, node.outputs)) for node in queued),
        )

    def _count(self, usual: float) -> int:
        """What a count that is `usual` at a scale of 1 becomes at this one."""
        return round(usual * math.sqrt(self.scale)) or 1

    def phases(self, node: Node) -> int:
        """The most phases of one process time."""
        servers = node.servers
        wanted = max(self._count(min(_PHASES_PER_SERVER, _PHASES_PER_STATION // servers)), 2)
        # About servers + 3 level classes for each buffer, of which a chain holds at most four.
        buffer_states = (servers + 3) ** min(len(node.buffers), 4)
        return min(wanted, 1 + int(_STATION_GRID * max(self.scale, 1) / buffer_states / servers))

    def fit(self, node: Node) -> ServerFit:
        """The node's fit. A sum of phases would hide a long stop, so that gets an exact phase."""
        phases = self.phases(node)
        fit = fit_of(node.element, node.job_class, phases)
        if node.servers == 1 or len(fit.remaining) <= 2 or fit.remaining[-1] <= LONG_STOP:
            return fit
        most = self._count(_EXACT_JOINT_PHASES)
        while phases > 2 and math.comb(node.servers + phases - 1, phases - 1) > most:
            phases -= 1
        return fit_of(node.element, node.job_class, phases, exact=True)

    @property
    def residual_steps(self) -> int:
        """The number of residual-time classes from a fresh job to a finished one."""
        return min(self._count(_RESIDUAL_STEPS), _MOST_RESIDUAL_STEPS)

    def has_parallel_residuals(self, node: Node) -> bool:
        """Whether the node has parallel servers that show and see residual-time classes."""
        is_small = 1 < node.servers <= _FEW_SERVERS and len(node.buffers) <= _FEW_BUFFERS
        return self.parallel_residuals and is_small

    @property
    def spare_classes(self) -> int:
        """The level classes of spare jobs or places in a virtual server with inputs and outputs."""
        return self._count(1)

    def server_step(self, servers: int) -> int:
        """The step in which a virtual server counts its starved or blocked servers."""
        return math.ceil(servers / self._count(_STALLED_SERVER_CLASSES))

    def states_per_level(self, buffer: InputBuffer) -> float:
        """The most states at one level of a window, beyond which feeders get half windows.

        Those lose most where there is no buffer, or between two very regular machines.
        """
        ends, servers = (buffer.station, *buffer.feeders), buffer.station.servers
        regular = all(
            end.servers == 1 and end.scv < _VERY_REGULAR_SCV and len(end.buffers) <= 2
            for end in ends
        )
        tied = len(ends) == 2 and (buffer.capacity == 0 or (regular and self.scale >= 1))
        return _STATES_PER_LEVEL * self.scale * (max(_TIED_ENDS_FACTOR / servers, 1) if tied else 1)

    def end_levels(self, scv: float) -> int:
        """The levels kept one by one at each end of a long buffer, given its largest `scv`."""
        scaled = self._count(_END_LEVELS + _END_LEVELS_PER_SCV * math.ceil(scv))
        return min(scaled + _FIXED_END_LEVELS, _MOST_END_LEVELS)

    def cuts(self, node: Node, span: int, scv: float) -> tuple[int, ...]:
        """Where the level classes begin, among the `span` counts above the node's servers.

        A long buffer needs more classes. So do regular times, under which a buffer is slow to fill
        and drain, and these need narrower ones near the end where the station stalls. An order
        queue needs more in all buffers, since it grows only while they are filling up.
        """
        regular = scv < 1 and (len(node.buffers) <= 2 or not node.outputs)
        count = max(self._count(_REGULAR_LEVEL_CLASSES if regular else _LEVEL_CLASSES), 2)
        count += min(span // _COUNTS_PER_EXTRA_CLASS, _MOST_EXTRA_CLASSES)
        if self.has_order_queue and len(node.inputs) + sum(map(node.can_block, node.outputs)) <= 2:
            count = max(count, min(self._count(_ORDER_QUEUE_CLASSES), span // 2))
        if not regular:
            return tuple(sorted({1 + math.ceil(span * at / count) for at in range(count)}))
        if (node.servers == 1 or span <= node.servers) and len(node.buffers) <= 2:
            wanted = math.sqrt(span / max(scv, 0.1) / 3)
            count = max(count, self._count(min(wanted, _MOST_REGULAR_LEVEL_CLASSES)))
        cuts = {1 + round(span * (at / count) ** _CLASS_WIDENING) for at in range(count)}
        return tuple(sorted(cuts))

    def progress_classes(
        self, node: Node, buffer: InputBuffer, distances: Sequence[int]
    ) -> tuple[int, ...]:
        """The progress classes in a view of `node`, at each distance from the buffer's nearer end.

        A negative distance is the number of starved or blocked servers.
        """
        if node.servers == 1 or len(buffer.feeders) > 1:
            finest = self._count(1)
        elif node.scv >= 1 or len(node.buffers) > 2:
            finest = self._count(_PROGRESS_CLASSES)
        else:  # derived: the range of the aggregated phase grows as this root
            spread = math.sqrt(min(node.servers / max(node.scv, 0.1), _PHASES_PER_STATION))
            factor = _NO_BUFFER_PROGRESS_FACTOR if buffer.capacity == 0 else 1
            finest = self._count(spread * factor)
        coarser, reach = max(finest // 2, 1), self._count(_FINE_VIEW_LEVELS)
        return tuple(
            finest if -reach <= d <= 1 else coarser if -2 * reach <= d <= reach else int(d < 0)
            for d in distances
        )
