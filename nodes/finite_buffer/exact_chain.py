"""The exact chain of a whole network, made of the same servers and queues as the windows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.composition import (
    ComposedChain,
    Synchronisation,
    compose,
    state_grid,
)
from netqueue.nodes.finite_buffer.packed_chain import PackedChain, pack_chain
from netqueue.nodes.finite_buffer.queue import (
    DEPARTURE,
    QueuePlan,
    admits,
    arrival_from,
    queue_automaton,
    unblocks,
)
from netqueue.nodes.finite_buffer.servers import (
    EXITS,
    FIRST_OUTPUT,
    ServerAutomaton,
    ServerShape,
    server_automaton,
)
from netqueue.nodes.finite_buffer.structure_cache import cached_structure
from netqueue.nodes.numerics.arrays import Indices


class NodePlan(NamedTuple):
    """A station or source, and the numbers of the queues around it."""

    shape: ServerShape
    self_loops: bool
    exits: bool
    inputs: tuple[int, ...]
    outputs: tuple[tuple[int, int], ...]  # each queue, and this node's number among its feeders


class ExactPlan(NamedTuple):
    """The chain's automata are the queues and then the nodes' servers. Queue 0 sets the levels."""

    queues: tuple[QueuePlan, ...]
    nodes: tuple[NodePlan, ...]

    @property
    def sizes(self) -> list[int]:
        """The number of states of each automaton."""
        phases = [node.shape.joint_phases(node.shape.servers) for node in self.nodes]
        return [queue.size for queue in self.queues] + phases

    @property
    def size(self) -> int:
        """The combinations of levels and phases, some of which cannot occur."""
        return math.prod(self.sizes)


@dataclass(frozen=True, eq=False)
class ExactChain:
    """The one packed chain in `chains`, and what its transitions and states mean."""

    chains: list[PackedChain]
    servers: list[ServerAutomaton]  # of each node
    composed: ComposedChain
    states: Indices  # (automata, states)


@cached_structure
def build_exact_chain(plan: ExactPlan) -> ExactChain:
    """The chain of the network that `plan` describes.

    A node's working servers are those that have a part from each input, less the blocked ones. A
    job leaves the node's inputs when it exits, or when an output admits or unblocks it.
    """
    queues = [queue_automaton(queue) for queue in plan.queues]
    servers = [server_automaton(n.shape, n.self_loops, n.exits, len(n.outputs)) for n in plan.nodes]
    states = state_grid(plan.sizes)
    valid = np.ones(states.shape[1], bool)
    contexts = list(states[: len(queues)])
    links: list[Synchronisation] = []
    for at, (node, own) in enumerate(zip(plan.nodes, servers, strict=True), len(queues)):
        working = np.full(states.shape[1], node.shape.servers)
        for queue in node.inputs:
            working = np.minimum(working, queues[queue].occupancy[states[queue]])
        departures = [(at, EXITS)]
        for event, (queue, feeder) in enumerate(node.outputs, FIRST_OUTPUT):
            working = working - queues[queue].blocked[feeder, states[queue]]
            links.append(Synchronisation(at, event, queue, arrival_from(feeder)))
            departures += [(queue, unblocks(feeder)), (queue, admits(feeder))]
        for sender, event in departures:
            links += [Synchronisation(sender, event, queue, DEPARTURE) for queue in node.inputs]
        valid &= (working >= 0) & (states[at] < own.joint_phases[np.maximum(working, 0)])
        contexts.append(working * own.size + states[at])
    states = states.compress(valid, axis=1)
    automata = [queue.local for queue in queues] + [own.local for own in servers]
    composed = compose(automata, plan.sizes, states, [row[valid] for row in contexts], links)
    levels = queues[0].levels[states[0]] if queues else np.zeros(composed.size, np.int64)
    packed = pack_chain(composed, levels, [], certain_automata=len(queues))
    return ExactChain([packed], servers, composed, states)
