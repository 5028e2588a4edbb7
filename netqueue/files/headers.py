"""Takes one header apart into its field, its unit and what is left over."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from enum import IntEnum
from functools import lru_cache

from netqueue.files.sheets import Cell
from netqueue.files.units import Unit, combined, read_unit, words_of
from netqueue.files.vocabulary import FAILURE_FIELDS, GUESSES, PLANT_WORDS, SYNONYMS


class Rank(IntEnum):
    """How surely a header stands for its field. Of two for one field, the lower rank counts."""

    OWN_NAME = 0
    SYNONYM = 1
    PLANT_WORD = 2
    QUALIFIED = 3
    GUESS = 4


@dataclass(frozen=True)
class Heading:
    field: str
    rank: Rank
    unit: Unit | None = None
    unread: tuple[str, ...] = ()  # the remarks that are not understood


def _key(words: Sequence[str]) -> str:
    return "".join(words)


_KNOWN = {
    _key(words_of(spelling)): Heading(field, rank)
    for rank, table in (
        (Rank.GUESS, GUESSES),
        (Rank.PLANT_WORD, PLANT_WORDS),
        (Rank.SYNONYM, SYNONYMS),
        (Rank.OWN_NAME, {field: field for field in SYNONYMS}),
    )
    for field, spellings in table.items()
    for spelling in filter(None, spellings.split(", "))
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MOST_WORDS = 12
_LONGEST_AFFIX = 5  # words, as in "in parts per working hour"
# Words that turn the header of one field into that of another, as in "Max cycle time".
_TURNS = {
    "mean": {"max": "high", "maximum": "high", "minimum": "low", "mostlikely": "mode"}
    | dict.fromkeys(("sd", "stdev", "stddev", "standarddeviation", "sigma"), "std")
    | {"cv": "cv", "scv": "scv"},
    "buffer": dict.fromkeys(("after", "behind", "out", "output", "downstream"), "buffer_after")
    | dict.fromkeys(("before", "infront", "in", "input", "upstream", "max", "size"), "buffer"),
    "setup_time": {"cv": "setup_cv", "scv": "setup_scv"},
    "mttr": {"cv": "repair_cv", "scv": "repair_scv"},
    "mttf": dict.fromkeys(("calendar", "calendartime", "workingtime", "operatingtime"), "mttf"),
}
_HARMLESS = {"avg", "average", "mean", "typical", "actual", "measured", "observed", "standard"}
_HARMLESS |= {"nominal", "rated", "ideal", "planned", "est", "estimated", "approx", "optional"}
_HARMLESS |= {
    "name",
    "yesperno",
    "ypern",
    "parallel",
    "permachine",
    "perserver",
    "each",
    "mittlere",
}
# With such a remark a column holds something else: "time (total)" is not that of one job.
_OTHER_MEANING = {"after", "behind", "out", "output", "downstream", "total", "incl", "including"}
# Beside "mttf" and "mttr" these words label other figures of the same stops, and no failure mode.
_NO_MODE = {"target", "goal", "old", "new", "last", "previous", "year", "month", "best", "worst"}
_NO_MODE |= {"min", "max", "minimum", "maximum", "median", "std", "sd", "cv", "scv", "overall"}
_ADVERBS = {"hourly", "daily", "weekly", "monthly", "yearly", "annual"}


@lru_cache(maxsize=4096)
def read_header(text: str) -> Heading | None:
    """What a header stands for, if that is a field."""
    words, remarks = _parts(text)
    heading = _named(words) if words else _named(["no"]) if text.strip() == "#" else None
    if heading is None:
        return None
    if remarks and heading.rank is Rank.OWN_NAME:
        heading = replace(heading, rank=Rank.SYNONYM)
    for remark in remarks:
        if (better := _qualified(heading, words_of(remark))) is not None:
            heading = better
        elif _OTHER_MEANING.intersection(words_of(remark)):
            return None
        else:
            heading = replace(heading, unread=(*heading.unread, remark))
    return heading


def _parts(text: str) -> tuple[list[str], list[str]]:
    """The words of a header, and apart from them each remark in brackets."""
    inside = _BRACKETS.findall(text := text[:200])
    remarks = [part.strip() for whole in inside for part in re.split(r"[,;](?!\d)", whole)]
    return words_of(_BRACKETS.sub(" ", text)), [remark for remark in remarks if words_of(remark)]


def _named(words: list[str], depth: int = 2) -> Heading | None:
    """A known header, with up to `depth` units or qualifiers before and behind it."""
    if (known := _KNOWN.get(_key(words))) or not depth or len(words) > _MOST_WORDS:
        return known
    for cut in range(len(words) - 1, max(0, len(words) - 1 - _LONGEST_AFFIX), -1):
        for own, rest, leads in (
            (words[:cut], words[cut:], False),
            (words[-cut:], words[:-cut], True),
        ):
            if (core := _named(own, depth - 1)) and (found := _affixed(core, rest, leads=leads)):
                return found
    unit = read_unit(words) if depth == 2 else None
    if unit is None or unit.noun or not unit.period:
        return None
    if unit.kind == "rate" or unit.per_job:  # a header such as "UPH" or "sec/part"
        return Heading("rate" if unit.kind == "rate" else "mean", Rank.QUALIFIED, unit)
    is_time = (
        len(words[0]) > 2 and unit.period in ("seconds", "minutes", "hours") and unit.size == 1
    )
    return Heading("mean", Rank.GUESS, unit) if is_time else None


def _affixed(core: Heading, words: list[str], *, leads: bool) -> Heading | None:
    """`core` with words outside any brackets, which count only where they fit its field."""
    if leads and words[-1] == "of":
        words = words[:-1]
    if leads and words in (["min"], ["std"]):
        turned = {"min": "low", "std": "mean"}[words[0]]
        return Heading(turned, Rank.QUALIFIED, core.unit) if core.field == "mean" else None
    if leads and len(words) == 1 and words[0] in _ADVERBS:
        words = ["per", *words]
    if core.field in ("station", "operation", "product", "sequence", "unit") or not words:
        return None
    if (found := _qualified(core, words)) is None:
        return None
    is_unit = found.unit != core.unit
    if is_unit and leads and found.unit and found.unit.kind in ("time", "foreign"):
        return None
    return replace(found, rank=max(core.rank, Rank.SYNONYM if is_unit else Rank.QUALIFIED))


def _qualified(heading: Heading, words: list[str]) -> Heading | None:
    """`heading` with a remark taken in, or None if the remark is not understood."""
    if turned := _TURNS.get(heading.field, {}).get(_key(words)):
        return replace(heading, field=turned)
    if _key(words) in _HARMLESS:
        return heading
    unit = read_unit(words)
    if unit is not None and heading.unit is not None:
        unit = combined(heading.unit, unit)
    return None if unit is None else replace(heading, unit=unit)


def labelled_header(text: str) -> tuple[Heading, str] | None:
    """The heading and the mode's label in "Jam MTTF", "mttr2" or "MTTR (jam)"."""
    words, remarks = _parts(text)
    plain = read_header(text)
    if plain is not None and not plain.unread:
        return None
    for size in range(min(len(words), 6), 0, -1):
        for own, rest in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            core = read_header(" ".join([*own, *(f"({remark})" for remark in remarks)]))
            if core is None or core.field not in FAILURE_FIELDS[1:]:
                continue
            if len(rest) > 1 and core.unit is None and (unit := read_unit(rest[-1:])):
                core, rest = replace(core, unit=unit), rest[:-1]
            unread = words_of(" ".join(core.unread))
            if not (rest or unread) or not (_NO_MODE | _OTHER_MEANING).isdisjoint(rest + unread):
                return None
            return (core if rest else replace(core, unread=())), " ".join(rest or unread)
    return None


def header_score(cells: Sequence[Cell]) -> int:
    """The number of different fields that these cells name."""
    headings = (read_header(cell) for cell in cells[:100] if cell and isinstance(cell, str))
    return len({heading.field for heading in headings if heading})


def likely_meaning(header: str, taken: Sequence[str]) -> str | None:
    """The field that an unknown header may be a misspelling of."""
    free = [key for key, heading in _KNOWN.items() if heading.field not in taken]
    if (key := _key(_parts(header)[0])) in _KNOWN:
        return None
    close = get_close_matches(key, free, n=1, cutoff=0.8)
    return _KNOWN[close[0]].field if close else None
