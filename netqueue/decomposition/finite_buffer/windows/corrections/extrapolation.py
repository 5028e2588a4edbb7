"""Extrapolation from the variance of the fitted times to that of the more regular true ones.

Losses grow about with the standard deviation s of the network. So with the measures m1 at s1, and
m2 at s2 from chains with half the phases, those at the true s0 are

    m1 - (m2 - m1) (s1 - s0) / (s2 - s1)
"""

import math

from netqueue.decomposition.finite_buffer.measures import NetworkMeasures, interpolate
from netqueue.decomposition.finite_buffer.windows.corrections.fixed_point import FixedPoint
from netqueue.decomposition.finite_buffer.windows.fit_variance import FitVariance
from netqueue.errors import UnstableError

_SLIGHT_SHARE = 0.1  # tuned: it fades in between this share of added variance and twice as much


def is_needed(variance: FitVariance) -> bool:
    """Whether the fits add enough variance to solve a second set of chains."""
    return variance.added_share > _SLIGHT_SHARE


def extrapolated(point: FixedPoint, measures: NetworkMeasures) -> NetworkMeasures:
    """The `measures` at the true variance, if there is a second set of chains to go by."""
    if point.half_phases is None:
        return measures
    variance = point.variance
    near, far = math.sqrt(variance.fitted), math.sqrt(variance.under(point.half_phases.fits))
    if far <= near * (1 + 1e-6):
        return measures
    try:
        coarse = point.half_phases.measures()
    except UnstableError:  # fewer phases alone can overload a station
        return measures
    step = (near - math.sqrt(variance.true)) / (far - near)
    return interpolate(measures, coarse, -step * min(variance.added_share / _SLIGHT_SHARE - 1, 1.0))
