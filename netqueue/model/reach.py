"""Which stations the jobs of each class can get to."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from netqueue.model.routes import Route

if TYPE_CHECKING:
    from netqueue.model.network import Network

# To the topology None means every class. This picks the routes that a job of no class takes.
NO_CLASS = ""


def stations_by_class(network: "Network") -> dict[str | None, list[str]]:
    """For each class, highest priority first, the stations that it visits, nearest first.

    None stands for the jobs of no class, if there are any. They visit an assembly station only if
    they can make a whole kit there; otherwise they end there as parts of another class's kit.
    """
    topology = network._topology
    entries: dict[str | None, list[str]] = {name: [] for name in network.classes}
    for source in network.sources:
        entries.setdefault(source.job_class, []).append(source.to)
    for name in topology.never_starved:
        for job_class in network.station(name)._shares:
            entries.setdefault(job_class, []).append(name)
    visited: dict[str | None, list[str]] = {
        product.name: list(dict.fromkeys(step.station for step in product.steps))
        for product in network.products
    }
    if not any(station.assembly for station in network.stations):
        return visited | {c: topology.downstream(at, c or NO_CLASS) for c, at in entries.items()}
    supplied = set(_with_all_parts(network, [n for at in entries.values() for n in at], None))
    for job_class, names in entries.items():
        if job_class is None:
            visited[None] = _with_all_parts(network, names, NO_CLASS)
        else:
            visited[job_class] = [n for n in topology.downstream(names, job_class) if n in supplied]
    return visited


def classed_routes(network: "Network", name: str) -> list[Route]:
    """The routes into a station that bring jobs with a class. An assembly has at most one."""
    return [
        route
        for route in network.routes_into(name)
        if route.probability
        and any(
            job_class in network.classes and route.job_class in (None, job_class)
            for job_class in network._visitors[route.origin]
        )
    ]


def _with_all_parts(network: "Network", entries: Iterable[str], job_class: str | None) -> list[str]:
    """An assembly station is reached only by all its routes together, unlike in NetworkX."""
    topology = network._topology
    graph, visited = topology.graph_of(job_class), list(dict.fromkeys(entries))
    missing = {
        station.name: len({route.origin for route in topology.entering[station.name]})
        for station in network.stations
        if station.assembly
    }
    missing |= dict.fromkeys(visited, 0)
    for name in visited:
        for successor in graph.successors(name):
            missing[successor] = missing.get(successor, 1) - 1
            if missing[successor] == 0:
                visited.append(successor)
    return visited
