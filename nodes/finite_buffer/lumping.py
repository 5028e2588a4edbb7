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
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel
from netqueue.nodes.numerics.views import part_of

# The role of a move, in bits: it is made inside the lump, and it triggers the lump. Above these
# stands the event that it makes the lump emit, in multiples of `_EVENT_UNIT`.
_INSIDE, _TRIGGERS, _EVENT_SHIFT = 1, 2, 2
_EVENT_UNIT = 1 << _EVENT_SHIFT
_NO_STARTS, _NO_MOVES = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)


class MoveLabels(NamedTuple):
    """A number for each move of one `automaton` of the chain, (moves,), or one for them all."""

    automaton: int
    labels: Indices | Marks | int


@dataclass(eq=False)
class Lumping:
    """Which transitions of a chain count towards which moves of the lumped automaton `local`.

    The `sections` are: the number of contexts, `local.starts`, the context of each state of the
    chain, and pairs of a transition and the move that it counts towards.
    """

    local: LocalTransitions
    sections: tuple[list[int], Indices, Indices, Packed]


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
    keys = chain.value_starts
    roles = np.zeros(keys[-1], np.int64)
    for at in inside:
        roles[keys[at] : keys[at + 1]] = _INSIDE if triggered_by else _INSIDE + _TRIGGERS
    if emits:
        roles[keys[emits.automaton] : keys[emits.automaton + 1]] += emits.labels * _EVENT_UNIT
    if triggered_by:
        at, labels = triggered_by
        roles[keys[at] : keys[at + 1]] += labels * _TRIGGERS
    # The kernel writes into arrays from here, since it is slow to hand one back.
    count = chain.transitions.shape[1]
    pairs, listed = np.empty(2 * count, np.uint32), np.empty((count * (local is None), 4), np.int64)
    starts, moves = (_NO_STARTS, _NO_MOVES) if local is None else (local.starts, local.moves)
    known = starts, moves, emits is not None
    count = _list_terms(chain.transitions, roles, lumped_states, contexts, *known, pairs, listed)
    if local is None:
        starts, moves, numbers = group_moves(listed[:count], int(contexts.max()) + 1, 2)
        pairs[1 : 2 * count : 2], local = numbers, LocalTransitions(2, starts, moves)
    return Lumping(local, ([len(starts) // 2], starts, contexts, pairs[: 2 * count]))


@bare_kernel
def _list_terms(
    transitions: Packed,
    roles: Indices,
    lumped_states: Indices,
    contexts: Indices,
    starts: Indices,
    moves: Indices,
    match_events: bool,
    pairs: Packed,
    listed: Indices,
) -> int:
    """Write the transitions that count towards a move to `pairs`, and return their number.

    Each is followed by its number among the given `starts` and `moves`. If those are empty, its
    move is written to `listed` instead.
    """
    total, count, is_known = transitions.shape[1], 0, len(starts) > 0
    for at in range(total):
        role = roles[transitions[FIRST_KEY, at]]
        spontaneous = role & _INSIDE
        for row in range(FIRST_KEY + 1, len(transitions)):
            role |= roles[transitions[row, at]]
        if not (spontaneous | role & _TRIGGERS):
            continue
        source, target = transitions[FROM_STATE, at], lumped_states[transitions[TO_STATE, at]]
        event = (role >> _EVENT_SHIFT) * spontaneous
        if spontaneous and not event and target == lumped_states[source]:
            continue
        pairs[2 * count] = at
        if not is_known:
            listed[count, LISTED_CONTEXT] = contexts[source]
            listed[count, LISTED_TRIGGER] = 1 - spontaneous
            listed[count, LISTED_TARGET], listed[count, LISTED_EVENT] = target, event
            count += 1
            continue
        # A transition that matches no move starts from a state that is never reached.
        group = np.uint64(2 * contexts[source] + 1 - spontaneous)
        for move in range(np.uint64(starts[group]), np.uint64(starts[group + np.uint64(1)])):
            is_alike = moves[move, MOVE_EVENT] == event or not match_events
            if moves[move, MOVE_TARGET] == target and is_alike:
                pairs[2 * count + 1] = move
                count += 1
                break
    return count


@bare_inlined
def write_lumped_values(
    packed: Packed,
    probabilities: Vector,
    from_states: Packed,
    rates: Vector,
    scratch: Vector,
    lumped: Vector,
) -> None:
    """Write the value of each move to `lumped`, from a lumping's sections, `packed` end to end.

    `from_states` and `rates` are (transitions,), and `scratch` has room for the contexts and the
    moves. A rate is the move's flow over the probability of its context. A probability is its flow
    over that of all triggered moves in the context. Where either is 0, the value stays.
    """
    context_count, size = np.int64(packed[0]), len(probabilities)
    first = 2 * context_count + 2
    starts, contexts = part_of(packed, 1, first - 1), part_of(packed, first, size)
    pairs = part_of(packed, first + size, len(packed) - first - size)
    masses = part_of(scratch, 0, context_count)
    move_flows = part_of(scratch, context_count, starts[2 * context_count])
    for at in range(context_count + np.int64(starts[2 * context_count])):
        scratch[at] = 0.0
    for state in range(len(probabilities)):
        masses[contexts[state]] += probabilities[state]
    for at in range(len(pairs) // 2):
        transition = pairs[2 * at]
        move_flows[pairs[2 * at + 1]] += probabilities[from_states[transition]] * rates[transition]
    for context in range(context_count):
        if masses[context] > 0.0:
            scale, total = 1.0 / masses[context], 0.0
            triggered, end = starts[2 * context + 1], starts[2 * context + 2]
            for move in range(starts[2 * context], triggered):
                lumped[move] = move_flows[move] * scale
            for move in range(triggered, end):
                total += move_flows[move]
            if total > 0.0:
                for move in range(triggered, end):
                    lumped[move] = move_flows[move] / total
