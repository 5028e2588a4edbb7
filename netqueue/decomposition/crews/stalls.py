"""How soon a stop at one station starves or blocks each of the others.

The stop reaches a neighbour after the time T in which the jobs between them are used up, or the
free places filled. Along a path these times add, and are taken as independent. With a stop of
exponential length and rate r, the far station is stalled for the share E exp(-r T) of it.
"""

import math
from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np

from netqueue.model import Network
from netqueue.model.flows import share
from netqueue.model.reach import NO_CLASS
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.results import Result

_NEGLIGIBLE = 7.0  # a stall of a share below exp(-7) is not followed further
_JOB_IN_HAND = 0.5  # derived: the mean part of its job that a running neighbour still has to do


def flows_between(network: Network, result: Result) -> dict[tuple[str, str], float]:
    """The rate of jobs from each station to each other, with those that begin a new round."""
    flows: dict[tuple[str, str], float] = defaultdict(float)
    for product in network.products:
        steps = result.classes[product.name].steps
        for step, later in pairwise(steps + steps[:1] * bool(product.population)):
            flows[step.station, later.station] += min(step.throughput, later.throughput)
    products, topology = {product.name for product in network.products}, network._topology
    for job_class in (job_class for job_class in network._visited if job_class not in products):
        closed = [s.to for s in network.sources if s.population and s.job_class == job_class]
        for name in network._visited[job_class]:
            found = result.stations[name]
            rate = found.classes.get(job_class or "", found).throughput
            for route in topology.routes_from(name, job_class or NO_CLASS):
                flows[name, route.to] += rate * share(network, route)
            for first in closed:
                leaving = topology.exit_share(name, job_class or NO_CLASS)
                flows[name, first] += rate * leaving / len(closed)
    return {ends: rate for ends, rate in flows.items() if rate > 0}


class Stalls:
    """The times that a stop takes to pass each buffer of a solved network, in both directions."""

    def __init__(self, network: Network, result: Result) -> None:
        self._network, self._graph = network, nx.DiGraph()
        self._graph.add_nodes_from(result.stations)
        self.flows = flows_between(network, result)
        for (origin, to), rate in self.flows.items():
            found, station = result.stations[to], network.station(to)
            buffer = found.buffers.get(origin if station.assembly else to)
            if origin == to or buffer is None or not found.throughput:
                continue
            chances = np.array(buffer.distribution)
            jobs = np.arange(float(len(chances)))
            if not len(chances):  # method "qna" gives only the mean
                chances, jobs = np.ones(1), np.array([buffer.mean])
            if rate > (1 - 1e-6) * found.throughput:  # nothing else feeds it
                held = _JOB_IN_HAND * station._servers
                gap = self._pace(result, to)
                if station._is_delay:
                    held, gap = found.wip, 1 / found.throughput
                self._graph.add_edge(origin, to, chances=chances, times=(jobs + held) * gap)
            if buffer.capacity is not None and not self._graph.has_edge(to, origin):
                gap = self._pace(result, origin) * result.stations[origin].throughput / rate
                places = buffer.capacity - jobs + _JOB_IN_HAND * network.station(origin)._servers
                self._graph.add_edge(to, origin, chances=chances, times=places * gap)

    @staticmethod
    def _pace(result: Result, name: str) -> float:
        """The time per job of a station while it runs."""
        found = result.stations[name]
        return max(found.busy - found.down, 0.0) / found.throughput

    def between(self, names: list[str], means: Vector) -> tuple[Matrix, Matrix]:
        """E exp(-r T) and E r T exp(-r T) from each of `names` to each, with r = 1 / `means`.

        The second is the share of the stop in which the other station runs, but would still be
        stalled before its end. One of several servers stalls nobody by its stop.
        """
        place = {name: at for at, name in enumerate(names)}
        costs, slopes = {}, {}
        for origin, to, edge in self._graph.edges(data=True):
            scaled = edge["times"] / means[:, None]
            terms = edge["chances"] * np.exp(-scaled) + 1e-300
            costs[origin, to] = np.maximum(-np.log(terms.sum(axis=1)), 0.0).tolist()
            slopes[origin, to] = ((terms * scaled).sum(axis=1) / terms.sum(axis=1)).tolist()
        stalled, later = np.zeros((2, len(names), len(names)))
        for name, at in place.items():
            if self._network.station(name)._servers > 1:
                continue
            lengths, paths = nx.single_source_dijkstra(
                self._graph, name, cutoff=_NEGLIGIBLE, weight=lambda a, b, _, at=at: costs[a, b][at]
            )
            for other in (other for other in lengths if other in place and other != name):
                stalled[at, place[other]] = chance = math.exp(-lengths[other])
                later[at, place[other]] = chance * sum(
                    slopes[e][at] for e in pairwise(paths[other])
                )
        return stalled, later
