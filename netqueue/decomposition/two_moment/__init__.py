"""Lines and assembly trees, by passing two moments between buffers (Van Vuuren 2007)."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

_MOST_MAP_PHASES = 10


def _vacation_objection(network: Network, options: Options) -> str | None:
    station = network.stations[0]
    sources = network.sources
    if len(network.stations) > 1 or network.routes:
        obstacle = "the network has routes or several stations"
    elif (station.servers, station.discipline, station.buffer) != (1, "preemptive", None):
        obstacle = f"station {station.name!r} is of another kind"
    elif sorted(str(source.job_class) for source in sources) != sorted(network.classes):
        obstacle = "not every class has exactly one source"
    elif any(source.process and len(source.process.d0) > _MOST_MAP_PHASES for source in sources):
        obstacle = f"a source has more than {_MOST_MAP_PHASES} phases"
    else:
        return None
    return (
        "With several classes, method 'two_moment' solves one server with preemptive priority and "
        f"an unlimited buffer, but {obstacle}. Use method 'auto'."
    )


def _obstacle(network: Network) -> str | None:
    if network.sources:
        return f"station {network.sources[0].to!r} is fed by source {network.sources[0].name!r}"
    for station in network.stations:
        name, onward = station.name, network.routes_from(station.name)
        if len(network.routes_into(name)) > 1 and not station.assembly:
            return f"routes merge at station {name!r}, which does not assemble"
        if onward and (len(onward) > 1 or onward[0].probability < 1 or station.scrap):
            return f"not every job of station {name!r} goes on to {onward[0].to!r}"
        if onward and network.capacity(onward[0]) is None:
            return f"the buffer of station {onward[0].to!r} is unlimited"
    # With one way on from each station, a loop would have no way out, which is unstable.
    return None


def _objection(network: Network, options: Options) -> str | None:
    if len(network.classes) > 1:
        return _vacation_objection(network, options)
    if (obstacle := _obstacle(network)) is None:
        return None
    return (
        "Method 'two_moment' solves lines and assembly trees with finite buffers and first "
        f"stations that are never starved, but {obstacle}. Use method 'auto'."
    )


def _decompose(network: Network, options: Options) -> Decomposition:
    if len(network.classes) > 1:
        from netqueue.decomposition.two_moment.vacations import decompose_by_vacations

        return decompose_by_vacations(network, options)
    from netqueue.decomposition.two_moment.tree import TreeDecomposition

    return TreeDecomposition(network, options)


METHOD = Method(_objection, _decompose)
