"""What a simulation says of the solver's totals, in words."""

from netqueue.results import Result
from netqueue.results.bounds.wording import figure_bounds
from netqueue.results.display import unit_of
from netqueue.results.tables import Table
from netqueue.results.units import scale_of

# Chosen: the relative gaps that change no decision, and those that still allow a rough plan.
CLOSE = {"throughput": 0.01, "wip": 0.05, "sojourn_time": 0.05}
_ROUGH = {"throughput": 0.03, "wip": 0.15, "sojourn_time": 0.15}
_NAMES = {"throughput": "throughput", "wip": "work in process"}


def verdict(solved: Result, simulated: Result, time: str = "sojourn time") -> str:
    """A gap counts only as far as it lies outside the simulation's interval."""
    names = _NAMES | {"sojourn_time": time}
    gaps, widths = {}, {}
    for name in names:
        measured = getattr(simulated, name) or 1.0
        gaps[name] = (getattr(solved, name) - getattr(simulated, name)) / measured
        widths[name] = getattr(simulated.half_widths, name) / measured

    def beyond(limits: dict[str, float]) -> list[str]:
        return [name for name in names if abs(gaps[name]) - widths[name] > limits[name]]

    if off := beyond(CLOSE):
        found = " and ".join(
            f"the {names[name]} is {abs(gaps[name]):.1%} too {'high' if gaps[name] > 0 else 'low'}"
            for name in off
        )
        if beyond(_ROUGH):
            return (
                f"The simulation disagrees: in the calculation {found}. Use the simulated figures."
            )
        return (
            f"The simulation agrees roughly: in the calculation {found}. That will do for "
            "comparing designs; quote the simulated figures."
        )
    if any(widths[name] > CLOSE[name] for name in names):
        return "The simulation shows no clear difference, but it was too short to rule one out."
    others = max(abs(gaps["wip"]), abs(gaps["sojourn_time"]))
    return (
        "The simulation confirms the calculation: the throughput differs by "
        f"{abs(gaps['throughput']):.1%}, and the work in process and {time} by at most "
        f"{others:.1%}."
    )


def totals_table(solved: Result, simulated: Result, labels: dict[str, str]) -> Table:
    """The totals that `labels` names, calculated and simulated."""
    rows = []
    for name, label in labels.items():
        ours, theirs = getattr(solved, name), getattr(simulated, name)
        scale = scale_of(unit_of(solved), name, [ours])
        interval = scale.number(theirs, getattr(simulated.half_widths, name))
        calculated = scale.number(ours, bound=figure_bounds(solved).get(name, 0.0))
        gap = f"{round(ours / theirs - 1, 3) + 0.0:+.1%}" if theirs else "-"
        rows.append([scale.heading(label), calculated, interval, gap])
    return Table(["", "Calculated", "Simulated, 95% interval", "Difference"], rows)
