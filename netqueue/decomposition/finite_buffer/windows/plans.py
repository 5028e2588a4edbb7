"""The plans of each station's chains and each buffer's window, at a given resolution."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.windows.resolution import LONG_STOP, Resolution
from netqueue.nodes.finite_buffer.aggregated_buffer import AggregationPlan, LevelClasses
from netqueue.nodes.finite_buffer.coarse_views import view_of
from netqueue.nodes.finite_buffer.geometric_levels import UNLIMITED_WIDTH
from netqueue.nodes.finite_buffer.queue import QueuePlan
from netqueue.nodes.finite_buffer.residual_time import (
    DOWN,
    FRESH,
    IDLE,
    SLOW,
    PhaseResiduals,
    ResidualClasses,
    residual_classes,
    unrestricted_classes,
)
from netqueue.nodes.finite_buffer.station_chains import StationPlan
from netqueue.nodes.finite_buffer.virtual_server import VirtualServer
from netqueue.nodes.finite_buffer.window import FeederPlan, HalfWindowPlan, WindowPlan

# All tuned.
_STATES_PER_BUFFER = 120_000  # at an effort of 1; beyond it the buffer gets a lower resolution
_LOWEST_BUFFER_SCALE = 0.02
_MOST_VIEW_SHARES = 1.5  # if two views keep more of their states together, halves would not pay
# Parallel servers have the next of these classes once their aggregated phase lies so many standard
# deviations above its mean.
_PARALLEL_CODES, _PARALLEL_CUTS = (FRESH, 48, 36), (-0.7, 0.4)

_ROUNDING = 1e-6
_NO_RESIDUALS = unrestricted_classes((FRESH,))


class ChainPlanner:
    """Plans a network's chains: first every `station`, and then every `window`."""

    def __init__(self, fits: Fits, resolution: Resolution) -> None:
        """Plan the `queues` of all buffers, and the `geometric_widths` that go with them."""
        self._fits, self._resolution = fits, resolution
        self._has_stops = any(left > LONG_STOP for fit in fits.values() for left in fit.remaining)
        self._residuals = {node: self._phase_residuals(node) for node in fits}
        self._input_classes: dict[Node, LevelClasses] = {}
        self._output_classes: dict[Node, LevelClasses] = {}
        self.queues: dict[InputBuffer, QueuePlan] = {}
        self.largest_scvs: dict[InputBuffer, float] = {}  # among the station and the feeders
        self.geometric_widths: dict[InputBuffer, float] = {}
        for buffer in (buffer for node in fits for buffer in node.inputs):
            self.largest_scvs[buffer] = max(
                [fits[n].scv for n in (buffer.station, *buffer.feeders)]
            )
            self.queues[buffer], self.geometric_widths[buffer] = self._queue(buffer)

    def station(self, node: Node) -> StationPlan:
        """The plan of the node's station chains."""
        fit, buffers = self._fits[node], (*self._inputs(node), *self._outputs(node))
        return StationPlan(
            shape=fit.process.shape,
            residuals=self._residuals[node],
            bursty=bool(fit.remaining) and fit.remaining[-1] > 1 + _ROUNDING,
            buffers=tuple(buffer.canonical() for buffer in buffers),
            self_loops=node.self_loop_share > 0,
            exits=node.exit_share > 0,
            spare_classes=self._resolution.spare_classes,
            server_step=self._resolution.server_step(node.servers),
        )

    def window(
        self, buffer: InputBuffer, feeders: Sequence[VirtualServer], station: VirtualServer
    ) -> WindowPlan:
        """The plan of the buffer's window, at as high a resolution as one buffer may have."""
        resolution, most = self._resolution, _STATES_PER_BUFFER * max(self._resolution.scale, 1)
        while True:
            plan = self._with_half_windows(buffer, feeders, station, resolution)
            if plan.size <= most or resolution.scale < _LOWEST_BUFFER_SCALE:
                return plan
            resolution = replace(resolution, scale=resolution.scale / 4)

    def _queue(self, buffer: InputBuffer) -> tuple[QueuePlan, float]:
        """The buffer's queue, and the number of levels that its geometric level stands for."""
        servers = buffer.station.servers
        kept = self._resolution.end_levels(self.largest_scvs[buffer])
        feeders, middle = tuple(f.blockable_servers for f in buffer.feeders), servers + kept
        if buffer.capacity is None:
            return QueuePlan(middle, feeders, middle), UNLIMITED_WIDTH
        if buffer.capacity <= 2 * kept:
            return QueuePlan(servers + buffer.capacity, feeders), 1.0
        return QueuePlan(middle + kept, feeders, middle), buffer.capacity - 2 * kept + 1

    def _phase_residuals(self, node: Node) -> PhaseResiduals:
        """The class of each phase. Of parallel servers, the number stalled tells nearly as much."""
        steps, remaining = self._resolution.residual_steps, self._fits[node].remaining
        is_regular = len(remaining) > 1 and remaining[-1] <= 1
        if is_regular and self._has_parallel_residuals(node):
            return PhaseResiduals(_parallel_codes(node.servers, len(remaining)), False, False)

        def code(left: float) -> int:
            """The class of a phase that has `left` mean process times to go."""
            if left > 1 + _ROUNDING:
                return DOWN if left > LONG_STOP else SLOW
            return max(round(left * steps - _ROUNDING), 1) * FRESH // steps

        codes = tuple(map(code, remaining)) if node.servers == 1 else ()
        has_long_stop = bool(remaining) and remaining[-1] > LONG_STOP
        return PhaseResiduals(codes, has_long_stop, self._has_stops)

    def _has_parallel_residuals(self, node: Node) -> bool:
        """Where there are long stops, the classes of parallel servers serve to tell of those."""
        return self._resolution.has_parallel_residuals(node) and not self._has_stops

    def _residual_classes(self, node: Node, upstream: bool) -> ResidualClasses:
        """The classes of `node`, as seen from a buffer that it is `upstream` of or not."""
        stalling = len(node.inputs) + sum(map(node.can_block, node.outputs))
        splits = len(node.outputs) > 1
        stalls = stalling > 1 or (upstream and bool(node.inputs or (stalling and splits)))
        bypasses = node.self_loop_share > 0 or (upstream and (node.exit_share > 0 or splits))
        bypasses = bypasses or not node.blockable_servers  # a source's job can be lost
        shape, residuals = self._fits[node].process.shape, self._residuals[node]
        return residual_classes(
            shape, residuals, upstream=upstream, stalls=stalls, bypasses=bypasses
        )

    def _level_classes(
        self, node: Node, buffers: Sequence[InputBuffer], tops: Sequence[int]
    ) -> LevelClasses:
        """The classes of all the node's inputs, or outputs, whose highest counts are `tops`."""
        servers = node.servers
        if not any(tops):
            return LevelClasses(servers, (1,), 0)
        span, scv = max(tops) - servers, max(map(self.largest_scvs.__getitem__, buffers))
        if len(buffers) > 1 and not node.outputs:  # parts are matched against one another
            scv = min(feeder.scv for buffer in buffers for feeder in buffer.feeders)
        cuts = self._resolution.cuts(node, span, scv)
        # Without a buffer the next job is always due, so its residual time matters before a stall
        # too. The same holds for the last of many parts, where the chains can afford it.
        early = any(buffer.capacity == 0 for buffer in buffers)
        early = early or (len(buffers) > 2 and not node.outputs)
        if self._has_parallel_residuals(node):
            return LevelClasses(servers, cuts, servers + 1)
        return LevelClasses(servers, cuts, 1 + early if servers == 1 else int(self._has_stops))

    def _inputs(self, node: Node) -> list[AggregationPlan]:
        """The node's input buffers as it sees them. A merge shows no residual time."""
        queues, plans = [self.queues[buffer] for buffer in node.inputs], []
        tops = [queue.places if queue.unlimited else queue.top_level for queue in queues]
        self._input_classes[node] = classes = self._level_classes(node, node.inputs, tops)
        for buffer, top in zip(node.inputs, tops, strict=True):
            feeder, *others = buffer.feeders
            residuals = _NO_RESIDUALS if others else self._residual_classes(feeder, upstream=True)
            plans.append(AggregationPlan(True, classes, top, residuals))
        return plans

    def _outputs(self, node: Node) -> list[AggregationPlan]:
        """The node's output buffers as it sees them."""
        tops = [(self.queues[b].places + node.servers) * node.can_block(b) for b in node.outputs]
        self._output_classes[node] = classes = self._level_classes(node, node.outputs, tops)
        plans = []
        for buffer, top in zip(node.outputs, tops, strict=True):
            residuals = self._residual_classes(buffer.station, upstream=False)
            if is_shared := len(buffer.feeders) > 1:
                # The station counts as idle while another feeder's job is first in line.
                residuals = unrestricted_classes(tuple(sorted({*residuals.codes, IDLE})))
            residuals = residuals if top else _NO_RESIDUALS
            plans.append(AggregationPlan(False, classes, top, residuals, is_shared))
        return plans

    def _with_half_windows(
        self,
        buffer: InputBuffer,
        feeders: Sequence[VirtualServer],
        station: VirtualServer,
        resolution: Resolution,
    ) -> WindowPlan:
        """The plan in which the largest feeders have half windows, until the window is narrow."""
        queue, servers, merges = self.queues[buffer], buffer.station.servers, len(feeders) > 1
        plans = [
            FeederPlan(server, self._output_classes[node], None)
            for server, node in zip(feeders, buffer.feeders, strict=True)
        ]
        sizes, width = [len(server) for server in feeders], resolution.states_per_level(buffer)
        if merges:  # at its highest levels the queue has many states of its own
            width /= max((queue.size - queue.places) / 4, 1)
        for at in sorted(range(len(feeders)), key=lambda at: -sizes[at]):
            if math.prod(sizes) * len(station) <= width:
                break
            distances = [
                level - servers if queue.unlimited else min(level - servers, queue.places - level)
                for level in range(queue.top_level + 1)
            ]
            up = (0,) * len(distances)
            down = resolution.progress_classes(buffer.station, buffer, distances)
            if not merges:
                up = resolution.progress_classes(next(iter(buffer.feeders)), buffer, distances)
                kept = (view_of(feeders[at], max(up)).max() + 1) / sizes[at]
                kept += (view_of(station, max(down)).max() + 1) / len(station)
                if kept > _MOST_VIEW_SHARES:
                    break
            plans[at], sizes[at] = plans[at]._replace(half_window=HalfWindowPlan(up, down)), 1
        return WindowPlan(queue, tuple(plans), station, self._input_classes[buffer.station])


def _parallel_codes(servers: int, phases: int) -> tuple[int, ...]:
    """The residual-time class of each aggregated phase of regular parallel servers."""
    most, spread = servers * (phases - 1), math.sqrt(servers * (phases**2 - 1) / 12)
    return tuple(
        _PARALLEL_CODES[bisect_left(_PARALLEL_CUTS, (total - most / 2) / spread)]
        for total in range(most + 1)
    )
