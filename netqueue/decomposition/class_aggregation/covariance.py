"""The SCV at which independent times act as the classes' times do, which are tied along a route.

A heavy model is long at every station. Let c be the covariance of a job's times at two stations,
over the product of their means. It has three effects, each of which moves the stations' SCVs:

1. A buffer fills with the difference between the work of its two stations, in which shared work
   cancels. So neighbours lose 2 c r between them. The share r = b / (b + w) grows with the places
   b, and is 0 without any, because the two are then never at work on the same job. The reach w
   grows with the variation that they do not share.
2. Where buffers are too small for that, one heavy job holds up the whole row, at each station in
   turn. So stations further apart gain a part of 2 c that falls with r and with the distance.
3. Where stations have time to spare, light jobs catch up with a heavy one, and queue behind it at
   every further station. So the later station gains.

A mixture also has another shape than the fit of its two moments. With a small buffer the Gini
coefficient counts, and with a long one the variance, so the SCV moves between the two.

The forms follow from these arguments. The constants are tuned against simulation of random lines
that are no part of the test beds. All times here are natural ones, without stops.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.class_aggregation.flows import Flow, Flows
from netqueue.decomposition.class_aggregation.mixtures import Mixture, mixture_of
from netqueue.model import Network
from netqueue.nodes.markov.gini import scv_shift_by_gini

# All tuned.
_UNSHARED_REACH, _SHARED_REACH = 2.0, 6.0  # the two parts of w
_ROW_GAIN, _ROW_POWER = 0.3, 4  # of effect 2
_CONVOY_GAIN = 1.8  # of effect 3
_SHAPE_FADING = 3.0  # with SCV / this many places, the Gini coefficient has half the weight
_FARTHEST = 6  # the most stations apart at which a covariance counts
_MOST_SHAPES = 40  # for speed: the largest flows, from which a mixture's shape is judged

_LONG_BUFFER = 1000  # stands for an unlimited one
_TINY = 1e-9


class _Pair(NamedTuple):
    """Two stations, of which jobs reach the `second` by `distance` moves from the `first`.

    `places` are those of the buffers on the way. `in_order` is 1 over the product of the servers
    there: about the chance that two jobs keep their order.
    """

    first: str
    second: str
    distance: int
    covariance: float
    places: float
    in_order: float


def scv_changes(network: Network, flows: Flows) -> dict[str, float]:
    """For each station, what to add to the SCV of the mixture of its natural times."""
    if all(flow.service == own[0].service for own in flows.values() for flow in own):
        return {}
    times = {name: mixture_of(own, natural=True) for name, own in flows.items()}
    # A mixture with many very short times has a Gini coefficient that no moderate SCV reaches.
    shapes = {n: min(_shape_shift(own), max(times[n].scv, 1.0)) for n, own in flows.items()}
    servers = {name: own[0].station._servers for name, own in flows.items()}
    spare = _spare_shares(network, flows)
    near, weights, far = (dict.fromkeys(flows, 0.0) for _ in range(3))
    for pair in _pairs(network, flows, times):
        ends = pair.first, pair.second
        scv = max(sum(times[name].scv for name in ends) / 2, _TINY)
        parallel = sum(servers[name] for name in ends) / 2
        room = pair.places / pair.distance + parallel - 1
        share = _cancelling_share(pair.covariance, scv, room, parallel)
        idle = min(spare[name] for name in ends) ** 2
        between = [times[name].between / times[name].mean ** 2 for name in ends]
        parts = [2 * pair.covariance * own / max(sum(between), _TINY) for own in between]
        far[pair.second] += _CONVOY_GAIN * parts[1] * pair.in_order * idle
        for name, other, part in zip(ends, ends[::-1], parts, strict=True):
            if pair.distance > 1:
                tightness = (1 - share) ** _ROW_POWER / (pair.distance - 1)
                far[name] += _ROW_GAIN * part * pair.in_order * tightness
                continue
            # A neighbour counts as far as it stalls the station: little if it is fast or far.
            width = pair.places + math.sqrt(math.pi * parallel * scv) + scv
            weight = 1 / (width * (1 + spare[other] * width / scv) ** 2)
            shape = shapes[name] * scv / (scv + _SHAPE_FADING * room)
            near[name] += weight * (shape - share * (1 - idle) * part)
            weights[name] += weight
    for name in {source.to for source in network._all_sources}:
        weights[name] *= 2  # its arrivals count as much as its neighbours, and share no work
    return {name: far[name] + near[name] / max(weights[name], 1e-300) for name in flows}


def _spare_shares(network: Network, flows: Flows) -> dict[str, float]:
    """The share of each station's time that is not needed to keep up with the pace."""
    loads = {
        name: sum(flow.rate * flow.time.mean for flow in own) / own[0].station._servers
        for name, own in flows.items()
    }
    pace = max(float(bool(network._all_sources)), *loads.values())
    return {name: 1 - load / pace for name, load in loads.items()}


def _cancelling_share(covariance: float, scv: float, room: float, servers: float) -> float:
    """r, for two stations with this mean `scv` and this mean number of `servers`."""
    if not room:
        return 0.0
    apart = max(scv - covariance, 0.0)
    unshared, shared = math.sqrt(apart) + apart, abs(covariance) / room**1.5
    reach = _UNSHARED_REACH * unshared + _SHARED_REACH * shared
    return float(room / (room + reach * servers**2))


def _shape_shift(flows: Sequence[Flow]) -> float:
    """How far the SCV that matches the mixture's Gini coefficient lies above its own."""
    if all(flow.service == flows[0].service for flow in flows):
        return 0.0
    largest = sorted(flows, key=lambda flow: -flow.rate)[:_MOST_SHAPES]
    return scv_shift_by_gini(
        *np.array([(f.rate, f.service.mean, f.service.scv) for f in largest]).T
    )


def _pairs(network: Network, flows: Flows, times: Mapping[str, Mixture]) -> Iterator[_Pair]:
    """Each station with those that its jobs reach within `_FARTHEST` moves, short of a delay."""
    stations = {name: own[0].station for name, own in flows.items() if not own[0].station._is_delay}
    for name, first in stations.items():
        time, ways = times[name], {name: (0.0, 1 / first._servers)}
        # For each flow: its rate of jobs from `first`, times their relative excess of time there.
        carried = {flow: flow.rate * (flow.service.mean / time.mean - 1) for flow in flows[name]}
        for distance in range(1, 1 + (_FARTHEST if time.between else 1)):
            sums: dict[str, float] = {}
            carried, before = dict[Flow, float](), carried
            for flow, excess in before.items():
                places, in_order = ways[flow.station.name]
                for to, share, target in flow.moves:
                    if to not in stations or to == name:
                        continue
                    if to not in ways:
                        more = _places(network, flow.station.name, to)
                        ways[to] = places + more, in_order / stations[to]._servers
                    sums.setdefault(to, 0.0)
                    if target is not None:
                        carried[target] = carried.get(target, 0.0) + excess * share
                        sums[to] += excess * share * target.service.mean
            for to, total in sums.items():
                covariance = total / times[to].mean / math.sqrt(time.rate * times[to].rate)
                yield _Pair(name, to, distance, covariance, *ways[to])


def _places(network: Network, origin: str, to: str) -> int:
    """The places in the buffer between two stations. A part can have a buffer of its own."""
    own = (route.buffer for route in network._topology.leaving[origin] if route.to == to)
    choices = (*own, network.station(to).buffer, _LONG_BUFFER)
    return next(places for places in choices if places is not None)
