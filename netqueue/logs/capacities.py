"""The servers and buffers that a log shows, and the blocking that follows from them.

A full station betrays itself by coincidences: the moment a job leaves it, a blocked job comes in
and the server that it held starts another. They happen at one level only, which is the room there.
"""

import networkx as nx
import numpy as np

from netqueue.logs.visits import Visits
from netqueue.model import limits
from netqueue.nodes.numerics.arrays import Indices, Vector

_STRAY = 0.005  # the share of visits that may overlap through errors in the log
_SIMULTANEOUS = 0.005  # as a share of the mean time between departures
_MOST_OVERTAKEN = 64
_SWEEPS_OF_A_LOOP = 3


def count_servers(visits: Visits, station: int) -> int:
    """The most jobs in process together; without start times, the most that one job overtakes."""
    here = visits.at[station]
    if visits.logs_starts:
        here = here[visits.end[here] > visits.start[here]]
        starts, ends = np.sort(visits.start[here]), np.sort(visits.end[here])
        others = np.arange(len(here)) - np.searchsorted(ends, starts, side="right")
    else:
        came = visits.came(here)
        ends = visits.end[here][np.lexsort((visits.end[here], came))][: np.sum(~np.isnan(came))]
        others = np.zeros(len(ends), np.int64)
        for lag in range(1, min(_MOST_OVERTAKEN, len(ends))):
            others[lag:] += ends[:-lag] > ends[lag:]
    most = np.quantile(others, 1 - _STRAY, method="higher") if len(others) else 0
    return min(int(most) + 1, limits.MAX_SERVERS)


def find_blocking(visits: Visits, servers: list[int], known: dict[int, int]) -> dict[int, int]:
    """The finite buffers, `known` ones included. It corrects the departures of blocked jobs."""
    graph = nx.DiGraph()
    steps = np.unique((visits.origin * len(servers) + visits.station)[visits.origin >= 0])
    graph.add_edges_from(divmod(step, len(servers)) for step in steps.tolist())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    rooms: dict[int, int | None] = {}
    parts = nx.condensation(graph)
    free_starts = {station: _unexplained_starts(visits, station) for station in graph}
    # A station's own departures must be right before those of its feeders can be.
    for part in reversed(list(nx.topological_sort(parts))):
        members = sorted(parts.nodes[part]["members"], reverse=True)
        for station in members * (_SWEEPS_OF_A_LOOP if len(members) > 1 else 1):
            if feeders := [free_starts[feeder] for feeder in graph.predecessors(station)]:
                gate = _Gate(visits, station)
                if station in known:
                    rooms[station] = known[station] + servers[station]
                else:
                    rooms[station] = gate.room(np.sort(np.concatenate(feeders)), servers[station])
                gate.hold_back(rooms[station])
    return known | {s: room - servers[s] for s, room in rooms.items() if room is not None}


def tolerance(visits: Visits, station: int) -> float:
    """How close two times must be to count as one moment at this station."""
    ends = visits.end[visits.at[station]]
    pace = float(np.ptp(ends)) / len(ends)
    return max(_SIMULTANEOUS * pace, 1.001 * visits.tick * (visits.tick < 4 * _SIMULTANEOUS * pace))


def _unexplained_starts(visits: Visits, station: int) -> Vector:
    """The starts that follow neither an end at the same station nor the job's own arrival."""
    here, close = visits.at[station], tolerance(visits, station)
    starts = visits.start[here]
    explained = _coincide(starts, np.sort(visits.end[here]), close)
    explained |= starts - visits.came(here) <= close
    return np.asarray(starts[~explained & ~np.isnan(starts)])


def _coincide(times: Vector, ordered: Vector, close: float) -> np.ndarray:
    return np.searchsorted(ordered, times + close, "right") > np.searchsorted(
        ordered, times - close
    )


class _Gate:
    """The jobs that come to one station and those that leave it, each in order of time."""

    def __init__(self, visits: Visits, station: int) -> None:
        self._visits, self._station, self._close = visits, station, tolerance(visits, station)
        here = visits.at[station]
        # A job that returns to the same station keeps its place.
        leavers = here[visits.target[here] != station]
        leavers = leavers[np.argsort(visits.departure[leavers], kind="stable")]
        self._leaving = visits.departure[leavers]
        # In a loop, the release of a blocked job can be the effect of an arrival, not its cause.
        held = self._leaving - visits.end[leavers] > self._close
        self._unprompted = ~(held | visits.censored[leavers])
        here = here[visits.origin[here] != station]
        fed = visits.origin[here] >= 0
        ready = (visits.departure if visits.logs_departures else visits.end)[here - 1]
        logged = ~np.isnan(visits.arrival[here]) | ~fed
        came = np.where(logged, visits.first_seen[here], np.minimum(ready, visits.first_seen[here]))
        order = np.argsort(came, kind="stable")
        self._coming: Indices = here[order]
        self._came, self._fed = came[order], fed[order]

    def room(self, feeder_starts: Vector, servers: int) -> int | None:
        """The places in the station, servers included, if it is ever seen to block."""
        if len(self._leaving) < 2 or self._leaving[-1] == self._leaving[0]:
            return None
        before = self._leaving - self._close
        levels = np.searchsorted(self._came, before) - np.arange(len(before))
        # Where the log has the moment of entering, no level can lie above the room.
        room = self._lowest_level(levels, self._came[self._fed], servers)
        if room is not None and np.mean(levels > room) < 2 * _STRAY:
            return room
        return self._lowest_level(levels - 1, feeder_starts, servers)

    def _lowest_level(self, levels: Indices, signs: Vector, servers: int) -> int | None:
        """The lowest level at which departures coincide with `signs` far more than by chance."""
        levels, leaving = levels[self._unprompted].clip(0), self._leaving[self._unprompted]
        window = max(2 * self._close, self._visits.tick)
        chance = len(signs) * window / (self._leaving[-1] - self._leaving[0])
        tries = np.bincount(levels)
        hits = np.bincount(levels, _coincide(leaving, signs, self._close))
        sure = hits > 2 * chance * tries + 5 * np.sqrt(chance * tries) + 4
        sure[:servers] = sure[servers + limits.MAX_BUFFER :] = False
        shares = sure * hits / tries.clip(1)
        return int(np.argmax(shares > shares.max() / 5)) if sure.any() else None

    def hold_back(self, room: int | None) -> None:
        """Job k gets in no earlier than departure k - `room`."""
        visits, senders = self._visits, self._coming[self._fed] - 1
        visits.censored[senders] = False
        if not visits.logs_departures:
            visits.departure[senders] = visits.end[senders]
        if room is None or (count := min(len(self._coming) - room, len(self._leaving))) <= 0:
            return
        visits.turns[self._station] = senders
        late = slice(room, room + count)
        coming = self._coming[late]
        release = np.minimum(self._leaving[:count], np.fmin(visits.start, visits.end)[coming])
        held = self._fed[late] & (self._leaving[:count] >= self._came[late] - self._close)
        before, release = coming[held] - 1, release[held]
        if not visits.logs_departures:
            visits.departure[before] = np.maximum(visits.end[before], release)
        # If held jobs end just as they are released, the log's ends include the blocking.
        at_release = release - visits.end[before] <= self._close
        visits.censored[before] = at_release & (at_release.sum() > 0.8 * len(before))
