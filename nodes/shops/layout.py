"""The visits of a network, and their levels of priority at each station."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Marks, Matrix, Vector
from netqueue.nodes.shops.rational_times import RationalTimes


class Links(NamedTuple):
    """The entries of a sparse matrix: a `share` of what leaves `origin` goes `to` a visit."""

    to: Indices
    origin: Indices
    share: Vector


@dataclass(frozen=True, eq=False)
class Shop:
    """A network whose first visits queue, sorted by station and `rank`. The rest are pure delays.

    By visit: `rates`, and the `moments` [visit, 3] of the service time. By queueing visit: its
    `station`, and its `rank` there, which counts up from 0, the highest priority. By station:
    `servers`, `preemptive`, and the greatest and least batch. `routing` links visits to visits, and
    `entries` links to them the sources that are not Poisson.
    """

    rates: Vector
    moments: Matrix
    station: Indices
    rank: Indices
    servers: Indices
    preemptive: Marks
    batch_size: Indices
    batch_minimum: Indices
    routing: Links
    entries: Links

    @property
    def queueing(self) -> int:
        """The number of visits that queue."""
        return len(self.station)

    @cached_property
    def times(self) -> RationalTimes:
        """The service time of every visit."""
        return RationalTimes.of(self.moments)

    @cached_property
    def fast_moments(self) -> Matrix:
        """The moments [queueing visit, 3] of a job at one server with the station's capacity.

        In a full batch of b, each job takes 1/b of the mean and 1/b of the variance.
        """
        servers, size = self.servers[self.station], self.batch_size[self.station]
        first, second, third = (self.moments[: self.queueing] / servers[:, None] ** [1, 2, 3]).T
        mean, variance = first / size, (second - first**2) / size
        skew = (third - 3 * first * second + 2 * first**3) / size
        return np.column_stack([mean, variance + mean**2, skew + 3 * mean * variance + mean**3])

    @cached_property
    def work_rates(self) -> Matrix:
        """Each queueing visit's rate times 1 and its `fast_moments`, as [visit, 4]."""
        moments = np.column_stack([np.ones(self.queueing), self.fast_moments])
        return np.asarray(self.rates[: self.queueing, None] * moments)

    def by_station(self, values: Vector) -> Vector:
        """The sum at each station of the `values` of the queueing visits."""
        return np.asarray(np.bincount(self.station, values, len(self.servers)), dtype=float)

    @cached_property
    def loads(self) -> Vector:
        """Each station's load, with every batch full."""
        return self.by_station(self.work_rates[:, 1])

    @cached_property
    def link_order(self) -> Indices | None:
        """The links of `routing`, route by route from its start. None if routes meet or loop."""
        to, origin, _ = self.routing
        if len(np.unique(to)) < len(to):
            return None
        onward: dict[int, list[int]] = {}
        for link, visit in enumerate(origin.tolist()):
            onward.setdefault(visit, []).append(link)
        due, found = np.flatnonzero(~np.isin(origin, to)).tolist(), []
        while due:
            found.append(due.pop())
            due += onward.get(to[found[-1]], [])
        return np.array(found, dtype=np.intp) if len(found) == len(to) else None

    @cached_property
    def spans(self) -> list[slice]:
        """The visits of each station."""
        ends = np.searchsorted(self.station, np.arange(len(self.servers) + 1)).tolist()
        return list(map(slice, ends, ends[1:]))


class Levels:
    """The visits with one `rank` at one station, numbered by station and then by priority.

    `of_visit` is each queueing visit's level. By level: `station`, the level `above` (-1 if none)
    and the `work_rates` [level, 4] of its `own` visits and of those `down_to` it. `lowest` is each
    station's last level. A *pair* is a level and any visit at its station.
    """

    def __init__(self, shop: Shop, rank: Indices) -> None:
        """Group the visits, which are sorted by station and `rank`, and add up their work."""
        self._shop = shop
        first = np.diff(shop.station, prepend=-1) > 0
        starts = first | (np.diff(rank, prepend=0) != 0)
        self.of_visit: Indices = np.cumsum(starts) - 1
        self.station: Indices = shop.station[starts]
        self.count = len(self.station)
        self.above: Indices = np.where(first[starts], -1, np.arange(self.count) - 1)
        self.lowest: Indices = np.flatnonzero(np.diff(self.station, append=len(shop.servers)))
        self.own: Matrix = np.add.reduceat(shop.work_rates, np.flatnonzero(starts))
        self.down_to: Matrix = self.own.copy()
        for level in np.flatnonzero(self.above >= 0).tolist():
            self.down_to[level] += self.down_to[level - 1]

    @property
    def load(self) -> Vector:
        """The load of each level and all above it."""
        return self.down_to[:, 1]

    def of_above(self, values: Vector) -> Vector:
        """For each level, the entry in `values` of the level above it, or 0."""
        return np.where(self.above >= 0, values[self.above], 0.0)

    @cached_property
    def times(self) -> RationalTimes:
        """The mixed service time at the fast server of each level and all above it."""
        return RationalTimes.of(self.down_to[:, 1:] / self.down_to[:, :1])

    @cached_property
    def restart_work(self) -> Vector:
        """By level, how much more work the jobs present hold just after a departure than usual.

        The job in service then has a whole time left, and otherwise a residual one.
        """
        shop = self._shop
        loads, seconds = shop.work_rates[:, 1:3].T
        own = np.bincount(self.of_visit, loads * shop.fast_moments[:, 0] - seconds / 2)
        for level in np.flatnonzero(self.above >= 0).tolist():
            own[level] += own[level - 1]
        return np.asarray(own * (shop.batch_size == 1)[self.station])

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """The level and the visit of each pair."""
        spans = [self._shop.spans[station] for station in self.station.tolist()]
        visits = [np.arange(span.start, span.stop) for span in spans]
        return np.repeat(np.arange(self.count), [len(v) for v in visits]), np.concatenate(visits)
