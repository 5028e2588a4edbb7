"""A coarse model of buffers in a row, which tells at once where the jobs along it should lie.

A walk over the windows carries word of a bottleneck only a few stations at a time. Here each
buffer is a birth-death chain, whose length and tilt give it the starvation and blocking of its
window. All tilts are then moved together until the flows agree. If they already do, nothing moves.
"""

import math

import numpy as np

from netqueue.nodes.finite_buffer.chain import PROBABILITY, TALLIES
from netqueue.nodes.finite_buffer.walk import LOSS, THROUGHPUT
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel

# A buffer's row of `row`: its window, where that tallies, its levels, and its two ends' servers.
WINDOW, TALLY, LEVELS, SERVERS, FEEDERS = range(5)
SCRATCH_ROWS = 10

_TINY = 1e-12
_MOST_STEPS = 2000
_HORIZON = 1e7  # in jobs: the stock between exactly tied bottlenecks is left where it is
_REACH = 4.0  # the largest factor


@bare_kernel
def supply_factors(
    row: Indices,
    scales: Vector,
    gauges: Matrix,
    tallies: Vector,
    slack: float,
    scratch: Matrix,
    factors: Vector,
) -> bool:
    """The factors by which each buffer's supply should run faster, or False if there are none.

    Each throughput counts divided by its share in `scales`. Flows that agree to within the
    relative `slack` are left alone. `scratch` has a column more than there are buffers.
    """
    tilts, lengths, flows, times = scratch[0], scratch[1], scratch[2], scratch[3]
    count, lowest, highest, starved_before = len(row), np.inf, 0.0, 0.0
    for at in range(count):
        gauge = gauges[row[at, WINDOW]]
        flows[at] = flow = gauge[THROUGHPUT] / scales[at]
        starved, blocked = _stalls(row[at], tallies[row[at, TALLY] :], gauge)
        tilts[at] = tilt = math.log1p(-starved) - math.log1p(-blocked)
        level = abs(tilt) < 1e-9 * starved
        lengths[at] = 1 / starved - 1 if level else math.log(blocked / starved) / tilt
        factors[at] = (1 - blocked) / flow
        times[at] = factors[at] - starved_before  # the feeder's own time for a job
        starved_before, times[at + 1] = starved / flow, (1 - starved) / flow
        lowest, highest = min(lowest, flow), max(highest, flow)
    for at in range(count + 1):
        if not times[at] > 0:
            return False
    if not highest > lowest * (1 + slack):
        return False
    _settle(count, lowest, scratch)
    for at in range(count):
        factor = factors[at] * flows[at] / (1 - scratch[6, at])
        factors[at] = min(max(factor, 1 / _REACH), _REACH) if factor > 0 else 1.0
    return True


@bare_inlined
def _stalls(buffer: Indices, tally: Vector, gauge: Vector) -> tuple[float, float]:
    """The starved share of the station's servers, and the blocked share of the feeder's."""
    servers, feeders, levels = buffer[SERVERS], buffer[FEEDERS], buffer[LEVELS]
    starved, blocked = 0.0, gauge[LOSS] / (gauge[LOSS] + gauge[THROUGHPUT])
    for level in range(servers):
        starved += tally[level * TALLIES + PROBABILITY] * (servers - level) / servers
    for level in range(feeders):
        blocked += tally[(levels - 1 - level) * TALLIES + PROBABILITY] * (feeders - level) / feeders
    return min(max(starved, _TINY), 1 - _TINY), min(max(blocked, _TINY), 1 - _TINY)


@bare_inlined
def _settle(count: int, pace: float, scratch: Matrix) -> None:
    """Let each buffer fill or drain by its flows, in implicit time steps that grow where they can.

    Station j, between buffers j - 1 and j, works while it is neither starved nor blocked.
    """
    tilts, lengths, flows, times = scratch[0], scratch[1], scratch[2], scratch[3]
    starved, starved_slopes, blocked, blocked_slopes = (
        scratch[4],
        scratch[5],
        scratch[6],
        scratch[7],
    )
    above, moves = scratch[8], scratch[9]
    starved[0] = starved_slopes[0] = blocked[count] = blocked_slopes[count] = 0.0
    span, elapsed = 10.0, 0.0
    for step in range(_MOST_STEPS + 1):
        for at in range(count):
            starved[at + 1], starved_slopes[at + 1] = _end_share(tilts[at], lengths[at])
            blocked[at], blocked_slopes[at] = _end_share(-tilts[at], lengths[at])
        lowest, highest = np.inf, 0.0
        for at in range(count + 1):
            flows[at] = (1 - starved[at] - blocked[at]) / times[at]
            lowest, highest = min(lowest, flows[at]), max(highest, flows[at])
        if not highest > lowest * (1 + 1e-6) or elapsed > _HORIZON or step == _MOST_STEPS:
            return
        for at in range(count):  # a tridiagonal system, by elimination
            pivot = pace * (lengths[at] + 1) / 4 / span
            pivot -= blocked_slopes[at] / times[at] + starved_slopes[at + 1] / times[at + 1]
            gap, below = flows[at] - flows[at + 1], starved_slopes[at] / times[at]
            if at:
                pivot, gap = pivot - below * above[at - 1], gap - below * moves[at - 1]
            above[at], moves[at] = blocked_slopes[at + 1] / times[at + 1] / pivot, gap / pivot
        largest = 1e-9
        for at in range(count - 1, -1, -1):
            if at < count - 1:
                moves[at] -= above[at] * moves[at + 1]
            largest = max(largest, abs(moves[at]) / (1 / (lengths[at] + 1) + 0.3 * abs(tilts[at])))
        if largest <= 2:
            for at in range(count):
                tilts[at] += moves[at]
            elapsed += span
        span *= min(1 / largest, 4.0)


@bare_inlined
def _end_share(tilt: float, length: float) -> tuple[float, float]:
    """The share of level 0 when level n up to `length` weighs exp(n `tilt`), and its derivative."""
    if abs(tilt) * (length + 1) < 1e-4:
        share = 1 / (length + 1)
        return share * (1 - length * tilt / 2), -share * length / 2
    step, whole = math.expm1(-abs(tilt)), math.expm1(-abs(tilt) * (length + 1))
    depth = (length + 1) * (whole + 1) / whole - (step + 1) / step  # from the likelier end
    if tilt < 0:
        return step / whole, -step / whole * depth
    share = step / whole * math.exp(-length * tilt)
    return share, share * (depth - length)
