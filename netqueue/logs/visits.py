"""The visits of a log as arrays, linked along the path of each job."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netqueue.errors import ModelError
from netqueue.logs.columns import TIMES
from netqueue.logs.reading import LogReading
from netqueue.logs.working_time import WorkingTime
from netqueue.model import limits
from netqueue.nodes.numerics.arrays import Indices, Vector

OUTSIDE, UNKNOWN = -1, -2
_SUSPECT = 3


@dataclass
class Visits:
    """Each job's visits stand together, in order of time, so visit i comes from visit i - 1.

    `origin` and `target` are the stations before and after. `arrival` and `start` are NaN where
    the log does not tell. `departure` is the end, until blocking shows that it was later.
    """

    names: list[str]
    job: Indices
    product: Indices  # -1 where the log names none
    station: Indices
    origin: Indices
    target: Indices
    arrival: Vector
    start: Vector
    end: Vector
    departure: Vector
    overrun: Vector  # work outside the working hours, which the times above leave out
    logs_departures: bool
    damaged: float  # the share of the visits whose job lacks a row
    beside_lost: NDArray[np.bool_]  # a visit that was set aside may have held the server before
    censored: NDArray[np.bool_]  # the end is that of a spell of blocking; the work ended earlier
    turns: dict[int, Indices]  # for each station that blocks, the visits that feed it, in order

    @property
    def logs_starts(self) -> bool:
        return not np.isnan(self.start[0])

    @cached_property
    def at(self) -> list[Indices]:
        """The visits to each station."""
        order = np.argsort(self.station, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.station))[:-1])

    @cached_property
    def first_seen(self) -> Vector:
        """The earliest time in each visit's own row."""
        return np.fmin(np.fmin(self.arrival, self.start), self.end)

    @cached_property
    def first_visits(self) -> Indices:
        """The first visit of each job."""
        return np.flatnonzero(np.append(True, self.job[1:] != self.job[:-1]))

    @property
    def logs_entries(self) -> bool:
        """Whether the log shows when most jobs came to their first station."""
        return bool(np.isnan(self.arrival[self.first_visits]).mean() < 0.5)

    @property
    def job_spans(self) -> Vector:
        """The time of each job from its first timestamp to its last."""
        last = np.maximum.reduceat(self.departure, self.first_visits)
        return np.asarray(last - np.minimum.reduceat(self.first_seen, self.first_visits))

    @property
    def busy_until(self) -> Vector:
        """For each visit, when the last of the job's earlier ones was over; NaN for its first."""
        until = np.roll(pd.Series(self.departure).groupby(self.job).cummax().to_numpy(), 1)
        until[self.first_visits] = np.nan
        return np.asarray(until)

    @cached_property
    def tick(self) -> float:
        """The resolution of the log's clock."""
        steps = np.diff(np.unique([np.fmin(self.start, self.end), self.end]))
        return float(steps.min()) if len(steps) else 0.0

    def came(self, visits: Indices) -> Vector:
        """When these visits began: as logged, or else on leaving the station before. Else NaN."""
        left = np.where(self.origin[visits] >= 0, self.departure[visits - 1], np.nan)
        came = np.where(np.isnan(self.arrival[visits]), left, self.arrival[visits])
        return np.minimum(came, np.fmin(self.start[visits], self.end[visits]))


def link_visits(reading: LogReading, working: WorkingTime | None, max_gap: float | None) -> Visits:
    """Times are `working` ones, in the model's unit, less the silences longer than `max_gap`."""
    frame = reading.frame
    order = [role for role in ("job", "start", "end", "arrival", "row") if role in frame]
    frame = frame.iloc[np.lexsort([frame[role].to_numpy() for role in reversed(order)])]
    times = np.array([frame.get(role, np.full(len(frame), np.nan)) for role in TIMES], float)
    overrun = np.zeros(len(frame))
    if working:
        overrun = working.clock.overrun(times[1], times[2]) / reading.timeline.scale
        times = working.convert(times)
    times = (times - np.nanmin(times)) / reading.timeline.scale
    if max_gap is not None:
        _cut_gaps(times, max_gap)
    codes, station = np.unique(frame.station.to_numpy(), return_inverse=True)
    if len(codes) > limits.MAX_STATIONS:
        raise ModelError(
            f"The log has {len(codes):,} stations, and the limit is {limits.MAX_STATIONS:,}. "
            "Check that the station column is the right one: --column station=NAME."
        )
    job = frame.job.to_numpy()
    continues = np.append(False, job[1:] == job[:-1])
    origin = np.where(continues, np.roll(station, 1), OUTSIDE)
    target = np.where(np.roll(continues, -1), np.roll(station, -1), OUTSIDE)
    lost = pd.concat(reading.lost) if reading.lost else frame[:0].assign(time=0.0)
    damaged = np.isin(job, lost.job)
    if damaged.any() and not damaged.all():
        # A job that lacks a row seems to take a step that complete jobs take far less often.
        for neighbour in (origin, target):
            step = station * (len(codes) + 1) + neighbour + 1
            usual, seen = (np.bincount(step, jobs / jobs.sum()) for jobs in (~damaged, damaged))
            neighbour[damaged & (seen > _SUSPECT * usual)[step]] = UNKNOWN
    lost = lost[lost.time.notna()]
    _mark_gaps(frame, lost, origin, target)
    arrival, start, end, departure = times
    return Visits(
        names=[reading.stations[code] for code in codes],
        job=job,
        product=frame["product"].to_numpy(),
        station=station,
        origin=origin,
        target=target,
        arrival=arrival,
        start=start,
        end=end,
        departure=np.fmax(departure, end),
        overrun=overrun,
        logs_departures=not np.isnan(departure).all(),
        damaged=float(damaged.mean()),
        beside_lost=_beside_lost(frame, lost),
        censored=np.zeros(len(end), bool),
        turns={},
    )


def _mark_gaps(frame: pd.DataFrame, lost: pd.DataFrame, origin: Indices, target: Indices) -> None:
    """The steps into and out of a lost visit are unknown."""
    job, sought = frame.job.to_numpy(), lost.job.to_numpy()
    # Complex numbers sort as pairs do.
    keys = job + 1j * frame.get("start", frame.end).to_numpy()
    after = np.searchsorted(keys, sought + 1j * lost.time.to_numpy())
    for neighbour, places in ((origin, after), (target, after - 1)):
        inside = (places >= 0) & (places < len(job))
        neighbour[places[inside][job[places[inside]] == sought[inside]]] = UNKNOWN


def _beside_lost(frame: pd.DataFrame, lost: pd.DataFrame) -> NDArray[np.bool_]:
    """The visits that start within one long visit of a lost one, or next after it."""
    beside = np.zeros(len(frame), bool)
    for station, moments in lost.groupby("station").time if "start" in frame else ():
        if len(here := np.flatnonzero(frame.station == station)):
            here = here[np.argsort(frame.start.to_numpy()[here], kind="stable")]
            starts, times = frame.start.to_numpy()[here], np.sort(moments)
            reach = np.quantile(frame.end.to_numpy()[here] - starts, 0.95)
            before = np.append(-np.inf, starts[:-1])
            earliest = np.searchsorted(times, np.minimum(before, starts - reach))
            beside[here] = np.searchsorted(times, starts + reach, "right") > earliest
    return beside


def _cut_gaps(times: Vector, max_gap: float) -> None:
    known = ~np.isnan(times)
    stamps, places = np.unique(times[known], return_inverse=True)
    steps = np.diff(stamps, prepend=stamps[0])
    times[known] = np.cumsum(np.where(steps > max_gap, 0.0, steps))[places]
