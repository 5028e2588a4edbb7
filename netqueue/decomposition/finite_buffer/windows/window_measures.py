"""The steady state of a buffer, read from its window at the fixed point."""

from dataclasses import dataclass

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer
from netqueue.decomposition.finite_buffer.measures import BufferMeasures, correlation_of
from netqueue.decomposition.finite_buffer.subsystems import ChainSubsystem
from netqueue.errors import UnstableError
from netqueue.nodes.finite_buffer.geometric_levels import level_shares, mean_offset
from netqueue.nodes.finite_buffer.packed_chain import (
    HIDDEN_ARRIVAL,
    LEVEL_UP,
    LOST_ARRIVAL,
    SUMS_PER_LEVEL,
)
from netqueue.nodes.finite_buffer.virtual_server import VirtualServer
from netqueue.nodes.finite_buffer.window import FIRST_FEEDER_AUTOMATON, WindowChains
from netqueue.nodes.numerics.arrays import Matrix, Vector

_IS_ARRIVAL = np.isin(range(SUMS_PER_LEVEL), (LEVEL_UP, HIDDEN_ARRIVAL, LOST_ARRIVAL)).astype(float)


@dataclass(eq=False)
class SolvedWindow:
    """The `window` of `buffer`, its structure, and the virtual server of the buffer's station."""

    buffer: InputBuffer
    window: ChainSubsystem
    chains: WindowChains
    station: VirtualServer

    def measures(self, time_unit: float) -> BufferMeasures:
        """The buffer's measures, given the `time_unit` of the window's rates."""
        window, queue, states = self.window, self.chains.queue, self.chains.queue_states
        if window.is_overloaded:
            raise UnstableError(
                f"Station {window.name!r} has a load of {max(window.geometric_load, 1):.4g} once "
                "the time in which it is blocked or waits for parts is counted, so jobs pile up in "
                "its unlimited buffer. Send it fewer jobs, give it a finite buffer, or add speed "
                "or buffer places at it and after it."
            )
        shares = window.probabilities / window.probabilities.sum()
        of_queue = np.bincount(states, shares, len(queue))
        occupancy = np.bincount(queue.occupancy, of_queue).astype(float)
        by_level = window.level_sums @ _IS_ARRIVAL / time_unit
        arrivals = by_level[: len(occupancy)].copy()
        arrivals[-1] = by_level[len(occupancy) - 1 :].sum()
        mean = float(occupancy @ np.arange(len(occupancy)))
        if level := window.geometric_level:
            mean += occupancy[level] * mean_offset(window.geometric_ratio, window.geometric_width)
            mean += occupancy[level + 1 :].sum() * (window.geometric_width - 1)
        lost = np.zeros(len(self.buffer.feeders))
        if not all(feeder.blockable_servers for feeder in self.buffer.feeders):
            lost = window.chain.loss_rates(window.values)[FIRST_FEEDER_AUTOMATON:][: len(lost)]
        free_onward = self.station.output_classes[self.chains.station_states]
        overflow = np.bincount(queue.levels, of_queue)[queue.occupancy[-1] :] + 1e-300
        return BufferMeasures(
            occupancy=self._expanded(occupancy),
            mean_occupancy=float(mean),
            arrival_rates=self._expanded(arrivals),
            blocked_jobs=(queue.blocked @ of_queue).astype(float),
            loss_rates=lost / time_unit,
            correlation=-correlation_of(shares, queue.occupancy[states], free_onward),
            overflow=overflow / overflow.sum(),
        )

    def parts_by_kits(self) -> Matrix:
        """The joint probabilities of the kits on an assembly station's servers and of these parts.

        The shape is (servers + 1, occupancies).
        """
        servers = self.buffer.station.servers
        parts = self.chains.queue.occupancy[self.chains.queue_states]
        others = self.station.input_classes[self.chains.station_states]
        kits, width = np.minimum(np.minimum(parts, others), servers), int(parts[-1]) + 1
        joint = np.bincount(kits * width + parts, self.window.probabilities, (servers + 1) * width)
        return self._expanded(joint.reshape(-1, width).astype(float))

    def _expanded(self, by_level: Vector) -> Vector:
        """`by_level` with the one entry of the geometric levels, on the last axis, spread out."""
        window = self.window
        if not (level := window.geometric_level):
            return by_level
        below, middle, above = np.split(by_level, [level, level + 1], axis=-1)
        shares = level_shares(window.geometric_ratio, window.geometric_width)
        return np.concatenate([below, middle * shares, above], -1)
