"""Which method `solve` uses unless it is told."""

import math
from dataclasses import replace

from netqueue.decomposition.methods import is_aggregated, supports
from netqueue.decomposition.protocol import Options
from netqueue.model import Network
from netqueue.model.constant_times import random_part

# Tuned: up to this many states the whole chain costs no more than the windows. Up to `_FADE` times
# as many, its answer is mixed into theirs with a falling weight.
_EXACT_STATES = 1_000
_FADE = 8
STEADY_SCV = 0.1  # tuned: phases cannot follow a cycle with a lower SCV


def choose(network: Network, options: Options) -> tuple[str, Options]:
    """The method for "auto". If none supports the network, it is refused whichever this gives."""
    if _is_periodic(network, options):
        return "deterministic", options
    if supports("closed", network):
        return "closed", options
    if supports("pallet_loop", network):
        from netqueue.decomposition.pallet_loop.solver import is_small

        is_exact = supports("exact", network) and is_small(network, options)
        return "exact" if is_exact else "pallet_loop", options
    if supports("queues", network):
        return "queues", options
    if aggregated := is_aggregated(network) and supports("windows", network):
        from netqueue.decomposition.class_aggregation.aggregate import first_aggregate

        network = first_aggregate(network).network
    exact = exact_share(network, options)
    if exact == 1 and not aggregated:  # the classes' figures are never exact
        return "exact", options
    options = replace(options, exact_share=exact)
    if share := _fluid_share(network) * (1 - exact):
        return "fluid", replace(options, fluid_share=share)
    return "windows", options


def is_second_choice(method: str, network: Network, options: Options) -> bool:
    """Whether `method` is "windows" or "fluid", on a network that is not of its kind."""
    if method not in ("windows", "fluid"):
        return False
    best, chosen = choose(network, options)
    if best == "exact" or (best == "fluid" and chosen.fluid_share < 0.5):
        best = "windows"
    return method != best


def exact_share(network: Network, options: Options) -> float:
    """The weight of the whole chain's answer, which falls from 1 to 0 as the chain grows."""
    if len(network.stations) > 20 or not supports("exact", network):
        return 0.0
    from netqueue.decomposition.finite_buffer.exact.network import count_states, inexact_part
    from netqueue.decomposition.finite_buffer.layout import unordered_nodes

    nodes, limit = unordered_nodes(network), _EXACT_STATES * options.effort
    if inexact_part(nodes) or (states := count_states(nodes, _FADE * limit)) > _FADE * limit:
        return 0.0
    return 1.0 if states <= limit else 1 - math.log(states / limit, _FADE)


def _fluid_share(network: Network) -> float:
    """The weight of the continuous flow's answer, which is 0 where it does not apply."""
    if not supports("fluid", network) or _has_only_plain_noise(network):
        return 0.0
    from netqueue.decomposition.finite_buffer.layout import nodes_of
    from netqueue.decomposition.fluid.suitability import fluid_share

    return fluid_share(nodes_of(network))


def _has_only_plain_noise(network: Network) -> bool:
    """Whether no station stops and none is steady. This spares most networks the flow's imports."""
    job_class = network.classes[0] if network.classes else None
    return not any(
        s.breakdowns or s.setups or s.natural_time(job_class).scv < STEADY_SCV
        for s in network.stations
    )


def _is_periodic(network: Network, options: Options) -> bool:
    """Whether nothing is random, and the regime that the network settles into can be found."""
    if random_part(network) or not supports("deterministic", network):
        return False
    from netqueue.decomposition.deterministic import reason_to_refuse

    return reason_to_refuse(network, options) is None
