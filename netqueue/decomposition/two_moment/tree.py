"""Cuts lines and assembly trees into one subsystem for each buffer (section 8.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.two_moment.buffers import Buffer, Machine, Report
from netqueue.decomposition.two_moment.figures import tree_figures
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.two_moment.servers import Cycle, Layout
from netqueue.results import Figures

# A subsystem costs about (levels + set-up) x phases^3. This gives 50 phases without a buffer,
# and 12 with 1,000 places.
_WORK, _SET_UP = 2e6, 13
_FEWEST_PHASES, _MOST_PHASES = 4, 200


@dataclass(frozen=True, eq=False)
class _Start:
    routes: list[tuple[str, str]]
    characteristics: Vector


def _layout(giver: Machine, capacity: int, taker: Machine, effort: float) -> Layout:
    layout = Layout(giver.servers, capacity, taker.servers, _FEWEST_PHASES)
    phases = round((effort * _WORK / (layout.levels + _SET_UP)) ** (1 / 3))
    return replace(layout, max_phases=min(max(phases, _FEWEST_PHASES), _MOST_PHASES))


def _start_from_bottleneck(machines: list[Machine]) -> None:
    machine = max(machines, key=lambda each: each.service.mean / each.servers)
    past = set()
    while machine.output:
        past.add(machine.output)
        machine = machine.output.taker
    for buffer in (each.output for each in machines if each.output):
        buffer.start(past_bottleneck=buffer in past)


class Tree(Decomposition):
    """The decomposition. Lines that are not connected to one another are solved side by side."""

    subsystems: Sequence[Buffer] = ()
    characteristics: Vector = np.zeros(0)

    def __init__(self, network: Network, options: Options) -> None:
        routes = {(route.origin, route.to): route for route in network.routes}
        upstream = nx.DiGraph()
        upstream.add_nodes_from(station.name for station in network.stations)
        upstream.add_edges_from((to, origin) for origin, to in routes)
        store = np.zeros((len(routes), len(Report._fields)))
        rows = iter(store)
        self.characteristics = store.reshape(-1)
        buffers: list[Buffer] = []
        self._trees: list[tuple[list[Machine], float]] = []
        for last in (name for name in upstream if not network.routes_from(name)):
            stations = [network.station(name) for name in nx.dfs_postorder_nodes(upstream, last)]
            times = [station.process_time() for station in stations]
            unit = max(time.mean / s.servers for s, time in zip(stations, times, strict=True))
            machines = {
                s.name: Machine(s.name, s.servers, Cycle(time.mean / unit, float(time.scv)))
                for s, time in zip(stations, times, strict=True)
            }
            self._trees.append((list(machines.values()), unit))
            for taker in machines.values():
                for route in network.routes_into(taker.name):
                    giver = machines[route.origin]
                    layout = _layout(giver, network.capacity(route) or 0, taker, options.effort)
                    buffers.append(Buffer(giver, taker, layout, next(rows)))
            _start_from_bottleneck(list(machines.values()))
        self.subsystems = buffers
        self._routes = [(buffer.giver.name, buffer.taker.name) for buffer in buffers]
        if isinstance(options.start, _Start) and options.start.routes == self._routes:
            self.characteristics[:] = options.start.characteristics
        self._assembling = {station.name for station in network.stations if station.assembly}

    def imbalance(self) -> float:
        gap = 0.0
        for machines, _ in self._trees:
            if rates := [each.output.solved.throughput for each in machines if each.output]:
                gap = max(gap, 1 - min(rates) / max(rates))
        return gap

    def figures(self) -> Figures:
        trees = [tree_figures(*tree, self._assembling) for tree in self._trees]
        return Figures(
            {name: station for tree in trees for name, station in tree.stations.items()},
            warnings=tuple(warning for tree in trees for warning in tree.warnings),
            state=_Start(self._routes, self.characteristics.copy()),
        )
