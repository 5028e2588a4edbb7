"""The stationary distribution of a banded chain, by the algorithm of Grassmann, Taksar and Heyman.

It solves p Q = 0 with sum p = 1. States are censored from the last to the first. With s(k) the sum
of q(k, j) over j < k, taking out state k changes the rates among the states below it by

    q(i, j) += q(i, k) q(k, j) / s(k)

Then p(0) = 1 and p(k) = sum of p(i) q(i, k) / s(k) over i < k, and p is normalised. Nothing is ever
subtracted, so even tiny probabilities have a small relative error. Censoring keeps the band, so the
work is states * bandwidth^2.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Packed, Vector
from netqueue.nodes.numerics.compiled import bare_kernel

# Derived from the range of a float: it keeps every conditional rate defined, and a product of three
# such numbers clear of denormals.
PROBABILITY_FLOOR = 1e-100
_RESCALE_ABOVE = 1e50  # derived likewise: a step can multiply the total by 1 / PROBABILITY_FLOOR


class InflowMatrix(NamedTuple):
    """A generator's off-diagonal rates, in compressed sparse columns.

    The transitions into state j are those from `starts[j]` up to `starts[j + 1]`. Each comes from
    one of `from_states`, at one of `rates`. Both may go on past `starts[-1]`, with self-loops.
    """

    starts: Packed
    from_states: Packed
    rates: Vector


@bare_kernel
def gth_solve(matrix: InflowMatrix, bandwidth: int, scratch: Vector, probabilities: Vector) -> None:
    """Write the stationary distribution of `matrix` to `probabilities`, (states,).

    No transition may span more than `bandwidth` states, and `scratch` needs room for
    states * (2 * bandwidth + 2) numbers. If a state cannot reach those below it, they are
    transient. No probability comes out below `PROBABILITY_FLOOR`.
    """
    starts, from_states, rates = matrix
    size, stride = len(probabilities), 2 * bandwidth
    leaving, band = (
        scratch[:size],
        scratch[size:],
    )  # s(k), and q(i, j) at i * stride + bandwidth + j
    for at in range(size * (stride + 1)):
        band[at] = 0.0
    for state in range(size):
        for at in range(np.int64(starts[state]), np.int64(starts[state + 1])):
            band[np.int64(from_states[at]) * stride + bandwidth + state] += rates[at]
    for state in range(size - 1, 0, -1):
        low = max(state - bandwidth, 0)
        row = band[state * stride + bandwidth + low :][: state - low]
        leaving[state] = PROBABILITY_FLOOR  # lets the states below be transient
        for at in range(len(row)):
            leaving[state] += row[at]
        for other in range(low, state):
            share = band[other * stride + bandwidth + state] / leaving[state]
            if share > 0.0:
                onto = band[other * stride + bandwidth + low :]
                for at in range(len(row)):
                    onto[at] += share * row[at]
    probabilities[0] = total = 1.0
    for state in range(1, size):
        inflow = 0.0
        for other in range(max(state - bandwidth, 0), state):
            inflow += probabilities[other] * band[other * stride + bandwidth + state]
        probabilities[state] = inflow / leaving[state]
        total += probabilities[state]
        if total > _RESCALE_ABOVE or state == size - 1:
            for other in range(state + 1):
                probabilities[other] = max(probabilities[other] / total, PROBABILITY_FLOOR)
            total = 1.0
