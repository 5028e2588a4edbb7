"""What a fixed population N implies for stations that no chain holds together.

The numbers of jobs are given a product form, with a factor f_i(n) for each station. G is the
convolution of some factors. Iterative proportional fitting finds the factors from the stations'
distributions p_i, by f_i(n) = p_i(n) / G_others(N - n).
"""

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix
from netqueue.nodes.numerics.compiled import kernel

_MOST_TILT = 30.0  # chosen: it leaves all mass at one end


@kernel
def convolution(
    factors: Matrix, places: Indices, first: int, count: int, population: int
) -> Matrix:
    """G of `count` stations from `first` on round the ring, from 0 to `population`, up to a factor.

    `factors` has the shape (stations, most places + 1).
    """
    result, size = np.zeros(population + 1), 1
    result[0] = 1.0
    for step in range(count):
        at, largest = (first + step) % len(places), 1e-300
        size = min(size + places[at], population + 1)
        for total in range(size - 1, -1, -1):
            value = 0.0
            for jobs in range(min(total, places[at]) + 1):
                value += factors[at, jobs] * result[total - jobs]
            result[total], largest = value, max(largest, value)
        for total in range(size):
            result[total] /= largest
    return result


def tilted(distributions: Matrix, tilt: float) -> Matrix:
    """Each row times exp(`tilt` n), as a distribution again."""
    logs = np.log(np.maximum(distributions, 1e-300)) + tilt * np.arange(distributions.shape[1])
    logs[distributions <= 0] = -np.inf
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def tilt_to_mean(distributions: Matrix, total: float) -> float:
    """The tilt at which the means of the rows add up to `total`, or come closest to it."""
    jobs, tilt, low, high = np.arange(distributions.shape[1]), 0.0, -_MOST_TILT, _MOST_TILT
    for _ in range(60):
        weights = tilted(distributions, tilt)
        means = weights @ jobs
        missing = total - float(means.sum())
        if abs(missing) < 1e-11 * max(total, 1.0) or high - low < 1e-12:
            break
        low, high = (tilt, high) if missing > 0 else (low, tilt)
        tilt += missing / max(float((weights @ jobs**2 - means**2).sum()), 1e-12)
        tilt = tilt if low < tilt < high else (low + high) / 2
    return tilt
