"""The sweep that brings the variabilities and the product form into agreement."""

from contextlib import suppress

import numpy as np

from netqueue.nodes.closed.convolution import Lattice
from netqueue.nodes.closed.network import ClosedNetwork, Loading, estimate
from netqueue.nodes.closed.open_queues import open_queues
from netqueue.nodes.closed.product_form import Conditioned, ProductForm
from netqueue.nodes.closed.stops import Standstills, Stops, with_short_stops
from netqueue.nodes.closed.variability import variabilities
from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector

# Tuned. It keeps every state possible, and lowers a throughput by a part in a thousand at most.
_LEAST_VARIABILITY = 1e-6
_BALANCE = 1e-7  # tuned: the relative error that is left in the flows
_DAMPING, _LEAST_RELAXATION = 0.6, 0.2  # tuned
_SHARES_OF_THE_WAY, _MOST_FAILURES = (1.0, 0.5, 0.2, 0.0), 8  # tuned


class Iteration:
    """The latest figures of a network that has a queueing station, while it is not at a standstill.

    `running` is the network with its stops cut off, and `cut_off` what that takes from a round.
    `change` is the largest relative change of a throughput or a content in the last sweep. If that
    falls slowly, the sweeps are taken to oscillate, and go only part of the way from then on.
    """

    def __init__(self, network: ClosedNetwork, stops: Stops, chains: Matrix) -> None:
        """Start from a first estimate of the throughputs and waits."""
        self.network, self.running, self.chains, self._stops = network, network, chains, stops
        self.lattice = Lattice.up_to(network.populations @ chains.astype(np.int64))
        self.cut_off = Standstills(*np.zeros((2, *network.demands.shape)))
        self.change, self._relaxation = 1.0, 1.0
        self._changes: list[float] = []
        self._elsewhere = np.ones(len(network.servers))  # 1 + the jobs that a stop would gather
        self.throughputs, self._waits = estimate(network)
        loading = Loading.of(network, self.throughputs)
        # Sakasegawa's approximation of the chance that all servers are busy.
        self._all_busy = loading.loads ** (np.sqrt(2 * (loading.servers + 1)) - 1)
        self.jobs = network.demands @ self.throughputs
        self.jobs[network.queueing] += self._waits * loading.rates
        self._variabilities = np.ones(len(self._waits))
        self._solved: Conditioned | None = None
        self._failures = 0

    def sweep(self) -> None:
        """Find the variabilities at the latest flows, and the flows at those variabilities."""
        throughputs, jobs, network = self.throughputs, self.jobs, self.network
        if len(self._stops.steps):
            elsewhere = np.maximum(network.most_jobs - jobs, 0.0) + 1
            if self._changes:
                elsewhere = self._elsewhere * (elsewhere / self._elsewhere) ** self._relaxation
            self._elsewhere = elsewhere
            network, self.cut_off = with_short_stops(
                network, self._stops, throughputs, elsewhere - 1
            )
        loading = Loading.of(network, throughputs)
        wanted = self._variabilities
        if not network.has_product_form:
            found = variabilities(network, throughputs, loading, self._all_busy, self._waits)
            wanted = np.maximum(found, _LEAST_VARIABILITY)
        solved, shortfall = self._balanced_toward(network, loading, wanted)
        self._solved = solved
        self.running, self.throughputs = network, solved.throughputs
        waiting = solved.waiting.sum(axis=1)
        self._waits = waiting / (network.station_visits[network.queueing] @ self.throughputs)
        unqueued = solved.moments.unqueued
        has_room = np.arange(unqueued.shape[1]) < loading.servers[:, None]
        self._all_busy = np.maximum(1 - (unqueued * has_room).sum(axis=1), 0.0)
        self.jobs = network.demands @ self.throughputs
        self.jobs[network.queueing] += waiting
        ratios = np.append(jobs / self.jobs, throughputs / self.throughputs)
        self.change = max(float(np.abs(ratios - 1).max()) / self._relaxation, shortfall)
        self._changes.append(self.change)
        if len(self._changes) % 4 == 0 and self.change > self._changes[-3] / 4:
            self._relaxation = max(self._relaxation * _DAMPING, _LEAST_RELAXATION)

    def _balanced_toward(
        self, network: ClosedNetwork, loading: Loading, wanted: Vector
    ) -> tuple[Conditioned, float]:
        """The product form at the `wanted` variabilities, and the share of the way that is left.

        If its flows cannot be balanced, it stops short, and later sweeps go on from there.
        """
        for share in _SHARES_OF_THE_WAY:
            moved = (wanted / self._variabilities) ** (share * self._relaxation)
            queues = open_queues(loading, self._variabilities * moved)
            equations = ProductForm(network, self.chains, self.lattice, queues, self.throughputs)
            starts = [np.zeros(len(wanted) * self.chains.shape[1] + len(self.chains))]
            starts += [equations.continuing(self._solved)] if self._solved else []
            with suppress(NumericalError):
                solved = equations.balanced(starts, _BALANCE)
                self._variabilities = self._variabilities * moved
                self._failures += share < 1
                if self._failures <= _MOST_FAILURES:
                    return solved, 1 - share
                break
        raise NumericalError(
            "Method 'closed' found no distribution in which the flows balance. Use simulate()."
        )

    @property
    def conditioned(self) -> Conditioned:
        """The product form of the last sweep."""
        assert self._solved is not None
        return self._solved
