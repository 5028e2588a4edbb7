"""How a chain looks to a neighbour that sees only a summary of some of its parts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.finite_buffer.product import FIRST_KEY, SOURCE, TARGET, Product
from netqueue.nodes.finite_buffer.rules import Rules, collect
from netqueue.nodes.numerics.arrays import Indices, Marks, Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, kernel

_INSIDE, _PROMPTS, _SENDS = 1, 2, 4  # what a key means to the lump; the signal counts in `_SENDS`

Cue = tuple[int, Indices | Marks | int]  # a part, and a number for each of its moves or for all


@dataclass(frozen=True, eq=False)
class Lumping:
    """Which transitions of a chain count towards which moves of a neighbour's `rules`.

    `packed` holds the number of rows, the rules' starts, the row of each state, and then pairs of
    a transition and a move.
    """

    rules: Rules
    packed: Packed


def lump(
    product: Product,
    inside: Iterable[int],
    summary: Indices,
    rows: Indices,
    rules: Rules | None = None,
    *,
    sends: Cue | None = None,
    prompts: Cue | None = None,
) -> Lumping:
    """Lump the parts `inside` into one part, whose state is `summary[state]`.

    `rows[state]` is the state that the chain shares with the neighbour. A spontaneous move sends
    the signal that `sends` gives. The lump answers prompt 1 where `prompts` gives 1, by default
    wherever an outside part sets it moving. Without `rules` it gets the moves that occur. With
    `rules` and no `sends`, a move is known by its target alone.
    """
    meanings = np.zeros(product.value_starts[-1], np.int64)
    for part in inside:
        meanings[product.keys(part)] = _INSIDE if prompts else _INSIDE + _PROMPTS
    for cue, unit in (sends, _SENDS), (prompts, _PROMPTS):
        if cue:
            meanings[product.keys(cue[0])] += cue[1] * unit
    starts, moves = (_NO_STARTS, _NO_MOVES) if rules is None else (rules.starts, rules.moves)
    starts, moves, packed = _lump(
        product.transitions, meanings, summary, rows, starts, moves, sends is not None
    )
    return Lumping(Rules(2, starts, moves) if rules is None else rules, packed)


_NO_STARTS, _NO_MOVES = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)


@kernel
def _lump(
    transitions: Packed,
    meanings: Indices,
    summary: Indices,
    rows: Indices,
    starts: Indices,
    moves: Indices,
    by_signal: bool,
) -> tuple[Indices, Indices, Packed]:
    size, count = len(rows), 0
    listed = np.empty((transitions.shape[1], 4), np.int64)
    origins = np.zeros(transitions.shape[1], np.int64)
    for at in range(len(listed)):
        meaning = meanings[transitions[FIRST_KEY, at]]
        spontaneous = meaning & _INSIDE
        for row in range(FIRST_KEY + 1, len(transitions)):
            meaning |= meanings[transitions[row, at]]
        source, target = transitions[SOURCE, at], summary[transitions[TARGET, at]]
        signal = (meaning >> 2) * spontaneous
        origins[count], listed[count, 0], listed[count, 1] = at, rows[source], 1 - spontaneous
        listed[count, 2], listed[count, 3] = target, signal
        shows = (target != summary[source]) | (signal > 0)
        count += shows if spontaneous else (meaning & _PROMPTS) > 0
    if len(starts):
        places = np.zeros(count, np.int64)
        count = _find_moves(starts, moves, by_signal, listed, origins, places)
    else:
        row_count = 0
        for state in range(size):
            row_count = max(row_count, rows[state] + 1)
        starts, moves, places = collect(listed[:count], row_count, int(np.int64(2)))

    first_pair = 1 + len(starts) + size
    packed = np.zeros(first_pair + 2 * count, np.uint32)
    packed[0] = len(starts) // 2
    for at in range(len(starts)):
        packed[1 + at] = starts[at]
    for state in range(size):
        packed[1 + len(starts) + state] = rows[state]
    for at in range(count):
        packed[first_pair + 2 * at], packed[first_pair + 2 * at + 1] = origins[at], places[at]
    return starts, moves, packed


@bare_inlined
def _find_moves(
    starts: Indices,
    moves: Indices,
    by_signal: bool,
    listed: Indices,
    origins: Indices,
    places: Indices,
) -> int:
    """A move that the rules lack is dropped: it starts from a state that is never reached."""
    count = 0
    for at in range(len(places)):
        group = 2 * listed[at, 0] + listed[at, 1]
        for move in range(starts[group], starts[group + 1]):
            if moves[move, 0] == listed[at, 2] and not (
                by_signal and moves[move, 1] != listed[at, 3]
            ):
                origins[count], places[count] = origins[at], move
                count += 1
                break
    return count


@bare_inlined
def publish(
    packed: Packed, probabilities: Vector, flows: Vector, spare: Vector, lumped: Vector
) -> None:
    """Write the values of a lumping's moves, given the flow of each transition.

    A move's value is its flow over the probability of its row for a rate, or over the flow of all
    answers to the prompt for a chance.
    """
    row_count = np.int64(packed[0])
    starts, rows = packed[1:], packed[2 * row_count + 2 :]
    pairs = rows[len(probabilities) :]
    masses, sums = spare[:row_count], spare[row_count:]
    for at in range(row_count + np.int64(starts[2 * row_count])):
        spare[at] = 0.0
    for state in range(len(probabilities)):
        masses[rows[state]] += probabilities[state]
    for at in range(len(pairs) // 2):
        sums[pairs[2 * at + 1]] += flows[pairs[2 * at]]
    for row in range(row_count):
        if masses[row] > 0.0:
            scale, total = 1.0 / masses[row], 0.0
            for move in range(np.uint64(starts[2 * row]), np.uint64(starts[2 * row + 1])):
                lumped[move] = sums[move] * scale
            for move in range(np.uint64(starts[2 * row + 1]), np.uint64(starts[2 * row + 2])):
                total += sums[move]
            if total > 0.0:
                for move in range(np.uint64(starts[2 * row + 1]), np.uint64(starts[2 * row + 2])):
                    lumped[move] = sums[move] / total
