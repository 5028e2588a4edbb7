"""A result as plain data: a dict, rows, or a DataFrame."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from netqueue.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1  # of every exported dict but a model; a new key does not change it
TOTALS = ("throughput", "wip", "sojourn_time")
STATION_FIGURES = (
    "throughput",
    "wip",
    "wip_std",
    "busy",
    "blocked",
    "starved",
    "waiting_time",
    "delay_probability",
    "down",
    "setting_up",
    "waiting_for_crew",
)
_FIGURES = (*TOTALS, "stations", "classes", "part_sojourn_times", "loss_probabilities", "crews")


def result_to_dict(result: Result) -> dict[str, Any]:
    names = ["method", *TOTALS, "bottleneck", *_FIGURES[len(TOTALS) :]]
    names += ["iterations", "residual", "residuals", "warnings", "error_bounds"]
    plain = {"format": FORMAT} | {name: _plain(getattr(result, name)) for name in names}
    if (widths := result.half_widths) is not None:
        plain["half_widths"] = {name: _plain(getattr(widths, name)) for name in _FIGURES}
        plain |= {"precision": _plain(result.precision), "jobs": _plain(result.jobs)}
    return plain


def totals_row(result: Result) -> dict[str, Any]:
    """The network's figures, their half-widths if there are any, and the remarks on them."""
    row = {name: getattr(result, name) for name in TOTALS}
    if result.half_widths is not None:
        row |= {f"{name}_half_width": getattr(result.half_widths, name) for name in TOTALS}
    warnings = " ".join(result.warnings) or None
    return row | {"bottleneck": result.bottleneck, "method": result.method, "warnings": warnings}


def station_rows(result: Result) -> list[dict[str, Any]]:
    """Each station's figures, followed by their half-widths if there are any."""
    rows = []
    for name, station in result.stations.items():
        row: dict[str, Any] = {"station": name}
        row |= {figure: float(getattr(station, figure)) for figure in STATION_FIGURES}
        if result.half_widths is not None:
            widths = result.half_widths.stations[name]
            row |= {f"{f}_half_width": float(getattr(widths, f)) for f in STATION_FIGURES}
        rows.append(row)
    return rows


def class_rows(result: Result) -> list[dict[str, Any]]:
    """The totals of each product and class, followed by their half-widths if there are any."""
    rows = []
    for name, totals in result.classes.items():
        row = {"job_class": name} | {figure: getattr(totals, figure) for figure in TOTALS}
        if result.half_widths is not None:
            widths = result.half_widths.classes[name]
            row |= {f"{figure}_half_width": getattr(widths, figure) for figure in TOTALS}
        rows.append(row)
    return rows


def result_to_frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(station_rows(result)).set_index("station")
    frame.attrs = {name: getattr(result, name) for name in ("method", *TOTALS, "bottleneck")}
    return frame


def _plain(value: object) -> Any:
    if isinstance(value, Mapping):  # first, because a solver's lazy mapping is a dataclass too
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        public = (field.name for field in fields(value) if not field.name.startswith("_"))
        return {name: _plain(getattr(value, name)) for name in public}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return value
