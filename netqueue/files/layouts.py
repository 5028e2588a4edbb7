"""Decides what each sheet of a file holds, and reads them together as one model."""

from collections.abc import Sequence
from dataclasses import replace

from netqueue.errors import ModelError
from netqueue.files.failure_modes import lists_only_failures
from netqueue.files.headers import Rank
from netqueue.files.routings import DEMAND_FIELDS, read_routings
from netqueue.files.rows import Reading, Row, on_sheet
from netqueue.files.scales import settle_units
from netqueue.files.sheets import Cell, Sheet
from netqueue.files.table_reader import Extras, read_stations
from netqueue.files.tables import SheetTable, find_table, no_table, table_rows
from netqueue.model import Network
from netqueue.model.network import format_complaint

_MOST_NAMES = 5
_NOT_IN_SHOPS = ("next", "probability", "next_buffer", "buffer_after", "class", "kind", "mix")


def holds_result(sheet: Sheet) -> bool:
    return {"throughput", "wip_std", "starved"} <= set(next(iter(sheet.rows.values()), ()))


def read_sheets(sheets: Sequence[Sheet], reading: Reading) -> Network:
    """The network in a table, or in a workbook's sheets."""
    tables = _tables(sheets, reading)
    stops = [table for table in tables if len(tables) > 1 and lists_only_failures(table)]
    crews = [table for table in tables if table.has("crew") and not table.has("station")]
    others = [table for table in tables if table not in stops + crews] or tables
    routing, centres, demands = _shop_tables(others)
    main = routing or _station_table(others)
    if routing and not centres and len(stops) == 1:
        centres, stops = stops, []
    for table in tables:
        if table not in (main, *centres, *demands, *stops, *crews):
            reading.notes.append(
                f"The sheet {table.sheet.name!r} is ignored. Move what counts to the sheet "
                f"{main.sheet.name!r}."
            )

    def rows_of(some: Sequence[SheetTable], *unused: str) -> list[Row]:
        return [r for t in some for r in table_rows(t.without(*unused), reading, name_sheet=True)]

    unused = _NOT_IN_SHOPS if routing else ("demand", *["product"] * (not main.has("kind")))
    rows = table_rows(main.without(*unused), reading, name_sheet=bool(centres or demands))
    _check_format(rows)
    centre_rows = rows_of(centres, *_NOT_IN_SHOPS, *DEMAND_FIELDS, "product")
    demand_rows = rows_of([_as_demand(table) for table in demands])
    stop_rows = [rows_of([table]) for table in stops if table is not main]
    every = [row for some in (rows, centre_rows, demand_rows, *stop_rows) for row in some]
    extras = Extras(stop_rows, rows_of(crews), settle_units(every, reading))
    if routing:
        network = read_routings(rows, centre_rows, demand_rows, extras)
    else:
        network = read_stations(rows, extras)
    _note_constant_times(reading, len(network.stations))
    return network


def _shop_tables(
    tables: Sequence[SheetTable],
) -> tuple[SheetTable | None, list[SheetTable], list[SheetTable]]:
    """The table of routings, if there is one, and those of its work centres and its demand."""
    with_products = [table for table in tables if table.has("product")]
    stepped = [t for t in with_products if t.has("station") and not t.has("next", "kind")]
    routing = max(stepped, key=lambda table: (table.has("mean"), len(table.body)), default=None)
    if routing is None:
        return None, [], []
    rest = [table for table in tables if table is not routing]
    demands = [t for t in rest if t.has(*DEMAND_FIELDS) or (t.has("product") and t.has("rate"))]
    centres = [t for t in rest if t not in demands and t.has("station") and not t.has("product")]
    if not (demands or routing.has(*DEMAND_FIELDS)):
        has_table = any(table.has_times for table in centres)
        products = set(routing.columns["product"].filled)
        if has_table or len(products) < 2 or len(products) == len(routing.columns["product"].cells):
            return None, [], []  # the product is only a label on a line
    for other in rest:
        if other.has("product") and other.has("station") and other.has("mean"):
            raise ModelError(
                f"The sheets {routing.sheet.name!r} and {other.sheet.name!r} both look like "
                "routings. Put all the steps on one sheet."
            )
    centres.sort(key=lambda table: not table.has("servers"))
    return routing, centres[:1], demands


