"""Calendar dates, in their usual spellings."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from netqueue.errors import ModelError
from netqueue.nodes.numerics.arrays import Indices, Vector

ORDERS = ("dmy", "mdy", "ymd")
EXCEL_EPOCH = date(1899, 12, 30).toordinal()
SERIALS = (32_874, 58_441)  # Excel's numbers for the years 1990 to 2059
_MONTHS = "january february march april may june july august september october november december"
_GERMAN = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_NOISE = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(?:at|of)\b|(?<=\d)(?:st|nd|rd|th|t)\b"
)
_LIKELIER = 20  # a reading of two-digit years loses to one whose dates lie this much closer


class AmbiguousDatesError(ModelError):
    """The dates can be read in each of `orders`."""

    def __init__(self, text: str, orders: Sequence[str] = ()) -> None:
        super().__init__(text)
        self.orders = orders


def day_number(text: str, order: str) -> float:
    """The ordinal of a date, or NaN. `order` counts only where the spelling leaves it open."""
    parts = re.findall(r"[0-9]+|[a-zä]+", _NOISE.sub(" ", text[:60].lower()))
    parts = [_GERMAN.get(part[:3], part) for part in parts]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return math.nan
    if named := [place for place, part in enumerate(parts) if part.isalpha()]:
        word, months = parts[named[0]], _MONTHS.split()
        found = [n for n, month in enumerate(months, 1) if len(word) > 2 and month.startswith(word)]
        parts[named[0]] = str(found[0]) if found else ""
        order = "dmy" if named[0] else "mdy"
    fields = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
    with suppress(ValueError):
        if len(fields["y"]) in (2, 4) and max(len(fields["m"]), len(fields["d"])) <= 2:
            year = int(fields["y"])
            year += 0 if len(fields["y"]) == 4 else 2000 if year < 69 else 1900
            return date(year, int(fields["m"]), int(fields["d"])).toordinal()
    return math.nan


def day_numbers(texts: Sequence[str], counts: Indices, order: str | None) -> Vector:
    """The ordinals of a log's dates, which occur `counts` times, in the one order that fits."""
    orders = [order] if order else ORDERS
    readings = {name: np.array([day_number(text, name) for text in texts]) for name in orders}
    readable = {name: counts[~np.isnan(days)].sum() for name, days in readings.items()}
    best = max(readable, key=readable.__getitem__)
    if not readable[best]:
        return readings[best]
    span = {
        name: np.ptp(readings[name][~np.isnan(readings[name])]) for name in orders if readable[name]
    }
    fitting = [name for name in span if readable[name] == readable[best]]
    if "ymd" in fitting and len(fitting) > 1:
        others = [name for name in fitting if name != "ymd"]
        closest = min(span[name] for name in others)
        if span["ymd"] > _LIKELIER * closest:
            fitting = others
        elif closest > _LIKELIER * span["ymd"]:
            fitting = ["ymd"]
    chosen = readings[fitting[0]]
    for name in orders:
        if name in fitting:
            doubtful = (readings[name] != chosen) & ~np.isnan(chosen)
            if doubtful.any():
                place = int(doubtful.argmax())
                one, other = (
                    date.fromordinal(int(days[place])) for days in (chosen, readings[name])
                )
                raise AmbiguousDatesError(
                    f"The date {texts[place].strip()!r} could be {one.day} {one:%B %Y} or "
                    f"{other.day} {other:%B %Y}, and no other date in the log tells which. Give "
                    f"the order: --date-order {' or '.join(fitting)} (date_order= in Python).",
                    fitting,
                )
        elif name != "ymd":
            contrary = np.isnan(chosen) & ~np.isnan(readings[name])
            if counts[contrary].sum() > 0.01 * readable[best]:
                raise ModelError(
                    f"The log mixes two orders of day and month: most dates are {fitting[0]}, but "
                    f"{texts[int(contrary.argmax())].strip()!r} is {name}. Write them one way."
                )
    return chosen
