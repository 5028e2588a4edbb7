"""Lumping: the values of one automaton that stands for several, taken from a chain of them all.

The equations are in the package's opening text. `lump` finds once which transitions count towards
which move, and `write_lumped_values` evaluates the sums at each visit.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.automaton import (
    LISTED_CONTEXT,
    LISTED_EVENT,
    LISTED_TARGET,
    LISTED_TRIGGER,
    MOVE_EVENT,
    MOVE_TARGET,
    LocalTransitions,
    group_moves,
)
from netqueue.nodes.finite_buffer.composition import FIRST_KEY, FROM_STATE, TO_STATE, ComposedChain
from netqueue.nodes.numerics.arrays import Indices, Marks, Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, kernel

# The role of a move, in bits: it is made inside the lump, and it triggers the lump. Above these
# stands the event that it makes the lump emit, in multiples of `_EVENT_UNIT`.
_INSIDE, _TRIGGERS, _EVENT_UNIT = 1, 2, 4
_NO_STARTS, _NO_MOVES = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)


class MoveLabels(NamedTuple):
    """A number for each move of one `automaton` of the chain, (moves,), or one for them all."""

    automaton: int
    labels: Indices | Marks | int


@dataclass(frozen=True, eq=False)
class Lumping:
    """Which transitions of a chain count towards which moves of the lumped automaton `local`.

    `packed` holds, end to end: the number of contexts, `local.starts`, the context of each state
    of the chain, and pairs of a transition and the move that it counts towards.
    """

    local: LocalTransitions
    packed: Packed


def lump(
    chain: ComposedChain,
    inside: Iterable[int],
    lumped_states: Indices,
    contexts: Indices,
    local: LocalTransitions | None = None,
    *,
    emits: MoveLabels | None = None,
    triggered_by: MoveLabels | None = None,
) -> Lumping:
    """The lumping of the automata `inside` into one, with a spontaneous and a triggered group.

    `lumped_states` and `contexts`, both (states,), give the lump's state and its context in each
    state of `chain`. A transition that begins inside is a spontaneous move of the lump, and emits
    the event that `emits` gives to a move in it. One that begins outside is a triggered move if it
    has a move that `triggered_by` marks, which by default is any move inside.

    The lump gets the moves that occur, unless its `local` transitions are given. Those are matched
    by their target, and by their event too if `emits` is given.
    """
    roles = np.zeros(chain.value_starts[-1], np.int64)
    for automaton in inside:
        roles[chain.keys(automaton)] = _INSIDE if triggered_by else _INSIDE + _TRIGGERS
    for labelled, unit in (emits, _EVENT_UNIT), (triggered_by, _TRIGGERS):
        if labelled:
            roles[chain.keys(labelled.automaton)] += labelled.labels * unit
    starts, moves = (_NO_STARTS, _NO_MOVES) if local is None else (local.starts, local.moves)
    known = _KnownMoves(starts, moves, match_events=emits is not None)
    starts, moves, packed = _lump(chain.transitions, roles, lumped_states, contexts, known)
    return Lumping(LocalTransitions(2, starts, moves) if local is None else local, packed)


class _KnownMoves(NamedTuple):
    """The `starts` and `moves` of given local transitions, both empty if none are given."""

    starts: Indices
    moves: Indices
    match_events: bool


@kernel
def _lump(
    transitions: Packed,
    roles: Indices,
    lumped_states: Indices,
    contexts: Indices,
    known: _KnownMoves,
) -> tuple[Indices, Indices, Packed]:
    """The lump's `starts` and `moves`, and `Lumping.packed`, given the role of each key."""
    size, count = len(contexts), 0
    listed = np.empty((transitions.shape[1], 4), np.int64)
    origins = np.zeros(transitions.shape[1], np.int64)  # the transition behind each listed move
    for at in range(len(listed)):
        role = roles[transitions[FIRST_KEY, at]]
        spontaneous = role & _INSIDE
        for row in range(FIRST_KEY + 1, len(transitions)):
            role |= roles[transitions[row, at]]
        source, target = transitions[FROM_STATE, at], lumped_states[transitions[TO_STATE, at]]
        event = role // _EVENT_UNIT * spontaneous
        origins[count] = at
        listed[count, LISTED_CONTEXT] = contexts[source]
        listed[count, LISTED_TRIGGER] = 1 - spontaneous
        listed[count, LISTED_TARGET], listed[count, LISTED_EVENT] = target, event
        is_visible = (target != lumped_states[source]) | (event > 0)
        count += is_visible if spontaneous else (role & _TRIGGERS) > 0  # else it is overwritten
    starts, moves = known.starts, known.moves
    if len(starts):
        numbers = np.zeros(count, np.int64)
        count = _match_moves(known, listed, origins, numbers)
    else:
        context_count = 0
        for state in range(size):
            context_count = max(context_count, contexts[state] + 1)
        # The cast keeps numba from compiling a second version for the literal 2.
        starts, moves, numbers = group_moves(listed[:count], context_count, int(np.int64(2)))

    first_pair = 1 + len(starts) + size
    packed = np.zeros(first_pair + 2 * count, np.uint32)
    packed[0] = len(starts) // 2
    for at in range(len(starts)):
        packed[1 + at] = starts[at]
    for state in range(size):
        packed[1 + len(starts) + state] = contexts[state]
    for at in range(count):
        packed[first_pair + 2 * at], packed[first_pair + 2 * at + 1] = origins[at], numbers[at]
    return starts, moves, packed


