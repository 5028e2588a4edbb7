"""How the error bounds read, and which of them holds for each printed figure."""

import math

from netqueue.results.bounds import is_calibrated
from netqueue.results.result import Result

_SHARES = ("busy", "blocked", "starved")


def figure_bounds(result: Result) -> dict[str, float]:
    """The bound that limits the digits of each kind of figure. A simulation has none.

    By Little's law a time is a WIP over a throughput, so their relative errors add up.
    """
    if result.half_widths is not None:
        return {}
    throughput, wip = result.error_bounds["throughput"], result.error_bounds["wip"]
    times = dict.fromkeys(("sojourn_time", "waiting_time", "flow_factor", "time"), throughput + wip)
    return {"throughput": throughput, "wip": wip} | times | dict.fromkeys(_SHARES, throughput)


def part_bounds(result: Result) -> dict[str, float]:
    """The same for a station or a class, which is known no better than the whole network.

    An exact population may still be wrongly divided, by at least the error in throughput.
    """
    bounds = figure_bounds(result)
    return bounds and bounds | {"wip": bounds["wip"] or bounds["throughput"]}


def spoken_bound(bound: float) -> str:
    """Such as "± 0.8%" or "± 12%", rounded up, or "(exact)"."""
    if not bound:
        return "(exact)"
    tenths = math.ceil(1000 * bound - 1e-9)
    return f"± {tenths / 10:.1f}%" if tenths < 100 else f"± {math.ceil(tenths / 10)}%"


def brief_meaning(result: Result) -> str:
    """What the bounds of a solved result that is not exact mean, in a few words."""
    if not is_calibrated(result):
        return "a cautious guess, not calibrated for such a model"
    return "hold nine times in ten"


def full_meaning(result: Result) -> str:
    """The same in sentences, with the bounds themselves."""
    if not any(result.error_bounds.values()):
        return "The answer is exact for this model."
    labels = {"throughput": "throughput", "wip": "work in process"}
    parts = " and ".join(
        f"the {labels[name]} is " + (f"within {spoken_bound(bound)}" if bound else "exact")
        for name, bound in result.error_bounds.items()
    )
    if not is_calibrated(result):
        return (
            f"As a cautious guess, {parts}. The method's errors have not been calibrated for such "
            "a model, so check it by simulation."
        )
    return (
        f"Nine times in ten, {parts}. That is estimated for this model, by a rule that was "
        "calibrated against simulations of random plants. Single stations can be further off."
    )
