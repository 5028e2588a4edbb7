"""From the levels of the fluid to the jobs at the stations.

The fluid in a buffer is its waiting jobs, and above its capacity the finished ones that block spare
servers upstream. The jobs in process follow from the throughput by Little's law.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.finite_buffer.measures import BufferMeasures, NetworkMeasures
from netqueue.decomposition.fluid.buffers import FluidBuffer
from netqueue.decomposition.fluid.machines import Plant
from netqueue.errors import UnstableError
from netqueue.nodes.fluid.conservation import STARVED
from netqueue.nodes.fluid.pseudo_machine import NOISE, SPEED
from netqueue.nodes.fluid.queue import LOSS, MASS, NEAR, TOTAL, Buffer
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.two_moment.content import Content

# Tuned: two coarse indicators are less correlated than the levels behind them.
_COARSENESS, _MOST_CORRELATION = 1.5, 0.9
_TAIL = 1e-7  # the mass that the list of an unlimited buffer may leave out
# Tuned: the levels are read in at most 2 to this power of bands.
_SPLITS, _FED_SPLITS, _LONG_SPLITS, _UNLIMITED_SPLITS = 6, 9, 10, 11
_WIDEST_BAND = 2  # tuned: in jobs. A buffer with wider bands counts as long.
_MOST_LISTED = 1_000_000  # waiting jobs, in the list of an unlimited buffer


class Queue(NamedTuple):
    """The jobs of one buffer.

    `waiting[k]` is the share of time with k waiting, and `found[k]` the share of the jobs that
    wait for k departures. `blocked` servers upstream hold finished jobs, on average.
    """

    waiting: Vector
    mean_waiting: float
    found: Vector
    blocked: float


def measures_of(plant: Plant, lines: Sequence[FluidBuffer]) -> NetworkMeasures:
    """The steady state in the model's own units. Raises `UnstableError` if there is none."""
    splits = _FED_SPLITS if plant.is_fed else _SPLITS
    queues = {line.buffer: _queue_of(line, splits) for line in lines}
    fed = [line for line in lines if not line.up.machine.node.blockable_servers]
    flow = min(line.throughput for line in fed or lines) * plant.pace
    rates = {node: flow / machine.job for node, machine in plant.machines.items()}
    starving = {line.buffer: max(float(line.down.end[LOSS].sum()), 0.0) + 1e-12 for line in lines}
    buffers = {}
    for line in lines:
        buffer, queue, feeder = line.buffer, queues[line.buffer], line.up.machine.node
        node = buffer.station
        assert node.time is not None
        held = rates[node] * node.time.mean + sum(queues[out].blocked for out in node.outputs)
        idle = max(node.servers - held, 0.0)
        idle *= starving[buffer] / sum(starving[other] for other in node.inputs)
        occupancy = np.append(queue.waiting[0] * _in_process(line, queue, idle), queue.waiting[1:])
        lost = 0.0
        if not feeder.blockable_servers:
            assert feeder.time is not None
            offered = 1 / feeder.time.mean
            lost = max(offered - rates[feeder], 0.0) * (buffer.capacity is not None)
            rates[feeder] = offered
        buffers[buffer] = BufferMeasures(
            occupancy,
            float(occupancy[: node.servers] @ np.arange(-node.servers, 0))
            + (node.servers + queue.mean_waiting),
            np.append(np.zeros(node.servers - 1), rates[node] * queue.found),
            np.array([queue.blocked]),
            np.array([lost]),
            _correlation(line),
        )
    contents = {
        node: Content([buffers[buffer].occupancy[None] for buffer in node.inputs])
        for node in plant.machines
        if len(node.inputs) > 1
    }
    return NetworkMeasures(rates, buffers, contents)


def _correlation(line: FluidBuffer) -> float:
    """The correlation of a buffer's level with the next one's.

    The first is told by its nearness to the ends, and the second by whether it ties the station.
    """
    near_full, near_empty = line.up.end[NEAR].sum(axis=1), line.down.end[NEAR].sum(axis=0)
    fullness, is_tied = near_full - near_empty, line.down.is_tied
    tied = float(line.down.end[TOTAL].sum(axis=0) @ is_tied)
    covariance = float(fullness @ is_tied - fullness.sum() * tied)
    variance = float(near_full.sum() + near_empty.sum() - fullness.sum() ** 2)
    correlation = covariance / math.sqrt(max(variance * tied * (1 - tied), 1e-12))
    return min(max(_COARSENESS * correlation, 0.0), _MOST_CORRELATION)


