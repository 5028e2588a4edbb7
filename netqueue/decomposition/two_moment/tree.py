"""Cuts lines and assembly trees into one subsystem for each buffer (Van Vuuren 2007, 8.1).

Each subsystem is the QBD over (level, arrival phase, departure phase) of `nodes/two_moment`. For
the buffer from station i to station j, with service times S:

    arrival cycle   = starvation of i + S_i
    departure cycle = wait for j's other parts + S_j + blocking of j

Solving it gives the starvation of j and the blocking of i, each by two moments. Those are the
inputs of the neighbouring subsystems, so the loop sweeps forward and back to a fixed point, at
which all throughputs in a tree agree. Starvation is assumed independent of service, and the waits
for different parts independent of one another but for `wait_chances`.
"""

from collections.abc import Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.two_moment.buffers import (
    BufferCharacteristics,
    BufferSubsystem,
    TreeStation,
)
from netqueue.decomposition.two_moment.figures import tree_figures
from netqueue.decomposition.warm_start import WarmStart
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.two_moment.servers import CycleMoments, SubsystemShape
from netqueue.results import Figures

# Tuned for speed. A subsystem costs about (levels + set-up) x phases^3, so this gives 50 phases
# without a buffer and 13 with 1,000 places.
_WORK, _SET_UP = 2e6, 13
_FEWEST_PHASES, _MOST_PHASES = 4, 200


def _shape(
    upstream: TreeStation, capacity: int, downstream: TreeStation, effort: float
) -> SubsystemShape:
    """The sizes of a subsystem, with as many phases as `effort` pays for."""
    shape = SubsystemShape(upstream.servers, capacity, downstream.servers, _FEWEST_PHASES)
    phases = round((effort * _WORK / (shape.levels + _SET_UP)) ** (1 / 3))
    return replace(shape, max_phases=min(max(phases, _FEWEST_PHASES), _MOST_PHASES))


def _start_from_bottleneck(stations: list[TreeStation]) -> None:
    """Give each subsystem its first values: starved past the bottleneck, else blocked."""
    station = max(stations, key=lambda each: each.service.mean / each.servers)
    past = set()
    while station.output:
        past.add(station.output)
        station = station.output.downstream
    for buffer in (each.output for each in stations if each.output):
        buffer.start(past_bottleneck=buffer in past)


class TreeDecomposition(Decomposition):
    """The decomposition. Lines that are not connected to one another are solved side by side."""

    subsystems: Sequence[BufferSubsystem] = ()
    characteristics: Vector = np.zeros(0)

    def __init__(self, network: Network, options: Options) -> None:
        """Build each tree back from its last station, in units of its bottleneck's cycle."""
        routes = {(route.origin, route.to): route for route in network.routes}
        against_flow = nx.DiGraph()
        against_flow.add_nodes_from(station.name for station in network.stations)
        against_flow.add_edges_from((to, origin) for origin, to in routes)
        state_vector = np.zeros((len(routes), len(BufferCharacteristics._fields)))
        rows = iter(state_vector)
        self.characteristics = state_vector.reshape(-1)
        buffers: list[BufferSubsystem] = []
        self._trees: list[tuple[list[TreeStation], float]] = []
        for last in (name for name in against_flow if not network.routes_from(name)):
            members = [network.station(name) for name in nx.dfs_postorder_nodes(against_flow, last)]
            times = [station.process_time() for station in members]
            unit = max(time.mean / s._servers for s, time in zip(members, times, strict=True))
            stations = {
                s.name: TreeStation(
                    s.name, s._servers, CycleMoments(time.mean / unit, float(time.scv))
                )
                for s, time in zip(members, times, strict=True)
            }
            self._trees.append((list(stations.values()), unit))
            for downstream in stations.values():
                for route in network.routes_into(downstream.name):
                    upstream = stations[route.origin]
                    shape = _shape(
                        upstream, network.capacity(route) or 0, downstream, options.effort
                    )
                    buffers.append(BufferSubsystem(upstream, downstream, shape, next(rows)))
            _start_from_bottleneck(list(stations.values()))
        self.subsystems = buffers
        self._routes = tuple((buffer.upstream.name, buffer.downstream.name) for buffer in buffers)
        self._warm_start = WarmStart("two_moment", options.start)
        self._warm_start.restore(self._routes, self.characteristics)
        self._assembling = {station.name for station in network.stations if station.assembly}

    def imbalance(self) -> float:
        """The largest relative gap between the throughputs of two subsystems of one tree."""
        gap = 0.0
        for stations, _ in self._trees:
            if rates := [each.output.solved.throughput for each in stations if each.output]:
                gap = max(gap, 1 - min(rates) / max(rates))
        return gap

    def figures(self) -> Figures:
        """The results of all stations, and the state from which another solve can start."""
        trees = [tree_figures(*tree, self._assembling) for tree in self._trees]
        self._warm_start.keep(self._routes, self.characteristics.copy())
        return Figures(
            {name: station for tree in trees for name, station in tree.stations.items()},
            warnings=tuple(warning for tree in trees for warning in tree.warnings),
            state=self._warm_start.saved,
        )
