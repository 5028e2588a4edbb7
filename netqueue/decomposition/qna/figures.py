"""From QNA's waiting times to the figures of each station and class."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from netqueue.decomposition.lead_times import LeadTime, Visit, by_class
from netqueue.decomposition.station_measures import (
    PointMass,
    queueless_station_result,
    unlimited_station_result,
)
from netqueue.decomposition.traffic import Traffic
from netqueue.model import Network, Station
from netqueue.nodes.markov.passage import Stay
from netqueue.results import ClassResult, Distribution, Figures, StationResult

Flows = Mapping[str | None, Traffic]


@dataclass(frozen=True)
class VisitWait:
    """The first two moments of the wait at one visit, and the chance that there is one."""

    wait: float
    square: float
    chance: float

    def stay(self, service: Sequence[float] = (0.0, 0.0)) -> Stay:
        """This wait, followed by a service time with these moments."""
        return Stay((self.wait, self.square), service, self.chance)

    def quantile(self, probability: float) -> float:
        """The time that the wait stays within with this `probability`."""
        return self.stay().quantile(probability)


def _visits(
    stations: Sequence[Station], job_class: str | None, traffic: Traffic, waits: Sequence[VisitWait]
) -> dict[int, Visit]:
    """The visit of one class to each station that it reaches. The stays are independent."""
    visits = {}
    for index in np.flatnonzero(traffic.rates).tolist():
        time = stations[index].process_time(job_class)
        stay = waits[index].stay([time.moment(k) for k in (1, 2, 3)])
        visits[index] = Visit(stay, traffic.entering[index], traffic.shares[index])
    return visits


def network_figures(network: Network, flows: Flows, visits: Sequence[VisitWait]) -> Figures:
    """The figures from the `flows` of each class, and the wait of a visit to each station."""
    stations = {}
    for index, (station, visit) in enumerate(zip(network.stations, visits, strict=True)):
        rates = {c: traffic.rates[index] for c, traffic in flows.items() if traffic.rates[index]}
        if rates and not network.is_never_starved(station.name):
            stations[station.name] = _station(station, rates, visit)
        else:
            stations[station.name] = queueless_station_result(network, station, sum(rates.values()))
    times = {
        name: LeadTime(partial(_visits, network.stations, name, traffic, visits))
        for name, traffic in flows.items()
        if any(traffic.entering)
    }
    absent: dict[str | None, Distribution] = dict.fromkeys(network.classes, PointMass(0.0))
    return Figures(stations, sojourns=absent | by_class(times))


def _station(
    station: Station, rates: Mapping[str | None, float], visit: VisitWait
) -> StationResult:
    """The result of a station with these `rates` by class.

    The variances are those of M/G/1 and M/M/c, with each job's class drawn independently.
    """
    works = {name: rate * station.process_time(name).mean for name, rate in rates.items()}
    rate, work = sum(rates.values()), sum(works.values())
    queue = rate * visit.wait
    # Each variance less its mean scales with the square of a class's share.
    queue_excess = rate**2 * (visit.square - visit.wait**2)
    busy_excess = -work * (visit.chance if station._servers > 1 else work)

    def spread(queue_share: float, work_share: float) -> float:
        """The deviation of the number of jobs of a class with these shares of queue and servers."""
        variance = queue_share * queue + queue_share**2 * queue_excess
        variance += work_share * work + work_share**2 * busy_excess
        variance += 2 * queue_share * work_share * (station._servers - work) * queue
        return math.sqrt(max(variance, 0.0))

    classes = {
        name: ClassResult(
            throughput=rates[name],
            wip=works[name] + rates[name] * visit.wait,
            wip_std=spread(rates[name] / rate, works[name] / work),
            waiting_time=visit.wait,
            _wait_distribution=visit,
        )
        for name in rates
        if name is not None
    }
    return unlimited_station_result(
        station,
        rate,
        work,
        queue,
        spread(1.0, 1.0),
        visit.chance,
        (),
        classes=classes,
        wait_distribution=visit,
    )
