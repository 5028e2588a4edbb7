"""What a log cannot support, in plain words."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from netqueue.logs.closures import residual_gap
from netqueue.logs.delays import MOSTLY_IDLE
from netqueue.logs.estimates import StationEstimate
from netqueue.logs.visits import Visits

_FEW_ROWS = 30
_NOTABLE = 0.02  # a share of the rows
_SILENT = 20  # residual gaps between timestamps
_COARSE_CLOCK = 0.2  # its tick over a process time


def _listed(names: Iterable[str]) -> str:
    found = list(map(repr, names))
    return ", ".join(found[:8]) + (f" and {len(found) - 8} more" if len(found) > 8 else "")


def about_silences(visits: Visits, unit: str | None) -> Iterator[str]:
    """A night that the log shows only once cannot be told from a stop of the whole plant."""
    stamps = np.unique([np.fmin(visits.start, visits.end), visits.end])
    if len(gaps := np.diff(stamps)) < _FEW_ROWS:
        return
    longest = gaps.max()
    if longest > _NOTABLE * gaps.sum() and longest > _SILENT * residual_gap(
        gaps[gaps < longest / 2]
    ):
        yield (
            f"Long silence: nothing is logged for {longest:.4g} {unit or 'time units'}, which "
            "counts as working time. If the plant was closed, give --working-hours or --max-gap "
            "(working_hours= or max_gap= in Python)."
        )


def about_the_visits(visits: Visits) -> Iterator[str]:
    rows, follows = len(visits.end), np.flatnonzero(visits.origin >= 0)
    if (overlaps := np.sum(visits.start[follows] < visits.end[follows - 1])) > _NOTABLE * rows:
        yield (
            f"Overlapping work: {overlaps:,} of {rows:,} visits start before the job's previous "
            "one ends, as when an order is split or parts are made side by side. The model moves "
            "each job as one piece, so it overstates lead times, and may have too many servers."
        )
    if (repeats := np.sum(visits.origin == visits.station)) > _NOTABLE * rows:
        yield (
            f"Repeated visits: {repeats:,} of {rows:,} follow one of the same job at the same "
            "station. They became a route back into its queue. If they are one operation booked "
            "in pieces, merge those rows."
        )
    if not visits.logs_starts:
        yield (
            "No start times: the servers were guessed from how jobs overtake one another, and "
            "blocking shows only if the times are those of leaving. Give what you know with "
            "--servers and --buffer."
        )
        blind = np.unique(visits.station[(visits.origin < 0) & np.isnan(visits.arrival)])
        if len(blind):
            yield (
                "The log does not show when jobs came to "
                f"{_listed(visits.names[station] for station in blind)}. "
                "Any time spent there without work counts as process time."
            )
    if len(bounded := np.unique(visits.station[visits.censored])):
        yield (
            f"The end times at {_listed(visits.names[s] for s in bounded)} include the time that "
            "jobs were blocked. It was taken out statistically; a log of when the work itself "
            "ended would be surer."
        )


def about_the_stations(stations: Mapping[str, StationEstimate], tick: float) -> Iterator[str]:
    times = {name: station.process_time for name, station in stations.items()}
    if few := [name for name, time in times.items() if time.samples < _FEW_ROWS]:
        yield (
            f"Too few rows: fewer than {_FEW_ROWS} times at {_listed(few)}. Their means are rough "
            "and their SCVs are guesses. Log for longer, or merge rare steps into others."
        )
    recorded = {name: station.recorded_mean for name, station in stations.items()}
    if idle := [n for n, mean in recorded.items() if mean and times[n].mean > MOSTLY_IDLE * mean]:
        yield (
            f"Idle while jobs wait: at {_listed(idle)} the effective time is well above the "
            "recorded work. It includes whatever kept a free server from a waiting job: "
            "setups, transport, absent operators, jobs on hold. If that is no loss of capacity, "
            "use --delays (delays=True in Python)."
        )
    sampled = [name for name in times if name not in few]
    if coarse := [name for name in sampled if tick > _COARSE_CLOCK * times[name].mean]:
        yield (
            f"Coarse clock: it ticks in steps of {tick:.3g}, which is long beside the times at "
            f"{_listed(coarse)}. Their SCVs may be too high, and blocking may go unseen."
        )
