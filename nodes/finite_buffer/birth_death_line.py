"""A coarse model of a line of buffers, which tells at once where the jobs along it should lie.

A walk over the windows carries word of a bottleneck only a few stations at a time. Here buffer i is
a birth-death chain, whose level n = 0, ..., L(i) has the weight exp(n x(i)). Its length L(i) and
its log traffic intensity x(i) are fitted to its window, so that its bottom level has the window's
share of starvation, and its top level that of blocking. Station j lies between the buffers j - 1
and j, takes the time t(j) for a job, and has the flow

    flow(j) = (1 - starved by buffer j - 1 - blocked by buffer j) / t(j)

All x(i) are then moved together until the flows agree. If the windows' flows already agree, nothing
moves, so this shortens the way to the fixed point without changing it.
"""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.packed_chain import LEVEL_MASS, SUMS_PER_LEVEL
from netqueue.nodes.finite_buffer.walk import LOSS_RATE, THROUGHPUT
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, sparse_kernel

# All tuned. They bear on the number of sweeps, and not on the fixed point.
_AGREED_FLOWS = 1e-6  # windows whose flows are this close, relatively, are left alone
_SETTLED_FLOWS = 1e-8  # the same for the coarse model's own flows
_LEAST_STALL_SHARE = 1e-12
_MOST_TIME_STEPS = 2000
_FIRST_TIME_STEP = 10.0  # in jobs
_LONGEST_TIME = 1e7  # in jobs: the stock between exactly tied bottlenecks is left where it is
_LARGEST_FACTOR = 4.0


class LineWindows(NamedTuple):
    """The windows of the buffers in a line. Each array has the shape (buffers,)."""

    chains: Indices  # the window's row of the statistics
    sums_starts: Indices  # where its level sums begin
    level_counts: Indices
    servers: Indices  # of the station behind the buffer
    feeder_servers: Indices  # 0 for a source
    visit_ratios: Vector  # the buffer's flow for each unit of flow along the line


class BirthDeathLine(NamedTuple):
    """The coarse model's working arrays, each (buffers + 1,). The first four are by buffer."""

    log_intensities: Vector
    lengths: Vector
    upper_diagonal: Vector  # of the tridiagonal system of one time step, after elimination
    changes: Vector  # in the log intensities, over that step
    flows: Vector
    times: Vector
    starved: Vector
    starved_slopes: Vector  # the derivatives by the log intensity of the buffer before
    blocked: Vector
    blocked_slopes: Vector  # and by that of the buffer after


@sparse_kernel
def write_supply_factors(
    windows: LineWindows,
    statistics: Matrix,
    level_sums: Vector,
    line: BirthDeathLine,
    factors: Vector,
) -> bool:
    """Write by what factor each buffer's unblocked supply changes once the line has settled.

    `statistics` and `level_sums` are those of a walk, and `factors` is (buffers,). Returns False if
    there are no factors, because the flows agree or the windows admit no such model.
    """
    flows, times, count = line.flows, line.times, len(factors)
    lowest, highest, starved_time = np.inf, 0.0, 0.0
    for at in range(count):
        own = statistics[windows.chains[at]]
        flows[at] = flow = own[THROUGHPUT] / windows.visit_ratios[at]
        starved, blocked = _stall_shares(windows, at, level_sums, own)
        line.log_intensities[at] = log_intensity = math.log1p(-starved) - math.log1p(-blocked)
        is_flat = abs(log_intensity) < 1e-9 * starved
        length = 1 / starved - 1 if is_flat else math.log(blocked / starved) / log_intensity
        line.lengths[at] = length
        factors[at] = (1 - blocked) / flow  # for now, the time between jobs of the unblocked supply
        times[at] = factors[at] - starved_time
        starved_time, times[at + 1] = starved / flow, (1 - starved) / flow
        lowest, highest = min(lowest, flow), max(highest, flow)
    for at in range(count + 1):
        if not times[at] > 0:
            return False
    if not highest > lowest * (1 + _AGREED_FLOWS):
        return False
    _equalise_flows(line, count, lowest)
    for at in range(count):
        factor = factors[at] * flows[at] / (1 - line.blocked[at])
        factors[at] = min(max(factor, 1 / _LARGEST_FACTOR), _LARGEST_FACTOR) if factor > 0 else 1.0
    return True


