"""One self-contained page about a network, for a reader who will not run anything."""

import base64
import io
import os
import warnings
from collections.abc import Iterator
from html import escape
from importlib.resources import files

from netqueue.decomposition import solve
from netqueue.files.atomic import check_writable, write_whole
from netqueue.files.formats import check_suffix
from netqueue.model import Network, Station
from netqueue.model.arguments import require, require_network
from netqueue.plots import style
from netqueue.results import Result
from netqueue.results.accuracy import measured_accuracy
from netqueue.results.display import stops_in, tables_of
from netqueue.results.export import TOTALS
from netqueue.results.tables import Table, figure, percentage
from netqueue.studies.changes import KINDS
from netqueue.studies.objectives import gain_name, spoken
from netqueue.studies.ranking import Improvement, Ranking, rank_improvements

_MOST_RANKED = 30
_WORTHWHILE = 5e-5
_SMALLEST_SCALE = 0.55  # a wider picture scrolls, so that its labels stay legible
_UNITS = ("time unit", "second", "minute", "hour", "shift", "day", "week", "month", "year")
_NAMES = {"throughput": "Throughput", "wip": "Work in process", "sojourn_time": "Sojourn time"}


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

    `time_unit` names the model's unit, such as "minutes", and converts nothing. With `check` the
    page sets the headline figures beside a simulation. `method` and `effort` go to `solve`.
    """
    require_network(network)
    require(isinstance(title, str), "title", title, "text")
    require(isinstance(time_unit, str), "time_unit", time_unit, 'text, such as "minutes"')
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
    body = [
        f"<h1>{escape(title)}</h1>",
        _headline(result, ranking, time_unit),
        *(_paragraph(text, "warning") for text in result.warnings),
        *_advice(ranking),
        "<h2>The network</h2>",
        _picture(result),
        *_stations(network, result, time_unit),
        *_method(network, result, simulated),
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
    return f'<div class="wide">{table.html()}</div>'


def _singular_and_plural(unit: str) -> tuple[str, str]:
    """An abbreviation or a word in another language stays as it is."""
    word = unit.removesuffix("s")
    return (word, f"{word}s") if word.lower() in _UNITS else (unit, unit)


def _headline(result: Result, ranking: Ranking, unit: str) -> str:
    one, many = _singular_and_plural(unit)
    notes = f"finished jobs per {one}", "jobs inside, on average", f"{many} from start to finish"
    cards = [
        (_NAMES[name], figure(getattr(result, name)), note)
        for name, note in zip(TOTALS, notes, strict=True)
    ]
    bottleneck = ranking.bottleneck or result.bottleneck
    busy = percentage(result.stations[bottleneck].busy)
    cards.append(("Bottleneck", bottleneck, f"busy {busy} of the time"))
    marked = (
        f"<div><dt>{name}</dt><dd>{escape(value)}<small>{escape(note)}</small></dd></div>"
        for name, value, note in cards
    )
    return f"<dl>{''.join(marked)}</dl>"


def _advice(ranking: Ranking) -> Iterator[str]:
    yield "<h2>What to change first</h2>"
    best = [found for found in map(ranking.best, KINDS) if found and found.gain >= _WORTHWHILE]
    if best:
        yield _paragraph("The best place for each kind of change, made on its own:")
        yield f"<ul>{''.join(_suggestion(ranking, found) for found in best)}</ul>"
    else:
        yield _paragraph(
            f"No small change to one station improves the {spoken(ranking.objective)}."
        )
    yield from map(_table, ranking._tables())
    note = (
        f"The table gives the {gain_name(ranking.objective)}. The changes differ in cost, and "
        "their gains do not simply add up. Less variable means steadier process times and shorter "
        "stops, at the same average speed. Read anything under 0.1% as next to nothing."
    )
    if len(ranking.result.stations) > _MOST_RANKED:
        note += f" Only the {_MOST_RANKED} busiest stations were tried."
    yield _paragraph(note, "note")
    for text in ranking.warnings[len(ranking.result.warnings) :]:
        yield _paragraph(text, "note")
    if ranking.bottleneck not in (None, busiest := ranking.result.bottleneck):
        yield _paragraph(
            f"The busiest station is {busiest}, which the picture marks, but more speed gains most "
            f"at {ranking.bottleneck}.",
            "note",
        )


def _suggestion(ranking: Ranking, found: Improvement) -> str:
    station, label = f"<b>{escape(found.station)}</b>", ranking._labels[found.change]
    parts = f" for parts from {escape(found.feeder)}" if found.feeder else ""
    stops = f" ({escape(found.mode)})" if found.mode else ""
    action = {
        "repair": f"Get {label} at {station}{stops}",
        "server": f"Add a server to {station}",
        "buffer": f"Add a buffer place in front of {station}{parts}",
    }.get(found.change, f"Make {station} {label}")
    effect = "more throughput" if ranking.objective == "throughput" else "less sojourn time"
    return f"<li>{action}: <b>{found.gain:.2%}</b> {effect}.</li>"


def _picture(result: Result) -> str:
    """The browser draws the text, so that names in any script appear."""
    import matplotlib.pyplot as plt

    from netqueue.plots import plot

    data = io.BytesIO()
    with (
        plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "netqueue"}),
        plt.ioff(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = plot(result).figure.figure
        try:
            drawing.savefig(data, format="svg", metadata={"Date": None})
        finally:
            plt.close(drawing)
    least = 96 * drawing.get_figwidth() * _SMALLEST_SCALE
    return (
        '<div class="wide picture"><img alt="The stations, buffers and routes" '
        f'style="min-width: {least:.0f}px" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}"></div>'
    )


def _stations(network: Network, result: Result, unit: str) -> Iterator[str]:
    usual, *others = tables_of(result)
    rows = [
        [station.name, str(station.servers), _places(network, station), *row[1:]]
        for station, row in zip(network.stations, usual.rows, strict=True)
    ]
    _, units = _singular_and_plural(unit)
    parts = "; the columns in brackets are parts of it" if stops_in(result) else ""
    yield "<h2>The stations</h2>"
    yield _table(Table(["Station", "Servers", "Buffer", *usual.header[1:]], rows))
    yield _paragraph(
        f"WIP is the average number of jobs at the station, and times are in {units}. Busy "
        f"includes repairs, setups and rework{parts}. A blocked server waits for room downstream, "
        "and a starved one waits for work.",
        "note",
    )
    if others:
        yield "<h2>By class and point of entry</h2>"
        yield from map(_table, others)


def _places(network: Network, station: Station) -> str:
    if network.is_never_starved(station.name):
        return "-"
    parts = map(network.capacity, network.routes_into(station.name))
    sizes = parts if station.assembly else [station.buffer]
    return " + ".join("unlimited" if size is None else str(size) for size in sizes)


def _method(network: Network, result: Result, simulated: Result | None) -> Iterator[str]:
    yield "<h2>Method and accuracy</h2>"
    yield _paragraph(
        f"The figures are long-run averages, calculated by netqueue with its method "
        f"“{result.method}”. {measured_accuracy(network, result.method)} "
        "They can be no better than the times and routes that the model was given."
    )
    if simulated is None:
        return
    yield _paragraph(
        f"A simulation of this model with {simulated.jobs:,} jobs compares as follows."
    )
    rows = []
    for name in TOTALS:
        ours, theirs = getattr(result, name), getattr(simulated, name)
        interval = figure(theirs, getattr(simulated.half_widths, name))
        rows.append(
            [_NAMES[name], figure(ours), interval, f"{ours / theirs - 1:+.1%}" if theirs else "-"]
        )
    yield _table(Table(["", "Calculated", "Simulated, 95% interval", "Difference"], rows))
    yield from (_paragraph(text, "warning") for text in simulated.warnings)
