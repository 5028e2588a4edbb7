"""The model's times as modes, its sources as blocks, and the budgets of states for both."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from netqueue.decomposition.fitting import fit_service, fit_time
from netqueue.decomposition.traffic import Traffic, long_run_scv, markov_arrivals
from netqueue.model import Network, Source, Station, Time
from netqueue.model.limits import MAX_PHASES
from netqueue.model.routes import ArrivalProcess
from netqueue.nodes.markov.phase_type import PhaseType
from netqueue.nodes.single_class.blocks import Block, Rates
from netqueue.nodes.single_class.heavy_traffic import Limit, queue_limits
from netqueue.nodes.single_class.modes import Modes
from netqueue.nodes.single_class.pools import Pool

FITTED_PHASES = 50
LEAST_EFFORT, MOST_EFFORT = 0.25, 16.0
MOST_LEVELS = 1000


@dataclass(frozen=True)
class Budget:
    """The most states of each kind of piece, and the most exits or entries of a block."""

    sources: int
    servers: int
    streams: int
    upstream: int
    downstream: int
    passing_servers: int
    ports: int

    @classmethod
    def of(cls, effort: float) -> "Budget":
        """A subsystem is the product of two pieces, so each grows as the root of the effort."""
        factor = min(max(effort, LEAST_EFFORT), MOST_EFFORT) ** 0.5
        return cls(*(max(3, round(size * factor)) for size in (8, 7, 7, 12, 8, 4, 4)))

    @property
    def modes(self) -> int:
        return self.servers + 3


@dataclass(frozen=True)
class Node:
    """A station with its traffic. Jobs come in at `port`, at `rate`, and go on by `shares`."""

    service: Modes
    servers: int
    port: int
    rate: float
    shares: Rates

    @property
    def load(self) -> float:
        return self.rate / (self.service.rate * self.servers)

    def pool(self, max_states: int) -> Pool:
        return Pool.of(self.service, range(self.servers + 1), max_states)


def affordable(network: Network, effort: float) -> float:
    """Memory grows as the square of the effort times the levels of a station with a route out."""
    servers = max((network.station(route.origin)._servers for route in network.routes), default=0)
    return min(effort, max(1.0, math.sqrt(MOST_LEVELS / (servers + 15)))) if servers else effort


def _modes(fit: PhaseType, time: Time, count: int) -> Modes:
    modes = Modes.of(fit, count)
    if time.scv * FITTED_PHASES < 1 - 1e-6:
        return modes.steadied(min(1.0, time.scv / fit.scv))
    return modes


def _phases(time: Time) -> int:
    return MAX_PHASES if time.distribution == "phase_type" else FITTED_PHASES


def service_modes(station: Station, count: int) -> Modes:
    time = station.process_time()
    return _modes(fit_service(station, None, _phases(time)), time, count)


def non_poisson(sources: tuple[Source, ...]) -> list[tuple[Time | ArrivalProcess, int]]:
    """The sources that are not Poisson, with identical ones counted."""
    kinds = Counter(source.process or source.interarrival for source in sources)
    return [
        (kind, count)
        for kind, count in kinds.items()
        if kind is not None and not (isinstance(kind, Time) and _is_exponential(kind))
    ]


def _is_exponential(time: Time) -> bool:
    return time.scv == 1 and time.distribution in (
        None,
        "exponential",
        "erlang",
        "gamma",
        "weibull",
    )


def heavy_traffic_limits(network: Network, traffic: Traffic) -> list[Limit]:
    position = network._topology.position
    scvs = np.array([station.process_time().scv for station in network.stations])
    entering = np.zeros(len(scvs))
    for index in map(position.__getitem__, network._topology.never_starved):
        entering[index] = traffic.rates[index] * scvs[index]
    for source in network.sources:
        entering[position[source.to]] += source.rate * long_run_scv(source)
    return queue_limits(traffic.routing(), np.array(traffic.rates), entering, scvs)


def source_block(kind: Time | ArrivalProcess, count: int, port: int, budget: Budget) -> Block:
    """`count` renewal streams with the same time between arrivals, or one Markovian stream."""
    if isinstance(kind, Time):
        modes = _modes(fit_time(kind, _phases(kind)), kind, budget.modes)
        return Block.renewals(modes, count, ((port, 1.0),), budget.streams)
    return Block.markovian(markov_arrivals(kind), ((port, 1.0),))
