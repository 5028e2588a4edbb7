"""From the measures of the buffers to the figures of each station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.finite_buffer.lead_times import (
    BlockingLeadTime,
    BufferWait,
    StationVisit,
    StationWait,
    stall_variance,
)
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures
from netqueue.decomposition.station_measures import (
    ServerShares,
    buffer_result,
    station_result,
    with_only_class,
)
from netqueue.model import Station
from netqueue.nodes.two_moment.content import Content
from netqueue.results import Figures, StationResult
from netqueue.results.figures import AsSolved

# Tuned: a source that loses a smaller share gives its rate better than the root of a tree does.
_NOTABLE_LOSS = 1e-3


@dataclass(frozen=True, kw_only=True)
class BlockingFigures(Figures):
    """Figures together with the `measures` that they come from, and a visit for each buffer."""

    measures: NetworkMeasures
    visits: Sequence[StationVisit]


def figures_of(nodes: Sequence[Node], measures: NetworkMeasures) -> Figures:
    """The result's figures for `nodes`, in flow order, from their steady-state `measures`."""
    return figures_as_measured(nodes, with_conserved_flow(nodes, measures))


def with_conserved_flow(nodes: Sequence[Node], measures: NetworkMeasures) -> NetworkMeasures:
    """`measures` with their `conserved_rates`."""
    _, lost = _blocked_and_lost(nodes, measures)
    return replace(measures, conserved_rates=_conserved_rates(nodes, measures.rates, lost))


def figures_as_measured(nodes: Sequence[Node], measures: NetworkMeasures) -> Figures:
    """The figures of `figures_of`, but with flow conserved only if `measures` has it so."""
    blocked_jobs, lost = _blocked_and_lost(nodes, measures)
    rates = measures.conserved_rates or {node: measures.rates[node] - lost[node] for node in nodes}
    stations, visits = {}, []
    for node in nodes:
        if isinstance(node.element, Station):
            station, own = _station(node, node.element, rates[node], blocked_jobs[node], measures)
            stations[node.name] = station
            visits += own
    admitted = {node.name: rates[node] for node in nodes if not node.blockable_servers}
    lead_time = BlockingLeadTime(visits, {node: rates[node] for node in nodes if not node.inputs})
    sojourns = dict.fromkeys({None, nodes[0].job_class}, lead_time)
    as_solved = {
        node.name: AsSolved(
            measures.rates[node],
            blocked_jobs[node] / node.servers,
            sum(lost[feeder] for buffer in node.inputs for feeder in buffer.feeders),
        )
        for node in nodes
        if isinstance(node.element, Station)
    }
    return BlockingFigures(
        stations, admitted, sojourns, as_solved=as_solved, measures=measures, visits=visits
    )


def _blocked_and_lost(
    nodes: Sequence[Node], measures: NetworkMeasures
) -> tuple[dict[Node, float], dict[Node, float]]:
    """Each node's mean number of blocked jobs, and its rate of lost ones."""
    blocked_jobs, lost = dict.fromkeys(nodes, 0.0), dict.fromkeys(nodes, 0.0)
    for buffer, measured in measures.buffers.items():
        by_feeder = measured.blocked_jobs.tolist(), measured.loss_rates.tolist()
        for feeder, blocked, loss in zip(buffer.feeders, *by_feeder, strict=True):
            blocked_jobs[feeder] += blocked
            lost[feeder] += loss
    return blocked_jobs, lost


def _conserved_rates(
    nodes: Sequence[Node], solved: Mapping[Node, float], lost: Mapping[Node, float]
) -> dict[Node, float]:
    """Each node's rate, recomputed from the routing so that flow is conserved exactly.

    The `solved` rates agree only to the tolerance. A source's rate becomes that of the jobs that it
    gets in. A tree takes its rates backward from its last stations, unless a source loses hardly
    any job. Then, as in every other network, they go forward from the entries.
    """
    rates = dict(solved)
    for node in nodes:
        if not isinstance(node.element, Station):
            rates[node] = node.element.rate - lost[node]
    if all(len(n.outputs) <= 1 and all(len(b.feeders) == 1 for b in n.inputs) for n in nodes):
        for node in reversed(nodes):  # a tree, whose roots set the pace
            for buffer in node.outputs:
                pace = rates[buffer.station] * (1 - buffer.station.self_loop_share)
                rates[node] = pace / buffer.feeders[node]
        if all(
            node.blockable_servers or lost[node] > _NOTABLE_LOSS * rates[node] for node in nodes
        ):
            return rates
        rates.update(
            {n: n.element.rate - lost[n] for n in nodes if not isinstance(n.element, Station)}
        )
    for _ in range(1000):  # more than one pass is needed only for feedback
        moved = 0.0
        for node in nodes:
            flows = [sum(rates[f] * share for f, share in b.feeders.items()) for b in node.inputs]
            if flows:
                rate = min(flows) / (1 - node.self_loop_share)
                moved, rates[node] = max(moved, abs(rate / rates[node] - 1)), rate
        if moved < 1e-13:
            break
    return rates


def _station(
    node: Node, station: Station, rate: float, blocked_jobs: float, measures: NetworkMeasures
) -> tuple[StationResult, list[StationVisit]]:
    """One station's result, and a visit for each of its input buffers.

    `blocked_jobs` is the mean number of its blocked servers. `busy` follows from the `rate` and the
    true mean time, and the waits from Little's law.
    """
    servers, time = station._servers, station.process_time(node.job_class)
    busy = min(rate * time.mean / servers, 1.0)
    blocked = min(blocked_jobs / servers, 1 - busy)
    if not node.inputs and any(map(node.can_block, node.outputs)):
        blocked = 1 - busy
    starved = 1 - busy - blocked if node.inputs else 0.0
    buffers, visits, waits = {}, [], []
    for buffer in node.inputs:
        measured, on_servers = measures.buffers[buffer], servers * (1 - starved)
        if station.assembly:  # a part also holds a server while it waits for the other parts
            idle = float(measured.occupancy[: servers + 1] @ np.arange(servers, -1, -1))
            on_servers = max(on_servers, servers - idle)
        buffers[buffer.name] = own = buffer_result(
            buffer.capacity, servers, measured.occupancy, on_servers, measured.mean_occupancy
        )
        holding_time = max(on_servers / rate, time.mean)
        stalled = holding_time - time.mean
        scv = (time.scv * time.mean**2 + stall_variance(stalled, time)) / holding_time**2
        wait = BufferWait(own.mean / rate, measured.arrival_rates, servers, buffer.capacity, scv)
        waits.append(wait)
        visits.append(StationVisit(node, buffer, time, wait, stalled, measured.correlation))
    if not node.inputs:
        visits.append(StationVisit(node, None, time, None, blocked * servers / rate, 0.0))
        content = Content([np.array([[0.0] * servers + [1.0]])])
    else:
        occupancy = measures.buffers[node.inputs[0]].occupancy
        content = measures.contents.get(node) or Content([occupancy[None]])
    result = station_result(
        rate,
        servers,
        ServerShares(busy if node.inputs else 1 - blocked, blocked, starved),
        buffers,
        [wait.delay_probability for wait in waits],
        content.std,
        wip_distribution=content,
        wait_distribution=StationWait(waits),
    )
    return with_only_class(result, node.job_class), visits
