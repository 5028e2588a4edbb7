"""The compound Poisson approximation of the streams of work, and the M/G/1 formulas that it obeys.

A class is replaced by a Poisson stream of jobs that are `inflation` times as long and as rare. That
keeps the load, and multiplies the variance of the work by `inflation`.
"""

from typing import NamedTuple

from netqueue.nodes.markov.moments import Triple
from netqueue.nodes.multi_class.gamma_mixtures import fit_mixture, mixture_at, mixture_moment
from netqueue.nodes.multi_class.roots import CompoundPoisson
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

NO_CLASS = -1  # for `without`, to leave no class out


class ClassStreams(NamedTuple):
    """Independent renewal streams of jobs at one server, highest priority first.

    `rates` and `inflation` are [class]. A row of `services` [class, 4] is a `GammaMixture`, and one
    of `arrivals` [class, 4] a `RenewalStream`.
    """

    rates: Vector
    services: Matrix
    arrivals: Matrix
    inflation: Vector


class WorkRates(NamedTuple):
    """Compound Poisson work: its `jumps` and the first four cumulants of it, per time unit."""

    jumps: float
    load: float
    second: float
    third: float
    fourth: float


@kernel
def work_rates(classes: ClassStreams, start: int, stop: int, without: int) -> WorkRates:
    """The work of the approximations of the classes in range(`start`, `stop`) but `without`."""
    count, first, second, third, fourth = 0.0, 0.0, 0.0, 0.0, 0.0
    for index in range(start, stop):
        if index != without:
            mixture = mixture_at(classes.services, index)
            rate, factor = classes.rates[index], classes.inflation[index]
            count += rate / factor
            first += rate * mixture_moment(mixture, 1)
            second += rate * factor * mixture_moment(mixture, 2)
            third += rate * factor**2 * mixture_moment(mixture, 3)
            fourth += rate * factor**3 * mixture_moment(mixture, 4)
    return WorkRates(count, first, second, third, fourth)


@kernel
def pooled(classes: ClassStreams, start: int, stop: int, without: int) -> CompoundPoisson:
    """The same work as `work_rates`, as one process whose jumps keep three moments."""
    count, first, second, third, _ = work_rates(classes, start, stop, without)
    if count == 0:
        return CompoundPoisson(0.0, mixture_at(classes.services, 0))
    return CompoundPoisson(count, fit_mixture(first / count, second / count, third / count, 1.0))


@inlined
def workload_cumulants(work: WorkRates) -> Triple:
    """Three cumulants of the stationary workload, by Pollaczek and Khinchine's formula."""
    idle = 1 - work.load
    a, b, c = work.second / (2 * idle), work.third / (3 * idle), work.fourth / (4 * idle)
    return a, b + a**2, c + 3 * a * b + 2 * a**3


@inlined
def clearing_cumulants(amount: Triple, work: WorkRates, discount: float) -> Triple:
    """Three cumulants of the delay busy period that starts with work of the cumulants `amount`.

    That is the time to clear it while `work` keeps coming. `discount` times the amount is taken
    off, so 1 leaves only the interruptions.
    """
    pace = 1 / (1 - work.load)
    second, third = work.second * pace**3, work.third * pace**4 + 3 * work.second**2 * pace**5
    pace = pace * work.load + (1 - discount)
    return (
        amount[0] * pace,
        amount[1] * pace**2 + amount[0] * second,
        amount[2] * pace**3 + 3 * amount[1] * pace * second + amount[0] * third,
    )


@inlined
def plus(left: Triple, right: Triple) -> Triple:
    """The cumulants of the sum of two independent times."""
    return left[0] + right[0], left[1] + right[1], left[2] + right[2]
