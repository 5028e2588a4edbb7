"""Refuses the networks whose stations can block one another for ever.

In a deadlock some routes stay *full*, with their origin blocked on them, and some stay *empty*,
with their target waiting for a job. No route is both, and each has its cause in others:

- A route with a finite buffer stays full if a route out of its target stays full, or if the target
  assembles and another of its parts' routes stays empty.
- A route stays empty if another route out of its origin stays full, or if the origin is starved
  for good: an assembly station by any one empty route, and another station by all of its routes
  being empty and no source feeding it.

Jobs choose their routes at random, so a network that has such a set of routes reaches it sooner or
later. Without assembly the set is a loop of finite buffers, which `circulation.py` judges. With
assembly it is searched for.
"""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import networkx as nx

from netqueue.errors import DeadlockError, ModelError
from netqueue.model.circulation import refuse_filled_loop
from netqueue.model.network import Network

# The search can branch at every route, so it ends once its branches hold this many stalls in all.
MAX_STEPS = 1_000_000


class _Stall(NamedTuple):
    """The route from `origin` to `to` stays full, or else empty."""

    origin: str
    to: str
    full: bool


def refuse_deadlock(network: Network) -> None:
    """Raise `DeadlockError` if the network, or a part of it, sooner or later stops for good."""
    topology = network._topology
    if topology.looped or network.products or any(s.population for s in network.sources):
        refuse_filled_loop(network)
    splits = any(len(routes) > 1 for routes in topology.leaving.values())
    if splits and any(station.assembly for station in network.stations):
        search = _Search(network)
        if stalls := search.deadlock():
            raise DeadlockError(_describe(search.cycle(stalls)))


def _is_finite(network: Network, origin: str, to: str) -> bool:
    """Whether the buffer between two stations can block. A station never blocks itself."""
    route = network._topology.graph[origin][to]["routes"][0]
    return origin != to and network.capacity(route) is not None


