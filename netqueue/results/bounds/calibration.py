"""The fitted weights of each method's bounds, which tests/benchmarks/error_bounds.py writes."""

import json
import math
from collections.abc import Mapping, Set
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from netqueue.model import Network
from netqueue.model import features as f
from netqueue.results.result import Result

MEASURES = ("throughput", "wip")
# The features that change how a method works. A calibration holds only for those that it has met.
STRUCTURAL = (
    *(f.POPULATIONS, f.CREWS, f.BATCHES, f.DELAYS, f.SEVERAL_CLASSES, f.PRIORITIES),
    *(f.BREAKDOWNS, f.FINITE_BUFFERS, f.MARKOVIAN_ARRIVALS),
)
_WIDEST = 1.0  # a bound says no more than that the figure may be off by its own size


class Term(NamedTuple):
    """A predictor's weight, and the range of its values in the calibration."""

    weight: float
    low: float
    high: float


class Fit(NamedTuple):
    """The logarithm of a bound as a linear function of the predictors, above a `floor`."""

    constant: float
    terms: Mapping[str, Term]
    floor: float

    def bound(self, predictors: Mapping[str, float]) -> float:
        """Beyond the calibrated range a predictor may widen the bound, but never narrow it."""
        total = self.constant
        for name, (weight, low, high) in self.terms.items():
            value = predictors[name]
            total += max(weight * value, min(weight * low, weight * high))
        return min(max(math.exp(min(total, 1.0)), self.floor), _WIDEST)


class Calibration(NamedTuple):
    """One method's fit for each measure, and the names of the `STRUCTURAL` features it has met."""

    fits: Mapping[str, Fit]
    features: Set[str]

    def covers(self, network: Network) -> bool:
        """Whether the network has no structural feature that the calibration lacks."""
        return all(each.name in self.features or not each.first_use(network) for each in STRUCTURAL)


def name_of(result: Result) -> str:
    """Which calibration the result needs. A method errs otherwise on networks not of its kind."""
    return result.method + " as second choice" * result._diagnostics.is_second_choice


@cache
def calibration_for(name: str) -> Calibration | None:
    """The calibration of this `name`, if there is one."""
    text = files("netqueue.results.bounds").joinpath("calibration.json").read_text("utf-8")
    if (found := json.loads(text).get(name)) is None:
        return None
    fits = {
        measure: Fit(fit["constant"], {n: Term(*t) for n, t in fit["terms"].items()}, fit["floor"])
        for measure, fit in found["fits"].items()
    }
    return Calibration(fits, frozenset(found["features"]))
