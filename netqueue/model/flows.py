"""The traffic equations: how many jobs pass each station per time unit."""

from collections.abc import Callable, Mapping

from netqueue.errors import UnstableError
from netqueue.model.checks import visited_by
from netqueue.model.network import Network
from netqueue.model.routes import Route
from netqueue.model.stations import Station


def arrival_rates(network: Network) -> dict[tuple[str, str | None], float]:
    """The rate of each class into each station if nothing is blocked or lost.

    A never-starved station runs at full speed, and an assembly station at that of its slowest
    part. A class has rate 0 at a station that it does not visit.
    """
    rates = {}
    for job_class in network.classes or (None,):
        entries = {
            name: top_rate(network.station(name)) for name in network._topology.never_starved
        }
        for source in network.sources:
            if source.job_class == job_class:
                entries[source.to] = entries.get(source.to, 0.0) + source.rate
        found = propagate(network, job_class, entries, min)
        for station in network.stations:
            rates[station.name, job_class] = found[station.name]
    return rates


def top_rate(station: Station) -> float:
    """The jobs per time unit of a one-class station that is never starved or blocked."""
    return station.servers / station.process_time().mean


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

    `pace` is `min` or `max`: it picks the part whose rate an assembly station follows.
    """
    topology = network._topology
    rates = dict.fromkeys(topology.position, 0.0)

    def flow(route: Route) -> float:
        return rates[route.origin] * share(network, route)

    def feeding(name: str) -> tuple[Route, ...]:
        routes = topology.routes_into(name, job_class)
        return (pace(routes, key=flow),) if network.station(name).assembly else routes

    for name in topology.ordered:
        rates[name] = entries.get(name, 0.0) + sum(map(flow, feeding(name)))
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
    visited = set(visited_by(network, job_class)) if job_class else topology.position
    names = [name for name in topology.looped if name in visited]
    free = [
        n for n in names if network.station(n).scrap > 1e-12 or topology.exit_share(n, job_class)
    ]
    if trapped := set(names).difference(topology.upstream(free, job_class) if names else ()):
        listed = ", ".join([repr(name) for name in names if name in trapped][:10])
        whose = f" of class {job_class!r}" if job_class else ""
        raise UnstableError(
            f"Jobs{whose} that reach {listed} can never leave the network, so the load there is "
            "infinite. Lower a route's probability, so that a share of the jobs exits."
        )
    return names
