"""The failure modes in a station table: in columns, in further rows, or on a sheet of their own."""

from collections.abc import Iterator, Sequence

from netqueue.files.row_fields import checked, share_near_one
from netqueue.files.rows import Row
from netqueue.files.successors import StationNames
from netqueue.files.tables import SheetTable
from netqueue.files.vocabulary import FAILURE_FIELDS, plain_field
from netqueue.model.messages import shown, suggestion
from netqueue.model.stations import Breakdowns

Modes = dict[str, list[Breakdowns]]  # by station

_SAME_AVAILABILITY = 0.006  # a whole percentage is rounded by up to half a point
_LABELS = ("station", "crew_size", "kind", "operation", "sequence")
_SHARED = ("repair_scv", "repair_cv", "clock", "crew")
_CLOCKS = dict.fromkeys(("working", "operating", "operation", "running", "usage"), "work")
_CLOCKS |= dict.fromkeys(("time", "always", "elapsed", "wall_clock"), "calendar")


def failure_columns(row: Row) -> list[str]:
    return [field for field in row.columns if plain_field(field) in FAILURE_FIELDS]


def modes_of(row: Row) -> Iterator[Breakdowns]:
    """The mode in the plain columns, and one for each labelled set, such as "jam mttf"."""
    for suffix in dict.fromkeys(f.removeprefix(plain_field(f)) for f in failure_columns(row)):
        columns = {name: name + suffix for name in FAILURE_FIELDS}
        if "mttf" not in row.columns:  # a plain column of clocks or SCVs then serves every set
            columns |= {name: name for name in _SHARED if columns[name] not in row.columns}
        numbers = {name: row.number(columns[name]) for name in ("mttf", "mttr", "repair_scv")}
        if not suffix:
            numbers |= _from_availability(row, numbers["mttf"], numbers["mttr"])
        # A column that applies to some stations only is often filled with zeros for the others.
        if not (numbers["mttf"] or numbers["mttr"]) or numbers["mttr"] == 0:
            continue
        if (cv := row.number(columns["repair_cv"])) is not None:
            if numbers["repair_scv"] is not None or not 0 <= cv < 1e9:
                remedy = "give a cv of 0 or more, or repair_scv, not both."
                raise row.error(columns["repair_cv"], remedy)
            numbers["repair_scv"] = cv**2
        header = row.columns[columns["mttf"]].header if columns["mttf"] in row.columns else ""
        default = "calendar" if "calendar" in header.casefold() else "work"
        clock = (row.word(columns["clock"]) or default).removesuffix("_time")
        name = suffix[1:] if suffix else row.text("failure_mode") * row.has("failure_mode")
        named = {"name": None if not name or suffix[1:].isdigit() else name}
        fields: dict[str, object] = numbers | named | {"clock": _CLOCKS.get(clock, clock)}
        fields["crew"] = row.label(columns["crew"]) if row.has(columns["crew"]) else None
        yield checked(row, Breakdowns, fields, columns | {"name": "failure_mode"})


def _from_availability(row: Row, mttf: float | None, mttr: float | None) -> dict[str, float]:
    """The missing one of the two times, from A = mttf / (mttf + mttr)."""
    field, up = "availability", share_near_one(row, "availability")
    if up is None and row.has("downtime"):
        field, up = "downtime", 1 - (row.number("downtime") or 0)
        if not 0 < up <= 1:
            raise row.error(field, "this is out of range. Give one such as 5%.")
    if up is None:
        return {}
    if mttf and mttr:
        if min(mttf, mttr) > 0 and abs((implied := mttf / (mttf + mttr)) - up) > _SAME_AVAILABILITY:
            text = f"this is ignored: the MTBF and MTTR give an availability of {implied:.1%}."
            row.note(field, text)
        return {}
    if up == 1:
        return {"mttr": 0}
    if mttr:
        return {"mttf": float(f"{mttr * up / (1 - up):.12g}")}
    if mttf:
        return {"mttr": float(f"{mttf * (1 - up) / up:.12g}")}
    if any(":" in name and row.has(name) for name in failure_columns(row)):
        row.note(field, "this is ignored: the failure modes give the availability.")
        return {}
    raise row.error(
        field,
        f"{shown(row.name)} has an availability but no repair time. Add a column 'MTTR (min)' with "
        "the mean length of a stop: many short stops cost a line much less than a few long ones.",
    )


def take_further_modes(rows: Sequence[Row]) -> tuple[list[Row], Modes]:
    """The other rows, and the modes in rows that say nothing else new about a station above.

    Such a row may leave the station's name empty. If it names its mode, it may repeat the cells of
    the station's first row.
    """
    others: list[Row] = []
    firsts: dict[str, Row] = {}
    modes: Modes = {}
    name = ""
    for row in rows:
        name = row.name or name
        stops = failure_columns(row)
        rest = [f for f in row.columns if row.has(f) and f not in (*stops, *_LABELS)]
        if (first := firsts.get(name)) is not None and any(map(row.has, stops)):
            repeats = row.has("failure_mode") and all(row.cell(f) == first.cell(f) for f in rest)
            if not rest or repeats:
                modes.setdefault(name, []).extend(modes_of(row))
                continue
        others.append(row)
        if row.word("kind") in (None, "station"):
            firsts.setdefault(name, row)
    return others, modes


def lists_only_failures(table: SheetTable) -> bool:
    """Whether a table has stations and their stops, but nothing else."""
    fields = set(map(plain_field, table.columns))
    has_stops = len(fields & {"mttf", "mttr", "availability", "downtime"}) > 1
    return has_stops and "station" in fields and fields <= {*_LABELS, *FAILURE_FIELDS}


def modes_on_sheet(rows: Sequence[Row], stations: StationNames) -> Modes:
    """The modes in a table that `lists_only_failures`."""
    modes: Modes = {}
    typed = ""
    for row in rows:
        if (name := stations.find(typed := row.name or typed)) is None:
            hint = suggestion(typed, stations.exact, "stations")
            raise row.error("station", f"there is no station {shown(typed)}. {hint}")
        modes.setdefault(name, []).extend(modes_of(row))
    return modes
