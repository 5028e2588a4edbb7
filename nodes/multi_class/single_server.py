"""The waits at one server that is fed by independent renewal streams, one for each class.

Each wait is that of the M/G/1 queue of the compound Poisson approximations, with a correction for
every stream that is not Poisson. It is exact for Poisson streams, and for one stream alone.
"""

import numpy as np

from netqueue.nodes.markov.moments import Triple, cumulants_of
from netqueue.nodes.multi_class.compound_poisson import (
    NO_CLASS,
    ClassStreams,
    clearing_cumulants,
    plus,
    pooled,
    work_rates,
    workload_cumulants,
)
from netqueue.nodes.multi_class.corrections import (
    POINTS,
    add_level_ratios,
    add_passage_ratios,
    log_cumulants,
)
from netqueue.nodes.multi_class.gamma_mixtures import (
    fit_mixture,
    laplace,
    mixture_at,
    mixture_moment,
    set_row,
)
from netqueue.nodes.multi_class.renewal import stream_at
from netqueue.nodes.multi_class.roots import CompoundPoisson, idle_arrival_rate, idle_zeros
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import inlined, kernel

_cumulants_of = inlined(cumulants_of)

# Tuned: the step of the numerical derivatives, as a share of the transform's radius of convergence.
_STEP = 0.01


@kernel
def _step(classes: ClassStreams, count: int) -> float:
    """An argument of the workload's transform that is small enough to differentiate with.

    It is `_STEP` over a rough bound on the scale of the tail, for the first `count` classes.
    """
    _, load, second, third, _ = work_rates(classes, 0, count, NO_CLASS)
    jobs = bursts = 0.0
    for index in range(count):
        mixture = mixture_at(classes.services, index)
        jobs = max(jobs, mixture_moment(mixture, 3) / mixture_moment(mixture, 2))
        slow = stream_at(classes.arrivals, index).slow
        bursts += (classes.rates[index] * mixture_moment(mixture, 1)) ** 2 * slow
    return _STEP / (max(jobs, third / second) + (second + 2 * bursts) / (1 - load))


@kernel
def fcfs_waits(classes: ClassStreams) -> Matrix:
    """The waits without priority, as [class, 4]: three cumulants, then the chance of delay.

    A class gets its own stream's ratio at arrivals, and every other stream's ratio over time.
    """
    count = len(classes.rates)
    work = work_rates(classes, 0, count, NO_CLASS)
    step = _step(classes, count)
    waits = np.zeros((count, 4))
    own, shared = np.zeros((count, POINTS)), np.zeros((count, POINTS))
    for k in range(count):
        stream, mixture = stream_at(classes.arrivals, k), mixture_at(classes.services, k)
        waits[k, 3] = work.load
        if stream.phases > 1:
            others = pooled(classes, 0, count, k)
            approximation = pooled(classes, k, k + 1, NO_CLASS)
            zeros = idle_zeros(stream, mixture, others, CompoundPoisson(0.0, mixture))
            add_level_ratios(
                stream, mixture, approximation, others, zeros, False, step, own[k], shared[k]
            )
            waits[k, 3] = 1 - (1 - work.load) * idle_arrival_rate(stream, zeros) / classes.rates[k]
    for k in range(count):
        for other in range(count):
            for point in range(POINTS):
                own[k, point] += shared[other, point] * (other != k)
        mean, variance, skew = plus(workload_cumulants(work), log_cumulants(own[k], step))
        set_row(waits, k, (mean, variance, skew, waits[k, 3]))
    return waits


