"""From the rows of a log to a frame of visits, and the rows that had to be set aside."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice, pairwise

import numpy as np
import pandas as pd

from netqueue.errors import ModelError
from netqueue.files.text import trim
from netqueue.logs import events
from netqueue.logs.columns import TIMES, Columns, find_columns, header_score
from netqueue.logs.durations import UNITS
from netqueue.logs.spans import apply_durations
from netqueue.logs.stamps import Cells, Stamps
from netqueue.logs.tables import Log, LogTable, open_table
from netqueue.logs.timeline import Timeline, build_timeline
from netqueue.model import limits
from netqueue.nodes.numerics.arrays import Indices

OTHER_EVENT = "the event is not an arrival, start, end or departure"
_CHUNK = 20_000
_SAMPLE = 1_000  # rows that tell what the columns hold
_MISSING = -1
_UNFIT_NAME = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_NAMED = ("job", "order", "station", "product", "event")


@dataclass
class LogReading:
    """`frame` has a row for each visit: `row`, the codes `job`, `station` and `product` (-1 for
    none), and its times. `lost` holds the `job`, `station` and `time` of visits set aside."""

    frame: pd.DataFrame
    stations: list[str]
    products: list[str]
    timeline: Timeline
    rows: int
    notes: list[str]
    unreadable: list[str] = field(default_factory=list)
    set_aside: dict[int, str] = field(default_factory=dict)
    lost: list[pd.DataFrame] = field(default_factory=list)

    def drop(self, wrong: "pd.Series[bool]", reason: str, *, leaves_gap: bool = True) -> None:
        """Set rows aside. A gap in a job's path must not be mistaken for a route or for work."""
        if wrong.any():
            rows = self.frame[wrong]
            self.set_aside |= dict.fromkeys(rows.row.tolist(), reason)
            if leaves_gap:
                times = rows.filter(["start", "end", "departure", "arrival", "time"])
                time = times.bfill(axis=1).iloc[:, 0]
                self.lost.append(rows[["job", "station"]].assign(time=time))
            self.frame = self.frame[~wrong]


class _Names:
    """Numbers the distinct cells of a column. A station or event may differ in case and spacing."""

    def __init__(self, loose: bool) -> None:
        self.spellings: list[str] = []
        self._loose = loose
        self._codes = {"": _MISSING}

    def codes(self, cells: Sequence[str]) -> Indices:
        places, distinct = pd.factorize(np.array(cells, dtype=object))
        return np.asarray(np.array([self._code(trim(cell)) for cell in distinct])[places])

    def _code(self, name: str) -> int:
        if name.endswith(".0") and name[:-2].isdigit():
            name = name[:-2]
        key = unicodedata.normalize("NFC", name)  # an accent may be a character of its own
        if self._loose:
            name = " ".join(key.split())
            key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        code = self._codes.setdefault(key, len(self.spellings))
        if code == len(self.spellings):
            self.spellings.append(name)
        elif code != _MISSING and self.spellings[code] == f"{name}.":
            self.spellings[code] = name
        return code


