"""The whole network as one subsystem."""

import math
from collections.abc import Sequence

import numpy as np

from netqueue.decomposition.finite_buffer.figures import figures_of
from netqueue.decomposition.finite_buffer.fits import ServerFit, fit_of
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.measures import (
    BufferMeasures,
    NetworkMeasures,
    correlation_of,
)
from netqueue.decomposition.finite_buffer.subsystems import (
    ChainDecomposition,
    ChainSubsystem,
    StateVector,
)
from netqueue.model import Station
from netqueue.model.limits import MAX_PHASES
from netqueue.nodes.finite_buffer.composition import FIRST_KEY, FROM_STATE
from netqueue.nodes.finite_buffer.exact_chain import ExactPlan, NodePlan, build_exact_chain
from netqueue.nodes.finite_buffer.queue import QueuePlan, queue_automaton
from netqueue.nodes.finite_buffer.servers import FIRST_OUTPUT
from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.two_moment.content import Content
from netqueue.results import Figures

_PHASE_TYPE = (None, "exponential", "erlang", "phase_type")

# All tuned.
_DIRECT_WORK = 2e7  # a chain that takes fewer steps is solved directly
_MOST_WORK = 2e9  # the same, once the iteration has stalled
_PASSES = 18  # of Gauss-Seidel in one sweep


def _fit(node: Node) -> ServerFit:
    """The node's fit, with all the phases that it needs and an exact joint phase."""
    return fit_of(node.element, node.job_class, MAX_PHASES, exact=True)


def _buffers(nodes: Sequence[Node]) -> list[InputBuffer]:
    """All buffers, with the longest first, which keeps the chain's bandwidth low."""
    buffers = [buffer for node in nodes for buffer in node.inputs]
    return sorted(buffers, key=lambda buffer: -(buffer.capacity or 0) - buffer.station.servers)


def _queue(buffer: InputBuffer) -> QueuePlan:
    """The buffer's queue, with every level and the whole order of its blocked jobs."""
    places = buffer.station.servers + (buffer.capacity or 0)
    return QueuePlan(
        places, tuple(feeder.blockable_servers for feeder in buffer.feeders), exact=True
    )


def _visit_rate(node: Node, passed_on: Vector) -> float:
    """The node's rate of finished jobs, from the flows `passed_on`, which leave out self-loops."""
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
    """The combinations of levels and phases. Counting stops once they are over `enough`.

    The chain has fewer states, since a server that is starved or blocked has no phase.
    """
    count = 1
    for buffer in (buffer for node in nodes for buffer in node.inputs):
        plan = _queue(buffer)
        # Counting the orders of blocked jobs is slow where they are far too many anyway.
        crowded = len(plan.feeder_servers) > 1 and sum(plan.feeder_servers) > 200
        count *= 10**15 if crowded else plan.size
        if count > enough:
            return count
    for node in nodes:
        if count <= enough:
            count *= _fit(node).process.shape.joint_phases(node.servers)
    return count