@kernel
def _residual_of_lower_job(classes: ClassStreams, lower: ClassStreams) -> CompoundPoisson:
    """The rest of a `lower` job that holds up a busy period of `classes`, without preemption.

    The result's `rate` is the chance that there is one, and its `size` the residual service time.
    For Poisson streams the chance is the lower load over the idle share of `classes`. Other streams
    arrive at other rates in that time; the bounds 2 and 0.1 on their effect are tuned.
    """
    count = len(classes.rates)
    _, load, second, third, fourth = work_rates(lower, 0, len(lower.rates), NO_CLASS)
    jobs = pooled(lower, 0, len(lower.rates), NO_CLASS)
    share = load / (1 - work_rates(classes, 0, count, NO_CLASS).load)
    shift = starts = 0.0
    for j in range(count):
        stream, mixture = stream_at(classes.arrivals, j), mixture_at(classes.services, j)
        others = pooled(classes, 0, count, j)
        without = idle_arrival_rate(
            stream, idle_zeros(stream, mixture, others, CompoundPoisson(0.0, mixture))
        )
        starts += without
        if stream.phases > 1:
            gap = without - idle_arrival_rate(stream, idle_zeros(stream, mixture, others, jobs))
            # The stream forgets its phase at about this rate, so long jobs feel the gap less.
            z = 1 / stream.fast
            done = laplace(jobs.size, complex(z)).complement.real * jobs.rate / z
            shift += gap * min(2 * load * (load - done) / (z * second * done), 2.0)
    chance = min(max(share + (1 - share) * shift / starts, 0.1 * share), 1.0)
    rest = fit_mixture(second / (2 * load), third / (3 * load), fourth / (4 * load), 1.0)
    return CompoundPoisson(chance, rest)


@kernel
def priority_wait(
    classes: ClassStreams, preemptive: bool, lower: ClassStreams
) -> tuple[Triple, Triple, float]:
    """Three cumulants each of the wait and the stay of the last class, and its chance of delay.

    The other `classes` have priority over it. The `lower` ones count only without preemption, and
    as Poisson streams. The wait is all the time out of service, interruptions included. The chance
    is that of not starting at once.
    """
    k = len(classes.rates) - 1
    work = work_rates(classes, 0, k + 1, NO_CLASS)
    higher = work_rates(classes, 0, k, NO_CLASS)
    stream, mixture = stream_at(classes.arrivals, k), mixture_at(classes.services, k)
    service = _cumulants_of(
        mixture_moment(mixture, 1), mixture_moment(mixture, 2), mixture_moment(mixture, 3)
    )
    # The work ahead is the workload, and `extra`: the job's own service under preemption, or else
    # the rest of a lower job, with the chance `behind_lower`.
    ahead, behind_lower = workload_cumulants(work), 0.0
    extra = CompoundPoisson(1.0 * preemptive, mixture)
    z = _step(classes, k + 1)
    if not preemptive and len(lower.rates):
        extra = _residual_of_lower_job(classes, lower)
        behind_lower, rest = extra
        first, second, third = (
            mixture_moment(rest, 1),
            mixture_moment(rest, 2),
            mixture_moment(rest, 3),
        )
        ahead = plus(
            ahead, _cumulants_of(behind_lower * first, behind_lower * second, behind_lower * third)
        )
        z = min(z, _STEP * second / third)

    # Restore the class's own stream, and then each higher one.
    step, logs, free = z * (1 - higher.load), np.zeros(POINTS), 1 - work.load
    tagged = pooled(classes, k, k + 1, NO_CLASS)
    if stream.phases > 1:
        others = pooled(classes, 0, k, NO_CLASS)
        zeros = idle_zeros(stream, mixture, others, CompoundPoisson(0.0, mixture))
        add_level_ratios(stream, mixture, tagged, others, zeros, True, step, logs, np.zeros(POINTS))
        free *= idle_arrival_rate(stream, zeros) / classes.rates[k]
    for j in range(k):
        stream, own = stream_at(classes.arrivals, j), mixture_at(classes.services, j)
        if stream.phases > 1:
            others = pooled(classes, 0, k, j)
            approximation = pooled(classes, j, j + 1, NO_CLASS)
            zeros = idle_zeros(stream, own, others, tagged)
            add_passage_ratios(stream, own, approximation, others, tagged, zeros, extra, step, logs)

    start = plus(clearing_cumulants(ahead, higher, 0.0), log_cumulants(logs, step))
    delayed = 1 - free * (1 - behind_lower)
    if not preemptive:
        return start, plus(start, service), delayed
    wait = plus(start, clearing_cumulants(service, higher, 1.0))
    return wait, plus(start, clearing_cumulants(service, higher, 0.0)), delayed
