"""Where extra servers should go."""

from collections.abc import Iterable

import numpy as np

from netqueue.errors import ModelError
from netqueue.model import Network, limits
from netqueue.model.arguments import is_count, listed, require, require_network
from netqueue.model.flows import visits
from netqueue.results import Result
from netqueue.studies.allocation import Allocation
from netqueue.studies.judging import goal_of, solved_or_none
from netqueue.studies.objectives import natural_objective
from netqueue.studies.optimizer import optimize
from netqueue.studies.resources import Bounds, Costs, Resource


def optimize_servers(
    network: Network,
    budget: float | None = None,
    *,
    target_throughput: float | None = None,
    target_sojourn_time: float | None = None,
    bounds: Bounds | None = None,
    costs: Costs | None = None,
    keep: Iterable[str] = (),
    method: str = "auto",
    effort: float = 1.0,
    progress: bool = True,
) -> Allocation:
    """Add `budget` servers where they gain most, or find the fewest that reach a target.

    The aim is the most throughput, or the shortest sojourn time where demand fixes the throughput.
    No server is taken away, and the stations in `keep` get none. By station name, `bounds` gives
    the least and most servers in all, and `costs` the part of the budget that an extra one takes
    (1 by default). The network may be overloaded as it stands. `method` and `effort` go to `solve`.
    """
    require_network(network)
    before = solved_or_none(network, method, effort)
    goal = goal_of(
        natural_objective(network, before),
        budget,
        throughput=target_throughput,
        sojourn_time=target_sojourn_time,
    )
    require(costs or is_count(budget or 0), "The budget", budget, "a whole number of servers")
    kept = {network.station(str(name)).name for name in listed(keep, "keep")}
    kept |= {station.name for station in network.stations if station._is_delay}
    servers = {s.name: s._servers for s in network.stations if s.name not in kept}
    if not servers:
        raise ModelError("Every station is kept as it is. Leave at least one out of keep.")
    work, present = _servers_at_work(network, before), tuple(servers.values())
    needs = np.array([work[name] for name in servers]) + 1e-300
    resource = Resource(
        "servers", network, tuple(servers), present, present, needs, tuple(sorted(kept))
    )
    space = resource.space(bounds, costs, limits.MAX_SERVERS)
    return optimize(resource, space, goal, before, method, effort, progress)


def _servers_at_work(network: Network, result: Result | None) -> dict[str, float]:
    """How many servers each station keeps busy, or would need to if it is overloaded."""
    if result is not None:
        found = result.stations
        return {
            s.name: s._servers * found[s.name].busy * (found[s.name].batch_fill or 1.0)
            for s in network.stations
        }
    work = {station.name: 0.0 for station in network.stations}
    for visit in visits(network):
        work[visit.station.name] += visit.load * visit.station._servers
    return work
