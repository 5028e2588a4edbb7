"""Waiting that belongs to the job and not to the server: holds, transport, outside work.

The effective process time charges a server with every moment in which it stands idle beside a
waiting job. If the job was not really ready, that makes a free machine look broken, and its load
comes out near 1. Such time is better modelled as a pure delay in front of the station.

A job queues only while all servers are busy, but a delay runs on whatever they do. If it is
independent of them, then

    E[delay] = E[time waited while a server is free] / P(a server is free).
"""

from dataclasses import dataclass

import numpy as np

from netqueue.logs.visits import Visits
from netqueue.nodes.numerics.arrays import Vector

# These are chosen. Together they tell held jobs from setups and repairs that were not logged.
MOSTLY_IDLE = 1.25  # the effective time over the recorded one
_SATURATED = 0.95  # the load by effective times
_PASSED_OVER = 0.2  # the share of jobs that a later one overtakes, though a server had been free
_FEWEST = 30


@dataclass(frozen=True)
class Waits:
    """For each visit the `total` wait before it, and the `delay` in that. NaN where unknown."""

    total: Vector
    delay: Vector
    passed_over: np.ndarray


def split_waits(visits: Visits, servers: list[int]) -> Waits:
    """The log must have starts."""
    came = visits.came(np.arange(len(visits.end)))
    # A job whose visits overlap is not waiting while any of them lasts.
    came = np.minimum(
        np.where(visits.origin >= 0, np.fmax(came, visits.busy_until), came), visits.start
    )
    total, delay, passed = (
        visits.start - came,
        np.full(len(came), np.nan),
        np.zeros(len(came), bool),
    )
    for here, count in zip(visits.at, servers, strict=True):
        edges = np.concatenate(
            [[0.0], visits.start[here], visits.departure[here], [visits.end.max()]]
        )
        changes = np.repeat([0, 1, -1, 0], [1, len(here), len(here), 1])
        order = np.argsort(edges, kind="stable")
        is_free = np.cumsum(changes[order])[:-1] < count
        free = np.append(0.0, np.cumsum(np.diff(edges[order]) * is_free))
        if not len(here := here[~np.isnan(came[here])]):
            continue
        idle = np.diff(np.interp([came[here], visits.start[here]], edges[order], free), axis=0)[0]
        scale = (
            min(visits.end.max() / free[-1], total[here].sum() / idle.sum()) if idle.any() else 0
        )
        delay[here] = scale * idle
        by_coming = np.lexsort((visits.start[here], came[here]))
        starts = visits.start[here[by_coming]]
        overtaken = starts > np.minimum.accumulate(starts[::-1])[::-1]
        passed[here[by_coming]] = overtaken & (idle[by_coming] > 0)
    return Waits(total, delay, passed)


def shows_delays(visits: Visits, servers: list[int], effective: Vector, waits: Waits) -> bool:
    """Whether the `effective` times saturate some station only because its jobs are held."""
    for here, count in zip(visits.at, servers, strict=True):
        here = here[np.isfinite(effective[here])]
        if len(here) >= _FEWEST:
            span = visits.end[here].max() - visits.start[here].min()
            recorded, charged = np.sum(visits.end[here] - visits.start[here]), effective[here].sum()
            inflated = charged > max(MOSTLY_IDLE * recorded, _SATURATED * count * span)
            if inflated and waits.passed_over[here].mean() > _PASSED_OVER:
                return True
    return False
