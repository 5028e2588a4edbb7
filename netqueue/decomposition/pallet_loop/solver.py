"""The limits of the methods for pallet loops, and the choice among their models."""

from functools import partial

from netqueue.decomposition.finite_buffer.exact.network import inexact_part
from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.pallet_loop.attempts import Attempts, Builder
from netqueue.decomposition.pallet_loop.decompositions import ChainDecomposition, FluidDecomposition
from netqueue.decomposition.pallet_loop.layout import Loop, loop_of, reason_for_no_loop
from netqueue.decomposition.pallet_loop.resolution import (
    affordable_resolution,
    is_whole_chain,
    resolution_with,
    ring_states,
)
from netqueue.decomposition.pallet_loop.suitability import is_fluid
from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.model import Network
from netqueue.model.limits import MAX_PHASES

# Limits on time and memory, which keep a solve within seconds.
MAX_POPULATION = 10_000
MAX_STATIONS = 100
MAX_EXACT_STATES = 200_000
_SMALL = 3_000  # tuned: up to so many states, times the effort, the exact chain is no slower


def reason_to_refuse(network: Network, options: Options) -> str | None:
    """Why the network is not one loop within the limits, if it is not."""
    if reason := reason_for_no_loop(network):
        return (
            "With finite buffers, solve takes one population that visits each station once a "
            f"round, but {reason}."
        )
    source = network._all_sources[0]
    if (source.population or 0) > MAX_POPULATION:
        return (
            f"The population of {source.name!r} is {source.population}, and a loop with finite "
            f"buffers may have at most {MAX_POPULATION}. Lower it."
        )
    if len(network.stations) > MAX_STATIONS:
        return (
            f"The loop of {source.name!r} has {len(network.stations)} stations, and one with "
            f"finite buffers may have at most {MAX_STATIONS}. Merge stations."
        )
    return None


def reason_to_refuse_exact(network: Network, options: Options) -> str | None:
    """Why the loop is no Markov chain or too large a one, or None if it can be solved."""
    if reason := reason_to_refuse(network, options):
        return reason
    if reason := _not_exact(loop_of(network), MAX_EXACT_STATES):
        return f"Method 'exact' solves small loops with phase-type times, but {reason}."
    return None


def is_small(network: Network, options: Options) -> bool:
    """Whether the loop is best solved exactly."""
    most = _SMALL * options.effort
    return not (reason_to_refuse(network, options) or _not_exact(loop_of(network), most))


def _not_exact(loop: Loop, most: float) -> str | None:
    """What keeps the loop from being a Markov chain of at most so many states, if anything."""
    if reason := inexact_part([Node(station, None) for station in loop.stations]):
        return reason
    if (count := ring_states(loop, resolution_with(loop, MAX_PHASES, exact=True))) <= most:
        return None
    shown = f"{count:,.0f}" if count < 1e15 else "far too many"
    return f"this one has {shown} states, and the limit is {most:,.0f}"


def decompose_exactly(network: Network, options: Options) -> Decomposition:
    """The chain of the whole loop, on which no option bears."""
    loop = loop_of(network)
    return ChainDecomposition(loop, resolution_with(loop, MAX_PHASES, exact=True), is_exact=True)


def decompose(network: Network, options: Options) -> Decomposition:
    """Markov chains where they suit the loop and are small enough, and else the fluid."""
    loop = loop_of(network)
    fluid: Builder = partial(FluidDecomposition.refined, loop)
    if is_fluid(loop) or (resolution := affordable_resolution(loop, options.effort)) is None:
        return Attempts(loop, [fluid], options)
    if is_whole_chain(loop, resolution):
        return ChainDecomposition(loop, resolution)
    pairs = [partial(ChainDecomposition, loop, resolution, is_strict=s) for s in (True, False)]
    return Attempts(loop, [*pairs, fluid], options)
