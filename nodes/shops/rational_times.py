"""Times whose Laplace transforms are rational, of degree 1 over 2, and their M/G/1 queues.

With mean m, mean residual r = E[S^2] / 2m and memory e, a time S and its residual have

    B(s) = 1 - m s R(s),      R(s) = (1 + e s) / (1 + (r + e) s + m e s^2).

Above an SCV of 1 this is the hyperexponential with three moments. Otherwise it is the Pade
approximant of the gamma distribution, which does not oscillate even for a constant time. So a few
frequencies suffice to integrate over. Arguments s are [frequency, time] or [frequency, 1].
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

Spectrum: TypeAlias = NDArray[np.complex128]

_NEWTON_STEPS = 5  # tuned: from the root for exponential times, these reach the rounding error


class RationalTimes(NamedTuple):
    """Several times: the `mean`, mean `residual` and `memory` of each."""

    mean: Vector
    residual: Vector
    memory: Vector

    @classmethod
    def of(cls, moments: Matrix) -> "RationalTimes":
        """The times with these `moments` [time, 3]."""
        mean = moments[:, 0]
        residual = moments[:, 1] / (2 * mean)
        spare = moments[:, 2] / (6 * mean) - residual**2
        bursty = (residual > 1.0001 * mean) & (spare > 0)
        memory = np.where(bursty, spare / np.where(bursty, residual - mean, 1.0), residual / 3)
        return cls(mean, residual, memory)

    @property
    def scv(self) -> Vector:
        """The variance over the squared mean."""
        return np.maximum(2 * self.residual / self.mean - 1, 0.0)

    def at(self, places: Indices) -> "RationalTimes":
        """The times with these numbers."""
        return RationalTimes(self.mean[places], self.residual[places], self.memory[places])

    def residual_transform(self, s: Spectrum) -> Spectrum:
        """R(s)."""
        mean, residual, memory = self
        return (1 + memory * s) / (1 + s * (residual + memory + mean * memory * s))

    def transform(self, s: Spectrum) -> Spectrum:
        """B(s)."""
        mean, residual, memory = self
        above = 1 + (residual + memory - mean) * s
        return above / (1 + s * (residual + memory + mean * memory * s))

    def passing(self, s: Spectrum) -> Spectrum:
        """B(s) for imaginary s, with the modulus of the gamma distribution below an SCV of 1.

        A constant delay keeps a pattern of any frequency, which a rational transform does not.
        """
        scv, rational = self.scv.clip(1e-12), self.transform(s)
        modulus = np.exp(-np.log1p((scv * self.mean * s.imag) ** 2) / (2 * scv))
        return np.asarray(rational * np.where(scv < 1, modulus / np.abs(rational), 1.0))

    def renewal_overdispersion(self, frequencies: Vector) -> Matrix:
        """The spectrum over the rate, less 1, of a renewal stream with each of these times."""
        return (self.scv - 1) / (1 + (self.memory * frequencies[:, None]) ** 2)

    def busy_root(self, load: Vector, s: Spectrum) -> Spectrum:
        """The root t of t (1 - load R(t)) = s. Work x in M/G/1 is cleared in a time exp(-t x)."""
        mean, residual, memory = self
        gap = 1 - load - residual * s
        # The root for exponential times, on the branch in the right half-plane.
        surd = np.sqrt(residual * s + (1 - np.sqrt(load)) ** 2)
        surd *= np.sqrt(residual * s + (1 + np.sqrt(load)) ** 2)
        root = np.where(np.abs(residual * s) < 1, 2 * s / (surd + gap), (surd - gap) / 2 / residual)
        for _ in range(_NEWTON_STEPS):
            below = 1 + root * (residual + memory + mean * memory * root)
            rest = (1 + memory * root) / below
            slope = (memory - rest * (residual + memory + 2 * mean * memory * root)) / below
            root -= (root * (1 - load * rest) - s) / (1 - load * (rest + root * slope))
        return np.asarray(root)

    def cleared(self, load: Vector, s: Spectrum, root: Spectrum | None = None) -> Spectrum:
        """The transform of the time after which a bit of extra work has left M/G/1.

        That is the residual busy period. `root` is the `busy_root`, if it is known.
        """
        root = self.busy_root(load, s) if root is None else root
        return (1 - load) * root * self.residual_transform(root) / s
