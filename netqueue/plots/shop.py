"""The picture of a job shop, as an arc diagram.

The work centres stand in one column, in the order in which jobs tend to reach them. Moves down the
column arch to the right and moves back up to the left, so that no two share a line.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from matplotlib.axes import Axes

from netqueue.model import Network, Station
from netqueue.model.loads import steps_of
from netqueue.plots import captions
from netqueue.plots.canvas import Canvas, text_width
from netqueue.plots.frame import framed, top_margin
from netqueue.plots.layers import Link
from netqueue.plots.style import ACCENT, FAINT, FILL, INK, MUTED, PICKED
from netqueue.plots.symbols import draw_share_bar
from netqueue.plots.volumes import EXIT, Volumes
from netqueue.results import Result

_ENTRY = ("entry",)
_NAME_SIZE = 9.5
_LINE = 10.0
_GAP = 6.0  # between rows
_BAR = 64.0
_THINNEST, _THICKEST = 0.5, 5.0
_PORT_GAP = 3.0
_MOST_STEPS_LISTED = 6


@dataclass
class _Centre:
    """A work centre, the entry or the exit. `ports` has its links on each side, from the top."""

    name: list[str]
    details: list[str]
    station: Station | None = None
    mark: str = ""
    ports: tuple[list[Link], list[Link]] = field(default_factory=lambda: ([], []))
    top: float = 0.0
    height: float = 0.0


def draw_shop(
    network: Network,
    result: Result | None,
    volumes: Volumes,
    hidden: set[Link],
    picked: str | None,
    notes: Sequence[str],
    ax: Axes | None,
) -> Axes:
    """Draw every link of `volumes` but the `hidden` ones, and pick out the class `picked`."""
    rows = _rows(network, result, picked)
    position = {node: at for at, node in enumerate(rows)}
    shares: dict[Link, float] = defaultdict(float)
    for link, part in volumes.shares().items():
        if link not in hidden:
            shares[_from_entry(link)] += part
    largest = max(shares.values(), default=0.0) or 1.0
    widths = {link: _THINNEST + (_THICKEST - _THINNEST) * s / largest for link, s in shares.items()}
    _attach(rows, position, widths)

    y = top_margin(result) + _GAP
    for row in rows.values():
        text = max(13 * len(row.name), _LINE * len(row.details), _LINE * 2 * bool(row.station))
        ports = max(sum(widths[link] + _PORT_GAP for link in side) for side in row.ports)
        row.top, row.height = y, max(text + 8, ports + 4)
        y += row.height + _GAP
    ends = {link: _ends(link, rows, position, widths) for link in widths}
    reach = [30.0, 30.0]
    for link, (start, end) in ends.items():
        side = _side(link, position)
        reach[side] = max(reach[side], _depth(start, end) + 14)

    columns = _columns(rows.values(), result)
    left, right = reach[0], reach[0] + columns[-1]
    legend = "Jobs move down on the right and back up on the left. A wider arrow has more jobs."
    canvas = framed(ax, network, result, (right + reach[1], y), [legend, *notes], "jobs waiting")
    route = set(map(_from_entry, volumes.taken_by(picked)))
    for link in sorted(widths, key=lambda link: (link in route, -widths[link])):
        (start, end), side = ends[link], _side(link, position)
        colour = PICKED if link in route else FAINT if picked else MUTED
        depth = _depth(start, end) * (1 if side else -1)
        alpha = 1.0 if picked else 0.7
        canvas.arch((left, right)[side], start, end, depth, widths[link], colour, alpha)
    for row in rows.values():
        _draw_row(canvas, row, [left + x for x in columns], result)
    return canvas.ax


def _from_entry(link: Link) -> Link:
    """All sources share one row."""
    return link if isinstance(link[0], str) else (_ENTRY, link[1])


def _side(link: Link, position: Mapping[Hashable, int]) -> int:
    """1 for the right, and 0 for the left."""
    return int(position[link[0]] < position[link[1]])


def _depth(start: float, end: float) -> float:
    """How far an arch reaches out. A longer one always clears a shorter one within it."""
    return float(8 + 1.25 * abs(end - start) ** 0.74)


def _rows(network: Network, result: Result | None, picked: str | None) -> dict[Hashable, _Centre]:
    progress: dict[str, list[float]] = defaultdict(list)
    means: dict[str, list[tuple[float, float]]] = defaultdict(list)
    numbers: dict[str, list[int]] = defaultdict(list)
    for product in network.products:
        for at, visit in enumerate(steps_of(network, product)):
            name = visit.station.name
            progress[name].append((at + 0.5) / len(product.steps))
            means[name].append((visit.service.mean, visit.process_time.mean))
            numbers[name] += [at + 1] * (product.name == picked)

    def earliness(station: Station) -> float:
        return sum(found := progress.get(station.name, [0.5])) / len(found)

    sources = [s for s in network._all_sources if picked in (None, s.job_class)]
    supplies = [f"{source.name}: {captions.supply(network, source)}" for source in sources]
    entry = supplies if len(supplies) <= 4 else [f"{len(supplies)} products"]
    rows: dict[Hashable, _Centre] = {_ENTRY: _Centre(["start"], entry)}
    for station in sorted(network.stations, key=earliness):
        times = means.get(station.name)
        timing = captions.step_times(network, times) if times else captions.times(network, station)
        traits = [captions.capacity(station), *captions.traits(station)]
        traits += [f"buffer {station.buffer}"] * (station.buffer is not None)
        details = [", ".join(traits), "; ".join(timing)]
        if result is not None and (stops := ", ".join(captions.stops(result, station.name))):
            details.append(stops)
        mark = _steps_label(numbers[station.name])
        rows[station.name] = _Centre(captions.wrapped(station.name), details, station, mark)
    return rows | {EXIT: _Centre(["finish"], [])}


def _steps_label(numbers: Sequence[int]) -> str:
    if len(numbers) > _MOST_STEPS_LISTED:
        return f"{len(numbers)} steps"
    return f"step{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}" if numbers else ""


def _attach(
    rows: Mapping[Hashable, _Centre], position: Mapping[Hashable, int], links: Iterable[Link]
) -> None:
    """Order each row's ports so that its arches nest: the shortest lie nearest their other end."""
    for link in links:
        for node in link:
            rows[node].ports[_side(link, position)].append(link)
    for node, row in rows.items():
        for side in row.ports:
            offsets = {link: sum(position[end] - position[node] for end in link) for link in side}
            side.sort(key=lambda link: (min(max(offsets[link], -1), 1), -offsets[link]))


