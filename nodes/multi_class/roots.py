"""The roots that govern one renewal stream of work beside compound Poisson work.

A and B are the transforms of the stream's interarrival and service times. The other work has the
Laplace exponent psi(z) = z - rate (1 - E exp(-z jump)). The characteristic equation

    B(z) A(s - psi(z)) = 1

has as many roots in the right half-plane as A has phases. The dominant one is real and vanishes
with s. Arguments named `first` and `second` are two independent parts of the other work.
"""

import cmath
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netqueue.nodes.multi_class.gamma_mixtures import GammaMixture, laplace, mixture_moment
from netqueue.nodes.multi_class.renewal import RenewalStream, denominator_surplus
from netqueue.nodes.numerics.compiled import inlined, kernel

Roots: TypeAlias = NDArray[np.complex128]

_MAX_STEPS = 200  # tuned: a generous limit on the steps of any search for a root


class CompoundPoisson(NamedTuple):
    """Work that comes in jumps of this `size`, at the moments of a Poisson process."""

    rate: float
    size: GammaMixture


@kernel
def exponent(
    first: CompoundPoisson, second: CompoundPoisson, z: complex
) -> tuple[complex, complex]:
    """The Laplace exponent psi(z) of both kinds of work together, and its derivative."""
    value, slope = z, 1 + 0j
    for rate, mixture in (first, second):
        if rate > 0:
            _, rest, change = laplace(mixture, z)
            value -= rate * rest
            slope += rate * change
    return value, slope


@kernel
def inverse_exponent(first: CompoundPoisson, second: CompoundPoisson, s: float) -> float:
    """The z > 0 at which psi is `s`. As psi is convex, Newton's method comes down on it."""
    z = s / exponent(first, second, 0j)[1].real
    for _ in range(_MAX_STEPS):
        value, slope = exponent(first, second, complex(z))
        step = (value.real - s) / slope.real
        z -= step
        if step < 1e-9 * z:
            break
    return z


@inlined
def imbalance(stream: RenewalStream, rest: float, u: float) -> float:
    """The numerator of B A(u) less its denominator at a small real `u`; `rest` is 1 - B."""
    return -denominator_surplus(stream, u) - rest * (1 + stream.zero * u)


@inlined
def _equation(
    stream: RenewalStream, value: complex, change: complex, u: complex, u_slope: complex
) -> tuple[complex, complex]:
    """The numerator of B(z) A(u) less its denominator, and the derivative of that in z.

    `value` is B(z), `change` its derivative and `u_slope` that of u = s - psi(z).
    """
    phases, zero, fast, slow = stream
    power = 1 + 0j
    for _ in range(int(phases) - 2):
        power *= 1 + fast * u
    rising = power * ((phases - 1) * fast * (1 + slow * u) + slow * (1 + fast * u))
    return (
        value * (1 + zero * u) - power * (1 + fast * u) * (1 + slow * u),
        change * (1 + zero * u) + (value * zero - rising) * u_slope,
    )


@kernel
def dominant_root(
    stream: RenewalStream, service: GammaMixture, others: CompoundPoisson, s: float, guess: float
) -> float:
    """The real root near `guess` for a small `s`, by Newton's method."""
    z = guess
    for _ in range(_MAX_STEPS):
        psi, slope = exponent(others, CompoundPoisson(0.0, service), complex(z))
        value, rest, change = laplace(service, complex(z))
        rising = _equation(stream, value, change, s - psi, -slope)[1].real
        step = imbalance(stream, rest.real, s - psi.real) / rising
        z -= step
        if abs(step) < 1e-9 * z:
            break
    return z


@inlined
def _stepped(z: complex, step: complex, size: float) -> complex:
    """`z` less `step`, damped if its relative `size` is large, and kept in the right half-plane."""
    moved = z - step / max(1.0, 2 * size)
    return complex(max(moved.real, 0.3 * z.real), moved.imag)


