"""The columns of a station table, and the headers by which people know them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from netqueue.errors import ModelError
from netqueue.files.sheets import Cell, cell_name
from netqueue.model.messages import shown

# In the order in which they are written. Case, spaces and punctuation do not count.
SYNONYMS = {
    "station": "name, station name, stations, workstation, work center, work centre, stage, "
    "machine, machine name, operation, step, process, process step, resource, node",
    "kind": "row type",
    "class": "job class",
    "servers": "server, machines, number of servers, number of machines, no of servers, "
    "no of machines, num servers, num machines, n servers, server count, machine count, "
    "parallel servers, parallel machines",
    "mean": "time, mean time, average time, service time, mean service time, service mean, "
    "process time, mean process time, processing time, mean processing time, cycle time, "
    "mean cycle time, natural time, average, avg, ept",
    "rate": "service rate, process rate, processing rate, production rate, speed, mu",
    "scv": "c2, cv2, squared cv, cv squared, service scv, squared coefficient of variation",
    "cv": "service cv, coefficient of variation",
    "std": "sd, stdev, std dev, sigma, standard deviation, service std",
    "distribution": "dist",
    "low": "min, minimum",
    "mode": "most likely",
    "high": "max, maximum",
    "samples": "",
    "initial": "",
    "generator": "",
    "d0": "",
    "d1": "",
    "buffer": "buffers, buffer size, buffer capacity, buffer places, input buffer, "
    "waiting places, queue size, queue capacity",
    "assembly": "is assembly",
    "discipline": "queue discipline",
    "scrap": "scrap rate, scrap fraction",
    "rework": "rework rate, rework fraction",
    "failure_mode": "failure, failure type, stop, stop type, stop reason, type of stop, fault, "
    "fault type, downtime reason",
    "mttf": "mean time to failure, mtbf, mean time between failures",
    "mttr": "mean time to repair, repair time",
    "repair_scv": "",
    "repair_cv": "",
    "clock": "failure clock",
    "setup_time": "setup, setup mean, mean setup time, changeover, changeover time",
    "setup_scv": "",
    "setup_cv": "",
    "setup_every": "jobs between setups, jobs per setup",
    "arrival_rate": "",
    "arrival_mean": "interarrival, interarrival time, mean interarrival time",
    "arrival_scv": "interarrival scv",
    "arrival_cv": "interarrival cv",
    "next": "to, next station, next stage, next step, next machine, successor, goes to, "
    "destination, downstream, routing, route",
    "probability": "prob, routing probability",
    "next_buffer": "route buffer, part buffer",
    "netqueue_format": "",
}
FAILURE_FIELDS = ("failure_mode", "mttf", "mttr", "repair_scv", "repair_cv", "clock")
_TIMED = (
    "mean",
    "rate",
    "std",
    "low",
    "mode",
    "high",
    "mttf",
    "mttr",
    "setup_time",
    "arrival_rate",
    "arrival_mean",
)
_UNITS = {
    "milliseconds": "ms",
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "d day days",
    "weeks": "wk week weeks",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Such a remark turns a header into something else: "buffer (after)" is not the buffer in front.
_OTHER_MEANING = {"after", "behind", "out", "output", "downstream", "total", "incl", "including"}
# Beside "mttf" and "mttr" these words label other figures of the same stops, and no failure mode.
_NO_MODE = {"target", "goal", "old", "new", "last", "previous", "year", "month", "best", "worst"}
_NO_MODE |= {"min", "max", "minimum", "maximum", "median", "std", "sd", "cv", "scv", "overall"}


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str | None
    in_percent: bool


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text[:200]).casefold())


def _key(text: str) -> str:
    return "".join(_words(text))


_FIELD_OF = {
    _key(spelling): field
    for field, others in SYNONYMS.items()
    for spelling in (field, *filter(None, others.split(", ")))
}


def plain_field(field: str) -> str:
    """The field without the label of its failure mode, which a key such as "mttf:jam" has."""
    return field.partition(":")[0]


def _parts(header: Cell) -> tuple[list[str], list[str]]:
    """The words of a header, and apart from them those in brackets and a unit at its end."""
    text = str(header)[:200]
    words, remarks = _words(_BRACKETS.sub(" ", text)), _words(" ".join(_BRACKETS.findall(text)))
    if "".join(words) not in _FIELD_OF and len(words) > 1 and words[-1] in _UNIT_OF:
        remarks.append(words.pop())
        if words[-1] in ("in", "per"):
            words.pop()
    return words, remarks


def _recognise(header: Cell) -> tuple[str | None, str | None]:
    """The field that a header stands for, and the time unit that it names."""
    words, remarks = _parts(header)
    if _OTHER_MEANING.intersection(remarks):
        return None, None
    unit = next((_UNIT_OF[word] for word in remarks if word in _UNIT_OF), None)
    return _FIELD_OF.get("".join(words)), unit


def _labelled(header: str) -> tuple[str, str] | None:
    """The field and the mode's label in a header such as "Jam MTTF", "mttr2" or "MTTR (jam)"."""
    words, remarks = _parts(re.sub(r"(?<=[^\W\d_])(?=\d)", " ", header[:200]))
    remarks = [word for word in remarks if word not in (*_UNIT_OF, "in")]
    for size in range(min(len(words), 4), 0, -1):
        for own, rest in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            field, label = _FIELD_OF.get("".join(own)), rest or remarks
            if field in FAILURE_FIELDS[1:]:
                is_mode = label and (_NO_MODE | _OTHER_MEANING).isdisjoint(rest + remarks)
                return (field, " ".join(label)) if is_mode else None
    return None