@bare_inlined
def _stall_shares(
    windows: LineWindows, at: int, level_sums: Vector, statistics: Vector
) -> tuple[float, float]:
    """The starved share of the servers behind buffer `at`, and the blocked share of its feeder's.

    For a source, the second is the share of its jobs that are lost.
    """
    servers, feeders = windows.servers[at], windows.feeder_servers[at]
    starved, top = 0.0, windows.level_counts[at] - 1
    masses = windows.sums_starts[at] + LEVEL_MASS
    blocked = statistics[LOSS_RATE] / (statistics[LOSS_RATE] + statistics[THROUGHPUT])
    for level in range(servers):
        starved += level_sums[masses + level * SUMS_PER_LEVEL] * (servers - level) / servers
    for free in range(feeders):
        mass = level_sums[masses + (top - free) * SUMS_PER_LEVEL]
        blocked += mass * (feeders - free) / feeders
    least, most = _LEAST_STALL_SHARE, 1 - _LEAST_STALL_SHARE
    return min(max(starved, least), most), min(max(blocked, least), most)


@bare_inlined
def _equalise_flows(line: BirthDeathLine, count: int, throughput: float) -> None:
    """Move the log intensities of the `count` buffers until all flows agree.

    Each buffer fills at the rate of its inflow less its outflow. That is integrated by implicit
    Euler steps, which grow while the changes stay small and so end as Newton's method. The weight
    of a buffer's inertia and the bounds on a step are tuned.
    """
    log_intensities, lengths, flows, times = (
        line.log_intensities,
        line.lengths,
        line.flows,
        line.times,
    )
    starved, starved_slopes = line.starved, line.starved_slopes
    blocked, blocked_slopes = line.blocked, line.blocked_slopes
    upper, changes = line.upper_diagonal, line.changes
    starved[0] = starved_slopes[0] = blocked[count] = blocked_slopes[count] = 0.0
    time_step, elapsed = _FIRST_TIME_STEP, 0.0
    for step in range(_MOST_TIME_STEPS + 1):
        for at in range(count):
            starved[at + 1], starved_slopes[at + 1] = _bottom_share(
                log_intensities[at], lengths[at]
            )
            blocked[at], blocked_slopes[at] = _bottom_share(-log_intensities[at], lengths[at])
        lowest, highest = np.inf, 0.0
        for at in range(count + 1):
            flows[at] = (1 - starved[at] - blocked[at]) / times[at]
            lowest, highest = min(lowest, flows[at]), max(highest, flows[at])
        is_settled = not highest > lowest * (1 + _SETTLED_FLOWS)
        if is_settled or elapsed > _LONGEST_TIME or step == _MOST_TIME_STEPS:
            return
        for at in range(count):  # the Thomas algorithm: eliminate forward, and substitute back
            pivot = throughput * (lengths[at] + 1) / 4 / time_step
            pivot -= blocked_slopes[at] / times[at] + starved_slopes[at + 1] / times[at + 1]
            gap, lower = flows[at] - flows[at + 1], starved_slopes[at] / times[at]
            if at:
                pivot, gap = pivot - lower * upper[at - 1], gap - lower * changes[at - 1]
            upper[at], changes[at] = blocked_slopes[at + 1] / times[at + 1] / pivot, gap / pivot
        largest = 1e-9  # of the changes, relative to the range in which the model is about linear
        for at in range(count - 1, -1, -1):
            if at < count - 1:
                changes[at] -= upper[at] * changes[at + 1]
            linear_range = 1 / (lengths[at] + 1) + 0.3 * abs(log_intensities[at])
            largest = max(largest, abs(changes[at]) / linear_range)
        if largest <= 2:
            for at in range(count):
                log_intensities[at] += changes[at]
            elapsed += time_step
        time_step *= min(1 / largest, 4.0)


@bare_inlined
def _bottom_share(log_intensity: float, length: float) -> tuple[float, float]:
    """The probability of level 0 in a birth-death chain, and its derivative by `log_intensity`."""
    decay = abs(log_intensity)
    if decay * (length + 1) < 1e-4:
        share = 1 / (length + 1)
        return share * (1 - length * log_intensity / 2), -share * length / 2
    step, whole = math.expm1(-decay), math.expm1(-decay * (length + 1))
    offset = (length + 1) * (whole + 1) / whole - (step + 1) / step  # mean, from the likelier end
    if log_intensity < 0:
        return step / whole, -step / whole * offset
    share = step / whole * math.exp(-length * log_intensity)
    return share, share * (offset - length)
