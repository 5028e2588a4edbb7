"""How far apart two options must be before `solve` can tell which is better."""

from netqueue.results import Result
from netqueue.results.bounds.wording import figure_bounds
from netqueue.studies.objectives import Objective

# Chosen: a gain's relative error over the larger bound. tests/benchmarks/gain_errors.py checks it.
_GAIN_ERROR = 5.0


def objective_bound(objective: Objective, *results: Result) -> float:
    """The widest error bound on the objective among these solved `results`."""
    return max(figure_bounds(result).get(objective, 0.0) for result in results)


def gain_margin(objective: Objective, result: Result, gain: float) -> float:
    """How much less than `gain` another small change to the same model may gain, and yet be better.

    The errors before and after a small change nearly cancel. What is left is a share of the gain,
    which grows with the error bounds, and is never more than the bound on the objective itself.
    """
    share = _GAIN_ERROR * max(result.error_bounds.values())
    return min(share * abs(gain), objective_bound(objective, result))
