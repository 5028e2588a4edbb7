"""The mean flows of every class, and the stations that they make up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.decomposition.fitting import process_cumulants
from netqueue.decomposition.single_class.ordering import groups_in_order
from netqueue.decomposition.traffic import Traffic, long_run_scv, markov_arrivals
from netqueue.errors import ModelError
from netqueue.model import Network, Source
from netqueue.model.flows import arrival_rates
from netqueue.nodes.markov.moments import moments_of
from netqueue.nodes.multi_class.horizons import horizon_grid
from netqueue.nodes.multi_class.inputs import Workstation
from netqueue.nodes.multi_class.renewal import excess_curve, fit_gaps
from netqueue.nodes.numerics.arrays import Matrix, Vector

# Summed over the stations, the square of the number of classes there: it sets time and memory.
MAX_CLASS_PAIRS = 250_000
# A class with less load than this at a station is as good as absent, and never waits there.
_LEAST_LOAD = 1e-40


@dataclass(frozen=True, eq=False)
class Stop:
    """A station with the `classes` that visit it, as their places in the order of priority.

    `sources[h, j]` is the excess variance of class j's arrivals from outside on horizon h, and
    `gaps` and `bursty` are as in `Inflow`.
    """

    classes: list[int]
    workstation: Workstation
    sources: Matrix
    gaps: Matrix
    bursty: Vector


class Plan:
    """Stations are numbered in the order of the model. `stops` has those that any job visits.

    What has not changed since an `earlier` plan is shared with it, as the same objects.
    """

    traffic: list[Traffic]
    total: Traffic
    groups: list[list[int]]
    horizons: Vector
    stops: dict[int, Stop]

    def __init__(self, network: Network, earlier: "Plan | None" = None) -> None:
        self.network = network
        same: dict[int, Stop] = {}
        if earlier is not None and _have_same_flows(network, earlier.network):
            self.traffic, self.total, self.groups = earlier.traffic, earlier.total, earlier.groups
            now, before = network.stations, earlier.network.stations
            same = {i: stop for i, stop in earlier.stops.items() if now[i] == before[i]}
        else:
            rates = arrival_rates(network)
            self.traffic = [Traffic.of(network, rates, name) for name in network.classes]
            self.total = _together(self.traffic)
            self.groups = groups_in_order(network, self.total)
        self.looped = {index for group in self.groups if len(group) > 1 for index in group}
        visited = {}
        for index in range(len(network.stations)):
            stop = same.get(index)
            if found := (stop.classes, stop.workstation) if stop else self._visit(index):
                visited[index] = found
        pairs = sum(len(classes) ** 2 for classes, _ in visited.values())
        if pairs > MAX_CLASS_PAIRS:
            raise ModelError(
                f"The squares of the numbers of classes at the stations add up to {pairs:,}, and "
                f"the limit is {MAX_CLASS_PAIRS:,}. Merge similar classes, or use simulate()."
            )
        self.horizons = self._horizons([station for _, station in visited.values()])
        if earlier is None or not np.array_equal(self.horizons, earlier.horizons):
            same = {}
        self.stops = {i: same.get(i) or self._stop(i, *found) for i, found in visited.items()}

    @cached_property
    def is_jackson(self) -> bool:
        """Whether the network has a product form."""
        return all(
            stop.workstation.discipline == "fcfs"
            and stop.workstation.is_memoryless
            and not stop.sources.any()
            for stop in self.stops.values()
        )

    def link(self, origin: int, to: int) -> Matrix:
        """The chance that a job of each class at `origin` goes on as that class at `to`."""
        before, after = self.stops[origin].classes, self.stops[to].classes
        chances = [self.traffic[job_class].shares[origin].get(to, 0.0) for job_class in before]
        return np.asarray(np.equal.outer(after, before) * chances)

    def _visit(self, index: int) -> tuple[list[int], Workstation] | None:
        station = self.network.stations[index]
        classes, rates, moments = [], [], []
        for place, (name, traffic) in enumerate(
            zip(self.network.classes, self.traffic, strict=True)
        ):
            if rate := traffic.rates[index]:
                cumulants = process_cumulants(station, name)
                if rate * cumulants.mean > _LEAST_LOAD:
                    classes.append(place)
                    rates.append(rate)
                    moments.append(moments_of(*cumulants))
        if not classes:
            return None
        arrays = np.array(rates), np.array(moments)
        return classes, Workstation(station._servers, station.discipline, *arrays)

    def _horizons(self, stations: list[Workstation]) -> Vector:
        """From within the shortest job to beyond the slowest relaxation of any queue."""
        shortest, longest = np.inf, 0.0
        burst = max([1.0, *map(long_run_scv, self.network.sources)])
        for station in stations:
            for first, second, _ in station.moments.tolist():
                shortest = min(shortest, first / station.servers)
                longest = max(longest, second / first / station.servers / (1 - station.load) ** 2)
                burst = max(burst, second / first**2 - 1)
        if not stations:
            return np.ones(2)
        visits = max(max(t.rates) / sum(t.entering) for t in self.traffic if any(t.entering))
        # The top class sets the unit, so that no lower one can move its horizons.
        unit = 1 / next(sum(t.entering) for t in self.traffic if any(t.entering))
        return horizon_grid(shortest / 8, 4 * longest * burst * visits, unit)

    def _stop(self, index: int, classes: list[int], workstation: Workstation) -> Stop:
        network = self.network
        excess, gaps = np.zeros((len(self.horizons), len(classes))), np.zeros((len(classes), 3))
        sources = network.sources_into(network.stations[index].name)
        bursty = np.ones(len(classes))
        for column, place in enumerate(classes):
            own = [source for source in sources if source.job_class == network.classes[place]]
            curves = [source.rate * _source_excess(source, self.horizons) for source in own]
            excess[:, column] = sum(curves)
            if bursts := [float(curve[-1]) for curve in curves if curve[-1] > 0]:
                bursty[column] = 1 / sum((burst / sum(bursts)) ** 2 for burst in bursts)
            traffic = self.traffic[place]
            routed = traffic.feeders[index] or index in traffic.shares[index]
            if len(own) == 1 and not routed and (time := own[0].interarrival):
                gaps[column] = [time.moment(order) for order in (1, 2, 3)]
        return Stop(classes, workstation, excess, gaps, bursty)


def _have_same_flows(first: Network, second: Network) -> bool:
    def flows(network: Network) -> object:
        scrap = [(station.name, station.scrap) for station in network.stations]
        pace = [network.station(name) for name in network._topology.never_starved]
        return network.classes, network.routes, network.sources, scrap, pace

    return flows(first) == flows(second)


def _source_excess(source: Source, horizons: Vector) -> Vector:
    if (time := source.interarrival) is not None:
        return excess_curve(fit_gaps(time.moment(1), time.moment(2), time.moment(3)), horizons)
    assert source.process is not None
    process = markov_arrivals(source.process)
    surplus = process.d1.sum(axis=1) - process.rate
    anchored = process.rate * process.stationary - process.d0 - process.d1
    systems = anchored + np.eye(process.phases) / horizons[:, None, None]
    to_come = np.linalg.solve(systems, surplus[None, :, None])[..., 0]
    return np.asarray(2 * to_come @ process.interarrival.initial)


def _together(classes: list[Traffic]) -> Traffic:
    """The flows of all classes as those of one."""
    rates = [sum(column) for column in zip(*(t.rates for t in classes), strict=True)]
    entering = [sum(column) for column in zip(*(t.entering for t in classes), strict=True)]
    shares: list[dict[int, float]] = [{} for _ in rates]
    feeders: list[dict[int, float]] = [{} for _ in rates]
    for traffic in classes:
        for origin, chances in enumerate(traffic.shares):
            for to, chance in chances.items():
                flow = traffic.rates[origin] * chance
                shares[origin][to] = shares[origin].get(to, 0.0) + flow / rates[origin]
                if to != origin:
                    feeders[to][origin] = feeders[to].get(origin, 0.0) + flow
    return Traffic(rates, entering, shares, feeders)
