"""The jobs at a station and those blocked before it, as one part of a chain."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.chain import DOWN, LOST, UNSEEN_DOWN, UNSEEN_UP, UP
from netqueue.nodes.finite_buffer.rules import Rules, collect_rules
from netqueue.nodes.numerics.arrays import Indices, Vector

TAKE = 1  # the prompt when a job leaves; TAKE + 1 + i when feeder i brings one
SHRINKS = 1  # the signal that the level falls while no job is blocked
RELEASE = 2  # RELEASE + 2 i frees a blocked server of feeder i
ADMITS = 3  # ADMITS + 2 i lets a job of feeder i in at once


class QueuePlan(NamedTuple):
    """`room` places, servers included, and the `feeders`' numbers of servers, 0 for a source.

    The level `stretch`, unless 0, stands for many. If it is the last, there is no limit. An
    `exact` queue knows the whole order of the blocked jobs. Any other knows how many each feeder
    has and whose is first, and draws the next one at random.
    """

    room: int
    feeders: tuple[int, ...]
    stretch: int = 0
    exact: bool = False

    @property
    def unlimited(self) -> bool:
        return self.stretch == self.room

    @property
    def size(self) -> int:
        """The number of states, found without listing them."""
        if self.unlimited:
            return self.room + 1
        if not self.exact:
            counts = math.prod(servers + 1 for servers in self.feeders)
            return self.room + 1 + sum(counts // (s + 1) * s for s in self.feeders)
        orders = [1]  # of each length, among the feeders so far
        for servers in self.feeders:
            longer = [0] * (len(orders) + servers)
            for (length, count), own in itertools.product(enumerate(orders), range(servers + 1)):
                longer[length + own] += count * math.comb(length + own, own)
            orders = longer
        return self.room + sum(orders)


@dataclass(frozen=True, eq=False)
class Queue:
    """Each state's jobs `inside`, its `blocked[feeder]` jobs, and the feeder `first` in line.

    `heights[feeder]` is the number of jobs that it can finish before all its servers are blocked.
    `kinds` says what each move does to the level. `crossings` pairs the key and the kind of each
    move in the stretch, for a chain whose first part this is.
    """

    rules: Rules
    chances: Vector
    inside: Indices
    blocked: Indices
    first: Indices
    levels: Indices
    heights: Indices
    kinds: Indices
    crossings: Indices

    def __len__(self) -> int:
        return len(self.levels)


@lru_cache(maxsize=256)
def queue_of(plan: QueuePlan) -> Queue:
    def canonical(line: tuple[int, ...]) -> tuple[int, ...]:
        return line if plan.exact else line[:1] + tuple(sorted(line[1:]))

    states: list[tuple[int, tuple[int, ...]]] = [(jobs, ()) for jobs in range(plan.room + 1)]
    number = {state: at for at, state in enumerate(states)}
    moves: list[tuple[int, int, int, int]] = []
    chances: list[float] = []

    def add(
        at: int,
        prompt: int,
        state: tuple[int, tuple[int, ...]],
        signal: int = 0,
        chance: float = 1.0,
    ) -> None:
        if state not in number:
            number[state] = len(states)
            states.append(state)
        moves.append((at, prompt, number[state], signal))
        chances.append(chance)

    for at, (jobs, line) in enumerate(states):
        stretched = 0 < jobs == plan.stretch
        for feeder, servers in enumerate(plan.feeders):
            prompt = TAKE + 1 + feeder
            if jobs < plan.room:
                add(at, prompt, (jobs + 1, ()), ADMITS + 2 * feeder)
            elif line.count(feeder) < servers and not plan.unlimited:
                add(at, prompt, (jobs, canonical((*line, feeder))))
            if stretched or (jobs == plan.room and not servers):
                add(at, prompt, (jobs, line))
        if len(line) > 1 and not plan.exact:
            rest = line[1:]
            for feeder, group in itertools.groupby(rest):
                drawn = rest.index(feeder)
                after = (feeder, *rest[:drawn], *rest[drawn + 1 :])
                add(at, TAKE, (jobs, after), RELEASE + 2 * line[0], len(list(group)) / len(rest))
        elif line:
            add(at, TAKE, (jobs, line[1:]), RELEASE + 2 * line[0])
        elif jobs:
            add(at, TAKE, (jobs - 1, ()), SHRINKS)
            if stretched:
                add(at, TAKE, (jobs, ()))

    rules, places = collect_rules(len(states), TAKE + 1 + len(plan.feeders), moves)
    inside = np.array([jobs for jobs, _ in states])
    blocked = np.array([[line.count(i) for _, line in states] for i in range(len(plan.feeders))])
    first = np.array([line[0] if line else -1 for _, line in states])
    rows, prompts = np.divmod(rules.groups, rules.prompts)
    levels, stretched = inside + blocked.sum(axis=0), (rows == plan.stretch) & (rows > 0)
    unseen = np.where(prompts == TAKE, UNSEEN_DOWN, np.where(stretched, UNSEEN_UP, LOST))
    kinds = np.where(rules.targets == rows, unseen, np.where(prompts == TAKE, DOWN, UP))
    crossings = np.column_stack([1 + np.flatnonzero(stretched), kinds[stretched]]).ravel()
    values = np.bincount(places, chances).astype(float)
    heights = plan.room - inside + np.array(plan.feeders)[:, None] - blocked
    return Queue(rules, values, inside, blocked, first, levels, heights, kinds, crossings)
