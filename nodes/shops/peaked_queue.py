"""Exponential servers under Bernoulli-Poisson-Pascal arrivals of peakedness z.

With n of c servers busy and an offered load a, the chain goes up at a / z + (1 - 1/z) n and down at
n. For z > 1 it has the distribution of a queue with geometric batches of mean z. At z = 1 it is
M/M/c. Its queue vanishes at z = 1 - load, and at one server it is linear in z.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Vector


class PeakedQueue(NamedTuple):
    """By station: the chance that a job finds all servers busy, and the mean number waiting."""

    delay_probability: Vector
    waiting: Vector


def peaked_queue(servers: Indices, load: Vector, peakedness: Vector) -> PeakedQueue:
    """The queue of each station. Its `peakedness` must exceed 1 - `load`, and `load` 0."""
    numbers, offered = np.arange(servers.max()), (servers * load)[:, None]
    busy, z = np.minimum(numbers, servers[:, None]), peakedness[:, None]
    up = np.maximum(offered + (z - 1) * busy, 1e-300) / z
    logs = np.cumsum(np.log(up / (numbers + 1)), axis=1)  # of the weights of 1, 2, ... jobs
    logs[numbers >= servers[:, None]] = -np.inf
    scale = np.maximum(logs.max(axis=1), 0.0)
    weights = np.exp(logs - scale[:, None])
    full = weights[np.arange(len(servers)), servers - 1]
    ratio = np.maximum(load + peakedness - 1, 0.0) / (1 - load)  # of the queue to the full state
    full /= np.exp(-scale) + weights.sum(axis=1) + full * ratio
    return PeakedQueue(full * ratio / load, full * ratio * (1 + ratio))


def relaxation_ratio(servers: Indices, load: Vector) -> Vector:
    """How much longer M/M/c remembers an arrival, while it is congested, than one fast server.

    Two extra jobs a time u apart add f(u) to the total wait. The integral of f is the queue's
    second derivative in the arrival rate, and f(0) its derivative in z. Their ratio is a time.
    """
    ones, step = np.ones(len(load)), 0.01 * np.minimum(load / servers, 1 - load)
    low, middle, high = (peaked_queue(servers, load + k * step, ones).waiting for k in (-1, 0, 1))
    slope = (peaked_queue(servers, load, 1 + step).waiting - middle) / step
    curvature = (low - 2 * middle + high) / step**2
    ratio = curvature * load * (1 - load) ** 2 / np.maximum(2 * slope, 1e-300)
    return np.where(servers > 1, ratio.clip(1.0, servers), 1.0)
