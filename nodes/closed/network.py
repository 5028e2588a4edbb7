"""A closed network on arrays, and a first estimate of its throughputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Marks, Matrix, Vector

_ESTIMATE_STEPS = 10  # tuned: and one more for each job, since a queue can move by about one a step
_SETTLED = 0.01  # tuned: jobs


@dataclass(frozen=True, eq=False)
class ClosedNetwork:
    """Classes of jobs that circulate through steps. A step is one kind of visit to a station.

    The steps of a class are adjacent, and a round begins with the first of them. `routings[r]` has
    the chances of going from one step of class r to another. With the chance that a row leaves
    over, the round ends and the next begins.
    """

    populations: Indices  # (classes,)
    servers: Vector  # (stations,): infinite at a pure delay
    routings: Sequence[Matrix]
    stations: Indices  # (steps,)
    means: Vector  # (steps,): of the time for which a job holds a server
    scvs: Vector  # (steps,)

    @cached_property
    def classes(self) -> Indices:
        """The class of each step."""
        return np.repeat(np.arange(len(self.routings)), [len(each) for each in self.routings])

    @cached_property
    def visits(self) -> Vector:
        """The mean number of times that a job takes each step in one round."""
        return np.concatenate(
            [np.linalg.solve(np.eye(len(p)) - p.T, np.eye(1, len(p))[0]) for p in self.routings]
        )

    def per_round(self, by_step: Vector | float) -> Matrix:
        """The sum of a quantity over a round's visits, of shape (stations, classes)."""
        shape = len(self.servers), len(self.populations)
        places = self.stations * shape[1] + self.classes
        sums = np.bincount(places, self.visits * by_step, shape[0] * shape[1])
        return sums.reshape(shape).astype(float)

    @cached_property
    def station_visits(self) -> Matrix:
        """The mean number of visits in a round, of shape (stations, classes)."""
        return self.per_round(1.0)

    @cached_property
    def demands(self) -> Matrix:
        """The mean time on a server in a round, of shape (stations, classes)."""
        return self.per_round(self.means)

    @cached_property
    def most_jobs(self) -> Indices:
        """For each station, the summed population of the classes that visit it."""
        return np.asarray((self.station_visits > 0) @ self.populations)

    @cached_property
    def queueing(self) -> Marks:
        """The stations at which a job can have to wait. All others are pure delays."""
        return np.asarray(self.servers < self.most_jobs)

    @cached_property
    def has_product_form(self) -> bool:
        """Whether all times at each station with a queue are exponential with one mean."""
        means = np.zeros(len(self.servers))
        means[self.stations] = self.means
        alike = np.abs(self.means / means[self.stations] - 1) + np.abs(self.scvs - 1) < 1e-9
        return bool(alike[self.queueing[self.stations]].all())

    @property
    def is_constant_loop(self) -> bool:
        """Whether one class takes constant times at different stations, always in one order."""
        steps = len(self.means)
        in_order = len(self.routings) == 1 and (self.routings[0] == np.eye(steps, k=1)).all()
        return bool(in_order and steps == len(self.servers) and not self.scvs.any())


@dataclass(frozen=True, eq=False)
class Loading:
    """The traffic of the queueing stations at given throughputs. Each array is by station."""

    servers: Indices
    rates: Vector  # of visits
    means: Vector  # of the service time of an arbitrary visit
    scvs: Vector
    loads: Vector  # the busy share of a server, just below 1 at most

    @classmethod
    def of(cls, network: ClosedNetwork, throughputs: Vector) -> "Loading":
        """The traffic when each class completes rounds at its rate in `throughputs`."""
        queueing = network.queueing
        servers = network.servers[queueing].astype(np.int64)
        rates = network.station_visits[queueing] @ throughputs
        means = network.demands[queueing] @ throughputs / rates
        squares = network.per_round(network.means**2 * (1 + network.scvs))[queueing] @ throughputs
        scvs = np.maximum(squares / rates / means**2 - 1, 0.0)
        return cls(servers, rates, means, scvs, np.minimum(rates * means / servers, 1 - 1e-12))


def estimate(network: ClosedNetwork) -> tuple[Vector, Vector]:
    """Rough throughputs of the classes, and the mean wait at each queueing station.

    This is the mean value analysis of Bard and Schweitzer, for exponential times. A group of c
    servers counts as one that is c times as fast, followed by a delay.
    """
    queueing, populations = network.queueing, network.populations
    visits = network.station_visits[queueing]
    fast = network.demands[queueing] / network.servers[queueing, None]
    delays = network.demands.sum(axis=0) - fast.sum(axis=0)
    per_visit = fast / np.maximum(visits, 1e-300)
    jobs = populations * fast / network.demands.sum(axis=0)
    for _ in range(_ESTIMATE_STEPS + int(populations.sum())):
        work = jobs * per_visit
        waits = work.sum(axis=1, keepdims=True) - work / populations
        stays = fast + visits * waits
        throughputs = populations / (delays + stays.sum(axis=0))
        before, jobs = jobs, stays * throughputs
        if np.abs(jobs - before).max(initial=0.0) < _SETTLED:
            break
    throughputs /= (fast @ throughputs).max(initial=1.0)
    return throughputs, waits.mean(axis=1)
