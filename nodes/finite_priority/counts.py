"""The distribution of one class's jobs at a station, from that of all jobs and the mean numbers.

The jobs of a class and all higher ones have the distribution of all jobs, tilted to their own mean:
p[n] x^n. That is exact for M/M/c with preemption. Each of them is then of the class itself with a
fixed chance. First come, first served, that thinning applies to all jobs.
"""

from dataclasses import dataclass

import numpy as np

from netqueue.nodes.numerics.arrays import Vector

_NEWTON_STEPS, _CLOSE = 60, 1e-6  # derived: ample for steps that are at most `_LONGEST_STEP`
_LONGEST_STEP = 1.0


def tilted(shares: Vector, mean: float) -> Vector:
    """The distribution proportional to `shares[n]` x^n that has this `mean`, or comes closest."""
    counts, logs = np.arange(len(shares)), np.log(np.maximum(shares, 1e-300))
    for _ in range(_NEWTON_STEPS):
        shares = np.exp(logs - logs.max())
        shares /= shares.sum()
        found = max(float(shares @ counts), 1e-300)
        if abs(found - mean) <= _CLOSE * mean:
            break
        # Newton's step on 1 / mean in 1 / x, which is exact for a geometric distribution.
        variance = max(float(shares @ (counts - found) ** 2), 1e-300)
        step = (found / max(mean, 1e-300) - 1) * found / variance
        logs -= counts * np.log1p(max(step, -_LONGEST_STEP / 2))
    return shares


@dataclass(frozen=True, eq=False)
class ThinnedCount:
    """Of n jobs, which are there with chance `shares[n]`, those that count, each with `chance`."""

    shares: Vector
    chance: float

    @property
    def std(self) -> float:
        """The standard deviation, by the law of total variance."""
        counts = np.arange(len(self.shares))
        mean = float(self.shares @ counts)
        variance = float(self.shares @ (counts - mean) ** 2)
        return float(np.sqrt(self.chance * (self.chance * variance + (1 - self.chance) * mean)))

    def quantile(self, probability: float) -> float:
        """The least count that is not exceeded with `probability`, by bisection."""
        from scipy.special import bdtr

        counts, low, high = np.arange(len(self.shares)), 0, len(self.shares) - 1
        while low < high:
            middle = (low + high) // 2
            within = self.shares @ bdtr(np.minimum(counts, middle), counts, self.chance)
            low, high = (low, middle) if within >= probability else (middle + 1, high)
        return float(low)
