"""The network as one frozen NetworkX graph, on which every walk over the stations runs.

It depends on the stations' names alone, so a copy of a network with other times or buffers shares
it. `Network.graph` is something else: an export with every field, which its user may change.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain

import networkx as nx

from netqueue.model.routes import Route, Source

# Probabilities that add up to within this of 1 leave nothing over.
ROUNDING = 1e-9


class Topology:
    """The graph of a network, and the routes and sources at each station in the model's order."""

    def __init__(
        self,
        names: Iterable[str],
        routes: Sequence[Route],
        sources: Sequence[Source],
        stepped: Iterable[str] = (),
    ) -> None:
        self.stepped = frozenset(stepped)  # the stations that some product's step visits
        self.position = {name: position for position, name in enumerate(names)}
        leaving: dict[str, list[Route]] = {name: [] for name in self.position}
        entering: dict[str, list[Route]] = {name: [] for name in self.position}
        arriving: dict[str, list[Source]] = {name: [] for name in self.position}
        for route in routes:
            leaving[route.origin].append(route)
            entering[route.to].append(route)
        for source in sources:
            arriving[source.to].append(source)
        self.leaving = {name: tuple(found) for name, found in leaving.items()}
        self.entering = {name: tuple(found) for name, found in entering.items()}
        self.arriving = {name: tuple(found) for name, found in arriving.items()}
        self.never_starved = [
            name
            for name in entering
            if not (entering[name] or arriving[name] or name in self.stepped)
        ]

    @cached_property
    def graph(self) -> nx.DiGraph:
        """A node for each station's name, and an edge wherever jobs go, with its `routes`.

        An edge has several routes where classes have their own.
        """
        edges: dict[tuple[str, str], tuple[Route, ...]] = {}
        for route in chain.from_iterable(self.leaving.values()):
            if route.probability:
                ends = route.origin, route.to
                edges[ends] = (*edges.pop(ends, ()), route)
        graph = nx.DiGraph()
        graph.add_nodes_from(self.position)
        graph.add_edges_from((*ends, {"routes": routes}) for ends, routes in edges.items())
        return nx.freeze(graph)

    def graph_of(self, job_class: str | None) -> nx.DiGraph:
        """A view of `graph` with only the edges that this class takes."""
        if job_class is None or not self._has_class_routes:
            return self.graph
        edges = self.graph.edges
        return nx.subgraph_view(
            self.graph, filter_edge=lambda *ends: bool(_taken_by(edges[ends]["routes"], job_class))
        )

    @cached_property
    def ordered(self) -> list[str]:
        """The stations that no loop leads to, each after all that feed it."""
        if not any(self.leaving.values()):
            return list(self.position)
        found: list[str] = []
        with suppress(nx.NetworkXUnfeasible):  # raised once only the looped stations are left
            for generation in nx.topological_generations(self.graph):
                found += generation
        return found

    @cached_property
    def looped(self) -> list[str]:
        """The other stations: those on a loop or downstream of one."""
        ordered = set(self.ordered)
        return [name for name in self.position if name not in ordered]

    def downstream(self, names: Iterable[str], job_class: str | None = None) -> list[str]:
        """These stations and all that the routes of a class lead to from them, nearest first."""
        return reachable(self.graph_of(job_class), names)

    def upstream(self, names: Iterable[str], job_class: str | None = None) -> list[str]:
        """These stations and all from which the routes of a class lead to them, nearest first."""
        return reachable(nx.reverse_view(self.graph_of(job_class)), names)

    def routes_from(self, name: str, job_class: str | None) -> tuple[Route, ...]:
        return _taken_by(self.leaving[name], job_class)

    def routes_into(self, name: str, job_class: str | None) -> tuple[Route, ...]:
        return _taken_by(self.entering[name], job_class)

    def exit_share(self, name: str, job_class: str | None) -> float:
        """The share of a station's good jobs that leave the network."""
        left = 1.0
        for route in self.routes_from(name, job_class):
            left -= route.probability
        return left if left > ROUNDING else 0.0

    @cached_property
    def _has_class_routes(self) -> bool:
        return any(route.job_class for routes in self.leaving.values() for route in routes)


def reachable(graph: nx.DiGraph, names: Iterable[str]) -> list[str]:
    """These nodes and their descendants, in breadth-first order."""
    return list(chain.from_iterable(nx.bfs_layers(graph, list(dict.fromkeys(names)))))


def _taken_by(routes: tuple[Route, ...], job_class: str | None) -> tuple[Route, ...]:
    if job_class is None:
        return routes
    return tuple(route for route in routes if route.job_class in (None, job_class))
