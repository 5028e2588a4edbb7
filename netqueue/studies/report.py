"""One self-contained page about a network, for a reader who will not run anything."""

import base64
import io
import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING

from netqueue.decomposition import solve
from netqueue.files.atomic import check_writable, write_whole
from netqueue.files.formats import check_suffix
from netqueue.model import Network, Station
from netqueue.model.arguments import require, require_network
from netqueue.model.units import spelt_out
from netqueue.plots import plot, plot_lead_times, style
from netqueue.plots.fonts import MISSING_GLYPH
from netqueue.plots.volumes import volumes_of
from netqueue.results import Result
from netqueue.results.bounds.wording import figure_bounds, full_meaning, spoken_bound
from netqueue.results.display import (
    class_table,
    crew_table,
    entry_table,
    littles_law_note,
    station_table,
    step_table,
    stops_in,
    unit_of,
    visit_table,
)
from netqueue.results.export import TOTALS
from netqueue.results.tables import Table, percentage
from netqueue.results.units import scale_of
from netqueue.studies.changes import KINDS
from netqueue.studies.ranking import WORTHWHILE, Improvement, Ranking, rank_improvements
from netqueue.studies.verdict import totals_table, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RANKED = 30
_LONG_BUFFER = 100  # places, beside which the gain from one more says little
_SMALLEST_SCALE = 0.55  # a wider picture scrolls, so that its labels stay legible
_UNITS = ("time unit", "second", "minute", "hour", "shift", "day", "week", "month", "year")
_NAMES = {"throughput": "Throughput", "wip": "Work in process", "sojourn_time": "Lead time"}
_RARE_FLOW, _MOST_FLOWS = 0.05, 60  # a shop with more flows is drawn without its rarest


def report(
    network: Network,
    path: str | os.PathLike[str],
    *,
    title: str = "Performance report",
    time_unit: str = "time unit",
    check: bool = False,
    method: str = "auto",
    effort: float = 1.0,
    overwrite: bool = False,
    progress: bool = True,
) -> None:
    """Write an HTML page: headline figures, what to change first, picture, stations and method.

    `time_unit` names the unit of a model that has none, such as "minutes", and converts nothing.
    With `check` the page sets the headline figures beside a simulation. `method` and `effort` go
    to `solve`.
    """
    require_network(network)
    require(isinstance(title, str), "title", title, "text")
    require(isinstance(time_unit, str), "time_unit", time_unit, 'text, such as "minutes"')
    if network.time_unit is not None:
        agrees = spelt_out(time_unit) in ("time unit", network.time_unit)
        require(agrees, "time_unit", time_unit, f"none, since the model is in {network.time_unit}")
    check_suffix(path, (".html", ".htm"))
    check_writable(path, overwrite=overwrite)

    result = solve(network, method=method, effort=effort)
    busiest = sorted(result.stations, key=lambda name: -result.stations[name].busy)
    ranking = rank_improvements(
        network, stations=busiest[:_MOST_RANKED], method=method, effort=effort, progress=progress
    )
    simulated = None
    if check:
        from netqueue.simulation import simulate

        simulated = simulate(network, progress=progress)
    marked = replace(result, bottleneck=ranking.bottleneck or result.bottleneck)
    body = [
        f"<h1>{escape(title)}</h1>",
        _headline(network, marked, ranking, time_unit),
        *(_paragraph(text, "warning") for text in result.warnings),
        *(_paragraph(text, "note") for text in [littles_law_note(result, "lead time")] if text),
        *_advice(network, ranking),
        *_products(network, result),
        "<h2>The network</h2>",
        _network_picture(network, marked),
        *_stations(network, result, time_unit),
        *_method(result, simulated),
    ]
    write_whole(path, _page(title, body).encode(errors="replace"), overwrite=overwrite)


def _page(title: str, body: list[str]) -> str:
    colours = "".join(
        f"--{name.lower()}: {getattr(style, name)};"
        for name in ("INK", "MUTED", "BLOCKED", "STARVED")
    )
    rules = files("netqueue.studies").joinpath("report.css").read_text("utf-8")
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>",
        f"<style>\n:root {{ {colours} }}\n{rules}</style>\n</head>\n<body>",
    ]
    return "\n".join([*head, *body, "</body>\n</html>\n"])


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if kind else f"<p>{escape(text)}</p>"


