"""Phase-type times that only move on to later phases, in a form for compiled code.

A *table* has the shape (phases, phases + 1). Entry (i, j) is the rate from phase i to a later phase
j, and the last column holds the rates of finishing. The time starts in phase 0.
"""

import numpy as np

from netqueue.nodes.markov.phase_type import hyperexponential_branch, mixed_erlang
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import kernel

_hyperexponential_branch, _mixed_erlang = kernel(hyperexponential_branch), kernel(mixed_erlang)


@kernel
def fit_table(mean: float, scv: float, max_phases: int) -> Matrix:
    """The Coxian that `fit_two_moments` gives for this mean and SCV, as a table."""
    scv = max(scv, 1 / max_phases)
    if abs(scv - 1) <= 1e-9 or max_phases == 1:
        table = np.zeros((1, 2))
        table[0, 1] = 1 / mean
    elif scv > 1:
        rare = _hyperexponential_branch(scv)
        fast, slow = 2 * (1 - rare) / mean, 2 * rare / mean
        table = np.zeros((2, 3))
        table[0, 1] = rare * (fast - slow)
        table[0, 2], table[1, 2] = fast - table[0, 1], slow
    else:
        phases, skip = _mixed_erlang(scv)
        rate = (phases - skip) / mean
        table = np.zeros((phases, phases + 1))
        for phase in range(phases):
            table[phase, phase + 1] = rate
        table[-2, -2], table[-2, -1] = rate * (1 - skip), rate * skip
    return table


@kernel
def residual_moments(table: Matrix) -> Matrix:
    """The first two moments of the time that is left in each phase, of shape (phases, 2)."""
    phases = len(table)
    moments = np.zeros((phases, 2))
    for phase in range(phases - 1, -1, -1):
        rate, first, second = table[phase, phases], 1.0, 0.0
        for later in range(phase + 1, phases):
            rate += table[phase, later]
            first += table[phase, later] * moments[later, 0]
            second += table[phase, later] * moments[later, 1]
        moments[phase, 0] = first / rate
        moments[phase, 1] = (2 * first / rate + second) / rate
    return moments
