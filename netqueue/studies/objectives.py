"""What "better" means for a network: more throughput, or a shorter sojourn time."""

from typing import Literal

from netqueue.model import Network
from netqueue.results import Result
from netqueue.results.units import scale_of

Objective = Literal["throughput", "sojourn_time"]
OBJECTIVES = ("throughput", "sojourn_time")

_NEGLIGIBLE_LOSS = 1e-3


def natural_objective(network: Network, result: Result | None = None) -> Objective:
    """The sojourn time where demand fixes the throughput, and else the throughput.

    Only a `result` can show that a finite buffer loses too few arrivals to matter.
    """
    sources = network._all_sources
    if any(source.population for source in sources):
        return "throughput"
    if result is None:
        loses = any(network.station(source.to).buffer is not None for source in sources)
    else:
        loses = any(lost > _NEGLIGIBLE_LOSS for lost in result.loss_probabilities.values())
    return "throughput" if loses or _runs_freely(network) else "sojourn_time"


def objective_value(objective: Objective, network: Network, result: Result) -> float:
    """The figure to improve. Parts that lie in stock for an order do not count as delayed."""
    if objective == "throughput":
        return result.throughput
    orders = [source for source in network._all_sources if not source.population]
    if not (orders and network._topology.never_starved):
        return result.sojourn_time
    times = result.part_sojourn_times
    return sum(s.rate * times[s.name] for s in orders) / sum(source.rate for source in orders)


def relative_gain(objective: Objective, before: float, after: float) -> float:
    """The rise in throughput or the cut in sojourn time, as a fraction."""
    return (after - before if objective == "throughput" else before - after) / before


def spoken(objective: str) -> str:
    return objective.replace("_", " ")


def spoken_target(time_unit: str | None, objective: Objective, target: float) -> str:
    """Such as "throughput of 70 parts per hour"."""
    scale = scale_of(time_unit, objective, [target])
    return f"{spoken(objective)} of {target * scale.factor:g} {scale.unit}".rstrip()


def gain_name(objective: Objective) -> str:
    return "gain in throughput" if objective == "throughput" else "cut in sojourn time"


def _runs_freely(network: Network) -> bool:
    """Whether some never-starved station is not paced by an assembly that waits for orders."""
    suppliers = network._topology.never_starved
    if not (suppliers and network.sources):
        return bool(suppliers)
    import networkx as nx

    graph = network.graph
    ordered = set().union(*(nx.descendants(graph, source.to) for source in network.sources))
    paced = {name for name in ordered if network.station(name).assembly}
    return any(paced.isdisjoint(nx.descendants(graph, name)) for name in suppliers)
