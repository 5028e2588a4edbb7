"""Which column of a log is which: by its header, and by its first cells where that is unclear."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from netqueue.errors import ModelError
from netqueue.files.text import trim
from netqueue.logs.durations import UNITS
from netqueue.model.messages import shown, suggestion

TIMES = ("arrival", "start", "end", "departure")

_SERIALS = "serial sn ser unitserial partserial productserial itemserial barcode vin"
# For each role its names, the surest first, without the words that `_key` drops.
NAMES = {
    "job": f"{_SERIALS} job caseconcept case traceconcept trace lot order workorder wo "
    "productionorder shoporder batch part item piece unit workpiece product customer ticket",
    "station": "station workstation workcenter workcentre machinegroup machine activity task "
    "concept eventconcept operation step process stage equipment tool node resource orgresource",
    "product": "product producttype productfamily partfamily family parttype jobtype part item "
    "article material sku model partdesc partdescription",
    "arrival": "arrival arrive arrived queued enqueued enqueue queuein ready release released "
    "enter entered entry",
    "start": "start started begin began servicestart processstart trackin in from",
    "end": "end ended finish finished complete completed completion done stop stopped serviceend "
    "processend trackout to",
    "departure": "departure depart departed leave left exit out moveout",
    "duration": "duration dur elapsed ct processing cycle process service run work machining "
    "operation",
    "event": "lifecycletransition lifecycle transition event eventtype type status state action",
    "time": "",
}
ROLES = tuple(NAMES)
# The values of an event column, each with its place in `TIMES`.
EVENTS = {word: TIMES.index(role) for role in TIMES for word in NAMES[role].split()}
EVENTS |= dict.fromkeys(("schedule", "scheduled", "queue"), TIMES.index("arrival"))

_DURATIONS = ("duration", "dur", "elapsed", "ct")  # the others need the word "time" beside them
_CLOCK_WORDS = {"time", "timestamp", "datetime", "date", "day", "stamp", "ts", "at", "t"}
_FILLERS = {"id", "no", "nr", "num", "number", "name", "code", "of", "actual", "utc", "local"}
_KNOWN = {name for names in NAMES.values() for name in names.split()}
_JOINED = re.compile(r"(.{3,}?)(?:id|no|number|name|timestamp|datetime|time|date)")

Sample = Sequence[Sequence[str]]


def _words(header: str) -> list[str]:
    bare = re.sub(r"[(\[].*", "", header[:200].replace("(case)", "case"))
    bare = re.sub(r"(?i)\bs/n\b", "sn", re.sub(r"(?i)\bc/t\b", "ct", bare))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def _key(header: str) -> str | None:
    """The header without filler words: "" if it only says time, and None if it says nothing."""
    words = _words(header)
    if len(words) > 2 and words[-2] == "in" and words[-1] in UNITS:
        del words[-2]
    words = [w for w in words if w not in _FILLERS and (w not in UNITS or w in _CLOCK_WORDS)]
    key = "".join(word for word in words if word not in _CLOCK_WORDS)
    if key not in _KNOWN and (joined := _JOINED.fullmatch(key)):
        key = joined[1]
    return key if words else None


def _rank(role: str, header: str) -> int | None:
    key, names = _key(header), NAMES[role].split() or ["", "event"]
    timed = not _CLOCK_WORDS.isdisjoint(_words(header))
    if role == "product" and key:
        key = key.removeprefix("case")
    if key not in names:
        return None
    if role == "duration":
        fits = key in _DURATIONS or ("time" in header.casefold() and not _is_date(header))
    else:
        fits = role in TIMES or timed == (role == "time")
    return names.index(key) if fits else None


def event_key(cell: str) -> str:
    """An event's name as `EVENTS` spells it."""
    return re.sub(r"[\W_]", "", cell.casefold())


