"""One step towards a chain's stationary distribution.

Gauss-Seidel sweeps settle the phases within each level. Between them the levels are rescaled to
the birth-death chain of their flows (aggregation and disaggregation), which moves probability
along a long buffer at once.
"""

import math

import numpy as np

from netqueue.nodes.finite_buffer.chain import (
    BIN_STARTS,
    BINNED,
    DOWN,
    INFLOWS,
    KEYS,
    LEVEL_STARTS,
    MORE_KEYS,
    PROBABILITY,
    SOURCES,
    TALLIES,
    UP,
    section,
)
from netqueue.nodes.finite_buffer.elimination import FLOOR, eliminate
from netqueue.nodes.numerics.arrays import Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined

RELAXATION = 0.97  # below 1, so that the sweeps cannot cycle on a periodic chain
_UNSEEN = 1e20 * FLOOR  # the phases in a less likely level are the floor's, and its flows mislead


@bare_inlined
def find_rates(packed: Packed, values: Vector, rates: Vector) -> None:
    keys, more = section(packed, KEYS), section(packed, MORE_KEYS)
    for at in range(len(rates)):
        rates[at] = values[keys[2 * at]] * values[keys[2 * at + 1]]
    for at in range(len(more) // 2):
        rates[more[2 * at]] *= values[more[2 * at + 1]]


@bare_inlined
def relax(
    packed: Packed,
    rates: Vector,
    sweeps: int,
    bandwidth: int,
    gain: float,
    scratch: Vector,
    probabilities: Vector,
    tally: Vector,
) -> None:
    """Improve the `probabilities`, and `tally` the probability and the flows of each level.

    With a `bandwidth` the chain is solved directly. `gain` damps the rescaling of the levels.
    """
    level_starts, inflows = section(packed, LEVEL_STARTS), section(packed, INFLOWS)
    sources, size = section(packed, SOURCES), len(probabilities)
    holding, spare = scratch[:size], scratch[size:]
    if bandwidth:
        eliminate(inflows, sources, rates, bandwidth, holding, spare, probabilities)
        _tally(packed, rates, probabilities, tally)
        return
    for state in range(size):
        holding[state] = 0.0
    for at in range(inflows[size]):
        holding[sources[at]] += rates[at]
    for state in range(size):
        holding[state] = RELAXATION / holding[state] if holding[state] > 0.0 else 0.0
    for sweep in range(sweeps):
        _sweep(level_starts, inflows, sources, rates, holding, probabilities, sweep % 2 == 1)
        if sweep % 4 == 2:
            _tally(packed, rates, probabilities, tally)
            _rescale(level_starts, tally, probabilities, spare, gain)


@bare_inlined
def _sweep(
    level_starts: Packed,
    inflows: Packed,
    sources: Packed,
    rates: Vector,
    holding: Vector,
    probabilities: Vector,
    downward: bool,
) -> None:
    levels = len(level_starts) - 1
    for step in range(levels):
        level = levels - 1 - step if downward else step
        for state in range(np.uint64(level_starts[level]), np.uint64(level_starts[level + 1])):
            inflow = 0.0
            for at in range(np.uint64(inflows[state]), np.uint64(inflows[state + np.uint64(1)])):
                inflow += probabilities[sources[at]] * rates[at]
            kept = (1.0 - RELAXATION) * probabilities[state]
            probabilities[state] = max(kept + inflow * holding[state], FLOOR)


@bare_inlined
def _tally(packed: Packed, rates: Vector, probabilities: Vector, tally: Vector) -> None:
    level_starts, sources = section(packed, LEVEL_STARTS), section(packed, SOURCES)
    bin_starts, binned = section(packed, BIN_STARTS), section(packed, BINNED)
    for place in range(len(bin_starts) - 1):
        flow = 0.0
        for at in range(np.uint64(bin_starts[place]), np.uint64(bin_starts[place + 1])):
            flow += probabilities[sources[binned[at]]] * rates[binned[at]]
        tally[place] = flow
    for level in range(len(level_starts) - 1):
        mass = 0.0
        for state in range(np.uint64(level_starts[level]), np.uint64(level_starts[level + 1])):
            mass += probabilities[state]
        tally[level * TALLIES + PROBABILITY] = mass


@bare_inlined
def _rescale(
    level_starts: Packed, tally: Vector, probabilities: Vector, logs: Vector, gain: float
) -> None:
    """Scale each level so that the flows up and down between neighbouring levels match."""
    levels = len(level_starts) - 1
    logs[0], peak = 0.0, -np.inf
    for level in range(levels):
        if level:
            up, down = tally[(level - 1) * TALLIES + UP], tally[level * TALLIES + DOWN]
            masses = (
                tally[(level - 1) * TALLIES + PROBABILITY],
                tally[level * TALLIES + PROBABILITY],
            )
            known = up > 0.0 and down > 0.0 and max(masses[0], masses[1]) > _UNSEEN
            step = math.log(up / down) if known else 0.0
            logs[level] = logs[level - 1] + gain * step
        peak = max(peak, logs[level])
    total = 0.0
    for level in range(levels):
        logs[level] = math.exp(max(logs[level] - peak, -300.0))
        total += logs[level] * tally[level * TALLIES + PROBABILITY]
    for level in range(levels):
        factor = logs[level] / total
        for at in range(level * TALLIES, (level + 1) * TALLIES):
            tally[at] *= factor
        for state in range(np.uint64(level_starts[level]), np.uint64(level_starts[level + 1])):
            probabilities[state] *= factor
