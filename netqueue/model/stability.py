"""Refuses every overload that is certain without solving the model."""

from collections.abc import Mapping

from netqueue.errors import UnstableError
from netqueue.model.constant_times import is_free_of_chance
from netqueue.model.flows import propagate, share, top_rate
from netqueue.model.network import Network
from netqueue.model.stations import Station

_FULL, _OVER = 1 - 1e-12, 1 + 1e-12


def check_stable(network: Network) -> list[str]:
    """Raise `UnstableError` if the flow that nothing can hold back overloads a station.

    Such flow comes from a source into an unlimited buffer, or from a never-starved station that
    is never blocked. All of it must pass in a steady state. Any other flow may be throttled by
    blocking or loss, so only a solver can tell whether it overloads.

    A load of exactly 1 is stable if nothing random reaches the station. Returns such stations.
    """
    topology = network._topology
    flooding = {
        name: top_rate(network.station(name))
        for name in topology.never_starved
        if topology.leaving[name]
        and all(network.capacity(route) is None for route in topology.leaving[name])
    }
    sources = [source for source in network.sources if network.station(source.to).buffer is None]
    if not (flooding or sources or topology.looped):
        return []
    work = dict.fromkeys(topology.position, 0.0)
    for job_class in network.classes or (None,):
        entries = dict(flooding)
        for source in sources:
            if source.job_class == job_class:
                entries[source.to] = entries.get(source.to, 0.0) + source.rate
        rates = propagate(network, job_class, entries, max)
        for station in network.stations:
            if rates[station.name] and station.name not in flooding:
                work[station.name] += rates[station.name] * station.process_time(job_class).mean
    loads = {station.name: work[station.name] / station.servers for station in network.stations}
    full = sorted((name for name in loads if loads[name] >= _FULL), key=lambda name: -loads[name])
    for name in full:
        if _overloads(network, name, loads[name]):
            raise UnstableError(_overload(network, network.station(name), loads[name], flooding))
    for station in network.stations:
        if station.assembly and rates[station.name]:
            _check_parts_match(network, station, rates)
    return full


def _overloads(network: Network, name: str, load: float) -> bool:
    return load > _OVER or (load >= _FULL and not is_free_of_chance(network, name))


def _overload(
    network: Network, station: Station, load: float, flooding: Mapping[str, float]
) -> str:
    text = (
        f"Station {station.name!r} has a load of {load:.4g}, so jobs pile up without end. "
        "The load must be below 1: add servers, shorten its service time or send it fewer jobs."
    )
    for name in network._topology.upstream([station.name]):
        if name in flooding:
            target = network.routes_from(name)[0].to
            return (
                f"{text} Station {name!r} is never starved and floods the unlimited buffer of "
                f"{target!r}; a finite buffer there would hold it back."
            )
    return text


def _check_parts_match(network: Network, station: Station, rates: Mapping[str, float]) -> None:
    """Only one part may arrive unchecked at an assembly station, and the others must keep up."""
    routes = network.routes_into(station.name)
    forced = {r.origin: rates[r.origin] * share(network, r) for r in routes if rates[r.origin]}
    leader, pace = max(forced, key=forced.__getitem__), rates[station.name]
    for route in routes:
        if route.origin in forced:
            continue
        load = pace / (_ceiling(network, route.origin) * share(network, route))
        if _overloads(network, station.name, load):
            raise UnstableError(
                f"Station {station.name!r} has a load of at least {load:.4g}: parts from "
                f"{route.origin!r} cannot keep up with those from {leader!r}, which pile up "
                f"without end. Speed up the supply through {route.origin!r}, or slow the other."
            )
    if len(forced) > 1 and not (min(forced.values()) >= _FULL * pace and _is_clockwork(network)):
        flows = " and ".join(f"{name!r} (rate {rate:.4g})" for name, rate in forced.items())
        raise UnstableError(
            f"Station {station.name!r} assembles parts from {flows}, and nothing holds either "
            "back. One kind runs ahead without end, even at equal rates, so its buffer has a load "
            "of 1 or more. Give all parts but one a finite buffer, back to where they enter."
        )


def _ceiling(network: Network, name: str) -> float:
    """An upper bound on a station's throughput: the slowest of the unbranched line before it."""
    bound, scale = top_rate(network.station(name)), 1.0
    for _ in network.stations:
        routes, sources = network.routes_into(name), network.sources_into(name)
        if sources and not routes:
            return min(bound, scale * sum(source.rate for source in sources))
        if sources or len(routes) != 1:
            break
        name, scale = routes[0].origin, scale * share(network, routes[0])
        bound = min(bound, scale * top_rate(network.station(name)))
    return bound


def _is_clockwork(network: Network) -> bool:
    """Whether chance plays no part in how many jobs enter or where they go."""
    times = [source.interarrival for source in network.sources]
    times += [network.station(name).process_time() for name in network._topology.never_starved]
    steady = all(time is not None and time.scv == 0 for time in times)
    return steady and all(share(network, route) == 1 for route in network.routes)
