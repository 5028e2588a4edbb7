"""The automaton of an aggregated buffer: the little that a station needs to know of a buffer.

The station counts the level of an input buffer, which is the jobs at the station and those blocked
before it. Of an output buffer it counts the free places, with its own unblocked servers. A count up
to the number of servers says how many are starved or blocked, so each is a level class of its own.
Higher counts share classes. In the lowest classes the state also has the residual-time class of the
station at the buffer's other end.

The count rises by a spontaneous move. It falls by a triggered one, when the station moves a job.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.automaton import (
    SPONTANEOUS,
    TRIGGERED,
    ListedMove,
    LocalTransitions,
    local_transitions,
)
from netqueue.nodes.finite_buffer.residual_time import (
    CLASS_ORDER,
    CODE_COUNT,
    FRESH,
    ResidualClasses,
    class_of_last,
    joint_classes,
)
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import in_kernels_too, sparse_kernel

ACCEPTS = 1  # the event by which an output buffer takes a job off the station's server
IGNORED, INPUT, OUTPUT = range(3)  # the directions of `BufferStates`
LEVEL_CLASS, RESIDUAL_CLASS = range(2)  # the columns of `AggregatedBuffer.states`


class LevelClasses(NamedTuple):
    """How a station with this many `servers` sorts a buffer's counts into classes."""

    servers: int
    cuts: tuple[int, ...]  # how far above `servers` each further class begins; the first is 1
    with_residual: int  # the classes below this show a residual time; at most `servers` + 1

    def of_counts(self, top: int) -> Indices:
        """The class of each count up to `top`, (top + 1,)."""
        return _classes_of_counts(self.servers, self.cuts, top)


class AggregationPlan(NamedTuple):
    """All that decides the structure of an aggregated buffer."""

    is_input: bool
    level_classes: LevelClasses
    top: int  # the highest count, or 0 for a buffer that never blocks the station
    residuals: ResidualClasses
    is_shared: bool = False  # other feeders can take the free places

    def canonical(self) -> "AggregationPlan":
        """A plan of the same automaton with at most two counts a class, to share its cache."""
        servers, cuts, with_residual = self.level_classes
        narrow, top = _narrowed(cuts, self.top - servers)
        classes = LevelClasses(servers, narrow, with_residual)
        return AggregationPlan(
            self.is_input, classes, servers + top, self.residuals, self.is_shared
        )


@lru_cache(maxsize=2048)
def _narrowed(cuts: tuple[int, ...], top: int) -> tuple[tuple[int, ...], int]:
    """The `cuts` and the `top`, both counted from the servers, with at most two counts a class."""
    narrow = tuple(accumulate((min(b - a, 2) for a, b in pairwise(cuts)), initial=1))
    last = bisect(cuts, top) - 1
    return narrow, narrow[last] + (top > cuts[last]) if last >= 0 else top


@dataclass(eq=False)
class AggregatedBuffer:
    """The states of one buffer, or of several together, and the moves between them."""

    plan: AggregationPlan
    states: Indices  # (states, 2)
    local: LocalTransitions  # whose context is the state
    numbers: Indices  # (level classes, CODE_COUNT): the state with those two classes, or -1

    def __len__(self) -> int:
        """The number of states."""
        return len(self.states)


class BufferStates(NamedTuple):
    """The aggregated buffers around a station, in each state of a station chain."""

    level_classes: Indices  # (buffers, states)
    residuals: Indices  # (buffers, states)
    directions: Indices  # (buffers,)


@lru_cache(maxsize=2048)
def _classes_of_counts(servers: int, cuts: tuple[int, ...], top: int) -> Indices:
    """The result of `LevelClasses.of_counts`."""
    return np.array([min(n, servers) + bisect(cuts, n - servers) for n in range(top + 1)])


