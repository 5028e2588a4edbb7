"""Turns the time cells of a log into numbers, a chunk of rows at a time."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from string import digits

import numpy as np
import pandas as pd

from netqueue.errors import ModelError
from netqueue.files.numbers import decimal_mark, read_number
from netqueue.files.text import trim
from netqueue.logs.dates import CLOCK, day_number, day_numbers, seconds_of_day
from netqueue.nodes.numerics.arrays import Indices, Vector

DAY = 86_400.0
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:[T _]?([0-2]\d)([0-5]\d)([0-5]\d)?(Z?))?")
_MOST_DATES = 50_000
_LONGEST = 100
_LARGEST = 1e19  # nanoseconds since 1970 still fit
_BLANK = {"", "-", "na", "n/a", "nan", "nat", "null", "none", "<na>", "#n/a"}
_EMPTY, _NO_DATE = range(2)


class Stamps:
    """All time columns of one log. They are plain numbers, or dates with times of day.

    Dates are kept as codes until `finish`, because only the whole log tells their order.
    """

    def __init__(self, sample: Sequence[str], decimal: str | None) -> None:
        sample = [cell for cell in map(trim, sample) if cell.lower() not in _BLANK]
        self._decimal = decimal_mark(sample, decimal)
        numbers = sum(not math.isnan(self._number(cell, ".")) for cell in sample)
        compact = sum(_is_compact_date(cell) for cell in sample)
        self.is_numeric = numbers > len(sample) / 2 and compact <= 0.9 * numbers
        self.has_dates = False
        self._zoned: set[bool] = set()
        self._dates = {"\0empty": _EMPTY, "": _NO_DATE}
        self._chunks: dict[str, list[tuple[Indices, Vector]]] = {}

    @property
    def mixes_zones(self) -> bool:
        """Whether only some of the times say in which zone they are."""
        return len(self._zoned) > 1

    def add(self, role: str, cells: Sequence[str]) -> None:
        if self.is_numeric and self._decimal == ".":
            with suppress(ValueError):
                values = np.array(cells, dtype=float)
                self._chunks.setdefault(role, []).append(
                    (np.where(np.isnan(values), _EMPTY, _NO_DATE), values)
                )
                return
        hours, seconds = (cells, 0.0) if self.is_numeric else _split_off_minutes(cells)
        places, distinct = pd.factorize(np.array(hours, dtype=object))
        read = np.array([self._read(cell) for cell in distinct])[places]
        self._chunks.setdefault(role, []).append(
            (read[:, 0].astype(np.int64), read[:, 1] + seconds)
        )
        if len(self._dates) > _MOST_DATES:
            raise ModelError(
                f"The {role} column holds neither numbers nor dates: it has cells such as "
                f"{cells[-1][:60]!r}. Write times as 2024-03-31 14:05:00, or name another column."
            )

    def finish(self, date_order: str | None) -> dict[str, tuple[Vector, np.ndarray]]:
        """For each role its times, NaN where there is none, and which cells are empty.

        Dates come as seconds since the Monday before the first one.
        """
        codes = {
            role: np.concatenate([c for c, _ in found]) for role, found in self._chunks.items()
        }
        counts = np.bincount(np.concatenate(list(codes.values())), minlength=len(self._dates))
        days = np.full(len(counts), np.nan)
        days[2:] = day_numbers(list(self._dates)[2:], counts[2:], date_order)
        self.has_dates = bool(counts[~np.isnan(days)].sum() > counts[_NO_DATE])
        if self.has_dates:
            days -= 1 + (np.nanmin(days) - 1) // 7 * 7
        else:
            days[:], days[_NO_DATE] = np.nan, 0.0
        times = {}
        for role, found in self._chunks.items():
            values = np.concatenate([seconds for _, seconds in found])
            values[np.abs(values) > (2 * DAY if self.has_dates else _LARGEST)] = np.nan
            times[role] = values + DAY * days[codes[role]], codes[role] == _EMPTY
        return times

    def _read(self, cell: str) -> tuple[int, float]:
        """The code of the date, and the seconds or the plain number."""
        cell = cell.strip() if cell.isascii() else trim(unicodedata.normalize("NFKC", cell))
        if len(cell) < 5 and cell.lower() in _BLANK:
            return _EMPTY, math.nan
        if self.is_numeric:
            return _NO_DATE, self._number(cell, self._decimal)
        clock = CLOCK.search(cell)
        if clock is None and (compact := _COMPACT.fullmatch(cell)):
            day, hour, minute, second, zone = compact.groups("00")
            return self._read(f"{day} {hour}:{minute}:{second}{zone.strip('0')}")
        if clock is None:
            day, seconds = cell, 0.0
        else:
            day, seconds = (
                cell[: clock.start()] + cell[clock.end() :],
                seconds_of_day(*clock.groups()),
            )
            self._zoned.add(clock[3] is not None)
        return self._dates.setdefault(day, len(self._dates)), seconds

    @staticmethod
    def _number(cell: str, decimal: str | None) -> float:
        try:
            return read_number(cell, decimal)
        except ValueError:
            return math.nan


def _split_off_minutes(cells: Sequence[str]) -> tuple[list[str], Vector]:
    """The cells with zeros for their minutes and seconds, and what those came to in seconds.

    Few distinct texts remain, so few need the slow reading.
    """
    width = min(max(1, *map(len, cells)), _LONGEST) + 1  # each cell ends in an empty place
    texts = np.array(cells, dtype=f"U{width - 1}").astype(f"U{width}")
    letters, rows = texts.view(np.int32).reshape(len(cells), width), np.arange(len(cells))
    place, seconds = (letters == ord(":")).argmax(axis=1), np.zeros(len(cells))

    def take(wanted: str, unit: float = 0.0) -> None:
        """Pass one `wanted` letter, a digit if it has a `unit`, or stop reading that cell."""
        nonlocal rows, place
        found = letters[rows, place]
        fits = np.isin(found, [*map(ord, wanted)])
        rows, place = rows[fits], place[fits]
        if unit:
            seconds[rows] += unit * (found[fits] - ord("0"))
            letters[rows, place] = ord("0")
        place += 1

    for unit in (60, 1):
        take(":")
        take(digits[:6], 10 * unit)
        take(digits, unit)
    take(".,")
    for decimals in range(1, 10):
        take(digits, 10.0**-decimals)
    return texts.tolist(), seconds


def _is_compact_date(cell: str) -> bool:
    compact = _COMPACT.fullmatch(cell)
    return compact is not None and not math.isnan(day_number(compact[1], "ymd"))
