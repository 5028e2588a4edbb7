"""The periodic regime as longest paths in the event graph.

An arc from node j to node i with a delay w and m tokens says D[i](n) >= D[j](n - m) + w, so D(n) is
the longest path from the start that has n tokens. No circuit has more delay per token than the
slowest loop of a single node, so the cycle time L is the largest s / c or takt. Nodes that attain
it are critical.

Put y(n) = D(n) - n L. An arc then weighs w - m L, and no circuit is positive. A path with many
tokens spends nearly all on the loop of a critical node, which weighs nothing. So y(n) settles at
the longest path through a critical node whose tokens are n modulo P, where P is the least common
multiple of the critical nodes' servers.

A takt that is faster than L loses jobs, and admits the next at its first beat after there is room.
That wait lies between 0 and one takt. If both extremes give the critical nodes the same times,
these are exact, and the other nodes follow once the admissions are rounded up to the beat.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from netqueue.decomposition.deterministic.event_graph import EventGraph, Regime
from netqueue.errors import UnstableError
from netqueue.model.constant_times import simple_ratio
from netqueue.nodes.numerics.arrays import Matrix, Vector

_TIE = 1e-12  # relative; the same as in the check of stability
_MOST_TIMES = 2_000_000  # jobs in a period times nodes; tuned to take about a second
_SPREAD_POINTS = 10_007  # tuned, and a prime: they stand for a beat that never repeats


@dataclass(frozen=True)
class _Paths:
    """The arcs of a graph, weighed against the `cycle` time.

    `takts` has the takt of each node of arrivals, and `waits` the delay from there being room to
    the next admission. Offsets are y, with a row for each node and a column for each n modulo P.
    """

    graph: EventGraph
    cycle: float
    takts: Mapping[int, float]
    waits: Mapping[int, float] = field(default_factory=dict)

    def settled(self, critical: Sequence[int], jobs: int) -> Matrix:
        """The offsets of the regime: the longest paths from the start through a critical node."""
        first = np.full((len(self.graph.nodes), jobs), -np.inf)
        for at, node in enumerate(self.graph.nodes):
            if not node.feeders:
                first[at, 0] = self.takts.get(at, node.time)
        through = np.full_like(first, -np.inf)
        through[critical] = self.extended(first)[critical]
        return self.extended(through)

    def extended(self, offsets: Matrix) -> Matrix:
        """The least offsets above these that satisfy every arc, by Bellman and Ford's method."""
        nodes, offsets = self.graph.nodes, offsets.copy()
        tolerance = self.graph.tolerance(self.cycle, offsets.shape[1])
        while True:
            before = offsets.copy()
            for at in (*range(len(nodes)), *reversed(range(len(nodes) - 1))):
                node, row = nodes[at], offsets[at]
                for feeder in node.feeders:
                    np.maximum(row, offsets[feeder] + node.time, out=row)
                if node.successor is not None and node.room is not None:
                    weight = self.waits.get(at, 0.0) - node.room * self.cycle
                    np.maximum(row, np.roll(offsets[node.successor], node.room) + weight, out=row)
                self._go_round(row, self.takts.get(at, node.time), node.servers)
                self._go_round(row, 0.0, 1)  # no job overtakes
            if (offsets <= before + tolerance).all():
                return offsets

    def _go_round(self, row: Vector, delay: float, tokens: int) -> None:
        """Apply a node's loop any number of times, doubling the number at each step."""
        weight, rounds = min(delay - tokens * self.cycle, 0.0), 1
        while rounds < len(row):
            longer = np.roll(row, rounds * tokens) + rounds * weight
            if (longer <= row).all():
                return
            np.maximum(row, longer, out=row)
            rounds *= 2


