"""What `fit_log` returns, and how it reads."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from netqueue.logs.estimates import TimeEstimate
from netqueue.logs.flows import RouteEstimate
from netqueue.model import Network
from netqueue.results.export import FORMAT
from netqueue.results.tables import Findings, Table, figure, percentage

_MOST_LISTED = 10  # row numbers for one reason
_MOST_ROUTES = 30


@dataclass(frozen=True)
class StationEstimate:
    """One station. `recorded_mean` is that of end minus start, if the log has starts."""

    servers: int
    buffer: int | None
    process_time: TimeEstimate
    recorded_mean: float | None


@dataclass(frozen=True, repr=False)
class LogFit(Findings):
    """A model estimated from a log, with the evidence for it.

    `sources` holds the interarrival time by the station entered. `set_aside` gives the reason for
    each row that was not used, by its number in a spreadsheet or its position in a DataFrame.
    `time_unit` is None if the log's times are plain numbers in no known unit, and
    `working_hours` if every hour counts.
    """

    network: Network
    time_unit: str | None
    working_hours: str | None
    rows: int
    stations: Mapping[str, StationEstimate]
    routes: tuple[RouteEstimate, ...]
    sources: Mapping[str, TimeEstimate]
    set_aside: Mapping[int, str]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Everything under its attribute's name, in plain types that JSON can hold."""
        return {
            "format": FORMAT,
            "network": self.network.to_dict(),
            "time_unit": self.time_unit,
            "working_hours": self.working_hours,
            "rows": self.rows,
            "stations": {name: asdict(station) for name, station in self.stations.items()},
            "routes": [asdict(route) for route in self.routes],
            "sources": {name: asdict(time) for name, time in self.sources.items()},
            "set_aside": {str(row): reason for row, reason in self.set_aside.items()},
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each station."""
        rows = [
            {"servers": s.servers, "buffer": s.buffer, **asdict(s.process_time)}
            | {"recorded_mean": s.recorded_mean}
            for s in self.stations.values()
        ]
        return pd.DataFrame(rows, index=pd.Index(list(self.stations), name="station"))

    def _parts(self) -> list[str | Table]:
        unit = "working " * bool(self.working_hours) + (self.time_unit or "the log's own unit")
        stations = [
            [
                name,
                str(station.servers),
                "never starved"
                if self.network.is_never_starved(name)
                else str("unlimited" if station.buffer is None else station.buffer),
                *_cells(station.process_time),
                "" if station.recorded_mean is None else figure(station.recorded_mean),
            ]
            for name, station in self.stations.items()
        ]
        parts: list[str | Table] = [
            f"Used {self.rows - len(self.set_aside):,} of {self.rows:,} rows. Times are in {unit}, "
            "with 95% confidence intervals.",
            Table(["Station", "Servers", "Buffer", "Samples", "Mean", "SCV", "Recorded"], stations),
        ]
        if self.sources:
            sources = [[name, *_cells(time)] for name, time in self.sources.items()]
            parts.append(Table(["Arrivals at", "Samples", "Mean time between", "SCV"], sources))
        busiest = set(sorted(self.routes, key=lambda route: -route.jobs)[:_MOST_ROUTES])
        if routes := [
            [r.origin, r.to, f"{r.jobs:,}", percentage(r.probability, r.half_width)]
            for r in self.routes
            if r in busiest
        ]:
            parts.append(Table(["From", "To", "Jobs", "Probability"], routes, labels=2))
        if len(routes) < len(self.routes):
            parts.append(f"The model has {len(self.routes) - len(routes):,} rarer routes too.")
        return [*parts, *reasons(self.set_aside), *(f"Warning: {text}" for text in self.warnings)]


def _cells(time: TimeEstimate) -> list[str]:
    mean, scv = figure(time.mean, time.mean_half_width), figure(time.scv, time.scv_half_width)
    return [f"{time.samples:,}", mean, scv]


def reasons(set_aside: Mapping[int, str]) -> list[str]:
    """A line for each reason to set rows aside, with the first of them."""
    rows = defaultdict(list)
    for row, reason in set_aside.items():
        rows[reason].append(row)
    return [
        f"Set aside {len(found):,} row{'s' * (len(found) > 1)} because {reason}: "
        + ", ".join(map(str, found[:_MOST_LISTED]))
        + (", ..." if len(found) > _MOST_LISTED else ".")
        for reason, found in rows.items()
    ]
