"""Phase-type distributions and their two-moment fits (Van Vuuren 2007, sections 2.1 and 4.2.2)."""

import math
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.markov.markov_chain import non_negative
from netqueue.nodes.numerics.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class PhaseType:
    """The time until a Markov chain that starts from `initial` leaves its transient `generator`.

    Their shapes are (phases,) and (phases, phases).
    """

    initial: Vector
    generator: Matrix

    @property
    def phases(self) -> int:
        """The number of transient states."""
        return len(self.initial)

    @property
    def exit_rates(self) -> Vector:
        """The rate at which the time ends from each phase."""
        return non_negative(-self.generator.sum(axis=1))

    def moment(self, order: int) -> float:
        """E[X^k] = k! initial (-generator)^-k 1, for k = `order`."""
        weights = self.initial
        for _ in range(order):
            weights = np.linalg.solve(-self.generator.T, weights).astype(float)
        return math.factorial(order) * float(weights.sum())

    @property
    def mean(self) -> float:
        """The first moment."""
        return self.moment(1)

    @property
    def scv(self) -> float:
        """The variance over the squared mean."""
        return self.moment(2) / self.mean**2 - 1


def coxian(advance: Vector, finish: Vector) -> PhaseType:
    """The Coxian time whose phase j moves on at rate `advance[j]` and ends at `finish[j]`."""
    initial = np.zeros(len(finish))
    initial[0] = 1.0
    generator = np.zeros((len(finish), len(finish)))
    generator.flat[:: len(finish) + 1] = -advance - finish
    generator.flat[1 :: len(finish) + 1] = advance[:-1]
    return PhaseType(initial, generator)


def mixed_erlang(scv: float) -> tuple[int, float]:
    """k, and the chance of k - 1 phases, of the Erlang(k-1, k) time with an SCV under 1."""
    phases = max(2, math.ceil(1 / scv - 1e-9))
    root = math.sqrt(max(0.0, phases * (1 + scv - phases * scv)))
    skip = (phases * scv - root) / (1 + scv)
    return phases, skip if skip > 1e-9 else 0.0


def hyperexponential_branch(scv: float) -> float:
    """The chance of the slow branch of the hyperexponential with balanced means and SCV over 1."""
    return 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))


def fit_two_moments(mean: float, scv: float, max_phases: int) -> PhaseType:
    """The distribution that a mean and an SCV stand for, in Coxian form.

    It is mixed Erlang(k-1, k) below SCV 1 and the hyperexponential with balanced means above.
    No distribution with `max_phases` phases has an SCV under 1 / `max_phases`, so a smaller
    `scv` is raised to that.
    """
    scv = max(scv, 1 / max_phases)
    if abs(scv - 1) <= 1e-9 or max_phases == 1:
        return coxian(np.zeros(1), np.array([1 / mean]))
    if scv > 1:
        rare = hyperexponential_branch(scv)
        fast, slow = 2 * (1 - rare) / mean, 2 * rare / mean
        onward = rare * (fast - slow)
        return coxian(np.array([onward, 0.0]), np.array([fast - onward, slow]))
    phases, skip = mixed_erlang(scv)
    rate = (phases - skip) / mean
    advance, finish = np.full(phases, rate), np.zeros(phases)
    advance[-2:] = rate * (1 - skip), 0.0
    finish[-2:] = rate * skip, rate
    return coxian(advance, finish)
