"""The figures of each station, class and step, from the waits of the visits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.shops.plan import ShopPlan, key_of
from netqueue.decomposition.station_measures import (
    PointMass,
    queueless_station_result,
    unlimited_station_result,
)
from netqueue.model import Station
from netqueue.nodes.markov.discrete import queue_shares
from netqueue.nodes.markov.moments import cumulants_of, moments_of
from netqueue.nodes.multi_class.counts import ArrivalsInStay, Count, ErlangCount
from netqueue.nodes.multi_class.waiting_times import WaitingTime, WaitMixture
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.shops.batches import BatchMachine
from netqueue.nodes.shops.network import ShopSolver, VisitWaits
from netqueue.nodes.single_class.station import LONGEST, TAIL
from netqueue.results import ClassResult, StationResult


class _Jobs(NamedTuple):
    """Sums over some visits to a station, each of the rate times the named quantity."""

    rate: float
    service: float
    service_square: float
    wait: float
    wait_square: float
    chance: float

    @property
    def delay(self) -> WaitingTime:
        """The wait of one of these jobs. Given that it is positive, it is a gamma."""
        chance, first, second = (part / self.rate for part in (self.chance, *self[3:5]))
        if first < 1e-100 or not chance:
            return WaitingTime(0.0, 0.0, 0.0, 0.0)
        second = max(second, first**2 / chance)
        third = second * (2 * second / first - first / chance)
        return WaitingTime(chance, *cumulants_of(first, second, third))


@dataclass(frozen=True)
class _Queue:
    """A station with all its jobs. `arrival_scv` is the index of dispersion that its queue feels.

    In a product form the station `is_erlang`: its numbers are those of M/M/c.
    """

    station: Station
    total: _Jobs
    arrival_scv: float
    machine: BatchMachine | None
    is_erlang: bool

    @property
    def load(self) -> float:
        """The share of time that a server is busy."""
        size = self.machine.solution.size_moment(1) if self.machine else 1.0
        return min(self.total.service / size / self.station._servers, 1.0)

    def count(self, jobs: _Jobs) -> tuple[float, Count]:
        """The variance and the distribution of the number of these `jobs` present.

        It is the number that come during one stay. On parallel servers jobs overtake, so that only
        a share of the service variance counts, which is exact for M/M/c.
        """
        servers, mean = self.station._servers, jobs.service + jobs.wait
        part, chance = jobs.rate / self.total.rate, self.total.chance / self.total.rate
        scv = 1 + part * (self.arrival_scv - 1)
        kept = min(chance / (self.load * servers), 1.0) if servers > 1 else 1.0
        spread = jobs.rate * (jobs.wait_square + kept * jobs.service_square)
        spread -= jobs.wait**2 + kept * jobs.service**2
        if self.machine is not None:
            scv, spread = 1.0, part**2 * (self.machine.count_variance - mean / part)
        variance = max(scv * mean + spread, mean % 1 * (1 - mean % 1))
        if self.is_erlang:
            return variance, ErlangCount(servers, self.load, chance, part)
        scv = min(scv, variance / mean)
        stay, stay_variance = mean / jobs.rate, max(variance - scv * mean, 0.0) / jobs.rate**2
        gaps = 1 / jobs.rate, scv / jobs.rate**2, 2 * scv**2 / jobs.rate**3
        moments = moments_of(stay, stay_variance, 2 * stay_variance**2 / stay)
        return variance, ArrivalsInStay(gaps, [(1.0, moments)])


def station_results(
    plan: ShopPlan, solver: ShopSolver | None, waits: VisitWaits
) -> dict[str, StationResult]:
    """The result of every station. Without a `solver` no job waits."""
    network, shop = plan.network, plan.shop
    table = np.zeros((len(shop.rates), len(_Jobs._fields)))
    table[:, 0], table[:, 1:3], table[: shop.queueing, 3:] = (
        1,
        shop.moments[:, :2],
        np.transpose(waits),
    )
    table *= shop.rates[:, None]
    by_station: dict[str, dict[str | None, list[int]]] = {}
    for index, visit in enumerate(plan.visits):
        by_station.setdefault(visit.station.name, {}).setdefault(visit.job_class, []).append(index)

    numbers = {station.name: index for index, station in enumerate(plan.stations)}
    results = {}
    for station in network.stations:
        if station.name not in by_station:
            results[station.name] = _without_arrivals(plan, station)
            continue
        parts = {c: _sum(table, own) for c, own in by_station[station.name].items()}
        total = _Jobs(*map(math.fsum, zip(*parts.values(), strict=True)))
        queue = _Queue(station, total, float(solver is not None or not plan.stations), None, False)
        if solver is not None and (at := numbers.get(station.name)) is not None:
            scv = float(solver.arrival_scvs[at])
            queue = _Queue(station, total, scv, solver.machines.get(at), plan.is_product_form)
        results[station.name] = _station_result(queue, parts)
    return results


def _sum(table: Matrix, visits: Sequence[int]) -> _Jobs:
    """The jobs of these `visits` together."""
    return _Jobs(*table[visits].sum(axis=0).tolist())


def _station_result(queue: _Queue, parts: dict[str | None, _Jobs]) -> StationResult:
    """The result of a station, with those of its named classes."""
    station, total, machine = queue.station, queue.total, queue.machine
    classes = {}
    for name, jobs in parts.items():
        if name is not None:
            variance, count = queue.count(jobs)
            wait, delay = jobs.wait / jobs.rate, WaitMixture([1.0], [jobs.delay])
            wip = jobs.service + jobs.wait
            classes[name] = ClassResult(jobs.rate, wip, math.sqrt(variance), wait, count, delay)
    variance, count = queue.count(total)
    waiting, served = (machine.solution, 0) if machine else (count, station._servers)
    shares = [jobs.rate / total.rate for jobs in parts.values()]
    result = unlimited_station_result(
        station,
        total.rate,
        total.service,
        total.wait,
        math.sqrt(variance),
        min(total.chance / total.rate, 1.0),
        partial(queue_shares, waiting, served, total.wait, TAIL, LONGEST),
        classes=classes,
        wip_distribution=count,
        wait_distribution=WaitMixture(shares, [jobs.delay for jobs in parts.values()]),
    )
    if station.batch is None:
        return result
    fill = machine.solution.size_moment(1) / machine.size if machine else 1 / station.batch.size
    return replace(result, busy=queue.load, starved=1 - queue.load, batch_fill=fill)


def _without_arrivals(plan: ShopPlan, station: Station) -> StationResult:
    """The result of a station that is never starved, with the classes of its mix, or never used."""
    making = [visit for visit in plan.making if visit.station.name == station.name]
    result = queueless_station_result(plan.network, station, sum(v.rate for v in making))
    classes = {}
    for visit in (visit for visit in making if visit.job_class is not None):
        wip = visit.rate * plan.moments[key_of(visit)][0]
        spread = math.sqrt(max(wip * (1 - wip / station._servers), 0.0))
        classes[visit.job_class or ""] = ClassResult(
            visit.rate, wip, spread, 0.0, None, PointMass(0)
        )
    return replace(result, classes=classes)


def step_waits(plan: ShopPlan, waits: VisitWaits) -> dict[str, list[float]]:
    """Each product's mean wait at each of its steps."""
    found = {product.name: [0.0] * len(product.steps) for product in plan.network.products}
    for visit, wait in zip(plan.visits, waits.mean.tolist(), strict=False):
        if visit.step is not None and visit.job_class is not None:
            found[visit.job_class][visit.step] = wait
    return found
