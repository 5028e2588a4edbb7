"""A batch machine in the network: its queue, its waits, and the bursts in which its jobs leave.

While there is a backlog it responds as one server at which each job takes its part of a full batch.
Otherwise it is a delay. Over a time shorter than its cycle its jobs leave in whole batches, whose
index of dispersion is E[n^2] / E[n]. Over a long time they leave as they came.

The time scale between the two follows from a sum rule. Under Poisson arrivals, the number N present
and the overdispersion D of the departures obey

    Var N = rate dE[N]/d rate + (1 / pi) integral of D(w) / w^2 over w > 0.
"""

from dataclasses import dataclass, field

import numpy as np

from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.shops.bulk_queue import BulkSolution, solve_bulk_queue
from netqueue.nodes.shops.layout import Levels, Shop
from netqueue.nodes.shops.response import Response
from netqueue.nodes.single_class.pools import Pool

# Tuned: the arrivals' SCV is kept above this, as two modes cannot carry a constant time.
_LEAST_SCV = 0.02
_SETTLED = 2e-3  # tuned: a smaller relative change in that SCV is not worth a new solution


@dataclass
class BatchMachine:
    """Station `station` of `shop` with its servers' `pool`, solved for arrivals of SCV `scv`."""

    shop: Shop
    station: int
    pool: Pool
    scv: float = 1.0
    solution: BulkSolution = field(init=False)

    def __post_init__(self) -> None:
        """Read the station's rate, batch and time from the shop, and solve its queue."""
        self.span = self.shop.spans[self.station]
        self.rate = float(self.shop.rates[self.span].sum())
        self.size = int(self.shop.batch_size[self.station])
        self.minimum = int(self.shop.batch_minimum[self.station])
        self.time = self.shop.times.at(np.array([self.span.start]))
        rule = self.pool, self.minimum, self.size
        self.solution = self._poisson = solve_bulk_queue(*rule, self.rate, 1.0)
        step = 1e-3 * self.rate * (1 - float(self.shop.loads[self.station]))
        less = solve_bulk_queue(*rule, self.rate - step, 1.0, self.solution.rate_matrix)
        self._slope = max((self.solution.waiting - less.waiting) / step, 0.0)
        self._surplus = self.count_variance - self.rate * (self._slope + float(self.time.mean[0]))

    def update(self, scv: float) -> None:
        """Solve the queue again for arrivals with this `scv`, if that has moved."""
        scv = max(scv, _LEAST_SCV)
        if abs(scv - self.scv) > _SETTLED * (1 + scv):
            guess = self.solution.rate_matrix
            self.scv = scv
            self.solution = solve_bulk_queue(
                self.pool, self.minimum, self.size, self.rate, scv, guess
            )

    @property
    def wait(self) -> float:
        """The mean wait."""
        return self.solution.waiting / self.rate

    @property
    def delay_probability(self) -> float:
        """The chance that a job cannot start at once: it is not the last of a least batch."""
        return min(max(1 - float(self.solution.free[:, -1].sum()), 0.0), 1.0)

    @property
    def wait_square(self) -> float:
        """E[W^2], from the jobs that come during a wait. A batch's last job is among them."""
        found = self.solution
        return (found.waiting_pairs + 2 * found.forming) / self.rate**2

    @property
    def count_variance(self) -> float:
        """The variance of the number present, where only a full batch leaves jobs behind."""
        found, servers = self.solution, len(self.solution.free)
        shares = np.append(found.free.sum(axis=1), found.all_busy)
        busy, size = np.arange(servers + 1), found.size_moment(1)
        mean = float(shares @ busy)
        serving = mean * (found.size_moment(2) - size**2) + size**2 * shares @ (busy - mean) ** 2
        together = float((busy[:-1] - mean) @ found.free @ np.arange(self.minimum))
        together += (servers - mean) * found.beyond(0)
        together += (self.size / size - 1) * found.left_behind * found.all_busy
        waiting = found.waiting_pairs + found.waiting - found.waiting**2
        return float(waiting + serving + 2 * size * together)

    def visit_waits(self) -> Vector:
        """The wait of each visit. Priorities share out the jobs that a batch leaves behind.

        A class is left behind by the jobs of its own rank and above, as in Cobham's formula.
        """
        ranks, load = self.shop.rank[self.span], float(self.shop.loads[self.station])
        own = np.bincount(ranks, self.shop.work_rates[self.span, 1])
        down_to = np.cumsum(own)
        shares = ((1 - load) / ((1 - down_to) * (1 - down_to + own)))[ranks]
        return np.asarray(self.wait + self.solution.beyond(self.size) / self.rate * (shares - 1))

    def respond(self, levels: Levels, response: Response, frequencies: Vector) -> None:
        """Put its own terms into `response`, in place. It has one level."""
        level, s = int(levels.lowest[self.station]), np.asarray(1j * frequencies[:, None])
        pairs = slice(*np.searchsorted(levels.pairs[0], [level, level + 1]))
        found, rates, load = self.solution, self.shop.rates[self.span], levels.load[[level]]
        mean, scv = float(self.time.mean[0]), float(self.time.scv[0])
        fast = levels.times.at(np.array([level]))
        relaxation = float(fast.residual[0] / (1 - load[0]) ** 2)
        stretch = (self.scv + self.size * scv) / (1 + self.size * scv)

        # An extra job adds to the queue for a time whose mean is the queue's slope in the rate.
        backlog = fast.cleared(load, np.asarray(s * stretch, complex))
        share = min(self._poisson.backlog / load[0], self._slope / relaxation, 1.0)
        held = (1 - share + share * backlog) / (1 + s * (self._slope - share * relaxation))
        waited, served = 1 / (1 + s * self.wait), self.time.passing(s)
        response.passing[:, self.span] = waited * served
        response.outlet[:, self.span] = rates
        response.gain[:, pairs] = (held - waited) * served / self.rate

        # The pattern rises to `slow` on the time scale of a backlog, and to `burst` on `cycle`.
        slow = (self.size * scv - 1) * share * load[0]
        rest = _burst(self._poisson) - slow
        shortest = self._poisson.size_moment(1) / self.rate / 6
        cycle = (2 * self._surplus / self.rate - slow * relaxation) / rest if rest else shortest
        cycle = min(max(cycle, shortest), relaxation + 2 * mean + 6 * shortest)
        within = 1 - 1 / (1 + (frequencies[:, None] * cycle) ** 2)
        felt = slow * (1 - backlog.real) * rates / (2 * self.rate)
        response.felt[:, pairs] = felt * (1 - within)
        response.pattern[:, pairs] = felt + (_burst(found) - slow) * within * rates / self.rate / 2
        window = stretch + mean / 2 / relaxation  # a batch also gathers over a service time
        response.retained[:, [level]] = (
            1 - fast.cleared(load, np.asarray(s * window, complex))
        ) / s


def _burst(solution: BulkSolution) -> float:
    """The index of dispersion of the departures over a very short time, less 1."""
    return solution.size_moment(2) / solution.size_moment(1) - 1
