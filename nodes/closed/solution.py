"""The figures of every station and class: from the iteration, or at once where no job waits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from netqueue.nodes.closed.convolution import Factors, Lattice, convolve
from netqueue.nodes.closed.distributions import Count, Wait, marginals
from netqueue.nodes.closed.iteration import Iteration
from netqueue.nodes.closed.network import ClosedNetwork, Loading
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

NO_WAIT = Wait(0.0, 0.0, np.ones(1), 0.0)
_ROUNDING = 1e-12  # derived: a smaller share of a station's jobs is lost in the subtraction
_TILT = 1e-4  # tuned: the step of a numerical derivative, over the population


@dataclass(frozen=True, eq=False)
class JointQueues:
    """The product form, kept for the covariances of the queues."""

    populations: Indices  # (chains,)
    factors: Factors
    delays: Vector

    def variance_of(self, weights: Vector) -> float:
        """The variance of the weighted sum of the departures that a job would have to wait for.

        It is the derivative of the mean by the logarithm of a weight on each such departure.
        """
        lattice, servers = Lattice.up_to(self.populations), self.factors.servers
        jobs = np.arange(self.factors.coefficients.shape[1])
        step, means = _TILT / weights.max() / self.populations.sum(), []
        for tilt in (np.exp(step * weights)[:, None], np.exp(-step * weights)[:, None]):
            coefficients = self.factors.coefficients * np.where(jobs == servers[:, None], tilt, 1.0)
            waiting = self.factors.waiting * tilt
            tilted = self.factors._replace(coefficients=coefficients, waiting=waiting)
            found = convolve(lattice, tilted, self.delays)
            has_room = (found.unqueued * (jobs < servers[:, None])).sum(axis=1)
            means.append(weights @ (found.waiting.sum(axis=1) - has_room))
        return max(float(means[0] - means[1]) / (2 * step), 0.0)


@dataclass(frozen=True, eq=False)
class Solution:
    """The steady state. The sequences are by station, and the mappings by the classes there."""

    throughputs: Vector  # (classes,): rounds per time unit
    waiting: Matrix  # (stations, classes): the mean number of jobs that wait
    counts: Sequence[Count]
    class_counts: Sequence[Mapping[int, Count]]
    waits: Sequence[Wait]
    joint: JointQueues | None = None


def without_queues(network: ClosedNetwork) -> Solution:
    """The exact solution if there are servers for all: each job goes round on its own."""
    shares = network.demands / network.demands.sum(axis=0)
    counts, class_counts = [], []
    for row in shares:
        parts, total = {}, np.ones(1)
        for job_class in np.flatnonzero(row).tolist():
            jobs, share = int(network.populations[job_class]), min(float(row[job_class]), 1.0)
            chances = np.diff(bdtr(np.arange(jobs + 1), jobs, share), prepend=0.0)
            parts[job_class], total = Count(chances), np.convolve(total, chances)
        counts.append(Count(total))
        class_counts.append(parts)
    throughputs = network.populations / network.demands.sum(axis=0)
    return Solution(throughputs, 0 * shares, counts, class_counts, [NO_WAIT] * len(counts))


def constant_loop(network: ClosedNetwork) -> Solution:
    """The exact solution of one loop of constant times, which is Hopp and Spearman's best case.

    It runs at the bottleneck's rate, or else without any wait. All surplus jobs stand at the first
    of the slowest stations, where they come to rest if they set out from the start.
    """
    population, work = int(network.populations[0]), float(network.means.sum())
    intervals = network.means / network.servers[network.stations]
    throughput = 1 / max(float(intervals.max()), work / population)
    waiting, waits = np.zeros((len(network.servers), 1)), [NO_WAIT] * len(network.servers)
    if (surplus := population - throughput * work) > 1e-9:
        slowest = int(network.stations[np.argmax(intervals >= intervals.max() * (1 - 1e-12))])
        waiting[slowest], waits[slowest] = surplus, Wait(surplus / throughput, 1.0, np.ones(1), 0.0)
    counts = [Count.around(jobs) for jobs in (network.demands * throughput + waiting)[:, 0]]
    return Solution(np.array([throughput]), waiting, counts, [{0: n} for n in counts], waits)


def solution_of(iteration: Iteration) -> Solution:
    """The figures at the end of the iteration, with the standstills put back.

    A class stands still with each station that it visits, and all its jobs are then there.
    """
    network, running, solved = iteration.network, iteration.running, iteration.conditioned
    visited, standstills = network.station_visits > 0, iteration.cut_off @ iteration.throughputs
    stretch = 1 + standstills @ visited
    throughputs = iteration.throughputs / stretch
    jobs = running.demands * iteration.throughputs
    jobs[network.queueing] += solved.waiting
    gathered = standstills[:, None] * visited * network.populations
    waiting = np.maximum((jobs + gathered) / stretch - network.demands * throughputs, 0.0)
    waiting[~network.queueing[:, None] | (waiting < _ROUNDING * jobs)] = 0.0

    lattice, chain_of = iteration.lattice, iteration.chains.argmax(axis=1).tolist()
    *at_queues, at_delays = marginals(lattice, solved.factors, solved.delays)
    joints, queue_of = [at_delays] * len(jobs), np.cumsum(network.queueing) - 1
    for station in np.flatnonzero(network.queueing):
        joints[station] = at_queues[queue_of[station]]
    full, short = Loading.of(network, throughputs), Loading.of(running, iteration.throughputs)
    counts, class_counts, waits = [], [], []
    for station, joint in enumerate(joints):
        classes, own = np.flatnonzero(visited[station]).tolist(), float(standstills[station])
        mean = float(jobs[station].sum())
        total = np.bincount(lattice.jobs[sorted({chain_of[r] for r in classes})].sum(axis=0), joint)
        stretched = float(jobs[station] @ stretch) / mean
        counts.append(_count(total, mean, int(network.most_jobs[station]), own, stretched))
        class_counts.append(
            {
                r: _count(
                    np.bincount(lattice.jobs[chain_of[r]], joint),
                    float(jobs[station, r]),
                    int(network.populations[r]),
                    own,
                    float(stretch[r]),
                )
                for r in classes
            }
            if len(classes) > 1
            else {classes[0]: counts[-1]}
        )
        at = int(queue_of[station])
        mean_wait = float(waiting[station].sum() / full.rates[at])
        waits.append(_wait(total, mean_wait, at, full, short) if mean_wait else NO_WAIT)
    queues = JointQueues(lattice.jobs[:, -1].copy(), solved.factors, solved.delays)
    return Solution(throughputs, waiting, counts, class_counts, waits, queues)


def _count(chances: Vector, mean: float, most: int, standstill: float, stretch: float) -> Count:
    """The part with this `mean` of a count with these `chances`, with the standstills put back.

    The part is less than the whole at one of several delays, and for one class of a chain. For each
    unit of running time there is `stretch` in all. In the station's own `standstill` it holds the
    `most` jobs, and in that of others none.
    """
    kept = min(mean / max(float(chances @ np.arange(len(chances))), 1e-300), 1.0)
    mixed = chances / stretch
    mixed[0] += max(stretch - 1 - standstill, 0.0) / stretch
    mixed[min(round(most / kept), len(mixed) - 1) if standstill else 0] += standstill / stretch
    return Count(mixed, kept if kept < 1 - 1e-6 else 1.0)


def _wait(chances: Vector, mean: float, at: int, full: Loading, short: Loading) -> Wait:
    """The wait at the queueing station `at`, from the `chances` of its number of jobs.

    As many arrivals find n jobs as departures leave n. With exponential times that gives the chance
    of a wait exactly. Dividing its odds by (1 + SCV) / 2 makes it right for M/G/1 as well. Where
    the wait comes from standstills alone, the longest wait that can be expected bounds the chance.
    """
    servers, scv = int(full.servers[at]), float(full.scvs[at])
    queued = chances[servers + 1 :]
    total, unqueued = float(queued.sum()), float(chances[: servers + 1] @ np.arange(servers + 1))
    chance = total / (total + unqueued / servers * (1 + float(short.scvs[at])) / 2)
    longest = len(chances) * float(full.means[at]) * (1 + scv) / servers
    ahead = queued / total if total else np.ones(1)
    return Wait(mean, min(max(chance, mean / longest), 1.0), ahead, scv)
