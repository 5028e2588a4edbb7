"""The maximum of independent times (Van Vuuren 2007, sections 2.1.2 and 5.2.1)."""

import numpy as np

from netqueue.nodes.markov.acyclic import fit_table, residual_moments
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import kernel

# Derived from the precision of a float. A delay that is less likely than this is taken to be zero.
NEGLIGIBLE = 1e-14


@kernel
def maximum_moments(coxian: Matrix, other: Matrix) -> Matrix:
    """Two moments of the longer of two times, by the phase of `other`, of shape (phases, 2).

    Both are tables as in `acyclic`, and the first is a Coxian that has just begun. The moments are
    exact: they follow by conditioning on the first transition, from the last phases back.
    """
    phases = len(other)
    coxian_alone, other_alone = residual_moments(coxian), residual_moments(other)
    moments = np.zeros((phases, 2))  # overwritten for each earlier phase of the Coxian
    for stage in range(len(coxian) - 1, -1, -1):
        finish = coxian[stage, -1]
        advance = coxian[stage, stage + 1] if stage + 1 < len(coxian) else 0.0
        for phase in range(phases - 1, -1, -1):
            for order in range(2):
                rate = advance + finish + other[phase, -1]
                total = 2 * moments[phase, 0] if order else 1.0
                total += advance * moments[phase, order] + finish * other_alone[phase, order]
                total += other[phase, -1] * coxian_alone[stage, order]
                for later in range(phase + 1, phases):
                    rate += other[phase, later]
                    total += other[phase, later] * moments[later, order]
                moments[phase, order] = total / rate
    return moments


@kernel
def fit_positive_part(chance: float, mean: float, square: float, max_phases: int) -> Matrix:
    """The table of a delay given that it is positive, from that chance and its two moments."""
    return fit_table(mean / chance, chance * square / mean**2 - 1, max_phases)


@kernel
def longest_delay(delays: Matrix, max_phases: int) -> tuple[float, float, float]:
    """The chance of being positive and the two moments of the longest of independent delays.

    `delays` (count, 3) has those three figures for each. The delays join one at a time, and the
    maximum so far is fitted again at each step.
    """
    chance = mean = square = 0.0
    for row in range(len(delays)):
        new_chance, new_mean, new_square = delays[row, 0], delays[row, 1], delays[row, 2]
        if new_chance < NEGLIGIBLE or new_mean <= 0:
            continue
        both = chance * new_chance
        overlap_mean = overlap_square = 0.0
        if both > 0:
            longer = maximum_moments(
                fit_positive_part(chance, mean, square, max_phases),
                fit_positive_part(new_chance, new_mean, new_square, max_phases),
            )
            overlap_mean, overlap_square = both * longer[0, 0], both * longer[0, 1]
        mean = (1 - new_chance) * mean + (1 - chance) * new_mean + overlap_mean
        square = (1 - new_chance) * square + (1 - chance) * new_square + overlap_square
        chance += new_chance - both
    return chance, mean, square
