"""Whether products and fixed populations can fill a loop or strand at a kit, and so deadlock."""

from collections.abc import Iterator
from itertools import islice, pairwise
from itertools import product as combinations_of

import networkx as nx

from netqueue.errors import DeadlockError
from netqueue.model.network import Network
from netqueue.model.reach import NO_CLASS
from netqueue.model.routes import Route, Source

_MOST_STRANDINGS = 2_000  # chosen: the combinations that are tried; a simulation finds any other


def refuse_stuck_population(network: Network) -> None:
    """Raise `DeadlockError` for a population that is certain to come to a stop."""
    closed = [source for source in network._all_sources if source.population]
    reach = {source.name: set(_stations_of(network, source)) for source in closed}
    for source in closed:
        names = reach[source.name]
        inside = sum(other.population or 0 for other in closed if reach[other.name] <= names)
        stations = [network.station(name) for name in names]
        if any(station.buffer is None or station.assembly for station in stations):
            continue
        if inside >= (places := sum((s.buffer or 0) + s._jobs_at_once for s in stations)):
            raise DeadlockError(
                f"The loop of {source.name!r} has a population of {inside} for {places} places "
                "and servers, so it is full and in deadlock. Lower the population below "
                f"{places}, or enlarge a buffer."
            )
    for station in network.stations if closed else ():
        if station.batch is not None and station.name not in _open_stations(network):
            able = sum(s.population or 0 for s in closed if station.name in reach[s.name])
            if 0 < able < station.batch.minimum:
                raise DeadlockError(
                    f"Station {station.name!r} starts a batch once {station.batch.minimum} jobs "
                    f"wait, but the population that comes there is only {able}. Raise the "
                    "population, or lower the minimum."
                )
    if closed and any(station.assembly for station in network.stations):
        _refuse_stranded_population(network)


def _refuse_stranded_population(network: Network) -> None:
    """Raise `DeadlockError` if populations can wait for parts that only they could bring.

    Routes are chosen at random, so sooner or later all jobs of a population take the same one into
    an assembly station. Each such route is tried for each population, and so is none.
    """
    topology = network._topology
    if all(len(routes) < 2 for routes in topology.leaving.values()):
        return
    closed = [source for source in network.sources if source.population]
    ends = [[*_ways_into_kits(network, source, set()), None] for source in closed]
    for chosen in islice(combinations_of(*ends), _MOST_STRANDINGS):
        held = {s: route for s, route in zip(closed, chosen, strict=True) if route is not None}
        stopped = {route.to for route in held.values()}
        if not held or any(r not in _ways_into_kits(network, s, stopped) for s, r in held.items()):
            continue
        fed = _fed_from(network, [source.to for source in network.sources if source not in held])
        present = {(route.origin, route.to) for route in held.values()}
        lacking = {
            route.to: route.origin
            for name in stopped
            for route in network.routes_into(name)
            if route.origin not in fed and (route.origin, name) not in present
        }
        if lacking.keys() == stopped:
            source, route = next(iter(held.items()))
            raise DeadlockError(
                f"Station {route.to!r} can deadlock: sooner or later the whole population of "
                f"{source.name!r} comes to it from {route.origin!r}, and waits for a part from "
                f"{lacking[route.to]!r} that can no longer come. A station that splits its jobs "
                "at random cannot keep the parts matched. Give each part a supply of its own."
            )


def _ways_into_kits(network: Network, source: Source, stopped: set[str]) -> list[Route]:
    """The routes into assembly stations that a source's jobs reach without passing `stopped`."""
    names, ways = [source.to], []
    for name in names:
        for route in network._topology.routes_from(name, source.job_class or NO_CLASS):
            if network.station(route.to).assembly:
                ways.append(route)
            if route.to not in stopped and route.to not in names:
                names.append(route.to)
    return ways


def _fed_from(network: Network, entries: list[str]) -> set[str]:
    """The stations that keep working on the jobs of `entries` and of never-starved stations."""
    pending = [*entries, *network._topology.never_starved]
    fed = set(pending)
    while pending:
        for to in {route.to for route in network.routes_from(pending.pop())} - fed:
            parts = {route.origin for route in network.routes_into(to)}
            if not network.station(to).assembly or parts <= fed:
                fed.add(to)
                pending.append(to)
    return fed


