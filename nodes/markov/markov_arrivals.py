"""Markovian arrival processes (Van Vuuren 2007, section 2.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.markov.markov_chain import kronecker_sum, stationary
from netqueue.nodes.markov.phase_type import PhaseType
from netqueue.nodes.numerics.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class MarkovArrivals:
    """A chain with generator `d0 + d1`, in which the transitions in `d1` bring an arrival.

    Both have the shape (phases, phases).
    """

    d0: Matrix
    d1: Matrix

    @classmethod
    def poisson(cls, rate: float) -> "MarkovArrivals":
        """The Poisson stream with this `rate`."""
        return cls(np.array([[-float(rate)]]), np.array([[float(rate)]]))

    @classmethod
    def renewal(cls, interarrival: PhaseType) -> "MarkovArrivals":
        """The stream with independent times between arrivals."""
        return cls(interarrival.generator, np.outer(interarrival.exit_rates, interarrival.initial))

    @property
    def phases(self) -> int:
        """The number of states of the chain."""
        return len(self.d0)

    @cached_property
    def stationary(self) -> Vector:
        """The distribution of the phase at an arbitrary time."""
        return stationary(self.d0 + self.d1)

    @cached_property
    def rate(self) -> float:
        """The mean number of arrivals in a unit of time."""
        return float((self.stationary @ self.d1).sum())

    @cached_property
    def interarrival(self) -> PhaseType:
        """An arbitrary time between arrivals; its `initial` is the phase just after an arrival."""
        return PhaseType(self.stationary @ self.d1 / self.rate, self.d0)

    def moment(self, order: int) -> float:
        """A moment of the time between arrivals."""
        return self.interarrival.moment(order)

    @property
    def scv(self) -> float:
        """The SCV of the time between arrivals."""
        return self.interarrival.scv

    def correlation(self, lag: int = 1) -> float:
        """The correlation of two times between arrivals that are `lag` >= 1 arrivals apart."""
        sojourn = np.linalg.inv(-self.d0)
        onward = np.linalg.matrix_power(sojourn @ self.d1, lag)
        joint = float((self.interarrival.initial @ sojourn @ onward @ sojourn).sum())
        return (joint * self.rate**2 - 1) / self.scv

    @property
    def dispersion(self) -> float:
        """The index of dispersion: the variance of the count over its mean, in the long run."""
        rates = self.d1.sum(axis=1)
        # The solution of Poisson's equation: the surplus of arrivals to come from each phase.
        anchored = self.rate * self.stationary[None, :] - self.d0 - self.d1
        surplus = np.linalg.solve(anchored, rates - self.rate)
        return 1 + 2 * float(self.interarrival.initial @ surplus)

    def superpose(self, other: "MarkovArrivals") -> "MarkovArrivals":
        """This stream and an independent one together, exactly, on the product of the phases."""
        return MarkovArrivals(kronecker_sum(self.d0, other.d0), kronecker_sum(self.d1, other.d1))