class _Search:
    """A backtracking search for stalls that all cause one another."""

    def __init__(self, network: Network) -> None:
        self._network, self._graph, self._steps = network, network._topology.graph, 0

    def deadlock(self) -> set[_Stall]:
        """The stalls of one deadlock, or none if there can be none."""
        routes = [(origin, to) for origin, to in self._graph.edges if origin != to]
        stalls = {_Stall(*ends, False) for ends in routes}
        stalls |= {_Stall(*ends, True) for ends in routes if _is_finite(self._network, *ends)}
        if not (stalls := self._with_causes(stalls, stalls)):
            return stalls
        # Waiting goes round in a circle and crosses no route twice. So it crosses no bridge, and
        # the parts between the bridges can be searched one by one.
        undirected = nx.MultiGraph(routes)
        undirected.remove_edges_from(list(nx.bridges(undirected)))
        for part in nx.connected_components(undirected):
            inside = [ends for ends in self._graph.edges(part) if ends[1] in part]
            own = {_Stall(origin, to, full) for origin, to in inside for full in (True, False)}
            if found := self._deadlock_among(own & stalls):
                return found
        return set()

    def _deadlock_among(self, candidates: set[_Stall]) -> set[_Stall]:
        """While some stalls cannot all hold together, try without each of them in turn."""
        branches: list[tuple[set[_Stall], Iterable[_Stall]]] = [(candidates, candidates)]
        while branches:
            if not (stalls := self._with_causes(*branches.pop())):
                continue
            if not (conflict := self._conflict(stalls)):
                return stalls
            for dropped in conflict:
                self._count_steps(len(stalls), dropped.to)
                branches.append((stalls - {dropped}, self._effects(dropped)))
        return set()

    def _conflict(self, stalls: set[_Stall]) -> list[_Stall]:
        """A route that is both full and empty, or else a loop of full routes, if there is one.

        Such a loop is left only where `refuse_filled_loop` has found too few jobs to fill it.
        """
        full = sorted(stall for stall in stalls if stall.full)
        if both := [stall for stall in full if stall._replace(full=False) in stalls]:
            # A route into an assembly station settles the most.
            route = max(both, key=lambda stall: self._network.station(stall.to).assembly)
            return [route, route._replace(full=False)]
        blocking = nx.DiGraph((stall.origin, stall.to) for stall in full)
        if nx.is_directed_acyclic_graph(blocking):
            return []
        return [_Stall(origin, to, True) for origin, to in nx.find_cycle(blocking)]

    def cycle(self, stalls: set[_Stall]) -> list[_Stall]:
        """Stalls of a deadlock of which each is caused by the next, and the last by the first."""
        causes = nx.DiGraph((s, cause) for s in sorted(stalls) for cause in self._causes(s, stalls))
        # Every deadlock has a cycle through a full route; cycles of empty ones are mere loops.
        part = next(c for c in nx.attracting_components(causes) if any(s.full for s in c))
        first = min(part, key=lambda s: (not s.full, not self._network.station(s.to).assembly, s))
        return [first, *nx.shortest_path(causes, next(iter(causes[first])), first)[:-1]]

    def _with_causes(self, stalls: set[_Stall], suspects: Iterable[_Stall]) -> set[_Stall]:
        """Drop the `suspects` that have no cause among `stalls`, and in turn what they cause."""
        pending = set(suspects)
        while pending:
            stall = pending.pop()
            if stall in stalls and not self._causes(stall, stalls):
                stalls.remove(stall)
                pending.update(self._effects(stall))
        return stalls

    def _causes(self, stall: _Stall, stalls: set[_Stall]) -> list[_Stall]:
        """Those of `stalls` that bring `stall` about, by the rules at the top of this file."""
        name = stall.to if stall.full else stall.origin
        opposite = stall._replace(full=not stall.full)
        for target in self._graph.successors(name):
            if (blocked := _Stall(name, target, True)) in stalls and blocked != opposite:
                return [blocked]
        feeders = (feeder for feeder in self._graph.predecessors(name) if feeder != name)
        inputs = [_Stall(feeder, name, False) for feeder in feeders]
        if self._network.station(name).assembly:
            return [empty for empty in inputs if empty in stalls and empty != opposite][:1]
        if stall.full or self._network.sources_into(name) or not stalls.issuperset(inputs):
            return []
        return inputs

    def _effects(self, stall: _Stall) -> Iterable[_Stall]:
        """The stalls that this one may cause: those at the station that it keeps waiting."""
        name = stall.origin if stall.full else stall.to
        return chain(
            (_Stall(feeder, name, True) for feeder in self._graph.predecessors(name)),
            (_Stall(name, target, False) for target in self._graph.successors(name)),
        )

    def _count_steps(self, count: int, name: str) -> None:
        self._steps += count
        if self._steps > MAX_STEPS:
            raise ModelError(
                f"The splits and assembly stations around {name!r} are too entangled to rule "
                f"out a deadlock within the limit of {MAX_STEPS:,} steps. Use simulate()."
            )


def _describe(cycle: list[_Stall]) -> str:
    """The message for a cycle of stalls, told from an assembly station that waits for a part."""
    start = next(at for at, stall in enumerate(cycle) if cycle[at - 1].full and not stall.full)
    cycle = cycle[start:] + cycle[:start]
    clauses = [
        f"{s.origin!r} is blocked by {s.to!r}" if s.full else f"{s.to!r} waits for {s.origin!r}"
        for s in cycle
    ]
    if len(clauses) > 12:
        clauses[6:-5] = ["so on"]
    return (
        f"Station {cycle[0].to!r} can deadlock: sooner or later {', '.join(clauses[:-1])}, and "
        f"{clauses[-1]}. A station that splits its jobs at random cannot keep the parts matched. "
        "Give each part a supply of its own, or describe alike assembly stations as one with "
        "several servers."
    )
