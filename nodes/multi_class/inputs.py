"""What a multi-class station is given, and what is found for it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from netqueue.nodes.multi_class.counts import Count
from netqueue.nodes.multi_class.waiting_times import WaitingTime
from netqueue.nodes.numerics.arrays import Matrix, Vector

Discipline = Literal["fcfs", "preemptive", "nonpreemptive"]


@dataclass(frozen=True, eq=False)
class MultiClassStation:
    """Servers with the classes that visit them, highest priority first.

    `rates` [class] counts every visit. `moments` [class, 3] are those of the service time.
    """

    servers: int
    discipline: Discipline
    rates: Vector
    moments: Matrix

    @cached_property
    def fast_moments(self) -> Matrix:
        """The service moments [class, 3] at one server that is as fast as all together."""
        return self.moments / float(self.servers) ** np.arange(1, 4)

    @property
    def is_alike(self) -> bool:
        """Whether all classes have one service time."""
        return bool((self.moments == self.moments[0]).all())

    @property
    def is_memoryless(self) -> bool:
        """Whether all classes have one service time, and that is exponential."""
        first, second, third = self.moments[0].tolist()
        return (
            math.isclose(second, 2 * first**2)
            and math.isclose(third, 6 * first**3)
            and self.is_alike
        )

    @cached_property
    def load(self) -> float:
        """The share of time that a server is busy."""
        return float(self.rates @ self.moments[:, 0]) / self.servers


@dataclass(frozen=True, eq=False)
class ArrivalCovariances:
    """The variability of the arrivals at a station, on each of the `time_scales`.

    The symmetric part of `overdispersion` [time scale, class, class] is the covariance per time
    unit of the classes' counts over an exponential time of that mean, less that of Poisson streams.
    The rest of [h, i, j] says how much more class i follows j than leads it.

    `interarrival_moments` [class, 3] is zero unless the class is one renewal stream that is
    independent of the others. `bursty_streams` [class] is the effective number of independent
    sources behind its positive overdispersion.

    `overdispersion` leaves out the station's own feedback: `returning[h, i, j]` jobs of class i
    come back within time scale h for each departure of class j, and `return_chances` [class] in the
    long run. `returning` is None if no job comes back.
    """

    time_scales: Vector
    overdispersion: Matrix
    interarrival_moments: Matrix
    bursty_streams: Vector
    returning: Matrix | None = None
    return_chances: Vector = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class ClassSolution:
    """One class at a station: the `wait` of a visit, and the `count` of its jobs present.

    `covariance` is that of the wait with the service time, and `variance` that of the count.
    `relaxation` is the relaxation time of the queue that the class waits for.
    """

    wait: WaitingTime
    covariance: float
    relaxation: float
    variance: float
    count: Count


class LevelLoads(NamedTuple):
    """What sets the response of the queue of each level of priority. Each array is [level].

    `load` and `residual` are as in `PriorityLevel`, and `delay_ratio` as in
    `MultiServerCorrection`. Without priority there is one level.
    """

    load: Vector
    residual: Vector
    delay_ratio: Vector


@dataclass(frozen=True)
class MultiClassSolution:
    """A solved station. `variance` and `count` are those of the number of all its jobs.

    `return_spread` is the largest difference between two classes' chances to come back.
    """

    classes: list[ClassSolution]
    delay_probability: float
    return_spread: float
    variance: float
    count: Count
