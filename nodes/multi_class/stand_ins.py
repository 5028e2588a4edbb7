"""Compound Poisson stand-ins for the streams of work, and the M/G/1 formulas that they obey.

A stand-in has jobs that are `stretch` times as long and as rare as the real ones, which keeps
the load and scales the variance of the work.
"""

from netqueue.nodes.markov.moments import Triple
from netqueue.nodes.multi_class.laws import fit_law, law_moment, row
from netqueue.nodes.multi_class.roots import Jumps
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel


@kernel
def work_rates(
    rates: Vector, laws: Matrix, stretch: Vector, start: int, stop: int, without: int
) -> tuple[float, float, float, float, float]:
    """The jumps per time unit, and four cumulants of the work, of a range of stand-ins."""
    count, first, second, third, fourth = 0.0, 0.0, 0.0, 0.0, 0.0
    for index in range(start, stop):
        if index != without:
            law, rate, factor = row(laws, index), rates[index], stretch[index]
            count += rate / factor
            first += rate * law_moment(law, 1)
            second += rate * factor * law_moment(law, 2)
            third += rate * factor**2 * law_moment(law, 3)
            fourth += rate * factor**3 * law_moment(law, 4)
    return count, first, second, third, fourth


@kernel
def pool(
    rates: Vector, laws: Matrix, stretch: Vector, start: int, stop: int, without: int
) -> Jumps:
    """A range of stand-ins as one."""
    count, first, second, third, _ = work_rates(rates, laws, stretch, start, stop, without)
    if count == 0:
        return 0.0, row(laws, 0)
    return count, fit_law(first / count, second / count, third / count, 1.0)


@inlined
def workload_cumulants(work: tuple[float, float, float, float, float]) -> Triple:
    """The formula of Pollaczek and Khinchine."""
    idle = 1 - work[1]
    a, b, c = work[2] / (2 * idle), work[3] / (3 * idle), work[4] / (4 * idle)
    return a, b + a**2, c + 3 * a * b + 2 * a**3


@inlined
def clearing_cumulants(
    amount: Triple, work: tuple[float, float, float, float, float], discount: float
) -> Triple:
    """The time to clear an `amount` while `work` keeps coming, less `discount` times the amount."""
    pace = 1 / (1 - work[1])
    second, third = work[2] * pace**3, work[3] * pace**4 + 3 * work[2] ** 2 * pace**5
    pace = pace * work[1] + (1 - discount)
    return (
        amount[0] * pace,
        amount[1] * pace**2 + amount[0] * second,
        amount[2] * pace**3 + 3 * amount[1] * pace * second + amount[0] * third,
    )


@inlined
def plus(left: Triple, right: Triple) -> Triple:
    return left[0] + right[0], left[1] + right[1], left[2] + right[2]
