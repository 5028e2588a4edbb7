"""Identical servers or streams side by side, on the symmetric products of their modes.

A state says how many members are in each mode. Mode k has degree k, and states above a total
degree are left out. So the size does not grow with the number of members, and a small pool is
exact. The total of completed phases in chapter 6 of Van Vuuren (2007) is the state of degree 1.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.single_class.reduced_times import ReducedTime


@dataclass(frozen=True, eq=False)
class Pool:
    """The rates `within` the pool and at which a member `finishes`, for each number n at work.

    `starts` is the change of state when the n-th member starts. All three are [n, state, state].
    State 0 carries all the probability mass. States that need more than n members have zero rows
    and columns.
    """

    within: Matrix
    finishes: Matrix
    starts: Matrix

    @classmethod
    def of(cls, modes: ReducedTime, members: range, max_states: int) -> "Pool":
        """The pool for each number in `members`, whose times are `modes`, within `max_states`."""
        lowering = _lowering(modes.count, members, max_states)
        count = lowering.shape[1]
        used = modes.generator[:count, :count]
        mixed = (used.T @ lowering.reshape(len(members), count, -1)).reshape(lowering.shape)
        roots = np.sqrt(members)[:, None, None]
        starting = modes.start[:count] @ lowering.transpose(0, 3, 1, 2)
        within = (mixed @ lowering.swapaxes(2, 3)).sum(axis=1)
        return cls(within, -roots * mixed[:, 0], starting / np.maximum(roots, 1))

    @property
    def size(self) -> int:
        """The number of states."""
        return int(self.within.shape[1])

    @property
    def restarts(self) -> Matrix:
        """The rates at which a member of the full pool finishes and starts again."""
        return np.asarray(self.finishes[-1] @ self.starts[-1])


def _states(modes: int, members: int, max_states: int) -> list[tuple[int, ...]]:
    """Each state as the sorted modes of its members outside mode 0, whole degrees at a time."""
    states: list[tuple[int, ...]] = [()]
    layer = set(states)
    while True:
        raised = {(*state, 1) for state in layer if len(state) < members and modes > 1}
        raised |= {
            (*state[:index], mode + 1, *state[index + 1 :])
            for state in layer
            for index, mode in enumerate(state)
            if mode + 1 < modes
        }
        layer = {tuple(sorted(state)) for state in raised}
        if not layer or len(states) + len(layer) > max_states:
            return states
        states += sorted(layer)


@lru_cache(maxsize=256)
def _excitations(modes: int, members: int, max_states: int) -> tuple[Matrix, Vector]:
    """The lowering matrix of each mode but 0, and the members outside mode 0 in each state."""
    states = _states(modes, members, max_states)
    position = {state: index for index, state in enumerate(states)}
    count = 1 + max(max(state, default=0) for state in states)
    lowering = np.zeros((count, len(states), len(states)))
    for index, state in enumerate(states):
        for mode in set(state):
            place = state.index(mode)
            target = position[state[:place] + state[place + 1 :]]
            lowering[mode, index, target] = np.sqrt(state.count(mode))
    return lowering, np.array([len(state) for state in states], dtype=float)


def _lowering(modes: int, members: range, max_states: int) -> Matrix:
    """[i, k] takes a member in mode k out of a pool of `members[i]`, in orthonormal scaling."""
    excitations, excited = _excitations(modes, min(members[-1], max_states), max_states)
    resting = np.arange(members.start, members.stop)[:, None] - excited
    lowering = excitations * (resting >= 0)[:, None, :, None]
    diagonal = np.arange(len(excited))
    lowering[:, 0, diagonal, diagonal] = np.sqrt(np.maximum(resting, 0))
    return np.asarray(lowering)
