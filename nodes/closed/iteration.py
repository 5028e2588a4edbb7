"""The sweep that brings the variabilities and the product form into agreement."""

import numpy as np

from netqueue.nodes.closed.convolution import Lattice
from netqueue.nodes.closed.network import ClosedNetwork, Loading, estimate
from netqueue.nodes.closed.open_queues import open_queues
from netqueue.nodes.closed.product_form import Conditioned, ProductForm
from netqueue.nodes.closed.stops import Standstills, Stops, with_short_stops
from netqueue.nodes.closed.variability import variabilities
from netqueue.nodes.numerics.arrays import Matrix

# Tuned. It keeps every state possible, and lowers a throughput by a part in a thousand at most.
_LEAST_VARIABILITY = 1e-6
_BALANCE = 1e-7  # tuned: the relative error that is left in the flows


class Iteration:
    """The latest figures of a network that has a queueing station, while it is not at a standstill.

    `running` is the network with its stops cut off, and `cut_off` what that takes from a round.
    `change` is the largest relative change of a throughput or a content in the last sweep. A sweep
    moves the variabilities by the share `relaxation` of the way to their new values.
    """

    conditioned: Conditioned

    def __init__(self, network: ClosedNetwork, stops: Stops, chains: Matrix) -> None:
        """Start from a first estimate of the throughputs and waits."""
        self.network, self.running, self.chains, self._stops = network, network, chains, stops
        self.lattice = Lattice.up_to(network.populations @ chains.astype(np.int64))
        self.cut_off = Standstills(*np.zeros((2, *network.demands.shape)))
        self.change = self.relaxation = 1.0
        self.throughputs, self._waits = estimate(network)
        loading = Loading.of(network, self.throughputs)
        # Sakasegawa's approximation of the chance that all servers are busy.
        self._all_busy = loading.loads ** (np.sqrt(2 * (loading.servers + 1)) - 1)
        self.jobs = network.demands @ self.throughputs
        self.jobs[network.queueing] += self._waits * loading.rates
        self._variabilities = np.ones(len(self._waits))
        self._weights = np.zeros(len(self._waits) * chains.shape[1] + len(chains))

    def sweep(self) -> None:
        """Find the variabilities at the latest flows, and the flows at those variabilities."""
        throughputs, jobs, network = self.throughputs, self.jobs, self.network
        if len(self._stops.steps):
            network, self.cut_off = with_short_stops(network, self._stops, throughputs, jobs)
        loading = Loading.of(network, throughputs)
        if not network.has_product_form:
            found = variabilities(network, throughputs, loading, self._all_busy, self._waits)
            moved = np.maximum(found, _LEAST_VARIABILITY) / self._variabilities
            self._variabilities *= moved**self.relaxation
        queues = open_queues(loading, self._variabilities)
        equations = ProductForm(network, self.chains, self.lattice, queues, throughputs)
        self.conditioned = solved = equations.balanced(self._weights, _BALANCE)

        # The classes' weights are now part of the throughputs.
        self._weights = solved.weights.copy()
        self._weights[-len(throughputs) :] = 0.0
        self.running, self.throughputs = network, solved.throughputs
        waiting = solved.waiting.sum(axis=1)
        self._waits = waiting / (network.station_visits[network.queueing] @ self.throughputs)
        unqueued = solved.moments.unqueued
        has_room = np.arange(unqueued.shape[1]) < loading.servers[:, None]
        self._all_busy = np.maximum(1 - (unqueued * has_room).sum(axis=1), 0.0)
        self.jobs = network.demands @ self.throughputs
        self.jobs[network.queueing] += waiting
        ratios = np.append(jobs / self.jobs, throughputs / self.throughputs)
        self.change = float(np.abs(ratios - 1).max())
