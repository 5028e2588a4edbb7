"""A station with several classes: from each class's wait to the numbers of jobs present."""

import math
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.markov.moments import Triple, moments_of
from netqueue.nodes.multi_class.counts import ArrivalsInStay, Count, ErlangCount, count_variance
from netqueue.nodes.multi_class.gamma_mixtures import GammaMixture
from netqueue.nodes.multi_class.inputs import (
    ArrivalCovariances,
    ClassSolution,
    MultiClassSolution,
    MultiClassStation,
)
from netqueue.nodes.multi_class.multi_server_correction import MultiServerCorrection
from netqueue.nodes.multi_class.renewal import RenewalStream, interarrival_cumulants
from netqueue.nodes.multi_class.servers import overlap
from netqueue.nodes.multi_class.waiting_times import WaitingTime
from netqueue.nodes.multi_class.waits import ClassWait, StationLevels
from netqueue.nodes.numerics.arrays import Matrix, NumericalError

# Tuned: the longest count of an almost regular stream that is summed term by term.
_SUMMED_UP_TO = 200


@dataclass(frozen=True)
class _Population:
    """The jobs of one class present, which are its arrivals during a `stay` with these cumulants.

    `service` is the mean service time, and `variance` that of the `count`.
    """

    rate: float
    service: float
    stay: Triple
    variance: float
    count: ArrivalsInStay

    @property
    def mean(self) -> float:
        """The mean number present, by Little's law."""
        return self.rate * self.stay[0]


def solve_station(
    levels: StationLevels, rescaling: tuple[float, float] = (1.0, 1.0)
) -> MultiClassSolution:
    """Each class's wait and number of jobs, and those of all together. The load must be below 1.

    `rescaling` has factors on the mean and on the chance of every wait.
    Raises `NumericalError` if a root is not found or a figure is not finite.
    """
    station, arrivals = levels.station, levels.arrivals
    waits, unprioritised = ([wait.rescaled(*rescaling) for wait in own] for own in levels.waits)
    corrections = levels.corrections
    populations = _populations(arrivals, waits, corrections)
    if station.discipline == "fcfs":
        variance, count = _total(populations, _first_come_covariance(populations, corrections[-1]))
    elif _order_is_immaterial(station):
        mixed = _populations(arrivals, unprioritised, [corrections[-1]] * len(unprioritised))
        variance, count = _total(mixed, _first_come_covariance(mixed, corrections[-1]))
    else:
        variance, count = _total(populations, _priority_covariance(station, populations, waits))
    shares = station.rates / station.rates.sum()
    delayed = min(float(shares @ [wait.start_delayed for wait in unprioritised]), 1.0)

    counts: list[Count] = [population.count for population in populations]
    total: Count = count
    if (
        station.servers > 1
        and station.is_memoryless
        and _is_poisson(station, arrivals.overdispersion.sum(axis=(1, 2)))
    ):
        total = ErlangCount(station.servers, station.load, delayed, 1.0)
        if station.discipline == "fcfs" and _is_poisson(station, arrivals.overdispersion):
            counts = [
                ErlangCount(station.servers, station.load, delayed, s) for s in shares.tolist()
            ]
    classes = []
    for k, (wait, population) in enumerate(zip(waits, populations, strict=True)):
        once = 1 - float(wait.level.feedback[k])
        visit, covariance = wait.delay.scaled(once), wait.joint_variance * once**2 / 2
        relaxation = 2 * wait.level.residual / (once * (1 - wait.level.load) ** 2)
        classes.append(ClassSolution(visit, covariance, relaxation, population.variance, counts[k]))
    if not math.isfinite(variance + delayed + sum(found.wait.mean for found in classes)):
        raise NumericalError("its figures are not finite")
    spread = float(np.ptp(arrivals.return_chances)) if arrivals.returning is not None else 0.0
    return MultiClassSolution(classes, delayed, spread, variance, total)


def _populations(
    arrivals: ArrivalCovariances,
    waits: list[ClassWait],
    corrections: list[MultiServerCorrection],
) -> list[_Population]:
    """The population of each class, given its wait."""
    return [
        _population(k, wait, correction, arrivals.interarrival_moments[k].tolist())
        for k, (wait, correction) in enumerate(zip(waits, corrections, strict=True))
    ]


