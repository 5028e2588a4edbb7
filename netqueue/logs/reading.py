"""From the rows of a log to a frame of visits, and the rows that had to be set aside."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from netqueue.errors import ModelError
from netqueue.files.text import trim
from netqueue.logs.columns import NAMES, TIMES, Columns, find_columns, header_score
from netqueue.logs.stamps import Stamps
from netqueue.logs.tables import Log, LogTable, open_table
from netqueue.model import limits
from netqueue.nodes.numerics.arrays import Indices

_CHUNK = 20_000
_SAMPLE = 1_000  # rows that tell how the times are written
_MISSING = -1
_UNFIT_NAME = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_EVENTS = {word: TIMES.index(role) for role in TIMES for word in NAMES[role].split()}
_EVENTS |= dict.fromkeys(("schedule", "scheduled", "queue"), TIMES.index("arrival"))


@dataclass
class Reading:
    """`frame` has a row for each visit: `row`, the codes `job` and `station`, and its times."""

    frame: pd.DataFrame
    stations: list[str]
    stamps: Stamps
    rows: int
    notes: list[str]
    set_aside: dict[int, str] = field(default_factory=dict)
    damaged_jobs: set[int] = field(default_factory=set)

    def drop(self, wrong: "pd.Series[bool]", reason: str, *, leaves_gap: bool = True) -> None:
        """Set rows aside. A gap in a job's path must not be mistaken for a route."""
        if wrong.any():
            self.set_aside |= dict.fromkeys(self.frame.row[wrong].tolist(), reason)
            if leaves_gap:
                self.damaged_jobs.update(self.frame.job[wrong].tolist())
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
            key = unicodedata.normalize("NFKC", name).casefold()
        code = self._codes.setdefault(key, len(self.spellings))
        if code == len(self.spellings):
            self.spellings.append(name)
        return code


def read_log(log: Log, chosen: Mapping[str, str], date_order: str | None) -> Reading:
    table = open_table(log, partial(header_score, chosen=chosen))
    columns = find_columns(table.header, chosen)
    names = {role: _Names(role != "job") for role in ("job", "station", "event")}
    frame, stamps = _read_cells(table, columns, names)
    times = stamps.finish(date_order)
    for role, (values, empty) in times.items():
        frame[role], frame[f"no_{role}"] = values, empty
    reading = Reading(frame, names["station"].spellings, stamps, len(frame), [])
    if columns.ignored:
        reading.notes.append(f"Columns not used: {', '.join(map(repr, columns.ignored[:20]))}.")
    if table.guessed_encoding and not "".join(reading.stations).isascii():
        reading.notes.append("The file was read as Windows-1252. If names look wrong, use UTF-8.")

    reading.drop(frame.overlong, "it has more cells than the header")
    for role in ("job", "station"):
        reading.drop(reading.frame[role] == _MISSING, f"the {role} is missing")
    unfit = [len(n) > limits.MAX_NAME_LENGTH or _UNFIT_NAME.search(n) for n in reading.stations]
    unfit_codes = [code for code, wrong in enumerate(unfit) if wrong]
    reading.drop(reading.frame.station.isin(unfit_codes), "the station's name is not plain text")
    for role in times:
        name, empty = f"the {role} time".replace("time time", "time"), reading.frame[f"no_{role}"]
        reading.drop(reading.frame[role].isna() & ~empty, f"{name} cannot be read")
        if role not in ("arrival", "departure"):
            reading.drop(reading.frame[role].isna(), f"{name} is missing")
    keys = ["job", "station", *["event"] * ("event" in frame), *times]
    reading.frame = reading.frame[["row", *keys]]
    reading.drop(reading.frame.duplicated(keys), "it repeats an earlier row", leaves_gap=False)
    if "event" in keys:
        _pair_events(reading, names["event"].spellings)
    _check_order(reading)
    return reading


