"""The exact periodic regime of lines and assembly trees in which nothing is random.

Such a network is a timed event graph. Jobs keep their order, so job n leaves station i at

    D[i](n) = max(D[f](n) + s[i] for each feeder f,  D[i](n - c[i]) + s[i],  D[j](n - K[i, j]))

where s is the process time, c the number of servers, j the next station, and K its buffer plus its
servers. From an empty start, D(n + P) = D(n) + period for all large n. That regime gives every
figure, and the throughput is P / period.

A source's *takt* is its constant time between jobs, and its *beats* are the multiples of that. Its
job n is admitted at the first unused beat at which there is room, and the beats between are lost.

- `event_graph.py` builds the graph of each connected part of a network.
- `max_plus.py` finds the regime by longest paths, at a cost that no buffer's size affects.
- `recursion.py` follows the equation until it repeats, where losses or merging takts forbid that.
- `figures.py` turns the regime into results.

See docs/methods/deterministic.md.
"""

from dataclasses import dataclass
from functools import lru_cache

from netqueue.decomposition.deterministic.event_graph import EventGraph, Regime, event_graphs
from netqueue.decomposition.deterministic.figures import figures_of
from netqueue.decomposition.deterministic.max_plus import regime_by_longest_paths
from netqueue.decomposition.deterministic.recursion import regime_by_recursion
from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network
from netqueue.model.constant_times import random_part
from netqueue.results import Figures


@lru_cache(maxsize=1)  # the choice of method, its check and the solution all ask in turn
def _regimes(network: Network, effort: float) -> list[tuple[EventGraph, Regime | None]]:
    """Each connected part with its regime, or with None if neither way finds that."""
    return [
        (graph, regime_by_longest_paths(graph) or regime_by_recursion(graph, effort))
        for graph in event_graphs(network)
    ]


def reason_to_refuse(network: Network, options: Options) -> str | None:
    """Why this method cannot give the network's exact regime, or None if it can."""
    if part := random_part(network):
        return f"The method 'deterministic' takes nothing random, but {part}."
    for station in network.stations:
        routes, sources = network.routes_into(station.name), network.sources_into(station.name)
        if len(routes) + bool(sources) > 1 and not station.assembly:
            return (
                "The method 'deterministic' takes lines and assembly trees, but flows merge at "
                f"station {station.name!r}."
            )
    for graph, regime in _regimes(network, options.effort):
        if regime is None:
            return (
                f"The times of the line that ends at station {graph.nodes[-1].name!r} take too "
                "long to repeat for the method 'deterministic'. Round them, or raise the effort."
            )
    return None


@dataclass(frozen=True)
class PeriodicNetwork(Decomposition):
    """Each connected part is solved whole, so there is nothing to iterate."""

    network: Network
    effort: float

    @property
    def subsystems(self) -> tuple[()]:
        """None, since the loop has nothing to do."""
        return ()

    def figures(self) -> Figures:
        """The figures of the regimes."""
        solved = _regimes(self.network, self.effort)
        return figures_of(self.network, [(graph, regime) for graph, regime in solved if regime])


METHOD = Method(
    decompose=lambda network, options: PeriodicNetwork(network, options.effort),
    reason_to_refuse=reason_to_refuse,
)
