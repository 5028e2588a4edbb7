"""The ratios that restore one renewal stream in place of its compound Poisson approximation.

Each function adds the logarithm of a ratio of two exact transforms to an array [POINTS], at the
arguments s = step, 2 step, and so on. The ratios of all streams multiply, so their cumulants add.
`stream` and `service` are the class that is restored, `approximation` is the compound Poisson work
that it replaces, and `others` the work that stays so. The notation is that of roots.py.
"""

import math

from netqueue.nodes.multi_class.gamma_mixtures import GammaMixture, laplace
from netqueue.nodes.multi_class.renewal import RenewalStream, renewal_rate
from netqueue.nodes.multi_class.roots import (
    CompoundPoisson,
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

POINTS = 4  # derived: with s = 0, the arguments of 1 to 4 steps fix a quartic


@inlined
def _jump_exponent(jumps: CompoundPoisson, z: complex) -> complex:
    """The rate times 1 - E exp(-z size): what these jumps take away from psi(z)."""
    return jumps.rate * laplace(jumps.size, z).complement


@kernel
def add_level_ratios(
    stream: RenewalStream,
    service: GammaMixture,
    approximation: CompoundPoisson,
    others: CompoundPoisson,
    zeros: Roots,
    through_others: bool,
    step: float,
    at_arrivals: Vector,
    over_time: Vector,
) -> None:
    """Add the log ratios for the workload at the stream's own arrivals, and averaged over time.

    With v = psi(z) of the others, w the same with the approximation, and F the `imbalance`:

        at_arrivals:  P(-v) w / (rate F)
        over_time:    (1 + (1 - B(z)) P(-v) / F) w / v

    The argument s is z. With `through_others` it is v, which gives the time to clear the workload
    while the others keep coming. `zeros` are the `idle_zeros`, which define P.
    """
    nothing = CompoundPoisson(0.0, service)
    for point in range(POINTS):
        z = v = step * (point + 1)
        if through_others:
            z = inverse_exponent(others, nothing, v)
        else:
            v = exponent(others, nothing, complex(z))[0].real
        rest = laplace(service, complex(z)).complement.real
        total = v - _jump_exponent(approximation, complex(z)).real
        seen = idle_numerator(zeros, complex(-v)).real / imbalance(stream, rest, -v)
        at_arrivals[point] += math.log(seen * total / renewal_rate(stream))
        over_time[point] += math.log((1 + rest * seen) * total / v)


@kernel
def add_passage_ratios(
    stream: RenewalStream,
    service: GammaMixture,
    approximation: CompoundPoisson,
    others: CompoundPoisson,
    tagged: CompoundPoisson,
    zeros: Roots,
    extra: CompoundPoisson,
    step: float,
    logs: Vector,
) -> None:
    """Add the log ratios for the time in which a job of the lower class `tagged` clears its work.

    That is the workload that it finds, plus with chance `extra.rate` work of `extra.size`, while
    the stream and `others` keep coming. With the roots z_l at s and u_l = s - psi(z_l),

        ratio = sum_l L_l P(u_l) c(z_l) / c(z of the approximation),

    where L_l are the weights of Lagrange's interpolation at u = 0 and c is `_root_term`. `zeros`
    are the `idle_zeros` with `tagged` among the other work.
    """
    nothing = CompoundPoisson(0.0, service)
    roots = guess_roots(stream, service, others, nothing)
    nodes = roots.copy()
    for point in range(POINTS):
        s = step * (point + 1)
        poisson_root = inverse_exponent(others, approximation, s)
        dominant = dominant_root(stream, service, others, s, poisson_root)
        for index in range(1, len(roots)):  # a rare stream's roots move along with the dominant
            roots[index] += dominant - roots[0]
        roots[0] = dominant
        refine_roots(stream, service, others, nothing, s, roots)
        for index in range(len(roots)):
            nodes[index] = s - exponent(others, nothing, roots[index])[0]
        total = 0j
        for index in range(len(roots)):
            term = idle_numerator(zeros, nodes[index]) * _root_term(roots[index], s, tagged, extra)
            for other in range(len(roots)):
                if other != index and nodes[other] != nodes[index]:
                    term *= nodes[other] / (nodes[other] - nodes[index])
            total += term
        logs[point] += math.log(
            total.real / _root_term(complex(poisson_root), s, tagged, extra).real
        )


@kernel
def _root_term(z: complex, s: float, tagged: CompoundPoisson, extra: CompoundPoisson) -> complex:
    """c(z) = z X(z) / (s - jump exponent of `tagged`), where X is the transform of `extra`."""
    return z * (1 - _jump_exponent(extra, z)) / (s - _jump_exponent(tagged, z))


@inlined
def log_cumulants(logs: Vector, step: float) -> tuple[float, float, float]:
    """Three cumulants from `logs` [POINTS] of a transform, by the quartic through them and 0."""
    a, b, c, d = logs[0], logs[1], logs[2], logs[3]
    return (
        -(4 * a - 3 * b + 4 * c / 3 - d / 4) / step,
        (-104 * a + 114 * b - 56 * c + 11 * d) / (12 * step**2),
        -(9 * a - 12 * b + 7 * c - 1.5 * d) / step**3,
    )