def refuse_filled_loop(network: Network) -> None:
    """Raise `DeadlockError` if some loop of finite buffers can fill up.

    To block a move for good, every server of its origin must hold a job that makes it, and the
    buffer of its target must be full. Open classes supply any number of jobs for that. A move's
    weight is the number that a population must supply, so the lightest cycle decides.
    """
    if all(s.buffer is None and not s.assembly for s in network.stations):
        return
    open_stations = _open_stations(network)
    graph = nx.DiGraph()
    for origin, to, capacity, job_class, is_open in moves(network):
        if capacity is None or origin == to:
            continue
        weight = (not is_open) * network.station(origin)._servers
        weight += (to not in open_stations) * capacity
        if weight < graph.get_edge_data(origin, to, {"weight": weight + 1})["weight"]:
            graph.add_edge(origin, to, weight=weight, job_class=job_class)
    closed = [(s, set(_stations_of(network, s))) for s in network._all_sources if s.population]
    for names in nx.strongly_connected_components(graph):
        if len(names) > 1:
            population = sum(s.population or 0 for s, visited in closed if visited & names)
            part = graph.edge_subgraph(e for e in graph.edges if names.issuperset(e)).copy()
            if cycle := _light_cycle(part, population):
                raise DeadlockError(_describe(network, part, cycle))


def _light_cycle(graph: nx.DiGraph, most: int) -> list[str]:
    """A cycle that weighs at most `most`, with its first station again at the end, or none."""
    for name in list(graph):
        weights, paths = nx.single_source_dijkstra(graph, name, cutoff=most)
        for last in graph.predecessors(name):
            if last in weights and weights[last] + graph[last][name]["weight"] <= most:
                return [*paths[last], name]
        graph = nx.restricted_view(graph, [name], []).copy()
    return []


def _describe(network: Network, graph: nx.DiGraph, cycle: list[str]) -> str:
    loop = " -> ".join(map(repr, cycle))
    ways = [graph.edges[ends] for ends in pairwise(cycle)]
    unlimited = f"unlimited, such as that of station {cycle[0]!r}."
    if jobs := sum(move["weight"] for move in ways):
        return (
            f"The loop {loop} can deadlock, because {jobs} jobs of the population fill it. "
            f"Keep the population below {jobs}, or make one of its buffers {unlimited}"
        )
    classes = {move["job_class"] for move in ways}
    products = ", ".join(repr(p.name) for p in network.products if p.name in classes)
    whose = f", which the steps of {products} form," if products else ""
    return (
        f"The loop {loop}{whose} can deadlock, because every buffer in it is finite. "
        f"Make one of them {unlimited}"
    )


def moves(network: Network) -> Iterator[tuple[str, str, int | None, str | None, bool]]:
    """Each way between two stations: its ends, its buffer, its class, and if open jobs take it."""
    for product in network.products:
        names = [step.station for step in product.steps]
        ways = set(pairwise(names))
        if product.population:
            ends = [name for name in names if network.station(name).scrap] + names[-1:]
            ways |= {(name, names[0]) for name in ends}
        for origin, to in sorted(ways):
            yield origin, to, network.station(to).buffer, product.name, not product.population
    topology = network._topology
    starts: list[tuple[str, str | None, Source | None]]
    starts = [(source.to, source.job_class, source) for source in network.sources]
    for name in topology.never_starved:
        starts += [(name, job_class, None) for job_class in network.station(name)._shares]
    paced = _paced_stations(network)
    for first, job_class, source in starts:
        is_closed = source is not None and source.population is not None
        for name in topology.downstream([first], job_class or NO_CLASS):
            for route in topology.routes_from(name, job_class or NO_CLASS):
                is_open = not is_closed and name not in paced
                yield name, route.to, network.capacity(route), job_class, is_open
            leaves = network.station(name).scrap or topology.exit_share(name, job_class or NO_CLASS)
            if is_closed and leaves:
                yield name, first, network.station(first).buffer, job_class, False


def _stations_of(network: Network, source: Source) -> list[str]:
    if any(product.name == source.job_class for product in network.products):
        return network._visited[source.job_class]
    return network._topology.downstream([source.to], source.job_class or NO_CLASS)


def _paced_stations(network: Network) -> set[str]:
    """The assembly stations on a closed loop and all after them: there each job is on a pallet."""
    closed = [source for source in network.sources if source.population]
    names = [name for source in closed for name in _stations_of(network, source)]
    return set(network._topology.downstream(n for n in names if network.station(n).assembly))


def _open_stations(network: Network) -> set[str]:
    """The stations that any number of jobs can come to."""
    names = set(network._topology.downstream(network._topology.never_starved))
    names -= _paced_stations(network)
    for source in network._all_sources:
        if not source.population:
            names.update(_stations_of(network, source))
    return names
