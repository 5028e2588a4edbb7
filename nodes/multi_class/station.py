"""A station with several classes: from each class's wait to the numbers of jobs present."""

import math
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.markov.moments import Triple, moments_of
from netqueue.nodes.multi_class.counts import Arrivals, Count, ErlangCount, count_variance
from netqueue.nodes.multi_class.delays import Delay
from netqueue.nodes.multi_class.inputs import ClassSolution, Inflow, Solution, Workstation
from netqueue.nodes.multi_class.renewal import Renewal, gap_cumulants
from netqueue.nodes.multi_class.servers import overlap
from netqueue.nodes.multi_class.waits import Crowding, Levels, Wait
from netqueue.nodes.numerics.arrays import Matrix, NumericalError

_SUMMED_UP_TO = 200  # the longest count of an almost regular stream that is summed term by term


@dataclass(frozen=True)
class _Presence:
    """The jobs of one class present: its arrivals during a `stay` with these cumulants."""

    rate: float
    service: float
    stay: Triple
    variance: float
    count: Arrivals

    @property
    def mean(self) -> float:
        return self.rate * self.stay[0]


def solve_station(levels: Levels) -> Solution:
    """Solve a station whose load is below 1."""
    station, inflow = levels.station, levels.inflow
    crowdings, (waits, plain) = levels.crowdings, levels.waits()
    present = _presences(inflow, waits, crowdings)
    if station.discipline == "fcfs":
        variance, count = _total(present, _first_come_covariance(present, crowdings[-1]))
    elif _order_is_immaterial(station):
        mixed = _presences(inflow, plain, [crowdings[-1]] * len(plain))
        variance, count = _total(mixed, _first_come_covariance(mixed, crowdings[-1]))
    else:
        variance, count = _total(present, _priority_covariance(station, present, waits))
    shares = station.rates / station.rates.sum()
    delayed = min(float(shares @ [wait.held_up for wait in plain]), 1.0)

    counts: list[Count] = [presence.count for presence in present]
    total: Count = count
    if (
        station.servers > 1
        and station.is_memoryless
        and _is_poisson(station, inflow.excess.sum(axis=(1, 2)))
    ):
        total = ErlangCount(station.servers, station.load, delayed, 1.0)
        if station.discipline == "fcfs" and _is_poisson(station, inflow.excess):
            counts = [
                ErlangCount(station.servers, station.load, delayed, s) for s in shares.tolist()
            ]
    classes = []
    for k, (wait, presence) in enumerate(zip(waits, present, strict=True)):
        once = 1 - float(wait.view.folds[k])
        visit, covariance = wait.delay.stretched(once), wait.joint[0] * once**2 / 2
        memory = 2 * wait.view.residual / (once * (1 - wait.view.load) ** 2)
        classes.append(ClassSolution(visit, covariance, memory, presence.variance, counts[k]))
    if not math.isfinite(variance + delayed + sum(found.wait.mean for found in classes)):
        raise NumericalError("its figures are not finite")
    gap = float(np.ptp(inflow.return_chances)) if inflow.returning is not None else 0.0
    return Solution(classes, delayed, gap, variance, total)


def _presences(
    inflow: Inflow,
    waits: list[Wait],
    crowdings: list[Crowding],
) -> list[_Presence]:
    return [
        _presence(k, wait, crowding, inflow.gaps[k].tolist())
        for k, (wait, crowding) in enumerate(zip(waits, crowdings, strict=True))
    ]