def _read_cells(
    table: LogTable, columns: Columns, names: Mapping[str, _Names]
) -> tuple[pd.DataFrame, Stamps]:
    width, number, stamps, chunks = len(table.header), table.first_row, None, []
    needed = max(max(places) for places in columns.places.values()) + 1
    timed = [role for role in columns.places if role not in names]
    while batch := list(islice(table.rows, _CHUNK)):
        kept = [place for place, row in enumerate(batch) if any(row) and not "".join(row).isspace()]
        rows = [batch[place] for place in kept]
        chunk = {"row": number + np.array(kept, np.int64)}
        chunk["overlong"] = np.array(
            [len(row) > width and any(map(trim, row[width:])) for row in rows]
        )
        number += len(batch)
        if not rows:
            continue
        rows = [row if len(row) >= needed else row + [""] * (needed - len(row)) for row in rows]
        cells = {role: _cells(rows, places) for role, places in columns.places.items()}
        stride = len(rows) // _SAMPLE + 1
        stamps = stamps or Stamps(
            [c for role in timed for c in cells[role][::stride]], table.decimal
        )
        for role in timed:
            stamps.add(role, cells[role])
        chunk |= {role: names[role].codes(cells[role]) for role in names if role in cells}
        chunks.append(pd.DataFrame(chunk))
    if stamps is None:
        raise ModelError("The log has a header but no rows. Check that it is the right file.")
    return pd.concat(chunks, ignore_index=True), stamps


def _cells(rows: Sequence[Sequence[str]], places: tuple[int, ...]) -> list[str]:
    """One column, or a date joined to each time of day that lacks one."""
    cells = [row[places[-1]] for row in rows]
    if len(places) == 1:
        return cells
    dates = (row[places[0]].removesuffix(" 00:00:00") for row in rows)
    return [
        f"{date} {cell}" if ":" in cell.lstrip()[:3] else cell
        for date, cell in zip(dates, cells, strict=True)
    ]


def _pair_events(reading: Reading, words: Sequence[str]) -> None:
    """Gather the events of each visit into one row, which takes the number of the first."""
    keys = (re.sub(r"[\W_]", "", word.casefold()) for word in words)
    kinds = np.array([*(_EVENTS.get(key, _MISSING) for key in keys), _MISSING])
    reading.frame = reading.frame.assign(event=kinds[reading.frame.event])
    unknown = "the event is not an arrival, start, end or departure"
    reading.drop(reading.frame.event == _MISSING, unknown, leaves_gap=False)
    end, departure = TIMES.index("end"), TIMES.index("departure")
    events = reading.frame.sort_values(["time", "row"])
    if not (events.event == end).any():
        events = events.assign(event=events.event.replace(departure, end))
    # The n-th event of each kind belongs to a job's n-th visit to the station.
    events["visit"] = events.groupby(["job", "station", "event"]).cumcount()
    visit = ["job", "station", "visit"]
    frame = events.pivot(index=visit, columns="event", values="time")
    frame = frame.rename(columns=dict(enumerate(TIMES))).rename_axis(columns=None)
    frame["end"] = frame.get("end", np.nan)
    reading.frame = frame.assign(row=events.groupby(visit).row.min()).reset_index()
    before = set(reading.set_aside)
    for role in ("end", "start"):
        if role in reading.frame:
            reading.drop(reading.frame[role].isna(), f"the visit has no {role} event")
    _check_order(reading)
    first_rows = events.groupby(visit).row.transform("min")
    lost = first_rows.isin(reading.set_aside.keys() - before)
    for row, first in zip(events.row[lost].tolist(), first_rows[lost].tolist(), strict=True):
        reading.set_aside[row] = reading.set_aside[first]


def _check_order(reading: Reading) -> None:
    for first, second in pairwise(role for role in TIMES if role in reading.frame):
        early = reading.frame[second] < reading.frame[first]
        reading.drop(early, f"the {second} is before the {first}")
