"""Keeps a kernel supplied with random numbers and memory, between its short chunks of work."""

from abc import ABC, abstractmethod

import numpy as np

from netqueue.simulation.allocation import empty_state
from netqueue.simulation.diagnosis import check_deadlock, overflow, standstill
from netqueue.simulation.events import play_events
from netqueue.simulation.layout import MOST_JOBS_INSIDE, UNLIMITED, Layout
from netqueue.simulation.recursion import play_recursion
from netqueue.simulation.state import MARGIN, NONE, PlainState, Records

_CHUNK = 1 << 18  # steps between two chances to react to Ctrl-C
_MOST_HISTORY = 1 << 25


class SimulationEngine(ABC):
    """A run in progress. A step is an arrival from a source, a service or a calendar event."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.state = layout, empty_state(layout)
        self._run = self.state.run[0]
        # The further rows of a process time are drawn with it, and never run dry themselves.
        self.state.streams["drawn"] = UNLIMITED
        self.state.streams["drawn"][list(layout.tables.samplers)] = 0
        self._refill()

    @property
    def steps(self) -> int:
        return int(self._run["steps"])

    @property
    def jobs(self) -> int:
        """The jobs that have left the network, scrapped ones included."""
        return int(self._run["finished"])

    def advance(self, last_step: int, last_job: int) -> None:
        """Get closer to the nearer of two limits, within a fraction of a second."""
        self._play(min(last_step, self.steps + _CHUNK), last_job)
        if self._run["paused"]:
            self._run["paused"] = 0
            self._refill()
            self._make_room()

    def _refill(self) -> None:
        drawn, used = self.state.streams["drawn"], self.state.streams["used"]
        block = self.state.draws.shape[1] // 2
        for index in np.flatnonzero(drawn - used < block).tolist():
            start = drawn[index] % (2 * block)
            rows = self.layout.tables.samplers[index](block).reshape(-1, block)
            self.state.draws[index : index + len(rows), start : start + block] = rows
            drawn[index] += block

    @abstractmethod
    def _play(self, last_step: int, last_job: int) -> None: ...

    @abstractmethod
    def _make_room(self) -> None: ...


class EventEngine(SimulationEngine):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        state, stations = self.state, self.state.stations
        extras = stations["is_delay"] | stations["has_phases"] | (stations["batch_size"] > 1)
        if not (extras.any() or len(state.calendars) or self._run["has_population"]):
            self.state = PlainState(*state)
        leaves, servers = len(state.due) // 2, state.servers
        # The servers that are never starved start at time 0. The others are chained as idle.
        fed = state.stations["entry"] == NONE
        chained = fed & (state.stations["is_delay"] == 0)
        state.stations["idle_server"] = np.where(chained, state.stations["first_server"], NONE)
        servers["next"] = np.arange(1, len(servers) + 1)
        servers["next"][np.diff(servers["station"], append=NONE) != 0] = NONE
        state.due[leaves + np.flatnonzero(~fed[servers["station"]])] = 0.0
        # A population is released at time 0, and any other first job after an interarrival time.
        streams = state.entries["stream"][: len(layout.network._all_sources)]
        first = np.where(streams == NONE, 0.0, state.draws[streams, 0])
        state.due[leaves + len(servers) + 1 :][: len(streams)] = first
        state.streams["used"][streams[streams != NONE]] = 1
        # Each calendar mode starts with a repair that ends at time 0.
        state.due[leaves + self._run["first_calendar"] :][: len(state.calendars)] = 0.0
        while leaves := leaves // 2:
            left = np.arange(2 * leaves, 4 * leaves, 2)
            won = left + (state.due[left + 1] < state.due[left])
            state.due[left // 2], state.winners[left // 2] = state.due[won], state.winners[won]

    def _play(self, last_step: int, last_job: int) -> None:
        play_events(self.state, last_step, last_job)
        if self.state.due[1] == np.inf and self._run["moving"] == NONE:
            check_deadlock(self.layout, self.state)
            if self._run["entered"] == NONE and not self._run["paused"]:
                raise standstill(self.layout, self.state)

    def _make_room(self) -> None:
        jobs = self.state.jobs
        if len(jobs) - self._run["fresh_job"] < self._run["margin"]:
            if len(jobs) >= MOST_JOBS_INSIDE:
                check_deadlock(self.layout, self.state)
                raise overflow(self.layout, self.state)
            self.state = self.state._replace(
                jobs=_doubled(jobs), delayed=_doubled(self.state.delayed)
            )


def _doubled(records: Records) -> Records:
    larger = np.zeros(2 * len(records), records.dtype)
    larger[: len(records)] = records
    return larger


class RecursionEngine(SimulationEngine):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._history = np.zeros((64, len(layout.stations) + len(layout.network.sources)))
        self._queued = self.state.stations["entry"] == NONE
        self.state.counters["level"][np.flatnonzero(~self._queued)] = 1

    def _play(self, last_step: int, last_job: int) -> None:
        play_recursion(self.state, self._history, last_step, last_job)

    def _make_room(self) -> None:
        oldest = self.state.stations["seen"].min(where=self._queued, initial=self.jobs)
        if self.jobs - oldest > len(self._history) - 2 * MARGIN:
            if len(self._history) >= MOST_JOBS_INSIDE or 2 * self._history.size > _MOST_HISTORY:
                raise overflow(self.layout, self.state)
            # Each job's row in the doubled ring is one of the two copies of its old row.
            self._history = np.vstack([self._history, self._history])
