"""Takes the closed hours out of a log's times, so that nights and weekends are no process time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netqueue.errors import ModelError
from netqueue.logs.closures import days_off, find_hours
from netqueue.logs.columns import TIMES
from netqueue.logs.durations import DAY
from netqueue.logs.hours import WorkingClock, WorkingHours, parse_hours
from netqueue.logs.reading import Reading
from netqueue.nodes.numerics.arrays import Vector

ALWAYS = ("always", "24/7", "24x7")
_OFTEN_OUTSIDE = 0.05  # a share of the stamps


@dataclass(frozen=True)
class WorkingTime:
    """The `hours` in use, and what they `convert` the log's times to."""

    hours: WorkingHours | None = None
    convert: Callable[[Vector], Vector] = np.asarray
    notes: tuple[str, ...] = ()


def working_time(reading: Reading, given: str | None) -> WorkingTime:
    """The `given` hours, or else those that the log shows."""
    line, frame = reading.timeline, reading.frame
    if given is not None and given.strip().lower() in ALWAYS:
        return WorkingTime()
    hours = None if given is None else parse_hours(given)
    if line.monday is None:
        if hours is not None:
            raise ModelError(
                "The log's times have no dates, so working hours cannot be applied to them. "
                "Leave them out, or cut out the silences with --max-gap (max_gap= in Python)."
            )
        return WorkingTime()

    def ahead(times: Vector) -> Vector:
        return np.asarray(line.ahead[(times // DAY).clip(0, len(line.ahead) - 1).astype(np.int64)])

    # Orders may come at any hour, so arrivals say nothing of when the plant works.
    stamps = np.unique(frame.filter(["start", "end"]).to_numpy())
    if hours is None:
        hours = find_hours(np.unique(stamps + ahead(stamps)))
    if hours is None or hours.is_open.all():
        return WorkingTime()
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
    work = frame.filter(["start", "end"]).to_numpy()[:, [0, -1]]
    overtime = work[(np.diff(regular(work)) <= 0).ravel() & (work[:, 1] > work[:, 0])]
    # A visit that fills a whole closure was waiting for the plant to open.
    overtime = overtime[
        (regular(overtime[:, 0] - 60) == regular(overtime[:, 1]))
        | (regular(overtime[:, 0]) == regular(overtime[:, 1] + 60))
    ]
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
    return WorkingTime(hours, lambda times: without_holidays(clock(times)), tuple(notes))
