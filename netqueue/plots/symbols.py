"""The symbol of a station or a source: its buffers, its box, and the labels of its ways out."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from netqueue.model import Network, Route, Source, Station
from netqueue.model.reach import NO_CLASS
from netqueue.plots import captions
from netqueue.plots.canvas import Canvas, text_width
from netqueue.plots.captions import percent, wrapped
from netqueue.plots.style import ACCENT, BLOCKED, BUSY, FILL, INK, MUTED, STARVED, STOP_COLOURS
from netqueue.plots.volumes import EXIT, source_node
from netqueue.results import Result, StationResult
from netqueue.results.bounds.wording import part_bounds

_NAME_SIZE = 9.5
_LINE = 11.0
_BUFFER_HEIGHT = 14.0
_BUFFER_PITCH = 19.0
_MARGIN = 14.0  # above and below, where the bottleneck is marked
_SHARES_WIDTH = 84.0


@dataclass
class Symbol:
    """`buffers` has a label and a fill for each buffer, by feeder, or under None if it is shared.

    `outlets` has the lines of the label of each way out. Both are in order from the top.
    """

    name: list[str]
    details: list[str]
    buffers: dict[Hashable, tuple[str, float]] = field(default_factory=dict)
    outlets: dict[Hashable, list[str]] = field(default_factory=dict)
    figures: StationResult | None = None
    look: str = "station"
    is_bottleneck: bool = False

    @property
    def buffer_width(self) -> float:
        return max((max(30, text_width(text) + 8) for text, _ in self.buffers.values()), default=0)

    @property
    def box_width(self) -> float:
        widths = [text_width(line, _NAME_SIZE, True) for line in self.name]
        widths += map(text_width, self.details)
        return max(*widths, _SHARES_WIDTH if self.figures else 40) + 12

    @property
    def outlet_width(self) -> float:
        labels = [line for lines in self.outlets.values() for line in lines]
        return max((text_width(line) + 7 for line in labels), default=0)

    @property
    def box_height(self) -> float:
        outlets = sum(map(_outlet_height, self.outlets.values()))
        return max(self._content_height + 10, _BUFFER_PITCH * len(self.buffers), outlets + 8)

    @property
    def height(self) -> float:
        return self.box_height + 2 * _MARGIN

    @property
    def _content_height(self) -> float:
        return 13 * len(self.name) + _LINE * len(self.details) + (23 if self.figures else 0)

    def inlet(self, feeder: Hashable) -> float:
        """How far below the centre a link from `feeder` ends."""
        if feeder not in self.buffers:
            return 0.0
        return _BUFFER_PITCH * (list(self.buffers).index(feeder) - (len(self.buffers) - 1) / 2)

    def outlet(self, target: Hashable) -> float:
        """How far below the centre the link to `target` starts. Its label stands above it."""
        heights = [_outlet_height(lines) for lines in self.outlets.values()]
        above = sum(heights[: list(self.outlets).index(target) + 1])
        return above - (sum(heights) + heights[0]) / 2 if len(heights) > 1 else 0.0

    def draw(self, canvas: Canvas, x: float, y: float, width: float) -> None:
        """Draw it with its box from `x` to `x + width`, centred at the height `y`."""
        top = y - self.box_height / 2
        edge = {"ec": ACCENT, "lw": 1.8} if self.is_bottleneck else {"ec": INK, "lw": 0.9}
        face = {"assembly": "#f1ebf7", "source": "#f3f4f6"}.get(self.look, "white")
        style = {"source": "--", "delay": ":"}.get(self.look, "-")
        canvas.box(x, top, width, self.box_height, fc=face, ls=style, **edge)
        centre = x + width / 2
        if self.is_bottleneck:
            canvas.text(centre, top - 7, "bottleneck", color=ACCENT, weight="bold")
        level = y - self._content_height / 2
        for line in self.name:
            canvas.text(centre, level + 6.5, line, _NAME_SIZE, weight="bold")
            level += 13
        for line in self.details:
            canvas.text(centre, level + _LINE / 2, line, color=MUTED)
            level += _LINE
        if self.figures is not None:
            _draw_shares(canvas, self.figures, x + 6, level + 3, width - 12)
        self._draw_buffers(canvas, x, y)
        for target, lines in self.outlets.items():
            for row, line in enumerate(reversed(lines)):
                canvas.text(x + width + 4, y + self.outlet(target) - 6 - 10 * row, line, ha="left")

    def _draw_buffers(self, canvas: Canvas, right: float, y: float) -> None:
        width = self.buffer_width
        for feeder, (label, fill) in self.buffers.items():
            top = y + self.inlet(feeder) - _BUFFER_HEIGHT / 2
            canvas.rectangle(
                right - fill * width, top, fill * width, _BUFFER_HEIGHT, fc=FILL, zorder=1
            )
            canvas.rectangle(right - width, top, width, _BUFFER_HEIGHT, fill=False, ec=INK, lw=0.7)
            canvas.text(right - width / 2, top + _BUFFER_HEIGHT / 2, label)


def _outlet_height(lines: list[str]) -> float:
    return 4 + 10 * max(1, len(lines))


def _draw_shares(canvas: Canvas, figures: StationResult, x: float, y: float, width: float) -> None:
    draw_share_bar(canvas, figures, x, y, width)
    for share, ink, side, at in (
        (figures.busy, BUSY, "left", 0.0),
        (figures.blocked, "#a56f00", "center", 0.5),
        (figures.starved, MUTED, "right", 1.0),
    ):
        canvas.text(x + at * width, y + 15, f"{max(share, 0):.0%}", color=ink, ha=side)


def draw_share_bar(canvas: Canvas, found: StationResult, x: float, y: float, width: float) -> None:
    """The busy, blocked and starved shares. The stops lie over the end of the busy one."""
    start = x
    for share, colour in ((found.busy, BUSY), (found.blocked, BLOCKED), (found.starved, STARVED)):
        canvas.rectangle(start, y, share * width, 8, fc=colour)
        start += share * width
    end = x + found.busy * width
    for name, colour in STOP_COLOURS.items():
        if share := getattr(found, name):
            end -= share * width
            canvas.rectangle(end, y, share * width, 8, fc=colour)


def station_symbol(network: Network, station: Station, result: Result | None) -> Symbol:
    figures = None if result is None else result.stations[station.name]
    bound = 0.0 if result is None else part_bounds(result).get("wip", 0.0)
    details = [captions.capacity(station), *captions.times(network, station)]
    details += captions.traits(station)
    if result is not None:
        details += captions.stops(result, station.name)
    symbol = Symbol(wrapped(station.name), details, figures=figures)
    symbol.is_bottleneck = result is not None and result.bottleneck == station.name
    if station._is_delay:
        symbol.look, symbol.figures = "delay", None
        details += [f"{captions.brief(figures.wip)} jobs inside"] if figures else []
    elif station.assembly:
        symbol.look = "assembly"
        for route in network.routes_into(station.name):
            symbol.buffers[route.origin] = _buffer(
                network.capacity(route), figures, route.origin, bound
            )
    elif not network.is_never_starved(station.name):
        symbol.buffers[None] = _buffer(station.buffer, figures, station.name, bound)
    routes = network.routes_from(station.name)
    for route in routes:
        symbol.outlets.setdefault(route.to, []).extend(_route_label(route))
    classes = network._visitors[station.name]
    leaving = {c: network._topology.exit_share(station.name, c or NO_CLASS) for c in classes}
    shares = set(leaving.values())
    share = f" {percent(max(shares))}" if routes and len(shares) == 1 else ""
    for job_class in (job_class for job_class in leaving if leaving[job_class]):
        own = [source for source in network.sources if source.job_class == job_class]
        closed = [source for source in own if source.population]
        for source in closed:
            symbol.outlets[source_node(source.name)] = [f"return{share}"]
        if not closed or len(closed) < len(own):
            symbol.outlets[EXIT] = [f"exit{share}"]
    return symbol


def source_symbol(network: Network, source: Source, result: Result | None) -> Symbol:
    details = [captions.supply(network, source)]
    if source.job_class not in (None, source.name):
        details += wrapped(f"class {source.job_class}")
    if result is not None and (lost := result.loss_probabilities.get(source.name, 0)) > 1e-6:
        details.append(f"{lost:.1%} lost")
    return Symbol(wrapped(source.name), details, outlets={source.to: []}, look="source")


def _buffer(
    capacity: int | None, figures: StationResult | None, key: str, bound: float
) -> tuple[str, float]:
    """The label and the fill. The mean has one decimal if the error `bound` leaves it one."""
    size = "∞" if capacity is None else str(capacity)
    if figures is None or capacity == 0 or key not in figures.buffers:
        return size, 0.0
    mean = figures.buffers[key].mean
    decimals = int(mean < 99.95 and mean * bound < 3)
    return f"{mean:.{decimals}f} / {size}", min(1.0, mean / capacity) if capacity else 0.0


def _route_label(route: Route) -> list[str]:
    share = percent(route.probability) if route.probability < 1 else None
    label = " ".join(filter(None, (route.job_class, share)))
    return [label] if label else []
