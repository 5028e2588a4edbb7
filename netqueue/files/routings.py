"""Routing sheets: a row for each product and step, with the demand and the work centres."""

from collections.abc import Mapping, Sequence
from typing import Any

from netqueue.files import row_fields
from netqueue.files.crews import read_crews
from netqueue.files.failure_modes import failure_columns, modes_of, take_further_modes
from netqueue.files.row_fields import checked
from netqueue.files.rows import Row
from netqueue.files.successors import StationNames
from netqueue.files.table_reader import Extras, add_sheets_of_stops, in_step_order
from netqueue.model import Network, Product, Station, Time
from netqueue.model.messages import shown, suggestion
from netqueue.model.stations import Setups

DEMAND_FIELDS = ("demand", "arrival_rate", "arrival_mean", "population")
_Visit = tuple[str, Row]  # a product, and the row of one of its steps
_COLUMN_OF = {"breakdowns": "mttr", "name": "station"}


def read_routings(
    steps: Sequence[Row], centres: Sequence[Row], demands: Sequence[Row], extras: Extras
) -> Network:
    """The shop whose products take these `steps`. The other two tables may be empty."""
    routings = _by_product(steps)
    orders = _orders(routings, demands)
    for name in [name for name, row in orders.items() if row.number(_demand_field(row)) == 0]:
        orders[name].note(
            _demand_field(orders[name]), f"{shown(name)} is left out: no demand.", name
        )
        del routings[name]
    if not routings:
        raise steps[0].error("product", "no product has any demand. Give one some.")
    centres, modes = take_further_modes(centres)
    own, visits = _work_centres(centres, routings)
    _note_twins({name: rows[0] for name, rows in routings.items()}, "product")
    _note_twins({name: found[0][1] for name, found in visits.items() if name not in own}, "station")
    add_sheets_of_stops(
        extras.stops, {n: [own.get(n) or v[0][1]] for n, v in visits.items()}, modes
    )
    stations = []
    times: dict[int, dict[str, object]] = {}  # by the number of the step's row
    for name, found in visits.items():
        if not found:
            own[name].note("station", f"{shown(name)} is left out: no step is done there.", name)
            continue
        rows = [*filter(None, [own.get(name)]), *(row for _, row in found)]
        fields = _merged(name, rows)
        fields["breakdowns"] = [*fields.get("breakdowns", ()), *modes.get(name, ())]
        timed = _times(name, own.get(name), found, orders, fields)
        stations.append(checked(rows[0], Station, fields | {"name": name}, _COLUMN_OF))
        times |= {row.position: {"station": name, "service": time} for row, time in timed}
    products = [
        checked(
            orders[name],
            Product,
            {"name": name, "steps": [times[row.position] for row in rows]}
            | _arrivals(orders[name]),
            {"name": "product"},
        )
        for name, rows in routings.items()
    ]
    called = [*steps, *centres, *(row for rows in extras.stops for row in rows)]
    crews = read_crews(extras.crews, called, stations)
    return Network(stations, products=products, crews=crews, time_unit=extras.time_unit)


def _by_product(steps: Sequence[Row]) -> dict[str, list[Row]]:
    """Each product's steps in order. An empty product cell repeats the one above."""
    routings: dict[str, list[Row]] = {}
    names = StationNames(())
    name = ""
    for row in steps:
        if not (name := row.label("product") or name):
            raise row.error("product", "the product is missing. Name it.")
        names.add_alias(name, name)
        rows = routings.setdefault(names.find(name) or name, [])
        if not row.name and (row.has_time or row.has("sequence")):
            raise row.error("station", "the work centre is missing. Name it.")
        rows.append(row)
    return routings


def _note_twins(firsts: Mapping[str, Row], field: str) -> None:
    """A slip in a name makes a new product or work centre, so names that nearly agree are shown."""
    seen: dict[str, str] = {}
    for name, row in firsts.items():
        if (other := seen.setdefault("".join(filter(str.isalnum, name.casefold())), name)) != name:
            row.note(
                field, f"{shown(name)} counts apart from {shown(other)}. Is it the same?", name
            )


def _demand_field(row: Row) -> str:
    return next(filter(row.has, DEMAND_FIELDS), "")


def _orders(routings: dict[str, list[Row]], demands: Sequence[Row]) -> dict[str, Row]:
    """The row that gives each product's demand. Rows that only head a product are then dropped."""
    names = StationNames(routings)
    given = [(name, row) for name, rows in routings.items() for row in rows]
    for row in demands:
        if (name := names.find(typed := row.label("product"))) is not None:
            given.append((name, row))
        elif (field := _demand_field(row)) and row.number(field):
            hint = suggestion(typed, routings, "products")
            raise row.error("product", f"{shown(typed)} has a demand but no routing. {hint}")
    orders: dict[str, Row] = {}
    for name, row in given:
        if field := _demand_field(row):
            first = orders.setdefault(name, row)
            is_repeat = "station" in first.columns  # a routing may give it in every row
            if first is not row and not (is_repeat and first.number(field) == row.number(field)):
                raise row.error(
                    field,
                    f"{shown(name)} has a demand already, in {first.place(_demand_field(first))}. "
                    "Give each product one demand.",
                )
    for name, rows in routings.items():
        if name not in orders:
            raise rows[0].error(
                "product",
                f"{shown(name)} has no demand. Give it in a column 'Demand per hour', here or on "
                "a sheet of its own beside a column 'Product'.",
            )
        if not (kept := [row for row in rows if row.name]):
            raise rows[0].error("station", f"{shown(name)} has no steps. Give each a row.")
        routings[name] = in_step_order(kept)
    return orders


