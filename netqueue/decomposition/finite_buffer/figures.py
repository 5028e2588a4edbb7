"""From the measures of the buffers to the figures of each station."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Worker
from netqueue.decomposition.finite_buffer.lead_times import (
    AnyWait,
    LeadTime,
    Visit,
    Wait,
    stall_variance,
)
from netqueue.decomposition.finite_buffer.measures import Measures
from netqueue.model import Station
from netqueue.nodes.two_moment.content import Content
from netqueue.results import BufferResult, ClassResult, Figures, StationResult


def figures_of(workers: Sequence[Worker], measures: Measures) -> Figures:
    held = dict.fromkeys(workers, 0.0)  # blocked jobs
    lost = dict.fromkeys(workers, 0.0)
    for buffer, found in measures.buffers.items():
        for feeder, blocked, loss in zip(
            buffer.feeders, found.blocked.tolist(), found.lost.tolist(), strict=True
        ):
            held[feeder] += blocked
            lost[feeder] += loss
    rates = _conserved_rates(workers, measures.rates, lost)
    stations, visits = {}, []
    for worker in workers:
        if isinstance(worker.part, Station):
            station, own = _station(worker, worker.part, rates[worker], held[worker], measures)
            stations[worker.name] = station
            visits += own
    admitted = {worker.name: rates[worker] for worker in workers if not worker.holds}
    lead_time = LeadTime(visits, {worker: rates[worker] for worker in workers if not worker.inputs})
    sojourns = dict.fromkeys({None, workers[0].job_class}, lead_time)
    return Figures(stations, admitted, sojourns)


def _conserved_rates(
    workers: Sequence[Worker], solved: Mapping[Worker, float], lost: Mapping[Worker, float]
) -> dict[Worker, float]:
    """Make the flows, which agree to the tolerance, agree exactly where the topology allows.

    A source's rate becomes that of the jobs it gets in.
    """
    rates = dict(solved)
    for worker in workers:
        if not isinstance(worker.part, Station):
            rates[worker] = worker.part.rate - lost[worker]
    if all(len(w.outputs) <= 1 and all(len(b.feeders) == 1 for b in w.inputs) for w in workers):
        for worker in reversed(workers):  # a tree, whose roots set the pace
            for buffer in worker.outputs:
                pace = rates[buffer.station] * (1 - buffer.station.rejoins)
                rates[worker] = pace / buffer.feeders[worker]
        if all(worker.holds or lost[worker] > 1e-3 * rates[worker] for worker in workers):
            return rates
        rates.update({w: w.part.rate - lost[w] for w in workers if not isinstance(w.part, Station)})
    for _ in range(1000):  # more than one pass is needed only for feedback
        moved = 0.0
        for worker in workers:
            flows = [sum(rates[f] * share for f, share in b.feeders.items()) for b in worker.inputs]
            if flows:
                rate = min(flows) / (1 - worker.rejoins)
                moved, rates[worker] = max(moved, abs(rate / rates[worker] - 1)), rate
        if moved < 1e-13:
            break
    return rates


def _station(
    worker: Worker, station: Station, rate: float, held: float, measures: Measures
) -> tuple[StationResult, list[Visit]]:
    servers, time = station.servers, station.process_time(worker.job_class)
    busy = min(rate * time.mean / servers, 1.0)
    blocked = min(held / servers, 1 - busy)
    if not worker.inputs and any(map(worker.can_block, worker.outputs)):
        blocked = 1 - busy
    starved = 1 - busy - blocked if worker.inputs else 0.0
    buffers, visits, waits = {}, [], []
    for buffer in worker.inputs:
        found = measures.buffers[buffer]
        empty = found.inside[: servers + 1]
        idle = float(empty @ np.arange(servers, -1, -1))
        shares = found.inside[servers:].tolist()
        shares[0] = min(float(empty.sum()), 1.0)
        waiting = max(found.mean - servers + idle, 0.0) if buffer.capacity != 0 else 0.0
        on_servers = servers * (1 - starved)
        if station.assembly:
            on_servers = max(on_servers, servers - idle)
        buffers[buffer.name] = BufferResult(
            buffer.capacity, waiting, waiting + on_servers, tuple(shares)
        )
        held_for = max(on_servers / rate, time.mean)
        stalled = held_for - time.mean
        scv = (time.scv * time.mean**2 + stall_variance(stalled, time)) / held_for**2
        waits.append(Wait(waiting / rate, found.found, servers, buffer.capacity, scv))
        visits.append(Visit(worker, buffer, time, waits[-1], stalled, found.correlation))
    if not worker.inputs:
        visits.append(Visit(worker, None, time, None, blocked * servers / rate, 0.0))
        content = Content([np.eye(1, servers + 1, servers)])
    else:
        inside = measures.buffers[worker.inputs[0]].inside
        content = measures.contents.get(worker) or Content([inside[None]])
    parts = max(len(waits), 1)
    result = StationResult(
        throughput=rate,
        wip=math.fsum(buffer.wip for buffer in buffers.values()) if buffers else float(servers),
        wip_std=content.std,
        busy=1 - blocked if not worker.inputs else busy,
        blocked=blocked,
        starved=starved,
        waiting_time=sum(wait.mean for wait in waits) / parts,
        delay_probability=sum(wait.delay_probability for wait in waits) / parts,
        buffers=buffers,
        _wip_distribution=content,
        _wait_distribution=AnyWait(waits),
    )
    if worker.job_class is not None:
        shapes = content, result._wait_distribution
        only = ClassResult(rate, result.wip, result.wip_std, result.waiting_time, *shapes)
        result = replace(result, classes={worker.job_class: only})
    return result, visits
