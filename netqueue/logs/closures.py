"""Finds the hours in which a plant is closed, from the silences that recur in its log.

The timestamps are folded onto a day and then onto a week. Their counts per minute are taken as
Poisson, at the plant's own rate when it is open and a hundredth of that when it is closed, and the
likeliest division into the two states is found by Viterbi's algorithm. A closure is kept only if
the log's other silences make it very unlikely as chance.
"""

import math

import numpy as np
from numpy.typing import NDArray

from netqueue.logs.hours import MINUTES_A_DAY, WEEK, WorkingClock, WorkingHours, runs
from netqueue.nodes.numerics.arrays import Indices, Vector

Flags = NDArray[np.bool_]

# All of these are chosen, not derived. Lengths are in minutes.
_FEWEST_STAMPS = 60
_CLOSED_RATE = 0.01  # as a share of the open rate
_SWITCH = 6.0  # the log-likelihood that an opening or a closing must earn
_SHORTEST_BREAK, _SHORTEST_NIGHT = 15, 240
_LONG_CLOSURE = 360
_STRAYS_IF_SHORT, _STRAYS_IF_LONG = 0.02, 0.08  # of the stamps that an open plant would log
_SHORTEST_SHIFT = 90
_EACH_TIME, _IN_ALL = 1.0, 15.0  # a closure's length, in residual gaps


def find_hours(stamps: Vector) -> WorkingHours | None:
    """The hours that the distinct, sorted local `stamps` show; None if the plant never closes."""
    if len(stamps) < _FEWEST_STAMPS:
        return None
    for shortest in (_SHORTEST_BREAK, _SHORTEST_NIGHT):
        closed = _closed_minutes(stamps, shortest)
        shifts = [len(run) for run in _circular_runs(~closed)] if closed.any() else []
        # A takt leaves recurring silences too. Where it does, only the long ones can be trusted.
        if shifts and np.median(shifts) >= _SHORTEST_SHIFT:
            return WorkingHours(~closed)
    return None


