"""The compiled matrix-geometric solution of a station's quasi-birth-and-death process.

Unlike `nodes.markov.qbd`, this takes signed matrices in which state 0 of each level carries
the mass.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.nodes.single_class.dense import add, inverse, kron

MAX_DOUBLINGS = 50  # derived: step n covers 2^n levels, and a float resolves little more


class FeedMoves(NamedTuple):
    """The feed's matrices [state, state]: its rates with an `arrival` and with `neither` event.

    `departure` is its change of state when a job leaves the station.
    """

    arrival: Matrix
    departure: Matrix
    neither: Matrix


@kernel
def _censor_above(down: Matrix, local: Matrix, up: Matrix) -> Matrix:
    """The rates within a repeating level with the time above it cut out, by cyclic reduction.

    The root at 1 is first shifted to 0, which keeps the convergence fast at any load. Column 0
    of the result is left to the caller. Without convergence the result is not finite.
    """
    size = len(local)
    for i in range(size):
        local[i, 0] += up[i, 0]
        down[i, 0] = 0.0
    censored = local.copy()
    for _ in range(MAX_DOUBLINGS):
        stay = inverse(local, -1.0)
        falls, rises = np.dot(stay, down), np.dot(stay, up)
        returns = np.dot(up, falls)
        add(censored, returns, 1.0)
        change = 0.0
        for i in range(size):
            for j in range(size):
                change += (returns[i, j] / censored[0, 0]) ** 2
        if not change > 1e-14:
            return censored
        add(local, returns, 1.0)
        add(local, np.dot(down, rises), 1.0)
        down, up = np.dot(down, falls), np.dot(up, rises)
    add(censored, censored, np.nan)
    return censored


@kernel
def solve_levels(
    feed: FeedMoves, within: Matrix, finishes: Matrix, starts: Matrix
) -> tuple[Vector, Matrix, Matrix]:
    """The chances [server] of the levels below a full pool, the rate matrix R, and sums [5, phase].

    `within`, `finishes` and `starts` are those of a `Pool`. A phase is a state of the pool and,
    within that, one of the feed. With x the vector of the full pool and no queue, row 0 of the sums
    is x, and row j + 1 is the sum over k of binomial(k, j) x R^k.
    """
    servers, size = len(within) - 1, len(feed.arrival) * within.shape[1]
    same_feed, same_pool = np.eye(len(feed.arrival)), np.eye(within.shape[1])
    up, resting = kron(same_pool, feed.arrival), kron(same_pool, feed.neither)
    local = kron(within[servers], same_feed)
    add(local, resting, 1.0)
    local = _censor_above(
        kron(np.dot(finishes[servers], starts[servers]), feed.departure), local, up
    )
    ratio, ratios = up, np.zeros((servers, size, size))
    for level in range(servers, 0, -1):
        down = kron(finishes[level], feed.departure)
        for i in range(size):
            local[i, 0] = -down[i, 0]
        stay = inverse(local, -1.0)
        if level == servers:
            ratio = np.dot(up, stay)
        add(ratios[level - 1], np.dot(kron(starts[level], feed.arrival), stay), 1.0)
        local = np.dot(ratios[level - 1], down)
        add(local, resting, 1.0)
        add(local, kron(within[level - 1], same_feed), 1.0)

    vector, below = np.zeros((1, size)), np.zeros(servers)
    for i in range(size):
        local[i, 0] = 0.0
    vector[0, 0] = local[0, 0] = 1.0
    vector = np.dot(vector, inverse(local, 1.0))
    for level in range(servers):
        below[level] = vector[0, 0]
        vector = np.dot(vector, ratios[level])
        if abs(vector[0, 0]) > 1e100:
            for i in range(servers):
                below[i] *= 1e-100
            for i in range(size):
                vector[0, i] *= 1e-100

    remainder = np.eye(size)
    add(remainder, ratio, -1.0)
    geometric = inverse(remainder, 1.0)
    total = np.dot(vector, geometric)[0, 0]
    for level in range(servers):
        total += below[level]
    for level in range(servers):
        below[level] /= total
    sums = np.empty((5, size))
    for order in range(5):
        for i in range(size):
            sums[order, i] = vector[0, i] / total
        vector = np.dot(np.dot(vector, ratio) if order else vector, geometric)
    return below, ratio, sums


@kernel
def queue_tail(tail: Matrix, ratio: Matrix, floor: float, most: int) -> Vector:
    """The mass of `tail` R^k for k = 1, 2, ..., until it is under `floor` or k is `most`."""
    masses, count = np.empty(most), 0
    while count < most:
        tail = np.dot(tail, ratio)
        masses[count] = tail[0, 0]
        count += 1
        if tail[0, 0] < floor:
            break
    return masses[:count]