def _arrivals(row: Row) -> dict[str, Any]:
    """Demand is Poisson unless the row gives its variability."""
    if row.has("population"):
        return {"population": row.number("population")}
    columns = row_fields.ARRIVALS | ({"rate": "demand"} if row.has("demand") else {})
    fields = row_fields.numbers_in(row, columns)
    spread = {} if fields.keys() & {"scv", "cv"} else {"scv": 1}
    return {"interarrival": row_fields.time_from(row, fields | spread, columns)}


def _work_centres(
    centres: Sequence[Row], routings: Mapping[str, Sequence[Row]]
) -> tuple[dict[str, Row], dict[str, list[_Visit]]]:
    """The row of each work centre that has one, and the visits to every work centre."""
    own: dict[str, Row] = {}
    for row in centres:
        if not row.name or own.setdefault(row.name, row) is not row:
            raise row.error("station", "give each work centre one row, with a name of its own.")
    names = StationNames(own)
    for row in centres:
        if row.has("operation"):
            names.add_alias(row.label("operation"), row.name)
    visits: dict[str, list[_Visit]] = {name: [] for name in own}
    for product, rows in routings.items():
        for row in rows:
            if (name := names.find(row.name)) is None:
                if own:
                    raise row.error(
                        "station",
                        f"{shown(row.name)} is not on the sheet {centres[0].sheet!r}. Add it "
                        f"there, or correct it. {suggestion(row.name, own, 'work centres')}",
                    )
                names.add_alias(row.name, name := row.name)
            visits.setdefault(name, []).append((product, row))
    return own, visits


def _merged(name: str, rows: Sequence[Row]) -> dict[str, Any]:
    """What any of the rows say about the work centre itself. They must agree."""
    fields: dict[str, Any] = {}
    firsts: dict[str, Row] = {}
    steps = [row for row in rows if "product" in row.columns]
    losses = [key for key in ("scrap", "rework") if any(row.has(key) for row in steps)]
    for row in rows:
        found = row_fields.station_fields(row) | {"breakdowns": list(modes_of(row)) or None}
        if "product" in row.columns:  # an empty cell here says that this step has none
            found |= {key: found[key] or 0 for key in losses}
        for key, value in found.items():
            if value is not None and fields.setdefault(key, value) != value:
                stops = [field for field in failure_columns(row) if row.has(field)]
                column = stops[0] if key == "breakdowns" else key
                raise row.error(
                    column,
                    f"{key} differs from row {firsts[key].position} for {shown(name)}. A work "
                    "centre has one value for all its steps: give the same, or an average.",
                )
            if value is not None:
                firsts.setdefault(key, row)
    return fields


def _times(
    name: str,
    centre: Row | None,
    visits: Sequence[_Visit],
    orders: Mapping[str, Row],
    fields: dict[str, Any],
) -> list[tuple[Row, Time | None]]:
    """Each visit's own time. What the visits share goes into the work centre's `fields`."""
    usual = row_fields.time_of(centre) if centre else None
    times = [row_fields.time_of(row) for _, row in visits]
    setups = [_setups(row, centre, orders[product]) for product, row in visits]
    for (product, row), time in zip(visits, times, strict=True):
        if time is None and usual is None:
            raise row.error(
                "mean" if "mean" in row.columns else "rate",
                f"{shown(product)} has no time at {shown(name)}. Give it in a column such as "
                "'Time (min)'.",
            )
        if fields.get("batch") and (time or usual) != (times[0] or usual):
            raise row.error(
                "mean", f"{shown(name)} works in batches, which take one time. Give all the same."
            )
    if len(set(setups)) == 1:
        fields["setups"] = setups[0]
    elif fields.get("batch") or any(setup and setup.crew for setup in setups):
        raise visits[0][1].error(
            "setup_time",
            f"the setups at {shown(name)} differ from step to step, which neither a crew nor "
            "batches allow. Give all the same setup time and lot size.",
        )
    else:  # each job then brings its chance of a setup along in its own time
        times = [
            Station(name, service=time or usual, setups=setup).process_time() if setup else time
            for time, setup in zip(times, setups, strict=True)
        ]
    if fields.get("batch"):
        usual, times = times[0] or usual, [None] * len(times)
    fields["service"] = usual
    return [(row, time) for (_, row), time in zip(visits, times, strict=True)]


def _setups(step: Row, centre: Row | None, order: Row) -> Setups | None:
    timed = centre if centre and not step.has("setup_time") else step
    rows = (timed, step, order)
    counted = next((row for row in rows if row.has("setup_every") or row.has("lot_size")), timed)
    if counted.has("lot_size") and counted.number("lot_size") != 1:
        counted.note(
            "lot_size",
            "a lot size only sets how often a setup is needed. Parts still move one by one, so "
            "lots that move as a whole take longer than the answer says. For those, give the "
            "times and the demand per lot.",
        )
    return row_fields.setups_of(timed, counted) if timed.has("setup_time") else None
