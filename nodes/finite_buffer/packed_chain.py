"""A composed chain, sorted by level and packed into one array for fast repeated solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.composition import FIRST_KEY, FROM_STATE, TO_STATE, ComposedChain
from netqueue.nodes.finite_buffer.lumping import Lumping
from netqueue.nodes.numerics.arrays import Indices, Packed, Vector
from netqueue.nodes.numerics.compiled import bare_kernel
from netqueue.nodes.numerics.views import part_of

# A solved chain has `SUMS_PER_LEVEL` level sums for each level: its probability, and the flow of
# each kind of transition out of it. A hidden arrival or departure keeps the level, as one does
# within geometric levels. As the kind of a transition, 0 means that its flow is not summed.
LEVEL_MASS, LEVEL_UP, LEVEL_DOWN, HIDDEN_ARRIVAL, HIDDEN_DEPARTURE, LOST_ARRIVAL = range(6)
SUMS_PER_LEVEL = 6

# The sections of `PackedChain.packed`.
LEVEL_STARTS = 0  # (levels + 1,): the first state of each level
INFLOW_STARTS = 1  # (states + 1,): the first transition into each state
FROM_STATES = 2  # (transitions,)
KEY_PAIRS = 3  # (2 * transitions,): two of the keys whose values multiply to each rate
FURTHER_KEYS = 4  # pairs of a transition and one more of its keys
SUM_STARTS = 5  # (levels * SUMS_PER_LEVEL + 1,): where each level sum's terms begin in the next
SUMMED_TRANSITIONS = 6  # the transitions that have a kind, sorted by level and kind
GEOMETRIC_MOVES = 7  # pairs of the key and the kind of each move of the queue's geometric level
FIRST_LUMPING = 8  # from here on, one for each lumping: its `sections`, end to end

_EMPTY = np.zeros(0, np.int64)


class AutomatonAddress(NamedTuple):
    """One automaton of one of the chains of a station or of a buffer."""

    chain: int
    automaton: int


@dataclass(eq=False)
class PackedChain:
    """The structure of a chain with `size` states, without its rates.

    `value_starts` and `first_guess` are those of the `ComposedChain`. `packed` holds the sections
    listed above, behind a table of their starts. A visit needs `scratch_size` spare numbers.
    """

    size: int
    level_count: int
    value_starts: tuple[int, ...]
    packed: Packed
    first_guess: Vector
    scratch_size: int

    def section(self, index: int) -> Packed:
        """One section of `packed`."""
        return self.packed[self.packed[index] : self.packed[index + 1]]

    @property
    def address(self) -> int:
        """Where `packed` lies in memory, which holds for as long as this object is kept."""
        return int(self.packed.__array_interface__["data"][0])

    @cached_property
    def bandwidth(self) -> int:
        """The greatest distance between the numbers of a transition's two states."""
        targets = np.repeat(np.arange(self.size), np.diff(self.section(INFLOW_STARTS)))
        return int(np.abs(self.section(FROM_STATES)[: len(targets)] - targets).max(initial=1))

    def loss_rates(self, values: Vector) -> Vector:
        """The flow of lost jobs that each automaton sends, given the chain's vector of `values`.

        Only the sender and the queue move in a loss, so the pair of keys holds the whole rate.
        """
        kinds = np.arange(self.level_count * SUMS_PER_LEVEL) % SUMS_PER_LEVEL
        is_loss = kinds.repeat(np.diff(self.section(SUM_STARTS))) == LOST_ARRIVAL
        lost = self.section(SUMMED_TRANSITIONS)[is_loss]
        keys = self.section(KEY_PAIRS).reshape(-1, 2)[lost]
        probabilities = values[self.value_starts[-1] :]
        flows = probabilities[self.section(FROM_STATES)[lost]] * values[keys].prod(1)
        senders = np.searchsorted(self.value_starts, keys[:, 0], "right") - 1
        return np.bincount(senders, flows, len(self.value_starts)).astype(float)


