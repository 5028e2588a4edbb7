"""The checks that concern a whole network: one function each."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

import networkx as nx

from netqueue.model import limits
from netqueue.model.messages import Problem, suggestion
from netqueue.model.reach import NO_CLASS, classed_routes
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
        _crews_are_known,
        _stations_have_times,
        _steps_can_be_done,
        _routes_are_unique,
        _probabilities_add_up,
        _assembly_is_fed_by_routes,
        _jobs_start_properly,
        _every_station_is_reached,
        _kits_have_one_class,
        _every_job_has_a_time,
        _populations_come_back,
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
        ("products", [product.name for product in network.products]),
        ("crews", [crew.name for crew in network.crews]),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                yield f"{count} {plural} have the name {name!r}. Give each its own name."
    taken = {*network.classes, *(source.name for source in network.sources)}
    for name in (product.name for product in network.products if product.name in taken):
        yield (
            f"Product {name!r} is a class with a source of its own, so its name cannot stand under "
            "classes or sources as well. Remove it there, or rename one."
        )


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
    for product in network.products:
        for number, step in enumerate(product.steps, 1):
            if step.station not in names:
                yield (
                    f"Product {product.name!r}, step {number}: there is no station "
                    f"{step.station!r}. {suggestion(step.station, names, 'stations')}"
                )
    for kind, parts in (("Source", network.sources), ("Product", network.products)):
        for part in parts:
            if part.name in names and network.is_never_starved(part.name):
                yield f"{kind} {part.name!r} has the name of a never-starved station. Rename one."


def _classes_are_known(network: "Network") -> Iterable[str]:
    uses = [(_label(route), route.job_class) for route in network.routes if route.job_class]
    uses += [(f"Source {s.name!r}", s.job_class) for s in network.sources if s.job_class]
    products = {product.name for product in network.products}
    for station in network.stations:
        timed = (name for name in station.service_by_class or () if name not in products)
        uses += [(f"Station {station.name!r}", name) for name in (*timed, *(station.mix or ()))]
    for owner, name in uses:
        if name in products:
            yield (
                f"{owner}: {name!r} is a product, which has its own source and follows its steps. "
                "Name one of the classes, or change the product's steps."
            )
        if name not in network.classes:
            hint = suggestion(name, network.classes, "classes") if network.classes else ""
            yield (
                f"{owner}: the class {name!r} is not among the model's classes. "
                + (hint or "List them under classes, highest priority first.")
            )


def _crews_are_known(network: "Network") -> Iterable[str]:
    names = [crew.name for crew in network.crews]
    for station in network.stations:
        for name in sorted(station._crews.difference(names)):
            listing = f'List it under crews, as {{"name": "{name}", "size": 1}}.'
            hint = suggestion(name, names, "crews") if names else listing
            yield f"Station {station.name!r}: there is no crew {name!r}. {hint}"


def _stations_have_times(network: "Network") -> Iterable[str]:
    for station in network.stations:
        needs_one = station.batch is not None or station.name not in network._topology.stepped
        if needs_one and not station._times:
            unused = "no step visits it, and " * (bool(network.products) and not station.batch)
            yield (
                f"Station {station.name!r}: {unused}it has no service time. Add service, such as "
                '{"mean": 2.0, "scv": 0.5}.'
            )


def _steps_can_be_done(network: "Network") -> Iterable[str]:
    if (count := sum(len(product.steps) for product in network.products)) > limits.MAX_STEPS:
        yield (
            f"The products have {count} steps in all. The limit is {limits.MAX_STEPS}; "
            "merge products that are alike."
        )
    for product in network.products:
        for number, step in enumerate(product.steps, 1):
            station = network.station(step.station)
            place = f"Product {product.name!r}, step {number}, at station {station.name!r}"
            if station.assembly:
                yield f"{place}: an assembly station takes its parts from routes, not from steps."
            if step.service is None:
                if station.service is None and product.name not in (station.service_by_class or ()):
                    yield (
                        f"{place}: it has no service time. Give the step or the station one, "
                        'such as {"mean": 2.0, "scv": 0.5}.'
                    )
            elif station.batch is not None and step.service != station.service:
                yield (
                    f"{place}: a batch takes the station's time for all its jobs together. "
                    "Remove the step's own."
                )
            elif complaint := station._excess(step.service):
                yield f"{place}: {complaint}"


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


def _jobs_start_properly(network: "Network") -> Iterable[str]:
    for station in network.stations:
        is_first = network.is_never_starved(station.name)
        if station.mix is not None and not is_first:
            yield (
                f"Station {station.name!r} has a mix, but it is fed with jobs that keep their "
                "class. Only a never-starved station makes a mix: move it there, or remove it."
            )
        if station._is_delay and is_first:
            yield (
                f"Station {station.name!r} has unlimited servers and is never starved, so it would "
                "make jobs without limit. Feed it by a source or a route, or limit its servers."
            )
    for source in network.sources if network.classes else ():
        if source.job_class is None:
            hint = suggestion(None, network.classes, "classes")
            yield f"Source {source.name!r}: job_class is missing. Add it. {hint}"
    made = {source.job_class for source in network.sources}
    made.update(name for station in network.stations for name in station.mix or ())
    for job_class in network.classes:
        if job_class not in made:
            yield (
                f"Class {job_class!r} has no source. Add one, or give a never-starved station a "
                "mix with it, or remove the class."
            )


def _every_station_is_reached(network: "Network") -> Iterable[str]:
    reached = {name for name, classes in network._visitors.items() if classes}
    for station in network.stations:  # a share of 0, as in a sweep, leaves no station unreached
        for job_class in (name for name, share in (station.mix or {}).items() if not share):
            reached.update(network._topology.downstream([station.name], job_class))
    missed = [station for station in network.stations if station.name not in reached]
    for station in (station for station in missed if station.assembly):
        routes = network.routes_into(station.name)
        absent = [r.origin for r in routes if r.origin not in reached or not r.probability]
        if len(absent) < len(routes):
            yield (
                f"Station {station.name!r} can never assemble a job, because no part from "
                f"{absent[0]!r} can reach it first. Remove that route, or feed {absent[0]!r}."
            )
    graph = network._topology.graph
    for names in nx.strongly_connected_components(graph) if missed else ():
        is_fed = any(origin not in names for name in names for origin in graph.predecessors(name))
        if not is_fed and reached.isdisjoint(names):
            first = min(names, key=network._topology.position.__getitem__)
            last = network.routes_into(first)[-1].origin
            yield (
                f"No job can reach station {first!r}: it is on a loop of routes with no entry. If "
                f"a fixed number of jobs goes round, remove the route from {last!r} to {first!r} "
                f'and give their population in a source: {{"to": "{first}", "population": 10}}. '
                "If jobs come from outside, add a source with their interarrival time."
            )
    for station in missed:
        yield (
            f"No job can reach station {station.name!r}. Add a source or a route that leads to it "
            "from where jobs start. (A station is never starved only if no route leads to it.)"
        )


def _kits_have_one_class(network: "Network") -> Iterable[str]:
    for station in network.stations if network.classes else ():
        if station.assembly and len(routes := classed_routes(network, station.name)) > 1:
            yield (
                f"Station {station.name!r} assembles parts from {routes[0].origin!r} and "
                f"{routes[1].origin!r} that both have a class, so a kit would have no one class. "
                "Bring the classes by one route, and the other parts from never-starved stations "
                "without a mix."
            )
        is_mixed = len(network._visitors[station.name]) > 1
        if station.assembly and station.discipline == "preemptive" and is_mixed:
            yield (
                f"Station {station.name!r}: the assembly of a kit cannot be interrupted. Make the "
                "discipline nonpreemptive."
            )
        for route in network.routes_into(station.name) if station.assembly else ():
            if route.job_class and route.job_class not in network._visitors[route.origin]:
                yield (
                    f"{_label(route)} is for class {route.job_class!r}, which never comes to "
                    f"{route.origin!r}, so no kit is ever complete. Remove its job_class."
                )


def _every_job_has_a_time(network: "Network") -> Iterable[str]:
    routed = {*network.classes, None}
    for station in (station for station in network.stations if station.service is None):
        for job_class in network._visitors[station.name]:
            if job_class is None:
                yield (
                    f"Station {station.name!r}: jobs of no class come here, but it has no service "
                    "time for them. Add service, or give them a class where they start, by a mix."
                )
            elif job_class in routed and job_class not in (station.service_by_class or ()):
                yield (
                    f"Station {station.name!r}: class {job_class!r} comes here but has no time "
                    "in service_by_class. Add one, or add service for the classes not named."
                )


def _populations_come_back(network: "Network") -> Iterable[str]:
    topology = network._topology
    for source in (source for source in network.sources if source.population):
        job_class = source.job_class or NO_CLASS
        names = topology.downstream([source.to], job_class)
        back = [r.origin for r in topology.routes_into(source.to, job_class) if r.origin in names]
        exits = (network.station(n).scrap or topology.exit_share(n, job_class) for n in names)
        if back and not any(exits):
            yield (
                f"Source {source.name!r}: its jobs never finish a round, because no route leaves "
                f"the network. Remove the route from {back[-1]!r} to {source.to!r}: a job of a "
                "population that leaves comes back by itself."
            )
