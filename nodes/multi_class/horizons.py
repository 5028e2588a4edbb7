"""The time scales on which a queue feels the variability of its input.

To first order the mean workload is that of the M/G/1 formula, with the dispersion of the input
averaged over the spectrum of the residual busy period. That of the M/M/1 queue stands in for it:
the Marchenko-Pastur law, whose Gauss nodes are equally spaced angles.
"""

import math
from functools import lru_cache

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel

_NODES = 12
_DAMPING = 1e-3
_RATIO = 2.0  # of one horizon to the one before


def horizon_grid(shortest: float, longest: float, unit: float) -> Vector:
    """Horizons in geometric progression from about `shortest` to at least `longest`.

    The progression runs through `unit`, so a small change of the ends mostly leaves it as it is.
    """
    first = round(math.log(shortest / unit, _RATIO))
    last = max(math.ceil(math.log(longest / unit, _RATIO)), first + 1)
    return unit * _RATIO ** np.arange(first, last + 1.0)


@lru_cache(maxsize=64)
def spectral_maps(count: int) -> tuple[Matrix, Matrix]:
    """From a curve on `count` horizons to the spectrum at their inverses, and back.

    The curve is the spectrum under a Cauchy kernel, which on a logarithmic scale is a hyperbolic
    secant. Undoing that is damped, so that the finest detail stays as it is.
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
def horizon_weights(horizons: Vector, load: float, residual: float) -> Vector:
    """The weight of each horizon at a server with this load and mean residual work of a job."""
    weights, total = np.zeros(len(horizons)), 0.0
    for node in range(_NODES):
        angle = math.pi * (node + 0.5) / _NODES
        span = 1 + load + 2 * math.sqrt(load) * math.cos(angle)
        weight = math.sin(angle) ** 2 / span
        place = math.log(residual * span / (1 - load) ** 2 / horizons[0]) / math.log(_RATIO)
        place = min(max(place, 0.0), len(horizons) - 1.000001)
        below = int(place)
        weights[below] += weight * (below + 1 - place)
        weights[below + 1] += weight * (place - below)
        total += weight
    for index in range(len(weights)):
        weights[index] /= total
    return weights


@kernel
def absorbed_shares(horizons: Vector, load: float, residual: float) -> Vector:
    """The share of the input's variance over each horizon that the queue takes up and evens out."""
    shares = np.empty(len(horizons))
    for index in range(len(horizons)):
        scaled = residual / horizons[index]
        gap = 1 - load - scaled
        root = math.sqrt(gap**2 + 4 * scaled)
        # The transform of the residual busy period is (1 - load) z / (scaled (1 + z)).
        z = 2 * scaled / (gap + root) if gap > 0 else (root - gap) / 2
        shares[index] = load * max(1 - (1 - load) * z / (scaled * (1 + z)), 0.0)
    return shares
