"""The periodic regime by following the event graph's equation until its state repeats.

Times are whole numbers of one tick, so a repetition is exact. It is found by Brent's method: each
state is compared with that after the last power of two of jobs.
"""

import numpy as np

from netqueue.decomposition.deterministic.event_graph import EventGraph, Regime
from netqueue.model.constant_times import simple_ratio, ticks_in

_MOST_STEPS = 400_000  # jobs times nodes, at effort 1; tuned to give up within half a second


class _Recursion:
    """The times of the jobs so far at each node, and the next beat of each source, in ticks."""

    def __init__(self, graph: EventGraph) -> None:
        """Begin empty, with a tick that divides every time and takt."""
        self.nodes = nodes = graph.nodes
        takts = {name: takt for node in nodes for name, takt in node.takts.items()}
        self.unit = nodes[-1].time
        self.ticks = ticks_in(self.unit, [*takts.values(), *(node.time for node in nodes)])
        self.delays = [self._in_ticks(node.time) for node in nodes]
        self.takts = {name: self._in_ticks(takt) for name, takt in takts.items()}
        self.beats = dict(self.takts)
        self.admitted = dict.fromkeys(takts, 0)
        self.times: list[list[int]] = [[] for _ in nodes]

    def _in_ticks(self, time: float) -> int:
        """`time` as a whole number of ticks."""
        return int(simple_ratio(time, self.unit) * self.ticks)

    def add_job(self, job: int) -> None:
        """Append the time of the next job, whose number is `job`, at every node."""
        times = self.times
        for node, own, delay in zip(self.nodes, times, self.delays, strict=True):
            has_room = 0
            if node.successor is not None and node.room is not None and job >= node.room:
                has_room = times[node.successor][job - node.room]
            if node.takts:
                own.append(self._admit(list(node.takts), has_room))
                continue
            start = own[job - node.servers] if job >= node.servers else 0
            for feeder in node.feeders:
                start = max(start, times[feeder][job])
            own.append(max(start + delay, has_room))

    def _admit(self, sources: list[str], has_room: int) -> int:
        """The first beat at which there is room. Earlier ones are lost."""
        for name in sources:
            self.beats[name] = max(self.beats[name], has_room + -has_room % self.takts[name])
        first = min(sources, key=self.beats.__getitem__)
        self.admitted[first] += 1
        self.beats[first] += self.takts[first]
        return self.beats[first] - self.takts[first]

    def lags(self) -> list[int]:
        """The latest time at each node and the next beats, counted from the latest departure."""
        now = self.times[-1][-1]
        return [own[-1] - now for own in self.times] + [beat - now for beat in self.beats.values()]

    def repeats(self, earlier: int, job: int) -> bool:
        """Whether all that later jobs depend on is as it was after job `earlier`, but shifted."""
        jobs, period = job - earlier, self.times[-1][job] - self.times[-1][earlier]

        def same(own: list[int], memory: int) -> bool:
            """Whether the last `memory` of the times `own` are the earlier ones plus `period`."""
            remembered = range(earlier - memory + 1, earlier + 1)
            return remembered[0] >= 0 and all(own[n + jobs] - own[n] == period for n in remembered)

        for node, own in zip(self.nodes, self.times, strict=True):
            if not same(own, node.memory):
                return False
            if node.successor is not None and node.room is not None:
                ahead = self.times[node.successor]
                # A buffer that is too long ever to fill, at this lag, need not have repeated.
                never_full = (ahead[job] - own[job]) * jobs < (node.room - job - 2 * jobs) * period
                if not (never_full or same(ahead, node.room)):
                    return False
        return True


def regime_by_recursion(graph: EventGraph, effort: float) -> Regime | None:
    """The regime, or None if it does not show within the budget."""
    recursion = _Recursion(graph)
    earlier, lags, admitted = 0, None, dict(recursion.admitted)
    for job in range(int(_MOST_STEPS * effort) // len(graph.nodes)):
        recursion.add_job(job)
        if recursion.lags() == lags and recursion.repeats(earlier, job):
            origin, ticks = recursion.times[-1][earlier], recursion.ticks
            times = [
                np.array([(time - origin) / ticks for time in own[earlier + 1 :]]) * recursion.unit
                for own in recursion.times
            ]
            counts = {name: count - admitted[name] for name, count in recursion.admitted.items()}
            return Regime(float(times[-1][-1]), times, counts)
        if job >= 2 * earlier:
            earlier, lags, admitted = job, recursion.lags(), dict(recursion.admitted)
    return None
