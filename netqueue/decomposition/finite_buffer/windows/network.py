"""The station chains and windows of a whole network at one resolution, joined to one another."""

from collections.abc import Iterator, Mapping, Sequence

from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures
from netqueue.decomposition.finite_buffer.subsystems import ChainSubsystem, Reader, StateVector
from netqueue.decomposition.finite_buffer.windows.line_acceleration import LineBuffer, find_lines
from netqueue.decomposition.finite_buffer.windows.plans import ChainPlanner
from netqueue.decomposition.finite_buffer.windows.resolution import Resolution
from netqueue.decomposition.finite_buffer.windows.window_measures import SolvedWindow
from netqueue.errors import ModelError
from netqueue.nodes.finite_buffer.packed_chain import AutomatonAddress
from netqueue.nodes.finite_buffer.station_chains import SERVERS_AUTOMATON, build_station_chains
from netqueue.nodes.finite_buffer.virtual_server import VirtualServer
from netqueue.nodes.finite_buffer.walk import LOSS_RATE, THROUGHPUT
from netqueue.nodes.finite_buffer.window import QUEUE_AUTOMATON, STATION_END, build_window_chains
from netqueue.nodes.two_moment.content import Content

_PASSES = 6  # tuned: of Gauss-Seidel in one visit
MAX_STATES = 1_500_000  # tuned, to bound the memory: of all chains, and of one station chain's grid


