"""Patterns among the departures of the classes that a linear filter does not make.

None of them changes the variance of the work that leaves. Each is added in place to `excess`,
whose [h, i, j] is twice the surplus of class i that follows class j on horizon h. All times are
those of the one fast server, and `levels` has a row of load, residual and contention per level.
"""

import math

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel


@kernel
def add_starvation(
    excess: Matrix, horizons: Vector, rates: Vector, moments: Matrix, levels: Matrix, shares: Matrix
) -> None:
    """A class piles up during each busy period of the higher ones, and then leaves in a burst."""
    noise = 0.0
    for k in range(1, len(rates)):
        noise += rates[k - 1] * moments[k - 1, 1]
        mean, above = moments[k, 0], levels[k - 1, 0]
        burst = 2 * above * levels[k - 1, 1]
        taken = (rates[k] * mean / (1 - above)) ** 2
        length = max(mean, taken * burst / (2 * rates[k] * mean))
        for h in range(len(horizons)):
            own, higher = shares[h, k], shares[h, k - 1]
            filtered = (math.sqrt(own * (1 - higher)) - math.sqrt(higher * (1 - own))) ** 2
            work = max(taken * own / levels[k, 0] - filtered, 0.0) * burst
            work *= horizons[h] / (horizons[h] + length)
            excess[h, k, k] += work / mean**2
            for j in range(k):
                against = work * rates[j] * moments[j, 1] / (2 * noise * moments[j, 0] * mean)
                excess[h, j, k] -= against
                excess[h, k, j] -= against


@kernel
def add_blocking(
    excess: Matrix, horizons: Vector, rates: Vector, moments: Matrix, levels: Matrix
) -> None:
    """Without preemption the higher classes pile up behind each lower job, and then catch up."""
    for k in range(1, len(rates)):
        mean, third, above = moments[k, 0], moments[k, 2], levels[k - 1, 0]
        rise = math.sqrt(third / (3 * mean))
        fall = rise * above / (1 - above)
        size = 2 * levels[k, 2] * rates[k] * third / (3 * (1 - above))
        # The piles never overlap, so they vary less than independent ones would.
        size *= 1 - (levels[-1, 0] - above) / (1 - above) * (moments[k, 1] / (2 * mean * rise)) ** 2
        for h in range(len(horizons)):
            span = horizons[h]
            variance = size * span / ((span + rise) * (span + fall + mean * above))
            for i in range(k + 1):
                left = rates[i] if i < k else -above / mean
                for j in range(k + 1):
                    excess[h, i, j] += variance * left * (rates[j] if j < k else -above / mean)


@kernel
def add_priority_order(
    excess: Matrix,
    horizons: Vector,
    rates: Vector,
    moments: Matrix,
    levels: Matrix,
    shares: Matrix,
    preemptive: bool,
) -> None:
    """A job leaves few of a higher class behind, so that few of them follow it.

    This sets how the covariance of two classes divides between the two orders.
    """
    above = 0.0
    for j in range(len(rates)):
        load, residual, contention = levels[j, 0], levels[j, 1], levels[j, 2]
        ahead = load * residual
        for k in range(j + 1, 0 if preemptive else len(rates)):
            ahead += rates[k] * moments[k, 1] / 2
        stay = (ahead / (1 - load) + moments[j, 0] * (1 - above * (not preemptive))) / (1 - above)
        for k in range(j + 1, len(rates)):
            surplus = rates[j] * rates[k] * (moments[k, 0] * (not preemptive) - stay)
            for h in range(len(horizons)):
                following = 2 * surplus * (contention - shares[h, j] / load)
                lead = following - excess[h, j, k] * contention
                excess[h, j, k] += lead
                excess[h, k, j] -= lead
        above = load


@kernel
def add_first_come_order(
    excess: Matrix, horizons: Vector, rates: Vector, moments: Matrix, levels: Matrix, shares: Matrix
) -> None:
    """Short jobs follow long ones closely: they are quick, and a long job leaves more behind."""
    load, contention = levels[0, 0], levels[0, 2]
    for h in range(len(horizons)):
        slow = contention - shares[h, 0] / load
        for i in range(len(rates)):
            for j in range(len(rates)):
                quick = horizons[h] / (horizons[h] + (moments[i, 0] + moments[j, 0]) / 2)
                lead = (moments[j, 0] - moments[i, 0]) * (slow + contention * quick)
                excess[h, i, j] += rates[i] * rates[j] * lead
