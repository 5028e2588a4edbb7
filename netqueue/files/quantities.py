"""The number in a cell together with its unit: `45 s`, `5%`, `1 h 30 min`, `0:45`."""

import re
from typing import NamedTuple

from netqueue.files.numbers import read_number
from netqueue.files.sheets import Cell, NumberWithUnit, TimeCell
from netqueue.files.units import LENGTHS, Unit, read_unit, words_of

_WITH_UNIT = re.compile(r"([+-]?[\d.,][\d.,' \u00a0\u202f]*?)\s*((?:[^\W\d_]|[/%\u2030]).*)")
_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):([0-5]\d(?:[.,]\d{1,9})?)\s*(\D*)")
_TWO_PARTS = re.compile(r"(\d{1,6}) ?([a-z]{1,7})\.? ?(\d{1,2}) ?([a-z]{1,7})\.?")
_LONGEST = 60


class Quantity(NamedTuple):
    value: float
    unit: Unit | None
    doubt: str = ""  # how it was read, where another reading is possible


def number_part(text: str) -> str:
    """`text` without a unit behind the number."""
    match = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST else None
    return match[1] if match and read_unit(words_of(match[2])) else text


def read_quantity(
    cell: Cell, decimal: str | None, stated: Unit | None, *, is_cycle: bool
) -> Quantity:
    """The cell's number and unit, or a `ValueError` that says what is wrong with it.

    `stated` is the unit of its column or row, which a unit in the cell itself overrules.
    """
    if isinstance(cell, TimeCell):
        return _time_cell(cell, stated, is_cycle=is_cycle)
    if isinstance(cell, NumberWithUnit):
        if (unit := read_unit(words_of(cell.unit))) is None:
            doubt = f"has {cell.unit!r} in its number format, which is not understood."
            return Quantity(float(cell), stated, doubt)
        return Quantity(float(cell), _own(unit, stated))
    if not isinstance(cell, str):
        return Quantity(cell, stated)
    text = cell.removeprefix("'") if len(cell) <= _LONGEST else ""
    if clock := _CLOCK.fullmatch(text):
        return _clock(clock, stated)
    if (two := _TWO_PARTS.fullmatch(text.casefold())) and (total := _two_parts(two)):
        return total
    if (match := _WITH_UNIT.fullmatch(text)) and (unit := read_unit(words_of(match[2]))):
        is_fraction = match[2].startswith("/") and unit.kind == "count"  # such as 1/2
        if not is_fraction:
            return Quantity(read_number(match[1], decimal), _own(unit, stated))
    if "%" in text:
        return Quantity(read_number(text, decimal), Unit("share"))
    return Quantity(read_number(cell, decimal), stated)


def _own(unit: Unit, stated: Unit | None) -> Unit:
    """A cell that only repeats part of its header's unit, such as `min` of `min/100`, keeps it."""
    if stated and stated.kind in ("time", "rate") and unit == Unit("count"):
        return stated
    if unit.kind == "time" and not unit.per_job:
        size = stated.size if stated and stated.per_job else 1
        return Unit("time", unit.period, unit.size * size, per_job=True)
    return unit


def _two_parts(match: re.Match[str]) -> Quantity | None:
    large, small = read_unit([match[2]]), read_unit([match[4]])
    if not (large and small and LENGTHS.get(large.period, 0) > LENGTHS.get(small.period, 1e9)):
        return None
    value = int(match[1]) * LENGTHS[large.period] / LENGTHS[small.period] + int(match[3])
    return Quantity(value, _own(small, None))


def _in_seconds(seconds: float, stated: Unit | None, doubt: str = "") -> Quantity:
    return Quantity(seconds, _own(Unit("time", "seconds"), stated), doubt)


def _clock(match: re.Match[str], stated: Unit | None) -> Quantity:
    hours, first, second, suffix = match.groups()
    if suffix and ((stated := read_unit(words_of(suffix))) is None or stated.kind != "time"):
        raise ValueError("is not a length of time. Write one such as 45 s or 2.5 min")
    sixtieths = 60 * int(first) + float(second.replace(",", "."))
    if hours is not None:
        return _in_seconds(3600 * int(hours) + sixtieths, stated)
    in_hours = stated is not None and (stated.clock or stated.period) == "hours"
    read, other = ("hours and minutes", "mm:ss") if in_hours else ("minutes and seconds", "hh:mm")
    doubt = f"is read as {read}. If that is wrong, put ({other}) in the header."
    return _in_seconds(sixtieths * 60**in_hours, stated, "" if stated and stated.clock else doubt)


def _time_cell(cell: TimeCell, stated: Unit | None, *, is_cycle: bool) -> Quantity:
    """Excel stores a typed 0:45 as 45 minutes, where a cycle of 45 seconds is often meant."""
    if cell.shows_seconds:
        return _in_seconds(cell.seconds, stated)
    hours, minutes = divmod(round(cell.seconds / 60), 60)
    if stated is None or stated.kind != "time":
        stated = None if is_cycle else Unit("time", "hours")
    elif not stated.clock and not is_cycle:
        stated = Unit("time", "hours")
    clock = _CLOCK.fullmatch(f"{hours}:{minutes:02}")
    if clock is None:
        raise ValueError("is not a length of time. Write one such as 45 s or 2.5 min")
    return _clock(clock, stated)
