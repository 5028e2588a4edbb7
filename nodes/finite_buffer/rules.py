"""The moves that one part of a chain can make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import kernel

SPONTANEOUS = 0


@dataclass(frozen=True, eq=False)
class Rules:
    """Moves grouped by row and by prompt. Each is a target state and a signal, or 0 for none.

    A row is all that the part's rates depend on. Moves under prompt 0 are spontaneous and their
    values are rates. Those under another prompt answer a signal, and their values are chances.
    The values are kept apart, so that one structure serves for any rates.
    """

    prompts: int
    starts: Indices
    moves: Indices

    def __len__(self) -> int:
        return len(self.moves)

    @property
    def targets(self) -> Indices:
        return self.moves[:, 0]

    @property
    def signals(self) -> Indices:
        return self.moves[:, 1]

    @property
    def groups(self) -> Indices:
        """The group of each move: its row times `prompts`, plus its prompt."""
        return np.arange(len(self.starts) - 1).repeat(self.starts[1:] - self.starts[:-1])

    @cached_property
    def spontaneous(self) -> Indices:
        """The numbers of the moves whose values are rates."""
        return np.flatnonzero(self.groups % self.prompts == SPONTANEOUS)

    def pick_rows(self, rows: Indices) -> "Rules":
        """Rules whose row i is row `rows[i]` of these."""
        rows = np.ascontiguousarray(rows)
        return Rules(self.prompts, *_pick(self.starts, self.moves, self.prompts, rows))


def collect_rules(
    row_count: int, prompt_count: int, moves: Indices | list[tuple[int, int, int, int]]
) -> tuple[Rules, Indices]:
    """Rules from `moves` with repeats, and the place of each move in them.

    Each row of `moves` is (row, prompt, target, signal).
    """
    listed = np.ascontiguousarray(moves, np.int64).reshape(-1, 4)
    starts, distinct, places = collect(listed, row_count, prompt_count)
    return Rules(prompt_count, starts, distinct), places


def number_classes(*features: Indices) -> tuple[Indices, Indices]:
    """Number the distinct combinations of non-negative `features`, in lexical order.

    Returns each item's class, and a member of each class.
    """
    return number(np.array(features, np.int64))


@kernel
def _pick(starts: Indices, moves: Indices, prompts: int, rows: Indices) -> tuple[Indices, Indices]:
    picked = np.zeros(len(rows) * prompts + 1, np.int64)
    for at in range(len(rows)):
        shift = starts[rows[at] * prompts] - picked[at * prompts]
        for prompt in range(1, prompts + 1):
            picked[at * prompts + prompt] = starts[rows[at] * prompts + prompt] - shift
    copies = np.zeros((picked[-1], 2), np.int64)
    for at in range(len(rows)):
        shift = starts[rows[at] * prompts] - picked[at * prompts]
        for move in range(picked[at * prompts], picked[(at + 1) * prompts]):
            copies[move, 0], copies[move, 1] = moves[move + shift, 0], moves[move + shift, 1]
    return picked, copies


@kernel
def collect(listed: Indices, rows: int, prompts: int) -> tuple[Indices, Indices, Indices]:
    """`collect_rules` for other kernels: the rules' starts and moves, and the places."""
    count, groups = len(listed), rows * prompts
    heads, starts = np.zeros(groups, np.int64), np.zeros(groups + 1, np.int64)
    earlier, places = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for at in range(count):  # each group links its distinct moves, counted from 1, latest first
        group = listed[at, 0] * prompts + listed[at, 1]
        twin = heads[group] - 1
        while twin >= 0 and (listed[twin, 2] != listed[at, 2] or listed[twin, 3] != listed[at, 3]):
            twin = earlier[twin] - 1
        if twin < 0:
            earlier[at], heads[group], places[at] = heads[group], at + 1, starts[group + 1]
            starts[group + 1] += 1
        else:
            places[at] = places[twin]
    for group in range(groups):
        starts[group + 1] += starts[group]
    moves = np.zeros((starts[groups], 2), np.int64)
    for at in range(count):
        place = places[at] + starts[listed[at, 0] * prompts + listed[at, 1]]
        places[at], moves[place, 0], moves[place, 1] = place, listed[at, 2], listed[at, 3]
    return starts, moves, places


@kernel
def number(features: Indices) -> tuple[Indices, Indices]:
    """`number_classes` for other kernels, with a feature in each row."""
    size = features.shape[1]
    classes, count = np.zeros(size, np.int64), 1
    for feature in range(len(features)):
        width = 1
        for at in range(size):
            width = max(width, features[feature, at] + 1)
        numbers = np.zeros(count * width, np.int64)
        for at in range(size):
            classes[at] = classes[at] * width + features[feature, at]
            numbers[classes[at]] = 1
        count = 0
        for code in range(len(numbers)):
            numbers[code], count = count, count + numbers[code]
        for at in range(size):
            classes[at] = numbers[classes[at]]
    members = np.zeros(count, np.int64)
    for at in range(size):
        members[classes[at]] = at
    return classes, members