def _table(table: Table) -> str:
    header = [label.replace("Sojourn time", "Lead time") for label in table.header]
    return f'<div class="wide">{replace(table, header=header).html()}</div>'


def _singular_and_plural(unit: str) -> tuple[str, str]:
    """An abbreviation or a word in another language stays as it is."""
    word = unit.removesuffix("s")
    return (word, f"{word}s") if word.lower() in _UNITS else (unit, unit)


def _headline(network: Network, result: Result, ranking: Ranking, unit: str) -> str:
    one, many = _singular_and_plural(unit)
    is_loop = {bool(source.population) for source in network._all_sources} == {True}
    span = "for one round" if is_loop else "from start to finish"
    notes = [f"finished jobs per {one}", "jobs inside, on average", f"{many} {span}"]
    scales = [scale_of(unit_of(result), name, [getattr(result, name)]) for name in TOTALS]
    bounds = figure_bounds(result)
    values = [
        scale.number(getattr(result, name), bound=bounds[name])
        for scale, name in zip(scales, TOTALS, strict=True)
    ]
    if unit_of(result):
        notes[0], notes[2] = scales[0].unit, f"{span}, on average"
        values[2] += f" {scales[2].unit}"
    notes = [f"{note}\n{spoken_bound(bounds[n])}" for note, n in zip(notes, TOTALS, strict=True)]
    cards = list(zip(_NAMES.values(), values, notes, strict=True))
    if result.bottleneck:
        busy = percentage(result.stations[result.bottleneck].busy)
        cards.append(("Bottleneck", result.bottleneck, f"busy {busy} of the time"))
    if crew := ranking.limiting_crew:
        busy = percentage(result.crews[crew].busy)
        cards.append(("Limiting crew", crew, f"busy {busy} of the time"))
    marked = (
        f"<div><dt>{name}</dt><dd>{escape(value)}<small>{escape(note)}</small></dd></div>"
        for name, value, note in cards
    )
    return f"<dl>{''.join(marked)}</dl>"


def _advice(network: Network, ranking: Ranking) -> Iterator[str]:
    yield "<h2>What to change first</h2>"
    best = [found for found in map(ranking.best, KINDS) if found and found.gain >= WORTHWHILE]
    aim = "throughput" if ranking.objective == "throughput" else "lead time"
    yield from map(_paragraph, ranking._crew_verdicts())
    if best:
        yield _paragraph("The best place for each kind of change, made on its own:")
        yield f"<ul>{''.join(_suggestion(ranking, found) for found in best)}</ul>"
    else:
        yield _paragraph(f"No small change to one station improves the {aim}.")
    if ties := ranking._ties():
        yield _paragraph("\n".join(ties), "note")
    yield from map(_table, ranking._tables())
    note = (
        f"The table gives the {'gain' if aim == 'throughput' else 'cut'} in {aim}. The changes "
        "differ in cost, and their gains do not simply add up. Less variable means steadier "
        "process times and shorter stops, at the same average speed. Read anything under 0.1% as "
        "next to nothing."
    )
    longest = max((network.capacity(route) or 0 for route in network.routes), default=0)
    if longest >= _LONG_BUFFER:
        note += (
            f" One place is little beside buffers of up to {longest:,}, so adding or moving many "
            "can still be worthwhile."
        )
    if len(ranking.result.stations) > _MOST_RANKED:
        note += f" Only the {_MOST_RANKED} busiest stations were tried."
    yield _paragraph(note, "note")
    for text in ranking.warnings[len(ranking.result.warnings) :]:
        # The error that follows is for the model's author, who can run the ranking.
        yield _paragraph(re.sub(r"(no steady state|failed)\. .*", r"\1.", text, flags=re.S), "note")
    if ranking.bottleneck not in (None, busiest := ranking.result.bottleneck):
        yield _paragraph(
            f"The busiest station is {busiest}, but the bottleneck is {ranking.bottleneck}: more "
            "speed gains most there.",
            "note",
        )


