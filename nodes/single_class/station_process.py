"""A station as a process with ports, on a grid of queue lengths that widens along the tail."""

from collections.abc import Mapping

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.single_class.banded import DOWN, SAME, UP
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.processes import ProcessPort, ReducedProcess

# Tuned: the end of the grid and its widest gap, in units of the scale of the queue's tail.
REACH, WIDEST = 5.0, 1.5


def _grid_steps(scale: float) -> tuple[Matrix, Matrix]:
    """A step of one job up, and one down, as weights [grid point, band] on the nearest points.

    The gaps double from 1 up to WIDEST * `scale`. The weights interpolate quadratically, and
    linearly at the far end, so they conserve jobs exactly.
    """
    gaps = [1.0, 1.0]
    while sum(gaps[:-1]) < REACH * scale:
        gaps.append(max(1.0, min(2 * gaps[-1], WIDEST * scale)))
    below, above = np.array(gaps[:-1]), np.array(gaps[1:])
    step = np.array([[1.0], [-1.0]])
    weights = np.zeros((2, len(above), 3))
    weights[:, :-1, UP] = ((1 + step * below) / (above * (above + below)))[:, :-1]
    weights[..., DOWN] = (weights[..., UP] * above - step) / below
    weights[..., SAME] = 1 - weights.sum(axis=2)
    return weights[0], weights[1]


def station_process(
    pool: Pool, port: int, rate: float, shares: Mapping[int, float], scale: float
) -> ReducedProcess:
    """The station at `port` as a process with banded matrices [level, band, state, state].

    Jobs come at `rate`, repeats included, and go on with `shares`. The chance of a queue of n falls
    as exp(-n / `scale`).
    """
    servers = len(pool.within) - 1
    scale = max(scale, 0.5)
    up, down = _grid_steps(scale)
    identity = np.eye(pool.size)
    arrive, finish, idle, stay = np.zeros((4, servers + 1 + len(up), 3, pool.size, pool.size))
    stay[:, SAME] = identity
    arrive[:servers, UP], arrive[servers, UP] = pool.starts[1:], identity
    arrive[servers + 1 :] = up[:, :, None, None] * identity
    finish[: servers + 1, DOWN] = pool.finishes
    finish[servers + 1 :] = down[:, :, None, None] * pool.restarts
    idle[: servers + 1, SAME], idle[servers + 1 :, SAME] = pool.within, pool.within[-1]
    again = shares.get(port, 0.0)
    if again:
        idle[: servers + 1, SAME] += again * pool.finishes @ pool.starts
        idle[servers + 1 :, SAME] += again * pool.restarts
    inflow = rate * (1 - again)
    leaving = ProcessPort(rate, finish - rate * stay)
    capacity = -pool.within[-1, 0, 0] * (1 - again)
    slowest = min(capacity / servers, (capacity - inflow) / (2 * scale))
    return ReducedProcess(
        idle + (1 - again) * finish + inflow * (arrive - stay),
        slowest,
        inflow + np.abs(np.diag(pool.within[-1])).max(),
        {to: leaving.thinned(share) for to, share in shares.items() if to != port},
        {port: ProcessPort(inflow, arrive - stay)},
    )
