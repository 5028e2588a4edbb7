"""How the classes share the waiting and the blocking that the aggregate network has.

First come, first served, a job starts at the later of its own arrival and a moment that the jobs
ahead of it set (Lindley's recursion). So a job that is later than usual by e, because its class
takes long, is delayed less: by e times the chance of a delay, to first order. That takes up so much
of its lateness, and it carries the rest to the next station. To keep a delay positive, it falls
exponentially with this slope.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.class_aggregation.flows import Flow, Flows, leading_feeder
from netqueue.decomposition.finite_buffer.figures import BlockingFigures
from netqueue.decomposition.finite_buffer.layout import InputBuffer
from netqueue.decomposition.finite_buffer.lead_times import StationVisit
from netqueue.decomposition.finite_buffer.measures import BufferMeasures
from netqueue.model import Network
from netqueue.nodes.finite_priority.waits import ClassLoads, ClassWaits, SharedQueue, priority_waits
from netqueue.nodes.numerics.arrays import Vector

_STEEPEST = 30.0  # derived: a greater exponent leaves nothing of a delay, and could overflow
_TINY = 1e-300


class Delays(NamedTuple):
    """The mean `wait` of a flow's jobs in the buffer, and their mean `stall` on the server.

    `variance` is that of the wait, and `chance` that of any wait.
    """

    wait: float
    variance: float
    chance: float
    stall: float


class _Blocking(NamedTuple):
    """The `mean` time for which a buffer blocks one feeder's job, and the `chance` that it does."""

    mean: float
    chance: float


def class_delays(
    network: Network, flows: Flows, figures: BlockingFigures, conserve_work: bool
) -> dict[Flow, Delays]:
    """The delays of every flow, from the `figures` of the aggregate network.

    They add up to its buffers' contents, except that priorities change the content of an unlimited
    buffer, whose work they conserve. With `conserve_work` they do so at a finite buffer too.
    """
    blocking, delays = _blocking(figures), {}
    lateness = {flow: 0.0 for own in flows.values() for flow in own}
    excess = {flow: _excess_from_sources(flow) for flow in lateness}
    for name, visit in leading_visits(network, figures).items():
        own, station, servers = flows[name], network.station(name), visit.node.servers
        rates, means, late, bursts = np.array(
            [(flow.rate, flow.time.mean, lateness[flow], excess[flow]) for flow in own]
        ).T
        # A renewal stream's job finds (SCV - 1) / 2 more of its own than a random observer does.
        waits = _waits_in_order(visit, rates, late - bursts / 2 * means / servers)
        finishing = late * (1 - waits.chance) + means - rates @ means / rates.sum()
        queue = None
        if station.discipline != "fcfs" and visit.buffer and not station._is_delay:
            queue = _queue(visit, figures.measures.buffers[visit.buffer])
            if station.discipline == "preemptive":
                finishing += queue.chance * queue.direct * _lateness_by_preemption(own)
        blocked = figures.stations[name].blocked * servers / rates.sum()
        stalls, chances = _stalls(own, blocking, blocked, finishing / servers)
        if station.assembly:  # a part also holds its server while it waits for the other parts
            stalls += max(visit.stalled - blocked, 0.0)
        if queue is not None:
            crowding = _waits_in_order(visit, rates, late).mean / max(queue.wait, _TINY) + _TINY
            arrivals = 1 + bursts, crowding
            waits = _waits_by_priority(own, queue, stalls, chances, arrivals, conserve_work)
        for flow, *found, leaving in zip(
            own, *waits, stalls, finishing * (1 - chances), strict=True
        ):
            delays[flow] = Delays(*map(float, found))
            for to, share, target in flow.moves:
                if target is not None and not station._is_delay:
                    part, load = (
                        flow.rate * share / target.rate,
                        flow.rate * flow.time.mean / servers,
                    )
                    # Jobs from other servers and other feeders overtake a late one.
                    feeding = min(rates.sum() / sum(other.rate for other in flows[to]), 1.0)
                    lateness[target] += leaving * part * feeding / servers
                    excess[target] += excess[flow] * part * share * max(1 - load**2, 0.0)
    return delays


def leading_visits(network: Network, figures: BlockingFigures) -> dict[str, StationVisit]:
    """Each station's visit in flow order. At an assembly station it is the leading part's."""
    return {
        visit.node.name: visit
        for visit in figures.visits
        if not (visit.buffer and network.station(visit.node.name).assembly)
        or visit.buffer.name == leading_feeder(network, visit.node.name)
    }


def feeding_scv(buffer: InputBuffer, figures: BlockingFigures) -> float:
    """The SCV of the arrivals at a buffer, in the long run and if its feeders were never idle."""
    rates = {f: figures.measures.rates[f] * share for f, share in buffer.feeders.items()}
    excess = sum(rate * buffer.feeders[f] * (f.scv - 1) for f, rate in rates.items())
    return 1 + excess / sum(rates.values())


def _blocking(figures: BlockingFigures) -> dict[tuple[str, str], _Blocking]:
    """How each finite buffer blocks, under the names of its feeder and its station."""
    found = {}
    for buffer, measured in figures.measures.buffers.items():
        chance = float(measured.arrival_rates[-1] / max(measured.arrival_rates.sum(), _TINY))
        for (feeder, share), jobs in zip(
            buffer.feeders.items(), measured.blocked_jobs, strict=True
        ):
            if feeder.can_block(buffer):
                flow = figures.stations[feeder.name].throughput * share
                found[feeder.name, buffer.station.name] = _Blocking(jobs / flow, chance)
    return found


