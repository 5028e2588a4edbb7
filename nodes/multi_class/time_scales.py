"""The time scales on which the variability of its input acts on a queue.

To first order the mean workload is that of the M/G/1 formula, with the input's index of dispersion
averaged over the spectrum of the residual busy period. We use the spectrum of the M/M/1 queue with
the same load and mean residual work R of a job. For an angle a in (0, pi) it has

    t = R (1 + load + 2 sqrt(load) cos a) / (1 - load)^2,   with weight sin(a)^2 / t.
"""

import math
from functools import lru_cache

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel

_NODES = 12  # tuned: nodes of the quadrature over the spectrum
_DAMPING = 1e-3  # tuned: the weight of the Tikhonov term in `spectral_maps`
_RATIO = 2.0  # tuned: of one time scale to the one before


def time_scale_grid(shortest: float, longest: float, unit: float) -> Vector:
    """Time scales in geometric progression from about `shortest` to at least `longest`.

    The progression runs through `unit`, so a small change of the ends mostly leaves it as it is.
    """
    first = round(math.log(shortest / unit, _RATIO))
    last = max(math.ceil(math.log(longest / unit, _RATIO)), first + 1)
    return unit * _RATIO ** np.arange(first, last + 1.0)


@lru_cache(maxsize=64)
def spectral_maps(count: int) -> tuple[Matrix, Matrix]:
    """Two maps [count, count]: from a curve over the time scales to its spectrum, and back.

    The spectrum is taken at the inverse time scales. The curve is the spectrum under a Cauchy
    kernel, which on a logarithmic scale is a hyperbolic secant. Undoing that is regularised, so
    that the finest detail stays as it is.
    """
    places = np.arange(-40, count + 40)
    smoothing = np.zeros((count, count))
    for index in range(count):
        kernel_row = 1 / np.cosh(math.log(_RATIO) * (places - index))
        smoothing[index] = np.bincount(places.clip(0, count - 1), kernel_row / kernel_row.sum())
    damping = _DAMPING * np.eye(count)
    sharpening = np.linalg.solve(smoothing.T @ smoothing + damping, smoothing.T + damping)
    return sharpening.astype(float), smoothing


@kernel
def time_scale_weights(time_scales: Vector, load: float, residual: float) -> Vector:
    """The weights [time scale] of the spectrum at a server with this load and `residual` R.

    They add up to 1. Each node of the quadrature is shared between its two neighbours on the grid.
    """
    weights, total = np.zeros(len(time_scales)), 0.0
    for node in range(_NODES):
        angle = math.pi * (node + 0.5) / _NODES
        span = 1 + load + 2 * math.sqrt(load) * math.cos(angle)
        weight = math.sin(angle) ** 2 / span
        place = math.log(residual * span / (1 - load) ** 2 / time_scales[0]) / math.log(_RATIO)
        place = min(max(place, 0.0), len(time_scales) - 1.000001)
        below = int(place)
        weights[below] += weight * (below + 1 - place)
        weights[below + 1] += weight * (place - below)
        total += weight
    for index in range(len(weights)):
        weights[index] /= total
    return weights


@kernel
def absorbed_shares(time_scales: Vector, load: float, residual: float) -> Vector:
    """The share [time scale] of the variance of its input that a queue absorbs.

    On time scale t it is load (1 - b(1/t)), where b is the transform of the residual busy period.
    """
    shares = np.empty(len(time_scales))
    for index in range(len(time_scales)):
        scaled = residual / time_scales[index]
        gap = 1 - load - scaled
        root = math.sqrt(gap**2 + 4 * scaled)
        # The transform of the residual busy period is (1 - load) z / (scaled (1 + z)).
        z = 2 * scaled / (gap + root) if gap > 0 else (root - gap) / 2
        shares[index] = load * max(1 - (1 - load) * z / (scaled * (1 + z)), 0.0)
    return shares
