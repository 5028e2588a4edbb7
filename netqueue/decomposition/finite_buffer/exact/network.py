"""The whole network as one subsystem."""

import math
from collections.abc import Sequence

import numpy as np

from netqueue.decomposition.finite_buffer.figures import figures_of
from netqueue.decomposition.finite_buffer.fits import Fit, fit_of
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.measures import (
    BufferMeasures,
    NetworkMeasures,
    correlation_of,
)
from netqueue.decomposition.finite_buffer.pieces import Piece, Store, Stored
from netqueue.model import Station
from netqueue.model.limits import MAX_PHASES
from netqueue.nodes.finite_buffer.product import FIRST_KEY, SOURCE
from netqueue.nodes.finite_buffer.queue import QueuePlan, queue_of
from netqueue.nodes.finite_buffer.servers import LEAVE
from netqueue.nodes.finite_buffer.whole import Member, WholePlan, build_whole
from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.two_moment.content import Content
from netqueue.results import Figures

_PHASE_TYPE = (None, "exponential", "erlang", "phase_type")
_DIRECT_WORK = 2e7
_MOST_WORK = 2e9


def _fit(node: Node) -> Fit:
    return fit_of(node.element, node.job_class, MAX_PHASES, exact=True)


def _buffers(nodes: Sequence[Node]) -> list[InputBuffer]:
    """The longest comes first, which keeps the chain's bandwidth low."""
    buffers = [buffer for node in nodes for buffer in node.inputs]
    return sorted(buffers, key=lambda buffer: -(buffer.capacity or 0) - buffer.station.servers)


def _queue(buffer: InputBuffer) -> QueuePlan:
    room = buffer.station.servers + (buffer.capacity or 0)
    return QueuePlan(room, tuple(feeder.blockable_servers for feeder in buffer.feeders), exact=True)


def _visit_rate(node: Node, passed_on: Vector) -> float:
    """The flows that pass a job on leave out the jobs that rejoin the queue."""
    return float(passed_on.sum()) / (1 - node.self_loop_share)


def inexact_part(nodes: Sequence[Node]) -> str | None:
    """What keeps the network from being a finite Markov chain, if anything."""
    for node in nodes:
        part, time = node.element, node.time
        if any(buffer.capacity is None for buffer in node.inputs):
            return f"the buffer of station {node.name!r} is unlimited"
        if isinstance(part, Station) and (part.breakdowns or part.setups or part.rework):
            return f"station {node.name!r} has breakdowns, setups or rework"
        if time is None:
            continue
        if time.distribution not in _PHASE_TYPE:
            return f"the time of {node.name!r} is {time.distribution}"
        if time.scv * MAX_PHASES < 1:
            return f"{node.name!r} has an SCV of {time.scv:g}, below {1 / MAX_PHASES:g}"
        if time.distribution == "phase_type" and not _fit(node).matches(time):
            return f"the phase-type time of {node.name!r} has no Coxian form"
    return None


def count_states(nodes: Sequence[Node], enough: float = math.inf) -> int:
    """The combinations of levels and phases. Counting stops once they are over `enough`."""
    count = 1
    for buffer in _buffers(nodes):
        plan = _queue(buffer)
        # Counting the orders of blocked jobs is slow where they are far too many anyway.
        crowded = len(plan.feeders) > 1 and sum(plan.feeders) > 200
        count *= 10**15 if crowded else plan.size
    for node in nodes:
        if count <= enough:
            count *= _fit(node).process.shape.count(node.servers)
    return count


