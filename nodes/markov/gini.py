"""The Gini coefficient of a mixture of two-moment fits, and the one fit that has the same.

The Gini coefficient is 1 - E[min(X, Y)] / E[X] for two independent copies of a time. It sets the
throughput of two such machines without a buffer, as the variance does with a long one. A
two-moment fit is a mixture of two gamma times, and for gamma times of shapes a, b and scales s, t

    E[min(X, Y)] = a s I(t / (s + t); a + 1, b) + b t I(s / (s + t); b + 1, a),

where I is the regularised incomplete beta function.
"""

from functools import cache

import numpy as np

from netqueue.nodes.markov.phase_type import hyperexponential_branch, mixed_erlang
from netqueue.nodes.numerics.arrays import Vector

_LEAST_SCV, _MOST_SCV = 1e-6, 1e3  # derived: a constant time for all purposes; the model's limit


def scv_shift_by_gini(shares: Vector, means: Vector, scvs: Vector) -> float:
    """The SCV of the fit with the Gini coefficient of this mixture of fits, less the mixture's."""
    one, mean = np.ones(1), shares @ means / shares.sum()
    scv = float(shares @ (means**2 * (1 + scvs)) / shares.sum() / mean**2 - 1)
    # Both are read from the table, whose error then cancels.
    matching, own = np.interp([_gini(shares, means, scvs), _gini(one, one, scv * one)], *_table())
    return float(matching**2 - own**2)


def _gini(shares: Vector, means: Vector, scvs: Vector) -> float:
    """The Gini coefficient of the mixture."""
    from scipy.special import betainc

    weights, shapes, scales = np.array(
        [
            (share * weight, shape, mean * scale)
            for share, mean, scv in zip(shares, means, scvs, strict=True)
            for weight, shape, scale in _gammas(max(scv, _LEAST_SCV))
        ]
    ).T
    parts = weights * shapes * scales
    shorter = betainc(shapes[:, None] + 1, shapes, scales / (scales[:, None] + scales))
    return float(1 - 2 * (parts @ shorter @ weights) / (parts.sum() * weights.sum()))


def _gammas(scv: float) -> list[tuple[float, float, float]]:
    """The weight, shape and scale of each gamma time in the fit with mean 1."""
    if abs(scv - 1) < 1e-9:
        return [(1.0, 1.0, 1.0)]
    if scv < 1:
        phases, skip = mixed_erlang(scv)
        return [
            (skip, max(phases - 1, 1), 1 / (phases - skip)),
            (1 - skip, phases, 1 / (phases - skip)),
        ]
    slow = hyperexponential_branch(scv)
    return [(slow, 1.0, 0.5 / slow), (1 - slow, 1.0, 0.5 / (1 - slow))]


@cache
def _table() -> tuple[Vector, Vector]:
    """The Gini coefficients of fits, and their coefficients of variation, in rising order."""
    roots = np.append(np.linspace(_LEAST_SCV**0.5, 1, 41), np.geomspace(1.03, _MOST_SCV**0.5, 60))
    one = np.ones(1)
    return np.array([_gini(one, one, root**2 * one) for root in roots]), roots
