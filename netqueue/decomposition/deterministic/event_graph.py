"""The timed event graph of a line or an assembly tree, and the form of its periodic regime."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netqueue.model import Network
from netqueue.model.stations import ENDLESS_SERVERS
from netqueue.nodes.numerics.arrays import Vector

# Derived: a few hundred roundings of a double, relative to the largest time that is summed.
_ROUNDING = 1e-13


@dataclass
class EventNode:
    """A recurring event: a job leaves station `name`, or with `takts` is admitted to it.

    `takts` has the time between the jobs of each source. `feeders` and `successor` are positions
    of nodes. `room` is the successor's buffer for this node plus its servers; None if unlimited.
    """

    name: str
    time: float = 0.0
    servers: int = 1
    takts: Mapping[str, float] = field(default_factory=dict)
    feeders: Sequence[int] = ()
    successor: int | None = None
    room: int | None = None

    @property
    def memory(self) -> int:
        """On how many earlier departures of its own the next depends; at a pure delay, the last."""
        return 1 if self.servers == ENDLESS_SERVERS else self.servers


@dataclass(frozen=True)
class EventGraph:
    """One connected part of a network. Each node comes after its feeders."""

    nodes: Sequence[EventNode]

    def tolerance(self, cycle: float, jobs: int) -> float:
        """Two events that are closer than this in a regime of so many jobs are simultaneous."""
        places = sum(node.memory + (node.room or 0) for node in self.nodes)
        return _ROUNDING * cycle * (places + jobs)


class Regime(NamedTuple):
    """Job n passes node i at `times[i][n]`, and P = `len(times[i])` jobs later a `period` later.

    `admitted` is how many of these P jobs come from each source.
    """

    period: float
    times: Sequence[Vector]
    admitted: Mapping[str, int]

    def earlier(self, node: int, jobs: int) -> Vector:
        """The times at `node` of the jobs that are so many ahead of the P jobs."""
        count = len(self.times[node])
        periods, within = np.divmod(np.arange(count) - jobs, count)
        return np.asarray(self.times[node][within] + periods * self.period)


def event_graphs(network: Network) -> Iterator[EventGraph]:
    """A graph for each last station of a network that consists of lines and assembly trees."""
    last_of: dict[str, str] = {}
    parts: dict[str, list[str]] = {}
    for name in reversed(network._topology.ordered):
        routes = network.routes_from(name)
        last_of[name] = last_of[routes[0].to] if routes else name
        parts.setdefault(last_of[name], []).append(name)
    return (_event_graph(network, names[::-1]) for names in parts.values())


def _event_graph(network: Network, names: Sequence[str]) -> EventGraph:
    """The graph of the stations `names`, each of which comes after its feeders."""
    nodes: list[EventNode] = []
    position: dict[str, int] = {}
    job_class = next(iter(network.classes), None)
    for name in names:
        station = network.station(name)
        buffers = {position[r.origin]: network.capacity(r) for r in network.routes_into(name)}
        if sources := network.sources_into(name):
            buffers[len(nodes)] = station.buffer
            takts = {s.name: s.interarrival.mean for s in sources if s.interarrival}
            nodes.append(EventNode(name, takts=takts))
        position[name] = len(nodes)
        for feeder, places in buffers.items():
            nodes[feeder].successor = position[name]
            nodes[feeder].room = None if places is None else places + station._servers
        time = station.process_time(job_class).mean
        nodes.append(EventNode(name, time, station._servers, feeders=tuple(buffers)))
    return EventGraph(nodes)