def _labelled_fields(headers: Sequence[str]) -> dict[int, str]:
    """The key, such as "mttf:jam", of each column whose label has both an mttf and an mttr.

    A remark in brackets is a label only where it tells several sets of columns apart.
    """
    found = {at: pair for at, header in enumerate(headers) if (pair := _labelled(header))}
    pairs = set(found.values())
    keys = {
        at: f"{field}:{label}"
        for at, (field, label) in found.items()
        if {("mttf", label), ("mttr", label)} <= pairs
    }
    plain = [_recognise(header)[0] for header in headers]
    if plain.count("mttf") == 1:
        return {at: key for at, key in keys.items() if plain[at] is None}
    return keys


def header_score(cells: Sequence[Cell]) -> int:
    """The number of different fields that these cells name."""
    return len({_recognise(cell)[0] for cell in cells[:100] if cell} - {None})


def find_columns(row: int, headers: Sequence[Cell]) -> dict[str, Column]:
    """The column of each field. Of two for one field, that with the field's own name counts."""
    candidates: dict[str, list[Column]] = {}
    labelled = _labelled_fields(list(map(str, headers)))
    for index, header in enumerate(map(str, headers)):
        field, unit = _recognise(header)
        if (field := labelled.get(index, field)) is not None:
            candidates.setdefault(field, []).append(Column(index, header, unit, "%" in header))
    if "distribution" not in candidates:  # these headers then mean something else
        if "mode" in candidates and "mttf" in candidates:
            candidates.setdefault("failure_mode", candidates["mode"])
        candidates = {
            f: found for f, found in candidates.items() if f not in ("low", "mode", "high")
        }
    columns = {}
    for field, found in candidates.items():
        exact = [column for column in found if _key(column.header) == _key(field)]
        if len(found) > 1 and len(exact) != 1:
            raise ModelError(
                f"{_both(row, found[0], found[1])} both stand for {field}. "
                f"Name the right one {field!r}, or remove the other."
            )
        columns[field] = (exact or found)[0]
    timed = [
        column for field, column in columns.items() if plain_field(field) in _TIMED and column.unit
    ]
    for column in timed:
        if column.unit != timed[0].unit:
            raise ModelError(
                f"{_both(row, timed[0], column)} are in {timed[0].unit} and {column.unit}. "
                "Give all times and rates in one unit."
            )
    return columns


def likely_meaning(header: str, taken: Sequence[str]) -> str | None:
    """The field that an unknown header may be a misspelling of."""
    free = [key for key, field in _FIELD_OF.items() if field not in taken]
    if _key(header) in free:
        return None
    close = get_close_matches(_key(header), free, n=1, cutoff=0.8)
    return _FIELD_OF[close[0]] if close else None


def _both(row: int, one: Column, other: Column) -> str:
    names = (f"{cell_name(row, c.index)} ({shown(c.header)})" for c in (one, other))
    return "The headers in cells " + " and ".join(names)
