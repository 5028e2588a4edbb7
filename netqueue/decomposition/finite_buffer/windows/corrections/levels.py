"""A buffer's measures as one distribution of its level, which a correction can reshape.

The level is the number of jobs at the station, plus those that are blocked before it.
"""

from dataclasses import replace

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer
from netqueue.decomposition.finite_buffer.measures import BufferMeasures
from netqueue.model import Station
from netqueue.nodes.numerics.arrays import Matrix, Vector

_NEGLIGIBLE = 1e-100  # a probability that nothing is divided by


def levels_of(found: BufferMeasures) -> Vector:
    """The probability of each level."""
    return np.concatenate([found.occupancy[:-1], found.occupancy[-1] * found.overflow])


def starved_by_level(buffer: InputBuffer, level_count: int) -> Vector:
    """The share of the station's servers that have no job, at each level."""
    return np.maximum(1 - np.arange(level_count) / buffer.station.servers, 0.0)


def stalled_by_level(buffer: InputBuffer, found: BufferMeasures) -> Matrix:
    """The share of each feeder's servers that is blocked, or of its jobs that is lost, by level.

    The shape is (feeders, levels). It is 0 for an unlimited buffer.
    """
    full, blocked = len(found.occupancy) - 1, np.arange(len(found.overflow))
    shares = np.zeros((len(buffer.feeders), full + len(blocked)))
    if buffer.capacity is not None:
        of_blocked, is_full = _blocked_shares(found), float(found.occupancy[-1])
        for at, feeder in enumerate(buffer.feeders):
            if isinstance(feeder.element, Station):
                shares[at, full:] = blocked * of_blocked[at] / feeder.servers
            elif is_full > _NEGLIGIBLE:
                shares[at, full:] = found.loss_rates[at] / feeder.element.rate / is_full
            else:
                shares[at, full:] = 1.0
    return shares


def with_levels(found: BufferMeasures, levels: Vector) -> BufferMeasures:
    """`found` with a level distribution in proportion to `levels`, and with the same flows."""
    before, full = found.occupancy, len(found.occupancy) - 1
    levels = levels * (before.sum() / levels.sum())
    occupancy = np.append(levels[:full], max(levels[full:].sum(), 1e-300))
    flow = found.arrival_rates.sum()
    per_time = np.where(before > _NEGLIGIBLE, found.arrival_rates / (before + 1e-300), flow)
    blocked = levels[full:] @ np.arange(len(found.overflow))
    return replace(
        found,
        occupancy=occupancy,
        mean_occupancy=found.mean_occupancy + float((occupancy - before) @ np.arange(full + 1)),
        arrival_rates=occupancy * per_time * (flow / (occupancy @ per_time)),
        blocked_jobs=blocked * _blocked_shares(found),
        overflow=levels[full:] / occupancy[-1],
    )


def _blocked_shares(found: BufferMeasures) -> Vector:
    """Each feeder's share of the blocked jobs."""
    jobs = found.blocked_jobs + 1e-300
    return np.asarray(jobs / jobs.sum())
