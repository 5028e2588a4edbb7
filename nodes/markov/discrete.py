"""Distributions of a number of jobs that are known by their tail."""

import numpy as np

from netqueue.nodes.numerics.arrays import Vector


class DiscreteDistribution:
    """A distribution on 0, 1, 2, ... that is known by its tail."""

    def at_least(self, numbers: Vector) -> Vector:
        """P(N >= n) for each n >= 1 in `numbers`."""
        raise NotImplementedError

    def quantile(self, probability: float) -> float:
        """The least n with P(N <= n) >= `probability`, by doubling and bisection."""
        low, high = 0, 1
        rest = (1 - probability) * (1 + 1e-7)  # rounding must not decide a tie
        while self.at_least(np.array([float(high)]))[0] > rest and high < 2**52:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            if self.at_least(np.array([float(middle)]))[0] > rest:
                low = middle
            else:
                high = middle
        return float(low)


def queue_shares(
    count: DiscreteDistribution, servers: int, mean: float, tail: float, longest: int
) -> Vector:
    """The share of time with 0, 1, ... jobs waiting, until the rest is below `tail`.

    It is the part of `count` beyond the servers, scaled to the `mean`. The list ends at
    `longest` jobs, whatever is left.
    """
    length = int(min(max(count.quantile(1 - tail) - servers, 0) + 1, longest))
    beyond = np.minimum.accumulate(count.at_least(servers + np.arange(1.0, length + 2)))
    if length < longest:
        if beyond.sum() > mean * beyond[0]:
            beyond *= mean / beyond.sum()
        else:  # the count cannot bear that mean
            length = int(min(1 + np.log(tail) / -np.log1p(1 / mean), longest))
            beyond = (mean / (1 + mean)) ** np.arange(1.0, length + 2)
    return np.asarray(-np.diff(beyond, prepend=1.0))
