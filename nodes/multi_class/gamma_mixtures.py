"""Mixtures of two gamma distributions with one shape, which can match any three moments."""

import math
from typing import NamedTuple

from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import inlined, kernel

# Derived: a constant time is a gamma this narrow, which rounding still tells from SCV 0.
LEAST_SCV = 1e-10


class GammaMixture(NamedTuple):
    """A gamma time whose scale is `long_scale` with chance `weight`, and else `short_scale`."""

    shape: float
    weight: float
    long_scale: float
    short_scale: float


class LaplaceValue(NamedTuple):
    """E[exp(-z T)] at one z, 1 minus it without cancellation, and its derivative in z."""

    value: complex
    complement: complex
    slope: complex


@kernel
def fit_mixture(first: float, second: float, third: float, least_shape: float) -> GammaMixture:
    """The mixture with these moments, whose shape is at least `least_shape` unless it is one gamma.

    The scales are the two-point distribution whose moments are those given over the moments of the
    unit gamma. A third moment that no distribution has is raised to one that some have. The margins
    0.05 and 0.25, which keep the fit away from the degenerate edge, are tuned.
    """
    scv = max(second / first**2 - 1, LEAST_SCV)
    spread = 1 + scv
    tail = max(third / first**3 / spread, spread + 0.05 * scv)
    unlike_gamma = abs(tail - spread - scv) / scv
    if scv < 1e-4 or unlike_gamma < 1e-6:
        return GammaMixture(1 / scv, 1.0, first * scv, first * scv)
    margin = min(math.sqrt(unlike_gamma), 0.25)  # at the least feasible shape a scale degenerates
    shape = max((1 + margin) * max(1 / scv, spread / (tail - spread) - 1), least_shape)
    variance = spread * shape / (shape + 1) - 1
    skew = spread * tail * shape**2 / ((shape + 1) * (shape + 2)) - 3 * variance - 1
    centre = skew / (2 * variance)
    gap = math.sqrt(centre**2 + variance)
    above = centre + gap if centre > 0 else variance / (gap - centre)
    below = variance / above
    unit = first / shape
    weight = below / (above + below)
    return GammaMixture(shape, weight, unit * (1 + above), unit * max(1 - below, 1e-12))


@kernel
def mixture_moment(mixture: GammaMixture, order: int) -> float:
    """The moment of this `order` about zero."""
    shape, weight, long, short = mixture
    rising = 1.0
    for step in range(order):
        rising *= shape + step
    return rising * (weight * long**order + (1 - weight) * short**order)


@kernel
def laplace(mixture: GammaMixture, z: complex) -> LaplaceValue:
    """The Laplace transform of `mixture` at `z`."""
    shape, weight, long, short = mixture
    value, rest, slope = 0j, 0j, 0j
    for scale, share in ((long, weight), (short, 1 - weight)):
        if share > 0:
            x, y = scale * z.real, scale * z.imag
            decay = -0.5 * shape * math.log1p(x * (2 + x) + y * y)
            size, sine, cosine = math.exp(decay), 0.0, 1.0
            if y != 0:
                half_turn = -0.5 * shape * math.atan2(y, 1 + x)
                sine, cosine = math.sin(half_turn), math.cos(half_turn)
            part = size * complex(1 - 2 * sine**2, 2 * sine * cosine)
            value += share * part
            rest += share * complex(2 * size * sine**2 - math.expm1(decay), -part.imag)
            slope -= share * shape * scale * part / (1 + scale * z)
    return LaplaceValue(value, rest, slope)


@inlined
def mixture_at(table: Matrix, index: int) -> GammaMixture:
    """The mixture in row `index` of `table` [class, 4]."""
    return GammaMixture(table[index, 0], table[index, 1], table[index, 2], table[index, 3])


@inlined
def set_row(table: Matrix, index: int, values: tuple[float, float, float, float]) -> None:
    """Write four `values` into row `index` of `table` [class, 4]."""
    table[index, 0], table[index, 1], table[index, 2], table[index, 3] = values