@kernel
def guess_roots(
    stream: RenewalStream, service: GammaMixture, first: CompoundPoisson, second: CompoundPoisson
) -> Roots:
    """Starting points [phase] for the roots at s = 0. The dominant root, 0, comes first.

    For an Erlang A of n phases the equation is 1 + fast u = (an n-th root of B), and each branch of
    that root gives one point. The rough constants are tuned; they only affect the convergence.
    """
    phases, zero, fast, slow = stream
    roots = np.zeros(int(phases), np.complex128)
    mean = mixture_moment(service, 1)
    scale = max(mixture_moment(service, 2) / mean - mean, 1e-6 * mean)
    for branch in range(1, len(roots)):
        # The offset keeps the guesses off the real axis, where a pair of roots may lie.
        turn = cmath.exp(2j * math.pi * (branch + (0.01 if phases > 2 else 0)) / phases)
        skipping = cmath.log(1 + min(zero / fast, 1.0) * (0.8 * turn - 1))
        target = (1 - (turn if slow == fast else 0)) / fast
        z = inverse_exponent(first, second, abs(target)) * cmath.sqrt(target / abs(target))
        for _ in range(_MAX_STEPS // 10):
            if slow == fast:
                logarithm = skipping - mean / scale * cmath.log(1 + scale * z)
                target = (1 - turn * cmath.exp(logarithm / phases)) / fast
            value, slope = exponent(first, second, z)
            step = (value - target) / slope
            size = abs(step) / abs(z)
            z = _stepped(z, step, size)
            if size < 0.02:
                break
        roots[branch] = z if phases > 2 else z.real
    return roots


@kernel
def refine_roots(
    stream: RenewalStream,
    service: GammaMixture,
    first: CompoundPoisson,
    second: CompoundPoisson,
    s: float,
    roots: Roots,
) -> None:
    """Improve `roots` [phase] in place by Aberth's iteration, all but the dominant `roots[0]`.

    Without convergence the last becomes NaN.
    """
    for _ in range(_MAX_STEPS):
        largest = 0.0
        for index in range(1, len(roots)):
            z = roots[index]
            psi, slope = exponent(first, second, z)
            value, _, change = laplace(service, z)
            miss, rising = _equation(stream, value, change, s - psi, -slope)
            for other in range(len(roots)):
                if other != index and z != roots[other]:
                    rising -= miss / (z - roots[other])
            step = miss / rising if rising != 0 else 0.1 * z
            size = abs(step) / max(abs(z - roots[0]), 1e-6 * abs(z))
            largest = max(largest, size)
            roots[index] = _stepped(z, step, size)
        if largest < 1e-8:
            return
    roots[-1] = math.nan


@kernel
def idle_zeros(
    stream: RenewalStream, service: GammaMixture, first: CompoundPoisson, second: CompoundPoisson
) -> Roots:
    """The values [phases - 1] of psi at the roots for s = 0, the dominant one left out.

    Their negatives are the zeros of the transform of the time from an idle moment of the server to
    the stream's next arrival. That transform has the denominator of A.
    """
    roots = guess_roots(stream, service, first, second)
    refine_roots(stream, service, first, second, 0.0, roots)
    zeros = np.empty(len(roots) - 1, np.complex128)
    for index in range(len(zeros)):
        zeros[index] = exponent(first, second, roots[index + 1])[0]
    return zeros


@inlined
def idle_numerator(zeros: Roots, u: complex) -> complex:
    """The numerator P(u) = prod(1 + u / zero) of the transform that `idle_zeros` describes."""
    product = 1 + 0j
    for zero in zeros:
        product *= 1 + u / zero
    return product


@inlined
def idle_arrival_rate(stream: RenewalStream, zeros: Roots) -> float:
    """The stream's rate of arrivals while the server is idle."""
    product = 1 / stream.slow + 0j
    for zero in zeros:
        product /= stream.fast * zero
    return product.real
