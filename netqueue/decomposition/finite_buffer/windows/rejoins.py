"""Extra speed for the stations on two short routes that part and meet again.

The windows count the hold-ups on the two routes as independent, though they often coincide. What
that costs hardly depends on the variability. So it is measured on a small exponential model of
the two routes alone, which is solved both exactly and by windows.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import lru_cache

from netqueue.decomposition.finite_buffer.exact.network import WholeNetwork
from netqueue.decomposition.finite_buffer.fits import Fit
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node, offered_rates
from netqueue.decomposition.finite_buffer.pieces import Store
from netqueue.decomposition.finite_buffer.windows.detail import Detail
from netqueue.decomposition.finite_buffer.windows.network import Windowed
from netqueue.model import Station

Leg = tuple[Node, InputBuffer]  # a feeder, and a buffer that can block it
Path = tuple[Leg, ...]
SmallRoute = tuple[int, int, float, int]  # from, to, its share of the jobs, and the places

_MOST_PLACES = 3  # in the small model; beyond that the cost falls as one over the places
_MOST_PAIRS = 50
_SWEEPS = 8


def rejoin_gains(fits: Mapping[Node, Fit]) -> dict[Node, float]:
    """The share by which each station should run faster."""
    pairs = list(itertools.islice(_pairs(fits), _MOST_PAIRS))
    rates = offered_rates({node: fit.mean for node, fit in fits.items()}) if pairs else {}
    gains = dict.fromkeys(fits, 0.0)
    for pair in pairs:
        gain = _gain(pair, fits, rates)
        for node in {end for path in pair for f, b in path for end in (f, b.station)}:
            gains[node] = math.hypot(gains[node], gain)
    return gains


def _pairs(fits: Mapping[Node, Fit]) -> Iterator[tuple[Path, Path]]:
    """Two paths of one or two legs, from one station to one buffer."""
    for node in fits:
        paths: list[Path] = [((node, b),) for b in node.outputs if node.can_block(b)]
        if len(paths) < 2:
            continue
        for (leg,) in list(paths):
            middle = leg[1].station
            paths += [(leg, (middle, b)) for b in middle.outputs if middle.can_block(b)]
        by_end: dict[InputBuffer, list[Path]] = {}
        for path in paths:
            by_end.setdefault(path[-1][1], []).append(path)
        for meeting in by_end.values():
            yield from itertools.combinations(meeting, 2)


def _gain(pair: tuple[Path, Path], fits: Mapping[Node, Fit], rates: Mapping[Node, float]) -> float:
    """Each station becomes one server, slowed by the work that comes to it from elsewhere."""
    split = pair[0][0][0]
    flows = {split: rates[split]}
    places: dict[InputBuffer, float] = {}
    for feeder, buffer in (leg for path in pair for leg in path):
        flow = flows[feeder] * buffer.feeders[feeder]
        flows[buffer.station] = flows.get(buffer.station, 0.0) + flow
        # Parallel servers absorb about as much as this many more places.
        slack = math.sqrt(feeder.servers) + math.sqrt(buffer.station.servers) - 2
        places[buffer] = (buffer.capacity or 0) + math.sqrt(math.pi / 2) * slack
    means = {w: fits[w].mean / w.servers * rates[w] / flow for w, flow in flows.items()}
    kept = {buffer: min(round(count), _MOST_PLACES) for buffer, count in places.items()}
    end = pair[0][-1][1].station
    order = sorted(means, key=lambda node: node is end)
    routes = tuple(
        (order.index(feeder), order.index(buffer.station), buffer.feeders[feeder], kept[buffer])
        for path in pair
        for feeder, buffer in path
    )
    ratio = _exact_over_windows(tuple(means[w] / means[split] for w in order), routes)
    shrink = sum(count + 3 for count in kept.values()) / sum(count + 3 for count in places.values())
    return max(ratio - 1, 0.0) * shrink


@lru_cache(maxsize=4096)
def _exact_over_windows(means: tuple[float, ...], routes: tuple[SmallRoute, ...]) -> float:
    nodes = [Node(Station("machine", mean=min(max(m, 1e-6), 1e6), scv=1), None) for m in means]
    for origin, to, share, places in routes:
        station = nodes[to]
        station.inputs = station.inputs or [InputBuffer("buffer", places, station)]
        nodes[origin].add_route(station.inputs[0], share)
    whole = WholeNetwork(nodes)
    whole.subsystems[0].update()
    windows = Windowed(nodes, Detail(1.0), 1.0)
    store = Store(windows.pieces)
    windows.set_rates({})
    store.visit(windows.hub_pieces)
    for _ in range(_SWEEPS):
        store.walk_forward()
        store.walk_back()
    store.visit(windows.pieces[:1])
    return whole.rate(nodes[0]) / windows.rates()[nodes[0]]
