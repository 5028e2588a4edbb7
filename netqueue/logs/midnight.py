"""Finds the day of a clock time that has no date of its own. All times are in seconds.

Where the log leaves a choice, the jobs decide: a row that is put on the wrong day makes its job
nearly a day longer.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netqueue.logs.durations import DAY
from netqueue.nodes.numerics.arrays import Indices, Vector

# A clock that goes back by less than this within a row is an error, not the next day. Chosen to
# admit a visit of two shifts.
_LEAST_FALL = 8 * 3600.0
_CHANGES_OF_SHIFT = [(hour, minute) for hour in range(4, 9) for minute in (0, 30)]
_CLEARLY = 10  # jobs that a reading must shorten for each that it lengthens


def _running_on(clocks: Vector, undated: np.ndarray) -> Vector:
    """`clocks` (roles, rows), with a day added where an `undated` one falls behind the last."""
    times, latest = clocks.copy(), np.full(clocks.shape[1], np.nan)
    for row, movable in zip(times, undated, strict=True):
        row[movable & (latest - row >= _LEAST_FALL)] += DAY
        latest = np.fmax(latest, row)
    return times


def _spans(times: Vector, jobs: Indices) -> Vector:
    first, last = (pd.Series(f.reduce(times)).groupby(jobs) for f in (np.fmin, np.fmax))
    return np.asarray(last.max() - first.min())


def _gain(spans: Vector, times: Vector, jobs: Indices) -> int:
    """How many jobs `times` make far shorter than their `spans`; 0 if it is not clear."""
    change = _spans(times, jobs) - spans
    shorter, longer = int(np.sum(change < -DAY / 2)), int(np.sum(change > 1))
    return shorter if shorter > _CLEARLY * longer else 0


def on_shared_dates(
    clocks: Mapping[str, Vector],
    midnights: Mapping[str, Vector],
    shared: Vector | None,
    jobs: Indices,
    notes: list[str],
) -> dict[str, Vector]:
    """Each role's times. One without its own midnight takes the `shared` one, or its row's."""
    clock, own = np.array(list(clocks.values())), np.array(list(midnights.values()))
    undated = np.isnan(own) & ~np.isnan(clock)
    if not undated.any():
        return dict(zip(clocks, own + clock, strict=True))
    nearest = pd.DataFrame(own.T).ffill(axis=1).bfill(axis=1).to_numpy().T
    base = nearest if shared is None else np.where(np.isnan(shared), nearest, shared)
    plain = np.where(undated, base, own) + clock
    times = _running_on(plain, undated)
    for row, movable, later in zip(times[-2::-1], undated[-2::-1], times[:0:-1], strict=True):
        row[movable & (row - later >= _LEAST_FALL)] -= DAY  # only the end has a date
    if shared is not None:
        readings = {"the date of its end": times - DAY * np.any(times > plain, axis=0)}
        opening = np.fmin.reduce(times) - shared
        for hour, minute in _CHANGES_OF_SHIFT:
            name = f"the date of the night shift, if it starts before {hour}:{minute:02}"
            readings[name] = times + DAY * (opening < 3600 * hour + 60 * minute)
        spans = _spans(times, jobs)
        if clear := [name for name, other in readings.items() if _gain(spans, other, jobs)]:
            best = min(clear, key=lambda name: np.nansum(_spans(readings[name], jobs)))
            times = readings[best]
            notes.append(f"To keep each job's visits together, a row was taken to bear {best}.")
    return dict(zip(clocks, times, strict=True))


def across_midnight(
    clocks: Mapping[str, Vector], jobs: Indices, notes: list[str]
) -> dict[str, Vector]:
    """Times without any date: elapsed ones as they are, and times of day in the rows' order."""
    times = np.array(list(clocks.values()))
    note = "The times have no dates, so all were taken to count from one midnight."
    if not np.any(times > DAY):
        plain, times = times, _running_on(times, np.ones(times.shape, bool))
        first = pd.Series(np.fmin.reduce(times)).ffill().bfill().fillna(0.0).to_numpy()
        unwrapped = times + DAY * np.round((np.unwrap(first, period=DAY) - first) / DAY)
        spans = _spans(times, jobs)
        crosses = np.any(times > plain) and not np.any(_spans(unwrapped, jobs) > spans + 1)
        if crosses or _gain(spans, unwrapped, jobs):
            times = unwrapped
            note = "The times have no dates, so the days were told from the order of the rows."
    notes.append(note)
    return dict(zip(clocks, times, strict=True))