def _closed_minutes(stamps: Vector, shortest: int) -> Flags:
    """The minutes of the week that lie in sure closures of at least the `shortest` length."""
    counts = np.bincount((stamps % WEEK // 60).astype(np.int64), minlength=7 * MINUTES_A_DAY)
    seen = _times_seen(stamps)
    day_counts, day_seen = (values.reshape(7, -1).sum(axis=0) for values in (counts, seen))
    daily = _quiet_runs(day_counts, day_seen, shortest)
    nights = np.tile(_flags(daily, MINUTES_A_DAY), 7)
    weekly = _quiet_runs(counts * ~nights, seen * ~nights, shortest)
    # Among all the hours of a week, some short one is silent by chance.
    weekly = [run for run in weekly if len(run) >= _SHORTEST_NIGHT]
    is_open = ~(nights | _flags(weekly, len(counts)))
    if not (counts * is_open).any():
        return np.zeros(len(counts), bool)
    gaps = np.diff(WorkingClock.during(WorkingHours(is_open).spells(*stamps[[0, -1]]))(stamps))
    gap = residual_gap(gaps[gaps < 60 * day_length(is_open)]) / 60

    def is_sure(run: Indices, seen: Vector) -> bool:
        watched = seen[run][seen[run] > 0]
        recurs = np.median(watched) >= 2 or len(run) >= MINUTES_A_DAY
        return bool(recurs and len(watched) > _EACH_TIME * gap and watched.sum() > _IN_ALL * gap)

    def sure(found: list[Indices], counts: Indices, seen: Vector, inside: Flags) -> Flags:
        spacing = float(np.count_nonzero(seen * inside) / (np.count_nonzero(counts * inside) or 1))
        kept = [_rounded(run, spacing, len(counts)) for run in found if is_sure(run, seen)]
        return _flags(kept, len(counts))

    closed = np.tile(sure(daily, day_counts, day_seen, ~nights[:MINUTES_A_DAY]), 7)
    return np.asarray(closed | sure(weekly, counts, seen * ~nights, is_open))


def residual_gap(gaps: Vector) -> float:
    """The mean time from a random moment to the next stamp: E[gap^2] / (2 E[gap])."""
    return float(gaps @ gaps / (2 * gaps.sum())) if gaps.any() else math.inf


def day_length(is_open: Flags) -> float:
    """The minutes in a usual working day."""
    minutes = is_open.reshape(7, -1).sum(axis=1)
    return float(np.median(minutes[minutes > 0]))


def days_off(worked: Vector, hours: WorkingHours) -> Vector:
    """The (n, 2) spells of whole working days in which nothing is logged, in `worked` seconds."""
    gaps, day = np.diff(worked), 60 * day_length(hours.is_open)
    silent = np.flatnonzero((gaps >= day) & (day > _IN_ALL * residual_gap(gaps[gaps < day])))
    return np.column_stack([worked[silent], worked[silent] + gaps[silent] // day * day])


def _times_seen(stamps: Vector) -> Vector:
    """How often the log covers each minute of the week. Weeks without a stamp do not count."""
    minutes = 60.0 * np.arange(7 * MINUTES_A_DAY)
    weeks = len(np.unique(stamps // WEEK))
    before, after = minutes + 60 <= stamps[0] % WEEK, minutes > stamps[-1] % WEEK
    return np.asarray(weeks - 1.0 * before - after)


def _quiet_runs(counts: Indices, seen: Vector, shortest: int) -> list[Indices]:
    """The runs of minutes, round the day or the week, in which next to nothing is logged."""
    closed = np.zeros(len(counts), bool)
    for _ in range(2):  # the open rate is known only once the closed minutes are
        if not seen[~closed].any():
            return []
        expected = seen * counts[~closed].sum() / seen[~closed].sum()
        closed = _likeliest((1 - _CLOSED_RATE) * expected + counts * math.log(_CLOSED_RATE))
    found = []
    for run in _circular_runs(closed):
        minutes = np.count_nonzero(seen[run])
        strays = _STRAYS_IF_LONG if minutes >= _LONG_CLOSURE else _STRAYS_IF_SHORT
        if minutes >= shortest and counts[run].sum() <= strays * expected[run].sum() + 1:
            found.append(run)
    return found


def _likeliest(gains: Vector) -> Flags:
    """The closed minutes, given the log-likelihood that each `gains` by being closed."""
    first = int(gains.argmin())  # the circle is cut where the plant is most surely open
    lead, leads = -math.inf, []  # of the best path that ends closed over the best that ends open
    for gain in np.roll(gains, -first).tolist():
        lead = min(max(lead, -_SWITCH), _SWITCH) + gain
        leads.append(lead)
    closed, state = np.zeros(len(gains), bool), False
    for minute in reversed(range(len(gains))):
        closed[minute] = state = leads[minute] >= (-_SWITCH if state else _SWITCH)
    return np.roll(closed, first)


def _circular_runs(flags: Flags) -> list[Indices]:
    first = int(flags.argmin())
    return [(np.arange(*run) + first) % len(flags) for run in runs(np.roll(flags, -first))]


def _flags(found: list[Indices], size: int) -> Flags:
    flags = np.zeros(size, bool)
    for run in found:
        flags[run] = True
    return flags


def _rounded(run: Indices, spacing: float, size: int) -> Indices:
    """Move a closure's edges in to round times, by no more than a likely gap between stamps.

    `spacing` is the mean distance between the open minutes that have a stamp. One on the stroke of
    closing may be left outside.
    """
    reach = min(5 * spacing, len(run) / 4)
    start, end = int(run[0]) - 1, int(run[0]) + len(run)
    steps = (60, 30, 15, 5)
    start += next((-start % step for step in steps if -start % step <= reach + 1), 1)
    end -= next((end % step for step in steps if end % step <= reach), 0)
    return np.arange(start, end) % size
