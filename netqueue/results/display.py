"""How a result reads in a terminal and in a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from netqueue.errors import ModelError
from netqueue.results.bounds.wording import brief_meaning, figure_bounds, part_bounds, spoken_bound
from netqueue.results.result import Result
from netqueue.results.tables import Table, html_text, percentage
from netqueue.results.units import TIMES, scale_of

TOTALS = {"throughput": "Throughput", "wip": "WIP", "sojourn_time": "Sojourn time"}
STOPS = ("down", "setting_up", "waiting_for_crew")
_STATION = {
    "throughput": "Throughput",
    "wip": "WIP",
    "busy": "Busy",
    "down": "(Down)",  # in brackets, as these are parts of busy
    "setting_up": "(Setting up)",
    "waiting_for_crew": "(Waiting for crew)",
    "blocked": "Blocked",
    "starved": "Starved",
    "waiting_time": "Waiting time",
    "batch_fill": "Batch fill",
}
_CLASS_AT_STATION = {name: _STATION[name] for name in ("throughput", "wip", "waiting_time")}
_PRODUCT = TOTALS | {"work_content": "Work content", "flow_factor": "Flow factor"}
_STEP = {"load": "Load", "waiting_time": "Waiting time", "sojourn_time": "Sojourn time"}
_CREW = {name: _STATION[name] for name in ("busy", "waiting_time")}
_MOST_STEPS = 60  # printed one by one
_QUOTED_SHARE = 0.95
_LITTLE_GAP = 0.01  # a smaller gap between WIP and throughput times sojourn time puzzles nobody


class Record(NamedTuple):
    """A row of a table: its names, and the objects that hold its figures and half-widths.

    The error bounds of the `result` that they come from limit the digits.
    """

    names: Sequence[str]
    figures: Any
    widths: Any = None
    result: Result | None = None


def as_text(result: Result) -> str:
    summary = "\n".join(f"{label:14}{value}" for label, value in _summary(result))
    notes = [f"{kind}: {text}" for kind, text in _remarks(result)]
    return "\n\n".join([summary, *(table.text() for table in tables_of(result)), *notes])


def as_html(result: Result) -> str:
    summary = "<br/>".join(
        f"<b>{label}</b> {html_text(value)}" for label, value in _summary(result)
    )
    tables = "".join(table.html() for table in tables_of(result))
    notes = "".join(f"<p><b>{kind}:</b> {html_text(text)}</p>" for kind, text in _remarks(result))
    return f"<div><p>{summary}</p>{tables}{notes}</div>"


def unit_of(result: Result) -> str | None:
    """The `time_unit` of the result's model."""
    return None if result._network is None else result._network.time_unit


def spoken_total(result: Result, name: str) -> str:
    """One of the `TOTALS` with its unit, and its half-width or its error bound."""
    value = getattr(result, name)
    scale = scale_of(unit_of(result), name, [value])
    if result.half_widths is not None:
        return scale.text(value, getattr(result.half_widths, name))
    bound = figure_bounds(result)[name]
    return f"{scale.text(value, bound=bound)} {spoken_bound(bound)}"


def _summary(result: Result) -> list[tuple[str, str]]:
    lines = [(label, spoken_total(result, name)) for name, label in TOTALS.items()]
    if result.bottleneck in result.stations:
        busy = percentage(result.stations[result.bottleneck].busy)
        lines.append(("Bottleneck", f"{result.bottleneck} ({busy} busy)"))
    method = result.method
    if result.jobs is not None:
        method += f", {result.jobs:,} jobs, 95% confidence intervals"
    elif result.iterations > 1:
        method += f", {result.iterations} iterations, residual {result.residual:.1e}"
    lines.append(("Method", method))
    if result.half_widths is None and any(result.error_bounds.values()):
        lines.append(("Error bounds", brief_meaning(result)))
    return lines


def _remarks(result: Result) -> Iterator[tuple[str, str]]:
    if note := littles_law_note(result):
        yield "Note", note
    yield from (("Warning", text) for text in result.warnings)


def littles_law_note(result: Result, time: str = "sojourn time") -> str | None:
    """Why the WIP is not the throughput times the sojourn time, if it is not."""
    stations = () if result._network is None else result._network.stations
    if abs(result.throughput * result.sojourn_time - result.wip) <= _LITTLE_GAP * result.wip:
        return None
    reasons = []
    if any(station.assembly for station in stations):
        reasons.append(
            f"Several parts go into each finished job: WIP counts each part until it is assembled, "
            f"throughput counts finished jobs, and {time} is the average over all parts."
        )
    if any(station.scrap for station in stations):
        reasons.append(f"Scrapped jobs count in WIP and {time}, but not in throughput.")
    start = f"WIP is not throughput times {time} here, although Little's law holds."
    return " ".join([start, *reasons]) if reasons else None


def stops_in(result: Result) -> list[str]:
    """Which of the shares in `STOPS` some station has."""
    return [name for name in STOPS if any(getattr(s, name) for s in result.stations.values())]


