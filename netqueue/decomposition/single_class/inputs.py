"""The model's times and sources in reduced form, and the budgets of states."""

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
from netqueue.nodes.single_class.heavy_traffic import HeavyTrafficLimit, queue_limits
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.processes import Rates, ReducedProcess
from netqueue.nodes.single_class.reduced_times import ReducedTime

FITTED_PHASES = 50  # tuned: the most phases in the fit of a time, before it is reduced
LEAST_EFFORT, MOST_EFFORT = 0.25, 16.0  # tuned: beyond these the budgets stay as they are
MOST_LEVELS = 1000  # tuned to memory: a station's levels times the square of the effort


@dataclass(frozen=True)
class StateBudget:
    """The most states of each kind of process or pool, and the most `ports` of each direction.

    `sources` is for a station's merged sources, and `streams` for a pool of identical ones.
    `servers` is for the pool being solved, and `passing_servers` for one inside a process.
    `upstream` is for a process of earlier stations, and `downstream` for one of the later stations
    of a loop.
    """

    sources: int
    servers: int
    streams: int
    upstream: int
    downstream: int
    passing_servers: int
    ports: int

    @classmethod
    def of(cls, effort: float) -> "StateBudget":
        """The budget at this `effort`. The sizes at an effort of 1 are tuned.

        A subsystem is the product of two parts, so each grows as the root of the effort.
        """
        factor = min(max(effort, LEAST_EFFORT), MOST_EFFORT) ** 0.5
        return cls(*(max(3, round(size * factor)) for size in (8, 7, 7, 12, 8, 4, 4)))

    @property
    def modes(self) -> int:
        """The most modes of a time."""
        return self.servers + 3


@dataclass(frozen=True)
class QueueInput:
    """A station with its traffic. Jobs come in at `port`, at `rate`, and go on by `shares`."""

    service: ReducedTime
    servers: int
    port: int
    rate: float
    shares: Rates

    @property
    def load(self) -> float:
        """The share of time that a server is busy."""
        return self.rate / (self.service.rate * self.servers)

    def pool(self, max_states: int) -> Pool:
        """Its servers, for every number at work, within `max_states`."""
        return Pool.of(self.service, range(self.servers + 1), max_states)


def affordable(network: Network, effort: float) -> float:
    """`effort`, lowered to what memory allows where a station with a route out has many servers."""
    servers = max((network.station(route.origin)._servers for route in network.routes), default=0)
    return min(effort, max(1.0, math.sqrt(MOST_LEVELS / (servers + 15)))) if servers else effort


def _reduced(fit: PhaseType, time: Time, count: int) -> ReducedTime:
    """The `fit` of `time` on `count` modes, with less variance if its phases gave it too much."""
    modes = ReducedTime.of(fit, count)
    if time.scv * FITTED_PHASES < 1 - 1e-6:
        return modes.with_less_variance(min(1.0, time.scv / fit.scv))
    return modes


def _phases(time: Time) -> int:
    """The most phases that the fit of `time` may have."""
    return MAX_PHASES if time.distribution == "phase_type" else FITTED_PHASES


def reduced_service(station: Station, count: int) -> ReducedTime:
    """The station's effective process time on at most `count` modes."""
    time = station.process_time()
    return _reduced(fit_service(station, None, _phases(time)), time, count)


def non_poisson(sources: tuple[Source, ...]) -> list[tuple[Time | ArrivalProcess, int]]:
    """The sources that are not Poisson, with identical ones counted."""
    kinds = Counter(source.process or source.interarrival for source in sources)
    return [
        (kind, count)
        for kind, count in kinds.items()
        if kind is not None and not (isinstance(kind, Time) and _is_exponential(kind))
    ]


def _is_exponential(time: Time) -> bool:
    """Whether `time` is exponential, under any of its names."""
    return time.scv == 1 and time.distribution in (
        None,
        "exponential",
        "erlang",
        "gamma",
        "weibull",
    )


def heavy_traffic_limits(network: Network, traffic: Traffic) -> list[HeavyTrafficLimit]:
    """The heavy-traffic limit of each station, from the network's routing and variances."""
    position = network._topology.position
    scvs = np.array([station.process_time().scv for station in network.stations])
    entering = np.zeros(len(scvs))
    for index in map(position.__getitem__, network._topology.never_starved):
        entering[index] = traffic.rates[index] * scvs[index]
    for source in network.sources:
        entering[position[source.to]] += source.rate * long_run_scv(source)
    return queue_limits(traffic.routing(), np.array(traffic.rates), entering, scvs)


def source_process(
    kind: Time | ArrivalProcess, count: int, port: int, budget: StateBudget
) -> ReducedProcess:
    """`count` renewal streams with the same time between arrivals, or one Markovian stream."""
    if isinstance(kind, Time):
        modes = _reduced(fit_time(kind, _phases(kind)), kind, budget.modes)
        return ReducedProcess.renewals(modes, count, ((port, 1.0),), budget.streams)
    return ReducedProcess.markovian(markov_arrivals(kind), ((port, 1.0),))
