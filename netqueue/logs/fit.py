"""What `fit_log` returns, and how it reads."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from textwrap import shorten
from typing import Any

import pandas as pd

from netqueue.logs.agreement import LABELS, Performance, Prediction
from netqueue.logs.estimates import StationEstimate, TimeEstimate
from netqueue.logs.flows import RouteEstimate
from netqueue.logs.products import ProductEstimate
from netqueue.model import Network
from netqueue.results.export import FORMAT
from netqueue.results.tables import Findings, Table, figure, percentage

_MOST_LISTED = 10  # row numbers for one reason
_MOST_ROUTES = 30
_LONGEST_ROUTING = 100  # characters
_STATION_COLUMNS = ("Station", "Servers", "Buffer", "Samples", "Mean", "SCV", "Recorded")


@dataclass(frozen=True, repr=False)
class LogFit(Findings):
    """A model estimated from a log, with the evidence for it.

    `sources` holds the interarrival time by the station entered. `set_aside` gives the reason for
    each row that was not used, by its number in a spreadsheet or its position in a DataFrame.
    `time_unit` is None if the log's times are plain numbers in no known unit, and
    `working_hours` if every hour counts. `observed` is the log's own performance, and `predicted`
    the model's, or None if `solve` refuses it.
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
    products: Mapping[str, ProductEstimate]
    observed: Performance
    predicted: Performance | None
    _comparison: list[str | Table] = field(default_factory=list, compare=False)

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
            "products": {name: _plain(product) for name, product in self.products.items()},
            "observed": asdict(self.observed),
            "predicted": self.predicted and asdict(self.predicted),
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
        delayed = any(station.delay for station in self.stations.values())
        stations = [
            [
                name,
                str(station.servers),
                "never starved"
                if self.network.is_never_starved(name)
                else str("unlimited" if station.buffer is None else station.buffer),
                *_cells(station.process_time),
                "" if station.recorded_mean is None else figure(station.recorded_mean),
                *[figure(station.delay.mean) if station.delay else ""] * delayed,
            ]
            for name, station in self.stations.items()
        ]
        parts: list[str | Table] = [
            f"Used {self.rows - len(self.set_aside):,} of {self.rows:,} rows. Times are in {unit}, "
            "with 95% confidence intervals.",
            Table([*_STATION_COLUMNS, *["Delay"] * delayed], stations),
        ]
        if self.products:
            parts.append(self._product_table())
        if not self.network.products:
            parts += self._flow_tables()
        warnings = (f"Warning: {text}" for text in self.warnings)
        return [*parts, *self._comparison, *reasons(self.set_aside), *warnings]

    def _product_table(self) -> Table:
        rows = []
        for name, product in self.products.items():
            steps = zip(product.routing, product.process_times, strict=True)
            routing = " > ".join(f"{station} {figure(time.mean)}" for station, time in steps)
            rows.append([name, shorten(routing, _LONGEST_ROUTING), *_cells(product.interarrival)])
        header = ["Product", "Routing and mean times", "Jobs", "Mean time between", "SCV"]
        return Table(header, rows, labels=2)

    def _flow_tables(self) -> list[str | Table]:
        parts: list[str | Table] = []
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
        return parts


def comparison(
    observed: Performance,
    prediction: Prediction,
    parts: Sequence[tuple[str, float]],
    calendar: float,
) -> list[str | Table]:
    """The log beside the model, and the `parts` of the log's lead time by the `calendar`."""
    columns = {"Log": observed, "Model": prediction.whole}
    whole, visible = prediction.whole, prediction.visible
    if whole and visible and visible.wip < 0.995 * whole.wip:
        columns["Model, as logged"] = visible
    rows = [
        [label[0].upper() + label[1:]]
        + [figure(getattr(each, name)) if each else "not solved" for each in columns.values()]
        for name, label in LABELS.items()
    ]
    if calendar > 1.001 * observed.sojourn_time:
        # Closed hours lengthen the model's jobs in the same ratio as the log's.
        stretch = calendar / observed.sojourn_time if observed.sojourn_time else 0.0
        times = [figure(stretch * each.sojourn_time) if each else "" for each in columns.values()]
        rows.append(["Lead time with closed hours", figure(calendar), *times[1:]])
    found: list[str | Table] = [Table(["", *columns], rows)]
    if prediction.refusal is None:
        text = f"The model was solved by the method {prediction.method!r}."
        unseen = (
            " As logged, it is without what the log cannot show: a job's time before its first "
            "timestamp, and after the log's end."
        )
        found.append(text + unseen * (len(columns) > 2))
    if parts:
        shares = [[name, figure(time), percentage(time / calendar)] for name, time in parts]
        found.append(Table(["The log's lead time", "Time", "Share"], shares))
    return found


def _plain(product: ProductEstimate) -> dict[str, Any]:
    return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(product).items()}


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