class NetworkChains:
    """All chains of a network, as `subsystems` in flow order. Their rates are per `time_unit`.

    The methods need the subsystems to have been put in a `StateVector`.
    """

    def __init__(self, nodes: Sequence[Node], resolution: Resolution, time_unit: float) -> None:
        """Build the station chains, and from their virtual servers the windows."""
        self.nodes, self._time_unit = nodes, time_unit
        self.fits = {node: resolution.fit(node) for node in nodes}
        self._planner = planner = ChainPlanner(self.fits, resolution)
        self._stations, station_states = {}, 0
        for node in nodes:
            station = planner.station(node)
            _check_size(node, max(station.size, station_states))
            self._stations[node] = build_station_chains(station)
            station_states += sum(chain.size for chain in self._stations[node].chains)
        plans = {}
        for buffer in planner.queues:
            feeders = [self._server(feeder, buffer) for feeder in buffer.feeders]
            plans[buffer] = planner.window(buffer, feeders, self._server(buffer.station, buffer))
        if sizes := {buffer: plan.size for buffer, plan in plans.items()}:
            largest = max(sizes, key=sizes.__getitem__)
            _check_size(largest.station, sum(sizes.values()) + station_states)
        self._windows = {buffer: build_window_chains(plan) for buffer, plan in plans.items()}

        self._of: dict[Node | InputBuffer, list[ChainSubsystem]] = {}
        for node in nodes:
            for buffer in node.inputs:
                self._of[buffer] = self._window_subsystems(buffer)
            # Unless a virtual server merges states of the chain, p cancels from its rates. Then the
            # chain gets no passes. One without an input is solved all the same, for its throughput.
            merges_states = len(node.buffers) > 2 or resolution.server_step(node.servers) > 1
            passes = _PASSES if merges_states or not node.inputs else 0
            chains = self._stations[node].chains
            self._of[node] = [ChainSubsystem(node.name, chain, passes) for chain in chains]
        # Half windows hold the feeders, so in flow order they come before their window.
        self.subsystems = [own for group in self._of.values() for own in reversed(group)]
        self.station_subsystems = [own for node in nodes for own in self._of[node]]
        for node, stations in self._stations.items():
            for own, readers in zip(self._of[node], stations.readers, strict=True):
                own.readers = [self._station_reader(node, reader) for reader in readers]
        for buffer, windows in self._windows.items():
            for own, readers in zip(self._of[buffer], windows.readers, strict=True):
                own.readers = [self._window_reader(buffer, reader) for reader in readers]
        # For each buffer, the chains whose throughputs must agree: its window, its station's
        # counter, and those of its feeders with their shares.
        self._balances = [
            (
                self._of[buffer][0],
                self._counter(buffer.station),
                [
                    (self._counter(f), s / (1 - f.self_loop_share))
                    for f, s in buffer.feeders.items()
                ],
            )
            for buffer in self._windows
        ]

    def set_rates(self, speed_factors: Mapping[Node, float]) -> None:
        """Write the values of the servers and queues. A node without a speed factor has 1."""
        for node in self.nodes:
            scale = self._time_unit * speed_factors.get(node, 1.0)
            station, buffers = self._stations[node], node.buffers
            for at, own in enumerate(self._of[node]):
                outputs = [sum(buffers[b].feeders[node] for b in o) for o in station.outputs[at]]
                shares = [node.self_loop_share, node.exit_share, *outputs]
                rates = station.servers[at].values(self.fits[node].process, shares)
                own.values_of(SERVERS_AUTOMATON)[:] = rates * scale
        for buffer, windows in self._windows.items():
            self._of[buffer][0].values_of(QUEUE_AUTOMATON)[:] = windows.queue.values

    def lines(self) -> Iterator[list[LineBuffer]]:
        """The buffers of each line that is long enough to accelerate."""
        for buffers in find_lines(self.nodes):
            line = []
            for buffer in buffers:
                station, automaton = self._window_reader(buffer, STATION_END)
                moves = self._server(buffer.station, buffer).buffer_local.spontaneous
                supply = station.start_of(automaton) + moves
                line.append(LineBuffer(buffer, self._of[buffer][0], station, supply))
            yield line

    def rates(self) -> dict[Node, float]:
        """The jobs that each node finishes per `time_unit`."""
        return {n: self._counter(n).throughput / (1 - n.self_loop_share) for n in self.nodes}

    def imbalance(self, vector: StateVector) -> float:
        """The largest relative gap between a window's flow and its feeders' or its station's."""
        statistics = vector.statistics.tolist()
        worst = 0.0
        for window, station, feeders in self._balances:
            own, offered = statistics[window.index], 0.0
            for feeder, share in feeders:
                offered += statistics[feeder.index][THROUGHPUT] * share
            after, before = statistics[station.index][THROUGHPUT] / own[THROUGHPUT] - 1, 0.0
            if not (window.geometric_level and window.is_overloaded):
                before = offered / (own[THROUGHPUT] + own[LOSS_RATE]) - 1
            worst = max(worst, abs(before), abs(after))
        return worst

    def measures(self) -> NetworkMeasures:
        """The steady state in the model's own time. Raises `UnstableError` if there is none."""
        solved = {
            b: SolvedWindow(b, self._of[b][0], chains, self._server(b.station, b))
            for b, chains in self._windows.items()
        }
        buffers = {buffer: window.measures(self._time_unit) for buffer, window in solved.items()}
        contents = {
            node: Content([solved[buffer].parts_by_kits() for buffer in node.inputs])
            for node in self.nodes
            if len(node.inputs) > 1
        }
        rates = {node: rate / self._time_unit for node, rate in self.rates().items()}
        return NetworkMeasures(rates, buffers, contents)

    def _server(self, node: Node, buffer: InputBuffer) -> VirtualServer:
        """`node` as `buffer` sees it."""
        return self._stations[node].virtual_servers[node.buffers.index(buffer)]

    def _counter(self, node: Node) -> ChainSubsystem:
        """What counts the jobs that `node` passes on: its first window, or else its own chain."""
        return self._of[node.inputs[0] if node.inputs else node][0]

    def _window_subsystems(self, buffer: InputBuffer) -> list[ChainSubsystem]:
        """The window of `buffer`, followed by any half windows."""
        # Bursts carry the level further than its flows suggest, so aggregation would overshoot.
        damping, name = 1 / max(self._planner.largest_scvs[buffer], 1), buffer.station.name
        window, *halves = (
            ChainSubsystem(name, chain, _PASSES, damping) for chain in self._windows[buffer].chains
        )
        for half in halves:  # its flows leave out those within geometric levels
            half.is_watched = False
        window.geometric_level = self._planner.queues[buffer].geometric_level
        window.geometric_width = self._planner.geometric_widths[buffer]
        return [window, *halves]

    def _station_reader(self, node: Node, reader: int | AutomatonAddress) -> Reader:
        """The subsystem and automaton behind an entry of the node's `StationChains.readers`."""
        if isinstance(reader, AutomatonAddress):
            return Reader(self._of[node][reader.chain], reader.automaton)
        buffer = node.buffers[reader]
        end = STATION_END if reader < len(node.inputs) else list(buffer.feeders).index(node)
        chain, automaton = self._windows[buffer].server_addresses[end]
        return Reader(self._of[buffer][chain], automaton)

    def _window_reader(self, buffer: InputBuffer, reader: int | AutomatonAddress) -> Reader:
        """The subsystem and automaton behind an entry of the buffer's `WindowChains.readers`."""
        if isinstance(reader, AutomatonAddress):
            return Reader(self._of[buffer][reader.chain], reader.automaton)
        node = buffer.station if reader == STATION_END else list(buffer.feeders)[reader]
        chain, automaton = self._stations[node].buffer_addresses[node.buffers.index(buffer)]
        return Reader(self._of[node][chain], automaton)


def _check_size(largest: Node, states: int) -> None:
    """Raise `ModelError`, naming the `largest` station, if there are too many `states`."""
    if states > MAX_STATES:
        feeders = sum(len(buffer.feeders) for buffer in largest.inputs)
        raise ModelError(
            f"The windows would need {states:.3g} states, and the limit is {MAX_STATES:,}. The "
            f"most are at station {largest.name!r}, which has {largest.servers} servers, {feeders} "
            f"feeders and {len(largest.outputs)} routes onward. Lower the effort, describe alike "
            "stations as one with several servers, or use simulate()."
        )
