"""Lengths of time: the unit in a header, and cells such as 45 s, 1:02:03, 2 days, 4:00 or PT5M."""

import math
import re

from netqueue.files.numbers import read_number
from netqueue.model.units import SECONDS

DAY = 86_400.0
# The seconds in each unit.
UNITS = {
    name: seconds
    for seconds, names in {
        1e-3: "ms msec millis millisecond milliseconds",
        1.0: "s sec secs second seconds sek sekunden",
        60.0: "min mins minute minutes minuten",
        3600.0: "h hr hrs hour hours std stunden",
        DAY: "d day days tag tage",
    }.items()
    for name in names.split()
}
_WHOLE_DAYS = re.compile(r"(\d{1,5})(?: ?(?:d|days?)\b,? ?|[. ](?=\d+:\d\d:))", re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_PART = re.compile(r" ?(\d+(?:[.,]\d+)?) ?([a-z]+)\.?,?")


def header_unit(header: str) -> float | None:
    """The seconds in the unit that a header names, in brackets or as its last word."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200]).casefold()
    if re.search(r"[hmd]:|[dmy][./-][dmy]{2}", spaced):  # a format, such as h:mm
        return None
    words = re.findall(r"[^\W_]+", spaced)[1:]
    return UNITS.get(words[-1]) if words and words[-1] != "day" else None


def model_unit(seconds: float) -> str:
    """The model's name for a unit. It has none below seconds."""
    return next((name for name, size in SECONDS.items() if size == seconds), "seconds")


def elapsed_seconds(cell: str) -> float:
    """The seconds in a length of time that shows its own units, or NaN. 1:30 is 90 minutes."""
    text, seconds = cell[:60].strip().lower(), 0.0
    if days := _WHOLE_DAYS.match(text):
        text, seconds = text[days.end() :], DAY * int(days[1])
        if not text:
            return seconds
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
        return seconds + 3600 * hours + 60 * minutes + rest
    if re.fullmatch(r"p(\d+d)?(t.+)?", text):  # ISO 8601
        text = text[1:].replace("t", "")
    if not text or _PART.sub("", text):
        return math.nan
    return seconds + sum(
        read_number(number.replace(",", "."), ".") * (UNITS | {"m": 60.0}).get(unit, math.nan)
        for number, unit in _PART.findall(text)
    )
