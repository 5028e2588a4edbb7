"""The structure of each station's hubs and each buffer's windows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from netqueue.decomposition.finite_buffer.fits import Fit
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.windows.detail import LONG_STOP, Detail
from netqueue.nodes.finite_buffer.clocks import (
    DOWN,
    FRESH,
    IDLE,
    SLOW,
    Clock,
    Dial,
    clock_of,
    free_clock,
)
from netqueue.nodes.finite_buffer.hubs import StationPlan
from netqueue.nodes.finite_buffer.queue import QueuePlan
from netqueue.nodes.finite_buffer.sides import Side
from netqueue.nodes.finite_buffer.status import Port, Scale
from netqueue.nodes.finite_buffer.stretch import ENDLESS
from netqueue.nodes.finite_buffer.views import view_of
from netqueue.nodes.finite_buffer.window import BufferPlan, Feeder

_BUFFER_STATES = 120_000
_NO_CLOCK = free_clock((FRESH,))


class Planner:
    """`queues` holds each buffer's queue, and `widths` the levels that its stretch stands for."""

    def __init__(self, fits: Mapping[Node, Fit], detail: Detail) -> None:
        self._fits, self._detail = fits, detail
        self._has_stops = any(left > LONG_STOP for fit in fits.values() for left in fit.remaining)
        self._dials = {node: self._dial(node) for node in fits}
        self._scales: dict[Node, tuple[Scale, Scale]] = {}  # inward and outward
        self.queues: dict[InputBuffer, QueuePlan] = {}
        self.widths: dict[InputBuffer, float] = {}
        for buffer in (buffer for node in fits for buffer in node.inputs):
            self.queues[buffer], self.widths[buffer] = self._queue(buffer)

    def _queue(self, buffer: InputBuffer) -> tuple[QueuePlan, float]:
        servers, margin = buffer.station.servers, self._detail.margin(self.burstiness(buffer))
        holds, middle = (
            tuple(feeder.blockable_servers for feeder in buffer.feeders),
            servers + margin,
        )
        if buffer.capacity is None:
            return QueuePlan(middle, holds, middle), ENDLESS
        if buffer.capacity <= 2 * margin:
            return QueuePlan(servers + buffer.capacity, holds), 1.0
        return QueuePlan(middle + margin, holds, middle), buffer.capacity - 2 * margin + 1

    def burstiness(self, buffer: InputBuffer) -> float:
        return max(self._fits[node].scv for node in (buffer.station, *buffer.feeders))

    def _dial(self, node: Node) -> Dial:
        """Parallel servers have no marks: the number that are held up tells nearly as much."""
        steps, remaining = self._detail.dial_steps, self._fits[node].remaining

        def mark(left: float) -> int:
            if left > 1 + 1e-6:
                return DOWN if left > LONG_STOP else SLOW
            return max(round(left * steps - 1e-6), 1) * FRESH // steps

        marks = tuple(map(mark, remaining))
        return Dial(marks * (node.servers == 1), marks[-1:] == (DOWN,), self._has_stops)

    def _clock(self, node: Node, upstream: bool) -> Clock:
        others = len(node.inputs) + sum(map(node.can_block, node.outputs))
        stalls = others > 1 or (
            upstream and bool(node.inputs or (others and len(node.outputs) > 1))
        )
        strays = node.self_loop_share > 0 or (
            upstream and (node.exit_share > 0 or len(node.outputs) > 1)
        )
        strays = strays or not node.blockable_servers  # a source's job can be lost
        shape = self._fits[node].process.shape
        return clock_of(shape, self._dials[node], upstream, stalls, strays)

    def _scale(self, node: Node, buffers: Sequence[InputBuffer], tops: Sequence[int]) -> Scale:
        servers = node.servers
        if not any(tops):
            return Scale(servers, (1,), 0)
        span, scv = max(tops) - servers, max(map(self.burstiness, buffers))
        if len(buffers) > 1 and not node.outputs:  # parts are matched against one another
            scv = min(feeder.scv for buffer in buffers for feeder in buffer.feeders)
        cuts = self._detail.cuts(node, span, scv)
        # Without a buffer the next job is always due, so its clock matters before a stall too.
        # The same holds for the last of many parts, where the hubs can afford it.
        early = any(buffer.capacity == 0 for buffer in buffers)
        early = early or (len(buffers) > 2 and not node.outputs)
        return Scale(servers, cuts, 1 + early if servers == 1 else int(self._has_stops))

    def station(self, node: Node) -> StationPlan:
        queues, ports = self.queues, []
        tops = [
            queues[b].room + sum(queues[b].feeders) * (b.capacity is not None) for b in node.inputs
        ]
        scale = self._scale(node, node.inputs, tops)
        for buffer, top in zip(node.inputs, tops, strict=True):
            feeder, *others = buffer.feeders
            clock = _NO_CLOCK if others else self._clock(feeder, upstream=True)
            ports.append(Port(True, scale, top, clock))
        tops = [(queues[b].room + node.servers) * node.can_block(b) for b in node.outputs]
        scale = self._scale(node, node.outputs, tops)
        for buffer, top in zip(node.outputs, tops, strict=True):
            clock, shared = self._clock(buffer.station, upstream=False), len(buffer.feeders) > 1
            if shared:  # the station counts as idle while another feeder's job is first in line
                clock = free_clock(tuple(sorted({*clock.readings, IDLE})))
            ports.append(Port(False, scale, top, clock if top else _NO_CLOCK, shared))
        self._scales[node] = ports[0].scale if ports else scale, scale
        fit = self._fits[node]
        bursty = bool(fit.remaining) and fit.remaining[-1] > 1 + 1e-6
        leaves, rejoins = node.exit_share > 0, node.self_loop_share > 0
        return StationPlan(
            fit.process.shape,
            self._dials[node],
            bursty,
            tuple(port.narrowed() for port in ports),
            rejoins,
            leaves,
            self._detail.slack,
            self._detail.grain(node.servers),
        )

    def buffer(self, buffer: InputBuffer, sides: Sequence[Side], station: Side) -> BufferPlan:
        """The plan in as much detail as one buffer may have, once its stations are planned."""
        detail = self._detail
        while True:
            plan = self._halved(buffer, sides, station, detail)
            if plan.size <= _BUFFER_STATES * max(self._detail.scale, 1) or detail.scale < 0.02:
                return plan
            detail = replace(detail, scale=detail.scale / 4)

    def _halved(
        self, buffer: InputBuffer, sides: Sequence[Side], station: Side, detail: Detail
    ) -> BufferPlan:
        """Give the largest feeders half windows, until the window is narrow enough."""
        queue, servers, merges = self.queues[buffer], buffer.station.servers, len(sides) > 1
        scales = [self._scales[feeder][1] for feeder in buffer.feeders]
        feeders = [Feeder(side, scale, None) for side, scale in zip(sides, scales, strict=True)]
        sizes = [len(side) for side in sides]
        width = detail.window_width(buffer)
        if merges:  # at its highest levels the queue has many states of its own
            width /= max((queue.size - queue.room) / 4, 1)
        for at in sorted(range(len(sides)), key=lambda at: -sizes[at]):
            if math.prod(sizes) * len(station) <= width:
                break
            distances = [
                level - servers if queue.unlimited else min(level - servers, queue.room - level)
                for level in range(queue.room + sum(queue.feeders) + 1)
            ]
            up, down = (0,) * len(distances), detail.view_classes(buffer.station, buffer, distances)
            if not merges:
                up = detail.view_classes(next(iter(buffer.feeders)), buffer, distances)
                seen = view_of(sides[at], max(up)).max() + 1, view_of(station, max(down)).max() + 1
                if seen[0] / sizes[at] + seen[1] / len(station) > 1.5:  # the halves would be larger
                    break
            feeders[at], sizes[at] = Feeder(sides[at], scales[at], (up, down)), 1
        return BufferPlan(queue, tuple(feeders), station, self._scales[buffer.station][0])
