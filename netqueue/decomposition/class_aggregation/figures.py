"""The figures of the network and its classes, from those of the aggregate network."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from netqueue.decomposition.class_aggregation.aggregate import entries_of
from netqueue.decomposition.class_aggregation.delays import count_in_delay
from netqueue.decomposition.class_aggregation.fixed_routings import queue_ratios
from netqueue.decomposition.class_aggregation.flows import Flow, Flows, flows_of
from netqueue.decomposition.class_aggregation.lead_times import lead_times
from netqueue.decomposition.class_aggregation.sharing import (
    Delays,
    class_delays,
    feeding_scv,
    leading_visits,
)
from netqueue.decomposition.class_aggregation.warnings import warnings_of
from netqueue.decomposition.finite_buffer.figures import BlockingFigures
from netqueue.decomposition.finite_buffer.lead_times import StationVisit
from netqueue.decomposition.station_measures import PointMass
from netqueue.model import Network
from netqueue.nodes.finite_priority.counts import ThinnedCount, tilted
from netqueue.nodes.markov.passage import Stay
from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import BufferResult, ClassResult, Figures, StationResult

_NOTHING = PointMass(0.0)
_ABSENT = ClassResult(0.0, 0.0, 0.0, 0.0, _NOTHING, _NOTHING)


def class_figures(network: Network, aggregate: BlockingFigures) -> Figures:
    """The figures of `network`, whose flows follow from the jobs that `aggregate` lets in."""
    entries = entries_of(network, aggregate)
    flows = flows_of(network, entries)
    delays = class_delays(network, flows, aggregate, conserve_work=False)
    ratios = queue_ratios(network, flows)
    rescaled = _rescale(flows, delays, ratios, aggregate)
    visits, stations = leading_visits(network, aggregate), {}
    for station in network.stations:
        name = station.name
        if name not in flows:
            found = _empty_station(name, station.buffer, 0.0)
        elif station._is_delay:
            found = _delay(flows[name], delays, visits[name], aggregate)
        else:
            found = _station(flows[name], delays, visits[name], aggregate, name in rescaled)
        classes = {c: found.classes.get(c, _ABSENT) for c in network._class_names}
        stations[name] = replace(found, classes=classes)
    step_waits: dict[str, list[float]] = {p.name: [0.0] * len(p.steps) for p in network.products}
    for flow, delay in delays.items():
        if flow.step is not None and not flow.station._is_delay:
            step_waits[flow.job_class or ""][flow.step] = delay.wait
    shifts = {name: abs(math.log(ratio)) * stations[name].busy for name, ratio in ratios.items()}
    return Figures(
        stations,
        {source.name: entries[source.name] for source in network._all_sources},
        lead_times(delays, visits, aggregate.visits),
        aggregate.warnings + warnings_of(network, flows, shifts),
        aggregate.state,
        step_waits=step_waits,
        diagnostics=aggregate.diagnostics._replace(routing_shift=max(shifts.values(), default=0.0)),
    )


def _rescale(
    flows: Flows, delays: dict[Flow, Delays], ratios: Mapping[str, float], aggregate: Figures
) -> set[str]:
    """Scale the `delays` at unlimited buffers by the `ratios`, and name the stations changed.

    A ratio holds in heavy traffic, so it counts to the power of the load. One above 1 comes from
    bursts, of which a full buffer on the way loses most, and is left out.
    """
    changed = set()
    for name, ratio in ratios.items():
        station = flows[name][0].station
        if station.buffer is None and not station._is_delay and ratio < 1 - 1e-9:
            factor = ratio ** aggregate.stations[name].busy
            changed.add(name)
            for flow in flows[name]:
                wait, variance, chance, stall = delays[flow]
                delays[flow] = Delays(wait * factor, variance * factor**2, chance, stall)
    return changed


def _station(
    flows: Sequence[Flow],
    delays: Mapping[Flow, Delays],
    visit: StationVisit,
    aggregate: BlockingFigures,
    is_rescaled: bool,
) -> StationResult:
    """A station with servers. Its flow and its work are those of the classes, to the last digit."""
    station, found = flows[0].station, aggregate.stations[visit.node.name]
    servers, rate = station._servers, sum(flow.rate for flow in flows)
    busy = min(sum(flow.rate * flow.time.mean for flow in flows) / servers, 1.0)
    starved = max(1 - busy - found.blocked, 0.0) if visit.buffer else 0.0
    buffers = dict(found.buffers)
    if visit.buffer is None:
        wip, occupancy = float(servers), np.eye(1, servers + 1, servers)[0]
    else:
        buffer = buffers[visit.buffer.name]
        occupancy, waiting = aggregate.measures.buffers[visit.buffer].occupancy, buffer.mean
        if buffer.capacity is None and (is_rescaled or station.discipline != "fcfs") and waiting:
            waiting = sum(flow.rate * delays[flow].wait for flow in flows)
            distribution = tuple(tilted(np.array(buffer.distribution), waiting).tolist())
            buffer = replace(buffer, distribution=distribution)
        wip = buffer.wip + waiting - buffer.mean + servers * (found.starved - starved)
        if waiting != buffer.mean and not station.assembly:
            count = ThinnedCount(tilted(occupancy, wip), 1.0)
            found = replace(found, wip_std=count.std, _wip_distribution=count)
        buffers[visit.buffer.name] = replace(buffer, mean=waiting, wip=wip)
    classes = _classes(flows, delays, occupancy, wip)
    if is_rescaled or (station.discipline != "fcfs" and len(flows) > 1 and not station.assembly):
        found = replace(found, _wait_distribution=_wait_of(flows, delays))
    waiting = sum(buffer.mean for buffer in buffers.values()) / max(len(buffers), 1)
    return replace(
        found,
        throughput=rate,
        wip=sum(buffer.wip for buffer in buffers.values()) if buffers else wip,
        busy=busy,
        blocked=1 - busy - starved if found.blocked or busy + starved < 1 - 1e-12 else 0.0,
        starved=starved,
        waiting_time=waiting / rate,
        buffers=buffers,
        classes=classes,
    )


def _classes(
    flows: Sequence[Flow], delays: Mapping[Flow, Delays], occupancy: Vector, wip: float
) -> dict[str, ClassResult]:
    """The classes at a station that holds `wip` of their jobs, and n with chance `occupancy[n]`."""
    groups = _by_class(flows)
    contents = np.array([_content(own, delays) for own in groups.values()])
    contents *= wip / contents.sum()
    in_order, classes = flows[0].station.discipline == "fcfs" or len(occupancy) == 1, {}
    everyone = occupancy if in_order else tilted(occupancy, wip)
    for (name, own), content, above in zip(
        groups.items(), contents, contents.cumsum(), strict=True
    ):
        if name is None:
            continue
        if in_order or not occupancy[:-1].any():
            count = ThinnedCount(everyone, min(content / wip, 1.0))
        else:
            count = ThinnedCount(tilted(everyone, above), content / above)
        rate = sum(flow.rate for flow in own)
        wait = sum(flow.rate * delays[flow].wait for flow in own) / rate
        classes[name] = ClassResult(
            rate, float(content), count.std, wait, count, _wait_of(own, delays)
        )
    return classes


def _delay(
    flows: Sequence[Flow],
    delays: Mapping[Flow, Delays],
    visit: StationVisit,
    aggregate: BlockingFigures,
) -> StationResult:
    """A pure delay. The time for which a job waits at its stand-in is time blocked."""
    assert visit.buffer is not None
    name, wip = visit.node.name, _content(flows, delays)
    count = count_in_delay(aggregate.stations[name], wip, feeding_scv(visit.buffer, aggregate))
    classes = {}
    for job_class, own in _by_class(flows).items():
        if job_class is not None:
            part, rate = count.thinned(_content(own, delays)), sum(flow.rate for flow in own)
            classes[job_class] = ClassResult(rate, part.mean, part.std, 0.0, part, _NOTHING)
    return replace(
        _empty_station(name, None, wip),
        throughput=sum(flow.rate for flow in flows),
        wip_std=count.std,
        classes=classes,
        _wip_distribution=count,
    )


def _empty_station(name: str, capacity: int | None, wip: float) -> StationResult:
    """A station that is always starved, and in whose buffer no job waits."""
    buffers = {name: BufferResult(capacity, 0.0, wip, (1.0,))}
    found = StationResult(0.0, wip, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, buffers)
    return replace(found, _wip_distribution=_NOTHING, _wait_distribution=_NOTHING)


def _by_class(flows: Sequence[Flow]) -> dict[str | None, list[Flow]]:
    """A product has a flow for each of its steps at the station."""
    groups: dict[str | None, list[Flow]] = {}
    for flow in flows:
        groups.setdefault(flow.job_class, []).append(flow)
    return groups


def _content(flows: Sequence[Flow], delays: Mapping[Flow, Delays]) -> float:
    """The mean number of these flows' jobs at their station, by Little's law."""
    return sum(f.rate * (delays[f].wait + f.time.mean + delays[f].stall) for f in flows)


def _wait_of(flows: Sequence[Flow], delays: Mapping[Flow, Delays]) -> Stay:
    """The wait of a job of any of these flows, by two moments and the chance of a wait."""
    rate = mean = square = chance = 0.0
    for flow in flows:
        wait, variance, delayed, _ = delays[flow]
        rate, mean = rate + flow.rate, mean + flow.rate * wait
        square, chance = square + flow.rate * (variance + wait**2), chance + flow.rate * delayed
    return Stay((mean / rate, square / rate), chance=chance / rate)
