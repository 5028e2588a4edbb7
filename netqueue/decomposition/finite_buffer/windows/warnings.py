"""Warnings for the kinds of model on which the windows were measured to be least accurate."""

from collections.abc import Iterator

from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.finite_buffer.windows.resolution import LONG_STOP
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.results import Figures

# All tuned: where the errors that docs/accuracy.md lists were seen to set in.
_MUCH_ADDED_VARIANCE = 0.4
_FAR_FROM_EXPONENTIAL = 0.3  # in the SCV
_FEW_NODES = 4  # a window spans about this many
_LONG_BUFFER = 40
_PARTLY_FULL = 0.1, 0.95
_REGULAR_SCV, _RIGID_STATIONS = 0.4, 8
_OFTEN_BLOCKED_SPLIT = 0.2
_SELDOM_FREE, _DOMINANT_QUEUE = 0.25, 0.3  # shares of the time and of the work in process
_SOMETIMES_BLOCKED, _LARGE_QUEUE, _NEARLY_FULL = 0.07, 0.1, 0.9


def warnings_of(fits: Fits, added_variance: float, figures: Figures) -> tuple[str, ...]:
    """The warnings for a result, whose fits make up the share `added_variance` of its variance."""
    wip = sum(station.wip for station in figures.stations.values())
    overload = _near_overload(fits, figures, wip)
    return worded(
        [
            *_poor_fits(fits, added_variance),
            *_long_stops(fits),
            *_shifting_bottleneck(fits, figures),
            *_rigid_line(fits),
            *_meeting_routes(fits, figures),
            *([overload] if overload.stations else _long_queues(fits, figures, wip)),
        ]
    )


def _poor_fits(fits: Fits, added_variance: float) -> Iterator[Inaccuracy]:
    """The node whose fit adds the most variance, and those that have room for one phase only."""
    if added_variance > _MUCH_ADDED_VARIANCE:
        node = max(fits, key=lambda node: fits[node].fitted_scv - fits[node].scv)
        station = node if node.blockable_servers else node.outputs[0].station
        time = "the time" if station is node else "the time between arrivals"
        yield Inaccuracy(
            [station.name],
            f"{time} (SCV {fits[node].scv:.3g}) is steadier than this calculation can follow",
        )
    for node, fit in fits.items():
        if fit.process.shape.phases == 1 and abs(fit.scv - 1) > _FAR_FROM_EXPONENTIAL:
            yield Inaccuracy(
                [node.name],
                "there are too many servers and routes for any SCV but 1",
                "the queues nearby can be far off",
            )


def _long_stops(fits: Fits) -> Iterator[Inaccuracy]:
    """Stations with stops that outlast their buffers, and reach stations that share no window."""
    stopping = [
        node.name
        for node, fit in fits.items()
        if node.blockable_servers and len(fit.remaining) > 2 and fit.remaining[-1] > LONG_STOP
        if any(
            buffer.capacity is not None and buffer.capacity < fit.remaining[-1]
            for buffer in node.buffers
        )
    ]
    if len(stopping) > 1 and len(fits) > _FEW_NODES:
        yield Inaccuracy(stopping, "stops outlast their buffers")


def _shifting_bottleneck(fits: Fits, figures: Figures) -> Iterator[Inaccuracy]:
    """Long buffers over which a stock may wander, between two near-equal bottlenecks."""
    low, high = _PARTLY_FULL
    wandering = [
        name
        for name, station in figures.stations.items()
        for buffer in station.buffers.values()
        if (buffer.capacity or 0) >= _LONG_BUFFER
        and low < buffer.mean / (buffer.capacity or 1) < high
    ]
    if len(wandering) > 1 and len(fits) > _FEW_NODES:
        yield Inaccuracy(
            wandering,
            "long buffers are partly full and the bottleneck may shift between their ends",
        )


def _rigid_line(fits: Fits) -> Iterator[Inaccuracy]:
    """Regular stations with no buffers, which move in step far beyond one window."""
    coupled = [
        node.name
        for node in fits
        for buffer in node.outputs
        if buffer.capacity == 0 and max(node.scv, buffer.station.scv) < _REGULAR_SCV
    ]
    if len(coupled) >= _RIGID_STATIONS:
        yield Inaccuracy(
            coupled,
            "times are regular and no buffer follows",
        )


def _meeting_routes(fits: Fits, figures: Figures) -> Iterator[Inaccuracy]:
    """Splits that are often blocked by routes to one merge, which is only partly corrected for."""
    if all(len(node.outputs) < 2 for node in fits):
        return
    reaches: dict[Node, set[Node]] = {}
    splits = []
    for node in reversed(list(fits)):
        stations = [buffer.station for buffer in node.outputs if node.can_block(buffer)]
        branches = [{station, *reaches.get(station, ())} for station in stations]
        reaches[node] = set().union(*branches)
        routes_meet = len(reaches[node]) < sum(map(len, branches))
        if routes_meet and figures.stations[node.name].blocked > _OFTEN_BLOCKED_SPLIT:
            splits.append(node.name)
    yield Inaccuracy(
        splits[::-1],
        "jobs are often blocked by routes that meet again",
    )


def _near_overload(fits: Fits, figures: Figures, wip: float) -> Inaccuracy:
    """Stations that are seldom free, and whose unlimited buffers hold much of the `wip`."""
    unlimited = (node.name for node in fits if any(b.capacity is None for b in node.inputs))
    loaded = [
        name
        for name in unlimited
        if (found := figures.stations[name]).starved < _SELDOM_FREE
        and found.waiting_time * found.throughput > _DOMINANT_QUEUE * wip
    ]
    return Inaccuracy(
        loaded,
        "the buffer is unlimited and the servers are seldom free",
    )


def _long_queues(fits: Fits, figures: Figures, wip: float) -> Iterator[Inaccuracy]:
    """Long queues, which feel how their arrivals and their stalls are tied over a long time."""
    place = {node: at for at, node in enumerate(fits)}
    for node in (node for node in fits if node.blockable_servers):
        found = figures.stations[node.name]
        queued = sum(
            buffer.mean
            for buffer in found.buffers.values()
            if buffer.capacity is None
            or (buffer.capacity >= _LONG_BUFFER and buffer.mean < _NEARLY_FULL * buffer.capacity)
        )
        returns = any(place[f] > place[node] for b in node.inputs for f in b.feeders)
        if queued > _LARGE_QUEUE * wip and (returns or found.blocked > _SOMETIMES_BLOCKED):
            cause = "jobs come back to it" if returns else "the servers are blocked at times"
            yield Inaccuracy(
                [node.name],
                f"the queue is long and {cause}",
            )
