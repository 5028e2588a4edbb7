"""Whether a re-entrant shop is stable, which loads below 1 do not prove.

Stations can starve one another in turn, so that the queues swing ever wider: with priorities
(Rybko and Stolyar 1992), and even first come first served (Bramson 1994). The fluid model decides
it. Each visit is a flow without chance, and a station works off its levels by priority, each in the
order of arrival. One station is stopped for a while, and the backlog then drains or grows.

That is tried only for suspects. Let G[i, j] be the work still to be done at station i for each unit
of work that waits at j. Stations are suspect if G, or a pair's part of it, has an eigenvalue
outside the right half-plane: then working off one queue puts more into the others than it removes.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.nodes.shops.layout import Levels, Shop

# All tuned to time and memory.
_MOST_RANKS = 8  # sets of the highest priorities that are screened on their own
_MOST_STOPS = 3  # suspect stations that are stopped in turn
_MOST_ENTRIES = 8_000_000  # time steps times visits
_STEPS_PER_VISIT = 8  # time steps in the stop, for each visit on a job's route
_DRAINS = 12  # the horizon, over the time in which the backlog would drain without starvation
# Tuned: a backlog has drained at this share of the stop's, and has grown at this multiple.
_DRAINED, _GROWN = 0.02, 4.0


class Swing(NamedTuple):
    """`stations` whose backlog does not drain. It `grows`, or else the horizon did not tell."""

    stations: list[int]
    grows: bool


class _Fluid(NamedTuple):
    """By visit, the rate `entering` from outside. By queueing visit, its `work` and its `level`.

    `station` is by level. The last three are the `Links` of the routing.
    """

    entering: Vector
    work: Vector
    level: Indices
    station: Indices
    to: Indices
    origin: Indices
    share: Vector


def find_swing(shop: Shop, priority: Indices, route_length: float) -> Swing | None:
    """The stations that keep one another from draining, or None if there are none.

    It is also None for a shop too large to follow for a few times the length of its routes.

    `priority` [queueing visit] numbers the classes from the highest. `route_length` is the greatest
    mean number of visits by one job.
    """
    suspects = suspect_stations(shop, priority)
    if not suspects:
        return None
    levels, (to, origin, share) = Levels(shop, shop.rank), shop.routing
    entering = shop.rates - np.bincount(to, share * shop.rates[origin], len(shop.rates))
    work = shop.fast_moments[:, 0].copy()
    links = to.copy(), origin.copy(), share.copy()
    fluid = _Fluid(entering.clip(0), work, levels.of_visit, levels.station, *links)
    stop = round(_STEPS_PER_VISIT * max(route_length, 8))
    horizon = round(_DRAINS * stop / (1 - shop.loads.max()))
    steps, swing = min(horizon, _MOST_ENTRIES // len(shop.rates)), None
    if steps < _DRAINS * stop:
        return None
    for station in suspects[:_MOST_STOPS]:
        backlog = _backlogs(fluid, station, stop, steps)
        if backlog[-1] > _DRAINED * backlog.max():
            early, late = (part.max() for part in np.split(backlog, [len(backlog) // 5]))
            grows = late > _GROWN * early or (steps == horizon and late > 1.05 * early)
            swing = Swing(suspects, bool(grows))
            if grows:
                break
    return swing


def suspect_stations(shop: Shop, priority: Indices) -> list[int]:
    """The stations that may starve one another, the most involved first."""
    count, visits, (to, origin, share) = len(shop.servers), np.arange(shop.queueing), shop.routing
    onward = sparse.csc_matrix((share, (origin, to)), shape=(len(shop.rates),) * 2)
    work = np.zeros((len(shop.rates), count))
    work[visits, shop.station] = shop.fast_moments[:, 0]
    remaining = splu(sparse.identity(len(work), format="csc") - onward).solve(work)[visits]
    lowest = np.unique(priority)[::-1] if shop.rank.any() else priority.max(keepdims=True)
    for cut in (*lowest[:1], *lowest[:0:-1][:_MOST_RANKS]):
        # Of the classes down to `cut`, a long queue holds the lowest rank at its station.
        last = np.full(count, -1)
        np.maximum.at(last, shop.station, np.where(priority <= cut, shop.rank, -1))
        waiting = shop.rates[visits] * (shop.rank == last[shop.station])
        used = np.flatnonzero(last >= 0)
        queues = sparse.csr_matrix((waiting, (shop.station, visits)), shape=(count, len(visits)))
        embodied = (queues @ remaining)[np.ix_(used, used)]
        embodied /= embodied.diagonal()[:, None]
        involved = (embodied * embodied.T - np.eye(len(used))).max(axis=1)
        if involved.max() > 1 + 1e-9:
            return list(used[np.argsort(-involved)[: (involved > 1).sum()]].tolist())
        values, vectors = np.linalg.eig(embodied)
        if values.real.min() < -1e-9:
            parts = np.abs(vectors[:, values.real.argmin()])
            return list(used[np.argsort(-parts)[: (parts > 0.2 * parts.max()).sum()]].tolist())
    return []


@kernel
def _backlogs(fluid: _Fluid, stopped: int, stop: int, steps: int) -> Vector:
    """The work that waits after each time step, if station `stopped` rests for the first `stop`.

    Meanwhile the inflows ripple, each at its own pace, since an even mixture can be a balance that
    any disturbance upsets. It ends early once that work has drained.
    """
    visits, levels = len(fluid.entering), len(fluid.station)
    arrived: Matrix = np.zeros((steps + 1, len(fluid.work)))  # cumulative, as are the next three
    offered, done, gone = np.zeros((steps + 1, levels)), np.zeros(levels), np.zeros(visits)
    heads, parts = np.zeros(levels, np.int64), np.zeros(levels)
    coming, leaving, backlog = np.zeros(visits), np.zeros(visits), np.zeros(steps)
    peak = 0.0
    for now in range(1, steps + 1):
        for visit in range(visits):
            turns = (3 + 2 * (visit * 0.618 % 1)) * min(now / stop, 1.0)
            coming[visit] = fluid.entering[visit] * (1 + np.sin(2 * np.pi * turns) * (now < stop))
        for link in range(len(fluid.to)):
            coming[fluid.to[link]] += fluid.share[link] * leaving[fluid.origin[link]]
        for visit in range(len(fluid.work)):
            arrived[now, visit] = arrived[now - 1, visit] + coming[visit]
            offered[now, fluid.level[visit]] += fluid.work[visit] * arrived[now, visit]
        room = 0.0
        for level in range(levels):
            if level == 0 or fluid.station[level] != fluid.station[level - 1]:
                room = 0.0 if fluid.station[level] == stopped and now <= stop else 1.0
            worked = min(room, offered[now, level] - done[level])
            done[level] += worked
            room -= worked
            backlog[now - 1] += offered[now, level] - done[level]
            # The work in hand came in the time step after `heads`, this far into it.
            while heads[level] < now - 1 and offered[heads[level] + 1, level] <= done[level]:
                heads[level] += 1
            before, after = offered[heads[level], level], offered[heads[level] + 1, level]
            parts[level] = (done[level] - before) / (after - before) if after > before else 1.0
        for visit in range(visits):
            leaving[visit] = coming[visit]
        for visit in range(len(fluid.work)):
            head, part = heads[fluid.level[visit]], parts[fluid.level[visit]]
            total = (1 - part) * arrived[head, visit] + part * arrived[head + 1, visit]
            leaving[visit], gone[visit] = total - gone[visit], total
        peak = max(peak, backlog[now - 1])
        if now > 2 * stop and backlog[now - 1] <= 0.1 * _DRAINED * peak:
            return backlog[:now]
    return backlog
