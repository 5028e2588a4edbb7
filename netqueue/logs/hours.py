"""A plant's weekly working hours, and the clock that runs only during them."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from netqueue.errors import ModelError
from netqueue.logs.durations import DAY
from netqueue.model.messages import shown
from netqueue.nodes.numerics.arrays import Vector

WEEK = 7 * DAY
MINUTES_A_DAY = 1440
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"daily": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}
_CLOCK = r"(\d\d?)(?:[:.]?(\d\d))? ?(am|pm)?"
_PIECE = re.compile(rf"{_CLOCK}-{_CLOCK}|([a-z]+)(?:-([a-z]+))?|[ ,;:.&/]")


@dataclass(frozen=True)
class WorkingHours:
    """`is_open` for each minute of the week, from Monday's first."""

    is_open: NDArray[np.bool_]

    def __str__(self) -> str:
        """As `parse_hours` reads it, such as Mon-Fri 06:00-22:00; Sat 06:00-14:00."""
        parts = []
        days = enumerate(self.is_open.reshape(7, MINUTES_A_DAY))
        for spans, alike in groupby(days, lambda day: runs(day[1]).tolist()):
            names = [_DAYS[number][:3].title() for number, _ in alike]
            times = ", ".join("-".join(f"{m // 60:02}:{m % 60:02}" for m in span) for span in spans)
            if spans:
                parts.append(f"{'-'.join(dict.fromkeys((names[0], names[-1])))} {times}")
        return "; ".join(parts)

    def spells(self, first: float, last: float) -> Vector:
        """The (n, 2) openings and closings in the weeks of these seconds after a Monday."""
        weeks = WEEK * np.arange(first // WEEK - 1, last // WEEK + 2)
        return np.asarray((weeks[:, None, None] + 60.0 * runs(self.is_open)).reshape(-1, 2))


def runs(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The (n, 2) places where a run of true flags begins, and where it is over."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def parse_hours(text: str) -> WorkingHours:
    """Days, each followed by their hours. Hours that pass midnight run into the next day."""
    plain = re.sub(r" ?(?:[-\u2013\u2014]|\bto\b) ?", "-", " ".join(text.lower().split()))
    plain = re.sub(r"\band\b", ",", re.sub("|".join(_GROUPS), lambda m: _GROUPS[m[0]], plain))
    is_open, days, has_hours = np.zeros(7 * MINUTES_A_DAY, bool), list[int](), False
    try:
        if _PIECE.sub("", plain):
            raise ValueError(plain)
        for piece in _PIECE.finditer(plain):
            if piece[7]:
                first, last = _day(piece[7]), _day(piece[8] or piece[7])
                days = [] if has_hours else days
                days, has_hours = [*days, *range(first, last + 1 + 7 * (last < first))], False
            elif piece[1]:
                start, end = _minute(*piece.group(1, 2, 3)), _minute(*piece.group(4, 5, 6))
                minutes = np.arange(start, end + MINUTES_A_DAY * (end <= start))
                for day in days or range(7):
                    is_open[(day * MINUTES_A_DAY + minutes) % len(is_open)] = True
                has_hours = True
        if not has_hours and days and not is_open.any():
            is_open.reshape(7, -1)[np.array(days) % 7] = True
        elif not has_hours or not is_open.any():
            raise ValueError(plain)
    except ValueError:
        raise ModelError(
            f"working_hours is {shown(text)}. Give days and then their hours, such as "
            "'Mon-Fri 06:00-22:00; Sat 06:00-14:00', or 'always'."
        ) from None
    return WorkingHours(is_open)


def _day(word: str) -> int:
    return [len(word) > 1 and day.startswith(word) for day in _DAYS].index(True)


def _minute(hour: str, minute: str | None, half: str | None) -> int:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    if int(minute or 0) > 59 or 60 * int(hour) + int(minute or 0) > MINUTES_A_DAY:
        raise ValueError(hour)
    return 60 * hours + int(minute or 0)


@dataclass(frozen=True)
class WorkingClock:
    """At each of the `edges` of the open spells, the seconds `worked` so far."""

    edges: Vector
    worked: Vector

    @classmethod
    def during(cls, spells: Vector) -> "WorkingClock":
        """The clock that runs in any of the (n, 2) `spells`, which may overlap."""
        edges = spells.ravel()
        order = np.argsort(edges, kind="stable")
        is_open = np.cumsum(np.tile([1, -1], len(spells))[order]) > 0
        edges = edges[order]
        return cls(edges, np.append(0.0, np.cumsum(np.diff(edges) * is_open[:-1])))

    def __call__(self, times: Vector) -> Vector:
        return np.asarray(np.interp(times, self.edges, self.worked))

    def overrun(self, starts: Vector, ends: Vector) -> Vector:
        """The time by which each visit begins before an opening, or runs on past a closing.

        A stamp in the far half of a closure belongs to a visit that was paused, and adds nothing.
        """
        over = np.zeros(len(ends))
        for times, is_end in ((starts, False), (ends, True)):
            worked, last = self(times), len(self.edges) - 1
            closing = self.edges[np.searchsorted(self.worked, worked).clip(0, last)]
            opening = self.edges[np.searchsorted(self.worked, worked, "right") - 1]
            outside = times - closing if is_end else opening - times
            over += np.where((outside > 0) & (outside < (opening - closing) / 2), outside, 0.0)
        return over
