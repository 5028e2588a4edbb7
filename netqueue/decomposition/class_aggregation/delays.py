"""A station with a few servers that stands in for a pure delay.

A delay takes every job, and holds any number that are blocked, as an unlimited buffer does. The
constant part of its time changes no queue downstream. What counts is how far it shuffles the jobs,
which the mean difference between two of its times measures. That is the mean of an exponential
time, and 2 / sqrt(pi) standard deviations of a normal one. So the stand-in has exponential times of
that mean, and so many servers that a job seldom waits for one unless others are blocked.
"""

import math
from dataclasses import dataclass

from netqueue.decomposition.class_aggregation.mixtures import Mixture
from netqueue.model import Network, Station, Time
from netqueue.model.circulation import moves
from netqueue.results import StationResult

# Tuned: the mean number of jobs in the stand-in's service. Less makes its chains stiff, and more
# hardly changes the queues after it, whose arrivals are then close to a Poisson stream.
_LEAST_JOBS, _MOST_JOBS = 0.02, 6.0
_SPARE_DEVIATIONS = 3  # tuned: the servers beyond that mean, in its standard deviations


def stand_in(delay: Station, time: Mixture) -> Station:
    """The station that takes the place of `delay`, whose jobs have this effective `time`."""
    scv = time.scv
    # The mean difference of two gamma times, to within 1%, from the two cases above.
    difference = 2 * time.mean * math.sqrt(scv / (math.pi + (4 - math.pi) * scv))
    jobs = min(max(time.rate * difference, _LEAST_JOBS), _MOST_JOBS)
    servers = math.ceil(jobs + _SPARE_DEVIATIONS * math.sqrt(jobs))
    service = Time(jobs / time.rate, 1.0)
    return Station(delay.name, servers=servers, service=service, scrap=delay.scrap)


def overload_of(network: Network, name: str) -> str:
    """The message for a delay from which the stations after it cannot take all jobs."""
    after = " or ".join(dict.fromkeys(repr(to) for at, to, *_ in moves(network) if at == name))
    return (
        f"Jobs pile up without end in the delay {name!r}, which holds any number of them, because "
        f"station {after} has a load of 1 or more once blocking is counted. Send fewer jobs, "
        "add speed or buffer places after the delay, or give it a number of servers."
    )


@dataclass(frozen=True)
class CountInDelay:
    """The jobs in a delay, by a distribution with their `mean` and standard deviation `std`.

    It is binomial, Poisson or negative binomial, as the variance is below, at or above the mean.
    """

    mean: float
    std: float

    def quantile(self, probability: float) -> float:
        """The least number of jobs that is not exceeded with `probability`."""
        from scipy.stats import binom, nbinom, poisson

        excess = self.std**2 / self.mean - 1
        if abs(excess) < 1e-6:
            return float(poisson.ppf(probability, self.mean))
        if excess > 0:
            return float(nbinom.ppf(probability, self.mean / excess, 1 / (1 + excess)))
        places = math.ceil(self.mean / -excess)
        return float(binom.ppf(probability, places, self.mean / places))

    def thinned(self, mean: float) -> "CountInDelay":
        """The count of those jobs that make up this part of the mean."""
        chance = mean / self.mean
        return CountInDelay(mean, math.sqrt((chance * self.std) ** 2 + (1 - chance) * mean))


def count_in_delay(found: StationResult, wip: float, arrival_scv: float) -> CountInDelay:
    """The `wip` jobs in a delay, given what was `found` for its stand-in.

    The jobs that the stand-in lacks are the arrivals of a fixed time, whose variance is their mean
    times `arrival_scv`.
    """
    lacking = wip - found.wip
    return CountInDelay(wip, math.sqrt(max(found.wip_std**2 + lacking * arrival_scv, 0.0)))