def regime_by_longest_paths(graph: EventGraph) -> Regime | None:
    """The regime, or None if takts merge, losses affect a critical node, or P is too large.

    Raises `UnstableError` if an unlimited buffer grows without end.
    """
    nodes = graph.nodes
    if any(len(node.takts) > 1 for node in nodes):
        return None
    takts = {at: takt for at, node in enumerate(nodes) for takt in node.takts.values()}
    cycles = [takts.get(at, node.time / node.servers) for at, node in enumerate(nodes)]
    cycle = max(cycles)
    critical = [at for at, own in enumerate(cycles) if own >= cycle * (1 - _TIE)]
    jobs = math.lcm(*(nodes[at].servers for at in critical))
    rooms = {at: room for at in takts if (room := nodes[at].room) is not None}
    losing = {at: takts[at] for at in rooms if at not in critical}
    # With a whole takt's wait, the circuit from an admission through its station, which is the
    # next node, and back could be as slow as the cycle.
    slowed = any(nodes[at + 1].time + takts[at] >= rooms[at] * cycle * (1 - _TIE) for at in losing)
    if slowed or jobs * len(nodes) > _MOST_TIMES:
        return None

    paths, tolerance = _Paths(graph, cycle, takts), graph.tolerance(cycle, jobs)
    offsets = paths.settled(critical, jobs)
    _check_held_back(graph, offsets)
    # The other extreme: every admission waits a whole takt after there is room.
    latest = replace(paths, waits=losing).settled(critical, jobs) if losing else offsets
    # A critical takt that lost jobs at the start has shifted, which matters only against others.
    shifted = any(latest[at, 0] > takts[at] + tolerance for at in rooms if at in critical)
    if shifted and len(critical) + len(losing) > 1:
        return None
    if (latest[critical] > offsets[critical] + tolerance).any():
        return None
    found = _on_the_beat(paths, offsets, losing) if losing else offsets
    if found is None:
        return None
    jobs = found.shape[1]
    admitted = {name: jobs for node in nodes for name in node.takts}
    return Regime(jobs * cycle, list(found + cycle * np.arange(jobs)), admitted)


def _on_the_beat(paths: _Paths, offsets: Matrix, losing: Mapping[int, float]) -> Matrix | None:
    """The offsets when the `losing` nodes admit jobs only at multiples of their takts."""
    period = offsets.shape[1] * paths.cycle
    beats = {at: simple_ratio(period, takt) for at, takt in losing.items()}  # in a period
    if math.lcm(*(count.denominator for count in beats.values())) * offsets.size > _MOST_TIMES:
        beats = {at: _evenly_spread(count) for at, count in beats.items()}
    periods = math.lcm(*(count.denominator for count in beats.values()))
    if periods * offsets.size > _MOST_TIMES:
        return None
    takts = {at: period / count for at, count in beats.items()}
    paths, offsets = replace(paths, takts={**paths.takts, **takts}), np.tile(offsets, periods)
    trend = paths.cycle * np.arange(offsets.shape[1])
    tolerance = paths.graph.tolerance(paths.cycle, len(trend))
    while True:
        rounded = offsets.copy()
        for at, takt in takts.items():
            rounded[at] = np.ceil((offsets[at] + trend - tolerance) / takt) * takt - trend
        if (rounded <= offsets + tolerance).all():
            return rounded
        offsets = paths.extended(rounded)


def _evenly_spread(beats: Fraction) -> Fraction:
    """A count of beats in a period, near this one, that repeats within `_SPREAD_POINTS` periods."""
    if beats.denominator <= _SPREAD_POINTS:
        return beats
    count = math.ceil(beats * _SPREAD_POINTS)
    return Fraction(count + (count % _SPREAD_POINTS == 0), _SPREAD_POINTS)


def _check_held_back(graph: EventGraph, offsets: Matrix) -> None:
    """A node that no critical node reaches runs ahead into an unlimited buffer."""
    for node, row in zip(graph.nodes[::-1], offsets[::-1], strict=True):
        if row[0] == -np.inf and node.successor is not None:
            origin = "its source" if node.takts else repr(node.name)
            raise UnstableError(
                f"Station {graph.nodes[node.successor].name!r} gets jobs from {origin} faster than "
                "it can pass them on: with the time that it is blocked or lacks parts, its load is "
                "over 1. Give it a finite buffer, or speed up the slowest station."
            )