def _queue_of(line: FluidBuffer, most_splits: int) -> Queue:
    """Read the distribution of a buffer's level, and round it to whole jobs."""
    capacity, feeder = line.buffer.capacity, line.up.machine
    is_long = capacity is None or capacity > _WIDEST_BAND * 2**most_splits
    never_fills = capacity is None or (is_long and line.up.end[MASS].sum() <= _TAIL)
    shape = _cut_to_its_tail(line) if never_fills else line.shape
    if is_long:
        most_splits = _UNLIMITED_SPLITS if capacity is None else _LONG_SPLITS
    splits = min(shape.doublings, most_splits)
    _, full, levels = line.solved(shape, splits)
    top = shape.size / shape.job / shape.usable_share
    listed = capacity if capacity is not None else min(math.ceil(top), _MOST_LISTED)
    edges, at_full = np.linspace(0, top, len(levels) + 1), full[MASS].sum(axis=0)

    # The mean of (level - k)+ at each whole k, with the density constant in each band.
    bands, jobs = levels.sum(axis=1), np.arange(listed + 1)
    above = np.append(np.cumsum(bands[::-1])[::-1], 0.0)
    beyond = np.append(np.cumsum((above[:-1] - bands / 2)[::-1])[::-1], 0.0)
    band, part = np.divmod(np.minimum((jobs + line.reserve) / edges[1], len(bands) - 1e-9), 1)
    band = band.astype(np.int64)
    excess = edges[1] * (beyond[band] - above[band] * part + bands[band] * part**2 / 2)
    at_least = np.clip(-np.diff(excess) + at_full.sum(), 0.0, 1.0)
    waiting = np.maximum(-np.diff(at_least, prepend=1.0, append=0.0), 0.0)
    mean = float(at_least.sum() + (excess[-1] if capacity is None else 0.0))

    speeds = line.up.chain.traits[SPEED]
    entering_full = max(float(at_full @ speeds - full[LOSS].sum()), 0.0)
    entering = np.append(np.cumsum((levels @ speeds)[::-1])[::-1], 0.0) + entering_full
    delayed = np.minimum(
        np.interp(np.arange(max(listed, 1)) + line.reserve, edges, entering) / line.throughput, 1
    )
    found = np.maximum(-np.diff(delayed, prepend=1.0, append=0.0), 0.0)

    blocked = 0.0
    if feeder.node.can_block(line.buffer):
        on_spare = np.clip(
            np.append(edges[1:] - edges[1] / 2, top) - listed - line.reserve, 0.0, line.spare
        )
        idle = np.clip(line.up.idle_servers() / (line.spare + 1e-9), 0.0, 1.0)
        blocked = max(float(full[LOSS].sum()), 0.0) * feeder.hold / feeder.job
        blocked += float(on_spare @ np.vstack([levels, at_full]) @ idle)
    return Queue(waiting, mean, found, blocked)


def _cut_to_its_tail(line: FluidBuffer) -> Buffer:
    """An unlimited buffer or one that never fills, no larger than its level ever gets."""
    shape = line.shape
    if line.up.end[MASS].sum() > _TAIL:
        capacity = line.throughput
        offered = capacity + float(line.up.end[LOSS].sum())
        raise UnstableError(
            f"Station {line.name!r} has a load of {offered / capacity:.4g} once its stops and the "
            "time in which it is blocked or waits for parts are counted, so jobs pile up in its "
            "unlimited buffer. Send it fewer jobs, give it a finite buffer, or add speed or buffer "
            "places at it and after it."
        )
    while shape.size > 16 * shape.job:
        splits = min(shape.doublings, _SPLITS)
        above = np.cumsum(line.solved(shape, splits)[2].sum(axis=1)[::-1])[::-1]
        halvings = splits - math.ceil(math.log2(max(int((above > _TAIL).sum()), 1)))
        halvings = min(halvings, math.ceil(math.log2(shape.size / shape.job / 16)))
        doublings = max(shape.doublings - halvings, _UNLIMITED_SPLITS + 1)
        shape = shape._replace(size=shape.size / 2**halvings, doublings=doublings)
        if halvings < splits:
            break
    return shape


def _in_process(line: FluidBuffer, queue: Queue, idle: float) -> Vector:
    """The distribution of this buffer's jobs on the servers while none waits.

    On average `idle` servers lack one. While the feeder is stopped all do. At other times the count
    strays by the rounding and by the noise, which three points stand for.
    """
    servers, none_waits = line.buffer.station.servers, max(float(queue.waiting[0]), 1e-300)
    missing = min(idle / none_waits, servers)
    starved = min(line.down.times[STARVED] * line.throughput / none_waits, missing / servers)
    mean = servers - (missing - starved * servers) / max(1 - starved, 1e-12)
    mean = min(max(mean, 0.0), servers)
    noise = float(line.up.work @ line.up.chain.traits[NOISE]) / line.throughput / line.shape.job
    reach = min(math.sqrt(3 * noise * mean), mean, servers - mean)
    distances = np.abs(np.arange(servers + 1) - np.array([[mean - reach], [mean], [mean + reach]]))
    shares = (1 - starved) * np.array([1, 4, 1]) / 6 @ np.maximum(1 - distances, 0.0)
    shares[0] += starved
    return np.asarray(shares)