def read_log(
    log: Log, chosen: Mapping[str, str], date_order: str | None, time_unit: str | None
) -> LogReading:
    table = open_table(log, partial(header_score, chosen=chosen))
    top = list(islice(table.rows, _SAMPLE))
    if units := _row_of_units(top[0]) if top else {}:
        top[0] = []
    columns = find_columns(table.header, chosen, [row for row in top if _is_filled(row)])
    headers = {
        role: table.header[place] + units.get(place, "") for role, place in columns.places.items()
    }
    names = {role: _Names(role not in ("job", "order")) for role in _NAMED}
    frame, stamps = _read_cells(table, chain(top, table.rows), columns, names)
    notes = list(_about_the_columns(columns, headers))
    if "order" in frame:
        both = frame.groupby(["order", "job"]).ngroup()
        frame["job"] = both.where(frame.job != _MISSING, _MISSING)
    cells = stamps.finish(date_order)
    zones, jobs = list(stamps.zones), frame.job.to_numpy()
    line = build_timeline(cells, headers, zones, jobs, time_unit, notes)
    if "duration" in cells:
        apply_durations(line, cells["duration"], headers, frame, notes)
    frame = frame.assign(product=frame.get("product", _MISSING), **line.times)
    reading = LogReading(
        frame, names["station"].spellings, names["product"].spellings, line, len(frame), notes
    )
    if table.guessed_encoding and not "".join(reading.stations).isascii():
        notes.append("The file was read as Windows-1252. If names look wrong, use UTF-8.")

    reading.drop(frame.overlong, "it has more cells than the header")
    for role in ("job", "station"):
        reading.drop(reading.frame[role] == _MISSING, f"the {role} is missing")
    unfit_codes = [code for code, name in enumerate(reading.stations) if not is_fit_name(name)]
    reading.drop(reading.frame.station.isin(unfit_codes), "the station's name is not plain text")
    _drop_untimed(reading, cells)
    keys = ["job", "station", *["event"] * ("event" in frame), *line.times]
    reading.frame = reading.frame[["row", "product", *keys]]
    reading.drop(reading.frame.duplicated(keys), "it repeats an earlier row", leaves_gap=False)
    if "event" in keys:
        _pair_events(reading, names["event"].spellings)
    _check_order(reading)
    line.times = {}
    return reading


def is_fit_name(name: str) -> bool:
    return len(name) <= limits.MAX_NAME_LENGTH and not _UNFIT_NAME.search(name)


def _row_of_units(row: Sequence[str]) -> dict[int, str]:
    """The units by column, as they would stand in the header, if the row holds nothing else."""
    words = {place: word for place, cell in enumerate(row) if (word := trim(cell).strip("()[]-"))}
    if all(word.lower() in UNITS for word in words.values()):
        return {place: f" ({word})" for place, word in words.items()}
    return {}


def _is_filled(row: Sequence[str]) -> bool:
    return any(row) and not "".join(row).isspace()


def _about_the_columns(columns: Columns, headers: Mapping[str, str]) -> Iterator[str]:
    if columns.ignored:
        yield f"Columns not used: {', '.join(map(repr, columns.ignored[:20]))}."
    if "order" in headers:
        yield (
            f"{headers['job']!r} begins anew in each {headers['order']!r}, so the two together "
            "were taken as the job."
        )


def _read_cells(
    table: LogTable, lines: Iterator[list[str]], columns: Columns, names: Mapping[str, _Names]
) -> tuple[pd.DataFrame, Stamps]:
    width, number, stamps, chunks = len(table.header), table.first_row, None, []
    needed = max(columns.places.values()) + 1
    timed = [role for role in columns.places if role not in names]
    while batch := list(islice(lines, _CHUNK)):
        kept = [place for place, row in enumerate(batch) if _is_filled(row)]
        rows = [batch[place] for place in kept]
        chunk = {"row": number + np.array(kept, np.int64)}
        chunk["overlong"] = np.array(
            [len(row) > width and any(map(trim, row[width:])) for row in rows]
        )
        number += len(batch)
        if not rows:
            continue
        rows = [row if len(row) >= needed else row + [""] * (needed - len(row)) for row in rows]
        cells = {role: [row[place] for row in rows] for role, place in columns.places.items()}
        stride = len(rows) // _SAMPLE + 1
        stamps = stamps or Stamps({role: cells[role][::stride] for role in timed}, table.decimal)
        for role in timed:
            stamps.add(role, cells[role])
        chunk |= {role: names[role].codes(cells[role]) for role in names if role in cells}
        chunks.append(pd.DataFrame(chunk))
    if stamps is None:
        raise ModelError("The log has a header but no rows. Check that it is the right file.")
    return pd.concat(chunks, ignore_index=True), stamps


