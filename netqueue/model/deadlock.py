"""Refuses the networks whose stations can block one another for ever."""

from netqueue.errors import DeadlockError
from netqueue.model import Network, Route


def refuse_deadlock(network: Network) -> None:
    """Raise `DeadlockError` if the network sooner or later stops for good."""
    if network._topology.looped:
        _refuse_blocking_loop(network)
    if any(len(network.routes_from(station.name)) > 1 for station in network.stations):
        for route in network.routes:
            if network.station(route.to).assembly:
                _refuse_blocked_supply(network, route)


def _refuse_blocking_loop(network: Network) -> None:
    import networkx as nx

    finite = [route for route in network.routes if network.capacity(route) is not None]
    graph = nx.DiGraph((route.origin, route.to) for route in finite if route.origin != route.to)
    try:
        loop = [repr(origin) for origin, _ in nx.find_cycle(graph)]
    except nx.NetworkXNoCycle:
        return
    raise DeadlockError(
        f"The loop {' -> '.join([*loop, loop[0]])} can deadlock, because every buffer in it is "
        f"finite. Make one of them unlimited, such as that of station {loop[0]}."
    )


def _refuse_blocked_supply(network: Network, awaited: Route) -> None:
    """While an assembly station waits for one part, the others must not block its supply."""
    stuck, waiting = {awaited.to}, [awaited.to]
    for name in waiting:
        for route in network.routes_into(name):
            if (
                route != awaited
                and network.capacity(route) is not None
                and route.origin not in stuck
            ):
                stuck.add(route.origin)
                waiting.append(route.origin)
    running = [s.name for s in network.stations if network.is_never_starved(s.name)]
    running = [name for name in running + [s.to for s in network.sources] if name not in stuck]
    known = set(running)
    for name in running:
        for route in network.routes_from(name):
            needs = network.routes_into(route.to) if network.station(route.to).assembly else ()
            if (
                route.to not in known
                and route.to not in stuck
                and all(need.origin in known for need in needs)
            ):
                known.add(route.to)
                running.append(route.to)
    if awaited.origin not in known:
        splits = [name for name in waiting if len(network.routes_from(name)) > 1]
        raise DeadlockError(
            f"Station {awaited.to!r} can deadlock: while it waits for a part from "
            f"{awaited.origin!r}, its other parts fill their buffers and block "
            f"{(splits or waiting)[-1]!r}, on which that part depends too. Give each part a "
            "supply of its own."
        )
