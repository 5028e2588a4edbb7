"""The automaton of one queue: the jobs at a station, and those blocked before it.

A state is the number of jobs at the station, and the feeders of the blocked jobs in order. Its
level is the total of both. A queue has no spontaneous moves.
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.automaton import ListedMove, LocalTransitions, local_transitions
from netqueue.nodes.finite_buffer.packed_chain import (
    HIDDEN_ARRIVAL,
    HIDDEN_DEPARTURE,
    LEVEL_DOWN,
    LEVEL_UP,
    LOST_ARRIVAL,
)
from netqueue.nodes.numerics.arrays import Indices, Vector

DEPARTURE = 1  # the trigger by which a job leaves the station
SHRINKS = 1  # the event that the level falls while no job is blocked

_State = tuple[int, tuple[int, ...]]


def arrival_from(feeder: int) -> int:
    """The trigger by which `feeder` brings a job."""
    return 2 + feeder


def unblocks(feeder: int) -> int:
    """The event that a blocked job of `feeder` gets in, which frees its server."""
    return 2 + 2 * feeder


def admits(feeder: int) -> int:
    """The event that a job of `feeder` gets in on arrival."""
    return 3 + 2 * feeder


class QueuePlan(NamedTuple):
    """All that decides the structure of a queue.

    An `exact` queue knows the whole order of the blocked jobs. Any other knows how many each feeder
    has and whose is first, and draws the next one at random.
    """

    places: int  # servers included, and the geometric levels counted as one
    feeder_servers: tuple[int, ...]  # 0 for a source
    geometric_level: int = 0  # the level that stands for many, or 0; the last if there is no limit
    exact: bool = False

    @property
    def unlimited(self) -> bool:
        """Whether the buffer has no limit."""
        return self.geometric_level == self.places

    @property
    def top_level(self) -> int:
        """The level at which the buffer is full and all its feeders' servers are blocked."""
        return self.places + sum(self.feeder_servers)

    @property
    def size(self) -> int:
        """The number of states, found without listing them."""
        if self.unlimited:
            return self.places + 1
        if not self.exact or len(self.feeder_servers) == 1:
            counts = math.prod(servers + 1 for servers in self.feeder_servers)
            return self.places + 1 + sum(counts // (s + 1) * s for s in self.feeder_servers)
        orders = [1]  # of each length, among the feeders so far
        for servers in self.feeder_servers:
            longer = [0] * (len(orders) + servers)
            for (length, count), own in itertools.product(enumerate(orders), range(servers + 1)):
                longer[length + own] += count * math.comb(length + own, own)
            orders = longer
        return self.places + sum(orders)


@dataclass(eq=False)
class QueueAutomaton:
    """A queue's moves, whose context is its state, and what each state and move means."""

    local: LocalTransitions
    values: Vector  # (moves,): their probabilities; a walk sets those at the geometric level
    is_certain: bool  # whether all those are 1
    occupancy: Indices  # (states,): the jobs at the station
    blocked: Indices  # (feeders, states)
    first_blocked: Indices  # (states,): the feeder whose job is first in line, or -1
    levels: Indices  # (states,)
    free_places: Indices  # (feeders, states): counting the feeder's own unblocked servers
    kinds: Indices  # (moves,): the level sum that each counts towards
    geometric_moves: Indices  # the section `GEOMETRIC_MOVES`, if this is a chain's automaton 0

    def __len__(self) -> int:
        """The number of states."""
        return len(self.levels)


@lru_cache(maxsize=256)
def queue_automaton(plan: QueuePlan) -> QueueAutomaton:
    """The automaton of the queue that `plan` describes."""
    states, moves, probabilities = _list_moves(plan)
    feeders = range(len(plan.feeder_servers))
    local, numbers = local_transitions(len(states), arrival_from(len(feeders)), moves)
    kinds, geometric_moves = [0] * len(local), []
    for (origin, trigger, target, _), number in zip(moves, numbers.tolist(), strict=True):
        is_geometric = 0 < origin == plan.geometric_level
        if trigger == DEPARTURE:
            kinds[number] = LEVEL_DOWN if target != origin else HIDDEN_DEPARTURE
        elif target != origin:
            kinds[number] = LEVEL_UP
        else:
            kinds[number] = HIDDEN_ARRIVAL if is_geometric else LOST_ARRIVAL
        if is_geometric:
            geometric_moves += [1 + number, kinds[number]]
    rows = [[jobs for jobs, _ in states], [jobs + len(line) for jobs, line in states]]
    rows.append([line[0] if line else -1 for _, line in states])
    rows += [[line.count(feeder) for _, line in states] for feeder in feeders]
    rows += [
        [plan.places - jobs + servers - line.count(feeder) for jobs, line in states]
        for feeder, servers in enumerate(plan.feeder_servers)
    ]
    table = np.array(rows)
    return QueueAutomaton(
        local=local,
        values=np.bincount(numbers, probabilities).astype(float, copy=False),
        is_certain=not plan.geometric_level and min(probabilities) == 1,
        occupancy=table[0],
        levels=table[1],
        first_blocked=table[2],
        blocked=table[3 : 3 + len(feeders)],
        free_places=table[3 + len(feeders) :],
        kinds=np.array(kinds),
        geometric_moves=np.array(geometric_moves, np.int64),
    )


def _list_moves(plan: QueuePlan) -> tuple[list[_State], list[ListedMove], list[float]]:
    """The states in order of level, the moves, and the probability of each move."""
    states: list[_State] = [(jobs, ()) for jobs in range(plan.places + 1)]
    number = {state: at for at, state in enumerate(states)}
    moves: list[ListedMove] = []
    probabilities: list[float] = []

    def add(at: int, trigger: int, state: _State, event: int = 0, chance: float = 1.0) -> None:
        """List a move from the state numbered `at` to `state`, which is numbered if it is new."""
        if state not in number:
            number[state] = len(states)
            states.append(state)
        moves.append((at, trigger, number[state], event))
        probabilities.append(chance)

    for at, (jobs, line) in enumerate(states):
        is_geometric = 0 < jobs == plan.geometric_level
        for feeder, servers in enumerate(plan.feeder_servers):
            trigger = arrival_from(feeder)
            if jobs < plan.places:
                add(at, trigger, (jobs + 1, ()), admits(feeder))
            elif line.count(feeder) < servers and not plan.unlimited:
                longer = (*line, feeder)
                add(at, trigger, (jobs, longer if plan.exact else (longer[0], *sorted(longer[1:]))))
            if is_geometric or (jobs == plan.places and not servers):
                add(at, trigger, (jobs, line))
        if len(line) > 1 and not plan.exact:
            rest = line[1:]
            for feeder, group in itertools.groupby(rest):
                drawn = rest.index(feeder)
                after = (feeder, *rest[:drawn], *rest[drawn + 1 :])
                add(at, DEPARTURE, (jobs, after), unblocks(line[0]), len(list(group)) / len(rest))
        elif line:
            add(at, DEPARTURE, (jobs, line[1:]), unblocks(line[0]))
        elif jobs:
            add(at, DEPARTURE, (jobs - 1, ()), SHRINKS)
            if is_geometric:
                add(at, DEPARTURE, (jobs, ()))
    return states, moves, probabilities
