"""Gathers a log with a row for each event into visits.

The n-th start of a job at a station belongs to its n-th end there, as long as the log is whole.
Where it is not, the events are taken in order of time, so that a fault costs only its own visit.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from netqueue.logs.columns import EVENTS, TIMES, event_key
from netqueue.nodes.numerics.arrays import Indices

ARRIVAL, START, END, DEPARTURE = range(len(TIMES))
UNKNOWN = STRAY = -1
# A test's result is logged when it ends.
_RESULTS = "pass passed fail failed ok nok ng good bad scrap scrapped reject rejected accepted"
_KINDS = EVENTS | dict.fromkeys(_RESULTS.split(), END)
_PARALLEL = 0.2  # past this share of visits with another inside them, jobs do work side by side
_SUSPECT = 2  # times the median length of a visit
_MOST_TRIED = 20  # starts or ends among which the likeliest pair is sought


class _Event(NamedTuple):
    place: int
    kind: int
    time: float
    elsewhere: int  # the job's ends at other stations, up to this event


def event_kinds(words: Sequence[str]) -> Indices:
    """The place in `TIMES` of each word, and then `UNKNOWN` for an empty cell."""
    return np.array([*(_KINDS.get(event_key(word), UNKNOWN) for word in words), UNKNOWN])


def number_visits(events: pd.DataFrame) -> Indices:
    """For each event the number of its visit among the job's at that station, or `STRAY`.

    `events` has `job`, `station`, `event` and `time`, in order of time and indexed from 0.
    """
    pair = events.groupby(["job", "station"]).ngroup()
    visit = events.groupby([pair, "event"]).cumcount()
    ends = events.event == END
    elsewhere = ends.groupby(events.job).cumsum() - ends.groupby(pair).cumsum()
    # Events at one moment may stand in any order, so a start counts the ends of its moment too,
    # and an end leaves them out.
    moment = [pair, events.time]
    at_once = ends.groupby([events.job, events.time]).transform("sum")
    at_once -= ends.groupby(moment).transform("sum")
    passed = ends.groupby([events.job, events.time]).cumsum() - ends.groupby(moment).cumsum()
    elsewhere += (at_once * (events.event <= START)) - passed

    wide = events.assign(pair=pair, visit=visit, elsewhere=elsewhere).pivot(
        index=["pair", "visit"], columns="event", values=["time", "elsewhere", "station"]
    )
    times, stations = wide["time"], wide["station"].max(axis=1)
    usual = times.notna().groupby(stations).transform("any")
    broken = (times.isna() & usual).any(axis=1) | (times.ffill(axis=1).diff(axis=1) < 0).any(axis=1)
    whole = ~broken.groupby("pair").transform("any")
    typical, in_turn = {}, True
    if {START, END} <= set(times):
        lengths = times[END] - times[START]
        typical = lengths[whole].groupby(stations[whole]).median().to_dict()
        # A missing end and a missing start balance, but their visit then holds another within it.
        encloses = wide["elsewhere"][END] > wide["elsewhere"][START]
        if in_turn := not encloses[whole].mean() > _PARALLEL:
            broken |= encloses & (lengths > _SUSPECT * stations.map(typical))

    numbers = visit.to_numpy().copy()
    faulty = events.assign(elsewhere=elsewhere * in_turn)[
        pair.isin(broken.index[broken].droplevel(1))
    ]
    columns = [faulty.index, faulty.event, faulty.time, faulty.elsewhere]
    found: dict[tuple[int, int], list[_Event]] = {}
    for job, station, *event in zip(faulty.job, faulty.station, *columns, strict=True):
        found.setdefault((job, station), []).append(_Event(*event))
    numbers[faulty.index] = STRAY
    for (_, station), group in found.items():
        visits = (kept for run in _runs(group) for kept in _visits(run, typical.get(station, 0.0)))
        for number, kept in enumerate(visits):
            numbers[[event.place for event in kept]] = number
    return np.asarray(numbers)


def _runs(events: Sequence[_Event]) -> Iterator[list[_Event]]:
    """Cut where the events begin anew, or where the job has meanwhile been at another station."""
    run: list[_Event] = []
    for _, together in groupby(events, attrgetter("time")):
        last = run[-1].kind if run else -1
        # At one moment, the events that close the open visit come first.
        for event in sorted(together, key=lambda event: (event.kind <= last, event.kind)):
            away = run and run[-1].kind <= END and event.elsewhere > run[-1].elsewhere
            if run and (event.kind < run[-1].kind or away):
                yield run
                run = []
            run.append(event)
    yield run


def _visits(run: Sequence[_Event], typical: float) -> Iterator[list[_Event]]:
    """The visits in a run. Of too many starts or ends, the pair of the most `typical` length."""
    arrivals, starts, ends, departures = (
        [event for event in run if event.kind == kind] for kind in range(len(TIMES))
    )
    if starts and ends and len(starts) != len(ends):
        pairs = product(starts[-_MOST_TRIED:], ends[:_MOST_TRIED])
        start, end = min(pairs, key=lambda pair: abs(pair[1].time - pair[0].time - typical))
        starts, ends = [start], [end]
    count = max(len(starts), len(ends), 1)
    for n in range(count):
        kinds = arrivals[-count:], starts, ends, departures
        yield [kind[n] for kind in kinds if n < len(kind)]
