"""The picture of a network, which reads from left to right like a plant drawing."""

from collections.abc import Hashable

from matplotlib.axes import Axes

from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.model.messages import shown
from netqueue.plots.canvas import Canvas, text_width
from netqueue.plots.layers import Layers, arrange
from netqueue.plots.page import Page
from netqueue.plots.style import BLOCKED, BUSY, DOWN, FILL, SETTING_UP, STARVED, new_axes
from netqueue.plots.symbols import EXIT, Symbol, source_symbol, station_symbol
from netqueue.results import Result
from netqueue.results.display import stops_in
from netqueue.results.tables import figure

_STOPS_KEY = {"setting_up": ("busy: setting up", SETTING_UP), "down": ("busy: down", DOWN)}
_KEY = {"blocked": BLOCKED, "starved": STARVED, "buffer: mean jobs / places": FILL}
_HEADLINE_SIZE = 10.5
_INDENT = 20.0


def plot(
    network: Network | Result, result: Result | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the stations, buffers and routes of a network.

    With a result, the picture shows each station's busy, blocked and starved shares, the fill of
    the buffers and the bottleneck. A result alone will do, as it knows its network.
    """
    network, result = _subject(network, result)
    symbols: dict[Hashable, Symbol] = {
        ("source", source.name): source_symbol(source, result) for source in network.sources
    }
    for station in sorted(network.stations, key=lambda s: not network.is_never_starved(s.name)):
        symbols[station.name] = station_symbol(network, station, result)
    links = [(node, to) for node, symbol in symbols.items() for to in symbol.outlets if to != EXIT]
    layers = arrange({node: symbol.height for node, symbol in symbols.items()}, links)
    _untangle(layers, symbols)
    page = Page(layers, symbols, top=4 if result is None else 26)
    width, height = page.width, page.height
    if result is not None:
        widest = max(
            text_width(_headline(result), _HEADLINE_SIZE), sum(map(_key_width, _key(result)))
        )
        width, height = max(width, widest + 2 * _INDENT), height + 18

    canvas = Canvas(new_axes(ax, (width / 72 + 0.1, height / 72 + 0.1)), width, height)
    for node, symbol in symbols.items():
        column, y = page.columns[layers.nodes[node].column], page.y(layers.nodes[node])
        symbol.draw(canvas, column.box_left, y, column.box_width)
        if EXIT in symbol.outlets:
            y += symbol.outlet(EXIT)
            tip = column.box_right + text_width(symbol.outlets[EXIT][0]) + 10
            canvas.arrow([(column.box_right, y), (tip, y)])
    for origin, to in links:
        returns = layers.nodes[to].column <= layers.nodes[origin].column
        canvas.arrow(page.path((origin, to)), ls=(0, (4, 2)) if returns else "-")
    if result is not None:
        canvas.text(_INDENT, 14, _headline(result), _HEADLINE_SIZE, ha="left")
        _draw_key(canvas, _key(result), height - 11)
    return canvas.ax


def _subject(network: object, result: object) -> tuple[Network, Result | None]:
    if isinstance(network, Result) and result is None:
        network, result = network._network, network
    if not isinstance(network, Network) or not isinstance(result, Result | None):
        raise ModelError(f"Cannot plot {shown(network)}. Give a Network, a Result, or both.")
    if result is not None:
        for name in sorted(result.stations.keys() ^ {s.name for s in network.stations}):
            raise ModelError(
                f"Station {name!r} is not in both the network and the result. "
                "Give the result of this network."
            )
    return network, result


def _untangle(layers: Layers, symbols: dict[Hashable, Symbol]) -> None:
    """Order each symbol's outlets and buffers as their links run, from the top."""
    leaves_at, comes_from = {}, {}
    for (origin, to), lane in layers.lanes.items():
        leaves_at[origin, to] = (lane or [layers.nodes[to]])[0].y
        comes_from[origin, to] = (lane or [layers.nodes[origin]])[-1].y
    for node, symbol in symbols.items():
        level = layers.nodes[node].y + 1
        outlets = sorted(symbol.outlets, key=lambda to: leaves_at.get((node, to), level))
        feeders = sorted(symbol.buffers, key=lambda origin: comes_from.get((origin, node), level))
        symbol.outlets = {to: symbol.outlets[to] for to in outlets}
        symbol.buffers = {origin: symbol.buffers[origin] for origin in feeders}


def _headline(result: Result) -> str:
    return (
        f"Throughput {figure(result.throughput)}     WIP {figure(result.wip)}     "
        f"Sojourn time {figure(result.sojourn_time)}"
    )


def _key(result: Result) -> dict[str, str]:
    return {"busy": BUSY} | dict(_STOPS_KEY[name] for name in reversed(stops_in(result))) | _KEY


def _key_width(label: str) -> float:
    return text_width(label) + 26


def _draw_key(canvas: Canvas, key: dict[str, str], y: float) -> None:
    x = _INDENT
    for label, colour in key.items():
        canvas.rectangle(x, y - 4, 10, 8, fc=colour)
        canvas.text(x + 14, y, label, ha="left")
        x += _key_width(label)
