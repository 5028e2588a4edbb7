"""The result of one station, from what a method has found of its flow and its queue.

Every method builds its `StationResult`s here, so that they are defined alike:

- `station_result`, with `buffer_result` for each buffer, under blocking or assembly.
- `unlimited_station_result` where it has one unlimited buffer and is never blocked.
- `queueless_station_result` where no job ever waits.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netqueue.model import Network, Station
from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import BufferResult, ClassResult, Distribution, StationResult


@dataclass(frozen=True)
class PointMass:
    """The distribution of a quantity that always has the same `value`."""

    value: float

    def quantile(self, probability: float) -> float:
        """The value, whatever the `probability`."""
        return self.value


class ServerShares(NamedTuple):
    """The shares of a server's time, which add up to 1."""

    busy: float
    blocked: float
    starved: float


def buffer_result(
    capacity: int | None,
    servers: int,
    occupancy: Vector,
    on_servers: float,
    mean_occupancy: float | None = None,
) -> BufferResult:
    """The result of a buffer, where `occupancy[n]` is the share of time with n jobs at the station.

    The first `servers` jobs do not wait, and those beyond the `capacity` are blocked upstream.
    `on_servers` is the mean number of this buffer's jobs on the servers. Give `mean_occupancy` if
    the list of an unlimited buffer leaves out a tail.
    """
    jobs = np.arange(len(occupancy))
    shares = np.bincount(np.maximum(jobs - servers, 0), occupancy)
    if capacity is not None and len(shares) > capacity + 1:
        shares = np.append(shares[:capacity], shares[capacity:].sum())
    shares[0] = min(shares[0], 1.0)
    waiting = float(shares @ jobs[: len(shares)])
    if mean_occupancy is not None and capacity is None:
        waiting = max(waiting + mean_occupancy - float(occupancy @ jobs), 0.0)
    return BufferResult(capacity, waiting, waiting + on_servers, tuple(shares.tolist()))


def station_result(
    throughput: float,
    servers: int,
    shares: ServerShares,
    buffers: Mapping[str, BufferResult],
    delay_probabilities: Sequence[float],
    wip_std: float,
    *,
    wip_distribution: Distribution | None = None,
    wait_distribution: Distribution | None = None,
) -> StationResult:
    """The result of a station with any number of `buffers`, each with its probability of delay.

    Without a buffer it is never starved, and holds a job on every server. The wait follows from
    Little's law. At an assembly station it is the mean over the parts, as is the delay probability.
    """
    parts = max(len(buffers), 1)
    waiting = sum(buffer.mean for buffer in buffers.values())
    return StationResult(
        throughput=throughput,
        wip=math.fsum(buffer.wip for buffer in buffers.values()) if buffers else float(servers),
        wip_std=wip_std,
        busy=shares.busy,
        blocked=shares.blocked,
        starved=shares.starved,
        waiting_time=waiting / parts / throughput if waiting else 0.0,
        delay_probability=sum(delay_probabilities) / parts,
        buffers=buffers,
        _wip_distribution=wip_distribution,
        _wait_distribution=wait_distribution,
    )


def unlimited_station_result(
    station: Station,
    throughput: float,
    in_service: float,
    waiting: float,
    wip_std: float,
    delay_probability: float,
    queue_shares: tuple[float, ...] | Callable[[], Vector],
    *,
    classes: Mapping[str, ClassResult] | None = None,
    wip_distribution: Distribution | None = None,
    wait_distribution: Distribution | None = None,
) -> StationResult:
    """The result of a station with one unlimited buffer, which is never blocked.

    On average `in_service` jobs are on its servers and `waiting` jobs wait. `queue_shares[n]` is
    the share of time with n waiting. Where that is costly, give a function that lists it and can be
    pickled, which is called only if the buffer's result is read.
    """
    wip, busy = in_service + waiting, in_service / station._servers
    buffers: Mapping[str, BufferResult]
    if callable(queue_shares):
        buffers = _LazyBuffers(station.name, waiting, wip, queue_shares)
    else:
        buffers = {station.name: BufferResult(None, waiting, wip, queue_shares)}
    return StationResult(
        throughput=throughput,
        wip=wip,
        wip_std=wip_std,
        busy=busy,
        blocked=0.0,
        starved=1 - busy,
        waiting_time=waiting / throughput if waiting else 0.0,
        delay_probability=delay_probability,
        buffers=buffers,
        classes=classes or {},
        _wip_distribution=wip_distribution,
        _wait_distribution=wait_distribution,
    )


def queueless_station_result(
    network: Network, station: Station, throughput: float
) -> StationResult:
    """The result of an unblocked station that is never starved, or as good as never visited."""
    if network.is_never_starved(station.name):
        result = station_result(
            throughput, station._servers, ServerShares(1.0, 0.0, 0.0), {}, (), 0.0
        )
    else:
        work = throughput * station.process_time().mean if throughput else 0.0
        result = unlimited_station_result(station, throughput, work, 0.0, work**0.5, 0.0, (1.0,))
    jobs = PointMass(round(result.wip))
    return replace(result, _wip_distribution=jobs, _wait_distribution=PointMass(0.0))


def with_only_class(result: StationResult, job_class: str | None) -> StationResult:
    """`result` with its figures repeated under the network's only class, if that has a name."""
    if job_class is None:
        return result
    distributions = result._wip_distribution, result._wait_distribution
    only = ClassResult(
        result.throughput, result.wip, result.wip_std, result.waiting_time, *distributions
    )
    return replace(result, classes={job_class: only})


@dataclass(frozen=True, eq=False)
class _LazyBuffers(Mapping[str, BufferResult]):
    """A station's one unlimited buffer, whose distribution is listed when it is first read."""

    name: str
    waiting: float
    wip: float
    list_shares: Callable[[], Vector]

    @cached_property
    def _buffers(self) -> dict[str, BufferResult]:
        """The buffer's result, under the station's name."""
        shares = self.list_shares().tolist() if self.waiting > 0 else [1.0]
        return {self.name: BufferResult(None, self.waiting, self.wip, tuple(shares))}

    def __getitem__(self, name: str) -> BufferResult:
        """The buffer's result, for which its distribution is listed."""
        return self._buffers[name]

    def __iter__(self) -> Iterator[str]:
        """The station's name alone, without listing anything."""
        return iter([self.name])

    def __len__(self) -> int:
        """The number of buffers, which is 1."""
        return 1

    def __repr__(self) -> str:
        """The same as for a dict."""
        return repr(self._buffers)
