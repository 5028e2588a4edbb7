"""The automaton of a virtual server: a station as one of its buffers sees it.

Its state is the servers' joint phase and the joint aggregated state of the station's other buffers.
`classify_states` finds that state in each state of the station's chain, and lumping its moves.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.aggregated_buffer import (
    INPUT,
    OUTPUT,
    AggregatedBuffer,
    BufferStates,
    joint_state,
)
from netqueue.nodes.finite_buffer.automaton import LocalTransitions, number_columns
from netqueue.nodes.finite_buffer.residual_time import CLASS_ORDER, progress_of, residual_class
from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, sparse_kernel

MOVES_JOB = 1  # the event of a virtual server that moves a job into or out of its buffer
_NO_BUFFER = 1 << 30  # above any level class


@dataclass(eq=False)
class VirtualServer:
    """A station as one buffer sees it. It is triggered when the buffer unblocks a server.

    A context is a state of the virtual server together with one of the aggregated `buffer`. It is
    all that the station's chain and the buffer's window share.
    """

    buffer: AggregatedBuffer
    buffer_local: LocalTransitions  # the moves of `buffer`, by context
    local: LocalTransitions
    contexts: Indices  # (states, states of `buffer`), or -1 where the two cannot occur together
    residuals: Indices  # (states,): the station's residual-time class
    # (states,): the lowest level class of its other inputs, and outputs; with none, its servers
    input_classes: Indices
    output_classes: Indices
    progress: Vector  # (states,): see `residual_time.progress_of`
    views: dict[int, Indices] = field(default_factory=dict)  # a cache for `coarse_views`

    def __len__(self) -> int:
        """The number of states."""
        return len(self.residuals)


class StationTraits(NamedTuple):
    """What `classify_states` needs to know of a station. See `StationPlan` for most fields."""

    servers: int
    phases: int  # of one server
    phase_sums: Indices  # (joint phases,)
    residual_codes: Indices  # (phases,), or empty for parallel servers
    has_long_stop: bool
    bursty: bool
    spare_classes: int
    server_step: int
    phase_step: int  # joint phases are told apart in steps of this many
    inputs_with_residual: int
    outputs_with_residual: int


class Classification(NamedTuple):
    """The virtual server in each state of a station chain, and the tables of a `VirtualServer`."""

    states: Indices  # (chain's states,)
    state_contexts: Indices  # (chain's states,)
    buffer_states: Indices  # (contexts,)
    contexts: Indices
    residuals: Indices
    input_classes: Indices
    output_classes: Indices
    progress: Vector


def classify_states(
    phases: Indices,
    buffer_states: Indices,
    buffer_size: int,
    others: BufferStates,
    station: StationTraits,
) -> Classification:
    """Sort the states of a station chain into those of the virtual server of one buffer.

    `phases` and `buffer_states`, (chain's states,), give the joint phase and the state of that
    buffer, which has `buffer_size` states. In `others` it has the direction `IGNORED`.
    """
    features = np.empty((5, len(phases)), np.int64)
    _write_features(phases, others, station, features)
    states, members = number_columns(features)
    occurs = np.zeros((len(members), buffer_size), bool)
    occurs[states, buffer_states] = True
    contexts = occurs.cumsum().reshape(occurs.shape) * occurs - 1
    classes, progress = np.empty((3, len(members)), np.int64), np.empty(len(members))
    _describe(phases, members, others, station, classes, progress)
    of_context = occurs.nonzero()[1]
    state_contexts = contexts[states, buffer_states]
    return Classification(
        states, state_contexts, of_context, contexts, classes[0], classes[1], classes[2], progress
    )


@sparse_kernel
def _write_features(
    phases: Indices, others: BufferStates, station: StationTraits, features: Indices
) -> None:
    """Write the `features`, (5, chain's states), in which the virtual server's states differ."""
    servers = station.servers
    for state in range(len(phases)):
        inputs = joint_state(others, INPUT, state, servers, station.inputs_with_residual)
        outputs = joint_state(others, OUTPUT, state, servers, station.outputs_with_residual)
        features[0, state] = phases[state] // station.phase_step
        found = _features(inputs, outputs, servers, station.spare_classes, station.server_step)
        features[1, state], features[2, state], features[3, state], features[4, state] = found


@sparse_kernel
def _describe(
    phases: Indices,
    members: Indices,
    others: BufferStates,
    station: StationTraits,
    classes: Indices,
    progress: Vector,
) -> None:
    """Write each state's residual-time, input and output class, and its `progress`.

    They are read from one of its `members` among the chain's states.
    """
    servers = station.servers
    for own in range(len(members)):
        state = members[own]
        supply, room, blocked, awaited = _NO_BUFFER, _NO_BUFFER, 0, 0
        for at in range(len(others.directions)):
            level, direction = others.level_classes[at, state], others.directions[at]
            if direction == INPUT:
                supply = min(supply, level)
            elif direction == OUTPUT:
                room, blocked = min(room, level), blocked + max(servers - level, 0)
            if direction and level == 0:
                awaited = max(awaited, others.residuals[at, state])
        working, phase = min(supply, servers) - blocked, station.phase_sums[phases[state]]
        spare = max(min(supply, room) % _NO_BUFFER - servers, 0)
        progress[own] = progress_of(servers, station.phases, station.bursty, working, spare, phase)
        classes[0, own] = residual_class(
            station.residual_codes, station.has_long_stop, station.phases, working, phase, awaited
        )
        classes[1, own] = servers if supply == _NO_BUFFER else supply
        classes[2, own] = servers if room == _NO_BUFFER else room


@bare_inlined
def _features(
    inputs: tuple[int, int], outputs: tuple[int, int], servers: int, spare_classes: int, step: int
) -> tuple[int, int, int, int]:
    """What a virtual server keeps of the `joint_state` of the other inputs and of the outputs.

    With buffers in one direction and a `step` of 1, that is the whole state. Otherwise it is the
    servers left free, up to `spare_classes` classes beyond those in each direction, and the
    residual-time class of the tighter direction while all servers are stalled.
    """
    both = inputs[0] >= 0 and outputs[0] >= 0
    if not both:
        level, code = inputs if inputs[0] >= 0 else outputs
        if step == 1 or level < 0:
            return 0, level + 1, 0, CLASS_ORDER[code]
        stalled, first, second = max(servers - level, 0), max(level - servers, 0), 0
    else:
        level = min(inputs[0], outputs[0])
        code = max(inputs[1] * (inputs[0] == level), outputs[1] * (outputs[0] == level))
        stalled = max(servers - inputs[0], 0) + max(servers - outputs[0], 0)
        first = min(max((level if spare_classes == 1 else inputs[0]) - servers, 0), spare_classes)
        second = 0 if spare_classes == 1 else min(max(outputs[0] - servers, 0), spare_classes)
    # The servers left free, in steps counted down from all of them. Having none is a class apart.
    free = (servers - stalled + -servers % step) // step + (stalled < servers)
    return free, first, second, CLASS_ORDER[code] * (stalled == servers)
