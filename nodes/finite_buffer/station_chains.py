"""Station chains: one station's servers with the aggregated state of each buffer around it.

A station chain gives each buffer its `VirtualServer`. A station with up to three buffers has one
chain. A wider one has a binary tree of them. Each chain then has three branches, which are sets of
buffers. It sees the inputs in a branch as one joint aggregated buffer, and likewise the outputs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.aggregated_buffer import (
    ACCEPTS,
    IGNORED,
    INPUT,
    LEVEL_CLASS,
    OUTPUT,
    RESIDUAL_CLASS,
    AggregatedBuffer,
    AggregationPlan,
    BufferStates,
    aggregated_buffer,
    joint_plan,
    joint_states,
)
from netqueue.nodes.finite_buffer.automaton import TRIGGERED
from netqueue.nodes.finite_buffer.composition import (
    ComposedChain,
    Synchronisation,
    compose,
    state_grid,
)
from netqueue.nodes.finite_buffer.lumping import Lumping, MoveLabels, lump
from netqueue.nodes.finite_buffer.packed_chain import (
    HIDDEN_DEPARTURE,
    AutomatonAddress,
    PackedChain,
    pack_chain,
)
from netqueue.nodes.finite_buffer.residual_time import PhaseResiduals
from netqueue.nodes.finite_buffer.servers import (
    EXITS,
    FIRST_OUTPUT,
    ServerAutomaton,
    ServerShape,
    server_automaton,
)
from netqueue.nodes.finite_buffer.structure_cache import cached_structure
from netqueue.nodes.finite_buffer.virtual_server import (
    MOVES_JOB,
    Classification,
    StationTraits,
    VirtualServer,
    classify_states,
)
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import sparse_kernel

SERVERS_AUTOMATON = 0  # in a station chain; the aggregated buffers follow

BufferSet = tuple[int, ...]  # places in `StationPlan.buffers`


class StationPlan(NamedTuple):
    """All that decides the structure of a station's chains."""

    shape: ServerShape
    residuals: PhaseResiduals
    bursty: bool  # its last phase outlasts the mean
    buffers: tuple[AggregationPlan, ...]  # inputs first
    self_loops: bool
    exits: bool
    # A virtual server with both inputs and outputs behind it tells this many level classes apart
    # above the number of servers. With 1 it does not tell which direction is the tighter.
    spare_classes: int
    server_step: int  # a virtual server counts stalled servers in steps of this many

    @property
    def size(self) -> int:
        """At most how many combinations of phase and level classes the largest chain has."""
        classes = [
            len(plan.level_classes.cuts) + plan.level_classes.servers + 1 if plan.top else 1
            for plan in self.buffers
        ]
        return self.shape.joint_phases(self.shape.servers) * math.prod(sorted(classes)[-4:])


@dataclass(eq=False)
class StationChains:
    """A station's chains. The lists go by chain, and the dictionaries by buffer."""

    chains: list[PackedChain]
    servers: list[ServerAutomaton]
    outputs: list[list[BufferSet]]  # the buffers behind each output of the servers' automaton
    readers: list[list[int | AutomatonAddress]]  # of each lumping: a buffer, or another chain
    buffer_addresses: dict[int, AutomatonAddress]  # where the aggregated buffer is
    virtual_servers: dict[int, VirtualServer]


@cached_structure
def build_station_chains(plan: StationPlan) -> StationChains:
    """The chains of the station that `plan` describes, with the lumpings that others read."""
    buffers = tuple(range(len(plan.buffers)))
    builders = [_ChainBuilder(plan, branches) for branches in _tree_of_branches(buffers)]
    holder = {branch: at for at, builder in enumerate(builders) for branch in builder.branches}
    servers, outputs = [b.servers for b in builders], [b.outputs for b in builders]
    built = StationChains([], servers, outputs, [], {}, {})
    for at, builder in enumerate(builders):
        lumpings: list[Lumping] = []
        readers: list[int | AutomatonAddress] = []
        for branch in builder.branches:
            if len(branch) == 1:
                built.virtual_servers[branch[0]], lumping = builder.virtual_server(branch)
                built.buffer_addresses[branch[0]] = AutomatonAddress(at, builder.automaton(branch))
                lumpings.append(lumping)
                readers.append(branch[0])
                continue
            neighbour = holder[builder.outside(branch)]
            for automaton, lumping in builder.joint_lumpings(branch, builders[neighbour]):
                lumpings.append(lumping)
                readers.append(AutomatonAddress(neighbour, automaton))
        kinds = HIDDEN_DEPARTURE * (builder.servers.local.events > 0)  # these sum to the throughput
        levels = np.zeros(builder.chain.size, np.int64)
        built.chains.append(pack_chain(builder.chain, levels, lumpings, kinds))
        built.readers.append(readers)
    return built


