"""The local transitions, or moves, of one automaton in a stochastic automata network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import sparse_kernel

SPONTANEOUS = 0  # the trigger of a move that needs none
TRIGGERED = 1  # the trigger of an automaton that has only one

# A move is listed as (context, trigger, target, event). `LocalTransitions.moves` groups the moves
# by the first two, and so keeps only the last two: MOVE_TARGET and MOVE_EVENT name its columns.
ListedMove = tuple[int, int, int, int]
LISTED_CONTEXT, LISTED_TRIGGER, LISTED_TARGET, LISTED_EVENT = range(4)
MOVE_TARGET, MOVE_EVENT = range(2)


@dataclass(eq=False)
class LocalTransitions:
    """The moves that an automaton can make, grouped by context and by trigger.

    A context is all that the automaton's values depend on: its own state, and perhaps some of the
    others'. The moves of group g = context * `triggers` + trigger are the rows `starts[g]` up to
    `starts[g + 1]` of `moves`, which has the shape (moves, 2). Each is a target state and the
    synchronising event that it emits, or 0 for none.

    The value of a `SPONTANEOUS` move is a rate, and that of any other a probability. Values are
    not kept here, so that one structure serves for any rates.
    """

    triggers: int
    starts: Indices
    moves: Indices

    def __len__(self) -> int:
        """The number of moves."""
        return len(self.moves)

    @property
    def targets(self) -> Indices:
        """The state that each move leads to, (moves,)."""
        return self.moves[:, MOVE_TARGET]

    @property
    def events(self) -> Indices:
        """The event that each move emits, or 0, (moves,)."""
        return self.moves[:, MOVE_EVENT]

    @property
    def groups(self) -> Indices:
        """The group of each move, which is context * `triggers` + trigger, (moves,)."""
        return np.arange(len(self.starts) - 1).repeat(self.starts[1:] - self.starts[:-1])

    @cached_property
    def spontaneous(self) -> Indices:
        """The numbers of the moves whose values are rates."""
        return np.asarray((self.groups % self.triggers == SPONTANEOUS).nonzero()[0])

    def in_contexts(self, contexts: Indices) -> "LocalTransitions":
        """Local transitions whose context i has the moves of context `contexts[i]` of these."""
        contexts = np.ascontiguousarray(contexts)
        copied = _copy_contexts(self.starts, self.moves, self.triggers, contexts)
        return LocalTransitions(self.triggers, *copied)


def local_transitions(
    contexts: int, triggers: int, moves: Indices | list[ListedMove]
) -> tuple[LocalTransitions, Indices]:
    """The local transitions made of the listed `moves`, and the number that each of those gets.

    `moves` has the shape (listed, 4). Equal ones become one move, and so get the same number.
    """
    listed = np.ascontiguousarray(moves, np.int64).reshape(-1, 4)
    starts, distinct, numbers = group_moves(listed, contexts, triggers)
    return LocalTransitions(triggers, starts, distinct), numbers


def number_classes(*features: Indices) -> tuple[Indices, Indices]:
    """Number the distinct combinations of non-negative `features`, each (items,), in lexical order.

    Returns each item's class, (items,), and a member of each class, (classes,).
    """
    return number_columns(np.array(features, np.int64))


@sparse_kernel
def _copy_contexts(
    starts: Indices, moves: Indices, triggers: int, contexts: Indices
) -> tuple[Indices, Indices]:
    """The `starts` and `moves` of `LocalTransitions.in_contexts`."""
    new_starts = np.zeros(len(contexts) * triggers + 1, np.int64)
    for at in range(len(contexts)):
        first = contexts[at] * triggers
        shift = starts[first] - new_starts[at * triggers]
        for trigger in range(1, triggers + 1):
            new_starts[at * triggers + trigger] = starts[first + trigger] - shift
    copies = np.zeros((new_starts[-1], 2), np.int64)
    for at in range(len(contexts)):
        shift = starts[contexts[at] * triggers] - new_starts[at * triggers]
        for move in range(new_starts[at * triggers], new_starts[(at + 1) * triggers]):
            copies[move, MOVE_TARGET] = moves[move + shift, MOVE_TARGET]
            copies[move, MOVE_EVENT] = moves[move + shift, MOVE_EVENT]
    return new_starts, copies


@sparse_kernel
def group_moves(listed: Indices, contexts: int, triggers: int) -> tuple[Indices, Indices, Indices]:
    """The `starts`, `moves` and numbers of `local_transitions`, for other kernels."""
    count, groups = len(listed), contexts * triggers
    # Each group's distinct moves form a linked list, from `latest` through `earlier`. Both count
    # from 1, so that 0 ends a list. `numbers` is at first the place within the group.
    latest, starts = np.zeros(groups, np.int64), np.zeros(groups + 1, np.int64)
    earlier, numbers = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for at in range(count):
        group = listed[at, LISTED_CONTEXT] * triggers + listed[at, LISTED_TRIGGER]
        target, event, twin = listed[at, LISTED_TARGET], listed[at, LISTED_EVENT], latest[group] - 1
        while twin >= 0 and (
            listed[twin, LISTED_TARGET] != target or listed[twin, LISTED_EVENT] != event
        ):
            twin = earlier[twin] - 1
        if twin < 0:
            earlier[at], latest[group], numbers[at] = latest[group], at + 1, starts[group + 1]
            starts[group + 1] += 1
        else:
            numbers[at] = numbers[twin]
    for group in range(groups):
        starts[group + 1] += starts[group]
    moves = np.zeros((starts[groups], 2), np.int64)
    for at in range(count):
        numbers[at] += starts[listed[at, LISTED_CONTEXT] * triggers + listed[at, LISTED_TRIGGER]]
        moves[numbers[at], MOVE_TARGET] = listed[at, LISTED_TARGET]
        moves[numbers[at], MOVE_EVENT] = listed[at, LISTED_EVENT]
    return starts, moves, numbers


@sparse_kernel
def number_columns(features: Indices) -> tuple[Indices, Indices]:
    """The result of `number_classes` for `features` of the shape (features, items)."""
    size = features.shape[1]
    classes, count = np.zeros(size, np.int64), 1
    for feature in range(len(features)):  # split the classes by it, and close the gaps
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
