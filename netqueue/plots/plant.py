"""The picture of a network, which reads from left to right like a plant drawing."""

from collections.abc import Hashable, Sequence

from matplotlib.axes import Axes

from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.model.arguments import as_number, require
from netqueue.model.messages import shown, suggestion
from netqueue.plots.canvas import text_width
from netqueue.plots.captions import percent
from netqueue.plots.frame import framed, top_margin
from netqueue.plots.layers import Layers, Link, arrange
from netqueue.plots.page import Page
from netqueue.plots.shop import draw_shop
from netqueue.plots.style import FAINT, MUTED, PICKED
from netqueue.plots.symbols import Symbol, source_symbol, station_symbol
from netqueue.plots.volumes import EXIT, Volumes, source_node, volumes_of
from netqueue.results import Result

_THINNEST, _THICKEST = 0.6, 2.0
_PLAIN = 0.9  # where nothing splits or merges


def plot(
    network: Network | Result,
    result: Result | None = None,
    *,
    product: str | None = None,
    min_flow: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the stations, buffers and routes of a network.

    With a result, the picture shows each station's busy, blocked and starved shares, the fill of
    the buffers and the bottleneck. A result alone will do, as it knows its network. `product`
    picks out the route of one product or class. `min_flow` leaves out the flows that are under
    this fraction of the largest.
    """
    network, result = _subject(network, result)
    require(0 <= as_number(min_flow) < 1, "min_flow", min_flow, "a fraction, such as 0.05 for 5%")
    if product is not None and product not in network._class_names:
        hint = suggestion(product, network._class_names, "products and classes")
        raise ModelError(f"There is no product or class {shown(product)}. {hint}")
    volumes = volumes_of(network, result)
    hidden = volumes.rare(float(min_flow), product)
    notes = [] if product is None else [f"The route of {product} is green."]
    if hidden:
        count = f"{len(hidden)} flow{'s' * (len(hidden) > 1)}"
        notes.append(f"Left out: {count} with under {percent(min_flow)} of the largest volume.")
    draw = draw_shop if network.products else _draw_plant
    return draw(network, result, volumes, hidden, product, notes, ax)


def _draw_plant(
    network: Network,
    result: Result | None,
    volumes: Volumes,
    hidden: set[Link],
    picked: str | None,
    notes: Sequence[str],
    ax: Axes | None,
) -> Axes:
    symbols = {source_node(s.name): source_symbol(network, s, result) for s in network.sources}
    for station in sorted(network.stations, key=lambda s: not network.is_never_starved(s.name)):
        symbols[station.name] = station_symbol(network, station, result)
    for origin, to in hidden:
        symbols[origin].outlets.pop(to, None)
    links = [(node, to) for node, symbol in symbols.items() for to in symbol.outlets if to != EXIT]
    layers = arrange({node: symbol.height for node, symbol in symbols.items()}, links)
    _untangle(layers, symbols)
    page = Page(layers, symbols, top_margin(result))
    size = page.width, page.height
    canvas = framed(ax, network, result, size, notes, "buffer: mean jobs / places")

    shares, route = volumes.shares(), volumes.taken_by(picked)
    is_even = min(shares.values(), default=1.0) > 0.99 * max(shares.values(), default=1.0)

    def pen(origin: Hashable, to: Hashable) -> tuple[float, str]:
        link = origin, to if isinstance(to, str) else EXIT  # a return carries the jobs that exit
        width = _PLAIN if is_even else _THINNEST + (_THICKEST - _THINNEST) * shares.get(link, 0.0)
        return width, PICKED if link in route else FAINT if picked else MUTED

    for node, symbol in symbols.items():
        column, y = page.columns[layers.nodes[node].column], page.y(layers.nodes[node])
        symbol.draw(canvas, column.box_left, y, column.box_width)
        if EXIT in symbol.outlets:
            y += symbol.outlet(EXIT)
            tip = column.box_right + text_width(symbol.outlets[EXIT][0]) + 10
            canvas.arrow([(column.box_right, y), (tip, y)], *pen(node, EXIT))
    for origin, to in links:
        returns = layers.nodes[to].column <= layers.nodes[origin].column
        canvas.arrow(page.path((origin, to)), *pen(origin, to), ls=(0, (4, 2)) if returns else "-")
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
