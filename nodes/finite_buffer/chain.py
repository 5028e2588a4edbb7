"""A product of parts, laid out for fast repeated solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from netqueue.nodes.finite_buffer.lumping import Lumping
from netqueue.nodes.finite_buffer.product import FIRST_KEY, SOURCE, TARGET, Product
from netqueue.nodes.numerics.arrays import Indices, Packed, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

# Each level has a tally of its probability, and of the flows that change the level. Inside a
# stretch a job can come or go unseen. As the kind of a transition, 0 means that it is not tallied.
PROBABILITY, UP, DOWN, UNSEEN_UP, UNSEEN_DOWN, LOST = range(6)
TALLIES = 6

# The arrays in a packed chain. `KEYS` holds two keys for each transition, and `MORE_KEYS` pairs of
# a transition and a further key. `BINNED` lists the tallied transitions by level and kind, from
# `BIN_STARTS`. `CROSSINGS` pairs the key and the kind of each move in a stretch.
LEVEL_STARTS, INFLOWS, SOURCES, KEYS, MORE_KEYS, BIN_STARTS, BINNED, CROSSINGS = range(8)
FIRST_LUMPING = 8

_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Chain:
    """The structure of a chain, without its rates. Its states are sorted by level.

    Its values are one block of numbers, like the `first_guess`: a 1, the values of each part's
    rules from `value_starts[part]`, and the probabilities of the states from `value_starts[-1]`.
    `packed` holds all the arrays that the kernels read, behind a table of their starts.
    """

    size: int
    level_count: int
    value_starts: tuple[int, ...]
    packed: Packed
    first_guess: Vector
    scratch_size: int

    def array(self, index: int) -> Packed:
        return self.packed[self.packed[index] : self.packed[index + 1]]

    @property
    def address(self) -> int:
        return self.packed.ctypes.data

    @cached_property
    def bandwidth(self) -> int:
        """The greatest distance between the numbers of a transition's source and target."""
        targets = np.repeat(np.arange(self.size), np.diff(self.array(INFLOWS)))
        return int(np.abs(self.array(SOURCES)[: len(targets)] - targets).max(initial=1))

    def losses(self, values: Vector) -> Vector:
        """The flow of lost jobs that each part sends. Only it and the queue move in a loss."""
        kinds = (np.arange(self.level_count * TALLIES) % TALLIES).repeat(
            np.diff(self.array(BIN_STARTS))
        )
        lost = self.array(BINNED)[kinds == LOST]
        keys = self.array(KEYS).reshape(-1, 2)[lost]
        flows = values[self.value_starts[-1] :][self.array(SOURCES)[lost]] * values[keys].prod(1)
        senders = np.searchsorted(self.value_starts, keys[:, 0], "right") - 1
        return np.bincount(senders, flows, len(self.value_starts)).astype(float)


@inlined
def section(packed: Packed, index: int) -> Packed:
    """`Chain.array` for kernels."""
    return packed[packed[index] : packed[index + 1]]


def lay_out(
    product: Product,
    levels: Indices,
    lumpings: Sequence[Lumping],
    kinds: Indices = _NONE,
    certain: int = 0,
    crossings: Indices = _NONE,
) -> Chain:
    """Pack `product`, whose `levels` ascend and move by at most one in a transition.

    A transition that keeps its level has the kind that `kinds` gives to the move of part 0 in it.
    Every value of the first `certain` parts is 1.
    """
    transitions, size = product.transitions, product.size
    level_starts, *keyed = _index(transitions, levels, kinds, product.value_starts[certain])
    arrays = [level_starts, product.inflows, transitions[SOURCE], *keyed, crossings]
    arrays += [lumping.packed for lumping in lumpings]
    starts = list(accumulate(map(len, arrays), initial=len(arrays) + 1))
    packed = np.concatenate([starts, *arrays], dtype=np.uint32, casting="unsafe")
    spare = max([len(level_starts)] + [len(m.rules.starts) + len(m.rules) for m in lumpings])
    return Chain(
        size,
        len(level_starts) - 1,
        product.value_starts,
        packed,
        product.first_guess,
        transitions.shape[1] + size + spare,
    )


@kernel
def _index(
    transitions: Packed, levels: Indices, kinds: Indices, first_uncertain: int
) -> tuple[Packed, Packed, Packed, Packed, Packed]:
    """The arrays `LEVEL_STARTS`, `KEYS`, `MORE_KEYS`, `BIN_STARTS` and `BINNED`."""
    count, level_count = transitions.shape[1], levels[-1] + 1
    level_starts = np.zeros(level_count + 1, np.uint32)
    for state in range(len(levels)):
        level_starts[levels[state] + 1] += 1
    for level in range(level_count):
        level_starts[level + 1] += level_starts[level]

    keys, bins = np.zeros(2 * count, np.uint32), np.zeros(count, np.uint32)
    more = np.empty((2 * count, max(len(transitions) - FIRST_KEY - 2, 0)), np.uint32).ravel()
    bin_starts, more_count = np.zeros(level_count * TALLIES + 1, np.uint32), 0
    for at in range(count):
        level, used, kind = levels[transitions[SOURCE, at]], 0, 0
        for row in range(FIRST_KEY, len(transitions)):
            key = np.int64(transitions[row, at])
            if 0 < key <= len(kinds):
                kind = kinds[key - 1]
            if key >= first_uncertain:
                if used < 2:
                    keys[2 * at + used] = key
                else:
                    more[more_count], more[more_count + 1] = at, key
                    more_count += 2
                used += 1
        change = levels[transitions[TARGET, at]] - level
        kind = UP if change > 0 else DOWN if change < 0 else kind
        if kind:
            bins[at] = level * TALLIES + kind
            bin_starts[bins[at]] += 1
    for at in range(level_count * TALLIES):
        bin_starts[at + 1] += bin_starts[at]
    binned = np.zeros(np.int64(bin_starts[-1]), np.uint32)
    for at in range(count - 1, -1, -1):
        if bins[at]:
            bin_starts[bins[at]] -= 1
            binned[bin_starts[bins[at]]] = at
    return level_starts, keys, more[:more_count], bin_starts, binned
