"""The figures of every station and class: from the iteration, or at once where no job waits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtr

from netqueue.nodes.closed.convolution import Factors, Lattice, convolve
from netqueue.nodes.closed.distributions import Count, Wait, marginals
from netqueue.nodes.closed.iteration import Iteration
from netqueue.nodes.closed.network import ClosedNetwork, Loading
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

NO_WAIT = Wait(0.0, 0.0, np.ones(1), 0.0)
_ROUNDING = 1e-12  # derived: a smaller share of a station's jobs is rounding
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
    """The steady state of `network`. Sequences are by station, and mappings by the classes there.

    If it has standstills, `running` is the solution for the time between them.
    """

    network: ClosedNetwork
    throughputs: Vector  # (classes,): rounds per time unit
    waiting: Matrix  # (stations, classes): the mean number of jobs that wait
    counts: Sequence[Count]
    class_counts: Sequence[Mapping[int, Count]]
    waits: Sequence[Wait]
    joint: JointQueues | None = None
    running: "Solution | None" = None
    standstill_rates: Vector | None = None  # (stations,): their number per unit of running time
    standstill_times: Vector | None = None  # (stations,): and their length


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
    return Solution(network, throughputs, 0 * shares, counts, class_counts, [NO_WAIT] * len(counts))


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
    class_counts = [{0: count} for count in counts]
    return Solution(network, np.array([throughput]), waiting, counts, class_counts, waits)


def solution_of(iteration: Iteration) -> Solution:
    """The figures at the end of the iteration."""
    running = _running(iteration)
    times, counts = (cut @ iteration.throughputs for cut in iteration.cut_off)
    if not times.any():
        return running
    solution = _with_standstills(iteration.network, running, times)
    return replace(solution, running=running, standstill_rates=counts, standstill_times=times)


def _running(iteration: Iteration) -> Solution:
    """The figures of the product form, which hold while the network is not at a standstill."""
    network, solved, lattice = iteration.running, iteration.conditioned, iteration.lattice
    waiting = np.zeros(network.demands.shape)
    waiting[network.queueing] = solved.waiting
    jobs = network.demands * solved.throughputs + waiting
    waiting[waiting < _ROUNDING * jobs] = 0.0
    chain_of = iteration.chains.argmax(axis=1).tolist()
    *at_queues, at_delays = marginals(lattice, solved.factors, solved.delays)
    loading, queues = Loading.of(network, solved.throughputs), iter(enumerate(at_queues))
    counts, class_counts, waits = [], [], []
    for station, means in enumerate(jobs):
        at, joint = next(queues) if network.queueing[station] else (0, at_delays)
        classes = np.flatnonzero(network.station_visits[station]).tolist()
        total = _summed(lattice, {chain_of[r] for r in classes}, joint)
        counts.append(Count.part_of(total, float(means.sum())))
        class_counts.append(
            {r: Count.part_of(_summed(lattice, {chain_of[r]}, joint), means[r]) for r in classes}
            if len(classes) > 1
            else {classes[0]: counts[-1]}
        )
        mean_wait = float(waiting[station].sum() / loading.rates[at])
        servers, scv = int(loading.servers[at]), float(loading.scvs[at])
        waits.append(Wait.behind(total, servers, mean_wait, scv) if mean_wait else NO_WAIT)
    joint_queues = JointQueues(lattice.jobs[:, -1].copy(), solved.factors, solved.delays)
    return Solution(network, solved.throughputs, waiting, counts, class_counts, waits, joint_queues)


def _summed(lattice: Lattice, chains: set[int], joint: Vector) -> Vector:
    """The distribution of the jobs of these `chains` together, from one over the lattice."""
    return np.bincount(lattice.jobs[sorted(chains)].sum(axis=0), joint).astype(float)


def _with_standstills(network: ClosedNetwork, running: Solution, times: Vector) -> Solution:
    """The figures over all time, given each station's standstill per unit of running time.

    A class stands still with each station that it visits, and all its jobs are then there.
    """
    visited = network.station_visits > 0
    stretch = 1 + times @ visited
    throughputs = running.throughputs / stretch
    jobs = running.network.demands * running.throughputs + running.waiting
    gathered = times[:, None] * visited * network.populations
    waiting = (jobs + gathered) / stretch - network.demands * throughputs
    waiting[~network.queueing[:, None] | (waiting < _ROUNDING * jobs)] = 0.0
    counts, class_counts, waits = [], [], list(running.waits)
    for station, time in enumerate(times.tolist()):
        whole = float(jobs[station] @ stretch / jobs[station].sum())
        counts.append(running.counts[station].halted(network.most_jobs[station], time, whole))
        parts = running.class_counts[station].items()
        class_counts.append(
            {r: n.halted(network.populations[r], time, stretch[r]) for r, n in parts}
        )
    loading = Loading.of(network, throughputs)
    for at, station in enumerate(np.flatnonzero(network.queueing).tolist()):
        servers, scv = int(loading.servers[at]), float(loading.scvs[at])
        mean, chances = float(waiting[station].sum() / loading.rates[at]), counts[station].chances
        # The chance of a wait is that while running, unless waits would then outlast all jobs.
        longest = len(chances) * float(loading.means[at]) * (1 + scv) / servers
        chance = min(max(waits[station].chance, mean / longest), 1.0)
        waits[station] = replace(Wait.behind(chances, servers, mean, scv), chance=chance)
    return Solution(network, throughputs, waiting, counts, class_counts, waits, running.joint)
