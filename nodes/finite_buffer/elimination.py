"""The stationary distribution of a narrow chain, found directly."""

import numpy as np

from netqueue.nodes.numerics.arrays import Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined

FLOOR = 1e-100  # keeps every conditional rate defined, and the arithmetic clear of denormals


@bare_inlined
def eliminate(
    inflows: Packed,
    sources: Packed,
    rates: Vector,
    width: int,
    leaving: Vector,
    band: Vector,
    probabilities: Vector,
) -> None:
    """The algorithm of Grassmann, Taksar and Heyman, which never subtracts, on a banded matrix.

    The rate from i to j is kept in `band` at i * 2 * width + width + j.
    """
    size, stride = len(probabilities), 2 * width
    for at in range(size * (stride + 1)):
        band[at] = 0.0
    for state in range(size):
        for at in range(np.int64(inflows[state]), np.int64(inflows[state + 1])):
            band[np.int64(sources[at]) * stride + width + state] += rates[at]
    for state in range(size - 1, 0, -1):
        low = max(state - width, 0)
        row = band[state * stride + width + low :][: state - low]
        leaving[state] = FLOOR  # lets the states below be transient
        for at in range(len(row)):
            leaving[state] += row[at]
        for other in range(low, state):
            share = band[other * stride + width + state] / leaving[state]
            if share > 0.0:
                onto = band[other * stride + width + low :]
                for at in range(len(row)):
                    onto[at] += share * row[at]
    probabilities[0] = total = 1.0
    for state in range(1, size):
        inflow = 0.0
        for other in range(max(state - width, 0), state):
            inflow += probabilities[other] * band[other * stride + width + state]
        probabilities[state] = inflow / leaving[state]
        total += probabilities[state]
        if total > 1e50 or state == size - 1:
            for other in range(state + 1):
                probabilities[other] = max(probabilities[other] / total, FLOOR)
            total = 1.0
