"""The figures of each station of one tree, from the solved subsystems."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from netqueue.decomposition.station_measures import ServerShares, buffer_result, station_result
from netqueue.decomposition.two_moment.buffers import BufferSubsystem, TreeStation
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.nodes.markov.passage import Stay
from netqueue.nodes.two_moment.content import Content
from netqueue.nodes.two_moment.delays import DelayMoments
from netqueue.results import Figures, StationResult

# Tuned, for a warning only: a long buffer has so many places, and is nearly empty under this share.
_LONG_BUFFER, _NEARLY_EMPTY = 10, 0.3


def tree_figures(
    stations: Sequence[TreeStation], unit: float, assembling: Container[str]
) -> Figures:
    """The results and warnings of one tree.

    `stations` ends with the last station, and their times are in multiples of `unit`.
    """
    interval = _interval(stations)
    results = {
        station.name: _station(station, interval, unit, station.name in assembling)
        for station in stations
    }
    raised = [station for station in stations if station.service.scv < _least_scv(station)]
    tied = Inaccuracy(
        [name for name, result in results.items() if _suppliers_tie(result)],
        "parts arrive at nearly equal rates through long buffers",
        "method 'two_moment' tends to understate the WIP",
    )
    return Figures(results, warnings=worded([_too_regular(raised), tied]))


def _suppliers_tie(station: StationResult) -> bool:
    """Whether two long buffers of an assembly station are both nearly empty.

    That cannot be right, since only a full buffer keeps its supplier in step with the others.
    """
    buffers = station.buffers.values()
    fills = [b.mean / b.capacity for b in buffers if b.capacity and b.capacity >= _LONG_BUFFER]
    return sum(fill < _NEARLY_EMPTY for fill in fills) > 1


def _least_scv(station: TreeStation) -> float:
    """The SCV to which the fits of the subsystems around a station raise its own."""
    around = [*station.inputs, *([station.output] if station.output else [])]
    return max((1 / buffer.shape.max_phases for buffer in around), default=0.0)


def _too_regular(raised: Sequence[TreeStation]) -> Inaccuracy:
    """The warning that the fits have `raised` the SCVs of these stations."""
    most = max(map(_least_scv, raised), default=0.0)
    return Inaccuracy(
        [station.name for station in raised],
        f"method 'two_moment' raises the SCV to as much as {most:.3g}",
        "queues and lost time may be overstated",
        "Raise the effort, or use simulate().",
    )


def _interval(stations: Sequence[TreeStation]) -> float:
    """The mean time between finished jobs.

    Constant times would give the bottleneck's cycle, 1, and what is lost beyond that grows at
    least in proportion to the standard deviations. So if the fits have added variance even to the
    most variable station, the loss shrinks in that proportion.
    """
    if not stations[-1].inputs:
        return 1.0
    solved = 1 / min(buffer.solved.throughput for buffer in stations[-1].inputs)
    weights = np.array([station.service.mean / station.servers for station in stations]) ** 2
    true = np.array([station.service.scv for station in stations])
    fitted = np.maximum(true, [_least_scv(station) for station in stations])
    return 1 + max(solved - 1, 0.0) * float(np.sqrt(max(weights * true) / max(weights * fitted)))


def _station(station: TreeStation, interval: float, unit: float, assembly: bool) -> StationResult:
    """The result of one station that finishes a job every `interval`.

    The busy share follows from the throughput. The rest of the time is split between starved and
    blocked in the ratio of the two mean delays.
    """
    servers, throughput = station.servers, 1 / (interval * unit)
    busy = min(station.service.mean / (servers * interval), 1.0)
    waiting, blocking = station.starvation().mean, station.blocking.mean
    if station.inputs and station.output and waiting + blocking > 0:
        starved = (1 - busy) * waiting / (waiting + blocking)
    else:
        starved = 1 - busy if station.inputs else 0.0

    buffers = {}
    for buffer in station.inputs:
        own_share = min(buffer.characteristics.starved_mean / waiting, 1.0) if waiting > 0 else 1.0
        name = buffer.upstream.name if assembly else station.name
        shape, on_servers = buffer.shape, servers * (1 - starved * own_share)
        buffers[name] = buffer_result(
            shape.capacity, servers, buffer.solved.probabilities, on_servers
        )
    always_full = np.eye(1, servers + 1, servers)
    content = Content([buffer.solved.content for buffer in station.inputs] or [always_full])
    result = station_result(
        throughput,
        servers,
        ServerShares(busy, max(1 - busy - starved, 0.0), starved),
        buffers,
        [buffer.solved.delay_probability for buffer in station.inputs],
        content.std,
        wip_distribution=content,
    )
    waits = _wait_distribution(station.inputs, result.waiting_time)
    return replace(result, _wait_distribution=waits)


def _wait_distribution(inputs: Sequence[BufferSubsystem], mean: float) -> Stay:
    """The wait of an arbitrary part, in the shape that the subsystems give it."""
    chance, first, second = np.mean([b.solved.waiting for b in inputs] or [DelayMoments()], axis=0)
    if mean > 0 and chance > 1e-12:
        return Stay((mean, mean**2 * float(second / first**2)), chance=min(float(chance), 1.0))
    return Stay((0.0, 0.0))
