"""Every figure of a periodic regime, as an average over one period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netqueue.decomposition.deterministic.event_graph import EventGraph, Regime
from netqueue.decomposition.station_measures import (
    PointMass,
    ServerShares,
    buffer_result,
    station_result,
    with_only_class,
)
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import Figures, StationResult


@dataclass(frozen=True, eq=False)
class DiscreteDistribution:
    """`values` in rising order, and the chance of not exceeding each."""

    values: Vector
    cumulative: Vector

    @classmethod
    def of(cls, values: Vector, weights: Vector) -> "DiscreteDistribution":
        """The distribution of `values` with chances in proportion to `weights`."""
        order = np.argsort(values)
        return cls(values[order], weights[order].cumsum() / weights.sum())

    def quantile(self, probability: float) -> float:
        """The least value that is not exceeded with this `probability`."""
        return float(self.values[np.searchsorted(self.cumulative, probability * (1 - 1e-9))])


def figures_of(network: Network, parts: Sequence[tuple[EventGraph, Regime]]) -> Figures:
    """The figures of a network from the regime of each of its connected parts."""
    job_class = next(iter(network.classes), None)
    admitted: dict[str, float] = {}
    stations, sojourns, rates = {}, [], []
    for graph, regime in parts:
        admitted |= {name: count / regime.period for name, count in regime.admitted.items()}
        jobs = len(regime.times[0])
        tolerance = graph.tolerance(regime.period / jobs, jobs)
        for at, node in enumerate(graph.nodes):
            if not node.takts:
                found = _station(network, graph, regime, at, tolerance)
                stations[node.name] = with_only_class(found, job_class)
            if not node.feeders:
                entered = regime.earlier(at, 0 if node.takts else node.servers)
                sojourns.append(regime.times[-1] - entered)
                rates.append(np.full(jobs, 1 / regime.period))
    sojourn = DiscreteDistribution.of(np.concatenate(sojourns), np.concatenate(rates))
    return Figures(stations, admitted, {None: sojourn, job_class: sojourn})


def _station(
    network: Network, graph: EventGraph, regime: Regime, at: int, tolerance: float
) -> StationResult:
    """The result of the station whose departures are node `at`."""
    node = graph.nodes[at]
    left, free = regime.times[at], regime.earlier(at, node.servers)
    came = [regime.times[feeder] for feeder in node.feeders]
    start, throughput = _start(graph, regime, at), len(left) / regime.period
    blocked, starved = (
        float(_beyond(time, tolerance).sum()) / (node.servers * regime.period)
        for time in (left - start - node.time, start - free)
    )
    shares = ServerShares(min(throughput * node.time / node.servers, 1.0), blocked, starved)
    if network.station(node.name)._is_delay:
        shares = ServerShares(0.0, 0.0, 1.0)
    if not came:
        jobs, wait = PointMass(node.servers), PointMass(0.0)
        return station_result(
            throughput,
            node.servers,
            shares,
            {},
            (),
            0.0,
            wip_distribution=jobs,
            wait_distribution=wait,
        )

    buffers = {}
    for feeder, arrivals in zip(node.feeders, came, strict=True):
        room, occupancy = graph.nodes[feeder].room, _occupancy(regime, [arrivals], left, tolerance)
        if room is not None:
            occupancy = np.pad(occupancy, (0, room + 1 - len(occupancy)))
        on_servers = float(occupancy @ np.minimum(np.arange(len(occupancy)), node.servers))
        key = graph.nodes[feeder].name if network.station(node.name).assembly else node.name
        capacity = None if room is None else room - node.servers
        buffers[key] = buffer_result(capacity, node.servers, occupancy, on_servers)
    occupancy = _occupancy(regime, came, left, tolerance)
    levels = np.flatnonzero(occupancy)
    chances = occupancy[levels]
    waits = np.concatenate([_beyond(free - arrivals, tolerance) for arrivals in came])
    return station_result(
        throughput,
        node.servers,
        shares,
        buffers,
        [_delay_probability(graph, regime, feeder, free - tolerance) for feeder in node.feeders],
        float(np.sqrt(chances @ (levels - chances @ levels) ** 2)),
        wip_distribution=DiscreteDistribution.of(levels.astype(float), chances),
        wait_distribution=DiscreteDistribution.of(waits, np.ones(len(waits))),
    )


def _start(graph: EventGraph, regime: Regime, at: int) -> Vector:
    """When each job's service starts: once a server is free and all its parts have come."""
    node = graph.nodes[at]
    came = (regime.times[feeder] for feeder in node.feeders)
    return np.asarray(np.max([regime.earlier(at, node.servers), *came], axis=0))


def _beyond(durations: Vector, tolerance: float) -> Vector:
    """The durations, with zero for those that are only rounding."""
    return np.where(durations > tolerance, durations, 0.0)


def _occupancy(regime: Regime, came: Sequence[Vector], left: Vector, tolerance: float) -> Vector:
    """The share of time with n parts inside, if each job's parts `came` singly and `left` together.

    Each event is folded into one period. A part counts at its start once for each fold it spans.
    """
    folds, moments = np.divmod(np.concatenate([*came, left]), regime.period)
    changes = np.repeat([1, -len(came)], [len(came) * len(left), len(left)])
    order = np.argsort(moments)
    levels = changes[order].cumsum() - round(float(folds @ changes))
    durations = np.diff(moments[order], append=moments.min() + regime.period)
    lasting = durations > tolerance
    return np.asarray(np.bincount(levels[lasting], durations[lasting]) / durations[lasting].sum())


def _delay_probability(graph: EventGraph, regime: Regime, feeder: int, free: Vector) -> float:
    """The share of a feeder's jobs, lost ones too, that are offered before a server is `free`."""
    node = graph.nodes[feeder]
    if not node.takts:
        return float(np.mean(_start(graph, regime, feeder) + node.time < free))
    offered = sum(regime.period / takt for takt in node.takts.values())
    return max(0.0, 1 - int(np.count_nonzero(regime.times[feeder] >= free)) / offered)
