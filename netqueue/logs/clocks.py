"""Times of day and their zones, in their usual spellings."""

import math
import re
from collections.abc import Sequence
from string import digits
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from netqueue.nodes.numerics.arrays import Vector

CLOCK = re.compile(
    r"(?<![\d:+])(?P<clock>\d{1,6}:\d\d(?::\d\d(?:[.,]\d+)?)?(?![\d:]))"
    r"(?P<half> ?[ap]\.? ?m\b\.?)? ?"
    r"(?:(?P<offset>(?:z|utc|gmt)? ?[+-]\d\d?(?::?\d\d)?)"
    r"(?: ?\(.*\)| ?\[.*\]| [a-z/_]+)?(?= \d{4}$|$)"
    r"|[(\[]?(?P<zone>(?!(?:oct|sat|sept)\b)(?:z|utc|mes?z|msk|[a-z]{2,4}t)\b"
    r"|[a-z]+(?:/[a-z_-]+)+|[a-z. ]+ time\b)[)\]]?)?",
    re.IGNORECASE | re.ASCII,
)
# Oracle and DB2 put dots in a time, SAS and Apache a colon before it, and SQL Server one after it.
_DATE = r"\d{1,4}[-./ ]?(?:\d\d?[-./ ]|[A-Za-z]{3}[-./ ]?)\d{1,4}"
_DOTTED = re.compile(rf"^\s*({_DATE})[ T_-]+(\d\d?)[.-](\d\d)(?:[.-](\d\d))?(?!\d)")
_AFTER_COLON = re.compile(r"(?<=[A-Za-z]{3})([-/]?\d{2,4}):(?=\d\d:\d\d:\d\d)")
_THOUSANDTHS = re.compile(r"(?<=:\d\d:\d\d):(?=\d{3}(?!\d))")
_HALVES = {"am": "上午|午前|오전", "pm": "下午|午後|오후"}
_LONGEST = 100

# Hours ahead of UTC. CST and BST are read as American and British; IST is left unknown.
_ZONES = {
    name: hours
    for hours, names in {
        -10: "hst", -9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt",
        -4: "edt ast", -3: "adt brt art", 0: "z utc gmt wet", 1: "cet mez met bst west wat",
        2: "cest mesz mest eet sast", 3: "eest msk eat trt", 7: "ict", 8: "hkt sgt myt pht awst",
        9: "jst kst", 9.5: "acst", 10: "aest", 10.5: "acdt", 11: "aedt", 12: "nzst", 13: "nzdt",
    }.items()
    for name in names.split()
}  # fmt: skip


def respelt(cell: str) -> str:
    """A timestamp with its time of day in the common spelling, 14:05:00.5."""
    cell = _DOTTED.sub(lambda found: "{} {}:{}:{}".format(*found.groups("00")), cell)
    cell = _THOUSANDTHS.sub(".", _AFTER_COLON.sub(r"\1 ", cell))
    if not cell.isascii():
        for half, words in _HALVES.items():
            cell = re.sub(rf"(?:{words}) ?([\d:.]+)", rf" \1 {half}", cell)
    return cell


def seconds_of_day(clock: str, half: str | None) -> float:
    """The `clock` and `half` of a `CLOCK` match as seconds after midnight, or NaN."""
    hours, minutes, seconds = map(float, f"{clock.replace(',', '.')}:0".split(":")[:3])
    if minutes > 59 or seconds >= 61 or (half and hours > 12):
        return math.nan
    if half:
        hours = hours % 12 + 12 * ("p" in half.lower())
    return 3600 * hours + 60 * minutes + seconds


def zone_offsets(zone: str, local: Vector) -> Vector | None:
    """The seconds by which `zone` is ahead of UTC at `local` times since 1970; None if unknown."""
    if offset := re.search(r"([+-])(\d\d??):?(\d\d)?$", zone):
        minutes = int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0))
        return np.full(len(local), 60.0 * minutes)
    if zone in _ZONES:
        return np.full(len(local), 3600.0 * _ZONES[zone])
    if "/" not in zone:
        return None
    if (name := {name.lower(): name for name in available_timezones()}.get(zone)) is None:
        return None
    naive = pd.to_datetime(np.nan_to_num(local).clip(0, 4e9).astype(np.int64), unit="s")
    summer = np.ones(len(naive), bool)
    aware = naive.tz_localize(name, ambiguous=summer, nonexistent="shift_forward")
    return np.asarray((aware.tz_localize(None) - aware.tz_convert(None)).total_seconds(), float)


def split_off_minutes(cells: Sequence[str]) -> tuple[list[str], Vector]:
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