def _presence(k: int, wait: Wait, crowding: Crowding, gaps: list[float]) -> _Presence:
    """Jobs on parallel servers overtake one another, which is as if their times varied less.

    The share of the variance that is kept makes the second moment of the M/M/c queue exact.
    """
    view, delay, servers = wait.view, wait.delay, crowding.servers
    shape, weight, long, short = view.laws[k].tolist()
    service = Delay.of_law((shape, weight, long, short)).stretched(servers)
    kept = crowding.contention / servers
    held = (
        service.mean,
        kept * service.variance,
        kept * crowding.contention * service.skew / servers,
    )
    stay = (
        delay.mean + held[0],
        max(delay.variance + held[1] + wait.joint[0], 0.0),
        delay.skew + held[2] + wait.joint[1],
    )
    rate = float(view.rates[k])
    phases, zero, fast, slow = view.streams[k].tolist()
    stream: Renewal = phases, zero, fast, slow
    moments, gap = moments_of(*stay), gap_cumulants(stream)
    parts = _parts(moments, moments_of(*held), delay.chance)
    mean, variance = rate * stay[0], count_variance(stream, *moments)
    if gaps[0] and phases > 2 and (scv := max(gaps[1] / gaps[0] ** 2 - 1, 0.0)) < 0.999 / phases:
        # The stream is more regular than its phases allow.
        longest = math.ceil(mean + 30 * math.sqrt(max(variance, 0.0)) + 2)
        variance -= (1 / phases - scv) * mean
        gap = gap[0], scv * gap[0] ** 2, 2 * scv**2 * gap[0] ** 3
        if longest < _SUMMED_UP_TO:
            pairs = 2 * float(Arrivals(gap, parts).overrun(np.arange(1.0, longest)).sum())
            variance = pairs + mean - mean**2
    if servers > 1:  # unequal service times also blur the pattern of the arrivals
        blur = 1 - overlap(service.variance / service.mean**2) / 2
        blur *= (1 - kept) * service.mean / stay[0]
        variance += blur * (mean + rate**2 * stay[1] - variance)
        gap = (
            gap[0],
            gap[1] + blur * (gap[0] ** 2 - gap[1]),
            gap[2] + blur * (2 * gap[0] ** 3 - gap[2]),
        )
    variance = max(variance, mean % 1 * (1 - mean % 1))
    return _Presence(rate, service.mean, stay, variance, Arrivals(gap, parts))


def _parts(stay: Triple, service: Triple, chance: float) -> list[tuple[float, Triple]]:
    """The stay of the jobs that never wait and that of the rest, if apart they fit better."""
    exponential = abs(stay[1] / stay[0] ** 2 - 2) < 1e-3 and abs(stay[2] / stay[0] ** 3 - 6) < 0.03
    if 1e-9 < chance < 1 and not exponential:
        first, second, third = (
            (whole - (1 - chance) * part) / chance
            for whole, part in zip(stay, service, strict=True)
        )
        if first > 0 and second > first**2 and third * first > second**2:
            return [(1 - chance, service), (chance, (first, second, third))]
    return [(1.0, stay)]


def _order_is_immaterial(station: Workstation) -> bool:
    """Whether the number of all jobs moves as it would without priority."""
    return station.is_memoryless if station.discipline == "preemptive" else station.is_alike


def _is_poisson(station: Workstation, excess: Matrix) -> bool:
    return bool(np.abs(excess).max() < 1e-6 * station.rates.sum())


def _first_come_covariance(present: list[_Presence], crowding: Crowding) -> float:
    """The summed covariances of all pairs of classes; exact for Poisson streams at one server."""
    kept = crowding.contention / crowding.servers
    return sum(
        a.rate * b.rate * (a.stay[1] + b.stay[1] + kept * (a.service - b.service) ** 2) / 2
        for index, a in enumerate(present)
        for b in present[:index]
    )


def _priority_covariance(
    station: Workstation, present: list[_Presence], waits: list[Wait]
) -> float:
    """A lower class piles up for as long as the busy period of the higher ones has lasted."""
    total = above = burst = 0.0
    shared: list[float] = []  # the covariance of each class so far with the work of them all
    for k, (presence, wait) in enumerate(zip(present, waits, strict=True)):
        for index, other in enumerate(present[:k]):
            covariance = presence.rate * shared[index] / (1 - above)
            covariance = min(covariance, math.sqrt(presence.variance * other.variance))
            shared[index] += covariance * presence.service / station.servers
            total += covariance
        from_work = presence.stay[1] - wait.delay.mean * burst / (1 - above) ** 2
        shared.append(presence.rate * max(from_work, 0.0) * (1 - above))
        above, burst = wait.view.load, 2 * wait.view.load * wait.view.residual
    return total


def _total(present: list[_Presence], covariance: float) -> tuple[float, Arrivals]:
    """The variance of the number of all jobs, and a count with that variance."""
    if len(present) == 1:
        return present[0].variance, present[0].count
    mean, rate = sum(p.mean for p in present), sum(p.rate for p in present)
    variance = max(sum(p.variance for p in present) + 2 * covariance, mean % 1 * (1 - mean % 1))
    scv = min(sum(p.mean * p.count.gap[1] * p.rate**2 for p in present) / mean, variance / mean)
    spread = math.sqrt(max(variance - scv * mean, 0.0)) / rate
    sizes = [p.rate * math.sqrt(p.stay[1]) for p in present]
    skews = [p.rate * math.cbrt(p.stay[2]) for p in present]
    skew = (spread * sum(skews) / sum(sizes)) ** 3 if sum(sizes) else 0.0
    gap = 1 / rate, scv / rate**2, 2 * scv**2 / rate**3
    return variance, Arrivals(gap, [(1.0, moments_of(mean / rate, spread**2, skew))])
