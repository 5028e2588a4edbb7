"""The relative errors that an answer's throughput and WIP stay within, nine times in ten.

A figure that theory makes exact has the bound 0 (`exactness`). For any other,

    bound = exp(sum of weight * predictor)

where the `predictors` are what the solve itself shows, and each method has its own weights. They
are fitted to simulated random plants (`calibration`). The page is docs/error-bounds.md.
"""

import math

from netqueue.results.bounds.calibration import MEASURES, calibration_for, name_of
from netqueue.results.bounds.exactness import exact_measures
from netqueue.results.bounds.predictors import predictors_of
from netqueue.results.result import Result

# Chosen, not measured: the bounds of a method or a kind of model that has no calibration.
CAUTIOUS = {"throughput": 0.06, "wip": 0.25}
_SETTLED = 1e-5  # chosen: a smaller residual of the iteration shows in no printed figure
_ERROR_PER_RESIDUAL = 3.0  # derived: what is left if each sweep takes a quarter off the error
_ERROR_PER_ROUTING_SHIFT = {"throughput": 0.06, "wip": 0.3}  # tuned on random routings


def bounds_of(result: Result) -> dict[str, float]:
    """`Result.error_bounds`. It reads the result and its model, and solves nothing."""
    if (widths := result.half_widths) is not None:
        return {m: _relative(getattr(widths, m), getattr(result, m)) for m in MEASURES}
    if (network := result._network) is None:
        return dict(CAUTIOUS)
    exact = exact_measures(network, result)
    bounds = dict.fromkeys(MEASURES, 0.0)
    if inexact := [measure for measure in MEASURES if measure not in exact]:
        calibration = calibration_for(name_of(result))
        found = predictors_of(network, result) if calibration else {}
        for measure in inexact:
            fit = calibration.fits.get(measure) if calibration else None
            bounds[measure] = fit.bound(found) if fit else CAUTIOUS[measure]
            if calibration and not calibration.covers(network):
                bounds[measure] = max(bounds[measure], CAUTIOUS[measure])
    for measure in inexact:
        error = _ERROR_PER_ROUTING_SHIFT[measure] * result._diagnostics.routing_shift
        if measure == "throughput":  # which errs only through the losses
            error = min(error, max(result.loss_probabilities.values(), default=0.0))
        bounds[measure] += error
    if result.residual > _SETTLED:
        for measure in MEASURES if result.method == "exact" else inexact:
            bounds[measure] += _ERROR_PER_RESIDUAL * result.residual
    return bounds


def is_calibrated(result: Result) -> bool:
    """Whether the bounds of a solved result rest on simulations of its method and kind of model."""
    calibration, network = calibration_for(name_of(result)), result._network
    return calibration is not None and network is not None and calibration.covers(network)


def _relative(half_width: float, value: float) -> float:
    """A half-width as a share of its figure. One that is only rounding is 0."""
    if not value:
        return math.inf if half_width else 0.0
    return float(half_width / value) if half_width > 1e-12 * value else 0.0