@lru_cache(maxsize=2048)
def aggregated_buffer(plan: AggregationPlan) -> AggregatedBuffer:
    """The automaton that `plan` describes, with every move that the buffer might make."""
    servers, cuts, with_residual = plan.level_classes
    if not plan.top:
        local, _ = local_transitions(1, 2, [(0, TRIGGERED, 0, ACCEPTS)])
        numbers = np.zeros((servers + len(cuts) + 1, CODE_COUNT), np.int64)
        return AggregatedBuffer(plan, np.array([[servers + len(cuts), FRESH]]), local, numbers)
    edges = [*(cut for cut in cuts if servers + cut <= plan.top), plan.top + 1 - servers]
    # Which level classes hold more than one count.
    wide = (False,) * (servers + 1) + tuple(high > low + 1 for low, high in pairwise(edges))
    in_order = sorted(plan.residuals.codes, key=CLASS_ORDER.__getitem__)
    shown = [in_order if level < with_residual else [FRESH] for level in range(len(wide))]
    states = [(level, code) for level in range(len(wide)) for code in shown[level]]
    firsts = list(accumulate(map(len, shown), initial=0))  # the first state of each level class
    # For each kind of move: its trigger, its rise in level class, and the changes in residual time.
    internal, with_job, on_trigger = (
        plan.residuals.internal,
        plan.residuals.with_job,
        plan.residuals.on_trigger,
    )
    moves: list[ListedMove] = []
    for level, codes in enumerate(shown):
        kinds = [(SPONTANEOUS, 0, internal)]
        if level + 1 < len(wide):
            kinds.append((SPONTANEOUS, 1, with_job))
        if level:
            kinds.append((TRIGGERED, -1, on_trigger))
        if plan.is_shared and level > servers:
            kinds.append((SPONTANEOUS, -1, on_trigger))
        if wide[level] or plan.is_shared:
            kinds.append((TRIGGERED, 0, on_trigger))
        for trigger, rise, changes in kinds:
            accepts = (level > servers or not rise) if trigger else (rise > 0 and level < servers)
            event, onto = ACCEPTS if accepts and not plan.is_input else 0, level + rise
            is_hidden = level >= with_residual or onto >= with_residual
            moves += [
                (at, trigger, target, event)
                for at, code in enumerate(codes, firsts[level])
                for target, new in enumerate(shown[onto], firsts[onto])
                if (is_hidden or (code, new) in changes) and (trigger or target != at)
            ]
    numbers = np.empty((len(wide), CODE_COUNT), np.int64)
    numbers[:with_residual] = -1
    for at, (level, code) in enumerate(states):
        numbers[level, code if level < with_residual else slice(None)] = at
    local, _ = local_transitions(len(states), 2, moves)
    return AggregatedBuffer(plan, np.array(states), local, numbers)


def joint_plan(plans: Sequence[AggregationPlan]) -> AggregationPlan:
    """The plan of several input buffers as the emptiest, or of output buffers as the fullest."""
    if len(plans) == 1:
        return plans[0]
    is_input = plans[0].is_input
    tops = [plan.top for plan in plans if plan.top]
    top = (min(tops) if is_input else max(tops)) if tops else 0
    residuals = joint_classes(tuple(plan.residuals for plan in plans), upstream=is_input)
    return AggregationPlan(is_input, plans[0].level_classes, top, residuals, not is_input)


@in_kernels_too
def joint_state(
    buffers: BufferStates, direction: int, state: int, servers: int, with_residual: int
) -> tuple[int, int]:
    """The joint level class and residual-time class of the `buffers` in one `direction`.

    The level class is the lowest, except that outputs add up the servers that they block. It is -1
    if no buffer has that direction. `state` is the column of `buffers` to read.
    """
    members, lowest, blocked, squares, highest = 0, -1, 0, 0, FRESH
    for at in range(len(buffers.directions)):
        if buffers.directions[at] == direction:
            level, code = buffers.level_classes[at, state], buffers.residuals[at, state]
            if level < lowest or not members:
                lowest, squares, highest = level, 0, 0
            if level == lowest:
                squares, highest = squares + code * code, max(highest, code)
            members, blocked = members + 1, blocked + max(servers - level, 0)
    if members <= 1:
        return lowest, highest
    if blocked and direction == OUTPUT:
        lowest = servers - blocked
    return lowest, class_of_last(squares, highest) if lowest < with_residual else FRESH


def joint_states(joint: AggregatedBuffer, buffers: BufferStates, members: list[int]) -> Indices:
    """The state of `joint`, which stands for the rows `members` of `buffers`, (states,)."""
    directions = np.full(len(buffers.directions), IGNORED, np.int64)
    directions[members] = direction = INPUT if joint.plan.is_input else OUTPUT
    servers, _, with_residual = joint.plan.level_classes
    codes, chosen = np.array(joint.plan.residuals.codes), buffers._replace(directions=directions)
    return _joint_states(chosen, direction, servers, with_residual, codes, joint.numbers)


@sparse_kernel
def _joint_states(
    buffers: BufferStates,
    direction: int,
    servers: int,
    with_residual: int,
    codes: Indices,
    numbers: Indices,
) -> Indices:
    """The result of `joint_states`. A residual-time class is rounded down to one of `codes`."""
    states = np.zeros(buffers.level_classes.shape[1], np.int64)
    for state in range(len(states)):
        level, code = joint_state(buffers, direction, state, servers, with_residual)
        at = len(codes) - 1
        while at and codes[at] > code:
            at -= 1
        states[state] = numbers[level, codes[at]]
    return states
