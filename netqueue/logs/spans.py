"""Completes the visits of a log that gives a duration in place of their start or their end."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from netqueue.errors import ModelError
from netqueue.logs.durations import header_unit, model_unit
from netqueue.logs.stamps import Cells
from netqueue.logs.timeline import Timeline
from netqueue.model.units import SECONDS
from netqueue.nodes.numerics.arrays import Indices, Vector

_MOST_ROUNDING = 0.2  # of the median duration


def apply_durations(
    line: Timeline, cells: Cells, headers: Mapping[str, str], rows: pd.DataFrame, notes: list[str]
) -> None:
    """Supply the missing one of start and end. `rows` has the codes `job` and `station`."""
    cells.value[~np.isnan(cells.day)] = np.nan
    _convert(line, cells, headers, notes)
    lengths, step = cells.value, _last_digit(cells.value)
    if "start" in line.times:
        moment, is_start = line.times["start"], True
    else:
        moment = line.times["end"]
        is_start = "end" not in headers["end"].lower() and _are_starts(moment, lengths, rows.job)
        notes.append(
            f"The work was taken to {'start' if is_start else 'end'} at {headers['end']!r}, and "
            f"to last for {headers['duration']!r}."
        )
    if is_start:
        line.times |= {"start": moment, "end": _ends(moment, lengths, step, rows)}
    else:
        line.times["start"] = -_ends(-moment, lengths, step, rows)


def _convert(line: Timeline, cells: Cells, headers: Mapping[str, str], notes: list[str]) -> None:
    """Bring the durations to the unit of the other times."""
    header, lengths = headers["duration"], cells.value
    unit, shows_unit = header_unit(header), np.sum(cells.plain) < np.sum(~cells.empty) / 2
    if not line.in_seconds:
        if shows_unit and not np.isnan(lengths).all():
            raise ModelError(
                f"The column {header!r} has units, but the other times are plain numbers. Put "
                "their unit in the header, such as start (min), or give --time-unit."
            )
        lengths[~cells.plain] = np.nan
        if unit:
            line.times = {role: unit * times for role, times in line.times.items()}
            line.unit, line.in_seconds = model_unit(unit), True
            notes.append(f"The other times were taken to be in the unit of {header!r}.")
    elif unit is None and shows_unit:
        lengths[cells.plain] = np.nan
    elif unit is None:
        unit = next(filter(None, (header_unit(headers[role]) for role in line.times)), line.scale)
        notes.append(
            f"The column {header!r} names no unit, and was taken to be in {model_unit(unit)}. If "
            f"it is not, put the unit in the header: {header} (s)."
        )
    lengths[cells.plain] *= unit or 1.0
    short = [quote for quote in cells.quotes.values() if quote.count(":") == 1]
    if short and re.search(r"(?<![a-z:])m(m|in)?:s", header.lower()):
        lengths[~cells.plain] /= 60
    elif short and not re.search(r"h:m", header.lower()):
        notes.append(
            f"In {header!r}, {short[0]!r} was taken as hours and minutes. If it is minutes and "
            f"seconds, say so in the header: {header} (mm:ss)."
        )


def _last_digit(values: Vector) -> float:
    """The step to which the values are rounded, in whichever unit they were written."""
    values = np.unique(values[~np.isnan(values)])
    steps = sorted(
        (unit / 10**digits for unit in SECONDS.values() for digits in range(7)), reverse=True
    )
    return next((s for s in steps if np.allclose(values / s, np.round(values / s), 0, 1e-6)), 0.0)


def _are_starts(moments: Vector, lengths: Vector, jobs: Indices) -> bool:
    """A lone timestamp is the end, unless a job's visits overlap far less with it as the start."""
    order = np.lexsort((moments, jobs))
    follows, steps = np.diff(np.asarray(jobs)[order]) == 0, np.diff(moments[order])
    spans = 0.99 * lengths[order]
    return bool(np.sum(follows & (steps < spans[:-1])) < np.sum(follows & (steps < spans[1:])) / 2)


def _ends(starts: Vector, lengths: Vector, step: float, rows: pd.DataFrame) -> Vector:
    """The starts plus the lengths, which are rounded to `step`.

    An end within that rounding of a start of the same job or station is that start. Otherwise
    visits that follow one another would seem to overlap, and a second server would be counted.
    """
    ends = starts + lengths
    known = np.flatnonzero(~np.isnan(ends))
    if not len(known):
        return ends
    reach = 0.501 * min(step, _MOST_ROUNDING * float(np.median(lengths[known])))
    nearby = np.full(len(known), np.inf)
    for role in ("job", "station"):
        group = rows[role].to_numpy()[known]
        keys = np.append(np.sort(group + 1j * starts[known]), np.inf)  # these sort as pairs do
        earliest = np.maximum(ends[known] - reach, np.nextafter(starts[known], np.inf))
        found = keys[np.searchsorted(keys, group + 1j * earliest)]
        fits = (found.real == group) & (found.imag <= ends[known] + reach)
        nearby[fits] = np.minimum(nearby, found.imag)[fits]
    misses = np.abs(nearby - ends[known])
    exact, close = misses <= 1e-6 * max(step, 1e-3), np.isfinite(misses)
    # Where many ends meet a start exactly, the durations are not rounded at all.
    moved = exact if exact.sum() > 0.8 * close.sum() else close
    ends[known[moved]] = nearby[moved]
    return ends
