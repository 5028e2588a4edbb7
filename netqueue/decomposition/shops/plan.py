"""The visits of a network with their flows and times, as the arrays of a `Shop`."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby

import numpy as np

from netqueue.decomposition.fitting import effective_cumulants
from netqueue.decomposition.single_class.inputs import reduced_service
from netqueue.decomposition.traffic import long_run_scv, markov_arrivals
from netqueue.model import Network, Source, Station
from netqueue.model.flows import share, visits
from netqueue.model.loads import VisitRate
from netqueue.model.reach import NO_CLASS
from netqueue.nodes.markov.moments import moments_of
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.shops.layout import Links, Shop
from netqueue.nodes.shops.rational_times import RationalTimes
from netqueue.nodes.single_class.pools import Pool

# Derived: a visit with less load is as good as absent. It passes like a delay and never waits.
_LEAST_LOAD = 1e-30
_POOL_STATES = 7  # tuned: the states of a batch machine's servers, at an effort of 1

Key = tuple[str | None, str | int]  # a visit: its class, and its step or else its station


def key_of(visit: VisitRate) -> Key:
    """What tells a visit from all others."""
    return visit.job_class, visit.station.name if visit.step is None else visit.step


class ShopPlan:
    """`visits` are in the order of `shop`, and `stations` are those that it numbers.

    `making` has the visits to never-starved stations, which act as sources and are not in `shop`.
    `onward` has for every visit the chance of each next one.
    """

    def __init__(self, network: Network) -> None:
        """List the visits, those that can queue first, by station and then by priority."""
        self.network = network
        position = network._topology.position
        priority = {name: rank for rank, name in enumerate(network._visited)}
        every = [visit for visit in visits(network) if visit.rate]
        self.making = [v for v in every if network.is_never_starved(v.station.name)]
        fed = [v for v in every if not network.is_never_starved(v.station.name)]
        moments = {key_of(v): moments_of(*effective_cumulants(v.station, v.service)) for v in every}
        self.moments = moments

        def queues(visit: VisitRate) -> bool:
            """Whether `visit` puts a load on a station at which jobs can wait."""
            load = visit.rate * moments[key_of(visit)][0]
            return not visit.station._is_delay and load > _LEAST_LOAD

        queueing = sorted(
            filter(queues, fed), key=lambda v: (position[v.station.name], priority[v.job_class])
        )
        self.visits = [*queueing, *(visit for visit in fed if not queues(visit))]
        self.index = {key_of(visit): index for index, visit in enumerate(self.visits)}
        self.onward = {key_of(visit): self._onward(visit) for visit in every}

        self.stations: list[Station] = []
        numbers, ranks = [], []
        for _, group in groupby(queueing, lambda visit: visit.station.name):
            for rank, (_, alike) in enumerate(groupby(group, lambda visit: visit.job_class)):
                for visit in alike:
                    numbers.append(len(self.stations))
                    ranks.append(rank * (visit.station.discipline != "fcfs"))
            self.stations.append(visit.station)

        self._sources = list(self._entries())
        self.shop = Shop(
            rates=np.array([visit.rate for visit in self.visits]),
            moments=np.array([moments[key] for key in self.index]).reshape(-1, 3),
            station=np.array(numbers, dtype=int),
            rank=np.array(ranks, dtype=int),
            servers=np.array([station._servers for station in self.stations]),
            preemptive=np.array([station.discipline == "preemptive" for station in self.stations]),
            batch_size=np.array([station._batch_size for station in self.stations]),
            batch_minimum=np.array([s.batch.minimum if s.batch else 1 for s in self.stations]),
            routing=self._links([self.onward[key] for key in self.index]),
            entries=self._links([shares for _, shares in self._sources]),
        )

    def _onward(self, visit: VisitRate) -> dict[Key, float]:
        """The chance of each visit that can follow this one."""
        station, job_class = visit.station, visit.job_class
        chances: dict[Key, float] = {}
        if visit.step is not None:
            chances[job_class, visit.step + 1] = 1 - station.scrap
        else:
            for route in self.network.routes_from(station.name, job_class or NO_CLASS):
                key = job_class, route.to
                chances[key] = chances.get(key, 0.0) + share(self.network, route)
        return {key: chance for key, chance in chances.items() if chance and key in self.index}

    def _links(self, origins: list[dict[Key, float]]) -> Links:
        """The matrix whose column for each of `origins` has those chances."""
        rows = [
            (self.index[key], origin, chance)
            for origin, chances in enumerate(origins)
            for key, chance in chances.items()
        ]
        to, origin, chances = np.array(rows).reshape(-1, 3).T
        return Links(to.astype(int), origin.astype(int), chances)

    def first_visit(self, source: Source) -> Key:
        """The visit with which the jobs of `source` start."""
        key = source.job_class, source.to
        return key if key in self.index else (source.job_class, 0)

    def _entries(self) -> Iterator[tuple[Source | Station, dict[Key, float]]]:
        """Each source or never-starved station that is not Poisson, and where its jobs go."""
        for source in self.network._all_sources:
            if source.interarrival is None or source.interarrival.scv != 1:
                yield source, {self.first_visit(source): 1.0}
        for station in map(self.network.station, self.network._topology.never_starved):
            shares: dict[Key, float] = {}
            for job_class, part in station._shares.items():
                shares |= {k: part * p for k, p in self.onward[job_class, station.name].items()}
            if shares:
                yield station, shares

    def source_spectra(self, frequencies: Vector) -> Matrix:
        """The overdispersion [frequency, source] of the sources in `shop.entries`."""
        spectra = np.zeros((len(frequencies), len(self._sources)))
        for column, (source, _) in enumerate(self._sources):
            if isinstance(source, Station):
                parts = source._shares.items()
                gap = sum(part * np.array(self.moments[c, source.name]) for c, part in parts)
                spectra[:, column] = source._servers * _renewal_spectrum(gap, frequencies)
            elif source.interarrival is not None:
                gap = [source.interarrival.moment(order) for order in (1, 2, 3)]
                spectra[:, column] = _renewal_spectrum(gap, frequencies)
            else:
                spectra[:, column] = _markovian_spectrum(source, frequencies)
        return spectra

    def pools(self, effort: float) -> dict[int, Pool]:
        """The servers of each batch machine, by the station's number."""
        states = max(round(_POOL_STATES * effort**0.5), 3)
        return {
            index: Pool.of(reduced_service(station, states), range(station._servers + 1), states)
            for index, station in enumerate(self.stations)
            if station._batch_size > 1
        }

    @cached_property
    def revisits(self) -> Vector:
        """By station, its visits for each job that comes there, as the work there sees them."""
        shop, counts = self.shop, np.ones(self.shop.queueing)
        for span in shop.spans:
            for _, group in groupby(range(span.start, span.stop), lambda v: self.visits[v][1]):
                own = list(group)
                counts[own] = shop.rates[own].sum() / min(
                    shop.rates[own[0]], self.new_jobs[self.visits[own[0]].job_class]
                )
        return np.asarray(shop.by_station(counts * shop.work_rates[:, 1]) / shop.loads)

    @cached_property
    def new_jobs(self) -> dict[str | None, float]:
        """The rate at which the jobs of each class enter the network."""
        rates: dict[str | None, float] = {}
        for entries in (self.network._all_sources, self.making):
            for entry in entries:
                rates[entry.job_class] = rates.get(entry.job_class, 0.0) + entry.rate
        return rates

    @cached_property
    def is_product_form(self) -> bool:
        """Whether the sources are Poisson, and each queue is M/M/c without priority or batches."""
        shop = self.shop
        first = shop.moments[[span.start for span in shop.spans], 0][shop.station, None]
        exponential = np.allclose(shop.moments[: shop.queueing] / first ** [1, 2, 3], [1, 2, 6])
        return exponential and not (self._sources or shop.rank.any() or shop.batch_size.max() > 1)

    @cached_property
    def burstiness(self) -> float:
        """The greatest SCV of a source or of a service time, or size of a batch. At least 1."""
        bursts = [*map(long_run_scv, self.network._all_sources), *self.shop.batch_size.tolist()]
        return float(max(*bursts, self.shop.times.scv.max()))

    @cached_property
    def priority(self) -> Indices:
        """By queueing visit, the number of its class, from the highest priority down."""
        order = {name: rank for rank, name in enumerate(self.network._visited)}
        return np.array([order[visit.job_class] for visit in self.visits[: self.shop.queueing]])


def _renewal_spectrum(moments: object, frequencies: Vector) -> Vector:
    """The overdispersion of a renewal stream whose times have three `moments`."""
    time = RationalTimes.of(np.array([moments]))
    return np.asarray(time.renewal_overdispersion(frequencies)[:, 0] / time.mean[0])


def _markovian_spectrum(source: Source, frequencies: Vector) -> Vector:
    """The overdispersion of a Markovian source: twice the real part of its covariance transform."""
    assert source.process is not None
    process = markov_arrivals(source.process)
    surplus = process.d1.sum(axis=1) - process.rate
    anchored = process.rate * process.stationary - process.d0 - process.d1
    systems = anchored + 1j * np.eye(process.phases) * frequencies[:, None, None]
    to_come = np.linalg.solve(systems, surplus[None, :, None])[..., 0]
    return np.asarray(2 * process.rate * to_come.real @ process.interarrival.initial)