@bare_inlined
def _match_moves(known: _KnownMoves, listed: Indices, origins: Indices, numbers: Indices) -> int:
    """Write the number of each `listed` move among the `known` ones, and return how many have one.

    The others start from states that are never reached. They are dropped, from `origins` too.
    """
    starts, moves, match_events = known
    count = 0
    for at in range(len(numbers)):
        group = 2 * listed[at, LISTED_CONTEXT] + listed[at, LISTED_TRIGGER]
        for move in range(starts[group], starts[group + 1]):
            if moves[move, MOVE_TARGET] == listed[at, LISTED_TARGET] and not (
                match_events and moves[move, MOVE_EVENT] != listed[at, LISTED_EVENT]
            ):
                origins[count], numbers[count] = origins[at], move
                count += 1
                break
    return count


@bare_inlined
def write_lumped_values(
    packed: Packed, probabilities: Vector, flows: Vector, scratch: Vector, lumped: Vector
) -> None:
    """Write the value of each move of a `Lumping.packed` to `lumped`, (moves,).

    `probabilities` is (states,), `flows` is (transitions,), and `scratch` has room for the contexts
    and the moves. A rate is the move's flow over the probability of its context. A probability is
    its flow over that of all triggered moves in the context. Where either is 0, the value stays.
    """
    context_count = np.int64(packed[0])
    starts, contexts = packed[1:], packed[2 * context_count + 2 :]
    pairs = contexts[len(probabilities) :]
    masses, move_flows = scratch[:context_count], scratch[context_count:]
    for at in range(context_count + np.int64(starts[2 * context_count])):
        scratch[at] = 0.0
    for state in range(len(probabilities)):
        masses[contexts[state]] += probabilities[state]
    for at in range(len(pairs) // 2):
        move_flows[pairs[2 * at + 1]] += flows[pairs[2 * at]]
    for context in range(context_count):
        if masses[context] > 0.0:
            scale, total = 1.0 / masses[context], 0.0
            triggered, end = np.uint64(starts[2 * context + 1]), np.uint64(starts[2 * context + 2])
            for move in range(np.uint64(starts[2 * context]), triggered):
                lumped[move] = move_flows[move] * scale
            for move in range(triggered, end):
                total += move_flows[move]
            if total > 0.0:
                for move in range(triggered, end):
                    lumped[move] = move_flows[move] / total
