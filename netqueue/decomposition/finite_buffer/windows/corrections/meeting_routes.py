"""Extra speed for the stations on two short routes that part and meet again.

The windows count the hold-ups on the two routes as independent, though they often coincide. What
that costs hardly depends on the variability. So it is measured on a small exponential model of
the two routes alone, which is solved both exactly and by windows.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import lru_cache

from netqueue.decomposition.finite_buffer.exact.network import ExactDecomposition
from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node, offered_rates
from netqueue.decomposition.finite_buffer.subsystems import StateVector
from netqueue.decomposition.finite_buffer.windows.network import NetworkChains
from netqueue.decomposition.finite_buffer.windows.resolution import Resolution
from netqueue.model import Station

_Leg = tuple[Node, InputBuffer]  # a feeder, and a buffer that can block it
_Path = tuple[_Leg, ...]
_SmallRoute = tuple[int, int, float, int]  # from, to, its share of the jobs, and the places

# All tuned, to bound the time.
_MOST_PLACES = 3  # in the small model; beyond that the cost falls as one over the places
_MOST_PAIRS = 50
_SWEEPS = 8

_PLACES_OFFSET = 3  # derived: two equal exponential servers lose 1 / (places + 3) of their rate


def speed_factors(fits: Fits) -> dict[Node, float]:
    """Each node's factor. The gains of the pairs of routes that it is on add up by squares."""
    pairs = list(itertools.islice(_pairs(fits), _MOST_PAIRS))
    rates = offered_rates({node: fit.mean for node, fit in fits.items()}) if pairs else {}
    gains: dict[Node, float] = {}
    for pair in pairs:
        gain = _gain(pair, fits, rates)
        for node in {end for path in pair for f, b in path for end in (f, b.station)}:
            gains[node] = math.hypot(gains.get(node, 0.0), gain)
    return {node: 1 + gain for node, gain in gains.items()}


def _pairs(fits: Fits) -> Iterator[tuple[_Path, _Path]]:
    """Every two paths of one or two legs that lead from one station to one buffer."""
    for node in fits:
        paths: list[_Path] = [((node, b),) for b in node.outputs if node.can_block(b)]
        if len(paths) < 2:
            continue
        for (leg,) in list(paths):
            middle = leg[1].station
            paths += [(leg, (middle, b)) for b in middle.outputs if middle.can_block(b)]
        by_end: dict[InputBuffer, list[_Path]] = {}
        for path in paths:
            by_end.setdefault(path[-1][1], []).append(path)
        for meeting in by_end.values():
            yield from itertools.combinations(meeting, 2)


def _gain(pair: tuple[_Path, _Path], fits: Fits, rates: Mapping[Node, float]) -> float:
    """The share of throughput that the windows miss on `pair`, given the offered `rates`.

    In the small model each station is one server, slowed by the work that it gets from elsewhere.
    """
    split = pair[0][0][0]
    flows = {split: rates[split]}
    places: dict[InputBuffer, float] = {}
    for feeder, buffer in (leg for path in pair for leg in path):
        flow = flows[feeder] * buffer.feeders[feeder]
        flows[buffer.station] = flows.get(buffer.station, 0.0) + flow
        # Parallel servers absorb about as much as this many more places.
        roots = math.sqrt(feeder.servers) + math.sqrt(buffer.station.servers) - 2
        places[buffer] = (buffer.capacity or 0) + math.sqrt(math.pi / 2) * roots
    means = {n: fits[n].mean / n.servers * rates[n] / flow for n, flow in flows.items()}
    kept = {buffer: min(round(count), _MOST_PLACES) for buffer, count in places.items()}
    end = pair[0][-1][1].station
    order = sorted(means, key=lambda node: node is end)
    routes = tuple(
        (order.index(feeder), order.index(buffer.station), buffer.feeders[feeder], kept[buffer])
        for path in pair
        for feeder, buffer in path
    )
    ratio = _exact_over_windows(tuple(means[node] / means[split] for node in order), routes)
    small, true = (sum(n + _PLACES_OFFSET for n in counts.values()) for counts in (kept, places))
    return max(ratio - 1, 0.0) * small / true


@lru_cache(maxsize=4096)
def _exact_over_windows(means: tuple[float, ...], routes: tuple[_SmallRoute, ...]) -> float:
    """The exact throughput of exponential servers with these `means`, over that of the windows."""
    nodes = [Node(Station("machine", mean=min(max(m, 1e-6), 1e6), scv=1), None) for m in means]
    for origin, to, share, places in routes:
        station = nodes[to]
        station.inputs = station.inputs or [InputBuffer("buffer", places, station)]
        nodes[origin].add_route(station.inputs[0], share)
    exact = ExactDecomposition(nodes)
    exact.subsystems[0].update()
    chains = NetworkChains(nodes, Resolution(1.0), time_unit=1.0)
    vector = StateVector(chains.subsystems)
    chains.set_rates({})
    vector.visit(chains.station_subsystems)
    for _ in range(_SWEEPS):
        vector.walk_forward()
        vector.walk_back()
    vector.visit(chains.subsystems[:1])
    return exact.rate(nodes[0]) / chains.rates()[nodes[0]]
