"""Quantiles of a non-negative time from its Laplace transform."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Points: TypeAlias = NDArray[np.complex128]
Transform: TypeAlias = Callable[[Points], Points]

# The Bromwich integral by the trapezoidal rule, whose error is exp(-_DAMPING). The alternating
# series fades out smoothly, which keeps the ripples close to any jump of the distribution.
_DAMPING, _TERMS, _FADE = 18.0, 112, 12.0
_POINTS: Points = np.array([complex(_DAMPING / 2, math.pi * k) for k in range(_TERMS)])
_WEIGHTS = math.exp(_DAMPING / 2) * np.array(
    [0.5] + [(-1) ** k * math.erfc((k - _TERMS / 2) / _FADE) / 2 for k in range(1, _TERMS)]
)


def exceedance(transform: Transform, time: float) -> float:
    """P(T > `time`), where `transform` gives E[exp(-s T)] at an array of complex s."""
    return float(_WEIGHTS @ ((1 - transform(np.asarray(_POINTS / time))) / _POINTS).real)


def quantile_from_transform(transform: Transform, probability: float, mean: float) -> float:
    """The time that T stays under with `probability`. `mean` sets the scale of the search."""
    from scipy.optimize import brentq

    def surplus(time: float) -> float:
        return exceedance(transform, time) - (1 - probability)

    # Markov's inequality bounds the quantile, also where the inversion has lost its digits.
    bound = mean / (1 - probability)
    low = high = mean
    while surplus(high) > 0:
        if high >= bound:
            return bound
        low, high = high, min(2 * high, bound)
    while surplus(low) < 0:
        if low < 1e-12 * mean:
            return 0.0
        low, high = low / 4, low
    return float(brentq(surplus, low, high, xtol=1e-14 * mean, rtol=1e-7))
