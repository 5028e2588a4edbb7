"""The failure modes in a station table: in columns, in further rows, or on a sheet of their own."""

from collections.abc import Iterator, Sequence

from netqueue.errors import ModelError
from netqueue.files.columns import FAILURE_FIELDS, find_columns, plain_field
from netqueue.files.row_fields import checked
from netqueue.files.rows import Row, header_row, table_rows
from netqueue.files.sheets import Sheet
from netqueue.model.messages import shown, suggestion
from netqueue.model.stations import Breakdowns

Modes = dict[str, list[Breakdowns]]  # by station

_SHARED = ("repair_scv", "repair_cv", "clock")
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
        fields = numbers | named | {"clock": _CLOCKS.get(clock, clock)}
        yield checked(row, Breakdowns, fields, columns | {"name": "failure_mode"})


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
        rest = [f for f in row.columns if row.has(f) and f not in (*stops, "station", "kind")]
        if (first := firsts.get(name)) is not None and any(map(row.has, stops)):
            repeats = row.has("failure_mode") and all(row.cell(f) == first.cell(f) for f in rest)
            if not rest or repeats:
                modes.setdefault(name, []).extend(modes_of(row))
                continue
        others.append(row)
        if row.word("kind") in (None, "station"):
            firsts.setdefault(name, row)
    return others, modes


def lists_only_failures(sheet: Sheet) -> bool:
    """Whether a sheet has stations and their stops, but no times."""
    if (start := header_row(sheet)) is None:
        return False
    try:
        fields = set(map(plain_field, find_columns(start, sheet.rows[start])))
    except ModelError:
        return False
    return {"station", "mttf", "mttr"} <= fields <= {"station", *FAILURE_FIELDS}


def modes_on_sheet(sheet: Sheet, stations: Sequence[str], notes: list[str]) -> Modes:
    """The modes on a sheet that `lists_only_failures`."""
    modes: Modes = {}
    own_notes: list[str] = []
    name = ""
    try:
        for row in table_rows(sheet, own_notes):
            if (name := row.name or name) not in stations:
                hint = suggestion(name, stations, "stations")
                raise row.error("station", f"there is no station {shown(name)}. {hint}")
            modes.setdefault(name, []).extend(modes_of(row))
    except ModelError as error:
        raise ModelError(f"On the sheet {sheet.name!r}: {error}") from None
    notes += [f"On the sheet {sheet.name!r}: {note}" for note in own_notes]
    return modes
