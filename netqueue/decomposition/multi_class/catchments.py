"""The arrivals at a station, from the filters of the stations near it upstream.

Flows that split and meet again are correlated, and so are a station's arrivals with its own
departures. Inside a catchment the linear filters are therefore solved together, with the
station's own output cut off. Flows from beyond it count as independent.
"""

import heapq
from collections import Counter
from collections.abc import Mapping

import numpy as np

from netqueue.decomposition.multi_class.plan import Plan
from netqueue.nodes.multi_class.departures import Filter
from netqueue.nodes.multi_class.inputs import Inflow
from netqueue.nodes.numerics.arrays import Matrix

_ROUTES_PER_STATE = 3


class Catchment:
    """`members` starts with the station itself, and has at most `states` classes in all."""

    def __init__(self, plan: Plan, station: int, states: int) -> None:
        self._horizons, self._stop = plan.horizons, plan.stops[station]
        self._members = _members(plan, station, states)
        ends = np.cumsum([len(plan.stops[member].classes) for member in self._members]).tolist()
        self._spans = dict(zip(self._members, map(slice, [0, *ends], ends), strict=False))
        self._sources = np.hstack([plan.stops[member].sources for member in self._members])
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

    def inflow(self, filters: Mapping[int, Filter]) -> Inflow:
        """A station without a filter yet sends a Poisson stream, whatever it receives."""
        horizons, own, size = self._horizons, len(self._stop.classes), len(self._inner)
        streams = self._stop.gaps, self._stop.bursty
        entering = self._sources[:, :, None] * np.eye(size)
        for origin, link in self._outer.items():
            if origin in filters:
                entering += link @ filters[origin].excess @ link.T
        if size == own:
            back = np.broadcast_to(self._inner, entering.shape) if self._returns else None
            return Inflow(horizons, entering, *streams, back, self._chances)

        gain, noise = np.zeros_like(entering), np.zeros_like(entering)
        for member in self._members[1:]:
            if member in filters:
                span = self._spans[member]
                gain[:, span, span], noise[:, span, span] = (
                    filters[member].gain,
                    filters[member].noise,
                )
        entering += self._inner @ noise @ self._inner.T
        # reach[h, s, j]: the arrivals of class j here for each job that enters at state s.
        balance = (np.eye(size) - self._inner @ gain).swapaxes(1, 2)
        reach = np.linalg.solve(balance, np.eye(size, own)[None])
        onward = reach.swapaxes(1, 2)
        back = onward @ self._inner[:, :own] if self._returns else None
        return Inflow(horizons, onward @ entering @ reach, *streams, back, self._chances)


def _origins(plan: Plan, station: int) -> list[int]:
    looped = [station] if station in plan.total.shares[station] else []
    return [origin for origin in (*plan.total.feeders[station], *looped) if origin in plan.stops]


def _members(plan: Plan, station: int, states: int) -> list[int]:
    """The stations by which most of its jobs came, as far back as paths part or loop."""
    total, needed = plan.total, 1
    members: list[int] = []
    exits: Counter[int] = Counter([station])
    candidates, routes = [(-1.0, station)], _ROUTES_PER_STATE * states
    while candidates:
        weight, member = heapq.heappop(candidates)
        if member in members:
            continue
        origins = _origins(plan, member)
        states, routes = states - len(plan.stops[member].classes), routes - len(origins)
        if members and min(states, routes) < 0:
            break
        members.append(member)
        exits.update(origins)
        if any(exits[origin] > 1 for origin in origins):
            needed = len(members)
        for origin in origins:
            if origin != member:
                part = total.feeders[member][origin] / total.rates[member]
                heapq.heappush(candidates, (weight * part, origin))
    return members[:needed]
