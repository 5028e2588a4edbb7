"""The steady state of a station with an unlimited queue, as a QBD (Van Vuuren 2007, section 6.4).

The level is the number of jobs, and the phase is the state of the servers and of the feed. The
station's own departures may act on the feed, which is how feedback returns.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector
from netqueue.nodes.single_class.dense import kron
from netqueue.nodes.single_class.geometric import FeedMoves, queue_tail, solve_levels
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.processes import ReducedProcess

# Tuned: projection can give a chance slightly below zero. Further below, the solution is spurious.
SLACK = 0.05
# Tuned: a queue's listed distribution ends where the rest is this unlikely, or at this length.
TAIL, LONGEST = 1e-6, 10_000


@dataclass(frozen=True, eq=False)
class QueueSolution:
    """The steady state of a station. `below[n]` is the chance of n jobs, while a server is idle.

    The phase vector of k or more waiting jobs, with all servers busy, is `tail @ ratio**k`, where
    `ratio` is the rate matrix R. Its product with `seen` [phase, state of the pool] is the same as
    an arriving job finds it. The busy servers move by `within` and `restarts`. `waiting` is the
    mean queue, and the chance of a long queue of k falls about as exp(-k / `scale`).
    """

    below: Vector
    tail: Vector
    ratio: Matrix
    seen: Matrix
    within: Matrix
    restarts: Matrix
    waiting: float
    wip_std: float
    delay_probability: float
    scale: float

    def without_waiting(self) -> "QueueSolution":
        """The same with the queue cut off, for a station at which it is known to stay empty."""
        idle = np.arange(len(self.below), 0.0, -1)
        variance = float(self.below @ idle**2 - (self.below @ idle) ** 2)
        spread = math.sqrt(max(variance, 0.0))
        return replace(
            self, ratio=0 * self.ratio, waiting=0.0, wip_std=spread, delay_probability=0.0
        )

    @cached_property
    def shares(self) -> Vector:
        """The chances of 0, 1, ... waiting jobs. The last takes all the longer queues too."""
        beyond = queue_tail(self.tail[None, :], self.ratio, TAIL, LONGEST)
        beyond = np.minimum.accumulate(np.concatenate([[1.0], beyond.clip(0), [0.0]]))
        return np.asarray(beyond[:-1] - beyond[1:])

    @property
    def defect(self) -> float:
        """By how many jobs `waiting` differs from the mean of `shares`, which are never negative.

        A spurious root of R makes the chances swing or grow, and then the two means part.
        """
        excess = float(self.shares @ np.arange(len(self.shares))) - self.waiting
        return max(excess, 0.0) if len(self.shares) > LONGEST else abs(excess)


def feed_moves(
    feed: ReducedProcess, port: int, rate: float, shares: Mapping[int, float]
) -> FeedMoves:
    """The moves of `feed` for the station at `port`, with the arguments of `solve_station`."""
    # `once` leaves out the repeats on the spot, and `echo` is what a departure does to the feed.
    once = (1 - shares.get(port, 0.0)) * np.eye(feed.size)
    echo = sum(shares.get(to, 0.0) * entry.effect for to, entry in feed.entries.items())
    arrive = rate * once + (feed.exits[port].effect if port in feed.exits else 0)
    return FeedMoves(*np.array([arrive, once + echo, feed.generator - arrive - rate * echo]))


def solve_station(
    feed: ReducedProcess, pool: Pool, port: int, rate: float, shares: Mapping[int, float]
) -> QueueSolution:
    """The station at `port`, where jobs come at `rate`, repeats included, and go on by `shares`.

    What `feed` does not send is Poisson. Raises `NumericalError` if the solution is not valid.
    """
    again, moves = shares.get(port, 0.0), feed_moves(feed, port, rate, shares)
    within = pool.within + again * pool.finishes @ pool.starts if again else pool.within
    below, ratio, sums = solve_levels(moves, within, pool.finishes, pool.starts)

    restarts = pool.restarts
    seen = kron(np.eye(pool.size), moves.arrival[:, :1] / rate)
    if again:
        seen += ratio @ kron(restarts, np.eye(feed.size, 1) * (again / rate))
    full, waiting, pairs, triples = sums[1:, 0].tolist()
    servers = len(below)
    idle = np.arange(servers, 0.0, -1)
    excess = waiting - float(below @ idle)
    variance = float(below @ idle**2) + waiting + 2 * pairs - excess**2
    delayed = float(sums[1] @ seen[:, 0])

    # The mean number of idle servers must be `spare`, which follows from the load, to within 1%.
    spare = servers * (1 + rate / pool.within[-1, 0, 0])
    leak = abs(waiting - excess - spare) - 0.01 * spare
    chances = (full, 1 - full, delayed, 1 - delayed, float(below.min()), waiting, pairs, variance)
    if not (leak < 1e-9 and all(math.isfinite(x) and x > -SLACK for x in chances)):
        raise NumericalError("The matrix-geometric solution is not a distribution.")
    return QueueSolution(
        below,
        sums[1],
        ratio,
        seen,
        pool.within[-1].copy(),
        restarts,
        max(waiting, 0.0),
        math.sqrt(max(variance, 0.0)),
        min(max(delayed, 0.0), 1.0),
        0.5 + max(triples / pairs if pairs > 1e-6 else 0.0, waiting),
    )
