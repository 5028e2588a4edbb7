"""The distributions of the number of jobs and of the wait at a solved station, on demand."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.numerics.inversion import Points, quantile_from_transform
from netqueue.nodes.single_class.station import QueueSolution

MAX_DOUBLINGS = 62  # derived: 2 to this power still fits an integer of 64 bits


@dataclass(frozen=True, eq=False)
class JobCount:
    """The distribution of the number N of jobs at a solved station."""

    queue: QueueSolution

    def quantile(self, probability: float) -> float:
        """The least n with P(N <= n) >= `probability`, by bisection on the powers of R."""
        queue = self.queue
        reached = np.flatnonzero(np.cumsum(queue.below) >= probability - 1e-12)
        if len(reached):
            return float(reached[0])
        allowed = (1 - probability) * (1 + 1e-9)
        powers = [queue.ratio]
        while queue.tail @ powers[-1][:, 0] > allowed and len(powers) < MAX_DOUBLINGS:
            powers.append(powers[-1] @ powers[-1])
        tail, jobs = queue.tail, len(queue.below)
        for exponent in reversed(range(len(powers))):
            if (further := tail @ powers[exponent])[0] > allowed:
                tail, jobs = further, jobs + 2**exponent
        return float(jobs)


@dataclass(frozen=True, eq=False)
class WaitDistribution:
    """The distribution of the wait W at a solved station, which has this `mean`.

    A job that finds k others waiting starts after k + 1 completions. So P(W > t) is the mass of x
    Z(t), where x is the vector of a full station with no queue, Z(0) = (I - R)^-1 seen and Z' = Z
    within + R Z restarts. A Schur form of R makes that equation triangular.
    """

    queue: QueueSolution
    mean: float

    @cached_property
    def _triangular(self) -> tuple[Points, Points, Points]:
        """The queue's `tail`, `ratio` and `seen` in the Schur basis of R."""
        from scipy.linalg import schur

        ratio, basis = schur(self.queue.ratio, output="complex")
        return self.queue.tail @ basis, ratio, basis.conj().T @ self.queue.seen

    def _resolve(self, known: Points, points: Points) -> Points:
        """[point, row, column] of the Y with s Y - Y within - R Y restarts = `known`."""
        ratio, within, restarts = self._triangular[1], self.queue.within, self.queue.restarts
        shifted = points[:, None, None] * np.eye(len(within)) - within
        found = np.zeros((len(points), *known.shape), dtype=complex)
        for row in reversed(range(len(ratio))):
            right = known[row] + ratio[row] @ found @ restarts
            system = (shifted - ratio[row, row] * restarts).swapaxes(1, 2)
            found[:, row] = np.linalg.solve(system, right[..., None])[..., 0]
        return found

    def transform(self, points: Points) -> Points:
        """E[exp(-s W)] at each s of `points`."""
        tail, _, seen = self._triangular
        return np.asarray(1 - points * (self._resolve(seen, points)[..., 0] @ tail))

    @cached_property
    def moments(self) -> tuple[float, ...]:
        """The first three moments, or two for a wait that is too rare to resolve."""
        tail, _, known = self._triangular
        moments = []
        for order in (1, 2, 3):
            known = self._resolve(known, np.zeros(1, dtype=complex))[0]
            moments.append(math.factorial(order) * float((tail @ known[:, 0]).real))
        if min(moments) <= 0 or self.mean <= 0:
            return self.mean, 2 * self.mean**2 / max(self.queue.delay_probability, 1e-9)
        return tuple(moments)

    def quantile(self, probability: float) -> float:
        """The time that the wait stays within with this `probability`."""
        if probability <= 1 - self.queue.delay_probability or self.mean <= 0:
            return 0.0
        return quantile_from_transform(self.transform, probability, self.mean)
