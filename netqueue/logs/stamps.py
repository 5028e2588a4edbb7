"""Turns the time cells of a log into numbers, a chunk of rows at a time."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netqueue.errors import ModelError
from netqueue.files.numbers import decimal_mark, read_number
from netqueue.files.text import trim
from netqueue.logs.clocks import CLOCK, respelt, seconds_of_day, split_off_minutes
from netqueue.logs.dates import EXCEL_EPOCH, SERIALS, day_number, day_numbers
from netqueue.logs.durations import DAY, elapsed_seconds
from netqueue.nodes.numerics.arrays import Indices, Vector

_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:[T _]?([0-2]\d)([0-5]\d)([0-5]\d)?(Z?))?")
_EXCEL_DAYS = re.compile(r"(?:1899-12-3|1900-\d\d-\d)\d")  # how Excel shows a time past 24 hours
_MOST_DATES = 50_000
_LARGEST = 1e19  # nanoseconds since 1970 still fit
_BLANK = {"", "-", "na", "n/a", "nan", "nat", "null", "none", "<na>", "#n/a"}
# What a cell holds. The codes from `_FIRST_DATE` on stand for the distinct texts of dates.
_EMPTY, _NUMBER, _ELAPSED, _FIRST_DATE = range(4)


@dataclass
class Cells:
    """One column. A cell that is not `empty` and has no `value` could not be read.

    `value` is a plain number where `plain`, and else seconds: after the midnight of `day`, an
    ordinal, or where that is NaN after a midnight that the cell does not name.
    """

    value: Vector
    day: Vector
    zone: Indices  # places in `Stamps.zones`
    empty: NDArray[np.bool_]
    plain: NDArray[np.bool_]
    quotes: dict[int, str]  # some of the cells by position, the first unreadable one among them


class Stamps:
    """All time columns of one log, by role, given a `sample` of each.

    Dates are kept as codes until `finish`, because only the whole log tells their order.
    """

    def __init__(self, sample: Mapping[str, Sequence[str]], decimal: str | None) -> None:
        filled = {
            role: [cell for cell in map(trim, cells) if cell.lower() not in _BLANK]
            for role, cells in sample.items()
        }
        self._decimal = decimal_mark([cell for cells in filled.values() for cell in cells], decimal)
        self._numeric, self._respelt = set(), set()
        for role, cells in filled.items():
            numbers = sum(not math.isnan(self._number(cell, ".")) for cell in cells)
            if numbers > len(cells) / 2 and sum(map(_is_compact_date, cells)) <= 0.9 * numbers:
                self._numeric.add(role)
            elif any(respelt(cell[:100]) != cell[:100] for cell in cells):
                self._respelt.add(role)
        self.zones = {"": 0}
        self._dates: dict[str, int] = {}
        self._chunks: dict[str, list[tuple[Indices, Vector, Indices]]] = {r: [] for r in sample}
        self._quotes: dict[str, dict[int, tuple[int, str]]] = {role: {} for role in sample}

    def add(self, role: str, cells: Sequence[str]) -> None:
        codes, values, zones = self._convert(role, cells)
        before = sum(len(chunk[0]) for chunk in self._chunks[role])
        self._chunks[role].append((codes.astype(np.int32), values, zones.astype(np.int32)))
        values[np.abs(values) > _LARGEST] = np.nan
        kinds = 2 * codes + np.isnan(values)
        for kind, place in zip(*np.unique(kinds, return_index=True), strict=True):
            self._quotes[role].setdefault(kind, (before + int(place), cells[place][:60]))
        if len(self._dates) + len(self.zones) > _MOST_DATES:
            raise ModelError(
                f"The {role} column holds neither numbers nor dates: it has cells such as "
                f"{cells[-1][:60]!r}. Write times as 2024-03-31 14:05:00, or name another column."
            )

    def finish(self, date_order: str | None) -> dict[str, Cells]:
        columns = {
            role: [np.concatenate(part) for part in zip(*chunks, strict=True)]
            for role, chunks in self._chunks.items()
        }
        size = _FIRST_DATE + len(self._dates)
        counts = sum(np.bincount(codes, minlength=size) for codes, _, _ in columns.values())
        days = np.full(size, np.nan)
        days[_FIRST_DATE:] = day_numbers(
            list(self._dates), np.asarray(counts)[_FIRST_DATE:], date_order
        )
        found = {}
        for role, (codes, values, zones) in columns.items():
            values[(codes >= _FIRST_DATE) & (np.isnan(days[codes]) | (values > 2 * DAY))] = np.nan
            quotes = dict(self._quotes[role].values())
            found[role] = Cells(
                values, days[codes], zones, codes == _EMPTY, codes == _NUMBER, quotes
            )
        return found

    def _convert(self, role: str, cells: Sequence[str]) -> tuple[Indices, Vector, Indices]:
        seconds: Vector | float = 0.0
        if role in self._numeric and self._decimal == ".":
            with suppress(ValueError):
                values = np.array(cells, dtype=float)
                codes = np.where(np.isnan(values), _EMPTY, _NUMBER)
                return codes, values, np.zeros_like(codes)
        if role in self._respelt:
            cells = [respelt(cell[:100]) for cell in cells]
        if role not in self._numeric:
            cells, seconds = split_off_minutes(cells)
        places, distinct = pd.factorize(np.array(cells, dtype=object))
        read = np.array([self._read(cell, role in self._numeric) for cell in distinct])[places]
        return read[:, 0].astype(np.int64), read[:, 1] + seconds, read[:, 2].astype(np.int64)

    def _read(self, cell: str, numeric: bool) -> tuple[int, float, int]:
        """What the cell holds, its seconds or its plain number, and the code of its zone."""
        cell = cell.strip() if cell.isascii() else trim(unicodedata.normalize("NFKC", cell))
        if len(cell) < 5 and cell.lower() in _BLANK:
            return _EMPTY, math.nan, 0
        if not numeric and (compact := _COMPACT.fullmatch(cell)):
            day, hour, minute, second, zone = compact.groups("00")
            cell = f"{day} {hour}:{minute}:{second}{zone.strip('0')}"
        if ":" not in cell and not math.isnan(number := self._number(cell, self._decimal)):
            return _NUMBER, number, 0
        if not math.isnan(seconds := elapsed_seconds(cell)):
            return _ELAPSED, seconds, 0
        day, seconds, zone = cell, 0.0, ""
        if clock := CLOCK.search(cell):
            day = (cell[: clock.start()] + " " + cell[clock.end() :]).strip()
            seconds = seconds_of_day(clock["clock"], clock["half"])
            zone = (clock["offset"] or clock["zone"] or "").lower().strip()
        elif re.search(r"[0-9]{5}|^[^0-9]*$", cell) and not re.match(r"\D*\d{8}\D*$", cell):
            return _ELAPSED, math.nan, 0
        zone_code = self.zones.setdefault(zone, len(self.zones))
        if _EXCEL_DAYS.fullmatch(day) and not math.isnan(ordinal := day_number(day, "ymd")):
            # Excel counts a 29 February 1900 that never was.
            days = ordinal - EXCEL_EPOCH - (EXCEL_EPOCH < ordinal < date(1900, 3, 1).toordinal())
            return _ELAPSED, seconds + DAY * days, zone_code
        if not day:
            return _ELAPSED, seconds, zone_code
        return _FIRST_DATE + self._dates.setdefault(day, len(self._dates)), seconds, zone_code

    @staticmethod
    def _number(cell: str, decimal: str | None) -> float:
        try:
            return read_number(cell, decimal)
        except ValueError:
            return math.nan


def in_serial_range(numbers: Vector) -> NDArray[np.bool_]:
    """Which numbers could be Excel's serial dates."""
    return (numbers >= SERIALS[0]) & (numbers < SERIALS[1])


def _is_compact_date(cell: str) -> bool:
    compact = _COMPACT.fullmatch(cell)
    return compact is not None and not math.isnan(day_number(compact[1], "ymd"))
