"""What a station with several classes is given, and what it finds."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from netqueue.nodes.multi_class.counts import Count
from netqueue.nodes.multi_class.delays import Delay
from netqueue.nodes.numerics.arrays import Matrix, Vector

Discipline = Literal["fcfs", "preemptive", "nonpreemptive"]


@dataclass(frozen=True, eq=False)
class Workstation:
    """Servers with the classes that visit them, highest priority first.

    `rates` counts every visit, and a row of `moments` has three moments of a service time.
    """

    servers: int
    discipline: Discipline
    rates: Vector
    moments: Matrix

    @cached_property
    def fast_moments(self) -> Matrix:
        """The moments at one server that is as fast as all together."""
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
        return float(self.rates @ self.moments[:, 0]) / self.servers


@dataclass(frozen=True, eq=False)
class Inflow:
    """The variability of the arrivals on each time scale in `horizons`.

    The symmetric part of `excess[h]` is the covariance per time unit of the classes' counts over
    an exponential time of mean `horizons[h]`, less that of Poisson streams. The rest of [h, i, j]
    says how much more class i follows j than leads it.

    `gaps[j]` has three moments of the interarrival time if class j is one renewal stream that is
    independent of the others, and zeros otherwise. Its bursts come from `bursty[j]` such streams.

    `excess` leaves out the jobs that come back within the horizon: `returning[h, i, j]` of class
    i for each departure of class j. In the long run that share is `return_chances[j]`.
    """

    horizons: Vector
    excess: Matrix
    gaps: Matrix
    bursty: Vector
    returning: Matrix | None = None
    return_chances: Vector = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class ClassSolution:
    """`wait` is that of one visit, and `covariance` its covariance with the service time.

    `relaxation` is the mean time in which the queue that the class waits for forgets its length.
    """

    wait: Delay
    covariance: float
    relaxation: float
    variance: float
    count: Count


@dataclass(frozen=True)
class Relaxation:
    """How the queue of the classes down to one level evens out their input.

    `contention` is the chance that all servers are busy with them, over their `load`.
    """

    load: float
    residual: float
    contention: float


@dataclass(frozen=True)
class Solution:
    """`variance` and `count` are those of the number of all jobs at the station.

    `return_gap` is the largest difference between two classes' chances to come back.
    """

    classes: list[ClassSolution]
    delay_probability: float
    return_gap: float
    variance: float
    count: Count
