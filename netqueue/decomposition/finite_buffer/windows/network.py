"""The hubs and windows of a whole network at one level of detail, wired to one another."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.measures import (
    BufferMeasures,
    NetworkMeasures,
    correlation_of,
)
from netqueue.decomposition.finite_buffer.pieces import Piece, Store
from netqueue.decomposition.finite_buffer.windows.compensation import speed_factors
from netqueue.decomposition.finite_buffer.windows.detail import Detail
from netqueue.decomposition.finite_buffer.windows.plans import Planner
from netqueue.decomposition.finite_buffer.windows.rows import Link, find_rows
from netqueue.errors import ModelError, UnstableError
from netqueue.nodes.finite_buffer import stretch
from netqueue.nodes.finite_buffer.chain import LOST, TALLIES, UNSEEN_UP, UP
from netqueue.nodes.finite_buffer.hubs import build_hubs
from netqueue.nodes.finite_buffer.sides import Side
from netqueue.nodes.finite_buffer.walk import LOSS, THROUGHPUT
from netqueue.nodes.finite_buffer.window import (
    FIRST_FEEDER_PART,
    QUEUE_PART,
    STATION,
    build_windows,
)
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.two_moment.content import Content

_WINDOW_SWEEPS, _HUB_SWEEPS = 8, 8
_COMING = np.isin(np.arange(TALLIES), (UP, UNSEEN_UP, LOST)).astype(float)
MAX_STATES = 1_500_000  # of all windows together, and of the grid of one hub


class Windowed:
    """`pieces` are in the order of the flow. Rates are in jobs per `unit` of the model's time."""

    def __init__(self, nodes: Sequence[Node], detail: Detail, unit: float) -> None:
        self.nodes, self._unit = nodes, unit
        self.fits = {node: detail.fit(node) for node in nodes}
        self._planner = planner = Planner(self.fits, detail)
        self._hubs, hub_states = {}, 0
        for node in nodes:
            station = planner.station(node)
            _check_size(node, max(station.size, hub_states))
            self._hubs[node] = build_hubs(station)
            hub_states += sum(chain.size for chain in self._hubs[node].chains)
        plans = {}
        for buffer in planner.queues:
            sides = [self._side(feeder, buffer) for feeder in buffer.feeders]
            plans[buffer] = planner.buffer(buffer, sides, self._side(buffer.station, buffer))
        if sizes := {buffer: plan.size for buffer, plan in plans.items()}:
            _check_size(max(sizes, key=sizes.__getitem__).station, sum(sizes.values()) + hub_states)
        self._windows = {buffer: build_windows(plan) for buffer, plan in plans.items()}
        self._pieces: dict[Node | InputBuffer, list[Piece]] = {}
        for node in nodes:
            for buffer in node.inputs:
                self._pieces[buffer] = self._window_pieces(buffer)
            # Where each side keeps all the hub's states, these need no probabilities.
            lumps = len(node.buffers) > 2 or detail.grain(node.servers) > 1
            sweeps = _HUB_SWEEPS if lumps or not node.inputs else 0
            self._pieces[node] = [Piece(node.name, c, sweeps) for c in self._hubs[node].chains]
        self.pieces = [piece for pieces in self._pieces.values() for piece in reversed(pieces)]
        self.hub_pieces = [piece for node in nodes for piece in self._pieces[node]]
        self._name_readers()

    def _side(self, node: Node, buffer: InputBuffer) -> Side:
        return self._hubs[node].sides[node.buffers.index(buffer)]

    def _window_pieces(self, buffer: InputBuffer) -> list[Piece]:
        # Bursts carry the level further than its flows suggest, so rescaling would overshoot.
        gain, built = 1 / max(self._planner.burstiness(buffer), 1), self._windows[buffer]
        pieces = [Piece(buffer.station.name, c, _WINDOW_SWEEPS, gain) for c in built.chains]
        for half in pieces[1:]:  # its flows leave out those inside a stretch
            half.watched = False
        pieces[0].stretch = self._planner.queues[buffer].stretch
        pieces[0].width = self._planner.widths[buffer]
        return pieces

    def set_rates(self, gains: Mapping[Node, float]) -> None:
        """Once the pieces are in a store. `gains` are the shares by which stations run faster."""
        speeds = speed_factors(self.fits)
        for node in self.nodes:
            scale = self._unit * speeds[node] * (1 + gains.get(node, 0.0))
            hubs, pieces, ports = self._hubs[node], self._pieces[node], node.buffers
            for at, piece in enumerate(pieces):
                shares = [sum(ports[p].feeders[node] for p in way) for way in hubs.ways[at]]
                shares = [node.self_loop_share, node.exit_share, *shares]
                rates = hubs.cores[at].values(self.fits[node].process, shares)
                piece.part_values(0)[:] = rates * scale
        for buffer, windows in self._windows.items():
            self._pieces[buffer][0].part_values(QUEUE_PART)[:] = windows.queue.chances

    def rows(self) -> Iterator[list[Link]]:
        """Once the pieces are in a store."""
        for buffers in find_rows(self.nodes):
            links = []
            for buffer in buffers:
                hub, part = self._window_reader(buffer, STATION)
                rates = self._side(buffer.station, buffer).status_rules.spontaneous
                links.append(Link(buffer, self._pieces[buffer][0], hub, hub.place(part) + rates))
            yield links

    def _name_readers(self) -> None:
        for node, hubs in self._hubs.items():
            for piece, outlets in zip(self._pieces[node], hubs.outlets, strict=True):
                piece.readers = [self._hub_reader(node, outlet) for outlet in outlets]
        for buffer, windows in self._windows.items():
            for piece, outlets in zip(self._pieces[buffer], windows.outlets, strict=True):
                piece.readers = [self._window_reader(buffer, outlet) for outlet in outlets]

    def _hub_reader(self, node: Node, outlet: int | tuple[int, int]) -> tuple[Piece, int]:
        if isinstance(outlet, tuple):
            return self._pieces[node][outlet[0]], outlet[1]
        buffer = node.buffers[outlet]
        end = STATION if outlet < len(node.inputs) else list(buffer.feeders).index(node)
        chain, part = self._windows[buffer].inlets[end]
        return self._pieces[buffer][chain], part

    def _window_reader(
        self, buffer: InputBuffer, outlet: int | tuple[int, int]
    ) -> tuple[Piece, int]:
        if isinstance(outlet, tuple):
            return self._pieces[buffer][outlet[0]], outlet[1]
        node = buffer.station if outlet == STATION else list(buffer.feeders)[outlet]
        hub, part = self._hubs[node].inlets[node.buffers.index(buffer)]
        return self._pieces[node][hub], part

    def _pacer(self, node: Node) -> Piece:
        """The piece whose throughput is that of the jobs that the worker passes on."""
        return self._pieces[node.inputs[0] if node.inputs else node][0]

    def rates(self) -> dict[Node, float]:
        return {w: self._pacer(w).throughput / (1 - w.self_loop_share) for w in self.nodes}

    def imbalance(self, store: Store) -> float:
        throughputs, losses = store.gauges[:, [THROUGHPUT, LOSS]].T.tolist()
        worst = 0.0
        for buffer in self._windows:
            piece, offered = self._pieces[buffer][0], 0.0
            taken = throughputs[piece.index]
            for feeder, share in buffer.feeders.items():
                offered += (
                    throughputs[self._pacer(feeder).index] * share / (1 - feeder.self_loop_share)
                )
            if not piece.overloaded:
                worst = max(worst, abs(offered / (taken + losses[piece.index]) - 1))
            worst = max(worst, abs(throughputs[self._pacer(buffer.station).index] / taken - 1))
        return worst

    def measures(self) -> NetworkMeasures:
        buffers = {buffer: self._measure(buffer) for buffer in self._windows}
        contents = {
            node: Content([self._by_kits(buffer) for buffer in node.inputs])
            for node in self.nodes
            if len(node.inputs) > 1
        }
        return NetworkMeasures(
            {w: r / self._unit for w, r in self.rates().items()}, buffers, contents
        )

    def _measure(self, buffer: InputBuffer) -> BufferMeasures:
        piece, windows = self._pieces[buffer][0], self._windows[buffer]
        if piece.overloaded:
            raise UnstableError(
                f"Station {piece.name!r} has a load of {max(piece.load, 1):.4g} once the time in "
                "which it is blocked or waits for parts is counted, so jobs pile up in its "
                "unlimited buffer. Send it fewer jobs, give it a finite buffer, or add speed or "
                "buffer places at it and after it."
            )
        queue, states = windows.queue, windows.queue_states
        shares = piece.probabilities / piece.probabilities.sum()
        of_queue = np.bincount(states, shares, len(queue))
        inside = np.bincount(queue.inside, of_queue).astype(float)
        coming = piece.tally @ _COMING / self._unit
        found = coming[: len(inside)].copy()
        found[-1] = coming[len(inside) - 1 :].sum()
        mean = float(inside @ np.arange(len(inside)))
        if piece.stretch:
            mean += inside[piece.stretch] * stretch.mean_depth(piece.ratio, piece.width)
            mean += inside[piece.stretch + 1 :].sum() * (piece.width - 1)
        lost = np.zeros(len(buffer.feeders))
        if 0 in self._planner.queues[buffer].feeders:
            lost = piece.chain.losses(piece.values)[FIRST_FEEDER_PART:][: len(lost)]
        rooms = self._side(buffer.station, buffer).rooms[windows.station_states]
        return BufferMeasures(
            occupancy=_spread(piece, inside),
            mean_occupancy=float(mean),
            arrival_rates=_spread(piece, found),
            blocked_jobs=(queue.blocked @ of_queue).astype(float),
            loss_rates=lost / self._unit,
            correlation=-correlation_of(shares, queue.inside[states], rooms),
        )

    def _by_kits(self, buffer: InputBuffer) -> Matrix:
        """The chance of each number of complete kits on the servers, and of these parts inside."""
        piece, windows = self._pieces[buffer][0], self._windows[buffer]
        servers, inside = buffer.station.servers, windows.queue.inside[windows.queue_states]
        others = self._side(buffer.station, buffer).supplies[windows.station_states]
        kits, width = np.minimum(np.minimum(inside, others), servers), int(inside[-1]) + 1
        joint = np.bincount(kits * width + inside, piece.probabilities, (servers + 1) * width)
        return _spread(piece, joint.reshape(-1, width).astype(float))


def _check_size(largest: Node, states: int) -> None:
    if states > MAX_STATES:
        feeders = sum(len(buffer.feeders) for buffer in largest.inputs)
        raise ModelError(
            f"The windows would need {states:.3g} states, and the limit is {MAX_STATES:,}. The "
            f"most are at station {largest.name!r}, which has {largest.servers} servers, {feeders} "
            f"feeders and {len(largest.outputs)} routes onward. Lower the effort, describe alike "
            "stations as one with several servers, or use simulate()."
        )


def _spread(piece: Piece, by_level: Vector) -> Vector:
    """Share the stretch's entry, along the last axis, among the levels that it stands for."""
    if not piece.stretch:
        return by_level
    below, middle, above = np.split(by_level, [piece.stretch, piece.stretch + 1], axis=-1)
    return np.concatenate(
        [below, middle * stretch.level_shares(piece.ratio, piece.width), above], -1
    )
