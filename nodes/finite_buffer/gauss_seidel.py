"""Steps towards a chain's stationary distribution, by Gauss-Seidel and by aggregation over levels.

A pass over the states sets, with the relaxation factor w and the total rate q(j) out of state j,

    p(j) = (1 - w) p(j) + w * sum of p(i) q(i, j) / q(j)

That settles the phases within each level, but moves probability along a long buffer only slowly.
So between passes each level n is scaled by a factor f(n) that balances the flows between levels:

    f(n) / f(n - 1) = (flow up from n - 1 / flow down from n) ^ damping

With a damping of 1 this is aggregation and disaggregation, with a birth-death chain of the levels.
"""

import math

import numpy as np

from netqueue.nodes.finite_buffer.gth import PROBABILITY_FLOOR, InflowMatrix
from netqueue.nodes.finite_buffer.packed_chain import (
    FROM_STATES,
    FURTHER_KEYS,
    INFLOW_STARTS,
    KEY_PAIRS,
    LEVEL_DOWN,
    LEVEL_MASS,
    LEVEL_STARTS,
    LEVEL_UP,
    SUM_STARTS,
    SUMMED_TRANSITIONS,
    SUMS_PER_LEVEL,
)
from netqueue.nodes.numerics.arrays import Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.nodes.numerics.views import part_of, section

_RELAXATION = 0.97  # tuned: any value below 1 keeps the passes from cycling on a periodic chain
_PASSES_PER_AGGREGATION = 6  # tuned
# Tuned. In a less likely level the floor distorts the phases, so that its flows mislead.
_LEAST_TRUSTED_MASS = 1e20 * PROBABILITY_FLOOR


@bare_inlined
def write_rates(packed: Packed, values: Vector, rates: Vector) -> None:
    """Write each transition's rate, the product of its keys' `values`, to `rates`."""
    pairs, further = section(packed, KEY_PAIRS), section(packed, FURTHER_KEYS)
    for at in range(len(rates)):
        rates[at] = values[pairs[2 * at]] * values[pairs[2 * at + 1]]
    for at in range(len(further) // 2):
        rates[further[2 * at]] *= values[further[2 * at + 1]]


@bare_inlined
def improve_distribution(
    packed: Packed,
    rates: Vector,
    passes: int,
    damping: float,
    scratch: Vector,
    probabilities: Vector,
    level_sums: Vector,
) -> None:
    """Bring `probabilities`, (states,), closer to stationary, and write their `level_sums`.

    `rates` is (transitions,) and `level_sums` is (levels * SUMS_PER_LEVEL,). The sums are those of
    the last aggregation, which is also when the probabilities were last normalised. One of the
    `passes` follows that.
    """
    size = len(probabilities)
    starts, from_states = section(packed, INFLOW_STARTS), section(packed, FROM_STATES)
    weights, spare = part_of(scratch, 0, size), part_of(scratch, size, len(scratch) - size)
    for state in range(size):
        weights[state] = 0.0
    for at in range(starts[size]):
        weights[from_states[at]] += rates[at]
    for state in range(size):
        weights[state] = _RELAXATION / weights[state] if weights[state] > 0.0 else 0.0
    for done in range(passes):
        _one_pass(InflowMatrix(starts, from_states, rates), weights, probabilities)
        if (passes - done) % _PASSES_PER_AGGREGATION == 2:
            write_level_sums(packed, rates, probabilities, level_sums)
            _balance_levels(
                section(packed, LEVEL_STARTS), level_sums, probabilities, spare, damping
            )


@bare_inlined
def _one_pass(matrix: InflowMatrix, weights: Vector, probabilities: Vector) -> None:
    """Update each probability once. `weights[j]` is w / q(j).

    Most of a solve is spent here. Unsigned indices spare numba its test for negative ones, and two
    sums let the processor overlap the additions.
    """
    starts, from_states, rates = matrix
    one = np.uint64(1)
    for state in range(np.uint64(len(probabilities))):
        at, end = np.uint64(starts[state]), np.uint64(starts[state + one])
        even = odd = 0.0
        while at < end:
            even += probabilities[from_states[at]] * rates[at]
            at += one
            if at == end:
                break
            odd += probabilities[from_states[at]] * rates[at]
            at += one
        kept = (1.0 - _RELAXATION) * probabilities[state] + PROBABILITY_FLOOR
        probabilities[state] = kept + (even + odd) * weights[state]


@bare_inlined
def write_level_sums(
    packed: Packed, rates: Vector, probabilities: Vector, level_sums: Vector
) -> None:
    """Write each level's probability, and its flow of each kind, to `level_sums`."""
    level_starts, from_states = section(packed, LEVEL_STARTS), section(packed, FROM_STATES)
    sum_starts, summed = section(packed, SUM_STARTS), section(packed, SUMMED_TRANSITIONS)
    for place in range(len(sum_starts) - 1):
        flow = 0.0
        for at in range(sum_starts[place], sum_starts[place + 1]):
            flow += probabilities[from_states[summed[at]]] * rates[summed[at]]
        level_sums[place] = flow
    for level in range(len(level_starts) - 1):
        mass = 0.0
        for state in range(level_starts[level], level_starts[level + 1]):
            mass += probabilities[state]
        level_sums[level * SUMS_PER_LEVEL + LEVEL_MASS] = mass


@bare_inlined
def _balance_levels(
    level_starts: Packed, level_sums: Vector, probabilities: Vector, factors: Vector, damping: float
) -> None:
    """Scale each level's probabilities and sums by f(n), and normalise them.

    `factors`, (levels,), is scratch space, which holds log f(n) at first.
    """
    levels = len(level_starts) - 1
    factors[0], peak = 0.0, -np.inf
    for level in range(levels):
        if level:
            below, here = (level - 1) * SUMS_PER_LEVEL, level * SUMS_PER_LEVEL
            up, down = level_sums[below + LEVEL_UP], level_sums[here + LEVEL_DOWN]
            mass = max(level_sums[below + LEVEL_MASS], level_sums[here + LEVEL_MASS])
            trusted = up > 0.0 and down > 0.0 and mass > _LEAST_TRUSTED_MASS
            step = math.log(up / down) if trusted else 0.0
            factors[level] = factors[level - 1] + damping * step
        peak = max(peak, factors[level])
    total = 0.0
    for level in range(levels):
        factors[level] = math.exp(max(factors[level] - peak, -300.0))  # clear of underflow
        total += factors[level] * level_sums[level * SUMS_PER_LEVEL + LEVEL_MASS]
    for level in range(levels):
        factor = factors[level] / total
        for at in range(level * SUMS_PER_LEVEL, (level + 1) * SUMS_PER_LEVEL):
            level_sums[at] *= factor
        for state in range(level_starts[level], level_starts[level + 1]):
            probabilities[state] *= factor