class ExactDecomposition(ChainDecomposition):
    """The network's one chain, whose rates are per mean time of its first node."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        """Build the chain, set its servers' rates, and choose how to solve it."""
        self._nodes, self._buffers = nodes, _buffers(nodes)
        number = {buffer: at for at, buffer in enumerate(self._buffers)}
        fits = {node: _fit(node) for node in nodes}
        self._queues = {buffer: _queue(buffer) for buffer in self._buffers}
        plans = tuple(
            NodePlan(
                fits[node].process.shape,
                node.self_loop_share > 0,
                node.exit_share > 0,
                tuple(number[buffer] for buffer in node.inputs),
                tuple((number[b], list(b.feeders).index(node)) for b in node.outputs),
            )
            for node in nodes
        )
        self._chain = build_exact_chain(ExactPlan(tuple(self._queues.values()), plans))
        # Bursts would make the aggregation over levels overshoot.
        damping = 1 / max(1.0, *(fit.scv for fit in fits.values()))
        self._subsystem = subsystem = ChainSubsystem(
            nodes[-1].name, self._chain.chains[0], _PASSES, damping
        )
        self.vector = StateVector([subsystem])
        self._time_unit = fits[nodes[0]].mean
        for at, (node, servers) in enumerate(zip(nodes, self._chain.servers, strict=True)):
            shares = [
                node.self_loop_share,
                node.exit_share,
                *(b.feeders[node] for b in node.outputs),
            ]
            rates = servers.values(fits[node].process, shares) * self._time_unit
            subsystem.values_of(len(number) + at)[:] = rates
        self._direct = subsystem.solve_directly(_DIRECT_WORK)
        self._before = subsystem.probabilities.copy()

    @property
    def one_pass(self) -> bool:
        """Whether the chain is solved directly."""
        return self._direct

    def imbalance(self) -> float:
        """How far the probabilities still moved in the last sweep."""
        before, self._before = self._before, self._subsystem.probabilities.copy()
        return float(np.abs(self._before - before).sum())

    def work_harder(self) -> None:
        """Solve the chain directly after all, or if it is too wide with more passes."""
        self._subsystem.work_harder(_MOST_WORK)

    def figures(self) -> Figures:
        """The figures of the solved chain."""
        return figures_of(self._nodes, self.measures())

    def _finishes(self, node: Node) -> tuple[Indices, Indices, Vector]:
        """The from-state, event and flow of each transition in which `node` passes a job on."""
        subsystem, composed = self._subsystem, self._chain.composed
        automaton = len(self._buffers) + self._nodes.index(node)  # the queues come first
        own, keys = composed.keys(automaton), composed.transitions[FIRST_KEY]
        begun = np.flatnonzero((own.start <= keys) & (keys < own.stop))
        events = composed.automata[automaton].events[keys[begun] - own.start]
        origins, keys = composed.transitions[[FROM_STATE, FIRST_KEY]][:, begun[events > 0]].astype(
            int
        )
        flows = subsystem.probabilities[origins] * subsystem.values[keys]
        return (
            origins,
            events[events > 0],
            flows / (self._time_unit * subsystem.probabilities.sum()),
        )

    def rate(self, node: Node) -> float:
        """The jobs that `node` finishes per unit of the model's time."""
        return _visit_rate(node, self._finishes(node)[2])

    def measures(self) -> NetworkMeasures:
        """The steady state of every node and buffer, from the solved chain."""
        subsystem, states = self._subsystem, self._chain.states
        shares = subsystem.probabilities / subsystem.probabilities.sum()
        queues = {buffer: queue_automaton(plan) for buffer, plan in self._queues.items()}
        own = {buffer: states[at] for at, buffer in enumerate(self._buffers)}
        jobs = {buffer: queues[buffer].occupancy[own[buffer]] for buffer in self._buffers}
        rates = {}
        arrivals = {
            b: np.zeros((len(b.feeders), plan.places + 1)) for b, plan in self._queues.items()
        }
        for node in self._nodes:
            origins, events, flows = self._finishes(node)
            rates[node] = _visit_rate(node, flows)
            for event, buffer in enumerate(node.outputs, FIRST_OUTPUT):
                found = np.bincount(
                    jobs[buffer][origins], flows * (events == event), arrivals[buffer].shape[1]
                )
                arrivals[buffer][list(buffer.feeders).index(node)] = found.astype(float)
        buffers = {}
        for buffer, queue in queues.items():
            following = sum((jobs[later] for later in buffer.station.outputs), 0 * own[buffer])
            buffers[buffer] = BufferMeasures(
                occupancy=np.bincount(jobs[buffer], shares).astype(float),
                mean_occupancy=float(shares @ jobs[buffer]),
                arrival_rates=np.sum(arrivals[buffer], axis=0),
                blocked_jobs=queue.blocked[:, own[buffer]] @ shares,
                loss_rates=arrivals[buffer][:, -1]
                * [not f.blockable_servers for f in buffer.feeders],
                correlation=correlation_of(shares, jobs[buffer], following),
            )
        contents = {}
        for node in self._nodes:
            if len(node.inputs) > 1:
                parts = np.sum([jobs[buffer] for buffer in node.inputs], axis=0)
                contents[node] = Content([np.bincount(parts, shares).astype(float)[None]])
        return NetworkMeasures(rates, buffers, contents)
