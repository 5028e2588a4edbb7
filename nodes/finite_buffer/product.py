"""The chain that several parts make together, when the signals of one prompt the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from netqueue.nodes.finite_buffer.rules import Rules
from netqueue.nodes.numerics.arrays import Indices, Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, kernel

Wire = tuple[int, int, int, int]  # sending part, its signal, receiving part, its prompt
SOURCE, TARGET, FIRST_KEY = range(3)  # the rows of `Product.transitions`


@dataclass(frozen=True, eq=False)
class Product:
    """Transitions between numbered states, one in each column of `transitions`.

    The moves of all parts are numbered in turn by *keys*, from `value_starts[part]`. A transition
    lists the key of the spontaneous move, those of the answers, and then zeros. Its rate is the
    product of their values. Transitions are sorted by target, with those that stay put at the end,
    and `inflows` has the first into each state. `first_guess` is a 1, values that favour no move,
    and probabilities that favour no state.
    """

    parts: Sequence[Rules]
    value_starts: tuple[int, ...]
    transitions: Packed
    inflows: Packed
    first_guess: Vector

    @property
    def size(self) -> int:
        return len(self.inflows) - 1

    def keys(self, part: int) -> slice:
        return slice(self.value_starts[part], self.value_starts[part + 1])


def grid(sizes: Sequence[int]) -> Indices:
    """Every combination of the parts' states, one in each column, the first part slowest."""
    return np.array(np.unravel_index(np.arange(math.prod(sizes)), sizes))


def compose(
    parts: Sequence[Rules],
    sizes: Sequence[int],
    states: Indices,
    rows: Sequence[Indices] | Indices,
    wires: Sequence[Wire],
) -> Product:
    """Find the transitions among `states`, whose columns hold the state of each part.

    `rows[part][state]` is the row of rules in force. A part moves at most once in a transition.
    A transition is left out if it ends outside `states`, or if a prompted part has no answer.
    """
    shapes = [(s, p.prompts, len(p.starts)) for p, s in zip(parts, sizes, strict=True)]
    found = _compose(
        np.ascontiguousarray(states),
        np.ascontiguousarray(rows),
        np.array(shapes),
        np.concatenate([part.starts for part in parts]),
        np.concatenate([part.moves for part in parts]),
        np.array(sorted(wires), np.int64).reshape(-1, 4),
    )
    return Product(parts, tuple(accumulate(map(len, parts), initial=1)), *found)


@kernel
def _compose(
    states: Indices, rows: Indices, shapes: Indices, starts: Indices, moves: Indices, wires: Indices
) -> tuple[Packed, Packed, Vector]:
    """`starts` and `moves` are those of all parts, end to end. `starts` is renumbered in place."""
    parts, size = states.shape
    strides, cells = np.zeros(parts, np.int64), 1
    for part in range(parts - 1, -1, -1):
        strides[part], cells = cells, cells * shapes[part, 0]
    codes, numbers = np.zeros(size, np.int64), np.zeros(cells, np.uint32)
    for state in range(size):
        for part in range(parts):
            codes[state] += strides[part] * states[part, state]
        numbers[codes[state]] = state + 1

    guess = np.ones(1 + len(moves) + size)
    for state in range(size):
        guess[1 + len(moves) + state] = 1 / size
    groups, wired = np.zeros((parts, size), np.int64), np.zeros((len(moves), 2), np.int64)
    first_group = first_move = 0
    for part in range(parts):
        for state in range(size):
            groups[part, state] = first_group + rows[part, state] * shapes[part, 1]
        for group in range(first_group, first_group + shapes[part, 2]):
            starts[group] += first_move
            if group > first_group:
                for move in range(starts[group - 1], starts[group]):
                    guess[1 + move] = 1 / (starts[group] - starts[group - 1])
        first_group += shapes[part, 2]
        for wire in range(len(wires)):
            if wires[wire, 0] == part:
                for move in range(first_move, starts[first_group - 1]):
                    if moves[move, 1] == wires[wire, 1]:
                        wired[move, 0] = wired[move, 0] if wired[move, 1] else wire
                        wired[move, 1] = wire + 1
        first_move = starts[first_group - 1]

    stack, room = np.zeros((6, parts), np.int64), 10 * size + 64
    while True:
        listed = np.empty((room, FIRST_KEY + parts), np.uint32)
        count, width = _cascade(
            states, groups, starts, moves, wired, wires, strides, codes, numbers, stack, listed
        )
        if count <= room:
            break
        room = count
    transitions = np.empty((FIRST_KEY + width, count), np.uint32)
    inflows = np.zeros(size + 2, np.uint32)
    _sort_by_target(listed, transitions, inflows)
    return transitions, inflows[: size + 1], guess


@bare_inlined
def _cascade(
    states: Indices,
    groups: Indices,
    starts: Indices,
    moves: Indices,
    wired: Indices,
    wires: Indices,
    strides: Indices,
    codes: Indices,
    numbers: Packed,
    stack: Indices,
    listed: Packed,
) -> tuple[int, int]:
    """Follow each spontaneous move through all the answers to it, depth first.

    `due` queues the parts that have to move, and `prompts` their prompts. At each depth one of them
    tries its moves up to `lasts`, with `known` parts in the queue and `reached` the code so far.
    Returns the number of transitions, which may not all fit, and the most moves in one.
    """
    due, prompts, known, reached = stack[0], stack[1], stack[2], stack[3]
    keys, lasts = stack[4], stack[5]
    parts, size = states.shape
    count, width = 0, 1
    for state in range(size):
        for mover in range(parts):
            depth, group = 0, groups[mover, state]
            due[0], known[0], reached[0] = mover, 1, codes[state]
            keys[0], lasts[0] = starts[group], starts[group + 1]
            while depth >= 0:
                move, part, queued = keys[depth], due[depth], known[depth]
                if move == lasts[depth]:
                    depth -= 1
                    continue
                keys[depth] = move + 1
                code = reached[depth] + strides[part] * (moves[move, 0] - states[part, state])
                for wire in range(wired[move, 0], wired[move, 1]):
                    untouched = True
                    for at in range(queued):
                        untouched &= due[at] != wires[wire, 2]
                    if untouched:
                        due[queued], prompts[queued] = wires[wire, 2], wires[wire, 3]
                        queued += 1
                if queued > depth + 1:
                    depth += 1
                    group = groups[due[depth], state] + prompts[depth]
                    known[depth], reached[depth] = queued, code
                    keys[depth], lasts[depth] = starts[group], starts[group + 1]
                elif numbers[code]:
                    if count < len(listed):
                        listed[count, SOURCE], listed[count, TARGET] = state, numbers[code] - 1
                        for at in range(parts):
                            listed[count, FIRST_KEY + at] = keys[at] * (at < queued)
                    count, width = count + 1, max(width, queued)
    return count, width


@bare_inlined
def _sort_by_target(listed: Packed, transitions: Packed, inflows: Packed) -> None:
    size, count = len(inflows) - 2, transitions.shape[1]
    for at in range(count):
        inflows[size if listed[at, SOURCE] == listed[at, TARGET] else listed[at, TARGET]] += 1
    for state in range(size):
        inflows[state + 1] += inflows[state]
    for at in range(count - 1, -1, -1):
        state = size if listed[at, SOURCE] == listed[at, TARGET] else listed[at, TARGET]
        place = inflows[state] - 1
        inflows[state] = place
        for row in range(len(transitions)):
            transitions[row, place] = listed[at, row]
