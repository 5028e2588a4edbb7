"""From the rows of a station table to a network. docs/guides/tables.md gives the layout."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from netqueue.errors import ModelError
from netqueue.files import row_fields
from netqueue.files.failure_modes import (
    Modes,
    failure_columns,
    lists_only_failures,
    modes_of,
    modes_on_sheet,
    take_further_modes,
)
from netqueue.files.row_fields import checked
from netqueue.files.rows import Row, header_row, table_rows
from netqueue.files.sheets import Sheet
from netqueue.files.successors import StationNames, successors
from netqueue.model import Network, Route, Source, Station, Time
from netqueue.model.messages import shown, suggestion
from netqueue.model.network import format_complaint

_KINDS = ("station", "source", "class")
_ROUTE_COLUMNS = {"buffer": "next_buffer", "job_class": "class", "to": "next"}
_NAME_COLUMNS = {"name": "station", "job_class": "class"}


def holds_result(sheet: Sheet) -> bool:
    return {"throughput", "wip_std", "starved"} <= set(next(iter(sheet.rows.values()), ()))


def _choose_sheet(sheets: Sequence[Sheet]) -> Sheet:
    """The one sheet that holds a station table, or else the one called "stations"."""
    tables = [sheet for sheet in sheets if header_row(sheet) is not None]
    named = [sheet for sheet in tables if sheet.name.strip().casefold() == "stations"]
    if len(tables) > 1 and not named:
        raise ModelError(
            f"The sheets {tables[0].name!r} and {tables[1].name!r} both look like station tables. "
            "Name the right one 'stations'."
        )
    return (named or tables or [Sheet({})])[0]


def read_table(sheets: Sequence[Sheet], notes: list[str]) -> Network:
    """The network in a table, or in a workbook's sheets. What was ignored is added to `notes`."""
    of_stops = [sheet for sheet in sheets if len(sheets) > 1 and lists_only_failures(sheet)]
    every = table_rows(_choose_sheet([s for s in sheets if s not in of_stops] or sheets), notes)
    for row in every:
        if complaint := format_complaint(row.number("netqueue_format")):
            raise ModelError(complaint)
    every, modes = take_further_modes(every)
    rows = _by_kind(every)
    groups: dict[str, list[Row]] = {}
    for row in rows["station"]:
        groups.setdefault(row.name, []).append(row)
    for sheet in of_stops:
        _add_sheet_of_stops(sheet, groups, modes, notes)
    stations = [_station(name, group, modes) for name, group in groups.items()]
    names = StationNames(groups)
    sources = [_source(row, names) for row in rows["source"]]
    for row in rows["station"]:
        if (time := row_fields.arrivals_of(row)) is not None:
            fields = {"to": row.name, "interarrival": time, "job_class": _class(row)}
            sources.append(checked(row, Source, fields, _NAME_COLUMNS))
    classes = [row.name for row in rows["class"]]
    classes = classes or list(dict.fromkeys(s.job_class for s in sources if s.job_class))
    return Network(stations, _routes(rows["station"], names), sources, classes=classes)


def _add_sheet_of_stops(
    sheet: Sheet, groups: Mapping[str, Sequence[Row]], modes: Modes, notes: list[str]
) -> None:
    """A station's stops come from one sheet, lest a summary and its details both count."""
    for name, found in modes_on_sheet(sheet, list(groups), notes).items():
        if modes.get(name) or any(modes_of(groups[name][0])):
            notes.append(
                f"The stops of {shown(name)} on the sheet {sheet.name!r} are ignored: it has some "
                "already. Keep them all on one sheet."
            )
        else:
            modes[name] = found


def _by_kind(rows: Sequence[Row]) -> dict[str, list[Row]]:
    sorted_rows: dict[str, list[Row]] = {kind: [] for kind in _KINDS}
    for row in rows:
        if (kind := row.word("kind") or "station") not in _KINDS:
            hint = suggestion(kind, _KINDS, "kinds")
            raise row.error("kind", f"{shown(row.text('kind'))} is not a kind of row. {hint}")
        if not row.name:
            raise row.error("station", "the name is missing. Add it, or remove the row.")
        sorted_rows[kind].append(row)
    if not sorted_rows["station"]:
        raise ModelError("The table has no stations. Add a row for each.")
    return sorted_rows


def _class(row: Row) -> str | None:
    return row.text("class") if row.has("class") else None


def _station(name: str, rows: Sequence[Row], modes: Modes) -> Station:
    """The first row describes the station. More rows add routes, or times for other classes."""
    first = rows[0]
    times: dict[str | None, Time] = {}
    for row in rows:
        if (time := row_fields.time_of(row)) is not None:
            # A row that adds a route with its probability may repeat the station's other cells.
            known = times.get(_class(row))
            if known is not None and (known != time or not row.has("probability")):
                raise row.error(
                    "station",
                    f"{name!r} has a time already, higher up. Give each station its own name."
                    + " A further failure mode needs no time." * any(modes_of(row)),
                )
            times[_class(row)] = time
        for field in (*row_fields.STATION_COLUMNS, *failure_columns(row)):
            if row.has(field) and row.cell(field) != first.cell(field):
                is_stop = field in failure_columns(row)
                further = ", or give a further failure mode a row of its own" * is_stop
                raise row.error(
                    field,
                    f"this differs from {first.place(field)}, in the first row of station "
                    f"{name!r}. Give it there only{further}.",
                )
    if not times:
        column = "mean" if "mean" in first.columns else "rate"
        raise first.error(
            column,
            f"station {shown(name)} has no service time. Give its mean or rate, and its scv. "
            "If the row is a remark, start it with #.",
        )
    fields: dict[str, object] = {
        "name": name,
        "service": times.pop(None, None),
        "service_by_class": times,
    }
    fields["breakdowns"] = [*modes_of(first), *modes.get(name, ())]
    return checked(first, Station, fields | row_fields.station_fields(first), _NAME_COLUMNS)


def _source(row: Row, names: StationNames) -> Source:
    for field in (*row_fields.STATION_COLUMNS, *failure_columns(row), "next_buffer"):
        if row.has(field):
            raise row.error(field, "this does not apply to a source. Leave the cell empty.")
    targets = successors(row, names) if "next" in row.columns else [(next(iter(names.exact)), None)]
    if len(targets) != 1 or targets[0][1] not in (None, 1):
        raise row.error("next", "a source leads to one station. Name it, with no probability.")
    fields = {
        "name": row.name,
        "to": targets[0][0],
        "interarrival": row_fields.time_of(row) or row_fields.arrivals_of(row),
        "job_class": _class(row),
        "process": {"d0": row.array("d0"), "d1": row.array("d1")} if row.has("d0") else None,
    }
    return checked(row, Source, fields, _NAME_COLUMNS)


def _routes(rows: Sequence[Row], names: StationNames) -> list[Route]:
    if "next" not in rows[0].columns:
        for field in ("probability", "next_buffer"):
            for row in (row for row in rows if row.has(field)):
                raise row.error(field, "this needs a column 'next'. Add that column.")
        return [Route(origin, to) for origin, to in pairwise(names.exact)]
    if len(names.exact) > 1 and not any(row.text("next") for row in rows):
        raise rows[0].error(
            "next",
            "the whole column is empty. Remove it if the rows form a line; "
            "else name each row's next station, or write exit.",
        )
    return [
        checked(
            row,
            Route,
            {
                "origin": row.name,
                "to": to,
                "probability": probability,
                "buffer": row.number("next_buffer"),
                "job_class": _class(row),
            },
            _ROUTE_COLUMNS,
        )
        for row in rows
        for to, probability in successors(row, names)
    ]
