"""From the cells of one row to the fields of a station or a time."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from netqueue.errors import ModelError
from netqueue.files.columns import SYNONYMS
from netqueue.files.rows import Row
from netqueue.model import Time
from netqueue.model.messages import shown
from netqueue.model.stations import Setups

Built = TypeVar("Built")

# Each maps the fields of one part of the model to their columns.
TIME = {name: name for name in ("mean", "rate", "scv", "cv", "std", "low", "mode", "high")}
ARRIVALS = {name: f"arrival_{name}" for name in ("mean", "rate", "scv", "cv")}
SETUP_TIME = {"mean": "setup_time", "scv": "setup_scv", "cv": "setup_cv"}
SETUP_COLUMNS = {"time": "setup_time", "every": "setup_every"}
ARRAYS = ("samples", "initial", "generator")
STATION_COLUMNS: tuple[str, ...] = (
    "servers",
    "buffer",
    "scrap",
    "rework",
    "assembly",
    "discipline",
)
STATION_COLUMNS += (*SETUP_TIME.values(), "setup_every")

_DISCIPLINES = {"fifo": "fcfs", "non_preemptive": "nonpreemptive"}
_DISTRIBUTIONS = {"deterministic": "constant", "fixed": "constant", "exp": "exponential"}
_DISTRIBUTIONS["log_normal"] = "lognormal"


def checked(
    row: Row, build: Callable[..., Built], fields: dict[str, Any], columns: Mapping[str, str]
) -> Built:
    """Build a part of the model, and put the cell at fault in front of any complaint."""
    try:
        return build(**fields)
    except ModelError as error:
        column = columns.get(error._field, error._field)
        text = str(error).splitlines()[0].removeprefix("Time: ")
        if shown(row.name) not in text:
            text = f"for {shown(row.name)}, {text[0].lower()}{text[1:]}"
        if column not in row.columns and column in SYNONYMS:
            text += f" The table has no column {column!r}."
        raise row.error(column, text) from None


def time_of(row: Row) -> Time | None:
    """The service time of a station's row, or the time between arrivals of a source's."""
    fields = _numbers(row, TIME) | {name: row.array(name) for name in ARRAYS if row.has(name)}
    if kind := row.word("distribution"):
        fields["distribution"] = _DISTRIBUTIONS.get(kind, kind)
    return _time(row, fields, TIME)


def arrivals_of(row: Row) -> Time | None:
    return _time(row, _numbers(row, ARRIVALS), ARRIVALS)


def station_fields(row: Row) -> dict[str, Any]:
    """All but the name, the service times and the failure modes."""
    fields: dict[str, Any] = {n: row.number(n) for n in ("servers", "buffer", "scrap", "rework")}
    discipline = row.word("discipline") or "fcfs"
    fields["discipline"] = _DISCIPLINES.get(discipline, discipline)
    fields["assembly"] = row.flag("assembly")
    setup, every = _numbers(row, SETUP_TIME), row.number("setup_every")
    if setup.get("mean") or (every and "mean" not in setup):
        both = {"time": _time(row, setup, SETUP_TIME), "every": every}
        fields["setups"] = checked(row, Setups, both, SETUP_COLUMNS)
    return fields


def _numbers(row: Row, columns: Mapping[str, str]) -> dict[str, Any]:
    return {field: row.number(column) for field, column in columns.items() if row.has(column)}


def _time(row: Row, fields: dict[str, Any], columns: Mapping[str, str]) -> Time | None:
    """A table may give one thing twice, as a mean and a rate, provided that the two agree."""
    if not fields:
        return None
    mean = fields.get("mean") or 1 / (fields.get("rate") or math.nan)
    meanings: dict[str, dict[str, Callable[[float], float]]] = {
        "mean": {"mean": lambda x: x, "rate": lambda x: 1 / (x or math.nan)},
        "scv": {"scv": lambda x: x, "cv": lambda x: x * x, "std": lambda x: x / mean * x / mean},
    }
    for subject, spellings in meanings.items():
        first, *others = [name for name in spellings if name in fields] or [""]
        for other in others:
            one, two = (spellings[name](fields[name]) for name in (first, other))
            if not math.isclose(one, two, rel_tol=1e-3):
                raise ModelError(
                    f"Cells {row.place(columns[first])} and {row.place(columns[other])}: "
                    f"{row.name!r} has both {first} {fields[first]} and {other} "
                    f"{fields[other]}, which is {subject} {two:.4g}. Keep one of the two."
                )
            del fields[other]
    return checked(row, Time, fields, columns)
