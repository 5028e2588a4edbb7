"""Puts the time columns of a log on one axis, whether they hold dates, clocks or plain numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from netqueue.logs.clocks import zone_offsets
from netqueue.logs.columns import TIMES
from netqueue.logs.dates import EXCEL_EPOCH
from netqueue.logs.durations import DAY, header_unit, model_unit
from netqueue.logs.midnight import across_midnight, on_shared_dates
from netqueue.logs.stamps import Cells, in_serial_range
from netqueue.model.units import SECONDS
from netqueue.nodes.numerics.arrays import Indices, Vector

_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_UNIX_TIMES = (9.4e8, 2.6e9)  # the years 2000 to 2052
_UNIX_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}


@dataclass
class Timeline:
    """The `times` of each role, NaN where there is none.

    They are seconds if `in_seconds`, and else the log's own numbers. `unit` is the one that the
    model gets, if known. With dates, time 0 is midnight UTC on the Monday whose ordinal is
    `monday`, and `ahead[d]` is how far the local clock is ahead of UTC on the d-th day after it.
    """

    times: dict[str, Vector]
    unit: str | None
    in_seconds: bool = True
    monday: int | None = None
    ahead: Vector = field(default_factory=lambda: np.zeros(1))

    @property
    def scale(self) -> float:
        """What the times are divided by to be in the model's unit."""
        return SECONDS[self.unit] if self.in_seconds and self.unit else 1.0


def build_timeline(
    columns: dict[str, Cells],
    headers: Mapping[str, str],
    zones: Sequence[str],
    jobs: Indices,
    asked: str | None,
    notes: list[str],
) -> Timeline:
    """`asked` is the user's time unit, if any. Whatever had to be assumed is added to `notes`."""
    moments = {role: columns[role] for role in (*TIMES, "time") if role in columns}
    units = {role: header_unit(headers[role]) for role in moments}
    _date_numbers(columns, moments, units, asked, notes)
    known = sum(int(np.sum(~np.isnan(cells.value))) for cells in moments.values())
    if sum(np.sum(cells.plain & ~np.isnan(cells.value)) for cells in moments.values()) > known / 2:
        line = _from_numbers(moments, units, asked, notes)
    else:
        for role, cells in moments.items():
            cells.value[cells.plain] *= units[role] or np.nan
            if own := columns.get(f"{role} date"):
                cells.day = np.where(np.isnan(cells.day), own.day, cells.day)
        days = [c.day for role, c in columns.items() if role in moments or role == "date"]
        if np.mean(np.isnan(days).all(axis=0)) < 0.5:
            line = _from_dates(moments, columns.get("date"), zones, jobs, notes)
        else:
            times = {
                role: np.where(np.isnan(c.day), c.value, np.nan) for role, c in moments.items()
            }
            if any(role.endswith("date") for role in columns):
                notes.append("The dates cannot be read, so only the times of day were used.")
            line = Timeline(across_midnight(times, jobs, notes), None)
        line.unit = asked or "minutes"
    return line


def _date_numbers(
    columns: Mapping[str, Cells],
    moments: Mapping[str, Cells],
    units: Mapping[str, float | None],
    asked: str | None,
    notes: list[str],
) -> None:
    """Turn the plain numbers that stand for dates or times of day into those."""
    bare = [cells for role, cells in moments.items() if units[role] is None]
    dates = [cells for role, cells in columns.items() if role.endswith("date")]
    beside_dates = any(
        np.any(~np.isnan(cells.day) | (cells.plain & in_serial_range(cells.value)))
        for cells in dates
    )
    if beside_dates and len(numbers := _numbers(bare)):
        _to_times_of_day(bare, numbers)
    numbers = _numbers(bare)
    has_dates = any(not np.isnan(cells.day).all() for cells in moments.values())
    serial = dates + (bare if has_dates or _are_serial_dates(numbers) else [])
    if len(found := (found := _numbers(serial))[in_serial_range(found)]):
        day = date.fromordinal(EXCEL_EPOCH + int(found[0]))
        notes.append(
            f"Numbers such as {found[0]:.11g} were taken as Excel's serial dates: that one is on "
            f"{day.day} {day:%B %Y}. If they are not, put their unit in the header: start (min)."
        )
        for cells in serial:
            _to_dates(cells, cells.plain & in_serial_range(cells.value), DAY, EXCEL_EPOCH)
    elif len(numbers):
        _date_unix_times(bare, numbers, asked, notes)


def _numbers(columns: Sequence[Cells]) -> Vector:
    values = np.concatenate([[], *(cells.value[cells.plain] for cells in columns)])
    return np.asarray(values[~np.isnan(values)])


def _are_serial_dates(numbers: Vector) -> bool:
    """A log in plain minutes may pass 45,000 too. But it has no ten stamps within each minute,
    nor do they all fall on the 86,400th parts of one."""
    fitting = np.unique(numbers[in_serial_range(numbers)])
    if len(fitting) < 2 or np.mean(in_serial_range(numbers)) < 0.95:
        return False

    def on(parts: int) -> bool:
        return np.allclose(fitting, np.round(fitting * parts) / parts, rtol=0, atol=6e-7)

    on_seconds = on(86_400) and not on(3600)
    on_quarter_hours = on(96) and not on(4)
    return bool(np.median(np.diff(fitting)) < 0.1) or on_seconds or on_quarter_hours


