"""One walk along the flow, which solves each station against a reduced model of all the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from netqueue.decomposition.lead_times import LeadTime
from netqueue.decomposition.ordering import downstream_sets, groups_in_order
from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.single_class import inputs
from netqueue.decomposition.single_class.lead_times import visits
from netqueue.decomposition.single_class.solution import (
    StationSolution,
    is_pure_delay,
    solve_queue,
    solved_station_result,
)
from netqueue.decomposition.single_class.upstream_model import (
    NOTHING,
    Joiner,
    UpstreamModel,
    fanned_out,
)
from netqueue.decomposition.single_class.warnings import accuracy_warnings
from netqueue.decomposition.single_class.zero_wait import zero_wait_stations
from netqueue.decomposition.traffic import Traffic
from netqueue.decomposition.warm_start import WarmStart
from netqueue.model import Network, Time
from netqueue.model.flows import arrival_rates
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.nodes.single_class.heavy_traffic import HeavyTrafficLimit
from netqueue.nodes.single_class.processes import ReducedProcess
from netqueue.results import Figures

# Derived: below this load no job waits, to the precision of a float.
IDLE = 1e-14
# Tuned: a wait that fewer jobs meet hangs on finer detail, so it gets this many times the effort.
RARE, RARE_EFFORT = 0.1, 4.0


@dataclass(frozen=True)
class _SingleClassSubsystem:
    """One `station` of the walk."""

    decomposition: "SingleClassDecomposition"
    station: int

    @property
    def name(self) -> str:
        """The station's name."""
        return self.decomposition.network.stations[self.station].name

    def update(self) -> tuple[float, float]:
        """Solve the station. Returns its throughput, and 1 plus its mean queue."""
        try:
            waiting = self.decomposition.advance(self.station)
        except NumericalError as error:
            raise NumericalError(
                f"Station {self.name!r} could not be solved. {error} "
                "Try another effort, method='qna' or simulate()."
            ) from error
        return self.decomposition.traffic.rates[self.station], 1 + waiting


