"""Quantiles of a non-negative time T from its Laplace transform f(s) = E[exp(-s T)].

The trapezoidal rule on the Bromwich integral gives, with z[k] = A / 2 + i pi k,

    P(T > t) = exp(A / 2) sum_k (-1)^k Re((1 - f(z[k] / t)) / z[k]),

where the term k = 0 counts half and the error is at most about exp(-A). The series is faded out
smoothly, which keeps the ripples close to any jump of the distribution.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Points: TypeAlias = NDArray[np.complex128]
Transform: TypeAlias = Callable[[Points], Points]

_DAMPING = 18.0  # derived: A, for an error of 1e-8 while rounding grows by only exp(A / 2)
_TERMS, _FADE = 112, 12.0  # tuned: the length of the series, and the width over which it fades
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
        """How much more likely `time` is to be exceeded than the quantile is."""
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
