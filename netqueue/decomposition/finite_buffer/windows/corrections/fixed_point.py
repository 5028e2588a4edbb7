"""What a correction of the measures may draw on, and the two that only pass it on."""

from collections.abc import Sequence
from typing import NamedTuple

from netqueue.decomposition.finite_buffer.exact.network import ExactDecomposition
from netqueue.decomposition.finite_buffer.figures import with_conserved_flow
from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures, interpolate
from netqueue.decomposition.loop import iterate

_EXACT_TOLERANCE = 1e-6  # tuned: well below that of the windows


class FixedPoint(NamedTuple):
    """A network whose chains have been solved."""

    nodes: Sequence[Node]
    fits: Fits
    added_variance: float  # the share of the variance that comes from the fits
    exact_share: float  # the weight of the exact answer


def with_exact_share(point: FixedPoint, measures: NetworkMeasures) -> NetworkMeasures:
    """`measures` mixed with the exact ones, to leave no step where `solve` changes method."""
    if not point.exact_share:
        return measures
    exact = ExactDecomposition(point.nodes)
    iterate(exact, _EXACT_TOLERANCE)
    return interpolate(measures, exact.measures(), point.exact_share)


def conserved(point: FixedPoint, measures: NetworkMeasures) -> NetworkMeasures:
    """`measures` with rates that follow the routing exactly."""
    return with_conserved_flow(point.nodes, measures)