def figure_table(
    time_unit: str | None,
    heads: Sequence[str],
    records: Sequence[Record],
    labels: Mapping[str, str],
) -> Table:
    """A column of names for each of `heads`, and one for each figure in `labels`, with its unit."""
    header, rows = list(heads), [list(record.names) for record in records]
    columns = {name: [getattr(record.figures, name, None) for record in records] for name in labels}
    times = [value for name in labels if name in TIMES for value in columns[name]]
    bounds = [part_bounds(record.result) if record.result else {} for record in records]
    for name, label in labels.items():
        values, scale = columns[name], scale_of(time_unit, name, times)  # one unit for all times
        header.append(scale.heading(label))
        for row, record, value, own in zip(rows, records, values, bounds, strict=True):
            width = getattr(record.widths, name, None)
            row.append("-" if value is None else scale.number(value, width, own.get(name, 0.0)))
    return Table(header, rows, labels=len(heads))


def tables_of(result: Result) -> list[Table]:
    tables = [station_table(result), crew_table(result), class_table(result)]
    tables += [step_table(result) or visit_table(result), entry_table(result)]
    return [table for table in tables if table is not None]


def station_table(result: Result) -> Table:
    widths, network = result.half_widths, result._network
    shown = {n: label for n, label in _STATION.items() if n not in STOPS or n in stops_in(result)}
    if all(station.batch_fill is None for station in result.stations.values()):
        del shown["batch_fill"]
    records = []
    for name, station in result.stations.items():
        figures: object = station
        if network is not None and network.station(name)._is_delay:  # it has no shares or queue
            figures = SimpleNamespace(throughput=station.throughput, wip=station.wip)
        records.append(Record([name], figures, widths and widths.stations.get(name), result))
    return figure_table(unit_of(result), ["Station"], records, shown)


def crew_table(result: Result) -> Table | None:
    widths = result.half_widths
    records = [
        Record([n], crew, widths and widths.crews.get(n), result)
        for n, crew in result.crews.items()
    ]
    return figure_table(unit_of(result), ["Crew"], records, _CREW) if records else None


def class_table(result: Result, *, percentile: bool = False) -> Table | None:
    """The totals of each product or class. `percentile` adds the 95th of the sojourn time."""
    widths, is_shop = result.half_widths, _is_shop(result)
    if len(result.classes) < 2 and not is_shop:
        return None
    records = []
    for name, total in result.classes.items():
        figures = SimpleNamespace(**vars(total), time=_quoted(result, name) if percentile else None)
        records.append(Record([name], figures, widths and widths.classes.get(name), result))
    shown = _PRODUCT if is_shop else TOTALS
    if any(record.figures.time for record in records):
        shown = shown | {"time": f"{_QUOTED_SHARE:.0%} are done within"}
    return figure_table(unit_of(result), ["Product" if is_shop else "Class"], records, shown)


def _quoted(result: Result, job_class: str) -> float | None:
    try:
        return result.sojourn_quantile(_QUOTED_SHARE, job_class)
    except ModelError:  # not every method gives the distribution
        return None


def _is_shop(result: Result) -> bool:
    return any(total.steps for total in result.classes.values())


def step_table(result: Result) -> Table | None:
    """Each step of each product, unless there are too many to read."""
    widths, records = result.half_widths, []
    for name, total in result.classes.items():
        spreads = widths.classes[name].steps if widths else ()
        records += [
            Record(
                [name, str(at + 1), step.station], step, spreads[at] if spreads else None, result
            )
            for at, step in enumerate(total.steps)
        ]
    if not 0 < len(records) <= _MOST_STEPS:
        return None
    return figure_table(unit_of(result), ["Product", "Step", "Station"], records, _STEP)


def visit_table(result: Result) -> Table | None:
    if len(result.classes) < 2 or _is_shop(result):
        return None
    widths, records = result.half_widths, []
    for name, station in result.stations.items():
        spread = widths.stations[name].classes if widths else {}
        records += [
            Record([name, job_class], found, spread.get(job_class), result)
            for job_class, found in station.classes.items()
            if found.throughput
        ]
    return figure_table(unit_of(result), ["Station", "Class"], records, _CLASS_AT_STATION)


def entry_table(result: Result) -> Table | None:
    """The sojourn time and the loss by point of entry, where the totals do not tell them."""
    products = {name for name, total in result.classes.items() if total.steps}
    loses = any(result.loss_probabilities.values())
    if len(result.part_sojourn_times.keys() - products) < 2 and not loses:
        return None

    def figures(found: Result | None, name: str) -> object:
        return found and SimpleNamespace(
            sojourn_time=found.part_sojourn_times.get(name), lost=found.loss_probabilities.get(name)
        )

    records = [
        Record([name], figures(result, name), figures(result.half_widths, name), result)
        for name in result.part_sojourn_times
    ]
    shown = {"sojourn_time": "Sojourn time"} | ({"lost": "Lost"} if loses else {})
    return figure_table(unit_of(result), ["Entry"], records, shown)
