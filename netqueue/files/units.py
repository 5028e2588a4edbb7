"""Units as people write them: `s`, `min/100 pcs`, `parts per hour`, `UPH`, `Stk/h`, `pct`."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from netqueue.model.units import SECONDS

# Shifts, months and years are missing: how much working time they hold differs from plant to plant.
LENGTHS = {"milliseconds": 1e-3, **SECONDS, "weeks": 7 * SECONDS["days"]}


@dataclass(frozen=True)
class Unit:
    """A time of `size` times `period`, a rate per such a time, a share, or a number of jobs.

    `min/100 pcs` is a time of 0.01 minutes, `per 8 h` a rate per 8 hours, and `%` a share of 0.01.
    A "foreign" unit measures something other than jobs and time, as `m/min` does.
    """

    kind: Literal["time", "rate", "share", "count", "foreign"]
    period: str = ""
    size: float = 1.0
    per_job: bool = False  # it says so, as `s/part` does
    clock: str = ""  # the period before the colon in `mm:ss` or `hh:mm`
    noun: str = ""  # what it counts, if that may not be one job, as in `min/batch`


_PERIODS = {
    "milliseconds": "ms msec millisecond milliseconds",
    "seconds": "s sec secs second seconds sek sekunde sekunden seg",
    "minutes": "m mn min mins minute minutes minuten",
    "hours": "h hr hrs hour hours hourly std stunde stunden",
    "days": "d day days daily tag tage",
    "weeks": "wk wks week weeks weekly woche wochen",
    "shifts": "shift shifts schicht",
    "months": "mo month months monthly monat",
    "years": "yr year years yearly annual annum jahr",
}
_TIMES = {word: Unit("time", name) for name, words in _PERIODS.items() for word in words.split()}
_TIMES |= {"cmin": Unit("time", "minutes", 0.01), "tmu": Unit("time", "seconds", 0.036)}
_JOBS = """part parts pc pcs pce piece pieces unit units u job jobs item items ea each order orders
    no nos number count qty places slots positions machines servers bottle bottles can cans
    board boards customers calls stops failures st stk stck stück stueck teil teile plätze anzahl"""
_FOREIGN = """m mm cm km ft feet inch inches yd meter meters metre metres g kg t to ton tons tonne
    tonnes lb lbs l ml hl litre litres liter liters gal sqm rpm rev fpm mpm kw kwh money eur usd"""
_JOB_WORDS, _FOREIGN_WORDS = set(_JOBS.split()), set(_FOREIGN.split())
_NAMED = {
    **dict.fromkeys(("uph", "jph", "pph", "bph", "cph", "sph"), Unit("rate", "hours")),
    **dict.fromkeys(("upm", "jpm", "ppm", "bpm", "cpm", "spm"), Unit("rate", "minutes")),
    **dict.fromkeys(
        ("percent", "pct", "perc", "percentage", "per cent", "prozent", "proz"),
        Unit("share", size=0.01),
    ),
    **dict.fromkeys(("fraction", "share", "ratio", "anteil", "0 1"), Unit("share")),
    "permille": Unit("share", size=1e-3),
    **dict.fromkeys(
        ("mm ss", "m ss", "m s", "min sec", "min s", "min sek"),
        Unit("time", "seconds", clock="minutes"),
    ),
    **dict.fromkeys(
        ("hh mm", "h mm", "h m", "h min", "hr min", "std min"),
        Unit("time", "minutes", clock="hours"),
    ),
    **dict.fromkeys(("hh mm ss", "h mm ss", "h m s"), Unit("time", "seconds", clock="minutes")),
}
PARTS_PER_MILLION = Unit("share", size=1e-6)  # what `ppm` means where a share belongs
_SIGNS = {"%": " percent ", "‰": " permille ", "/": " per "} | dict.fromkeys("$€£¥", " money ")
_IDLE_WORDS = re.compile(
    r"^in |\b(working|operating|running|decimal) "
    r"|\b(per|on one|for one|each) (machine|server|operator|maschine)\b"
)


def words_of(text: str) -> list[str]:
    """The words and numbers in `text`, in lower case, with `/` and `%` spelt out."""
    folded = unicodedata.normalize("NFKC", text[:200]).casefold().translate(str.maketrans(_SIGNS))
    words = re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+", folded)
    return ["per" if word in ("pro", "je") else word for word in words]


def read_unit(words: Sequence[str]) -> Unit | None:
    """The unit that these words spell, if they do."""
    text = _IDLE_WORDS.sub("", " ".join(words)).strip()
    if text in _NAMED:
        return _NAMED[text]
    above, per, below = f" {text} ".partition(" per ")
    if not per:
        unit = _term(above.split()) if any(map(str.isalpha, above)) else None
        return None if unit is None or unit.noun or unit.size <= 0 else unit
    top, bottom = _term(above.split() or ["1"]), _term(below.split())
    if top is None or bottom is None or min(top.size, bottom.size) <= 0:
        return None
    if "foreign" in (top.kind, bottom.kind) or (above.strip(), bottom.kind) == ("m", "time"):
        return Unit("foreign")
    if bottom.kind == "count" and (top.kind == "time" or not above.strip()):
        return replace(top, size=top.size / bottom.size, per_job=True, noun=bottom.noun)
    if (top.kind, bottom.kind) == ("count", "time"):
        return Unit("rate", bottom.period, bottom.size / top.size, noun=top.noun)
    return None


def combined(one: Unit, other: Unit) -> Unit | None:
    """The unit that two parts of a header give together, as in "Time per 100 pcs (min)"."""
    if one == other:
        return one
    is_long = one.kind == "rate" and LENGTHS.get(one.period, 1e9) > LENGTHS["hours"]
    if is_long and other.period in ("hours", "minutes") and other.size != 1:
        return Unit("rate", other.period, other.size)  # as in "per day (8 h)"
    count, rest = (one, other) if one.kind == "count" else (other, one)
    if count.kind != "count":
        return None
    if count.per_job and rest.kind == "time":
        return replace(rest, size=rest.size * count.size, per_job=True, noun=count.noun)
    return rest if count.size == 1 else None


def _term(words: list[str]) -> Unit | None:
    """One side of a ratio: a number, a period or a thing, or a number of those."""
    size = 1.0
    if words and words[0][0].isdecimal():
        digits = re.sub(r"(?<=[1-9])[.,](?=000$)|(?<=[1-9]0)[.,](?=000$)", "", words[0])
        size, words = float(digits.replace(",", ".")), words[1:] or ["parts"]
        if words[1:] in (["shift"], ["day"], ["week"], ["month"], ["year"], ["schicht"]):
            words = words[:1]  # as in "per 8 h shift"
    if len(words) != 1:
        return None
    if time := _TIMES.get(word := words[0]):
        return replace(time, size=size * time.size)
    if word in _FOREIGN_WORDS:
        return Unit("foreign")
    return Unit("count", size=size, noun="" if word in _JOB_WORDS else word)
