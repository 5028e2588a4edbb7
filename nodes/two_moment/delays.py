"""Waits for a part or for room, known by their chance and first two moments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.markov.maximum import longest_delay
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import kernel


class DelayMoments(NamedTuple):
    """A time that is positive with `chance`. Its `mean` and mean `square` count the zeros too."""

    chance: float = 0.0
    mean: float = 0.0
    square: float = 0.0

    @property
    def variance(self) -> float:
        """The variance over all jobs, delayed or not."""
        return max(self.square - self.mean**2, 0.0)


def longest(delays: Sequence[DelayMoments], max_phases: int) -> DelayMoments:
    """The time until all of the independent `delays` are over, by fits of `max_phases`."""
    if len(delays) < 2:
        return delays[0] if delays else DelayMoments()
    return DelayMoments(*longest_delay(np.array(delays), max_phases))


@kernel
def wait_in_turn(
    entries: Matrix, residuals: Matrix, cycle: float, cycle_square: float
) -> tuple[float, float, float]:
    """The chance and two moments of a wait for the rest of a cycle and then for whole cycles.

    With chance `entries[j, i]` the server is in phase i and j others come first. `residuals`
    (phases, 2) has two moments of the rest of the cycle, and `cycle` and `cycle_square` are those
    of a whole one.
    """
    chance = mean = square = 0.0
    for ahead in range(len(entries)):
        whole = ahead * cycle
        whole_square = ahead * (cycle_square - cycle**2) + whole**2
        for phase in range(len(residuals)):
            weight, rest = entries[ahead, phase], residuals[phase, 0]
            chance += weight
            mean += weight * (rest + whole)
            square += weight * (residuals[phase, 1] + 2 * rest * whole + whole_square)
    return chance, mean, square
