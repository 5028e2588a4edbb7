"""The checks that concern a whole network: one function each."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from netqueue.model.messages import Problem, suggestion
from netqueue.model.routes import Route
from netqueue.model.topology import ROUNDING

if TYPE_CHECKING:
    from netqueue.model.network import Network


def check_network(network: "Network") -> None:
    """Raise a `Problem` for the first thing wrong. Each check relies on those before it."""
    for check in (
        _names_are_unique,
        _stations_are_known,
        _classes_are_known,
        _routes_are_unique,
        _probabilities_add_up,
        _assembly_is_fed_by_routes,
        _every_job_has_a_class,
        _every_station_is_reached,
    ):
        if complaint := next(iter(check(network)), None):
            raise Problem(complaint, whole=True)


def _label(route: Route) -> str:
    return f"Route from {route.origin!r} to {route.to!r}"


def _names_are_unique(network: "Network") -> Iterable[str]:
    if not network.stations:
        yield "The model has no stations. Add at least one."
    for plural, names in (
        ("stations", [station.name for station in network.stations]),
        ("sources", [source.name for source in network.sources]),
        ("classes", network.classes),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                yield f"{count} {plural} have the name {name!r}. Give each its own name."


def _stations_are_known(network: "Network") -> Iterable[str]:
    names = dict.fromkeys(station.name for station in network.stations)
    for route in network.routes:
        for name in (route.origin, route.to):
            if name not in names:
                hint = suggestion(name, names, "stations")
                yield f"{_label(route)}: there is no station {name!r}. {hint}"
    for source in network.sources:
        if source.to not in names:
            hint = suggestion(source.to, names, "stations")
            yield f"Source {source.name!r}: there is no station {source.to!r}. {hint}"
    for source in network.sources:
        if source.name in names and network.is_never_starved(source.name):
            yield f"Source {source.name!r} has the name of a never-starved station. Rename one."


def _classes_are_known(network: "Network") -> Iterable[str]:
    uses = [(_label(route), route.job_class) for route in network.routes if route.job_class]
    uses += [(f"Source {s.name!r}", s.job_class) for s in network.sources if s.job_class]
    for station in network.stations:
        uses += [(f"Station {station.name!r}", name) for name in station.service_by_class or ()]
    for owner, name in uses:
        if name not in network.classes:
            hint = suggestion(name, network.classes, "classes") if network.classes else ""
            yield (
                f"{owner}: the class {name!r} is not among the model's classes. "
                + (hint or "List them under classes, highest priority first.")
            )


def _routes_are_unique(network: "Network") -> Iterable[str]:
    seen: dict[tuple[str, str], list[str | None]] = {}
    for route in network.routes:
        classes = seen.setdefault((route.origin, route.to), [])
        if classes and (route.job_class in (None, *classes) or None in classes):
            yield f"{_label(route)} is given twice. Keep one, with the sum of the probabilities."
        classes.append(route.job_class)


def _probabilities_add_up(network: "Network") -> Iterable[str]:
    for name, routes in network._topology.leaving.items():
        for job_class in (network.classes or (None,)) if len(routes) > 1 else ():
            taken = network.routes_from(name, job_class)
            if (total := sum(route.probability for route in taken)) > 1 + ROUNDING:
                whose = f" for class {job_class!r}" if job_class else ""
                shares = ", ".join(f"{r.probability:g} to {r.to!r}" for r in taken[:10])
                yield (
                    f"Station {name!r}: the probability of its routes{whose} adds up to "
                    f"{total:.10g} ({shares}). Lower them to a sum of at most 1."
                )


def _assembly_is_fed_by_routes(network: "Network") -> Iterable[str]:
    for route in network.routes:
        if route.buffer is not None and not network.station(route.to).assembly:
            yield (
                f"{_label(route)}: buffer is {route.buffer}, but only a route into an assembly "
                f"station has its own buffer. Set buffer or assembly on {route.to!r} instead."
            )
    for name in (station.name for station in network.stations if station.assembly):
        if sources := network.sources_into(name):
            yield (
                f"Source {sources[0].name!r} leads straight into the assembly station {name!r}, "
                "which takes its parts from routes. Put a station between them."
            )
        if not network.routes_into(name):
            yield f"Station {name!r}: assembly is true, but no route leads to it. Add its routes."
        if network.classes:
            yield (
                f"Station {name!r}: assembly is true in a model with classes, where a kit would "
                "have no one class. Remove the classes or the assembly."
            )


def _every_job_has_a_class(network: "Network") -> Iterable[str]:
    if not network.classes:
        return
    for source in network.sources:
        if source.job_class is None:
            hint = suggestion(None, network.classes, "classes")
            yield f"Source {source.name!r}: job_class is missing. Add it. {hint}"
    for name in network._topology.never_starved:
        yield (
            f"Station {name!r} has no source and no incoming route, so its jobs have no class. "
            "Add a source for each class that starts there."
        )
    for job_class in network.classes:
        if not any(source.job_class == job_class for source in network.sources):
            yield f"Class {job_class!r} has no source. Add one, or remove the class."


def _every_station_is_reached(network: "Network") -> Iterable[str]:
    reached: set[str] = set()
    for job_class in network.classes or (None,):
        visited = visited_by(network, job_class)
        reached.update(visited)
        for station in map(network.station, visited if job_class else ()):
            if station.service is None and job_class not in (station.service_by_class or ()):
                yield (
                    f"Station {station.name!r}: class {job_class!r} comes here but has no time "
                    "in service_by_class. Add one, or add service for the classes not named."
                )
    missed = [station for station in network.stations if station.name not in reached]
    for station in (station for station in missed if station.assembly):
        routes = network.routes_into(station.name)
        absent = [r.origin for r in routes if r.origin not in reached or not r.probability]
        if len(absent) < len(routes):
            yield (
                f"Station {station.name!r} can never assemble a job, because no part from "
                f"{absent[0]!r} can reach it first. Remove that route, or feed {absent[0]!r}."
            )
    for station in missed:
        yield (
            f"No job can reach station {station.name!r}. Add a source or a route that leads to it "
            "from where jobs start. (A station is never starved only if no route leads to it.)"
        )


def visited_by(network: "Network", job_class: str | None) -> list[str]:
    """The stations that jobs of this class can get to."""
    topology = network._topology
    entries = [source.to for source in network.sources if source.job_class == job_class]
    entries += topology.never_starved
    parts = {s.name: len(topology.entering[s.name]) for s in network.stations if s.assembly}
    if not parts:
        return topology.downstream(entries, job_class)
    # An assembly station is reached only by all its routes together: NetworkX has no such search.
    graph, visited = topology.graph_of(job_class), list(dict.fromkeys(entries))
    missing = parts | dict.fromkeys(visited, 0)
    for name in visited:
        for successor in graph.successors(name):
            missing[successor] = missing.get(successor, 1) - 1
            if missing[successor] == 0:
                visited.append(successor)
    return visited
