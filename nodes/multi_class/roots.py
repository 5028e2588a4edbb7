"""The roots that govern one renewal stream of work beside compound Poisson work.

With A and B the transforms of the stream's interarrival and service times, and psi(z) the
Laplace exponent of the other work less the server's speed, B(z) A(s - psi(z)) = 1 has as many
roots in the right half-plane as A has phases. The dominant one is real and vanishes with s.
"""

import cmath
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from netqueue.nodes.multi_class.laws import Law, law_moment, transform
from netqueue.nodes.multi_class.renewal import Renewal, denominator_surplus
from netqueue.nodes.numerics.compiled import inlined, kernel

# Compound Poisson work: the rate and the law of its jumps.
Jumps: TypeAlias = tuple[float, Law]
Roots: TypeAlias = NDArray[np.complex128]

_MAX_STEPS = 200


@kernel
def exponent(first: Jumps, second: Jumps, z: complex) -> tuple[complex, complex]:
    """psi(z) and its derivative, for two kinds of jumps together."""
    value, slope = z, 1 + 0j
    for rate, law in (first, second):
        if rate > 0:
            _, rest, change = transform(law, z)
            value -= rate * rest
            slope += rate * change
    return value, slope


@kernel
def inverse_exponent(first: Jumps, second: Jumps, s: float) -> float:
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
def imbalance(stream: Renewal, rest: float, u: float) -> float:
    """B A's numerator less its denominator at a small real `u`, where `rest` is 1 - B."""
    return -denominator_surplus(stream, u) - rest * (1 + stream[1] * u)


@inlined
def _equation(
    stream: Renewal, value: complex, change: complex, u: complex, u_slope: complex
) -> tuple[complex, complex]:
    """B A's numerator less its denominator, and the derivative of that along z."""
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
def dominant_root(stream: Renewal, service: Law, others: Jumps, s: float, guess: float) -> float:
    """The real root near `guess`, for a small `s`."""
    z = guess
    for _ in range(_MAX_STEPS):
        level, slope = exponent(others, (0.0, service), complex(z))
        value, rest, change = transform(service, complex(z))
        rising = _equation(stream, value, change, s - level, -slope)[1].real
        step = imbalance(stream, rest.real, s - level.real) / rising
        z -= step
        if abs(step) < 1e-9 * z:
            break
    return z


@inlined
def _stepped(z: complex, step: complex, size: float) -> complex:
    """A step that is shortened if its relative `size` is large, and kept to the right half."""
    moved = z - step / max(1.0, 2 * size)
    return complex(max(moved.real, 0.3 * z.real), moved.imag)


@kernel
def guess_roots(stream: Renewal, service: Law, first: Jumps, second: Jumps) -> Roots:
    """Starting points for s = 0, one on each branch of the root of an Erlang transform."""
    phases, zero, fast, slow = stream
    roots = np.zeros(int(phases), np.complex128)
    mean = law_moment(service, 1)
    scale = max(law_moment(service, 2) / mean - mean, 1e-6 * mean)
    for branch in range(1, len(roots)):
        # The tilt keeps the guesses off the real axis, where a pair of roots may lie.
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
    stream: Renewal, service: Law, first: Jumps, second: Jumps, s: float, roots: Roots
) -> None:
    """Aberth's iteration on all but the dominant `roots[0]`, in place. Failure leaves a NaN."""
    for _ in range(_MAX_STEPS):
        largest = 0.0
        for index in range(1, len(roots)):
            z = roots[index]
            level, slope = exponent(first, second, z)
            value, _, change = transform(service, z)
            miss, rising = _equation(stream, value, change, s - level, -slope)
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
def idle_zeros(stream: Renewal, service: Law, first: Jumps, second: Jumps) -> Roots:
    """psi at the roots for s = 0, the dominant one left out.

    Their negatives are the zeros of the transform of the time from an idle moment to the
    stream's next arrival, which has the denominator of A.
    """
    roots = guess_roots(stream, service, first, second)
    refine_roots(stream, service, first, second, 0.0, roots)
    zeros = np.empty(len(roots) - 1, np.complex128)
    for index in range(len(zeros)):
        zeros[index] = exponent(first, second, roots[index + 1])[0]
    return zeros


@inlined
def idle_numerator(zeros: Roots, u: complex) -> complex:
    product = 1 + 0j
    for zero in zeros:
        product *= 1 + u / zero
    return product


@inlined
def idle_arrival_rate(stream: Renewal, zeros: Roots) -> float:
    """The stream's rate of arrivals while the server is idle."""
    product = 1 / stream[3] + 0j
    for zero in zeros:
        product /= stream[2] * zero
    return product.real
