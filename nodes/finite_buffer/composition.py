"""The Markov chain that several automata make together, through their synchronising events."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.automaton import MOVE_EVENT, MOVE_TARGET, LocalTransitions
from netqueue.nodes.numerics.arrays import Indices, Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, sparse_kernel

FROM_STATE, TO_STATE, FIRST_KEY = range(3)  # the rows of `ComposedChain.transitions`

_SENDER, _EVENT, _RECEIVER, _TRIGGER = range(4)  # the fields of `Synchronisation`, as columns
_STATE_COUNT, _TRIGGER_COUNT, _START_COUNT = range(3)  # the columns of `_Automata.counts`
_at = np.uint64  # an unsigned index spares numba its test for a negative one


class Synchronisation(NamedTuple):
    """When the automaton `sender` emits `event`, `receiver` must make a move under `trigger`."""

    sender: int
    event: int
    receiver: int
    trigger: int


@dataclass(eq=False)
class ComposedChain:
    """The transitions between the numbered states of a network of `automata`, without rates.

    The chain's values lie in one vector: a 1, the values of each automaton's moves from
    `value_starts[automaton]`, and the probabilities of the states from `value_starts[-1]`. A move's
    place in that vector is its key, so the key 0 stands for a factor of 1.

    `transitions` has a column for each transition: its `FROM_STATE` and `TO_STATE`, and from the
    row `FIRST_KEY` the key of the spontaneous move, those of the triggered moves, and then zeros.
    Its rate is the product of their values. The transitions into state j are the columns
    `inflow_starts[j]` up to `inflow_starts[j + 1]`, and those that keep their state come last.
    `first_guess` is a vector of values that favours no move and no state.
    """

    automata: Sequence[LocalTransitions]
    value_starts: tuple[int, ...]
    transitions: Packed
    inflow_starts: Packed
    first_guess: Vector

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.inflow_starts) - 1

    def keys(self, automaton: int) -> slice:
        """The keys of one automaton's moves."""
        return slice(self.value_starts[automaton], self.value_starts[automaton + 1])


def state_grid(sizes: Sequence[int]) -> Indices:
    """Every combination of the automata's states, (automata, combinations), the first slowest."""
    return np.indices(sizes).reshape(len(sizes), -1)


def compose(
    automata: Sequence[LocalTransitions],
    sizes: Sequence[int],
    states: Indices,
    contexts: Sequence[Indices] | Indices,
    synchronisations: Sequence[Synchronisation],
) -> ComposedChain:
    """The chain of `automata`, which have `sizes` states each, on the given joint `states`.

    `states` and `contexts` have the shape (automata, joint states), and give each automaton's own
    state and its context. An automaton moves at most once in a transition. A transition is left
    out if it ends outside `states`, or if a triggered automaton has no move to make.
    """
    counts = [(size, a.triggers, len(a.starts)) for a, size in zip(automata, sizes, strict=True)]
    joined = _Automata(
        counts=np.array(counts),
        starts=np.concatenate([automaton.starts for automaton in automata]),
        moves=np.concatenate([automaton.moves for automaton in automata]),
        synchronisations=np.array(sorted(map(tuple, synchronisations)), np.int64).reshape(-1, 4),
    )
    found = _compose(np.ascontiguousarray(states), np.ascontiguousarray(contexts), joined)
    return ComposedChain(
        automata, tuple(accumulate([len(a.moves) for a in automata], initial=1)), *found
    )


class _Automata(NamedTuple):
    """The `starts` and `moves` of all automata, end to end, and their sorted synchronisations."""

    counts: Indices  # (automata, 3)
    starts: Indices
    moves: Indices  # (moves, 2)
    synchronisations: Indices  # (synchronisations, 4)


class _SearchIndex(NamedTuple):
    """Look-up tables for the search. A joint state's code is its place in the full grid."""

    strides: Indices  # (automata,): what a step of each automaton's state adds to the code
    codes: Indices  # (states,)
    numbers: Packed  # (codes,): the state plus 1, or 0 if there is none
    groups: Indices  # (automata, states): the group of spontaneous moves in force
    first_fired: Indices  # (moves,): the first synchronisation that the move's event fires
    last_fired: Indices  # (moves,): one past the last


class _SearchStack(NamedTuple):
    """The depth-first search for one transition. Each array has an entry for each depth."""

    movers: Indices  # the automata that have to move, in the order in which they were triggered
    triggers: Indices  # the trigger of each
    mover_counts: Indices  # how many `movers` were known on reaching this depth
    codes: Indices  # the code reached by the moves above this depth, with its mover in state 0
    next_moves: Indices  # the move to try next, which is also the key of the one being tried
    end_moves: Indices  # one past the last move to try