class WholeNetwork(Stored):
    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes, self._buffers = nodes, _buffers(nodes)
        number = {buffer: at for at, buffer in enumerate(self._buffers)}
        members = tuple(
            Member(
                _fit(node).process.shape,
                node.self_loop_share > 0,
                node.exit_share > 0,
                tuple(number[buffer] for buffer in node.inputs),
                tuple((number[b], list(b.feeders).index(node)) for b in node.outputs),
            )
            for node in nodes
        )
        self._whole = build_whole(WholePlan(tuple(map(_queue, self._buffers)), members))
        burst = max(1.0, *(_fit(node).scv for node in nodes))
        self._piece = piece = Piece(nodes[-1].name, self._whole.chains[0], 16, 1 / burst)
        self.store = Store([piece])
        self._unit = _fit(nodes[0]).mean
        for part, (node, core) in enumerate(zip(nodes, self._whole.cores, strict=True)):
            shares = [
                node.self_loop_share,
                node.exit_share,
                *(b.feeders[node] for b in node.outputs),
            ]
            rates = core.values(_fit(node).process, shares) * self._unit
            piece.part_values(len(number) + part)[:] = rates
        self._direct = piece.solve_directly(_DIRECT_WORK)
        self._before = piece.probabilities.copy()

    @property
    def one_pass(self) -> bool:
        return self._direct

    def imbalance(self) -> float:
        """How far the probabilities still moved in the last sweep."""
        before, self._before = self._before, self._piece.probabilities.copy()
        return float(np.abs(self._before - before).sum())

    def work_harder(self) -> None:
        self._piece.work_harder(_MOST_WORK)

    def figures(self) -> Figures:
        return figures_of(self._nodes, self.measures())

    def _finishes(self, node: Node) -> tuple[Indices, Indices, Vector]:
        """The source, signal and flow of each transition in which the node passes a job on."""
        piece, product = self._piece, self._whole.product
        part = len(self._buffers) + self._nodes.index(node)
        own, keys = product.keys(part), product.transitions[FIRST_KEY]
        begun = np.flatnonzero((own.start <= keys) & (keys < own.stop))
        signals = product.parts[part].signals[keys[begun] - own.start]
        sources, keys = product.transitions[[SOURCE, FIRST_KEY]][:, begun[signals > 0]].astype(int)
        flows = piece.probabilities[sources] * piece.values[keys]
        return sources, signals[signals > 0], flows / (self._unit * piece.probabilities.sum())

    def rate(self, node: Node) -> float:
        return _visit_rate(node, self._finishes(node)[2])

    def measures(self) -> NetworkMeasures:
        piece, states = self._piece, self._whole.states
        shares = piece.probabilities / piece.probabilities.sum()
        queues = {buffer: queue_of(_queue(buffer)) for buffer in self._buffers}
        own = {buffer: states[at] for at, buffer in enumerate(self._buffers)}
        inside = {buffer: queues[buffer].inside[own[buffer]] for buffer in self._buffers}
        rates = {}
        coming = {b: np.zeros((len(b.feeders), _queue(b).room + 1)) for b in queues}
        for node in self._nodes:
            sources, signals, flows = self._finishes(node)
            rates[node] = _visit_rate(node, flows)
            for signal, buffer in enumerate(node.outputs, LEAVE + 1):
                found = np.bincount(
                    inside[buffer][sources], flows * (signals == signal), _queue(buffer).room + 1
                )
                coming[buffer][list(buffer.feeders).index(node)] = found.astype(float)
        buffers = {}
        for buffer, queue in queues.items():
            following = sum((inside[later] for later in buffer.station.outputs), 0 * own[buffer])
            buffers[buffer] = BufferMeasures(
                occupancy=np.bincount(inside[buffer], shares).astype(float),
                mean_occupancy=float(shares @ inside[buffer]),
                arrival_rates=np.sum(coming[buffer], axis=0),
                blocked_jobs=queue.blocked[:, own[buffer]] @ shares,
                loss_rates=coming[buffer][:, -1]
                * [not f.blockable_servers for f in buffer.feeders],
                correlation=correlation_of(shares, inside[buffer], following),
            )
        contents = {}
        for node in self._nodes:
            if len(node.inputs) > 1:
                parts = np.sum([inside[buffer] for buffer in node.inputs], axis=0)
                contents[node] = Content([np.bincount(parts, shares).astype(float)[None]])
        return NetworkMeasures(rates, buffers, contents)
