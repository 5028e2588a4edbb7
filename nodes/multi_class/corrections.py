"""What changes when one stream is its renewal self and not its compound Poisson stand-in.

Each function adds the logarithm of a ratio of two exact transforms, at four small arguments,
to `logs`. The ratios of all streams multiply, so their cumulants add up.
"""

import math

from netqueue.nodes.multi_class.laws import Law, transform
from netqueue.nodes.multi_class.renewal import Renewal, renewal_rate
from netqueue.nodes.multi_class.roots import (
    Jumps,
    Roots,
    dominant_root,
    exponent,
    guess_roots,
    idle_numerator,
    imbalance,
    inverse_exponent,
    refine_roots,
)
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

POINTS = 4  # the arguments are 1, 2, 3 and 4 steps


@inlined
def _work(jumps: Jumps, z: complex) -> complex:
    """The part of psi(z) that these jumps take away."""
    return jumps[0] * transform(jumps[1], z)[1]


@kernel
def add_level_ratios(
    stream: Renewal,
    service: Law,
    stand_in: Jumps,
    others: Jumps,
    zeros: Roots,
    through_others: bool,
    step: float,
    at_arrivals: Vector,
    over_time: Vector,
) -> None:
    """The ratios for the workload as the stream's own arrivals see it, and averaged over time.

    With `through_others` it is the time to clear that workload while the others keep coming.
    """
    nothing = (0.0, service)
    for point in range(POINTS):
        z = v = step * (point + 1)
        if through_others:
            z = inverse_exponent(others, nothing, v)
        else:
            v = exponent(others, nothing, complex(z))[0].real
        rest = transform(service, complex(z))[1].real
        total = v - _work(stand_in, complex(z)).real
        seen = idle_numerator(zeros, complex(-v)).real / imbalance(stream, rest, -v)
        at_arrivals[point] += math.log(seen * total / renewal_rate(stream))
        over_time[point] += math.log((1 + rest * seen) * total / v)


@kernel
def add_passage_ratios(
    stream: Renewal,
    service: Law,
    stand_in: Jumps,
    others: Jumps,
    tagged: Jumps,
    zeros: Roots,
    extra: tuple[float, Law],
    step: float,
    logs: Vector,
) -> None:
    """The ratios for the time that a `tagged` job of lower priority takes to clear its work.

    That is the workload that it finds, plus with chance `extra[0]` work with the law `extra[1]`.
    The transform is a sum over the roots, weighted as in a Lagrange interpolation at u = 0.
    """
    nothing = (0.0, service)
    roots = guess_roots(stream, service, others, nothing)
    nodes = roots.copy()
    for point in range(POINTS):
        s = step * (point + 1)
        plain = inverse_exponent(others, stand_in, s)
        dominant = dominant_root(stream, service, others, s, plain)
        for index in range(1, len(roots)):  # a rare stream's roots move along with the dominant
            roots[index] += dominant - roots[0]
        roots[0] = dominant
        refine_roots(stream, service, others, nothing, s, roots)
        for index in range(len(roots)):
            nodes[index] = s - exponent(others, nothing, roots[index])[0]
        total = 0j
        for index in range(len(roots)):
            term = idle_numerator(zeros, nodes[index]) * _clear(roots[index], s, tagged, extra)
            for other in range(len(roots)):
                if other != index and nodes[other] != nodes[index]:
                    term *= nodes[other] / (nodes[other] - nodes[index])
            total += term
        logs[point] += math.log(total.real / _clear(complex(plain), s, tagged, extra).real)


@kernel
def _clear(z: complex, s: float, tagged: Jumps, extra: tuple[float, Law]) -> complex:
    return z * (1 - _work(extra, z)) / (s - _work(tagged, z))


@inlined
def log_cumulants(logs: Vector, step: float) -> tuple[float, float, float]:
    """Three cumulants from the logarithm of a transform, by the quartic through it and 0."""
    a, b, c, d = logs[0], logs[1], logs[2], logs[3]
    return (
        -(4 * a - 3 * b + 4 * c / 3 - d / 4) / step,
        (-104 * a + 114 * b - 56 * c + 11 * d) / (12 * step**2),
        -(9 * a - 12 * b + 7 * c - 1.5 * d) / step**3,
    )