@sparse_kernel
def _compose(
    states: Indices, contexts: Indices, automata: _Automata
) -> tuple[Packed, Packed, Vector]:
    """The `transitions`, `inflow_starts` and `first_guess` of a `ComposedChain`.

    `automata.starts` is shifted in place, to number the moves of all automata in turn.
    """
    counts, starts, moves, synchronisations = automata
    width, size = states.shape
    strides, cells = np.zeros(width, np.int64), 1
    for automaton in range(width - 1, -1, -1):
        strides[automaton], cells = cells, cells * counts[automaton, _STATE_COUNT]
    codes, numbers = np.zeros(size, np.int64), np.zeros(cells, np.uint32)
    for state in range(size):
        for automaton in range(width):
            codes[state] += strides[automaton] * states[automaton, state]
        numbers[codes[state]] = state + 1

    guess = np.zeros(1 + len(moves) + size)
    guess[0] = 1.0
    for state in range(size):
        guess[1 + len(moves) + state] = 1 / size
    groups = np.zeros((width, size), np.int64)
    first_fired, last_fired = np.zeros(len(moves), np.int64), np.zeros(len(moves), np.int64)
    first_group = first_move = 0
    for automaton in range(width):
        triggers = counts[automaton, _TRIGGER_COUNT]
        for state in range(size):
            groups[automaton, state] = first_group + contexts[automaton, state] * triggers
        for group in range(first_group, first_group + counts[automaton, _START_COUNT]):
            starts[group] += first_move
            if group > first_group:
                for move in range(starts[group - 1], starts[group]):
                    guess[1 + move] = 1 / (starts[group] - starts[group - 1])
        first_group += counts[automaton, _START_COUNT]
        for fired in range(len(synchronisations)):
            if synchronisations[fired, _SENDER] == automaton:
                for move in range(first_move, starts[first_group - 1]):
                    if moves[move, MOVE_EVENT] == synchronisations[fired, _EVENT]:
                        first_fired[move] = first_fired[move] if last_fired[move] else fired
                        last_fired[move] = fired + 1
        first_move = starts[first_group - 1]

    index = _SearchIndex(strides, codes, numbers, groups, first_fired, last_fired)
    rows = np.zeros((6, width), np.int64)
    stack = _SearchStack(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])
    room = 12 * size + 64  # a guess: if it is too small, the search runs again
    while True:
        listed = np.empty((room, FIRST_KEY + width), np.uint32)
        count, most_moves = _list_transitions(states, automata, index, stack, listed)
        if count <= room:
            break
        room = count
    transitions = np.empty((FIRST_KEY + most_moves, count), np.uint32)
    inflow_starts = np.zeros(size + 2, np.uint32)
    _sort_by_target(listed, transitions, inflow_starts)
    return transitions, inflow_starts[: size + 1], guess


@bare_inlined
def _list_transitions(
    states: Indices, automata: _Automata, index: _SearchIndex, stack: _SearchStack, listed: Packed
) -> tuple[int, int]:
    """List each spontaneous move with each combination of the moves that it triggers.

    Writes a row of `listed`, (room, 2 + automata), for each transition that fits. Returns the
    number of transitions, whether they fit or not, and the most moves in one.
    """
    _, starts, moves, synchronisations = automata
    movers, triggers, mover_counts, codes, next_moves, end_moves = stack
    strides, state_codes, numbers, groups, first_fired, last_fired = index
    width, size = states.shape
    count, most_moves = 0, 1
    for state in range(size):
        for first_mover in range(width):
            depth, mover, moving, group = 0, first_mover, 1, groups[first_mover, state]
            move, end = starts[_at(group)], starts[_at(group + 1)]
            base = state_codes[state] - strides[first_mover] * states[first_mover, state]
            movers[0] = first_mover
            while True:
                if move == end:
                    if depth == 0:
                        break
                    depth -= 1
                    move, end = next_moves[_at(depth)], end_moves[_at(depth)]
                    mover, moving = movers[_at(depth)], mover_counts[_at(depth)]
                    base = codes[_at(depth)]
                    continue
                code = base + strides[_at(mover)] * moves[_at(move), MOVE_TARGET]
                known = moving
                for fired in range(first_fired[_at(move)], last_fired[_at(move)]):
                    receiver, is_new = synchronisations[_at(fired), _RECEIVER], True
                    for at in range(known):
                        is_new &= movers[at] != receiver
                    if is_new:
                        movers[_at(known)] = receiver
                        triggers[_at(known)] = synchronisations[_at(fired), _TRIGGER]
                        known += 1
                next_moves[_at(depth)] = move = move + 1
                if known > depth + 1:
                    end_moves[_at(depth)], codes[_at(depth)] = end, base
                    mover_counts[_at(depth)] = moving
                    depth += 1
                    mover, moving = movers[_at(depth)], known
                    group = groups[_at(mover), state] + triggers[_at(depth)]
                    move, end = starts[_at(group)], starts[_at(group + 1)]
                    base = code - strides[_at(mover)] * states[_at(mover), state]
                elif numbers[_at(code)]:
                    if count < len(listed):
                        listed[_at(count), FROM_STATE] = state
                        listed[_at(count), TO_STATE] = numbers[_at(code)] - 1
                        for at in range(width):
                            listed[_at(count), FIRST_KEY + at] = next_moves[at] * (at < known)
                    count, most_moves = count + 1, max(most_moves, known)
    return count, most_moves


@bare_inlined
def _sort_by_target(listed: Packed, transitions: Packed, inflow_starts: Packed) -> None:
    """Copy the rows of `listed` to the columns of `transitions`, by a counting sort on the target.

    `inflow_starts`, (states + 2,), comes as zeros. Self-loops count as a target after all others.
    """
    size, count = len(inflow_starts) - 2, transitions.shape[1]
    for row in range(count):
        target = listed[row, TO_STATE]
        inflow_starts[_at(size if listed[row, FROM_STATE] == target else target)] += 1
    for before in range(size):
        inflow_starts[before + 1] += inflow_starts[before]
    for step in range(count):
        last = _at(count - 1 - step)
        target = listed[last, TO_STATE]
        group = _at(size if listed[last, FROM_STATE] == target else target)
        column = _at(inflow_starts[group] - 1)
        inflow_starts[group] = column
        for row in range(len(transitions)):
            transitions[row, column] = listed[last, row]
