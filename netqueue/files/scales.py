"""Settles the model's unit of time, and the unit of each number that names none."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netqueue.files.columns import Column
from netqueue.files.rows import Reading, Row
from netqueue.files.units import LENGTHS, Unit
from netqueue.files.vocabulary import PROCESS_TIMES, RATES, TIMED, plain_field
from netqueue.model.units import SECONDS

_PERCENT = Unit("share", size=0.01)
_HIGH_SCRAP = 0.3  # from here on a bare number is more likely a percentage than a fraction


class _Entry(NamedTuple):
    row: Row
    field: str
    value: float
    unit: Unit | None

    @property
    def column(self) -> Column:
        return self.row.columns[self.field]


def _entries(rows: Sequence[Row], fields: set[str]) -> Iterator[_Entry]:
    for row in rows:
        for field in row.columns:
            if plain_field(field) in fields and row.has(field):
                value, unit, _ = row.quantity(field)
                if value:
                    yield _Entry(row, field, value, unit)


def settle_units(rows: Sequence[Row], reading: Reading) -> str | None:
    """Fill in `reading`, and return the model's `time_unit`: that of the process times."""
    _settle_shares(list(_entries(rows, {"scrap", "rework"})), reading)
    entries = list(_entries(rows, TIMED))
    periods = {entry.unit.period: entry for entry in reversed(entries) if entry.unit}
    headed = [row.columns["mean"].heading.unit for row in rows[:1] if "mean" in row.columns]
    named = [*periods, *filter(None, [reading.title_period])]
    if not (named := named or [unit.period for unit in headed if unit and unit.period]):
        return None
    in_column: dict[Column, set[Unit]] = {}
    for entry in entries:
        in_column.setdefault(entry.column, set()).update(filter(None, [entry.unit]))
    for entry in entries:
        if entry.unit is None and entry.column not in reading.assumed:
            reading.assumed[entry.column] = _assumed(entry, in_column, set(named))
    used = Counter(
        (entry.unit or reading.assumed[entry.column]).period
        for entry in entries
        if entry.field in PROCESS_TIMES and entry.row.word("kind") not in ("source", "product")
    )
    reading.period = max(used, key=used.__getitem__, default=named[0])
    if len(set(named)) > 1:
        _check_convertible(periods, min(named, key=lambda name: LENGTHS.get(name, 1e99)))
        if reading.period not in SECONDS:
            reading.period = "seconds" if reading.period == "milliseconds" else "days"
    elif reading.period not in SECONDS:
        for entry in list(periods.values())[:1]:
            entry.row.note(
                entry.field,
                f"the numbers stay as they are, so all times in the answer are in "
                f"{reading.period}, and all rates per {reading.period[:-1]}.",
            )
        return None
    return reading.period


def _assumed(entry: _Entry, in_column: dict[Column, set[Unit]], periods: set[str]) -> Unit:
    """The unit of a bare number: its column's, the title's, or the only one in the file."""
    row, field = entry.row, entry.field
    own = in_column[entry.column]
    if not own and field in ("std", "low", "mode", "high", "mean", "samples"):
        related = (row.columns.get(name) for name in ("mean", "low", "mode", "high", "std"))
        shared = {unit for column in related if column for unit in in_column.get(column, ())}
        if len(shared) == 1 and (unit := shared.pop()).kind == "time":
            return unit
    kind = "rate" if field in RATES else "time"
    if not own and row.reading.title_period and (kind == "time" or len(periods) == 1):
        return Unit(kind, row.reading.title_period)  # type: ignore[arg-type]
    options = own or {Unit(kind, period) for period in periods}  # type: ignore[arg-type]
    example = "(parts/h)" if kind == "rate" else "(min)"
    units = {column.heading.field for column, found in in_column.items() if found}
    if len(options) > 1 or (not own and (field == "demand" or units == {"demand"})):
        raise row.error(
            field,
            f"{row.text(field)} has no unit, and other cells are in "
            f"{' and '.join(sorted(periods))}. Put its unit in the header, such as {example}.",
        )
    (unit,) = options
    read = f"a rate per {unit.period[:-1]}" if unit.kind == "rate" else unit.period
    row.note(
        field,
        f"{row.text(field)} has no unit, so it is read as {read}, like the others. If that is "
        f"wrong, put its unit in the header, such as {example}.",
    )
    return unit


def _check_convertible(periods: dict[str, _Entry], shortest: str) -> None:
    """A plant seldom works round the clock, so a long period needs its working hours."""
    for period, (row, field, _, unit) in periods.items():
        hours = {"weeks": 40, "months": 160, "years": 2000}.get(period, 8)
        is_rate = unit is not None and unit.kind == "rate"
        remedy = f"add its working hours to the header, such as (per {hours} h)"
        remedy = remedy if is_rate else "give this in working hours"
        if period not in LENGTHS:
            raise row.error(
                field,
                f"the length of a {period[:-1]} is not known, and other cells are in {shortest}. "
                f"{remedy.capitalize()}.",
            )
        if LENGTHS[period] >= LENGTHS["days"] > LENGTHS.get(shortest, 0):
            row.note(
                field,
                f"a {period[:-1]} is taken as {LENGTHS[period] / 3600:g} hours of work. "
                f"If the plant works fewer, {remedy}.",
            )


def _settle_shares(entries: Sequence[_Entry], reading: Reading) -> None:
    """Scrap of 2 can only be a percentage, and then the rest of its column is one too."""
    for row, field, value, unit in entries:
        if unit is None and 1 <= value < 100:
            reading.assumed[row.columns[field]] = _PERCENT
            row.note(field, f"{value:g} is no fraction, so the column is read as percentages.")
    for row, field, value, unit in entries:
        is_bare = unit is None and row.columns[field] not in reading.assumed
        if is_bare and _HIGH_SCRAP <= value < 1 and row.columns[field].header != field:
            row.note(
                field, f"{value:g} is read as {value:.0%}. For {value:g}%, put (%) in the header."
            )