def _tree_of_branches(buffers: BufferSet) -> list[list[BufferSet]]:
    """The branches of each chain, found by halving the `buffers` down to single ones."""
    if len(buffers) <= 3:
        return [[(buffer,) for buffer in buffers]]
    chains = []
    branches = [buffers[: len(buffers) // 2], buffers[len(buffers) // 2 :]]
    for branch in branches:
        if len(branch) > 1:
            halves = [branch[: len(branch) // 2], branch[len(branch) // 2 :]]
            chains.append([*halves, tuple(buffer for buffer in buffers if buffer not in branch)])
            branches += halves
    return chains


class _ChainBuilder:
    """One station chain under construction. Each of its `groups` is one aggregated buffer."""

    def __init__(self, plan: StationPlan, branches: list[BufferSet]) -> None:
        """List the states, give each aggregated buffer its contexts, and compose the `chain`."""
        self.plan, self.branches = plan, branches
        self.groups = [group for branch in branches for group in self._by_direction(branch)]
        self.aggregates = list(map(self._aggregate, self.groups))
        directions = [INPUT if buffer.plan.is_input else OUTPUT for buffer in self.aggregates]
        self.outputs = [group for group in self.groups if not plan.buffers[group[0]].is_input]
        self.servers = server_automaton(plan.shape, plan.self_loops, plan.exits, len(self.outputs))
        self.sizes = [self.servers.size, *map(len, self.aggregates)]
        self.states, server_contexts, self.buffers = _list_states(
            np.array(self.sizes),
            np.concatenate([np.zeros((0, 2), np.int64), *(a.states for a in self.aggregates)]),
            np.array(directions, np.int64),
            self.servers.joint_phases,
        )
        self.automata, self.contexts = [self.servers.local], [server_contexts]
        self.classified: dict[BufferSet, Classification] = {
            branch: self._classify(branch) for branch in branches if len(branch) == 1
        }
        for branch in branches:
            if classified := self.classified.get(branch):
                contexts, by_context = classified.state_contexts, [classified.buffer_states]
            else:
                contexts, by_context = self._shared_contexts(branch)
            for states in by_context:
                aggregate = self.aggregates[len(self.automata) - 1]
                self.automata.append(aggregate.local.in_contexts(states))
                self.contexts.append(contexts)
        self.chain = self._compose()

    def automaton(self, group: BufferSet) -> int:
        """The number of the automaton that stands for `group`."""
        return 1 + self.groups.index(group)

    def outside(self, branch: BufferSet) -> BufferSet:
        """The station's buffers that are not in `branch`."""
        return tuple(buffer for buffer in range(len(self.plan.buffers)) if buffer not in branch)

    def virtual_server(self, branch: BufferSet) -> tuple[VirtualServer, Lumping]:
        """The virtual server of the one buffer in `branch`: all the other automata, lumped."""
        found, own = self.classified[branch], self.automaton(branch)
        lumping = lump(
            self.chain,
            {*range(len(self.automata))} - {own},
            found.states,
            found.state_contexts,
            emits=MoveLabels(own, MOVES_JOB),
            triggered_by=MoveLabels(own, self.automata[own].events),
        )
        server = VirtualServer(
            buffer=self.aggregates[own - 1],
            buffer_local=self.automata[own],
            local=lumping.local,
            contexts=found.contexts,
            residuals=found.residuals,
            input_classes=found.input_classes,
            output_classes=found.output_classes,
            progress=found.progress,
        )
        return server, lumping

    def joint_lumpings(
        self, branch: BufferSet, neighbour: "_ChainBuilder"
    ) -> Iterator[tuple[int, Lumping]]:
        """Each automaton that the `neighbour` along `branch` reads from here, with its lumping."""
        contexts = self.contexts[self.automaton(self._by_direction(branch)[0])]
        for group in self._by_direction(self.outside(branch)):
            theirs, inside, states = neighbour.automaton(group), self._in(group), self._joint(group)
            yield theirs, lump(self.chain, inside, states, contexts, neighbour.automata[theirs])

    def _by_direction(self, buffers: BufferSet) -> list[BufferSet]:
        """The inputs among `buffers` and the outputs, as far as there are any."""
        if len(buffers) == 1:
            return [buffers]
        plans = self.plan.buffers
        groups = (tuple(b for b in buffers if plans[b].is_input == way) for way in (True, False))
        return [group for group in groups if group]

    def _aggregate(self, group: BufferSet) -> AggregatedBuffer:
        """The buffers of `group` as one aggregated buffer."""
        plans = self.plan.buffers
        if len(group) == 1:
            return aggregated_buffer(plans[group[0]])
        return aggregated_buffer(joint_plan([plans[at] for at in group]))

    def _in(self, buffers: BufferSet) -> list[int]:
        """The automata that stand for `buffers`."""
        return [at for at, group in enumerate(self.groups, 1) if group[0] in buffers]

    def _joint(self, group: BufferSet) -> Indices:
        """The state of the aggregate of `group` in each state of the chain, (states,)."""
        if group in self.groups:
            return np.asarray(self.states[self.automaton(group)])
        members = [automaton - 1 for automaton in self._in(group)]
        return joint_states(self._aggregate(group), self.buffers, members)

    def _classify(self, branch: BufferSet) -> Classification:
        """The states of the virtual server of the one buffer in `branch`."""
        plan, shape, own = self.plan, self.plan.shape, self.automaton(branch)
        level_classes, residuals, directions = self.buffers
        others = BufferStates(level_classes, residuals, directions.copy())
        others.directions[own - 1] = IGNORED
        station = StationTraits(
            servers=shape.servers,
            phases=shape.phases,
            phase_sums=self.servers.phase_sums,
            residual_codes=np.array(plan.residuals.codes, np.int64),
            has_long_stop=plan.residuals.has_long_stop,
            bursty=plan.bursty,
            spare_classes=plan.spare_classes,
            server_step=plan.server_step,
            phase_step=1 if shape.exact else max(plan.server_step // 2, 1),
            inputs_with_residual=plan.buffers[0].level_classes.with_residual,
            outputs_with_residual=plan.buffers[-1].level_classes.with_residual,
        )
        phases = self.states[SERVERS_AUTOMATON]
        return classify_states(phases, self.states[own], self.sizes[own], others, station)

    def _shared_contexts(self, branch: BufferSet) -> tuple[Indices, list[Indices]]:
        """Each state's context along `branch`, and the state of each of its groups by context.

        The two chains that meet there number their contexts alike: by phase and groups in order.
        """
        groups = sorted(self._by_direction(branch) + self._by_direction(self.outside(branch)))
        sizes = [self.servers.size, *(len(self._aggregate(group)) for group in groups)]
        shared = [self.states[SERVERS_AUTOMATON], *map(self._joint, groups)]
        every = state_grid(sizes)
        by_context = [every[1 + groups.index(group)] for group in self._by_direction(branch)]
        return np.asarray(np.ravel_multi_index(shared, sizes)), by_context

    def _compose(self) -> ComposedChain:
        """The chain. A job that exits, or that an output accepts, leaves every input."""
        inputs = [at for at, buffer in enumerate(self.aggregates, 1) if buffer.plan.is_input]
        links = [Synchronisation(SERVERS_AUTOMATON, EXITS, at, TRIGGERED) for at in inputs]
        for event, output in enumerate(map(self.automaton, self.outputs), FIRST_OUTPUT):
            links.append(Synchronisation(SERVERS_AUTOMATON, event, output, TRIGGERED))
            links += [Synchronisation(output, ACCEPTS, at, TRIGGERED) for at in inputs]
        return compose(self.automata, self.sizes, self.states, self.contexts, links)


@sparse_kernel
def _list_states(
    sizes: Indices, buffer_states: Indices, directions: Indices, joint_phases: Indices
) -> tuple[Indices, Indices, BufferStates]:
    """The combinations of a joint phase and buffer states that the working servers allow.

    `sizes` is (automata,), and `buffer_states` has each `AggregatedBuffer.states`, end to end.
    Returns each automaton's state, (automata, states), the servers' context, and the classes.
    """
    buffers, servers, cells = len(directions), len(joint_phases) - 1, 1
    for buffer in range(buffers):
        cells *= sizes[1 + buffer]
    listed, phase_counts = np.zeros((cells, buffers), np.int64), np.zeros(cells, np.int64)
    working, size = np.zeros(cells, np.int64), 0
    for cell in range(cells):
        rest, first, supplied, blocked = cell, len(buffer_states), servers, 0
        for buffer in range(buffers - 1, -1, -1):
            first -= sizes[1 + buffer]
            listed[cell, buffer], rest = rest % sizes[1 + buffer], rest // sizes[1 + buffer]
            level = buffer_states[first + listed[cell, buffer], LEVEL_CLASS]
            if directions[buffer] == INPUT:
                supplied = min(supplied, level)
            else:
                blocked += max(servers - level, 0)
        working[cell] = supplied - blocked
        phase_counts[cell] = joint_phases[working[cell]] if working[cell] >= 0 else 0
        size += phase_counts[cell]
    states, contexts = np.zeros((1 + buffers, size), np.int64), np.zeros(size, np.int64)
    levels, residuals = np.zeros((buffers, size), np.int64), np.zeros((buffers, size), np.int64)
    state = 0
    for phase in range(sizes[SERVERS_AUTOMATON]):
        for cell in range(cells):
            if phase < phase_counts[cell]:
                states[SERVERS_AUTOMATON, state], first = phase, 0
                contexts[state] = working[cell] * sizes[SERVERS_AUTOMATON] + phase
                for buffer in range(buffers):
                    states[1 + buffer, state] = own = listed[cell, buffer]
                    levels[buffer, state] = buffer_states[first + own, LEVEL_CLASS]
                    residuals[buffer, state] = buffer_states[first + own, RESIDUAL_CLASS]
                    first += sizes[1 + buffer]
                state += 1
    return states, contexts, BufferStates(levels, residuals, directions)