def _suggestion(ranking: Ranking, found: Improvement) -> str:
    station, label = f"<b>{escape(found.station)}</b>", ranking._labels[found.change]
    parts = f" for parts from {escape(found.feeder)}" if found.feeder else ""
    stops = f" ({escape(found.failure_mode)})" if found.failure_mode else ""
    action = {
        "repair": f"Get {label} at {station}{stops}",
        "server": f"Add a server to {station}",
        "crew": f"Add a member to the crew {station}",
        "buffer": f"Add a buffer place in front of {station}{parts}",
    }.get(found.change, f"Make {station} {label}")
    effect = "more throughput" if ranking.objective == "throughput" else "less lead time"
    return f"<li>{action}: <b>{found.gain:.2%}</b> {effect}.</li>"


def _products(network: Network, result: Result) -> Iterator[str]:
    if (table := class_table(result, percentile=True)) is None:
        return
    yield f"<h2>The {'products' if network.products else 'classes'}</h2>"
    yield _table(table)
    if network.products:
        yield _paragraph(
            "Work content is the time in process, with repairs and setups. The flow factor is the "
            "lead time divided by that.",
            "note",
        )
        yield _picture(lambda: plot_lead_times(result), "Each product's work and waiting")


def _network_picture(network: Network, result: Result) -> str:
    is_dense = network.products and len(volumes_of(network, result).rates) > _MOST_FLOWS
    least = _RARE_FLOW if is_dense else 0.0
    return _picture(lambda: plot(result, min_flow=least), "The stations, buffers and routes")


def _picture(draw: Callable[[], "Axes"], description: str) -> str:
    """The browser draws the text, so that names in any script appear."""
    import matplotlib.pyplot as plt

    data = io.BytesIO()
    with (
        plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "netqueue"}),
        plt.ioff(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        drawing = draw().figure.figure
        try:
            drawing.savefig(data, format="svg", metadata={"Date": None})
        finally:
            plt.close(drawing)
    least = 96 * drawing.get_figwidth() * _SMALLEST_SCALE
    return (
        f'<div class="wide picture"><img alt="{escape(description)}" '
        f'style="min-width: {least:.0f}px" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}"></div>'
    )


def _stations(network: Network, result: Result, unit: str) -> Iterator[str]:
    usual = station_table(result)
    rows = [
        [station.name, str(station.servers), _places(network, station), *row[1:]]
        for station, row in zip(network.stations, usual.rows, strict=True)
    ]
    units = "" if network.time_unit else f", and times are in {_singular_and_plural(unit)[1]}"
    parts = "; the columns in brackets are parts of it" if stops_in(result) else ""
    has_batches = any(station.batch for station in network.stations)
    batches = " A batch machine that is busy but not full has capacity to spare." * has_batches
    yield "<h2>The stations</h2>"
    yield _table(Table(["Station", "Servers", "Buffer", *usual.header[1:]], rows))
    yield _paragraph(
        f"WIP is the average number of jobs at the station{units}. Busy includes repairs, setups "
        f"and rework{parts}. A blocked server waits for room downstream, and a starved one waits "
        f"for work.{batches}",
        "note",
    )
    for heading, table in (
        ("The crews", crew_table(result)),
        ("By step", step_table(result)),
        ("By station and class", visit_table(result)),
        ("By point of entry", entry_table(result)),
    ):
        if table is not None:
            yield f"<h2>{heading}</h2>{_table(table)}"


def _places(network: Network, station: Station) -> str:
    if network.is_never_starved(station.name) or station._is_delay:
        return "-"
    parts = map(network.capacity, network.routes_into(station.name))
    sizes = parts if station.assembly else [station.buffer]
    return " + ".join("unlimited" if size is None else f"{size:,}" for size in sizes)


def _method(result: Result, simulated: Result | None) -> Iterator[str]:
    yield "<h2>Method and accuracy</h2>"
    yield _paragraph(
        f"The figures are long-run averages, calculated by netqueue. "
        f"{full_meaning(result)} "
        "The figures can be no better than the times and routes that the model was given."
    )
    yield _paragraph(f"For the record, the method's name is “{result.method}”.", "note")
    if simulated is None:
        return
    count = f"This model was also simulated with {simulated.jobs:,} jobs."
    yield _paragraph(f"{count} {verdict(result, simulated, 'lead time')}")
    yield _table(totals_table(result, simulated, _NAMES))
    yield from (_paragraph(text, "warning") for text in simulated.warnings)
