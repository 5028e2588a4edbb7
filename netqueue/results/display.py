"""How a result reads in a terminal and in a notebook."""

from collections.abc import Mapping
from typing import Any

from netqueue.results.result import Result
from netqueue.results.tables import Table, figure, html_text, percentage

_TOTALS = {"throughput": "Throughput", "wip": "WIP", "sojourn_time": "Sojourn time"}
_STATION = {
    "throughput": "Throughput",
    "wip": "WIP",
    "busy": "Busy",
    "down": "Down",
    "setting_up": "Setting up",
    "waiting_for_crew": "Waiting for crew",
    "blocked": "Blocked",
    "starved": "Starved",
    "waiting_time": "Waiting time",
}
_CLASS_AT_STATION = {name: _STATION[name] for name in ("throughput", "wip", "waiting_time")}
STOPS = ("down", "setting_up", "waiting_for_crew")
_PRODUCT = {"work_content": "Work content", "flow_factor": "Flow factor"}
_CREW = {name: _STATION[name] for name in ("busy", "waiting_time")}
_SHARES = ("busy", *STOPS, "blocked", "starved", "batch_fill")


def as_text(result: Result) -> str:
    summary = "\n".join(f"{label:14}{value}" for label, value in _summary(result))
    notes = [f"Warning: {warning}" for warning in result.warnings]
    return "\n\n".join([summary, *(table.text() for table in tables_of(result)), *notes])


def as_html(result: Result) -> str:
    summary = "<br/>".join(
        f"<b>{label}</b> {html_text(value)}" for label, value in _summary(result)
    )
    tables = "".join(table.html() for table in tables_of(result))
    notes = "".join(f"<p><b>Warning:</b> {html_text(text)}</p>" for text in result.warnings)
    return f"<div><p>{summary}</p>{tables}{notes}</div>"


def _summary(result: Result) -> list[tuple[str, str]]:
    lines = list(zip(_TOTALS.values(), _cells(result, result.half_widths, _TOTALS), strict=True))
    if result.bottleneck in result.stations:
        busy = percentage(result.stations[result.bottleneck].busy)
        lines.append(("Bottleneck", f"{result.bottleneck} ({busy} busy)"))
    method = result.method
    if result.jobs is not None:
        method += f", {result.jobs:,} jobs, 95% confidence intervals"
    elif result.iterations > 1:
        method += f", {result.iterations} iterations, residual {result.residual:.1e}"
    return [*lines, ("Method", method)]


def stops_in(result: Result) -> list[str]:
    """Which of the shares in `STOPS` some station has."""
    return [name for name in STOPS if any(getattr(s, name) for s in result.stations.values())]


def tables_of(result: Result) -> list[Table]:
    widths = result.half_widths
    stops = stops_in(result)
    shown = {name: _STATION[name] for name in _STATION if name in stops or name not in STOPS}
    shown |= {name: f"({shown[name]})" for name in stops}  # brackets, as they are parts of busy
    if any(station.batch_fill is not None for station in result.stations.values()):
        shown["batch_fill"] = "Batch fill"
    rows = [
        [name, *_cells(station, widths and widths.stations.get(name), shown)]
        for name, station in result.stations.items()
    ]
    tables = [Table(["Station", *shown.values()], rows)]
    if result.crews:
        rows = [
            [name, *_cells(crew, widths and widths.crews.get(name), _CREW)]
            for name, crew in result.crews.items()
        ]
        tables.append(Table(["Crew", *_CREW.values()], rows))
    if len(result.classes) > 1 or any(total.steps for total in result.classes.values()):
        tables += _class_tables(result)
    products = {name for name, total in result.classes.items() if total.steps}
    if len(result.part_sojourn_times.keys() - products) > 1 or any(
        result.loss_probabilities.values()
    ):
        tables.append(_entry_table(result))
    return tables


def _class_tables(result: Result) -> list[Table]:
    widths = result.half_widths
    is_shop = any(total.steps for total in result.classes.values())
    shown, kind = (_TOTALS | _PRODUCT, "Product") if is_shop else (_TOTALS, "Class")
    totals = [
        [name, *_cells(total, widths and widths.classes.get(name), shown)]
        for name, total in result.classes.items()
    ]
    visits = []
    for name, station in result.stations.items():
        spread = widths.stations[name].classes if widths else {}
        visits += [
            [name, job_class, *_cells(found, spread.get(job_class), _CLASS_AT_STATION)]
            for job_class, found in station.classes.items()
            if found.throughput
        ]
    return [
        Table([kind, *shown.values()], totals),
        Table(["Station", kind, *_CLASS_AT_STATION.values()], visits, labels=2),
    ]


def _entry_table(result: Result) -> Table:
    widths, losses = result.half_widths, result.loss_probabilities
    header = ["Entry", "Sojourn time"] + ["Lost"] * any(losses.values())
    rows = []
    for name, time in result.part_sojourn_times.items():
        time_width = widths.part_sojourn_times.get(name) if widths else None
        loss_width = widths.loss_probabilities.get(name) if widths else None
        lost = percentage(losses[name], loss_width) if name in losses else ""
        rows.append([name, figure(time, time_width), lost][: len(header)])
    return Table(header, rows)


def _cells(figures: Any, widths: Any, names: Mapping[str, str]) -> list[str]:
    return [
        (percentage if name in _SHARES else figure)(
            getattr(figures, name), getattr(widths, name, None)
        )
        if getattr(figures, name) is not None
        else ""
        for name in names
    ]
