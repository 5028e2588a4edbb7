"""The traffic equations: how many jobs pass each station per time unit."""

from collections.abc import Callable, Iterable, Mapping

from netqueue.errors import UnstableError
from netqueue.model.loads import VisitRate, steps_of
from netqueue.model.network import Network
from netqueue.model.reach import NO_CLASS, classed_routes
from netqueue.model.routes import Route, Source
from netqueue.model.stations import Station


def arrival_rates(network: Network) -> dict[tuple[str, str | None], float]:
    """The rate of each class into each station, over all its `visits`; 0 if it has none there."""
    rates = {(s.name, job_class): 0.0 for job_class in network._visited for s in network.stations}
    for visit in visits(network):
        rates[visit.station.name, visit.job_class] += visit.rate
    return rates


def visits(network: Network) -> list[VisitRate]:
    """Every visit, with its rate if nothing is blocked or lost.

    A never-starved station runs at full speed. An assembly station runs at that of its part with a
    class, or else of its slowest part. A population runs at its `round_rate_bound`.
    """
    sources = [
        (source, round_rate_bound(network, source) if source.population else source.rate)
        for source in network._all_sources
    ]
    return visits_from(network, sources, network._topology.never_starved, min)


def visits_per_round(network: Network, source: Source) -> list[VisitRate]:
    """The visits of one source's jobs. Each rate is the mean number by one job: the visit ratio."""
    return visits_from(network, [(source, 1.0)], (), max)


def round_rate_bound(network: Network, source: Source) -> float:
    """The asymptotic bound on a population's rounds per time unit: no waits, or a full station."""
    loads: dict[str, float] = {}
    work = 0.0
    for visit in visits_per_round(network, source):
        loads[visit.station.name] = loads.get(visit.station.name, 0.0) + visit.load
        work += visit.rate * visit.process_time.mean
    return 1 / max(work / (source.population or 1), *loads.values())


def visits_from(
    network: Network,
    sources: Iterable[tuple[Source, float]],
    running: Iterable[str],
    pace: Callable[..., Route],
) -> list[VisitRate]:
    """The visits that follow from sources at these rates and never-starved stations `running`."""
    products = {product.name: product for product in network.products}
    found: list[VisitRate] = []
    entering: dict[str | None, dict[str, float]] = {}
    for station in map(network.station, running):
        for job_class, part in station._shares.items():
            entering.setdefault(job_class, {})[station.name] = part * top_rate(station)
    for source, rate in sources:
        if source.job_class in products:
            found += steps_of(network, products[source.job_class], rate)
        else:
            entries = entering.setdefault(source.job_class, {})
            entries[source.to] = entries.get(source.to, 0.0) + rate
    for job_class in (job_class for job_class in network._visited if job_class in entering):
        rates = propagate(network, job_class, entering[job_class], pace)
        for station in map(network.station, network._visited[job_class]):
            if rate := rates[station.name]:
                found.append(
                    VisitRate(station, job_class, None, rate, station.natural_time(job_class))
                )
    return found


def top_rate(station: Station) -> float:
    """The jobs per time unit of a station that is never starved or blocked, with its mix."""
    shares = station._shares.items()
    return station._jobs_at_once / sum(part * station.process_time(c).mean for c, part in shares)


def share(network: Network, route: Route) -> float:
    """The chance that a job done at the route's origin takes it, scrap counted."""
    return route.probability * (1 - network.station(route.origin).scrap)


def propagate(
    network: Network,
    job_class: str | None,
    entries: Mapping[str, float],
    pace: Callable[..., Route],
) -> dict[str, float]:
    """Each station's rate, given the rates that enter from outside.

    `pace` is `min` or `max`: it picks the part whose rate an assembly station follows, unless
    one part has a class.
    """
    topology = network._topology
    rates = dict.fromkeys(topology.position, 0.0)

    def flow(route: Route) -> float:
        return rates[route.origin] * share(network, route)

    def feeding(name: str) -> tuple[Route, ...]:
        routes = topology.routes_into(name, job_class or NO_CLASS)
        if not network.station(name).assembly:
            return routes
        if network.classes and (classed := classed_routes(network, name)):
            return tuple(route for route in routes if route in classed)
        return (pace(routes, key=flow),)

    for name in topology.ordered:
        routed = sum(map(flow, feeding(name))) if topology.entering[name] else 0.0
        rates[name] = entries.get(name, 0.0) + routed
    if not topology.looped:
        return rates

    import numpy as np

    looped = {name: row for row, name in enumerate(looped_stations(network, job_class))}
    chosen = None
    # Which part sets an assembly station's pace depends on the rates, so settle the two in turn.
    for _ in looped:
        previous, chosen = chosen, [feeding(name) for name in looped]
        if chosen == previous:
            break
        balance = np.eye(len(looped))
        inflow = [entries.get(name, 0.0) for name in looped]
        for row, routes in enumerate(chosen):
            for route in routes:
                if route.origin in looped:
                    balance[row, looped[route.origin]] -= share(network, route)
                else:
                    inflow[row] += flow(route)
        rates.update(zip(looped, np.linalg.solve(balance, inflow).clip(0).tolist(), strict=True))
    return rates


def looped_stations(network: Network, job_class: str | None) -> list[str]:
    """The stations on or after a loop that the class visits. Each must have a way out."""
    topology = network._topology
    visited, taken = set(network._visited[job_class]), job_class or NO_CLASS
    names = [name for name in topology.looped if name in visited]

    def is_way_out(name: str) -> bool:
        into_kit = any(route.to not in visited for route in topology.routes_from(name, taken))
        return (
            into_kit or network.station(name).scrap > 1e-12 or topology.exit_share(name, taken) > 0
        )

    if trapped := set(names).difference(topology.upstream(filter(is_way_out, names), taken)):
        listed = ", ".join([repr(name) for name in names if name in trapped][:10])
        whose = f" of class {job_class!r}" if job_class else ""
        raise UnstableError(
            f"Jobs{whose} that reach {listed} can never leave the network, so the load there is "
            "infinite. Lower a route's probability, so that a share of the jobs exits."
        )
    return names
