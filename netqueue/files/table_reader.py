"""From the rows of a station table to a network. docs/guides/tables.md gives the layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from netqueue.errors import ModelError
from netqueue.files import row_fields
from netqueue.files.buffers import BUFFER_KINDS, take_buffer_rows, with_buffers
from netqueue.files.columns import step_number
from netqueue.files.crews import read_crews
from netqueue.files.failure_modes import (
    Modes,
    failure_columns,
    modes_of,
    modes_on_sheet,
    take_further_modes,
)
from netqueue.files.row_fields import checked
from netqueue.files.rows import Row
from netqueue.files.successors import EXITS, StationNames, successors
from netqueue.model import Network, Product, Route, Source, Station, Time
from netqueue.model.messages import shown, suggestion

_KINDS = ("station", "source", "class", "product", "step", "crew", "warning")
_STATION_KINDS = {"machine", "process", "operation", "workstation", "manual", "auto", "maschine"}
_ROUTE_COLUMNS = {"buffer": "next_buffer", "job_class": "class", "to": "next"}
_NAME_COLUMNS = {"name": "station", "job_class": "class"}


@dataclass(frozen=True)
class Extras:
    """What a file gives besides its main table: sheets of stops and crews, and its unit."""

    stops: Sequence[Sequence[Row]]
    crews: Sequence[Row]
    time_unit: str | None


def read_stations(every: Sequence[Row], extras: Extras) -> Network:
    """The network in a station table."""
    called = [*every, *(row for rows in extras.stops for row in rows)]
    every, modes = take_further_modes(every)
    if "next" not in every[0].columns:
        every = in_step_order(every)
    every, buffers = take_buffer_rows(every)
    rows = _by_kind(every)
    groups: dict[str, list[Row]] = {}
    for row in rows["station"]:
        groups.setdefault(row.name, []).append(row)
    names = StationNames(groups)
    add_sheets_of_stops(extras.stops, groups, modes)
    for buffer, target in reversed(buffers):
        if (name := names.find(target)) is not None:
            names.add_alias(buffer.row.name, name)
        elif target.casefold() not in EXITS:
            hint = suggestion(target, groups, "stations")
            raise buffer.row.error("next", f"there is no station {shown(target)}. {hint}")
    stepped = {names.find(row.name) for row in rows["step"]}
    stations = [_station(name, group, modes, name in stepped) for name, group in groups.items()]
    sources = [_source(row, names) for row in rows["source"]]
    for row in rows["station"]:
        if (time := row_fields.arrivals_of(row)) is not None or row.has("population"):
            fields: dict[str, object] = {
                "to": row.name,
                "interarrival": time,
                "job_class": _class(row),
            }
            fields["population"] = row.number("population")
            sources.append(checked(row, Source, fields, _NAME_COLUMNS))
    classes = [row.name for row in rows["class"]]
    named = [s.job_class for s in sources] + [name for s in stations for name in s.mix or ()]
    classes = classes or list(dict.fromkeys(filter(None, named)))
    network = Network(
        stations,
        _routes(rows["station"], names, is_line=not rows["product"]),
        sources,
        classes=classes,
        products=_products(rows["product"], rows["step"], names),
        crews=read_crews([*rows["crew"], *extras.crews], called, stations),
        time_unit=extras.time_unit,
        warnings=[row.name for row in rows["warning"]],
    )
    firsts = {name: group[0] for name, group in groups.items()}
    return with_buffers(network, firsts, [(b, names.find(target)) for b, target in buffers])


def in_step_order(rows: Sequence[Row]) -> list[Row]:
    """The rows by their step numbers. One without a number stays behind the row above it."""
    numbered: list[tuple[float, Row]] = []
    taken: dict[float, Row] = {}
    number = -1.0
    for row in rows:
        if (own := step_number(row.cell("sequence"))) is not None:
            number = own
            if row.has_time and (first := taken.setdefault(own, row)).name != row.name:
                raise row.error(
                    "sequence",
                    f"{shown(first.name)} and {shown(row.name)} have the same step number. If they "
                    "work in parallel, make them one station with 2 in a column 'Machines'. "
                    "Otherwise give each its own number.",
                )
        numbered.append((number, row))
    ordered = [row for _, row in sorted(numbered, key=lambda pair: pair[0])]
    for row, _ in [pair for pair in zip(ordered, rows, strict=True) if pair[0] is not pair[1]][:1]:
        row.note("sequence", "the rows are taken in the order of these numbers, not as they stand.")
    return ordered


def add_sheets_of_stops(
    sheets: Sequence[Sequence[Row]], groups: Mapping[str, Sequence[Row]], modes: Modes
) -> None:
    """A station's stops come from one sheet, lest a summary and its details both count."""
    for rows in sheets:
        for name, found in modes_on_sheet(rows, StationNames(groups)).items():
            if modes.get(name) or any(modes_of(groups[name][0])):
                rows[0].reading.notes.append(
                    f"The stops of {shown(name)} on the sheet {rows[0].sheet!r} are ignored: it "
                    "has some already. Keep them all on one sheet."
                )
            else:
                modes[name] = found


