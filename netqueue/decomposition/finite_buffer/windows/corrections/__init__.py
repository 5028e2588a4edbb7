"""Every adjustment of an answer of the windows, in the order in which they apply.

A correction either speeds up stations before the chains are solved, or adjusts the measures
afterwards. docs/methods/finite-buffer.md gives the errors with each one left out, as measured by
tests/benchmarks/corrections.py.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures
from netqueue.decomposition.finite_buffer.windows.corrections import (
    capacity,
    distant_ties,
    fixed_point,
    meeting_routes,
    variance_speed,
    wandering_stock,
)


class Correction(NamedTuple):
    """Either the factors by which nodes run faster, or a function that adjusts the measures."""

    name: str
    speed_factors: Callable[[Fits], Mapping[Node, float]] | None = None
    adjust: Callable[[fixed_point.FixedPoint, NetworkMeasures], NetworkMeasures] | None = None


CORRECTIONS = (
    Correction("speed for added variance", speed_factors=variance_speed.speed_factors),
    Correction("speed for routes that meet", speed_factors=meeting_routes.speed_factors),
    Correction("wandering stock", adjust=wandering_stock.spread),
    Correction("variance from distant ties", adjust=distant_ties.restored),
    Correction("bottleneck's capacity", adjust=capacity.within_capacity),
    Correction("share of the exact answer", adjust=fixed_point.with_exact_share),
    Correction("conservation of flow", adjust=fixed_point.conserved),
)


def speed_factors(fits: Fits) -> dict[Node, float]:
    """The product of all corrections' speed factors, for each node."""
    factors = dict.fromkeys(fits, 1.0)
    for correction in CORRECTIONS:
        if correction.speed_factors:
            for node, factor in correction.speed_factors(fits).items():
                factors[node] *= factor
    return factors


def corrected(point: fixed_point.FixedPoint, measures: NetworkMeasures) -> NetworkMeasures:
    """The `measures` of the chains at `point`, after each adjustment in turn."""
    for correction in CORRECTIONS:
        if correction.adjust:
            measures = correction.adjust(point, measures)
    return measures
