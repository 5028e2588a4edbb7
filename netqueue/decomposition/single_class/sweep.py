"""One walk along the flow, which solves each station against a reduced model of all the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import or_

from netqueue.decomposition.lead_times import LeadTime
from netqueue.decomposition.ordering import downstream_sets, groups_in_order
from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.single_class import inputs
from netqueue.decomposition.single_class.clockwork import waitless_stations
from netqueue.decomposition.single_class.frontier import NOTHING, Frontier, Joiner, fanned_out
from netqueue.decomposition.single_class.lead_times import visits
from netqueue.decomposition.single_class.memo import Memo
from netqueue.decomposition.single_class.solution import (
    Solution,
    is_pure_delay,
    solve_queue,
    station_result,
)
from netqueue.decomposition.single_class.warnings import accuracy_warnings
from netqueue.decomposition.traffic import Traffic
from netqueue.model import Network, Time
from netqueue.model.flows import arrival_rates
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.nodes.single_class.blocks import Block
from netqueue.nodes.single_class.heavy_traffic import Limit
from netqueue.results import Figures

# Below this load no job waits, to the precision of a float.
IDLE = 1e-14
# A wait that fewer jobs meet hangs on finer detail, so sources and servers get more modes.
RARE, RARE_EFFORT = 0.1, 4.0


@dataclass(frozen=True)
class _Step:
    sweep: "Sweep"
    station: int

    @property
    def name(self) -> str:
        return self.sweep.network.stations[self.station].name

    def update(self) -> tuple[float, float]:
        try:
            waiting = self.sweep.advance(self.station)
        except NumericalError as error:
            raise NumericalError(
                f"Station {self.name!r} could not be solved. {error} "
                "Try another effort, method='qna' or simulate()."
            ) from error
        return self.sweep.traffic.rates[self.station], 1 + waiting


class Sweep(Decomposition):
    """Feedback needs no iteration: a walk backward first reduces the rest of each loop."""

    one_pass = True
    subsystems: Sequence[_Step] = ()

    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.effort = network, inputs.affordable(network, options.effort)
        self.traffic = Traffic.of(network, arrival_rates(network))
        self.joiner = Joiner(self.traffic, inputs.Budget.of(self.effort), Memo(options.start))
        groups = groups_in_order(network, self.traffic)
        order = [station for group in groups for station in group]
        self.subsystems = [_Step(self, station) for station in order]
        self.loops = {station: group for group in groups if len(group) > 1 for station in group}
        self.waitless = waitless_stations(network, self.traffic, order)
        self.nodes = [self._node(station, self.joiner) for station in range(len(order))]
        self.sources = [self._sources(station, self.joiner) for station in range(len(order))]
        reach = downstream_sets(groups, self.traffic)
        self.upstream = Frontier(self.joiner, reach, self.joiner.budget.upstream, set(order))
        self.downstream: dict[int, list[Block]] = {}
        self.jackson: set[int] = set()
        self.solutions: dict[int, Solution] = {}
        self.ages = [0.0] * len(order)  # of the jobs that leave each station passed so far

    @cached_property
    def limits(self) -> list[Limit]:
        return inputs.heavy_traffic_limits(self.network, self.traffic)

    def advance(self, index: int) -> float:
        """Solve one station and take it into the upstream blocks. Returns its mean queue."""
        station, node, memo = self.network.stations[index], self.nodes[index], self.joiner.memo
        if self.network.is_never_starved(station.name):
            self.upstream.close(index)
            if node.shares and node.service.count > 1:
                size = self.joiner.budget.streams
                block = memo(Block.renewals, node.service, node.servers, node.shares, size)
                self.upstream.blocks.append(block)
            return 0.0
        group = self.loops.get(index, [index])
        if index == group[0]:
            self._prepare(group)
        if node.load < IDLE:
            self._pass_by(index, NOTHING)
            return 0.0

        blocks = [*self.upstream.blocks, *self.downstream.pop(index, ()), self.sources[index]]
        feed = self.joiner.feed(index, blocks)
        solution = self._solve(index, feed)
        self.solutions[index] = solution
        self.ages[index] = self._age(index) + solution.queue.waiting / node.rate
        self.ages[index] += 1 / node.service.rate
        if index in self.jackson:
            self._pass_by(index, NOTHING)
        elif len(group) > 1:
            self._absorb_in_loop(self.upstream, index)
        elif (
            is_pure_delay(station, solution)
            and index not in self.traffic.shares[index]
            and not self.upstream.meets_again(index)
        ):
            self._pass_by(index, memo(fanned_out, feed, index, node.shares))
        else:
            self.upstream.absorb(node, self.sources[index], solution.queue.scale)
        return solution.queue.waiting

    def _solve(self, index: int, feed: Block) -> Solution:
        memo, routed = self.joiner.memo, bool(self.traffic.feeders[index])
        limit = None
        if routed and index in feed.exits and feed.size > 1:
            limit = self.limits[index]._replace(age=self._age(index))
        solution = memo(solve_queue, feed, self.nodes[index], limit, self.joiner.budget)
        if index in self.waitless:
            return replace(solution, queue=solution.queue.without_waiting())
        if solution.queue.delay_probability < RARE and not routed:
            finer = replace(self.joiner, budget=inputs.Budget.of(RARE_EFFORT * self.effort))
            feed, node = self._sources(index, finer), self._node(index, finer)
            return memo(solve_queue, feed, node, None, finer.budget)
        return solution

    def _age(self, index: int) -> float:
        flows = self.traffic.feeders[index].items()
        return sum(flow * self.ages[i] for i, flow in flows) / self.traffic.rates[index]

    def _node(self, index: int, joiner: Joiner) -> inputs.Node:
        station, traffic = self.network.stations[index], self.traffic
        service = joiner.memo(inputs.service_modes, station, joiner.budget.modes)
        shares = tuple(traffic.shares[index].items())
        return inputs.Node(service, station._servers, index, traffic.rates[index], shares)

    def _sources(self, index: int, joiner: Joiner) -> Block:
        blocks = []
        sources = self.network.sources_into(self.network.stations[index].name)
        for kind, count in inputs.non_poisson(sources):
            block = joiner.memo(inputs.source_block, kind, count, index, joiner.budget)
            blocks += [block] * (1 if isinstance(kind, Time) else count)
        if len(blocks) == 1 and blocks[0].size > joiner.budget.upstream:
            blocks.append(NOTHING)
        return joiner.merge(blocks, [index], {}, joiner.budget.sources)

    def _pass_by(self, index: int, departures: Block) -> None:
        for block in self.upstream.close(index):
            self.upstream.keep(block, block.exits)
        if departures.exits:
            self.upstream.blocks.append(departures)

    def _prepare(self, group: Sequence[int]) -> None:
        """Find whether `group` is a Jackson network. If not, reduce its tail for each member."""
        if all(
            self.nodes[i].service.count == 1 and not self.sources[i].exits for i in group
        ) and not any(block.exits.keys() & group for block in self.upstream.blocks):
            self.jackson.update(group)
            return
        tail = Frontier(self.joiner, self.upstream.reach, self.joiner.budget.downstream, set(group))
        for position in range(len(group) - 1, 0, -1):
            if self.nodes[group[position]].load >= IDLE:
                self._absorb_in_loop(tail, group[position])
            self.downstream[group[position - 1]] = list(tail.blocks)

    def _absorb_in_loop(self, frontier: Frontier, index: int) -> None:
        """The tail of the queue is estimated, so the block owes nothing to the rest of the loop."""
        node, sources = self.nodes[index], self.sources[index]
        feeds = [block for block in [*frontier.blocks, sources] if index in block.exits]
        arrival_scv = max([1.0, *(block.dispersion(index) for block in feeds)])
        spread = arrival_scv + self.network.stations[index].process_time().scv
        frontier.absorb(node, sources, 0.5 + node.load * spread / (2 * (1 - node.load)))

    def figures(self) -> Figures:
        stations = {
            station.name: station_result(self.network, station, rate, self.solutions.get(index))
            for index, (station, rate) in enumerate(
                zip(self.network.stations, self.traffic.rates, strict=True)
            )
        }
        queueing = {i: found for i, found in self.solutions.items() if i not in self.waitless}
        loops = [group for index, group in self.loops.items() if index == group[0]]
        looped = reduce(or_, (self.upstream.reach[i] for i in self.loops.keys() - self.jackson), 0)
        route = partial(visits, self.traffic, self.network.stations, list(stations.values()))
        return Figures(
            stations,
            sojourns={None: LeadTime(route)},
            warnings=accuracy_warnings(self.network, self.traffic, queueing, loops, looped),
            state=self.joiner.memo.remembered,
        )
