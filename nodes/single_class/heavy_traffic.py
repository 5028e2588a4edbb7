"""The limit of a station's queue as its load tends to 1, and a feed that is made to reach it.

On the time scale of such a queue the other stations pass jobs on at once. So the limit follows
from the routing and the long-run variances of the sources, whatever the rest of the network does.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.single_class.dense import kron
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.processes import ProcessPort, ReducedProcess
from netqueue.nodes.single_class.station import feed_moves


class HeavyTrafficLimit(NamedTuple):
    """The mean queue tends to `queue` / (1 - load). `leaves` is the chance never to come back.

    `age` is the mean time since an arriving job entered the network. The variance of the sources
    cannot show sooner, though a feed far down a line may have lost so slow a mode.
    """

    queue: float
    leaves: float
    age: float = 0.0

    def weight(self, feed: ReducedProcess, rate: float, load: float) -> float:
        """The weight of the limit: 1 less the feed's time scale over the queue's, or else 0."""
        own = 2 * self.queue / (rate * self.leaves * (1 - load) ** 2)
        others = max(1 / feed.slowest, self.age)
        return 1 - others / own if others < own else 0.0


def queue_limits(
    routing: Matrix, rates: Vector, entering: Vector, service_scvs: Vector
) -> list[HeavyTrafficLimit]:
    """The limit of each station, if it alone fills up. `routing` is [from, to], the rest [station].

    `entering` is the long-run variance per time unit of the new jobs at each station. The limit is
    that of a reflected Brownian motion: the variance of the net input over twice its drift.
    """
    visits = np.linalg.inv(np.eye(len(rates)) - routing)
    leaves = 1 / visits.diagonal()
    reaches = visits * leaves  # [i, j]: the chance that a job at i gets to j
    squares = reaches**2
    # A job that has just left i gets to j with the same chance, except that j is no longer sure.
    routed = rates @ routing @ squares - rates @ squares + rates * leaves * (2 - leaves)
    variance = entering @ squares + routed + rates * leaves**2 * service_scvs
    queues = variance / np.maximum(2 * rates * leaves, 1e-300)
    return list(map(HeavyTrafficLimit, queues.tolist(), leaves.tolist()))


def with_limit(
    feed: ReducedProcess,
    pool: Pool,
    port: int,
    rate: float,
    shares: Mapping[int, float],
    limit: float,
    weight: float,
) -> tuple[ReducedProcess, float]:
    """`feed` with `weight` times the least change that gives the station at `port` its `limit`.

    The change is to the state that an arrival leaves behind. No rate depends on that, and the
    variance of the net input at servers that never idle is linear in it. The second result is the
    relative error that this variance had.
    """
    load = -rate / pool.within[-1, 0, 0]
    again, flow, same_pool = shares.get(port, 0.0), feed.exits[port], np.eye(pool.size)
    arrive, depart, neither = feed_moves(feed, port, rate, shares)
    up, down = kron(same_pool, arrive), kron(load * pool.restarts, depart)
    generator = up + down + kron(same_pool, neither)
    generator += kron(load * (pool.within[-1] + again * pool.restarts), np.eye(feed.size))
    net, integral = up - down, np.linalg.inv(-generator[1:, 1:])
    steady = np.append(1.0, generator[0, 1:] @ integral)
    to_come = np.append(0.0, integral @ net[1:, 0])
    to_come[0] = -steady @ to_come
    variance = steady @ (up[:, 0] + down[:, 0] + 2 * net @ to_come)

    returns = again + depart[0, 1:] @ np.linalg.solve(-feed.generator[1:, 1:], flow.effect[1:, 0])
    due = 2 * rate * (1 - returns) * limit  # the variance that gives the limit
    # `levers` is half the gradient of the variance by row 0 of the exit's effect.
    levers, effect = to_come[1 : feed.size], flow.effect.copy()
    effect[0, 1:] += weight * (due - variance) * levers / (2 * levers @ levers + 1e-300)
    exits = {**feed.exits, port: ProcessPort(flow.rate, effect)}
    return replace(feed, exits=exits), float(abs(variance / due - 1))