def _as_demand(table: SheetTable) -> SheetTable:
    """On a sheet of demand, a name is a product's, and a rate or a cv is that of its orders."""
    meanings = {"station": "product", "rate": "demand", "cv": "arrival_cv", "scv": "arrival_scv"}
    columns = {
        meanings[f]: c.read_as(meanings[f], Rank.SYNONYM)
        for f, c in table.columns.items()
        if f in meanings
    }
    wanted = ("product", *DEMAND_FIELDS, "arrival_cv", "arrival_scv", "lot_size", "setup_every")
    return replace(table, columns=columns | {f: c for f, c in table.columns.items() if f in wanted})


def _tables(sheets: Sequence[Sheet], reading: Reading) -> list[SheetTable]:
    """The table on each sheet that has one. Beside one named "stations", others may be faulty."""
    tables: list[SheetTable] = []
    for sheet in sheets:
        try:
            if table := find_table(sheet):
                tables.append(table)
            elif len(sheets) > 1 and sum(map(_has_figures, sheet.rows.values())) > 1:
                reading.notes.append(
                    f"The sheet {sheet.name!r} is ignored: no row has two known headers, such as "
                    "'Work centre' and 'Machines', or 'Product' and 'Demand per hour'."
                )
        except ModelError as error:
            text = on_sheet(sheet.name * (len(sheets) > 1), str(error))
            if _is_called_stations(sheet) or not any(map(_is_called_stations, sheets)):
                raise ModelError(text) from None
            reading.notes.append(f"{text} That sheet is ignored.")
    if not tables:
        raise no_table(sheets)
    return tables


def _has_figures(cells: Sequence[Cell]) -> bool:
    return any(isinstance(cell, float) for cell in cells[1:])


def _is_called_stations(sheet: Sheet) -> bool:
    return sheet.name.strip().casefold() == "stations"


def _station_table(tables: Sequence[SheetTable]) -> SheetTable:
    """The one table with stations and their times, or else the one called "stations"."""
    timed = [table for table in tables if table.has_times and table.has("station")]
    named = [table for table in timed if _is_called_stations(table.sheet)]
    if len(timed) > 1 and not named:
        raise ModelError(
            f"The sheets {timed[0].sheet.name!r} and {timed[1].sheet.name!r} both look like "
            "station tables. Name the right one 'stations'."
        )
    table = (named or timed or tables)[0]
    if table.has("product") and not table.has("station"):
        raise ModelError(
            f"The header in row {table.start} has products but no work centres. Give each step a "
            "row, under 'Product', 'Step', 'Work centre', 'Time (min)' and 'Demand per hour'."
        )
    if not table.has("station"):
        raise ModelError(f"The header in row {table.start} has no column of names. Add 'station'.")
    return table


def _check_format(rows: Sequence[Row]) -> None:
    for row in rows:
        if complaint := format_complaint(row.number("netqueue_format")):
            raise ModelError(complaint)


def _note_constant_times(reading: Reading, stations: int) -> None:
    subjects = list(dict.fromkeys(reading.constant))
    if not subjects or reading.cv is not None:
        return
    if sum(subject != "the setups" for subject in subjects) >= stations:
        subjects = ["any station" + " or setup" * ("the setups" in subjects)]
    listed = ", ".join(subjects[:_MOST_NAMES]) + ", ..." * (len(subjects) > _MOST_NAMES)
    reading.notes.append(
        f"No variability is given for {listed}, so those times are constant, which flatters "
        "manual work. Add a column 'cv' (or 'setup cv'), or give them all one with --cv 0.3 "
        "(cv=0.3 in Python)."
    )
