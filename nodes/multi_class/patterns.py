"""Patterns among the departures of the classes that a linear filter does not make.

None of them changes the variance of the work that leaves. Each is added in place to
`overdispersion` [time scale, class, class], whose [h, i, j] is twice the surplus of class i that
follows class j. All times are those of the fast server. The formulas are heuristic.
"""

import math
from typing import NamedTuple

from netqueue.nodes.multi_class.inputs import LevelLoads
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel


class QueueResponse(NamedTuple):
    """A station as one fast server: its `rates` [class] and service `moments` [class, 3].

    `shares` [time scale, level] is the share of the variance of its work that a level absorbs.
    """

    time_scales: Vector
    rates: Vector
    moments: Matrix
    levels: LevelLoads
    shares: Matrix


@kernel
def add_starvation(overdispersion: Matrix, queue: QueueResponse) -> None:
    """Add the bursts in which a class leaves after each busy period of the higher ones."""
    time_scales, rates, moments, levels, shares = queue
    noise = 0.0
    for k in range(1, len(rates)):
        noise += rates[k - 1] * moments[k - 1, 1]
        mean, above = moments[k, 0], levels.load[k - 1]
        burst = 2 * above * levels.residual[k - 1]
        taken = (rates[k] * mean / (1 - above)) ** 2
        length = max(mean, taken * burst / (2 * rates[k] * mean))
        for h in range(len(time_scales)):
            own, higher = shares[h, k], shares[h, k - 1]
            filtered = (math.sqrt(own * (1 - higher)) - math.sqrt(higher * (1 - own))) ** 2
            work = max(taken * own / levels.load[k] - filtered, 0.0) * burst
            work *= time_scales[h] / (time_scales[h] + length)
            overdispersion[h, k, k] += work / mean**2
            for j in range(k):
                against = work * rates[j] * moments[j, 1] / (2 * noise * moments[j, 0] * mean)
                overdispersion[h, j, k] -= against
                overdispersion[h, k, j] -= against


@kernel
def add_nonpreemption(overdispersion: Matrix, queue: QueueResponse) -> None:
    """Add the bursts of the higher classes that pile up behind a lower job in service."""
    time_scales, rates, moments, levels, _ = queue
    for k in range(1, len(rates)):
        mean, third, above = moments[k, 0], moments[k, 2], levels.load[k - 1]
        rise = math.sqrt(third / (3 * mean))
        fall = rise * above / (1 - above)
        size = 2 * levels.delay_ratio[k] * rates[k] * third / (3 * (1 - above))
        # The piles never overlap, so they vary less than independent ones would.
        size *= (
            1 - (levels.load[-1] - above) / (1 - above) * (moments[k, 1] / (2 * mean * rise)) ** 2
        )
        for h in range(len(time_scales)):
            span = time_scales[h]
            variance = size * span / ((span + rise) * (span + fall + mean * above))
            for i in range(k + 1):
                left = rates[i] if i < k else -above / mean
                for j in range(k + 1):
                    overdispersion[h, i, j] += (
                        variance * left * (rates[j] if j < k else -above / mean)
                    )


@kernel
def add_priority_order(overdispersion: Matrix, queue: QueueResponse, preemptive: bool) -> None:
    """Set how the covariance of two classes divides between the two orders, under priority.

    A job leaves few of a higher class behind, so that few of them follow it.
    """
    time_scales, rates, moments, levels, shares = queue
    above = 0.0
    for j in range(len(rates)):
        load, residual, delay_ratio = levels.load[j], levels.residual[j], levels.delay_ratio[j]
        ahead = load * residual
        for k in range(j + 1, 0 if preemptive else len(rates)):
            ahead += rates[k] * moments[k, 1] / 2
        stay = (ahead / (1 - load) + moments[j, 0] * (1 - above * (not preemptive))) / (1 - above)
        for k in range(j + 1, len(rates)):
            surplus = rates[j] * rates[k] * (moments[k, 0] * (not preemptive) - stay)
            for h in range(len(time_scales)):
                following = 2 * surplus * (delay_ratio - shares[h, j] / load)
                asymmetry = following - overdispersion[h, j, k] * delay_ratio
                overdispersion[h, j, k] += asymmetry
                overdispersion[h, k, j] -= asymmetry
        above = load


@kernel
def add_first_come_order(overdispersion: Matrix, queue: QueueResponse) -> None:
    """Add that short jobs follow long ones closely, without priority.

    They are quick, and a long job leaves more jobs behind.
    """
    time_scales, rates, moments, levels, shares = queue
    load, delay_ratio = levels.load[0], levels.delay_ratio[0]
    for h in range(len(time_scales)):
        slow = delay_ratio - shares[h, 0] / load
        for i in range(len(rates)):
            for j in range(len(rates)):
                quick = time_scales[h] / (time_scales[h] + (moments[i, 0] + moments[j, 0]) / 2)
                asymmetry = (moments[j, 0] - moments[i, 0]) * (slow + delay_ratio * quick)
                overdispersion[h, i, j] += rates[i] * rates[j] * asymmetry