def header_score(cells: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How many roles a row has a name for."""
    cells = [cell for cell in cells[:500] if cell and not cell[0].isdigit()]
    known = sum(any(_rank(role, cell) is not None for cell in cells) for role in ROLES)
    return known + len(set(chosen.values()).intersection(cells))


@dataclass(frozen=True)
class Columns:
    """The column of each role.

    Besides `ROLES` there are "date", for all the clock times of a row, "start date" and the like
    for one of them, and "order", within which a serial number counts.
    """

    places: dict[str, int]
    header: Sequence[str]

    @property
    def ignored(self) -> list[str]:
        used = set(self.places.values())
        return [name for place, name in enumerate(self.header) if name and place not in used]


def find_columns(header: Sequence[str], chosen: Mapping[str, str], sample: Sample) -> Columns:
    """The user's `chosen` headers by role, and the best match for each other role."""
    places = {role: _chosen_place(role, name, header) for role, name in chosen.items()}

    def cells(place: int) -> list[str]:
        return [trim(row[place]) if place < len(row) else "" for row in sample]

    def candidates(role: str) -> dict[int, int]:
        free = (place for place in range(len(header)) if place not in places.values())
        return {p: rank for p in free if (rank := _rank(role, header[p])) is not None}

    for role in (role for role in ROLES if role not in chosen):
        ranks = candidates(role)
        if role == "event":
            ranks = {p: r for p, r in ranks.items() if _holds_events(cells(p))}
        elif role == "job" and len(ranks) > 1:
            others = {p: r for p, r in ranks.items() if r >= len(_SERIALS.split())}
            serials = {p: r for p, r in ranks.items() if p not in others and _names_jobs(cells(p))}
            if serials and others:
                serial, order = (min(found, key=found.__getitem__) for found in (serials, others))
                if _restarts(cells(serial), cells(order)):
                    places["order"] = order
            ranks = serials or others or ranks
        if best := [place for place in ranks if ranks[place] == min(ranks.values())]:
            optional = role in ("product", "duration")
            places |= {role: best[0]} if optional else _one_or_date_and_time(role, best, header)
    if "station" not in places:  # ProM calls the activity "event"
        named = [p for p in candidates("event") if _key(header[p]) == "event"]
        places |= {"station": named[0]} if named else {}
    unclear = {"start", "time"} <= places.keys() and places.keys().isdisjoint(("end", "duration"))
    if unclear and _are_durations(cells(places["time"]), cells(places["start"])):
        places["duration"] = places.pop("time")
    _settle_times(places, header)
    _check_complete(places, header)
    return Columns(places, header)


def _chosen_place(role: str, name: str, header: Sequence[str]) -> int:
    if role not in ROLES:
        hint = suggestion(role, ROLES, "roles")
        raise ModelError(f"A log's column has no role {shown(role)}. {hint}")
    if name not in header:
        hint = suggestion(name, filter(None, header), "columns")
        raise ModelError(f"The log has no column {shown(name)}. {hint}")
    return header.index(name)


def _holds_events(cells: Sequence[str]) -> bool:
    """A status may as well be PASS or FAIL, and a type that of the product."""
    return any(event_key(cell) in EVENTS for cell in set(cells))


def _names_jobs(serials: Sequence[str]) -> bool:
    """Not where most parts have no serial number, or where it just counts the rows."""
    counts_rows = len(serials) > 2 and list(serials) == [str(n + 1) for n in range(len(serials))]
    return sum(map(bool, serials)) > len(serials) / 2 and not counts_rows


def _restarts(serials: Sequence[str], orders: Sequence[str]) -> bool:
    """Whether the serial numbers are small counts that begin anew in each order."""
    found = defaultdict(set)
    for serial, order in zip(serials, orders, strict=True):
        found[serial].add(order)
    return any(serial.lstrip("0") == "1" and len(found[serial]) > 1 for serial in found)


def _are_durations(times: Sequence[str], starts: Sequence[str]) -> bool:
    """Whether a column called "time" holds numbers that cannot be the ends of these starts."""
    number, votes = re.compile(r"\d+(?:[.,]\d+)?"), 0
    for time, start in zip(times, starts, strict=True):
        if number.fullmatch(time):
            begun = float(start.replace(",", ".")) if number.fullmatch(start) else 1e4
            votes += float(time.replace(",", ".")) < begun
    return votes > len(times) / 2


def _settle_times(places: dict[str, int], header: Sequence[str]) -> None:
    """Keep one way of telling the times: the ends of a visit, one and a duration, or events."""
    if "end" not in places and "departure" in places:
        _rename(places, "departure", "end")
    by_duration = {"start", "duration"} <= places.keys()
    if "time" in places:
        if _is_date(header[places["time"]]) and ("end" in places or by_duration):
            places["date"] = places.pop("time")
        elif "end" in places:
            places |= {"date": places.pop("time date")} if "time date" in places else {}
            del places["time"]
        elif "event" not in places or "start" in places:
            _rename(places, "time", "end")
    unused = [*TIMES, "duration"] if "time" in places else ["event"]
    unused += ["duration"] * ({"start", "end"} <= places.keys())
    for role in unused:
        places.pop(role, None)
        places.pop(f"{role} date", None)


def _rename(places: dict[str, int], old: str, new: str) -> None:
    for suffix in ("", " date"):
        if old + suffix in places:
            places[new + suffix] = places.pop(old + suffix)


def _check_complete(places: Mapping[str, int], header: Sequence[str]) -> None:
    timed = "time" in places or {"start", "duration"} <= places.keys()
    for role in ("job", "station", *["end"] * (not timed)):
        if role not in places:
            raise ModelError(
                f"The log has no column for the {role}{' time' * (role == 'end')}; its header is "
                f"{shown([name for name in header if name])}. Name it {role!r}, or say which it "
                f"is: --column {role}=NAME, or columns={{{role!r}: NAME}} in Python."
            )


def _is_date(header: str) -> bool:
    words = set(_words(header))
    joined = any(word.endswith("date") for word in words)
    return (joined or "day" in words) and words.isdisjoint({"time", "timestamp"})


def _one_or_date_and_time(role: str, places: list[int], header: Sequence[str]) -> dict[str, int]:
    dates = [place for place in places if _is_date(header[place])]
    if len(places) == 1:
        return {role: places[0]}
    if len(places) == 2 and len(dates) == 1 and role in (*TIMES, "time"):
        return {f"{role} date" if place in dates else role: place for place in places}
    first, second = (header[place] for place in places[:2])
    raise ModelError(
        f"The columns {shown(first)} and {shown(second)} could both be the {role}. Rename one, "
        f"or choose: --column {role}=NAME, or columns={{{role!r}: NAME}} in Python."
    )