def _excess_from_sources(flow: Flow) -> float:
    """The SCV of the flow's arrivals from outside less 1, weighted by their share."""
    times = [(source.interarrival, rate) for source, rate in flow.sources]
    return sum((time.scv - 1) * rate for time, rate in times if time is not None) / flow.rate


def _lateness_by_preemption(flows: Sequence[Flow]) -> Vector:
    """What each flow gains in lateness, given that it finds the servers busy.

    A job that preempts another leaves later after the last departure, by the age of the service
    that it interrupts. The other job then follows that much sooner.
    """
    rates, means, scvs = np.array([(f.rate, f.time.mean, f.time.scv) for f in flows]).T
    names = [flow.job_class for flow in flows]
    ranks = np.array([names.index(name) for name in names])
    ages, preempts = means**2 * (1 + scvs) / 2 / (rates @ means), ranks[:, None] < ranks
    return np.asarray(preempts @ (rates * ages) - (rates @ preempts) * ages)


def _waits_in_order(visit: StationVisit, rates: Vector, lateness: Vector) -> ClassWaits:
    """The waits first come, first served, of flows that arrive with this `lateness`."""
    if (wait := visit.wait) is None:
        return ClassWaits(*np.zeros((3, len(rates))))
    chance = wait.delay_probability
    factors = _shared(np.ones(len(rates)), rates, lateness * chance / max(wait.mean, _TINY))
    return ClassWaits(
        wait.mean * factors,
        np.maximum((wait.variance + wait.mean**2) * factors - (wait.mean * factors) ** 2, 0.0),
        np.minimum(chance * factors, chance**0.5),
    )


def _stalls(
    flows: Sequence[Flow],
    blocking: Mapping[tuple[str, str], _Blocking],
    mean: float,
    lateness: Vector,
) -> tuple[Vector, Vector]:
    """Each flow's mean time blocked, of which `mean` is the average, and its chance of blocking."""
    name, by_route = flows[0].station.name, np.zeros((len(flows), 2))
    for row, flow in zip(by_route, flows, strict=True):
        for move in flow.moves:
            row += np.multiply(move.share, blocking.get((name, move.to), (0.0, 0.0)))
    (means, chances), rates = by_route.T, np.array([flow.rate for flow in flows])
    exponents = lateness * chances / np.maximum(means, _TINY)
    return mean * _shared(means + _TINY**0.5, rates, exponents), chances


def _shared(weights: Vector, rates: Vector, exponents: Vector) -> Vector:
    """`weights` times exp(-`exponents`), scaled to a mean of 1 over all jobs."""
    factors = weights * np.exp(-np.clip(exponents, -_STEEPEST, _STEEPEST))
    return np.asarray(factors * rates.sum() / (factors @ rates))


def _queue(visit: StationVisit, measured: BufferMeasures) -> SharedQueue:
    """The buffer of a priority station. Lost jobs do not count."""
    wait, entries, replacing = visit.wait, measured.arrival_rates, 0.0
    assert wait is not None
    # The fluid lists no blocked jobs apart: it counts them with those that take the last place.
    if wait.capacity is not None and len(entries) > wait.servers + wait.capacity:
        replacing = max(float(entries[-1] - measured.loss_rates.sum()), 0.0)
        entries = entries[:-1]
    queue = SharedQueue(wait.servers, wait.capacity is not None, entries, replacing, wait.mean, 0.0)
    square = queue.chance * (1 + wait.variance / max(wait.mean**2, _TINY))
    return queue._replace(wait_scv=max(square - 1, 0.0))


def _waits_by_priority(
    flows: Sequence[Flow],
    queue: SharedQueue,
    stalls: Vector,
    chances: Vector,
    arrivals: tuple[Vector, Vector],
    conserve_work: bool,
) -> ClassWaits:
    """The waits of `flows`, whose `arrivals` have these SCVs and find this share of the mean queue.

    The steps of one product have one priority, and so one wait.
    """
    rates, means, scvs = np.array([(f.rate, f.time.mean, f.time.scv) for f in flows]).T
    # A stall that occurs is taken as exponential. It is rarer after a long gamma service.
    lengths = stalls / np.maximum(chances, 1e-6)
    before = means * lengths / np.maximum(lengths + means * scvs / queue.servers, _TINY)
    stall_squares = 2 * stalls * lengths
    squares = means**2 * (1 + scvs)
    hold_squares = squares + 2 * before * stalls + stall_squares
    names = list(dict.fromkeys(flow.job_class for flow in flows))
    ranks = np.array([names.index(flow.job_class) for flow in flows])
    totals = np.bincount(ranks, rates).astype(float)
    mean, square, *others = (
        np.bincount(ranks, rates * values) / totals
        for values in (means, squares, stalls, stall_squares, hold_squares, *arrivals)
    )
    classes = ClassLoads(totals, mean, square / mean**2 - 1, *others)
    is_preemptive = flows[0].station.discipline == "preemptive"
    waits = priority_waits(queue, classes, is_preemptive, conserve_work or not queue.is_finite)
    return ClassWaits(*(values[ranks] for values in waits))
