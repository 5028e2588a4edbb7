"""The arrivals at a station, from the filters of the stations near it upstream.

Flows that split and meet again are correlated, and so are a station's arrivals with its own
departures. Inside a neighbourhood the linear filters are therefore solved together, with the
station's own output cut off. Flows from beyond it count as independent.
"""

import heapq
from collections import Counter
from collections.abc import Mapping

import numpy as np

from netqueue.decomposition.multi_class.plan import MultiClassPlan
from netqueue.nodes.multi_class.departures import DepartureFilter
from netqueue.nodes.multi_class.inputs import ArrivalCovariances
from netqueue.nodes.numerics.arrays import Matrix

_ROUTES_PER_PAIR = 3  # tuned: routes followed for each pair of station and class in the budget


class UpstreamNeighbourhood:
    """A `station` and those nearest upstream, with at most `pairs` of station and class in all.

    Its matrices have a row for each such pair, the station's own first. `_inner` [to, from] is the
    routing among them, and `_outer` that from the classes of each station outside.
    """

    def __init__(self, plan: MultiClassPlan, station: int, pairs: int) -> None:
        """Choose the stations, and find their routing and each class's chance to come back."""
        self._time_scales, self._input = plan.time_scales, plan.inputs[station]
        self._stations = _nearest(plan, station, pairs)
        ends = np.cumsum([len(plan.inputs[other].classes) for other in self._stations]).tolist()
        self._spans = dict(zip(self._stations, map(slice, [0, *ends], ends), strict=False))
        self._sources = np.hstack([plan.inputs[other].sources for other in self._stations])
        self._inner = np.zeros((ends[-1], ends[-1]))
        self._outer: dict[int, Matrix] = {}
        for to, rows in self._spans.items():
            for origin in _origins(plan, to):
                link = plan.link(origin, to)
                if origin in self._spans:
                    self._inner[rows, self._spans[origin]] = link
                else:
                    self._outer.setdefault(origin, np.zeros((ends[-1], link.shape[1])))[rows] = link
        own, size = ends[0], ends[-1]
        self._returns, self._chances = bool(self._inner[:, :own].any()), np.zeros(own)
        if self._returns:
            balance = np.eye(size) - self._inner * (np.arange(size) >= own)
            self._chances = (
                np.linalg.solve(balance, self._inner[:, :own]).diagonal().clip(0, 1 - 1e-12)
            )

    def arrivals(self, filters: Mapping[int, DepartureFilter]) -> ArrivalCovariances:
        """The covariances of the arrivals at the station, given the latest `filters` by station.

        A station without a filter yet sends a Poisson stream, whatever it receives.
        """
        time_scales, own, size = self._time_scales, len(self._input.classes), len(self._inner)
        streams = self._input.interarrival_moments, self._input.bursty_streams
        entering = self._sources[:, :, None] * np.eye(size)
        for origin, link in self._outer.items():
            if origin in filters:
                entering += link @ filters[origin].overdispersion @ link.T
        if size == own:
            back = np.broadcast_to(self._inner, entering.shape) if self._returns else None
            return ArrivalCovariances(time_scales, entering, *streams, back, self._chances)

        gain, noise = np.zeros_like(entering), np.zeros_like(entering)
        for other in self._stations[1:]:
            if other in filters:
                span = self._spans[other]
                gain[:, span, span] = filters[other].gain
                noise[:, span, span] = filters[other].noise
        entering += self._inner @ noise @ self._inner.T
        # reach[h, s, j]: the arrivals of class j here for each job that enters at the pair s.
        balance = (np.eye(size) - self._inner @ gain).swapaxes(1, 2)
        reach = np.linalg.solve(balance, np.eye(size, own)[None])
        onward = reach.swapaxes(1, 2)
        back = onward @ self._inner[:, :own] if self._returns else None
        return ArrivalCovariances(
            time_scales, onward @ entering @ reach, *streams, back, self._chances
        )


def _origins(plan: MultiClassPlan, station: int) -> list[int]:
    """The stations that send jobs to `station`, itself included if it has a self-loop."""
    looped = [station] if station in plan.total.shares[station] else []
    return [origin for origin in (*plan.total.feeders[station], *looped) if origin in plan.inputs]


def _nearest(plan: MultiClassPlan, station: int, pairs: int) -> list[int]:
    """`station`, then those by which most of its jobs came, as far back as paths part or loop.

    This is Dijkstra's search, on the share of the arrivals that took a path. It ends at the budget
    of `pairs`, which networkx's search cannot do, and so costs the same in a network of any size.
    """
    total, needed = plan.total, 1
    found: list[int] = []
    exits: Counter[int] = Counter([station])
    candidates, routes = [(-1.0, station)], _ROUTES_PER_PAIR * pairs
    while candidates:
        weight, other = heapq.heappop(candidates)
        if other in found:
            continue
        origins = _origins(plan, other)
        pairs, routes = pairs - len(plan.inputs[other].classes), routes - len(origins)
        if found and min(pairs, routes) < 0:
            break
        found.append(other)
        exits.update(origins)
        if any(exits[origin] > 1 for origin in origins):
            needed = len(found)
        for origin in origins:
            if origin != other:
                part = total.feeders[other][origin] / total.rates[other]
                heapq.heappush(candidates, (weight * part, origin))
    return found[:needed]