def _by_kind(rows: Sequence[Row]) -> dict[str, list[Row]]:
    sorted_rows: dict[str, list[Row]] = {kind: [] for kind in _KINDS}
    for row in rows:
        if (kind := row.word("kind") or "station") in _STATION_KINDS | BUFFER_KINDS:
            kind = "station"
        if kind not in _KINDS:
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


def _station(name: str, rows: Sequence[Row], modes: Modes, has_steps: bool) -> Station:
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
                    + " A further failure mode needs no time." * any(modes_of(row))
                    + " If the same machine does both operations, add their times up, or make this "
                    "a routing sheet with the columns 'Product' and 'Demand per hour'."
                    * ("operation" in row.columns or "sequence" in row.columns),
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
    if not times and not has_steps:
        column = "mean" if "mean" in first.columns else "rate"
        raise first.error(
            column,
            f"station {shown(name)} has no service time. Give it in a column such as "
            "'Cycle time (s)' or 'Rate (parts/h)'. If the row is a buffer, give its places in a "
            "column 'Buffer'. If it is a remark, start it with #.",
        )
    fields: dict[str, object] = {
        "name": name,
        "service": times.pop(None, None),
        "service_by_class": times,
    }
    fields["breakdowns"] = [*modes_of(first), *modes.get(name, ())]
    fields["setups"] = row_fields.setups_of(first, first)
    return checked(first, Station, fields | row_fields.station_fields(first), _NAME_COLUMNS)


def _source(row: Row, names: StationNames) -> Source:
    _refuse_station_cells(row)
    targets = successors(row, names) if "next" in row.columns else [(next(iter(names.exact)), None)]
    if len(targets) != 1 or targets[0][1] not in (None, 1):
        raise row.error("next", "a source leads to one station. Name it, with no probability.")
    fields = {"name": row.name, "to": targets[0][0], "job_class": _class(row)}
    return checked(row, Source, fields | _arrivals(row), _NAME_COLUMNS)


def _arrivals(row: Row) -> dict[str, object]:
    return {
        "interarrival": row_fields.time_of(row) or row_fields.arrivals_of(row),
        "process": {"d0": row.array("d0"), "d1": row.array("d1")} if row.has("d0") else None,
        "population": row.number("population"),
    }


def _products(rows: Sequence[Row], steps: Sequence[Row], names: StationNames) -> list[Product]:
    """A row of kind "product" gives the arrivals, and those of kind "step" follow it in order."""
    routings: dict[str, list[dict[str, object]]] = {row.name: [] for row in rows}
    for row in (*rows, *steps):
        _refuse_station_cells(row)
    for row in steps:
        if (product := row.label("product")) not in routings:
            hint = suggestion(product, routings, "products")
            raise row.error("product", f"there is no product {shown(product)}. {hint}")
        station = names.find(row.name) or row.name
        routings[product].append({"station": station, "service": row_fields.time_of(row)})
    return [
        checked(
            row,
            Product,
            {"name": row.name, "steps": routings[row.name]} | _arrivals(row),
            _NAME_COLUMNS,
        )
        for row in rows
    ]


def _refuse_station_cells(row: Row) -> None:
    for field in (*row_fields.STATION_COLUMNS, *failure_columns(row), "next_buffer"):
        if row.has(field):
            raise row.error(
                field, f"this does not apply to a {row.word('kind')}. Leave the cell empty."
            )


def _routes(rows: Sequence[Row], names: StationNames, *, is_line: bool) -> list[Route]:
    if "next" not in rows[0].columns:
        for field in ("probability", "next_buffer"):
            for row in (row for row in rows if row.has(field)):
                raise row.error(field, "this needs a column 'next'. Add that column.")
        return [Route(origin, to) for origin, to in pairwise(names.exact) if is_line]
    if is_line and len(names.exact) > 1 and not any(row.text("next") for row in rows):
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
