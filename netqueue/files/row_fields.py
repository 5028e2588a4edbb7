"""From the cells of one row to the fields of a station or a time."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from netqueue.errors import ModelError
from netqueue.files.numbers import read_number
from netqueue.files.rows import UNLIMITED, Row
from netqueue.files.vocabulary import SYNONYMS
from netqueue.model import Time
from netqueue.model.messages import shown
from netqueue.model.stations import Batch, Setups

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
    "yield",
    "buffer_after",
    "rework",
    "batch",
    "batch_minimum",
    "mix",
    "assembly",
    "discipline",
)
STATION_COLUMNS += (*SETUP_TIME.values(), "setup_every", "lot_size", "setup_crew")

_SPREADS = ("scv", "cv", "std")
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
        if row.name and shown(row.name) not in text:
            text = f"for {shown(row.name)}, {text[0].lower()}{text[1:]}"
        if column not in row.columns and column in SYNONYMS:
            text += f" The table has no column {column!r}."
        raise row.error(column, text) from None


def time_of(row: Row) -> Time | None:
    """The service time of a station's row, or the time between arrivals of a source's."""
    fields = numbers_in(row, TIME) | {name: row.array(name) for name in ARRAYS if row.has(name)}
    if kind := row.word("distribution"):
        fields["distribution"] = _DISTRIBUTIONS.get(kind, kind)
    if not fields.keys() - {*_SPREADS}:  # a variability alone is no time
        return None
    if "distribution" not in fields:
        fields = _range(row, fields)
    if (parts := row.number("parts_per_cycle")) not in (None, 1):
        fields = _per_part(row, fields, parts or 0)
    if row.word("kind") in ("source", "product"):
        return _arrivals(row, fields, TIME)
    return time_from(row, _with_variability(row, fields, shown(row.name)), TIME)


def _range(row: Row, fields: dict[str, Any]) -> dict[str, Any]:
    """A least and a greatest time give a variability, unless the row states one."""
    low, mode, high = (fields.pop(name, None) for name in ("low", "mode", "high"))
    if low is None or high is None or fields.keys() & {*_SPREADS}:
        if low is not None or high is not None:
            why = (
                "needs both ends" if None in (low, high) else "gives way to the stated variability"
            )
            row.note("low" if low is not None else "high", f"the range is ignored: it {why}.")
        return fields if mode is None else {"mean": mode} | fields
    mean = fields.get("mean") or (1 / fields["rate"] if fields.get("rate") else None)
    if not low <= (mean or mode or low) <= high or high <= 0:
        raise row.error(
            "low",
            f"for {shown(row.name)}, put the least, mean and greatest time in rising order. "
            "If these columns hold no times, rename them.",
        )
    if low == high:
        return {"mean": low, "scv": 0}
    if mean is None:
        kind = "uniform" if mode is None else "triangular"
        return {"distribution": kind, "low": low, "mode": mode, "high": high}
    if low <= (mode := 3 * mean - low - high) <= high:
        return {"distribution": "triangular", "low": low, "mode": mode, "high": high}
    # No triangle has this mean. Take the variance of the beta distribution on this range whose
    # parameters add up to 3, a family that includes the two right triangles.
    return {"mean": mean, "std": math.sqrt((mean - low) * (high - mean) / 4)}


def _per_part(row: Row, fields: dict[str, Any], parts: float) -> dict[str, Any]:
    if parts <= 0 or fields.keys() & {*ARRAYS}:
        raise row.error("parts_per_cycle", "give a positive number, and the time as a mean.")
    if "rate" in fields:
        row.note("parts_per_cycle", "this is not used, since the rate is taken to count parts.")
        return fields
    row.note("parts_per_cycle", "the cycle time is divided by this, as if the parts came singly.")
    times = ("mean", "std", "low", "mode", "high")
    return {k: v / parts if k in times and v is not None else v for k, v in fields.items()}


def _lacks_variability(fields: dict[str, Any]) -> bool:
    return bool(fields) and fields.keys() <= {"mean", "rate"}


def _with_variability(row: Row, fields: dict[str, Any], subject: str) -> dict[str, Any]:
    """A time that gives no variability takes the one asked for, or else is constant."""
    if not _lacks_variability(fields):
        return fields
    row.reading.constant.append(subject)
    return fields | {"cv": row.reading.cv or 0}


def _arrivals(row: Row, fields: dict[str, Any], columns: Mapping[str, str]) -> Time | None:
    if _lacks_variability(fields):
        text = "the arrivals have no variability, so they are random (Poisson). "
        row.note(
            columns[next(iter(fields))], text + f"If they are regular, set {columns['cv']} to 0."
        )
        fields = fields | {"scv": 1}
    return time_from(row, fields, columns)


def setup_time_of(row: Row) -> Time | None:
    """None for a setup time that is empty or 0."""
    if not (fields := numbers_in(row, SETUP_TIME)).get("mean"):
        return None
    return time_from(row, _with_variability(row, fields, "the setups"), SETUP_TIME)


def scrap_of(row: Row) -> float | None:
    scrap, good = row.number("scrap"), share_near_one(row, "yield")
    if good is None:
        return scrap
    if scrap is not None and not math.isclose(scrap, 1 - good, abs_tol=5e-4):
        row.note("yield", f"this is ignored: it differs from the scrap in {row.place('scrap')}.")
    return round(1 - good, 14) if scrap is None else scrap


def share_near_one(row: Row, field: str) -> float | None:
    """An availability or a yield, for which 0.9 and 90 both mean 90% under any header."""
    if not row.has(field):
        return None
    share, typed = row.number(field) or 0, row.quantity(field).value
    if "%" not in row.text(field):
        share = typed if typed <= 1 else typed / 100
    if not 0 < share <= 1:
        raise row.error(field, f"{shown(row.text(field))} is out of range. Give one such as 95%.")
    return share


def arrivals_of(row: Row) -> Time | None:
    return _arrivals(row, numbers_in(row, ARRIVALS), ARRIVALS)


def station_fields(row: Row) -> dict[str, Any]:
    """All but the name, the service times, the failure modes and the setups."""
    fields: dict[str, Any] = {name: row.number(name) for name in ("buffer", "rework")}
    is_delay = row.text("servers").casefold() in UNLIMITED
    fields["servers"] = "unlimited" if is_delay else row.number("servers")
    fields["discipline"] = _DISCIPLINES.get(word := row.word("discipline") or "", word or None)
    fields |= {"scrap": scrap_of(row), "assembly": row.flag("assembly"), "mix": _mix(row)}
    batch = {"size": row.number("batch"), "minimum": row.number("batch_minimum")}
    is_single = batch["size"] in (None, 0, 1) and batch["minimum"] in (None, 0, 1)
    if not is_single or (batch["size"] == 1 and row.columns["batch"].header == "batch"):
        fields["batch"] = checked(row, Batch, batch, {"size": "batch", "minimum": "batch_minimum"})
    return fields


def _mix(row: Row) -> dict[str, float] | None:
    """The shares in a cell such as "A: 60%; B: 40%"."""
    if not row.has("mix"):
        return None
    parts = [part.rpartition(":") for part in re.split(r";|,(?!\d)", row.text("mix"))]
    try:
        return {
            name.strip(): read_number(s.strip(), "," if "," in s else ".") for name, _, s in parts
        }
    except ValueError:
        raise row.error("mix", "give each class its share, as in 'A: 60%; B: 40%'.") from None


def setups_of(row: Row, lots: Row) -> Setups | None:
    """The setups whose time is in `row`, and whose frequency is in `lots`."""
    counted = "setup_every" if lots.has("setup_every") or not lots.has("lot_size") else "lot_size"
    time, every = setup_time_of(row), lots.number(counted)
    if time is None and counted == "lot_size":
        if "setup_time" not in row.columns:
            row.note("lot_size", "a lot size without a setup time is ignored.")
        return None
    if time is None and (not every or row.has("setup_time")):
        return None
    if every is None:
        raise row.error(
            "setup_time",
            f"{shown(row.name)} has a setup time, but not how often it is needed. Give the number "
            "of jobs from one to the next in a column 'Lot size' (1 if every job needs it).",
        )
    fields = {
        "time": time,
        "every": every,
        "crew": row.label("setup_crew") if row.has("setup_crew") else None,
    }
    return checked(lots, Setups, fields, SETUP_COLUMNS | {"every": counted, "crew": "setup_crew"})


def numbers_in(row: Row, columns: Mapping[str, str]) -> dict[str, Any]:
    return {field: row.number(column) for field, column in columns.items() if row.has(column)}


def time_from(row: Row, fields: dict[str, Any], columns: Mapping[str, str]) -> Time | None:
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
                    f"{row.name!r} has both {first} {row.text(columns[first])} and {other} "
                    f"{row.text(columns[other])}, which is {subject} {two:.4g}. "
                    "Keep one of the two."
                )
            del fields[other]
    return checked(row, Time, fields, columns)
