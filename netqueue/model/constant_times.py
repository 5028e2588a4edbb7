"""Networks in which chance plays no part, and their times as whole numbers of one tick."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

import networkx as nx

from netqueue.model.flows import share
from netqueue.model.network import Network
from netqueue.model.topology import reachable

_ROUNDING = 1e-14  # a ratio of times that is this near a simple fraction is that fraction


def random_part(network: Network, names: Collection[str] | None = None) -> str | None:
    """A clause that names the first thing that is left to chance, or None if nothing is.

    With `names`, only those stations count, with the sources and routes into them.
    """
    names = network._topology.position if names is None else names
    for station in map(network.station, names):
        setups = station.setups
        if any(time.scv for time in station._times):
            return f"station {station.name!r} has a random service time"
        if station.breakdowns or station.rework or station.scrap:
            return f"station {station.name!r} has breakdowns, rework or scrap"
        if setups is not None and (setups.time.scv or setups.every > 1):
            return f"station {station.name!r} has random setups"
        if len(station._shares) > 1:
            return f"station {station.name!r} draws its classes at random"
    for product in network.products:
        for step in product.steps:
            if step.station in names and step.service is not None and step.service.scv:
                return f"station {step.station!r} has a random service time"
    for source in (source for source in network._all_sources if source.population is None):
        if source.to in names and (source.interarrival is None or source.interarrival.scv):
            return f"source {source.name!r} has random arrivals"
    for route in network.routes:
        if route.to in names and share(network, route) < 1:
            return f"only some jobs go from station {route.origin!r} to {route.to!r}"
    return None


def is_free_of_chance(network: Network, name: str) -> bool:
    """Whether nothing random can starve or block the station, or change how long it takes."""
    if network.products or network.crews or any(source.population for source in network.sources):
        return random_part(network) is None  # these tie stations together without routes
    influences = nx.DiGraph(nx.reverse_view(network._topology.graph))
    influences.add_edges_from(
        (route.origin, route.to) for route in network.routes if network.capacity(route) is not None
    )
    return random_part(network, set(reachable(influences, [name]))) is None


def simple_ratio(time: float, unit: float) -> Fraction:
    """`time / unit` as the fraction that was meant: 0.3 / 0.1 is 3, whatever the rounding."""
    exact = Fraction(time) / Fraction(unit)
    nearest = (exact.limit_denominator(10**digits) for digits in range(3, 18, 2))
    return next((ratio for ratio in nearest if abs(ratio - exact) <= _ROUNDING * exact), exact)


def ticks_in(unit: float, times: Sequence[float]) -> int:
    """Into how many ticks `unit` must be cut for each of `times` to be a whole number of them."""
    return math.lcm(*(simple_ratio(time, unit).denominator for time in set(times)))
