"""Warnings for the kinds of model on which the windows were measured to be least accurate."""

from collections.abc import Iterator
from itertools import chain

from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.finite_buffer.windows.resolution import LONG_STOP
from netqueue.results import Figures

_LONG_BUFFER = 40
_CHECK = "Check it with compare(), or with `netqueue solve --check`."


def warnings_of(fits: Fits, excess: float, figures: Figures) -> tuple[str, ...]:
    """`excess` is the share of the variance that the fits have added."""
    wip = sum(station.wip for station in figures.stations.values())
    kinds = (
        _poor_fits(fits, excess),
        _long_stops(fits),
        _shifting_bottleneck(fits, figures),
        _rigid_line(fits),
        _rejoined_routes(fits, figures),
        chain(_near_overload(fits, figures, wip), _long_queue(fits, figures, wip)),
    )
    return tuple(f"{text} {_CHECK}" for kind in kinds if (text := next(kind, None)))


def _poor_fits(fits: Fits, excess: float) -> Iterator[str]:
    if excess > 0.4:
        node = max(fits, key=lambda node: fits[node].fitted_scv - fits[node].scv)
        yield (
            f"The time of {node.name!r} (SCV {fits[node].scv:.3g}) is too regular for the "
            "windows, so the figures are extrapolated and can be several percent off."
        )
    for node, fit in fits.items():
        if fit.process.shape.phases == 1 and abs(fit.scv - 1) > 0.3:
            yield (
                f"Station {node.name!r} has so many servers and routes that its SCV of "
                f"{fit.scv:.3g} is taken as 1, so the queues near it can be far off."
            )


def _long_stops(fits: Fits) -> Iterator[str]:
    """A stop that outlasts the buffers reaches stations that share no window."""
    stopping = [
        node
        for node, fit in fits.items()
        if node.blockable_servers and len(fit.remaining) > 2 and fit.remaining[-1] > LONG_STOP
        if any(
            buffer.capacity is not None and buffer.capacity < fit.remaining[-1]
            for buffer in node.buffers
        )
    ]
    if len(stopping) > 1 and len(fits) > 4:
        yield (
            f"Stops of {stopping[0].name!r} and {len(stopping) - 1} more outlast their buffers, "
            "where the windows can put the throughput about 3% too high."
        )


def _shifting_bottleneck(fits: Fits, figures: Figures) -> Iterator[str]:
    """Between two near-equal bottlenecks a stock wanders over more buffers than a window spans."""
    wandering = [
        name
        for name, station in figures.stations.items()
        for buffer in station.buffers.values()
        if (buffer.capacity or 0) >= _LONG_BUFFER
        and 0.1 < buffer.mean / (buffer.capacity or 1) < 0.95
    ]
    if len(wandering) > 1 and len(fits) > 4:
        yield (
            f"The long buffers of {wandering[0]!r} and {wandering[1]!r} are partly full. If the "
            "bottleneck shifts between their ends, the work in process can be 30% off."
        )


def _rigid_line(fits: Fits) -> Iterator[str]:
    """Regular stations with no buffers move in step, far beyond one window."""
    coupled = [
        node
        for node in fits
        for buffer in node.outputs
        if buffer.capacity == 0 and max(node.scv, buffer.station.scv) < 0.4
    ]
    if len(coupled) >= 8:
        yield (
            f"Station {coupled[0].name!r} and {len(coupled) - 1} more have regular times and no "
            "buffer after them, where the windows can put the throughput 2% to 4% too low."
        )


def _rejoined_routes(fits: Fits, figures: Figures) -> Iterator[str]:
    """A shared merge ties a station's successors, which is only partly made up for."""
    reaches: dict[Node, set[Node]] = {}
    if all(len(node.outputs) < 2 for node in fits):
        return
    for node in reversed(list(fits)):
        stations = [buffer.station for buffer in node.outputs if node.can_block(buffer)]
        branches = [{station, *reaches.get(station, ())} for station in stations]
        reaches[node] = set().union(*branches)
        rejoin = len(reaches[node]) < sum(map(len, branches))
        if rejoin and (blocked := figures.stations[node.name].blocked) > 0.2:
            yield (
                f"Station {node.name!r} is blocked {blocked:.0%} of the time by routes that "
                "meet again, where the windows can put the throughput 3% off or more."
            )


def _near_overload(fits: Fits, figures: Figures, wip: float) -> Iterator[str]:
    for node in fits:
        if any(buffer.capacity is None for buffer in node.inputs):
            found = figures.stations[node.name]
            if found.starved < 0.25 and found.waiting_time * found.throughput > 0.3 * wip:
                yield (
                    f"Station {node.name!r} has an unlimited buffer and is free only "
                    f"{found.starved:.0%} of the time, so its queue can be 20% off or more."
                )


def _long_queue(fits: Fits, figures: Figures, wip: float) -> Iterator[str]:
    """Such a queue feels how its arrivals and its station's stalls are tied over a long time."""
    place = {node: at for at, node in enumerate(fits)}
    for node in (node for node in fits if node.blockable_servers):
        found = figures.stations[node.name]
        queued = sum(
            buffer.mean
            for buffer in found.buffers.values()
            if buffer.capacity is None
            or (buffer.capacity >= _LONG_BUFFER and buffer.mean < 0.9 * buffer.capacity)
        )
        returns = any(place[f] > place[node] for b in node.inputs for f in b.feeders)
        if queued > 0.1 * wip and (returns or found.blocked > 0.07):
            cause = "takes jobs back" if returns else f"is blocked {found.blocked:.0%} of the time"
            yield (
                f"Station {node.name!r} has a long queue and {cause}, where the windows can put "
                "the work in process 10% off or more."
            )