def _ends(
    link: Link,
    rows: Mapping[Hashable, _Centre],
    position: Mapping[Hashable, int],
    widths: Mapping[Link, float],
) -> tuple[float, float]:
    """The heights at which a link leaves and arrives."""

    def height(node: Hashable, further: bool) -> float:
        row = rows[node]
        ports = row.ports[_side(link, position)]
        pitches = [widths[each] + _PORT_GAP for each in ports]
        at = ports.index(link) + further
        return row.top + row.height * (sum(pitches[:at]) + pitches[at] / 2) / sum(pitches)

    return height(link[0], link[0] == link[1]), height(link[1], False)


def _columns(rows: Iterable[_Centre], result: Result | None) -> list[float]:
    """Where the box, the details, the bar of shares and the bar of the queue start, and the end."""
    rows = list(rows)
    names = max(text_width(line, _NAME_SIZE, True) for row in rows for line in row.name)
    names = max(names, text_width("bottleneck", bold=True) * (result is not None))
    details = max(text_width(line) for row in rows for line in row.details)
    marks = max(text_width(row.mark, bold=True) + 8 * bool(row.mark) for row in rows)
    bar = (_BAR + 8) * (result is not None)
    return list(accumulate([0.0, names + 14, details + 8 + marks, bar, bar]))


def _draw_row(
    canvas: Canvas, row: _Centre, columns: Sequence[float], result: Result | None
) -> None:
    left, details, shares, queue, right = columns
    station, middle = row.station, row.top + row.height / 2
    is_bottleneck = result is not None and station is not None and station.name == result.bottleneck
    edge = {"ec": ACCENT, "lw": 1.8} if is_bottleneck else {"ec": INK, "lw": 0.8}
    line = "--" if station is None else ":" if station._is_delay else "-"
    face = "#f3f4f6" if station is None else "#e8f5ee" if row.mark else "white"
    canvas.box(left, row.top, right - left, row.height, fc=face, ls=line, **edge)
    level = middle - 5.5 * (len(row.name) - 1) - 5 * is_bottleneck
    for at, text in enumerate(row.name):
        canvas.text(left + 6, level + 11 * at, text, _NAME_SIZE, weight="bold", ha="left")
    if is_bottleneck:
        level += 11 * len(row.name)
        canvas.text(left + 6, level, "bottleneck", color=ACCENT, weight="bold", ha="left")
    for at, text in enumerate(row.details):
        level = middle + _LINE * (at - (len(row.details) - 1) / 2)
        canvas.text(details, level, text, color=MUTED, ha="left")
    if row.mark:
        canvas.text(shares - 6, middle, row.mark, color=PICKED, weight="bold", ha="right")
    if result is None or station is None:
        return
    found = result.stations[station.name]
    if station._is_delay:
        canvas.text(shares, middle, f"{captions.brief(found.wip)} jobs inside", ha="left")
        return
    draw_share_bar(canvas, found, shares, middle - 9, _BAR)
    canvas.text(shares, middle + 5.5, f"{found.busy:.0%} busy", ha="left")
    queues = {name: s.throughput * s.waiting_time for name, s in result.stations.items()}
    length = _BAR * queues[station.name] / (max(queues.values()) or 1.0)
    canvas.rectangle(queue, middle - 9, length, 8, fc=FILL)
    canvas.text(queue, middle + 5.5, f"{queues[station.name]:.1f} waiting", ha="left")
