"""The last check on a solution: a fixed point that describes no running network is no answer."""

import math

import networkx as nx

from netqueue.errors import ConvergenceError
from netqueue.model import Network
from netqueue.results import Result

# Derived: see `_refuse_standstill`, whose sum is about 1 or more in a network that runs. Bursts of
# arrivals can lower it by about their SCV, which is at most 1,000, and this leaves as much again.
_LEAST_ACTIVITY = 1e-6
_ROUNDING = 1e-6
REMEDY = "Try another effort or method, or use simulate()."


def refuse_degenerate(network: Network, result: Result) -> None:
    """Raise `ConvergenceError` if a figure is impossible, or the network stands still."""
    idle = False
    for name, station in result.stations.items():
        for figure in ("throughput", "wip", "waiting_time", "busy", "blocked", "starved"):
            if not -_ROUNDING <= (value := getattr(station, figure)) < math.inf:
                raise ConvergenceError(
                    f"Method {result.method!r} found no valid solution: {figure} at station "
                    f"{name!r} came out as {value:.3g}. {REMEDY}"
                )
        is_delay = network.station(name)._is_delay  # its busy share is always near 0
        idle = idle or (station.busy < _LEAST_ACTIVITY and not is_delay)
    if idle and network.products:  # steps join stations without routes
        _refuse_standstill(network, result, set(result.stations))
    elif idle:
        for part in nx.weakly_connected_components(network._topology.graph):
            _refuse_standstill(network, result, part)


def _refuse_standstill(network: Network, result: Result, names: set[str]) -> None:
    """Unless it is in deadlock, a connected network has a server at work or room for an arrival.

    So its busy servers and the admitted shares of its sources cannot all be near 0.
    """
    activity = sum(result.stations[name].busy * network.station(name)._servers for name in names)
    for source in network._all_sources:
        if source.to in names and source.population is None:
            activity += 1 - result.loss_probabilities[source.name]
    if activity < _LEAST_ACTIVITY:
        name = max(sorted(names), key=lambda name: result.stations[name].blocked)
        raise ConvergenceError(
            f"Method {result.method!r} found only a standstill: station {name!r} has a throughput "
            f"of {result.stations[name].throughput:.3g}, and no station joined to it is at work. "
            "They may deadlock; simulate() tells whether they do."
        )
