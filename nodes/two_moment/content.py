"""The number of jobs at a station, from the levels of the subsystems in front of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix


@dataclass(frozen=True, eq=False)
class Content:
    """The distribution of a sum of counts that are independent given the state of the server.

    There is a count for each input buffer. `parts[i][s, n]` is the chance that the server is in
    state s and count i is n.
    """

    parts: Sequence[Matrix]

    def _states(self) -> list[tuple[float, list[Matrix]]]:
        """The chance of each state of the server, and the distribution of each count in it."""
        masses = np.array([part.sum(axis=1) for part in self.parts])
        return [
            (masses[:, state].mean(), [part[state] / part[state].sum() for part in self.parts])
            for state in np.flatnonzero(masses.min(axis=0) > 0)
        ]

    @property
    def std(self) -> float:
        """The standard deviation of the sum, by the law of total variance."""
        if len(self.parts) == 1:
            shares = self.parts[0].sum(axis=0)
            offsets = np.arange(len(shares)) - shares @ np.arange(len(shares)) / shares.sum()
            return float(np.sqrt(shares @ offsets**2))
        chances, means, variances = [], [], []
        for chance, counts in self._states():
            mean = variance = 0.0
            for count in counts:
                numbers = np.arange(len(count))
                mean += (own := float(count @ numbers))
                variance += float(count @ (numbers - own) ** 2)
            chances.append(chance)
            means.append(mean)
            variances.append(variance)
        offsets = np.array(means) - np.dot(chances, means) / sum(chances)
        return float(np.sqrt(np.dot(chances, offsets**2 + variances)))

    def quantile(self, probability: float) -> float:
        """The least n that the sum does not exceed with `probability`, by convolution."""
        from scipy.signal import convolve

        mixed = np.sum([p * reduce(convolve, counts) for p, counts in self._states()], axis=0)
        cumulative = np.cumsum(mixed)
        return float(np.argmax(cumulative >= probability * cumulative[-1]))
