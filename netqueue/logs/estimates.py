"""The mean and SCV of process times and of interarrival times, with their half-widths."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from netqueue.logs.visits import Visits
from netqueue.model import limits
from netqueue.nodes.numerics.arrays import Indices, Vector

_PLENTY = 10  # visits for each server, of which the first can then be spared


@dataclass(frozen=True)
class TimeEstimate:
    """A time from so many `samples`. The half-widths are for 95%, and None for a single sample."""

    samples: int
    mean: float
    mean_half_width: float | None
    scv: float
    scv_half_width: float | None


@dataclass(frozen=True)
class StationEstimate:
    """One station. `recorded_mean` is that of end minus start, if the log has starts.

    `delay` is the time for which a job is held before it, where the model has a station for that.
    """

    servers: int
    buffer: int | None
    process_time: TimeEstimate
    recorded_mean: float | None
    delay: TimeEstimate | None = None


def service_spells(visits: Visits, station: int, servers: int) -> tuple[Indices, Vector, Vector]:
    """The visits in order of service, and when a job and when a server was there for each.

    The k-th service can begin once k jobs have come and k - `servers` have left. A job of which
    the log has only the end is taken to have been there when a server came free.
    """
    here = visits.at[station]
    here = here[np.argsort(visits.departure[here], kind="stable")]
    freed = np.append(np.full(servers, -np.inf), visits.departure[here])[: len(here)]
    came = visits.came(here)
    came = np.where(np.isnan(came), visits.start[here] if visits.logs_starts else freed, came)
    order = np.argsort(visits.start[here] if visits.logs_starts else came, kind="stable")
    return here[order], np.sort(came), freed


def effective_starts(visits: Visits, servers: list[int], never_starved: Collection[int]) -> Vector:
    """For each visit, when a job and a server were both there; minus infinity if unknown.

    The effective process time runs from then to the end of the work, so it holds every loss of
    capacity except starving and blocking (Van Vuuren 2007, section 1.2).
    """
    starts = np.empty(len(visits.end))
    for station, count in enumerate(servers):
        served, present, freed = service_spells(visits, station, count)
        starts[served] = np.maximum(present, freed)
        # The first jobs may have waited behind others that left before the log opened.
        if visits.logs_starts:
            starts[served[:count]] = visits.start[served[:count]]
        elif len(served) > _PLENTY * count:
            starts[served[:count]] = -np.inf
        if station in never_starved:
            starts[served[count:]] = freed[count:]
    starts[visits.beside_lost] = visits.start[visits.beside_lost]
    return np.minimum(starts, np.fmin(visits.start, visits.end))


def estimate_time(times: Vector, exact: int) -> TimeEstimate:
    """The half-widths count only the `exact` times; the others were filled in."""
    mean = float(times.mean()) if len(times) else 0.0
    if len(times) < 2 or mean == 0:
        return TimeEstimate(len(times), mean, None, float(mean > 0), None)
    gaps = times / mean - 1
    scv = float(gaps @ gaps) / (len(times) - 1)
    return _estimate(
        len(times), mean, scv, gaps, gaps**2 - scv, (len(times) * (exact or 1)) ** -0.5
    )


def estimate_arrivals(times: Vector, exact: NDArray[np.bool_], mean: float) -> TimeEstimate:
    """The SCV from only those arrivals whose time is `exact`.

    If n jobs come from one of them to the next, in a time t, then by Wald's second identity
    (t - n * mean)^2 averages n times the variance, although n depends on the times.
    """
    places = np.flatnonzero(exact)
    if len(places) < 3 or times[places[-1]] == times[places[0]]:
        return TimeEstimate(len(times), mean, None, 1.0, None)
    jobs, spans = np.diff(places), np.diff(times[places])
    gaps = spans * (jobs.sum() / spans.sum()) - jobs
    scv = float(gaps @ gaps / jobs.sum()) * len(jobs) / (len(jobs) - 1)
    return _estimate(len(times), mean, scv, gaps, gaps**2 - scv * jobs, 1 / jobs.sum())


def _estimate(
    samples: int, mean: float, scv: float, gaps: Vector, excesses: Vector, weight: float
) -> TimeEstimate:
    """`gaps` and `excesses` are what each sample adds to the relative mean and variance."""
    if len(gaps) < 2:
        return TimeEstimate(samples, mean, None, min(scv, limits.MAX_SCV), None)
    factor = float(stdtrit(len(gaps) - 1, 0.975)) * math.sqrt(len(gaps) / (len(gaps) - 1))
    mean_width = factor * mean * float(np.linalg.norm(weight * gaps))
    scv_width = factor * float(np.linalg.norm(weight * (excesses - 2 * scv * gaps)))
    scv = min(scv, limits.MAX_SCV) if scv > 1e-12 else 0.0
    return TimeEstimate(samples, mean, mean_width, scv, scv_width)