def _drop_untimed(reading: LogReading, cells: Mapping[str, Cells]) -> None:
    """Set aside the rows that lack a time which they need, and quote what could not be read."""
    for role in (role for role in (*TIMES, "time", "duration") if role in cells):
        frame, column = reading.frame, cells[role]
        name = f"the {role}" + " time" * (role in TIMES)
        lacks = pd.Series(np.isnan(column.value)[frame.index], frame.index)
        if role != "duration":
            lacks |= frame[role].isna() & ~_lacks_duration(cells, frame)
        wrong = lacks & ~column.empty[frame.index]
        for source in filter(None, (column, cells.get(f"{role} date"), cells.get("date"))):
            failed = np.isnan(source.value if source is column else source.day)
            quoted = [p for p in sorted(source.quotes) if failed[p] and wrong.get(p, False)]
            if quoted:
                row, text = frame.row[quoted[0]], source.quotes[quoted[0]]
                what = name if source is column else "the date"
                reading.unreadable.append(f"In row {row}, {what} {text!r} cannot be read.")
                break
        else:
            for place in [p for p in sorted(column.quotes) if wrong.get(p, False)][:1]:
                reading.unreadable.append(
                    f"In row {frame.row[place]}, {name} {column.quotes[place]!r} is not of the "
                    "same kind as the other times."
                )
        reading.drop(wrong, f"{name} cannot be read")
        if role not in ("arrival", "departure"):
            reading.drop(lacks[~wrong], f"{name} is missing")


def _lacks_duration(cells: Mapping[str, Cells], frame: pd.DataFrame) -> np.ndarray:
    if "duration" not in cells:
        return np.zeros(len(frame), bool)
    return np.asarray(np.isnan(cells["duration"].value)[frame.index])


def _pair_events(reading: LogReading, words: Sequence[str]) -> None:
    """Gather the events of each visit into one row, which takes the number of the first."""
    reading.frame = reading.frame.assign(event=events.event_kinds(words)[reading.frame.event])
    reading.drop(reading.frame.event == events.UNKNOWN, OTHER_EVENT, leaves_gap=False)
    log = reading.frame.sort_values(["time", "row"], ignore_index=True)
    if log.empty:
        return
    if not (log.event == events.END).any():
        log["event"] = log.event.replace(events.DEPARTURE, events.END)
    reading.frame = log.assign(visit=events.number_visits(log))
    stray = "the event belongs to no visit"
    reading.drop(reading.frame.visit == events.STRAY, stray, leaves_gap=False)
    log, visit = reading.frame, ["job", "station", "visit"]
    frame = log.pivot(index=visit, columns="event", values="time")
    frame = frame.rename(columns=dict(enumerate(TIMES))).rename_axis(columns=None)
    frame["end"] = frame.get("end", np.nan)
    firsts = log.groupby(visit).agg({"row": "min", "product": "max"})
    reading.frame = frame = frame.join(firsts).reset_index()
    if (
        "start" in frame
        and (instant := frame.start.groupby(frame.station).transform("count") == 0).any()
    ):
        frame.loc[instant, "start"] = frame.end[instant]
        named = ", ".join(
            repr(reading.stations[code]) for code in frame.station[instant].unique()[:8]
        )
        reading.notes.append(f"No start is logged at {named}, so no work is recorded there.")
    before = set(reading.set_aside)
    for role in ("end", "start"):
        if role in reading.frame:
            reading.drop(reading.frame[role].isna(), f"the visit has no {role} event")
    _check_order(reading)
    first_rows = log.groupby(visit).row.transform("min")
    lost = first_rows.isin(reading.set_aside.keys() - before)
    for row, first in zip(log.row[lost].tolist(), first_rows[lost].tolist(), strict=True):
        reading.set_aside[row] = reading.set_aside[first]


def _check_order(reading: LogReading) -> None:
    for first, second in pairwise(role for role in TIMES if role in reading.frame):
        early = reading.frame[second] < reading.frame[first]
        reading.drop(early, f"the {second} is before the {first}")
