"""The distributions of a wait and of the time through a network with blocking."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.lead_times import LeadTime, Visit
from netqueue.model import Time
from netqueue.nodes.markov.passage import Passage, Stay
from netqueue.nodes.numerics.arrays import Vector


def stall_variance(stalled: float, service: Time) -> float:
    """The variance that a mean time `stalled` adds to the time on a server.

    A short service leaves more time to stall, so stalls add less than their own variance. The
    formula is exact for the later of two equal exponential times.
    """
    return stalled**2 * min(service.scv, 1.0)


@dataclass(frozen=True, eq=False)
class BufferWait:
    """The time in a buffer, for jobs that find n at the station at the rate `arrival_rates[n]`.

    A job waits for one departure for each place up to its own. The gaps between departures are
    taken as independent. Their SCV is the `scv` of the time on a server if there is one server, and
    tends to 1 if there are many.
    """

    mean: float
    arrival_rates: Vector
    servers: int
    capacity: int | None
    scv: float

    @property
    def delay_probability(self) -> float:
        """The share of the arrivals that find every server taken."""
        rates: list[float] = self.arrival_rates.tolist()
        return min(sum(rates[self.servers :]) / total, 1.0) if (total := sum(rates)) else 0.0

    @property
    def variance(self) -> float:
        """The variance of the wait, as that of a random sum of gaps between departures."""
        places = np.clip(np.arange(len(self.arrival_rates)) + 1 - self.servers, 0, self.capacity)
        first, second = (
            float(self.arrival_rates @ places**k) / self.arrival_rates.sum() for k in (1.0, 2.0)
        )
        if not (first and self.mean):
            return 0.0
        gap_scv = 1 + (self.scv - 1) / self.servers**0.5
        return float((self.mean / first) ** 2 * (second - first**2 + first * gap_scv))


@dataclass(frozen=True, eq=False)
class StationWait:
    """The wait of a job, or at an assembly station of any one of its parts."""

    waits: Sequence[BufferWait]

    def quantile(self, probability: float) -> float:
        """The wait that is not exceeded with the given `probability`."""
        stays = [
            Stay((w.mean, w.variance + w.mean**2), chance=w.delay_probability) for w in self.waits
        ]
        if not any(stay.mean for stay in stays):
            return 0.0
        count = len(stays)
        return Passage(np.full(count, 1 / count), np.zeros((count, count)), stays).quantile(
            probability
        )


@dataclass(frozen=True, eq=False)
class StationVisit:
    """A job's stay at a station, which it enters by `buffer`.

    After its `wait` it is served, and for a mean time `stalled` it holds the server while blocked
    or waiting for other parts. `correlation` is that of the buffer's level with the next buffer's.
    """

    node: Node
    buffer: InputBuffer | None
    service: Time
    wait: BufferWait | None
    stalled: float
    correlation: float

    def stay(self) -> Stay:
        """The visit's moments: two of the wait and stall together, and three of the service."""
        mean, variance = self.stalled, stall_variance(self.stalled, self.service)
        if self.wait is not None:
            mean, variance = mean + self.wait.mean, variance + self.wait.variance
        return Stay((mean, variance + mean**2), [self.service.moment(k) for k in (1, 2, 3)])


@dataclass(frozen=True, eq=False)
class BlockingLeadTime:
    """The time through the network of the jobs that enter at the rates `entries`."""

    visits: Sequence[StationVisit]
    entries: Mapping[Node, float]

    def quantile(self, probability: float) -> float:
        """The time through the network that is not exceeded with the given `probability`."""
        return self._lead_time.quantile(probability)

    @cached_property
    def _lead_time(self) -> LeadTime:
        """The distribution, which is built when it is first needed."""
        return LeadTime(self._route)

    def _route(self) -> dict[InputBuffer | Node, Visit]:
        """A job's visits, each under the buffer by which it enters, or else under its station."""
        entering: dict[InputBuffer | Node, float] = defaultdict(float)
        for node, rate in self.entries.items():
            entering[node if node.blockable_servers else node.outputs[0]] += rate
        correlations: dict[InputBuffer | Node, float] = {
            buffer: visit.correlation for visit in self.visits for buffer in visit.node.outputs
        }
        route = {}
        for visit in self.visits:
            key, node = visit.buffer or visit.node, visit.node
            onward = {key: node.self_loop_share} | {b: b.feeders[node] for b in node.outputs}
            route[key] = Visit(visit.stay(), entering[key], onward, correlations.get(key, 0.0))
        return route
