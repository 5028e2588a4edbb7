"""The classes of one level of priority, as independent renewal streams without feedback.

A job that comes back sooner than the queue relaxes acts as immediate feedback. That share of the
feedback is eliminated: a geometric number of visits becomes one longer job. What returns later is
part of the input.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.multi_class.compound_poisson import ClassStreams
from netqueue.nodes.multi_class.gamma_mixtures import fit_mixture, set_row
from netqueue.nodes.multi_class.renewal import (
    RenewalStream,
    fit_renewal,
    match_renewal,
    mean_overdispersion,
    stream_at,
)
from netqueue.nodes.multi_class.time_scales import time_scale_weights
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

_ROUNDS = 5  # tuned: passes of the fixed point between the time scales and the variance
_LEAST_VARIANCE = 0.02  # tuned: the least variance of work, over that with Poisson arrivals


class LevelInput(NamedTuple):
    """The classes of a level at the fast server: `rates` [class] and service `moments` [class, 3].

    The curves are [class, time scale]. `overdispersion` is the index of dispersion less 1 that is
    charged to a class, covariances with others included. `own_overdispersion` is the part that a
    renewal stream should carry. `returning` is the share of its departures that are back in time.
    A row of `known` [class, 4] is the class's true `RenewalStream`, or zeros if it has none.
    """

    rates: Vector
    moments: Matrix
    time_scales: Vector
    overdispersion: Matrix
    own_overdispersion: Matrix
    returning: Matrix
    known: Matrix


@inlined
def _weighted(curves: Matrix, index: int, weights: Vector) -> float:
    """The mean of row `index` of `curves` [class, time scale] under `weights` [time scale]."""
    total = 0.0
    for place in range(len(weights)):
        total += weights[place] * curves[index, place]
    return total


@inlined
def _is_rare(stream: RenewalStream, load: float, time_scale: float) -> bool:
    """Whether a stream is so slow beside the queue's `time_scale` that its roots merge.

    The first-order correction is then as good as exact. The thresholds are tuned.
    """
    if stream.fast == stream.slow:
        return time_scale < 1e-4 * stream.phases * stream.slow
    return time_scale < 1e-7 * stream.slow and load < 1e-3


@kernel
def solve_time_scales(given: LevelInput, alike: bool) -> tuple[Vector, Vector, float]:
    """The weights [time scale], the immediate feedback [class] and the residual work of a visit.

    The weights depend on the variance of the work, which is itself an average under them, so the
    two are iterated. The residual is that effective variance over twice the load. With `alike`, all
    classes get the same share of immediate feedback, their mean by load.
    """
    rates, moments, time_scales = given.rates, given.moments, given.time_scales
    count = len(rates)
    feedback, weights = np.zeros(count), np.zeros(len(time_scales))
    load = visit = 0.0
    for j in range(count):
        load += rates[j] * moments[j, 0]
    for _ in range(_ROUNDS):
        variance = visit = 0.0
        for j in range(count):
            square, least = moments[j, 0] ** 2, _LEAST_VARIANCE * moments[j, 1]
            effective = moments[j, 1] + square * _weighted(given.overdispersion, j, weights)
            effective -= feedback[j] * (moments[j, 1] - 2 * square)
            visit += rates[j] * max(effective, least)
            variance += rates[j] * max(effective, least) / (1 - feedback[j])
        weights = time_scale_weights(time_scales, load, variance / (2 * load))
        common = 0.0
        for j in range(count):
            feedback[j] = _weighted(given.returning, j, weights)
            common += feedback[j] * rates[j] * moments[j, 0] / load
        for j in range(count if alike else 0):
            feedback[j] = common
    return weights, feedback, visit / (2 * load)


@kernel
def equivalent_streams(
    given: LevelInput, feedback: Vector, weights: Vector, max_phases: int
) -> tuple[ClassStreams, Vector]:
    """The classes with their immediate `feedback` [class] eliminated, and what their streams miss.

    A class keeps its `known` stream, or gets one that matches its own overdispersion under the
    `weights` [time scale]. The second result [class] is the mean overdispersion that is left
    unmatched, for which only the mean wait is corrected.
    """
    rates, moments, time_scales = given.rates, given.moments, given.time_scales
    count = len(rates)
    job_rates, inflation, unmatched = np.empty(count), np.empty(count), np.empty(count)
    services, streams = np.empty((count, 4)), np.empty((count, 4))
    mean_scale = 0.0
    for place in range(len(time_scales)):
        mean_scale += weights[place] * time_scales[place]
    for j in range(count):
        again, once = feedback[j], 1 - feedback[j]
        first = moments[j, 0] / once
        second = (moments[j, 1] + 2 * again * moments[j, 0] * first) / once
        third = moments[j, 2] + 3 * again * (moments[j, 1] * first + moments[j, 0] * second)
        job_rates[j] = rates[j] * once
        set_row(services, j, fit_mixture(first, second, third / once, 1.0))
        phases, zero, fast, slow = stream_at(given.known, j)
        stream = RenewalStream(phases, zero / once, fast / once, slow / once)
        if stream.phases == 0:
            stream = match_renewal(
                job_rates[j], given.own_overdispersion[j], time_scales, weights, max_phases
            )
        if _is_rare(stream, job_rates[j] * first, mean_scale):
            stream = fit_renewal(job_rates[j], 1.0, 0.0, max_phases)
        set_row(streams, j, stream)
        effective = mean_overdispersion(stream, time_scales, weights)
        inflation[j] = max(1 + effective * first**2 / second, _LEAST_VARIANCE)
        unmatched[j] = _weighted(given.overdispersion, j, weights) - effective
    return ClassStreams(job_rates, services, streams, inflation), unmatched
