"""The mean flows of every class, the time scales, and each station's input."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.decomposition.fitting import process_cumulants
from netqueue.decomposition.ordering import groups_in_order
from netqueue.decomposition.traffic import Traffic, long_run_scv, markov_arrivals
from netqueue.errors import ModelError
from netqueue.model import Network, Source
from netqueue.model.flows import arrival_rates
from netqueue.nodes.markov.moments import moments_of
from netqueue.nodes.multi_class.inputs import MultiClassStation
from netqueue.nodes.multi_class.renewal import fit_interarrival, overdispersion_curve
from netqueue.nodes.multi_class.time_scales import time_scale_grid
from netqueue.nodes.numerics.arrays import Matrix, Vector

# Tuned to time and memory: the most for the squared number of classes, summed over the stations.
MAX_CLASS_PAIRS = 250_000
# Derived: a class with less load at a station is as good as absent, and never waits there.
_LEAST_LOAD = 1e-40


@dataclass(frozen=True, eq=False)
class StationInput:
    """A station's `queue`, and the number in `Network.classes` of each class that visits it.

    `sources` [time scale, class] is the overdispersion of the arrivals from outside.
    `interarrival_moments` and `bursty_streams` are as in `ArrivalCovariances`.
    """

    classes: list[int]
    queue: MultiClassStation
    sources: Matrix
    interarrival_moments: Matrix
    bursty_streams: Vector


class MultiClassPlan:
    """All that is known of a network before any queue is solved. Stations keep the model's order.

    `traffic` has the flows of each class, and `total` their sum. `groups` are the strongly
    connected components along the flow, and `looped` the stations in those of more than one.
    `inputs` has the stations that any job visits.

    What has not changed since an `earlier` plan is shared with it, as the same objects.
    """

    traffic: list[Traffic]
    total: Traffic
    groups: list[list[int]]
    time_scales: Vector
    inputs: dict[int, StationInput]

    def __init__(self, network: Network, earlier: "MultiClassPlan | None" = None) -> None:
        """Solve the traffic equations, and set the time scales and each station's input."""
        self.network = network
        same: dict[int, StationInput] = {}
        if earlier is not None and _have_same_flows(network, earlier.network):
            self.traffic, self.total, self.groups = earlier.traffic, earlier.total, earlier.groups
            now, before = network.stations, earlier.network.stations
            same = {i: given for i, given in earlier.inputs.items() if now[i] == before[i]}
        else:
            rates = arrival_rates(network)
            self.traffic = [Traffic.of(network, rates, name) for name in network.classes]
            self.total = _together(self.traffic)
            self.groups = groups_in_order(network, self.total)
        self.looped = {index for group in self.groups if len(group) > 1 for index in group}
        visited = {}
        for index in range(len(network.stations)):
            given = same.get(index)
            if found := (given.classes, given.queue) if given else self._queue(index):
                visited[index] = found
        pairs = sum(len(classes) ** 2 for classes, _ in visited.values())
        if pairs > MAX_CLASS_PAIRS:
            raise ModelError(
                f"The squares of the numbers of classes at the stations add up to {pairs:,}, and "
                f"the limit is {MAX_CLASS_PAIRS:,}. Merge similar classes, or use simulate()."
            )
        self.time_scales = self._time_scales([station for _, station in visited.values()])
        if earlier is None or not np.array_equal(self.time_scales, earlier.time_scales):
            same = {}
        self.inputs = {i: same.get(i) or self._input(i, *found) for i, found in visited.items()}

    @cached_property
    def is_jackson(self) -> bool:
        """Whether the network has a product form."""
        return all(
            given.queue.discipline == "fcfs"
            and given.queue.is_memoryless
            and not given.sources.any()
            for given in self.inputs.values()
        )

    def link(self, origin: int, to: int) -> Matrix:
        """The routing probabilities from `origin` to `to`, as [class there, class here]."""
        before, after = self.inputs[origin].classes, self.inputs[to].classes
        chances = [self.traffic[job_class].shares[origin].get(to, 0.0) for job_class in before]
        return np.asarray(np.equal.outer(after, before) * chances)

    def _queue(self, index: int) -> tuple[list[int], MultiClassStation] | None:
        """The classes that visit station `index` and the queue that they form, or None."""
        station = self.network.stations[index]
        classes, rates, moments = [], [], []
        for job_class, (name, traffic) in enumerate(
            zip(self.network.classes, self.traffic, strict=True)
        ):
            if rate := traffic.rates[index]:
                cumulants = process_cumulants(station, name)
                if rate * cumulants.mean > _LEAST_LOAD:
                    classes.append(job_class)
                    rates.append(rate)
                    moments.append(moments_of(*cumulants))
        if not classes:
            return None
        arrays = np.array(rates), np.array(moments)
        return classes, MultiClassStation(station._servers, station.discipline, *arrays)

    def _time_scales(self, stations: list[MultiClassStation]) -> Vector:
        """Time scales from within the shortest job to beyond the slowest relaxation of any queue.

        The margins of 8 and 4 are tuned.
        """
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
        # The top class sets the unit, so that no lower one can move its time scales.
        unit = 1 / next(sum(t.entering) for t in self.traffic if any(t.entering))
        return time_scale_grid(shortest / 8, 4 * longest * burst * visits, unit)

    def _input(self, index: int, classes: list[int], queue: MultiClassStation) -> StationInput:
        """The input of station `index`, with the variability of its sources."""
        network = self.network
        overdispersion, interarrival_moments = (
            np.zeros((len(self.time_scales), len(classes))),
            np.zeros((len(classes), 3)),
        )
        sources = network.sources_into(network.stations[index].name)
        bursty_streams = np.ones(len(classes))
        for column, job_class in enumerate(classes):
            own = [source for source in sources if source.job_class == network.classes[job_class]]
            curves = [
                source.rate * _source_overdispersion(source, self.time_scales) for source in own
            ]
            overdispersion[:, column] = sum(curves)
            if bursts := [float(curve[-1]) for curve in curves if curve[-1] > 0]:
                bursty_streams[column] = 1 / sum((burst / sum(bursts)) ** 2 for burst in bursts)
            traffic = self.traffic[job_class]
            routed = traffic.feeders[index] or index in traffic.shares[index]
            if len(own) == 1 and not routed and (time := own[0].interarrival):
                interarrival_moments[column] = [time.moment(order) for order in (1, 2, 3)]
        return StationInput(classes, queue, overdispersion, interarrival_moments, bursty_streams)


def _have_same_flows(first: Network, second: Network) -> bool:
    """Whether two networks have the same traffic equations and sources."""

    def flows(network: Network) -> object:
        """All that the mean flows depend on."""
        scrap = [(station.name, station.scrap) for station in network.stations]
        pace = [network.station(name) for name in network._topology.never_starved]
        return network.classes, network.routes, network.sources, scrap, pace

    return flows(first) == flows(second)


def _source_overdispersion(source: Source, time_scales: Vector) -> Vector:
    """The index of dispersion less 1 of a renewal or Markovian source, on each time scale."""
    if (time := source.interarrival) is not None:
        return overdispersion_curve(
            fit_interarrival(time.moment(1), time.moment(2), time.moment(3)), time_scales
        )
    assert source.process is not None
    process = markov_arrivals(source.process)
    surplus = process.d1.sum(axis=1) - process.rate
    anchored = process.rate * process.stationary - process.d0 - process.d1
    systems = anchored + np.eye(process.phases) / time_scales[:, None, None]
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