def _population(
    k: int, wait: ClassWait, correction: MultiServerCorrection, interarrival_moments: list[float]
) -> _Population:
    """The population of class `k`. `interarrival_moments` are zeros unless they are known.

    Jobs on parallel servers overtake one another, which is as if their times varied less. The share
    of the variance that is kept makes the second moment of the M/M/c queue exact.
    """
    level, delay, servers = wait.level, wait.delay, correction.servers
    fast_service = GammaMixture(*level.classes.services[k].tolist())
    service = WaitingTime.of_mixture(fast_service).scaled(servers)
    kept = correction.delay_ratio / servers
    in_service = (
        service.mean,
        kept * service.variance,
        kept * correction.delay_ratio * service.skew / servers,
    )
    stay = (
        delay.mean + in_service[0],
        max(delay.variance + in_service[1] + wait.joint_variance, 0.0),
        delay.skew + in_service[2] + wait.joint_skew,
    )
    rate = float(level.classes.rates[k])
    stream = RenewalStream(*level.classes.arrivals[k].tolist())
    moments, (gap, gap_variance, gap_skew) = moments_of(*stay), interarrival_cumulants(stream)
    parts = _stay_mixture(moments, moments_of(*in_service), delay.chance)
    mean, variance = rate * stay[0], count_variance(stream, *moments)
    first, second, _ = interarrival_moments
    scv = max(second / first**2 - 1, 0.0) if first else 1.0
    if stream.phases > 2 and scv < 0.999 / stream.phases:  # more regular than its phases allow
        longest = math.ceil(mean + 30 * math.sqrt(max(variance, 0.0)) + 2)
        variance -= (1 / stream.phases - scv) * mean
        gap_variance, gap_skew = scv * gap**2, 2 * scv**2 * gap**3
        if longest < _SUMMED_UP_TO:
            count = ArrivalsInStay((gap, gap_variance, gap_skew), parts)
            variance = 2 * float(count.stop_loss(np.arange(1.0, longest)).sum()) + mean - mean**2
    if servers > 1:  # unequal service times also blur the pattern of the arrivals towards Poisson
        blur = 1 - overlap(service.variance / service.mean**2) / 2
        blur *= (1 - kept) * service.mean / stay[0]
        variance += blur * (mean + rate**2 * stay[1] - variance)
        gap_variance += blur * (gap**2 - gap_variance)
        gap_skew += blur * (2 * gap**3 - gap_skew)
    variance = max(variance, mean % 1 * (1 - mean % 1))  # the least that a whole number can have
    count = ArrivalsInStay((gap, gap_variance, gap_skew), parts)
    return _Population(rate, service.mean, stay, variance, count)


def _stay_mixture(stay: Triple, service: Triple, chance: float) -> list[tuple[float, Triple]]:
    """A stay with these moments as weighted parts: the jobs that never wait, and the rest.

    It stays in one part if it is exponential, or if no distribution fits the rest.
    """
    exponential = abs(stay[1] / stay[0] ** 2 - 2) < 1e-3 and abs(stay[2] / stay[0] ** 3 - 6) < 0.03
    if 1e-9 < chance < 1 and not exponential:
        first, second, third = (
            (whole - (1 - chance) * part) / chance
            for whole, part in zip(stay, service, strict=True)
        )
        if first > 0 and second > first**2 and third * first > second**2:
            return [(1 - chance, service), (chance, (first, second, third))]
    return [(1.0, stay)]


def _order_is_immaterial(station: MultiClassStation) -> bool:
    """Whether the number of all jobs moves as it would without priority."""
    return station.is_memoryless if station.discipline == "preemptive" else station.is_alike


def _is_poisson(station: MultiClassStation, overdispersion: Matrix) -> bool:
    """Whether `overdispersion` is negligible on every time scale."""
    return bool(np.abs(overdispersion).max() < 1e-6 * station.rates.sum())


def _first_come_covariance(
    populations: list[_Population], correction: MultiServerCorrection
) -> float:
    """The summed covariances of all pairs of classes; exact for Poisson streams at one server."""
    kept = correction.delay_ratio / correction.servers
    return sum(
        a.rate * b.rate * (a.stay[1] + b.stay[1] + kept * (a.service - b.service) ** 2) / 2
        for index, a in enumerate(populations)
        for b in populations[:index]
    )


def _priority_covariance(
    station: MultiClassStation, populations: list[_Population], waits: list[ClassWait]
) -> float:
    """The summed covariances of the numbers of all pairs of classes under priority.

    A lower class piles up for as long as the busy period of the higher ones has lasted.
    """
    total = above = burst = 0.0
    shared: list[float] = []  # the covariance of each class so far with the work of them all
    for k, (population, wait) in enumerate(zip(populations, waits, strict=True)):
        for index, other in enumerate(populations[:k]):
            covariance = population.rate * shared[index] / (1 - above)
            covariance = min(covariance, math.sqrt(population.variance * other.variance))
            shared[index] += covariance * population.service / station.servers
            total += covariance
        from_work = population.stay[1] - wait.delay.mean * burst / (1 - above) ** 2
        shared.append(population.rate * max(from_work, 0.0) * (1 - above))
        above, burst = wait.level.load, 2 * wait.level.load * wait.level.residual
    return total


def _total(populations: list[_Population], covariance: float) -> tuple[float, ArrivalsInStay]:
    """The variance of the number of all jobs, and a count with that variance.

    `covariance` is the sum over all pairs of classes.
    """
    if len(populations) == 1:
        return populations[0].variance, populations[0].count
    mean, rate = sum(p.mean for p in populations), sum(p.rate for p in populations)
    variance = max(sum(p.variance for p in populations) + 2 * covariance, mean % 1 * (1 - mean % 1))
    scv = min(
        sum(p.mean * p.count.interarrival[1] * p.rate**2 for p in populations) / mean,
        variance / mean,
    )
    spread = math.sqrt(max(variance - scv * mean, 0.0)) / rate
    sizes = [p.rate * math.sqrt(p.stay[1]) for p in populations]
    skews = [p.rate * math.cbrt(p.stay[2]) for p in populations]
    skew = (spread * sum(skews) / sum(sizes)) ** 3 if sum(sizes) else 0.0
    interarrival = 1 / rate, scv / rate**2, 2 * scv**2 / rate**3
    return variance, ArrivalsInStay(interarrival, [(1.0, moments_of(mean / rate, spread**2, skew))])
