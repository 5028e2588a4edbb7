"""Refuses every overload that is certain without solving the model."""

from collections.abc import Sequence

from netqueue.errors import UnstableError
from netqueue.model.circulation import refuse_stuck_population
from netqueue.model.constant_times import is_free_of_chance
from netqueue.model.flows import looped_stations, share, top_rate, visits_from
from netqueue.model.loads import VisitRate, crew_work
from netqueue.model.network import Network
from netqueue.model.reach import NO_CLASS
from netqueue.model.stations import Station

_FULL, _OVER = 1 - 1e-12, 1 + 1e-12


def check_stable(network: Network) -> list[str]:
    """Raise `UnstableError` if the flow that nothing can hold back overloads a station or a crew.

    Such flow comes from a source into an unlimited buffer, or from a never-starved station that
    is never blocked. All of it must pass in a steady state. Any other flow may be throttled by
    blocking or loss, so only a solver can tell whether it overloads.

    A load of exactly 1 is stable if nothing random reaches the station. Returns such stations.
    """
    refuse_stuck_population(network)
    topology = network._topology
    for job_class in (*network.classes, None) if topology.looped else ():
        if job_class in network._visited:
            looped_stations(network, job_class)
    flooding = [
        name
        for name in topology.never_starved
        if topology.leaving[name]
        and all(network.capacity(route) is None for route in topology.leaving[name])
        and not network.station(name)._crews  # a crew that is busy elsewhere slows it down
    ]
    sources = [
        (source, source.rate)
        for source in network._all_sources
        if source.population is None and network.station(source.to).buffer is None
    ]
    if not (flooding or sources):
        return []
    forced = visits_from(network, sources, flooding, max)
    loads = dict.fromkeys(topology.position, 0.0)
    for visit in forced:
        if visit.station.name not in flooding:
            loads[visit.station.name] += visit.load
    full = sorted((name for name in loads if loads[name] >= _FULL), key=lambda name: -loads[name])
    for name in full:
        if _overloads(network, name, loads[name]):
            own = [visit for visit in forced if visit.station.name == name]
            raise UnstableError(_overload(network, network.station(name), own, flooding))
    _check_crews(network, forced)
    for station in network.stations:
        if station.assembly:
            _check_parts_match(network, station, forced)
    return full


def _overloads(network: Network, name: str, load: float) -> bool:
    return load > _OVER or (load >= _FULL and not is_free_of_chance(network, name))


def _check_crews(network: Network, forced: Sequence[VisitRate]) -> None:
    work = crew_work(forced) if network.crews else {}
    for crew in network.crews:
        if (load := work.get(crew.name, 0.0) / crew.size) >= _FULL:
            callers = [repr(s.name) for s in network.stations if crew.name in s._crews]
            raise UnstableError(
                f"Crew {crew.name!r} has a load of {load:.4g} from {', '.join(callers[:10])}, so "
                "jobs pile up without end. The load must be below 1: raise its size to "
                f"{int(load * crew.size / _FULL) + 1} or more, or give it less to do."
            )


def _causes(visits: Sequence[VisitRate]) -> str:
    """A sentence on the classes that bring the most of a station's load, if it has any."""
    loads: dict[str, float] = {}
    for visit in visits:
        if visit.job_class is not None:
            loads[visit.job_class] = loads.get(visit.job_class, 0.0) + visit.load
    parts = [f"{loads[n]:.3g} from {n!r}" for n in sorted(loads, key=lambda n: -loads[n])]
    more = f" and {len(parts) - 5} smaller shares" * (len(parts) > 5)
    return f" Its load is {', '.join(parts[:5])}{more}." if parts else ""


def _overload(
    network: Network, station: Station, visits: Sequence[VisitRate], flooding: Sequence[str]
) -> str:
    load, full = sum(visit.load for visit in visits), " with full batches" * bool(station.batch)
    text = (
        f"Station {station.name!r} has a load of {load:.4g}{full}, so jobs pile up without end. "
        "The load must be below 1: add servers, shorten its service time or send it fewer jobs."
    ) + _causes(visits)
    for name in network._topology.upstream([station.name]):
        if name in flooding:
            target = network.routes_from(name)[0].to
            return (
                f"{text} Station {name!r} is never starved and floods the unlimited buffer of "
                f"{target!r}; a finite buffer there would hold it back."
            )
    return text


def _check_parts_match(network: Network, station: Station, visits: Sequence[VisitRate]) -> None:
    """Only one part may arrive unchecked at an assembly station, and the others must keep up."""
    routes = network.routes_into(station.name)
    forced: dict[str, float] = {}
    for visit in (visit for visit in visits if visit.step is None):
        for route in network.routes_from(visit.station.name, visit.job_class or NO_CLASS):
            if route.to == station.name:
                rate = visit.rate * share(network, route)
                forced[route.origin] = forced.get(route.origin, 0.0) + rate
    if not forced:
        return
    leader = max(forced, key=forced.__getitem__)
    pace = forced[leader]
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
    bound, scale = _fastest(network, name), 1.0
    for _ in network.stations:
        routes, sources = network.routes_into(name), network.sources_into(name)
        if sources and not routes and not any(source.population for source in sources):
            return min(bound, scale * sum(source.rate for source in sources))
        if sources or len(routes) != 1:
            break
        name, scale = routes[0].origin, scale * share(network, routes[0])
        bound = min(bound, scale * _fastest(network, name))
    return bound


def _fastest(network: Network, name: str) -> float:
    """A station's top rate with its mix, or else with the quickest of its times."""
    station = network.station(name)
    if network.is_never_starved(name):
        return top_rate(station)
    return station._jobs_at_once / min(station._effective(time).mean for time in station._times)


def _is_clockwork(network: Network) -> bool:
    """Whether chance plays no part in how many jobs enter or where they go."""
    times = [source.interarrival for source in network.sources]
    first = [network.station(name) for name in network._topology.never_starved]
    times += [station.process_time(c) for station in first for c in station._shares]
    steady = all(time is not None and time.scv == 0 for time in times)
    steady = steady and all(len(station._shares) == 1 for station in first)
    return steady and all(share(network, route) == 1 for route in network.routes)
