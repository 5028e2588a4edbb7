"""Each visit that jobs pay to a station, and the load that they put on stations and crews."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netqueue.model.network import Network
from netqueue.model.products import Product
from netqueue.model.stations import Station
from netqueue.model.times import Time


class VisitRate(NamedTuple):
    """A product's step, or all visits of a routed class to one station.

    `service` is the natural time. `step` counts from 0, and is None for a class that takes routes.
    """

    station: Station
    job_class: str | None
    step: int | None
    rate: float
    service: Time

    @property
    def process_time(self) -> Time:
        """The effective time, with breakdowns, setups and rework but no wait for a crew."""
        return self.station._effective(self.service)

    @property
    def load(self) -> float:
        """Its share of the station's capacity, with every batch full. It is 0 at a pure delay."""
        if self.station._is_delay:
            return 0.0
        return self.rate * self.process_time.mean / self.station._jobs_at_once


def steps_of(network: Network, product: Product, rate: float = 1.0) -> Iterator[VisitRate]:
    """The steps of a product whose jobs enter at this rate. Scrap thins them on the way."""
    for position, step in enumerate(product.steps):
        station = network.station(step.station)
        service = step.service or station.natural_time(product.name)
        yield VisitRate(station, product.name, position, rate, service)
        rate *= 1 - station.scrap


def work_content(network: Network, product: Product) -> float:
    """The mean time that a job is in process, until it is finished or scrapped."""
    return sum(visit.rate * visit.process_time.mean for visit in steps_of(network, product))


def crew_work(visits: Iterable[VisitRate], stations: Iterable[Station] = ()) -> dict[str, float]:
    """The mean number of each crew's members that `visits` keep at work, with every batch full.

    It adds the calendar modes of `stations`, as if their repairs never waited.
    """
    work: dict[str, float] = {}

    def add(crew: str | None, amount: float) -> None:
        if crew is not None:
            work[crew] = work.get(crew, 0.0) + amount

    for visit in visits:
        station = visit.station
        starts = visit.rate / station._batch_size
        for mode in station._modes_by("work"):
            working = starts * visit.service.mean / (1 - station.rework)
            add(mode.crew, working * mode.mttr / mode.mttf)
        if station.setups is not None:
            add(station.setups.crew, starts * station.setups.time.mean / station.setups.every)
    for station in stations:
        for mode in station._modes_by("calendar"):
            add(mode.crew, station._servers * mode.mttr / (mode.mttf + mode.mttr))
    return work
