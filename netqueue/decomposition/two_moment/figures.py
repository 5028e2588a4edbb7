"""The figures of each station of one tree, from the solved subsystems."""

from collections.abc import Container, Sequence

import numpy as np

from netqueue.decomposition.two_moment.buffers import Buffer, Machine
from netqueue.nodes.markov.passage import Stay
from netqueue.nodes.two_moment.content import Content
from netqueue.nodes.two_moment.delays import Delay
from netqueue.results import BufferResult, Figures, StationResult


def tree_figures(machines: Sequence[Machine], unit: float, assembling: Container[str]) -> Figures:
    """`machines` ends with the last station, and their times are in multiples of `unit`."""
    interval = _interval(machines)
    stations = {
        machine.name: _station(machine, interval, unit, machine.name in assembling)
        for machine in machines
    }
    raised = [machine for machine in machines if machine.service.scv < _least_scv(machine)]
    warnings = [_too_regular(raised)] if raised else []
    warnings += [
        f"Station {name!r} gets parts at nearly equal rates through long buffers, where method "
        "'two_moment' can understate the WIP by half or more. Use simulate() to check."
        for name, station in stations.items()
        if _suppliers_tie(station)
    ]
    return Figures(stations, warnings=tuple(warnings))


def _suppliers_tie(station: StationResult) -> bool:
    """Two long buffers are both nearly empty, though only a full one keeps its supplier in step."""
    buffers = station.buffers.values()
    return sum(b.mean < 0.3 * b.capacity for b in buffers if b.capacity and b.capacity >= 10) > 1


def _least_scv(machine: Machine) -> float:
    """The SCV to which the fits of the subsystems around a station raise its own."""
    around = [*machine.inputs, *([machine.output] if machine.output else [])]
    return max((1 / buffer.layout.max_phases for buffer in around), default=0.0)


def _too_regular(raised: Sequence[Machine]) -> str:
    first, more = raised[0], len(raised) - 1
    return (
        f"Station {first.name!r} has an SCV of {first.service.scv:.3g}, which method 'two_moment' "
        f"raises to as much as {_least_scv(first):.3g}"
        + (f" (likewise at {more} more)" if more else "")
        + ", so queues and lost time may be overstated. Raise the effort, or use simulate()."
    )


def _interval(machines: Sequence[Machine]) -> float:
    """The mean time between finished jobs.

    Constant times would give the bottleneck's cycle, 1, and what is lost beyond that grows at
    least in proportion to the standard deviations. So if the fits have added variance even to the
    most variable station, the loss shrinks in that proportion.
    """
    if not machines[-1].inputs:
        return 1.0
    solved = 1 / min(buffer.solved.throughput for buffer in machines[-1].inputs)
    weights = np.array([machine.service.mean / machine.servers for machine in machines]) ** 2
    true = np.array([machine.service.scv for machine in machines])
    fitted = np.maximum(true, [_least_scv(machine) for machine in machines])
    return 1 + max(solved - 1, 0.0) * float(np.sqrt(max(weights * true) / max(weights * fitted)))


def _station(machine: Machine, interval: float, unit: float, assembly: bool) -> StationResult:
    servers, throughput = machine.servers, 1 / (interval * unit)
    busy = min(machine.service.mean / (servers * interval), 1.0)
    waiting, blocking = machine.starvation().mean, machine.blocking.mean
    if machine.inputs and machine.output and waiting + blocking > 0:
        starved = (1 - busy) * waiting / (waiting + blocking)
    else:
        starved = 1 - busy if machine.inputs else 0.0

    buffers = {}
    for buffer in machine.inputs:
        own_share = min(buffer.report.starved_mean / waiting, 1.0) if waiting > 0 else 1.0
        name = buffer.giver.name if assembly else machine.name
        buffers[name] = _buffer(buffer, on_servers=servers * (1 - starved * own_share))
    parts = max(len(buffers), 1)
    waiting_time = sum(buffer.mean for buffer in buffers.values()) / parts / throughput
    always_full = np.eye(1, servers + 1, servers)
    content = Content([buffer.solved.content for buffer in machine.inputs] or [always_full])
    return StationResult(
        throughput=throughput,
        wip=sum(buffer.wip for buffer in buffers.values()) if buffers else float(servers),
        wip_std=content.std,
        busy=busy,
        blocked=max(1 - busy - starved, 0.0),
        starved=starved,
        waiting_time=waiting_time,
        delay_probability=sum(b.solved.delay_probability for b in machine.inputs) / parts,
        buffers=buffers,
        _wip_distribution=content,
        _wait_distribution=_wait_distribution(machine.inputs, waiting_time),
    )


def _buffer(buffer: Buffer, on_servers: float) -> BufferResult:
    layout = buffer.layout
    places = np.clip(np.arange(layout.levels) - layout.takers, 0, layout.capacity)
    distribution = np.bincount(places, buffer.solved.probabilities)
    mean = float(places @ buffer.solved.probabilities)
    return BufferResult(layout.capacity, mean, mean + on_servers, tuple(distribution.tolist()))


def _wait_distribution(inputs: Sequence[Buffer], mean: float) -> Stay:
    """The wait of an arbitrary part, in the shape that the subsystems give it."""
    chance, first, second = np.mean([b.solved.waiting for b in inputs] or [Delay()], axis=0)
    if mean > 0 and chance > 1e-12:
        return Stay((mean, mean**2 * float(second / first**2)), chance=min(float(chance), 1.0))
    return Stay((0.0, 0.0))
