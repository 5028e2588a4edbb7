"""The waits at one server that is fed by independent renewal streams, one for each class.

Each wait is that of the M/G/1 queue of the stand-ins, with a correction for every stream. It is
exact for Poisson streams, and for one renewal stream alone.
"""

import numpy as np

from netqueue.nodes.markov.moments import Triple, cumulants_of
from netqueue.nodes.multi_class.corrections import (
    POINTS,
    add_level_ratios,
    add_passage_ratios,
    log_cumulants,
)
from netqueue.nodes.multi_class.laws import (
    Law,
    fit_law,
    law_moment,
    row,
    set_row,
    transform,
)
from netqueue.nodes.multi_class.roots import idle_arrival_rate, idle_zeros
from netqueue.nodes.multi_class.stand_ins import (
    clearing_cumulants,
    plus,
    pool,
    work_rates,
    workload_cumulants,
)
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

_cumulants_of = inlined(cumulants_of)


@kernel
def _step(rates: Vector, laws: Matrix, streams: Matrix, stretch: Vector, count: int) -> float:
    """A small argument for the transform of the workload: well within its slowest decay."""
    _, load, second, third, _ = work_rates(rates, laws, stretch, 0, count, -1)
    jobs = bursts = 0.0
    for index in range(count):
        law = row(laws, index)
        jobs = max(jobs, law_moment(law, 3) / law_moment(law, 2))
        bursts += (rates[index] * law_moment(law, 1)) ** 2 * streams[index, 3]
    return 0.01 / (max(jobs, third / second) + (second + 2 * bursts) / (1 - load))


@kernel
def fcfs_waits(rates: Vector, laws: Matrix, streams: Matrix, stretch: Vector) -> Matrix:
    """A row for each class: three cumulants of its wait, and its chance to find the server busy."""
    count = len(rates)
    work = work_rates(rates, laws, stretch, 0, count, -1)
    step = _step(rates, laws, streams, stretch, count)
    waits = np.zeros((count, 4))
    own, shared = np.zeros((count, POINTS)), np.zeros((count, POINTS))
    for k in range(count):
        stream, law = row(streams, k), row(laws, k)
        waits[k, 3] = work[1]
        if stream[0] > 1:
            others = pool(rates, laws, stretch, 0, count, k)
            stand_in = pool(rates, laws, stretch, k, k + 1, -1)
            zeros = idle_zeros(stream, law, others, (0.0, law))
            add_level_ratios(stream, law, stand_in, others, zeros, False, step, own[k], shared[k])
            waits[k, 3] = 1 - (1 - work[1]) * idle_arrival_rate(stream, zeros) / rates[k]
    for k in range(count):
        for other in range(count):
            for point in range(POINTS):
                own[k, point] += shared[other, point] * (other != k)
        mean, variance, skew = plus(workload_cumulants(work), log_cumulants(own[k], step))
        set_row(waits, k, (mean, variance, skew, waits[k, 3]))
    return waits


@kernel
def _blocking(
    rates: Vector, laws: Matrix, streams: Matrix, stretch: Vector, lower: Matrix
) -> tuple[float, Law]:
    """The chance that a busy period of these classes starts behind a lower job, and its rest.

    `lower` holds the rate and the law of each lower class. For Poisson streams the chance is the
    share of the idle time that those take. Other streams arrive at other rates in that share.
    """
    count, ones = len(rates), np.ones(len(lower))
    lower_rates, lower_laws = lower[:, 4].copy(), lower[:, :4].copy()
    _, load, second, third, fourth = work_rates(lower_rates, lower_laws, ones, 0, len(lower), -1)
    jobs = pool(lower_rates, lower_laws, ones, 0, len(lower), -1)
    share = load / (1 - work_rates(rates, laws, stretch, 0, count, -1)[1])
    shift = starts = 0.0
    for j in range(count):
        stream, law = row(streams, j), row(laws, j)
        others = pool(rates, laws, stretch, 0, count, j)
        without = idle_arrival_rate(stream, idle_zeros(stream, law, others, (0.0, law)))
        starts += without
        if stream[0] > 1:
            gap = without - idle_arrival_rate(stream, idle_zeros(stream, law, others, jobs))
            # The stream forgets its phase at about this rate, so long jobs feel the gap less.
            z = 1 / stream[2]
            done = transform(jobs[1], complex(z))[1].real * jobs[0] / z
            shift += gap * min(2 * load * (load - done) / (z * second * done), 2.0)
    chance = min(max(share + (1 - share) * shift / starts, 0.1 * share), 1.0)
    return chance, fit_law(second / (2 * load), third / (3 * load), fourth / (4 * load), 1.0)


@kernel
def priority_wait(
    rates: Vector, laws: Matrix, streams: Matrix, stretch: Vector, preemptive: bool, lower: Matrix
) -> tuple[Triple, Triple, float]:
    """The cumulants of the wait and of the whole stay of the last class, and its chance of delay.

    The wait is all the time out of service. The chance is that of not starting at once.
    """
    k = len(rates) - 1
    work = work_rates(rates, laws, stretch, 0, k + 1, -1)
    higher = work_rates(rates, laws, stretch, 0, k, -1)
    stream, law = row(streams, k), row(laws, k)
    service = _cumulants_of(law_moment(law, 1), law_moment(law, 2), law_moment(law, 3))
    ahead, extra, blocked = workload_cumulants(work), (1.0 * preemptive, law), 0.0
    z = _step(rates, laws, streams, stretch, k + 1)
    if not preemptive and len(lower):
        extra = blocked, rest = _blocking(rates, laws, streams, stretch, lower)
        first, second, third = law_moment(rest, 1), law_moment(rest, 2), law_moment(rest, 3)
        ahead = plus(ahead, _cumulants_of(blocked * first, blocked * second, blocked * third))
        z = min(z, 0.01 * second / third)

    step, logs, free = z * (1 - higher[1]), np.zeros(POINTS), 1 - work[1]
    tagged = pool(rates, laws, stretch, k, k + 1, -1)
    if stream[0] > 1:
        others = pool(rates, laws, stretch, 0, k, -1)
        zeros = idle_zeros(stream, law, others, (0.0, law))
        add_level_ratios(stream, law, tagged, others, zeros, True, step, logs, np.zeros(POINTS))
        free *= idle_arrival_rate(stream, zeros) / rates[k]
    for j in range(k):
        stream, own = row(streams, j), row(laws, j)
        if stream[0] > 1:
            others = pool(rates, laws, stretch, 0, k, j)
            stand_in = pool(rates, laws, stretch, j, j + 1, -1)
            zeros = idle_zeros(stream, own, others, tagged)
            add_passage_ratios(stream, own, stand_in, others, tagged, zeros, extra, step, logs)

    start = plus(clearing_cumulants(ahead, higher, 0.0), log_cumulants(logs, step))
    delayed = 1 - free * (1 - blocked)
    if not preemptive:
        return start, plus(start, service), delayed
    wait = plus(start, clearing_cumulants(service, higher, 1.0))
    return wait, plus(start, clearing_cumulants(service, higher, 0.0)), delayed