def pack_chain(
    chain: ComposedChain,
    levels: Indices,
    lumpings: Sequence[Lumping],
    kinds: Indices = _EMPTY,
    certain_automata: int = 0,
    geometric_moves: Indices = _EMPTY,
) -> PackedChain:
    """The packed form of `chain` and of the `lumpings` that its neighbours read.

    `levels`, (states,), must ascend, and change by at most 1 in a transition. A transition that
    keeps its level has the kind that `kinds` gives to the move of automaton 0 in it. All values of
    the first `certain_automata` are 1, so their keys are left out.
    """
    transitions, first_uncertain = chain.transitions, chain.value_starts[certain_automata]
    count, level_count = transitions.shape[1], int(levels[-1]) + 1
    level_starts = levels.searchsorted(np.arange(level_count + 1))
    key_pairs, summed = np.zeros(2 * count, np.uint32), np.zeros(2 * count, np.uint32)
    further = np.empty(2 * count * max(len(transitions) - FIRST_KEY - 2, 0), np.uint32)
    sum_starts = np.zeros(level_count * SUMS_PER_LEVEL + 1, np.uint32)
    used = _index_transitions(
        transitions, levels, kinds, first_uncertain, key_pairs, further, sum_starts, summed
    )
    sections: list[Indices | Packed | list[int]]
    sections = [level_starts, chain.inflow_starts, transitions[FROM_STATE], key_pairs]
    sections += [further[:used], sum_starts, summed[: sum_starts[-1]]]
    sections.append(geometric_moves)
    lengths = [len(section) for section in sections]
    lengths += [sum(len(part) for part in lumping.sections) for lumping in lumpings]
    starts = list(accumulate(lengths, initial=len(lengths) + 1))
    for lumping in lumpings:
        sections += lumping.sections
    spare = max([level_count + 1] + [len(m.local.starts) + len(m.local.moves) for m in lumpings])
    return PackedChain(
        size=len(levels),
        level_count=level_count,
        value_starts=chain.value_starts,
        packed=np.concatenate([starts, *sections], dtype=np.uint32, casting="unsafe"),
        first_guess=chain.first_guess,
        scratch_size=count + len(levels) + spare,
    )


@bare_kernel
def _index_transitions(
    transitions: Packed,
    levels: Indices,
    kinds: Indices,
    first_uncertain_key: int,
    key_pairs: Packed,
    further: Packed,
    sum_starts: Packed,
    summed: Packed,
) -> int:
    """Write the sections `KEY_PAIRS` up to `SUMMED_TRANSITIONS`, and return the second's length.

    All but `further` come as zeros. The second half of `summed` is scratch space.
    """
    count, further_count = transitions.shape[1], 0
    sums = part_of(summed, count, count)
    for at in range(count):
        used = kind = 0
        for row in range(FIRST_KEY, len(transitions)):
            key = np.int64(transitions[row, at])
            if 0 < key <= len(kinds):
                kind = kinds[key - 1]
            if key >= first_uncertain_key:
                if used < 2:
                    key_pairs[2 * at + used] = key
                else:
                    further[further_count], further[further_count + 1] = at, key
                    further_count += 2
                used += 1
        level = levels[transitions[FROM_STATE, at]]
        change = levels[transitions[TO_STATE, at]] - level
        kind = LEVEL_UP if change > 0 else LEVEL_DOWN if change < 0 else kind
        if kind:
            sums[at] = level * SUMS_PER_LEVEL + kind
            sum_starts[sums[at]] += 1
    for at in range(len(sum_starts) - 1):
        sum_starts[at + 1] += sum_starts[at]
    for step in range(count):  # a counting sort by the level sum
        at = count - 1 - step
        if sums[at]:
            sum_starts[sums[at]] -= 1
            summed[sum_starts[sums[at]]] = at
    return further_count
