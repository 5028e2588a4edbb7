"""The parameters and moments of each kind of time, and the checks on Markov generators."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import networkx as nx

from netqueue.model import limits
from netqueue.model.messages import Problem

if TYPE_CHECKING:
    from netqueue.model.times import Time

Rows = Sequence[Sequence[float]]

# As the cut moves into the right tail, the SCV of a truncated normal rises to that of an
# exponential. This much needs a cut just under 6 standard deviations above the mean.
MAX_NORMAL_SCV = 0.95
_FARTHEST_CUT = 8.0  # in standard deviations; further below the mean it removes under 1e-15


def third_moment(time: "Time") -> float:
    """E[T^3] of a time that is given by its mean and SCV."""
    mean, scv = time.mean, time.scv
    if scv < 1e-9:
        return mean**3
    if time.distribution == "lognormal":
        return (mean * (1 + scv)) ** 3
    if time.distribution == "normal":
        location, scale = normal_parameters(mean, scv)
        return location * mean**2 * (1 + scv) + 2 * scale**2 * mean
    if time.distribution == "weibull":
        power = 1 / weibull_shape(scv)
        return mean**3 * math.exp(math.lgamma(1 + 3 * power) - 3 * math.lgamma(1 + power))
    if time.distribution is not None:  # the gamma family
        return mean**3 * (1 + scv) * (1 + 2 * scv)
    if scv >= 1:  # hyperexponential with balanced means
        return 3 * mean**3 * scv * (1 + scv)
    phases = math.ceil(1 / scv - 1e-9)  # mixed Erlang(k-1, k)
    skip = (phases * scv - math.sqrt(max(0.0, phases * (1 + scv - phases * scv)))) / (1 + scv)
    return phases * (phases + 1) * (phases + 2 - 3 * skip) * (mean / (phases - skip)) ** 3


def weibull_shape(scv: float) -> float:
    """The shape of the Weibull distribution that has this positive SCV."""
    from scipy.optimize import brentq

    def gap(power: float) -> float:
        return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(scv)

    return 1 / float(brentq(gap, 0.0, 20.0, xtol=1e-14))


def normal_parameters(mean: float, scv: float) -> tuple[float, float]:
    """The location and scale of the normal whose part above zero has this mean and positive SCV.

    A standard normal above a has the mean h, its hazard rate at a, and the variance 1 + a h - h^2.
    The SCV of its excess over a rises with a, so bisection finds the cut.
    """
    if scv * _FARTHEST_CUT**2 <= 1:
        return mean, mean * math.sqrt(scv)
    low, high = -_FARTHEST_CUT, _FARTHEST_CUT
    for _ in range(60):
        cut = (low + high) / 2
        hazard = math.sqrt(2 / math.pi) * math.exp(-(cut**2) / 2) / math.erfc(cut / math.sqrt(2))
        excess = hazard - cut
        low, high = (cut, high) if 1 - hazard * excess < scv * excess**2 else (low, cut)
    return -cut * mean / excess, mean / excess


def uniform_moment(low: float, high: float, order: int) -> float:
    return sum(low**i * high ** (order - i) for i in range(order + 1)) / (order + 1)


def triangular_moment(low: float, mode: float, high: float, order: int) -> float:
    terms = (
        low**i * mode**j * high ** (order - i - j)
        for i in range(order + 1)
        for j in range(order + 1 - i)
    )
    return 2 * sum(terms) / ((order + 1) * (order + 2))


def phase_type_moment(initial: Sequence[float], generator: Rows, order: int) -> float:
    import numpy as np

    weights, outflow = np.array(initial), -np.array(generator).T
    for _ in range(order):
        weights = np.linalg.solve(outflow, weights)
    return math.factorial(order) * float(weights.sum())


def check_square(name: str, rows: Rows, size: int) -> None:
    if not 1 <= size <= limits.MAX_PHASES:
        raise Problem(f"{name} has {size} phases. Give 1 to {limits.MAX_PHASES}.", whole=True)
    if len(rows) != size or any(len(row) != size for row in rows):
        raise Problem(f"{name} must have {size} rows of {size} numbers.", whole=True)


def check_transient(name: str, rows: Rows) -> None:
    """`rows` must be the rates of a Markov chain that is left in the end, from every phase."""
    leaving = set()
    for i, row in enumerate(rows):
        total, rounding = math.fsum(min(x, 1e300) for x in row if x > -1e300), 1e-9 * abs(row[i])
        in_range = 1 / limits.MAX_TIME <= -row[i] <= 1 / limits.MIN_TIME
        if not in_range or total > rounding or any(x < 0 for j, x in enumerate(row) if j != i):
            raise Problem(
                f"row {i + 1} of {name} is not a row of a generator. It needs a negative "
                "diagonal entry, no other negative entry, and a sum of at most 0.",
                whole=True,
            )
        if total < -rounding:
            leaving.add(i)
    staying = set(range(len(rows))) - leaving
    backward = nx.DiGraph()
    backward.add_nodes_from(leaving)
    backward.add_edges_from((j, i) for i in staying for j, rate in enumerate(rows[i]) if rate > 0)
    if stuck := staying.difference(*nx.bfs_layers(backward, list(leaving))):
        raise Problem(
            f"the time never ends from phase {min(stuck) + 1} of {name}. "
            "Let that phase lead to a row whose sum is below 0.",
            whole=True,
        )
