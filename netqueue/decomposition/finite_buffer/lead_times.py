"""The distributions of a wait and of the time through a network with blocking."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Buffer, Worker
from netqueue.model import Time
from netqueue.nodes.markov.passage import Passage, Stay
from netqueue.nodes.numerics.arrays import Vector


def stall_variance(stalled: float, service: Time) -> float:
    """What stalls add to the variance of the time on a server.

    A short service leaves more time to stall, so they add less than their own variance. The
    formula is exact for the later of two equal exponential times.
    """
    return stalled**2 * min(service.scv, 1.0)


@dataclass(frozen=True, eq=False)
class Wait:
    """The time in a buffer, for jobs that come at rate `found[n]` while n are at the station.

    A job waits for one departure for each place up to its own. The gaps between departures are
    taken as independent, with the `scv` of the time on a server if there is one, tending to 1
    if there are many.
    """

    mean: float
    found: Vector
    servers: int
    capacity: int | None
    scv: float

    @property
    def delay_probability(self) -> float:
        total = float(self.found.sum())
        return min(float(self.found[self.servers :].sum()) / total, 1.0) if total else 0.0

    @property
    def variance(self) -> float:
        places = np.clip(np.arange(len(self.found)) + 1 - self.servers, 0, self.capacity)
        first, second = (float(self.found @ places**k) / self.found.sum() for k in (1.0, 2.0))
        if not (first and self.mean):
            return 0.0
        gap_scv = 1 + (self.scv - 1) / self.servers**0.5
        return float((self.mean / first) ** 2 * (second - first**2 + first * gap_scv))


@dataclass(frozen=True, eq=False)
class AnyWait:
    """The wait of a job, or at an assembly station of any one of its parts."""

    waits: Sequence[Wait]

    def quantile(self, probability: float) -> float:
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
class Visit:
    """A job's stay at a station, which it enters by `buffer`.

    After its `wait` it is served, and for a mean time `stalled` it holds the server while blocked
    or waiting for other parts. `correlation` is that of the buffer's level with the next buffer's.
    """

    worker: Worker
    buffer: Buffer | None
    service: Time
    wait: Wait | None
    stalled: float
    correlation: float

    def stay(self) -> Stay:
        mean, variance = self.stalled, stall_variance(self.stalled, self.service)
        if self.wait is not None:
            mean, variance = mean + self.wait.mean, variance + self.wait.variance
        return Stay((mean, variance + mean**2), [self.service.moment(k) for k in (1, 2, 3)])


@dataclass(frozen=True, eq=False)
class LeadTime:
    """The time through the network of the jobs that enter at the rates `entries`."""

    visits: Sequence[Visit]
    entries: Mapping[Worker, float]

    @cached_property
    def _passage(self) -> Passage:
        number = {visit.buffer or visit.worker: at for at, visit in enumerate(self.visits)}
        entry, routing = np.zeros(len(number)), np.zeros((len(number), len(number)))
        correlation = np.zeros(len(number))
        for worker, rate in self.entries.items():
            entry[number[worker if worker.holds else worker.outputs[0]]] += rate
        for at, visit in enumerate(self.visits):
            routing[at, at] = visit.worker.rejoins
            for buffer in visit.worker.outputs:
                routing[at, number[buffer]] = buffer.feeders[visit.worker]
                correlation[number[buffer]] = visit.correlation
        stays = [visit.stay() for visit in self.visits]
        return Passage(entry / entry.sum(), routing, stays, correlation)

    def quantile(self, probability: float) -> float:
        return self._passage.quantile(probability)
