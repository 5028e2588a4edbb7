"""Waits for a part or for room, known by their chance and first two moments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.markov.maximum import longest_delay
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import kernel


class Delay(NamedTuple):
    """A time that is positive with `chance`. The moments count the zeros too."""

    chance: float = 0.0
    mean: float = 0.0
    square: float = 0.0

    @property
    def variance(self) -> float:
        return max(self.square - self.mean**2, 0.0)


def longest(delays: Sequence[Delay], max_phases: int) -> Delay:
    """The time until all of the independent `delays` are over."""
    if len(delays) < 2:
        return delays[0] if delays else Delay()
    return Delay(*longest_delay(np.array(delays), max_phases))


@kernel
def wait_in_turn(
    entries: Matrix, residuals: Matrix, cycle: float, cycle_square: float
) -> tuple[float, float, float]:
    """The delay of one who waits for the rest of a server's cycle and then for whole cycles.

    With chance `entries[j, i]` the server is in phase i and j others come first. `residuals` has
    the moments of the rest of the cycle by phase.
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