class SingleClassDecomposition(Decomposition):
    """The walk and its state. Stations are numbered in the order of the model.

    `upstream` holds the stations passed. For a station on a loop, `loops` has all the loop's
    stations and `downstream` the reduced model of the later ones. `jackson` has the stations of
    product-form parts, whose flows are taken as Poisson, which is exact for their queues.
    """

    one_pass = True
    subsystems: Sequence[_SingleClassSubsystem] = ()

    def __init__(self, network: Network, options: Options) -> None:
        """Solve the traffic equations, order the stations, and reduce each time and source."""
        self.network, self.effort = network, inputs.affordable(network, options.effort)
        self.traffic = Traffic.of(network, arrival_rates(network))
        self.joiner = Joiner(
            self.traffic,
            inputs.StateBudget.of(self.effort),
            WarmStart("single_class", options.start),
        )
        groups = groups_in_order(network, self.traffic)
        order = [station for group in groups for station in group]
        self.subsystems = [_SingleClassSubsystem(self, station) for station in order]
        self.loops = {station: group for group in groups if len(group) > 1 for station in group}
        self.zero_wait = zero_wait_stations(network, self.traffic, order)
        self.queues = [self._queue(station, self.joiner) for station in range(len(order))]
        self.sources = [self._sources(station, self.joiner) for station in range(len(order))]
        reach = downstream_sets(groups, self.traffic)
        self.upstream = UpstreamModel(self.joiner, reach, self.joiner.budget.upstream, set(order))
        self.downstream: dict[int, list[ReducedProcess]] = {}
        self.jackson: set[int] = set()
        self.solutions: dict[int, StationSolution] = {}
        self.ages = [0.0] * len(order)  # mean time in the network, on leaving each station

    @cached_property
    def limits(self) -> list[HeavyTrafficLimit]:
        """The heavy-traffic limit of each station."""
        return inputs.heavy_traffic_limits(self.network, self.traffic)

    def advance(self, index: int) -> float:
        """Solve one station and take it into the upstream model. Returns its mean queue."""
        station, queue, cached = (
            self.network.stations[index],
            self.queues[index],
            self.joiner.warm.cached,
        )
        if self.network.is_never_starved(station.name):
            self.upstream.close(index)
            if queue.shares and queue.service.count > 1:
                size = self.joiner.budget.streams
                process = cached(
                    ReducedProcess.renewals, queue.service, queue.servers, queue.shares, size
                )
                self.upstream.processes.append(process)
            return 0.0
        group = self.loops.get(index, [index])
        if index == group[0]:
            self._prepare(group)
        if queue.load < IDLE:
            self._pass_by(index, NOTHING)
            return 0.0

        processes = [*self.upstream.processes, *self.downstream.pop(index, ()), self.sources[index]]
        feed = self.joiner.feed(index, processes)
        solution = self._solve(index, feed)
        self.solutions[index] = solution
        self.ages[index] = self._age(index) + solution.queue.waiting / queue.rate
        self.ages[index] += 1 / queue.service.rate
        if index in self.jackson:
            self._pass_by(index, NOTHING)
        elif len(group) > 1:
            self._absorb_in_loop(self.upstream, index)
        elif (
            is_pure_delay(station, solution)
            and index not in self.traffic.shares[index]
            and not self.upstream.meets_again(index)
        ):
            self._pass_by(index, cached(fanned_out, feed, index, queue.shares))
        else:
            self.upstream.absorb(queue, self.sources[index], solution.queue.scale)
        return solution.queue.waiting

    def _solve(self, index: int, feed: ReducedProcess) -> StationSolution:
        """The solution of station `index` under `feed`, refined where waits are rare or absent."""
        cached, routed = self.joiner.warm.cached, bool(self.traffic.feeders[index])
        limit = None
        if routed and index in feed.exits and feed.size > 1:
            limit = self.limits[index]._replace(age=self._age(index))
        solution = cached(solve_queue, feed, self.queues[index], limit, self.joiner.budget)
        if index in self.zero_wait:
            return replace(solution, queue=solution.queue.without_waiting())
        if solution.queue.delay_probability < RARE and not routed:
            finer = replace(self.joiner, budget=inputs.StateBudget.of(RARE_EFFORT * self.effort))
            feed, queue = self._sources(index, finer), self._queue(index, finer)
            return cached(solve_queue, feed, queue, None, finer.budget)
        return solution

    def _age(self, index: int) -> float:
        """The mean time that the jobs which reach station `index` have spent in the network."""
        flows = self.traffic.feeders[index].items()
        return sum(flow * self.ages[i] for i, flow in flows) / self.traffic.rates[index]

    def _queue(self, index: int, joiner: Joiner) -> inputs.QueueInput:
        """Station `index` with its traffic, within the budget of `joiner`."""
        station, traffic = self.network.stations[index], self.traffic
        service = joiner.warm.cached(inputs.reduced_service, station, joiner.budget.modes)
        shares = tuple(traffic.shares[index].items())
        return inputs.QueueInput(service, station._servers, index, traffic.rates[index], shares)

    def _sources(self, index: int, joiner: Joiner) -> ReducedProcess:
        """The station's sources that are not Poisson, as one process."""
        processes = []
        sources = self.network.sources_into(self.network.stations[index].name)
        for kind, count in inputs.non_poisson(sources):
            process = joiner.warm.cached(inputs.source_process, kind, count, index, joiner.budget)
            processes += [process] * (1 if isinstance(kind, Time) else count)
        if len(processes) == 1 and processes[0].size > joiner.budget.upstream:
            processes.append(NOTHING)  # only a join reduces a process
        return joiner.merge(processes, [index], {}, joiner.budget.sources)

    def _pass_by(self, index: int, departures: ReducedProcess) -> None:
        """Pass a station without joining it. Its `departures` go on as an independent process."""
        for process in self.upstream.close(index):
            self.upstream.keep(process, process.exits)
        if departures.exits:
            self.upstream.processes.append(departures)

    def _prepare(self, group: Sequence[int]) -> None:
        """Note `group` as a Jackson network, or else reduce the later stations for each member."""
        if all(
            self.queues[i].service.count == 1 and not self.sources[i].exits for i in group
        ) and not any(process.exits.keys() & group for process in self.upstream.processes):
            self.jackson.update(group)
            return
        tail = UpstreamModel(
            self.joiner, self.upstream.reach, self.joiner.budget.downstream, set(group)
        )
        for position in range(len(group) - 1, 0, -1):
            if self.queues[group[position]].load >= IDLE:
                self._absorb_in_loop(tail, group[position])
            self.downstream[group[position - 1]] = list(tail.processes)

    def _absorb_in_loop(self, model: UpstreamModel, index: int) -> None:
        """Join station `index` to `model`, with the tail of its queue estimated from two moments.

        Its process then owes nothing to the solution of the rest of the loop.
        """
        queue, sources = self.queues[index], self.sources[index]
        feeds = [process for process in [*model.processes, sources] if index in process.exits]
        arrival_scv = max([1.0, *(process.dispersion(index) for process in feeds)])
        spread = arrival_scv + self.network.stations[index].process_time().scv
        model.absorb(queue, sources, 0.5 + queue.load * spread / (2 * (1 - queue.load)))

    def figures(self) -> Figures:
        """The results of all stations, once the walk has ended."""
        stations = {
            station.name: solved_station_result(
                self.network, station, rate, self.solutions.get(index)
            )
            for index, (station, rate) in enumerate(
                zip(self.network.stations, self.traffic.rates, strict=True)
            )
        }
        queueing = {i: found for i, found in self.solutions.items() if i not in self.zero_wait}
        loops = [group for index, group in self.loops.items() if index == group[0]]
        names = [self.network.stations[i].name for i in self.loops.keys() - self.jackson]
        looped = set(self.network._topology.downstream(names)) if names else set()
        route = partial(visits, self.traffic, self.network.stations, list(stations.values()))
        return Figures(
            stations,
            sojourns={None: LeadTime(route)},
            warnings=accuracy_warnings(self.network, self.traffic, queueing, loops, looped),
            state=self.joiner.warm.saved,
        )
