"""Where the buffer places should go."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from netqueue.errors import ModelError
from netqueue.model import Network, limits
from netqueue.model.arguments import is_count, listed, require, require_network
from netqueue.studies.allocation import Allocation
from netqueue.studies.judging import goal_of, solved_or_none
from netqueue.studies.objectives import natural_objective
from netqueue.studies.optimizer import optimize
from netqueue.studies.resources import Bounds, Costs, Place, Resource, named_places, station_of
from netqueue.studies.space import Space


def optimize_buffers(
    network: Network,
    budget: float | None = None,
    *,
    target_throughput: float | None = None,
    target_sojourn_time: float | None = None,
    bounds: Bounds | None = None,
    costs: Costs | None = None,
    keep: Iterable[Place] = (),
    method: str = "auto",
    effort: float = 1.0,
    progress: bool = True,
) -> Allocation:
    """Spread `budget` waiting places in all over the buffers, or find the fewest for a target.

    The aim is the most throughput, or the shortest sojourn time where demand fixes the throughput.
    Every buffer is sized anew, except those named in `keep` and an unlimited one that a source
    feeds. `bounds` gives a buffer's least and most places, and `costs` the part of the budget
    that one place takes (1 by default). Both go by station name, or by (feeder, station) for one
    part's buffer at an assembly station. `method` and `effort` go to `solve`.
    """
    require_network(network)
    goal = goal_of(
        natural_objective(network),
        budget,
        throughput=target_throughput,
        sojourn_time=target_sojourn_time,
    )
    require(costs or is_count(budget or 0), "The budget", budget, "a whole number of places")
    present = _buffers(network)
    every = _buffers(network, every=True)
    kept = tuple(p for key in listed(keep, "keep") for p in named_places(every, key, "keep"))
    for place in kept:
        present.pop(place, None)
    if not present:
        raise ModelError(
            "There is no buffer to size. The network needs a route between two stations, or a "
            "source into a finite buffer, that is not kept as it is."
        )
    _check_loops(network, present)
    count = len(present)
    resource = Resource(
        "buffer",
        network,
        tuple(present),
        tuple(present.values()),
        (0,) * count,
        np.ones(count),
        kept,
    )
    space = resource.space(bounds, costs, limits.MAX_BUFFER)
    space = _with_room_for_batches(resource, space)
    before = solved_or_none(network, method, effort)
    return optimize(resource, space, goal, before, method, effort, progress)


def _with_room_for_batches(resource: Resource, space: Space) -> Space:
    """A batch gathers in its station's buffer, which therefore cannot be smaller."""
    lower = []
    for place, least, most in zip(resource.places, space.lower, space.upper, strict=True):
        size = resource.network.station(station_of(place))._batch_size
        if size > max(most, 1):
            raise ModelError(
                f"The bounds allow {most} places at {place!r}, but its batch needs {size}. "
                "Raise the bound."
            )
        lower.append(max(least, size * (size > 1)))
    return replace(space, lower=tuple(lower))


def _check_loops(network: Network, sized: Mapping[Place, int | None]) -> None:
    """Refuse to limit the last unlimited buffer of a loop."""
    if not (network._topology.looped or network.products):
        return
    import networkx as nx

    limited = nx.DiGraph()
    for route in network.routes:
        place = (route.origin, route.to) if network.station(route.to).assembly else route.to
        if route.origin != route.to and (place in sized or network.capacity(route) is not None):
            limited.add_edge(route.origin, route.to, unlimited=network.capacity(route) is None)
    for product in (product for product in network.products if not product.population):
        for origin, to in pairwise(step.station for step in product.steps):
            if origin != to and (to in sized or network.station(to).buffer is not None):
                limited.add_edge(origin, to, unlimited=network.station(to).buffer is None)
    for loop in nx.strongly_connected_components(limited):
        for _, name, unlimited in sorted(limited.subgraph(loop).edges(data="unlimited")):
            if unlimited:
                raise ModelError(
                    f"Limiting the buffer of {name!r} would let its loop deadlock. Keep it "
                    f"unlimited (--keep, or keep=[{name!r}] in Python)."
                )


def _buffers(network: Network, *, every: bool = False) -> dict[Place, int | None]:
    """The size of each buffer. Limiting one that takes all arrivals would lose jobs."""
    sizes: dict[Place, int | None] = {}
    entries = {source.to for source in network._all_sources}
    for station in (station for station in network.stations if not station._is_delay):
        name = station.name
        if station.assembly:
            sizes |= {(r.origin, name): network.capacity(r) for r in network.routes_into(name)}
        elif name in entries and station.buffer is None and not every:
            continue
        elif not network.is_never_starved(name):
            sizes[name] = station.buffer
    return sizes
