"""Takes the closed hours out of a log's times, so that nights and weekends are no process time."""

from dataclasses import dataclass

import numpy as np

from netqueue.errors import ModelError
from netqueue.logs.closures import days_off, find_hours
from netqueue.logs.columns import TIMES
from netqueue.logs.durations import DAY
from netqueue.logs.hours import WorkingClock, WorkingHours, parse_hours
from netqueue.logs.reading import LogReading
from netqueue.nodes.numerics.arrays import Vector

ALWAYS = ("always", "24/7", "24x7")
_OFTEN_OUTSIDE = 0.05  # a share of the stamps


@dataclass(frozen=True)
class WorkingTime:
    """The `hours` in use. The `clock` runs in them and in overtime, and `without_holidays` takes
    the days off out of its times."""

    hours: WorkingHours
    clock: WorkingClock
    without_holidays: WorkingClock
    notes: tuple[str, ...]

    def convert(self, times: Vector) -> Vector:
        return self.without_holidays(self.clock(times))


def working_time(reading: LogReading, given: str | None) -> WorkingTime | None:
    """The `given` hours, or else those that the log shows. None if every hour counts."""
    line, frame = reading.timeline, reading.frame
    if given is not None and given.strip().lower() in ALWAYS:
        return None
    hours = None if given is None else parse_hours(given)
    if line.monday is None:
        if hours is not None:
            raise ModelError(
                "The log's times have no dates, so working hours cannot be applied to them. "
                "Leave them out, or cut out the silences with --max-gap (max_gap= in Python)."
            )
        return None

    def ahead(times: Vector) -> Vector:
        return np.asarray(line.ahead[(times // DAY).clip(0, len(line.ahead) - 1).astype(np.int64)])

    # Orders may come at any hour, so arrivals say nothing of when the plant works.
    stamps = np.unique(frame.filter(["start", "end"]).to_numpy())
    if hours is None:
        hours = find_hours(np.unique(stamps + ahead(stamps)))
    if hours is None or hours.is_open.all():
        return None
    every = frame.filter(TIMES).to_numpy()
    spells = hours.spells(np.nanmin(every), np.nanmax(every))
    spells -= ahead(spells)
    regular = WorkingClock.during(spells)
    outside = float(np.mean(regular(stamps + 60) == regular(stamps - 60)))
    if outside > 0.5:
        raise ModelError(
            f"{outside:.0%} of the log's times lie outside the working hours, {hours}. "
            "Give them by the log's own clock, or leave them out to have them found."
        )
    overtime = _overtime(frame.filter(["start", "end"]).to_numpy()[:, [0, -1]], regular)
    clock = WorkingClock.during(np.concatenate([spells, overtime]))
    holidays = days_off(clock(stamps), hours)
    bounds = np.concatenate([clock.worked[:1], holidays.ravel(), clock.worked[-1:]])
    without_holidays = WorkingClock.during(bounds.reshape(-1, 2))

    notes = []
    if given is None:
        notes.append(
            f"Nights or days off: the log shows the working hours {hours}. Only these count, in "
            "every time and rate. If they are wrong, give them with --working-hours "
            "(working_hours= in Python), or give 'always'."
        )
    elif outside > _OFTEN_OUTSIDE:
        notes.append(f"{outside:.0%} of the log's times lie outside the working hours. Check them.")
    if len(overtime):
        notes.append(
            f"Visits wholly outside the hours were counted as overtime: {len(overtime):,}."
        )
    if len(holidays):
        notes.append(
            "Spells of whole working days in which nothing is logged were taken as holidays: "
            f"{len(holidays):,}."
        )
    return WorkingTime(hours, clock, without_holidays, tuple(notes))


def _overtime(visits: Vector, regular: WorkingClock) -> Vector:
    """Those of the (n, 2) starts and ends that lie within one closure.

    A visit that fills the whole closure was only waiting for the plant to open.
    """
    starts, ends = visits.T
    closed = (ends > starts) & (regular(starts) == regular(ends))
    fills = (regular(starts - 60) < regular(starts)) & (regular(ends + 60) > regular(ends))
    return np.asarray(visits[closed & ~fills])