def _to_dates(cells: Cells, chosen: np.ndarray, unit: float, epoch: int) -> None:
    days, seconds = np.divmod(np.round(cells.value[chosen] * unit, 3 if unit == DAY else 6), DAY)
    cells.day[chosen], cells.value[chosen], cells.plain[chosen] = epoch + days, seconds, False


def _date_unix_times(
    columns: Sequence[Cells], numbers: Vector, asked: str | None, notes: list[str]
) -> None:
    for name, unit in _UNIX_UNITS.items():
        low, high = (bound / unit for bound in _UNIX_TIMES)
        if np.mean((numbers > low) & (numbers < high)) < 0.95:
            continue
        if asked is None:
            notes.append(
                f"The times look like Unix times in {name}, and were kept in that unit. With "
                "--time-unit (time_unit= in Python) they are read as dates."
            )
            return
        notes.append(f"The times were taken as Unix times, in {name} since 1970.")
        for cells in columns:
            chosen = cells.plain & (cells.value > low) & (cells.value < high)
            _to_dates(cells, chosen, unit, _UNIX_EPOCH)


def _to_times_of_day(columns: Sequence[Cells], numbers: Vector) -> None:
    """Beside a date, 0.5 is noon as Excel stores it, and 1430 or 143000 is half past two."""
    clocks = numbers * (100 if numbers.max() <= 2400 else 1)
    in_digits = numbers.max() > 100 and not np.any(numbers % 1) and clocks.max() <= 240_000
    in_digits = in_digits and bool(np.all((clocks % 100 < 60) & (clocks % 10_000 < 6000)))
    if numbers.min() < 0 or not (in_digits or numbers.max() <= 1):
        return
    for cells in columns:
        value = cells.value[cells.plain]
        if in_digits:
            value = value * (100 if numbers.max() <= 2400 else 1)
            value = 3600 * (value // 10_000) + 60 * (value // 100 % 100) + value % 100
        cells.value[cells.plain] = value if in_digits else np.round(DAY * value, 3)
        cells.plain[:] = False


def _from_numbers(
    moments: Mapping[str, Cells],
    units: Mapping[str, float | None],
    asked: str | None,
    notes: list[str],
) -> Timeline:
    times = {role: np.where(cells.plain, cells.value, np.nan) for role, cells in moments.items()}
    named = next((unit for unit in units.values() if unit), None)
    if named is None:
        if asked is None:
            return Timeline(times, None, in_seconds=False)
        notes.append(
            f"The times are plain numbers, so they were taken to be in {asked} already. To "
            "convert them, put their own unit in the header: start (s)."
        )
    own = named or SECONDS[asked or ""]
    unit = asked or model_unit(own)
    return Timeline({role: times[role] * (units[role] or own) for role in times}, unit)


def _from_dates(
    moments: Mapping[str, Cells],
    shared: Cells | None,
    zones: Sequence[str],
    jobs: Indices,
    notes: list[str],
) -> Timeline:
    first = np.nanmin(
        [cells.day for cells in (*moments.values(), *[shared] * bool(shared)) if cells]
    )
    monday = int(1 + (first - 1) // 7 * 7)
    times = on_shared_dates(
        {role: cells.value for role, cells in moments.items()},
        {role: DAY * (cells.day - monday) for role, cells in moments.items()},
        None if shared is None else DAY * (shared.day - monday),
        jobs,
        notes,
    )
    line = Timeline(times, None, monday=monday)
    if len(zones) > 1:
        _to_utc(line, {role: cells.zone for role, cells in moments.items()}, zones, notes)
    return line


def _to_utc(
    line: Timeline, codes: Mapping[str, Indices], zones: Sequence[str], notes: list[str]
) -> None:
    local, zone = np.array(list(line.times.values())), np.array([codes[r] for r in line.times])
    known, ahead, unknown = ~np.isnan(local), np.zeros(local.shape), []
    used = np.unique(zone[known]).tolist()
    for code in used:
        here = known & (zone == code)
        since_1970 = local[here] + DAY * ((line.monday or 0) - _UNIX_EPOCH)
        if (offsets := zone_offsets(zones[code], since_1970)) is None:
            unknown.append(zones[code])
        else:
            ahead[here] = offsets
    if "" in unknown and len(used) > 1:
        notes.append("Only some times name their time zone. The others were taken as UTC.")
    if any(unknown) and len(used) > 1:
        names = ", ".join(repr(name.upper()) for name in unknown[:5] if name)
        notes.append(f"The time zone {names} is not known, and was taken as UTC. Write +05:30.")
    line.times = dict(zip(line.times, local - ahead, strict=True))
    if known.any():
        day = (local[known] // DAY).clip(0).astype(np.int64)
        days, first = np.unique(day, return_index=True)
        line.ahead = ahead[known][first][np.searchsorted(days, np.arange(days[-1] + 1))]
