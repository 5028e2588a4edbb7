"""The classes down to one level of priority, as independent renewal streams without feedback.

A job that comes back sooner than the queue relaxes acts as one longer job, so that share of the
feedback is folded into the service time. What returns later is part of the input.
"""

import numpy as np

from netqueue.nodes.multi_class.horizons import horizon_weights
from netqueue.nodes.multi_class.laws import fit_law, set_row
from netqueue.nodes.multi_class.renewal import Renewal, felt_excess, fit_renewal, match_renewal
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

_ROUNDS = 5
_LEAST_VARIANCE = 0.02  # as a share of that with Poisson arrivals


@inlined
def _weighted(curves: Matrix, index: int, weights: Vector) -> float:
    total = 0.0
    for place in range(len(weights)):
        total += weights[place] * curves[index, place]
    return total


@inlined
def _is_rare(stream: Renewal, load: float, horizon: float) -> bool:
    """Whether its roots would be too close to tell apart. First order is as good as exact then."""
    if stream[2] == stream[3]:
        return horizon < 1e-4 * stream[0] * stream[3]
    return horizon < 1e-7 * stream[3] and load < 1e-3


@kernel
def settle_horizons(
    rates: Vector,
    moments: Matrix,
    excess: Matrix,
    returning: Matrix,
    horizons: Vector,
    alike: bool,
) -> tuple[Vector, Vector, float]:
    """The weights of the horizons, each class's share to fold, and the felt residual of a visit.

    The horizons depend on the variance that they let through, so the two are settled in turn.
    With `alike` all classes fold the same share.
    """
    count = len(rates)
    folds, weights = np.zeros(count), np.zeros(len(horizons))
    load = visit = 0.0
    for j in range(count):
        load += rates[j] * moments[j, 0]
    for _ in range(_ROUNDS):
        variance = visit = 0.0
        for j in range(count):
            square, least = moments[j, 0] ** 2, _LEAST_VARIANCE * moments[j, 1]
            felt = moments[j, 1] + square * _weighted(excess, j, weights)
            felt -= folds[j] * (moments[j, 1] - 2 * square)
            visit += rates[j] * max(felt, least)
            variance += rates[j] * max(felt, least) / (1 - folds[j])
        weights = horizon_weights(horizons, load, variance / (2 * load))
        common = 0.0
        for j in range(count):
            folds[j] = _weighted(returning, j, weights)
            common += folds[j] * rates[j] * moments[j, 0] / load
        for j in range(count if alike else 0):
            folds[j] = common
    return weights, folds, visit / (2 * load)


@kernel
def stand_in_streams(
    rates: Vector,
    moments: Matrix,
    folds: Vector,
    known: Matrix,
    own_excess: Matrix,
    excess: Matrix,
    horizons: Vector,
    weights: Vector,
    max_phases: int,
) -> tuple[Vector, Matrix, Matrix, Vector, Vector]:
    """The folded rates and laws, the renewal streams, their stretch, and the excess they miss.

    A row of `known` that is not zero is the class's real stream. Otherwise the stream matches
    `own_excess`, and only the mean wait is corrected for the rest of `excess`.
    """
    count = len(rates)
    folded, stretch, missed = np.empty(count), np.empty(count), np.empty(count)
    laws, streams = np.empty((count, 4)), np.empty((count, 4))
    reach = 0.0
    for place in range(len(horizons)):
        reach += weights[place] * horizons[place]
    for j in range(count):
        again, once = folds[j], 1 - folds[j]
        first = moments[j, 0] / once
        second = (moments[j, 1] + 2 * again * moments[j, 0] * first) / once
        third = moments[j, 2] + 3 * again * (moments[j, 1] * first + moments[j, 0] * second)
        folded[j] = rates[j] * once
        set_row(laws, j, fit_law(first, second, third / once, 1.0))
        stream = known[j, 0], known[j, 1] / once, known[j, 2] / once, known[j, 3] / once
        if stream[0] == 0:
            stream = match_renewal(folded[j], own_excess[j], horizons, weights, max_phases)
        if _is_rare(stream, folded[j] * first, reach):
            stream = fit_renewal(folded[j], 1.0, 0.0, max_phases)
        set_row(streams, j, stream)
        felt = felt_excess(stream, horizons, weights)
        stretch[j] = max(1 + felt * first**2 / second, _LEAST_VARIANCE)
        missed[j] = _weighted(excess, j, weights) - felt
    return folded, laws, streams, stretch, missed
