"""The open queues, conditioned on the populations and tilted until their flows balance.

Conditioning a product of open distributions on the populations shifts each station's mean number
of busy servers B, and not all in proportion. So the jobs of each chain get a weight x at each
station, such that

    B[station, chain] = throughput[chain] x demand[station, chain],

where the throughput is G(N - 1) / G(N). Under product form every x is 1.

A chain is a set of classes whose summed population is held fixed. It is one class unless the
lattice of all would be too large. In a chain of several, each class gets a weight such that it has
its population on average. Broyden's method finds the logarithms of both kinds of weight.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import gammaln

from netqueue.nodes.closed.convolution import Factors, Lattice, Moments, convolve
from netqueue.nodes.closed.network import ClosedNetwork
from netqueue.nodes.closed.open_queues import OpenQueues
from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector

_GAIN, _MOST_SETBACKS = 0.9, 6  # tuned: so many steps may leave more than this share of the error
_MOST_EVALUATIONS = 150  # tuned: for each of MINPACK's methods, besides eight Jacobians
_SAFE_POPULATION = 20  # derived: a weight of 1e-12 to this power is still a float
_LONGEST_STEP = 1.0  # tuned: in the logarithm of a weight


@dataclass(frozen=True, eq=False)
class Conditioned:
    """The distribution at one choice of the weights."""

    weights: Vector  # the logarithms: by station and chain, flattened, and then by class
    factors: Factors
    delays: Vector  # the series of the pure delays
    moments: Moments
    throughputs: Vector  # (classes,)
    waiting: Matrix  # (queueing stations, classes): the mean number of jobs that wait
    residuals: Vector  # the logarithmic error of the equation of each weight

    @property
    def error(self) -> float:
        """The norm of the residuals, which is infinite if the convolution has overflowed."""
        size = float(np.sqrt(self.residuals @ self.residuals))
        return size if size == size else np.inf


class ProductForm:
    """The equations of the weights, for open `queues` that were found at `throughputs`.

    `chains` (classes, chains) has a 1 where a class belongs to a chain, and `lattice` is theirs.
    """

    def __init__(
        self,
        network: ClosedNetwork,
        chains: Matrix,
        lattice: Lattice,
        queues: OpenQueues,
        throughputs: Vector,
    ) -> None:
        """Find the work and the queue of each class at each station, at these `throughputs`."""
        self._chains, self._lattice, self._queues = chains, lattice, queues
        self._throughputs, self._populations = throughputs, network.populations
        queueing = network.queueing
        self._servers = network.servers[queueing].astype(np.int64)
        self._work = network.demands[queueing] * throughputs
        self._delayed = network.demands[~queueing].sum(axis=0) * throughputs
        visits = network.station_visits[queueing] * throughputs
        self._queued = visits * (queues.decays / visits.sum(axis=1))[:, None]
        self._visited = self._work @ chains > 0
        self._merged = chains @ chains.sum(axis=0) > 1

    def at(self, weights: Vector) -> Conditioned:
        """The distribution with these logarithmic `weights`."""
        chains, visited = self._chains, self._visited
        tilts, shares = (
            np.exp(weights[: visited.size]).reshape(visited.shape),
            np.exp(weights[visited.size :]),
        )
        work, queued = self._work * shares, self._queued * shares
        if self._populations.sum() > _SAFE_POPULATION:
            scale = self._scale(work @ chains * tilts, queued @ chains * tilts, shares)
        else:
            scale = 1.0
        work, queued = scale * work, scale * queued
        serving, waiting = work @ chains * tilts, queued @ chains
        total = serving.sum(axis=1, keepdims=True)
        logs = np.zeros((len(total), self._queues.log_ratios.shape[1] + 1))
        growth = np.log(total / self._work.sum(axis=1, keepdims=True))
        np.cumsum(self._queues.log_ratios + growth, axis=1, out=logs[:, 1:])
        coefficients = np.exp(logs - logs.max(axis=1, keepdims=True))
        factors = Factors(self._servers, coefficients, serving / total, waiting * tilts)
        delays = _poisson_series(self._lattice, scale * self._delayed * shares @ chains)
        moments = convolve(self._lattice, factors, delays)

        speedups = scale * shares * (chains @ moments.ratios)
        by_class = queued * ((moments.waiting / np.where(visited, waiting, 1.0)) @ chains.T)
        imbalance = np.where(visited, moments.serving / (work @ chains * moments.ratios), tilts)
        jobs = by_class.sum(axis=0) + (self._work.sum(axis=0) + self._delayed) * speedups
        # A common factor on a chain's classes changes nothing, so their mean weight is held at 1.
        mean_shares = chains @ (self._populations * shares @ chains / (self._populations @ chains))
        surplus = np.where(self._merged, jobs / self._populations, 1.0) * mean_shares
        residuals = np.log(np.concatenate([imbalance.ravel(), surplus]))
        throughputs = self._throughputs * speedups
        return Conditioned(weights, factors, delays, moments, throughputs, by_class, residuals)

    def _scale(self, serving: Matrix, waiting: Matrix, shares: Vector) -> float:
        """A common factor on all jobs' weights, which changes no chance but keeps G(N) a float.

        Without the conditioning it would put about the whole population into the network: either
        into the longest queue, or onto the servers and the delays.
        """
        population, decay = float(self._populations.sum()), float(waiting.sum(axis=1).max())
        delayed = float(self._delayed @ shares)
        busy = float(np.minimum(serving.sum(axis=1), self._servers).sum())
        into_queue = (1 - 1 / population) / decay
        if population <= self._servers.sum() + into_queue * delayed:
            return min(into_queue, population / (busy + delayed))
        return into_queue

    def continuing(self, earlier: Conditioned) -> Vector:
        """The weights that give each queue the tail that it had in an `earlier` distribution."""
        tails = earlier.factors.waiting * earlier.moments.ratios
        tilts = np.ones(tails.shape)
        np.divide(tails, self._queued @ self._chains, out=tilts, where=self._visited)
        return np.append(np.log(tilts), np.zeros(len(self._populations)))

    def balanced(self, starts: Sequence[Vector], tolerance: float) -> Conditioned:
        """The distribution whose residuals are within `tolerance`, from the best of the `starts`.

        Broyden's method goes first, with a diagonal for the Jacobian. If its steps stop gaining,
        as with nearly constant times, MINPACK's slower and surer methods take over.
        """
        with np.errstate(all="ignore"):
            best = latest = min(map(self.at, starts), key=lambda found: found.error)
            inverse, setbacks = np.diag(1 / self._slopes(best)), 0
            while best.error >= tolerance and setbacks < _MOST_SETBACKS:
                step = -inverse @ latest.residuals
                step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
                before, latest = latest, self.at(latest.weights + step)
                expected = inverse @ (latest.residuals - before.residuals)
                inverse += np.outer(step - expected, step @ inverse) / (step @ expected)
                setbacks += not latest.error < _GAIN * best.error
                best = min(best, latest, key=lambda found: found.error)
            for method in ("hybr", "lm"):
                if tolerance <= best.error < np.inf:
                    best = self._by_minpack(method, best, tolerance)
        if not best.error < tolerance:
            raise NumericalError("The flows do not balance.")
        return best

    def _by_minpack(self, method: str, best: Conditioned, tolerance: float) -> Conditioned:
        """The best distribution that a `method` of `scipy.optimize.root` finds from `best`."""
        from scipy.optimize import root

        start, free = best.weights, np.concatenate([self._visited.ravel(), self._merged])

        def residuals(moves: Vector) -> Vector:
            """Those of the free weights, which count from 1 since MINPACK's steps are relative."""
            nonlocal best
            weights = start.copy()
            weights[free] += moves - 1
            found = self.at(weights)
            best = min(best, found, key=lambda each: each.error)
            if best.error < tolerance:
                raise StopIteration
            return np.nan_to_num(found.residuals[free], nan=1e3, posinf=1e3, neginf=-1e3)

        most = {"maxfev" if method == "hybr" else "maxiter": _MOST_EVALUATIONS + 8 * free.sum()}
        with suppress(StopIteration):
            root(
                residuals,
                np.ones(free.sum()),
                method=method,
                tol=0,
                options={"factor": 0.5, **most},
            )
        return best

    def _slopes(self, found: Conditioned) -> Vector:
        """About the derivative of each residual by its own weight.

        A station whose chances have the ratios 1 / m[n] has the throughput E[m]. A tilt moves the
        logarithm of a mean by its covariance with the number of jobs, over that mean.
        """
        moments, servers = found.moments, self._servers[:, None]
        numbers, chances = np.arange(moments.unqueued.shape[1]), moments.unqueued
        busy = moments.serving.sum(axis=1, keepdims=True)
        offsets = chances * (numbers - busy - moments.waiting.sum(axis=1, keepdims=True))
        a, tail = found.factors.coefficients, 1 / found.factors.waiting.sum(axis=1, keepdims=True)
        rates = np.zeros(a.shape)
        np.divide(a[:, :-1], a[:, 1:], out=rates[:, 1:], where=a[:, 1:] > 0)
        mean_rate = tail + (chances * (rates - tail)).sum(axis=1, keepdims=True)
        slopes = 1 + (offsets * ((numbers - servers) / busy - (rates - tail) / mean_rate)).sum(
            axis=1, keepdims=True
        )
        by_chain = np.where(self._visited & (slopes > 0), slopes, 1.0)
        return np.concatenate([by_chain.ravel(), np.ones(len(self._populations))])


def _poisson_series(lattice: Lattice, means: Vector) -> Vector:
    """The series of a pure delay that holds so many jobs of each chain on average."""
    factors = []
    for mean, population in zip(means, lattice.jobs[:, -1], strict=True):
        jobs = np.arange(population + 1)
        logs = jobs * np.log(max(mean, 1e-300)) - gammaln(jobs + 1)
        factors.append(np.exp(logs - logs.max()))
    return np.asarray(reduce(np.multiply.outer, factors).ravel())
