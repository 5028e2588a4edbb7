"""The departure-time recursion, for lines and assembly trees of single servers.

Job n starts at a station once all its parts have come and job n - 1 has left. It leaves once it
is done and job n - b - 1 has left the next station, where b is the size of the buffer between.
"""

import numpy as np

from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel
from netqueue.simulation.primitives import (
    at,
    count,
    draw,
    draw_service,
    note_duration,
    note_sojourn,
)
from netqueue.simulation.state import (
    ADMITTED,
    ARRIVED,
    BLOCKED,
    BUSY,
    DELAYED,
    DEPARTED,
    ELAPSED,
    MARGIN,
    NONE,
    STARVED,
    Record,
    State,
)


def has_recursion(network: Network) -> bool:
    """Whether jobs pass through one tree of single servers in order, and none is lost.

    Failures by the calendar, classes, crews, batches, delays and populations need the event kernel.
    """
    if network.products or any(source.population for source in network.sources):
        return False
    ends = 0
    for station in network.stations:
        routes = network.routes_from(station.name)
        sources = network.sources_into(station.name)
        merges = len(network.routes_into(station.name)) + len(sources) > 1 and not station.assembly
        loses = bool(sources) and station.buffer is not None
        splits = station.scrap > 0 or len(routes) > 1 or any(r.probability < 1 for r in routes)
        if station._servers > 1 or merges or loses or splits or station._modes_by("calendar"):
            return False
        if station.batch or station._crews:
            return False
        ends += not routes
    return ends == 1 and len(network._visited) == 1 and not network._topology.looped


@bare_kernel
def play_recursion(state: State, history: Matrix, last_step: int, last_job: int) -> None:
    """Send jobs through until a limit or a pause.

    `history[n % len(history), i]` is when job n left station i. The sources follow the stations.
    Stations are numbered against the flow, so the last of the line is station 0.
    """
    run, stations = state.run[0], len(state.stations)
    mask = len(history) - 1
    while not run.paused and run.steps < last_step and run.finished < last_job:
        job = run.finished
        for index in range(history.shape[1] - stations):
            source = state.entries[index]
            source.entered += draw(state, source.stream)
            history[job & mask, stations + index] = source.entered
        for index in range(stations - 1, -1, -1):
            _serve(state, history, index, job)
        end = history[job & mask, 0]
        for index in range(len(state.entries)):
            entry = state.entries[index]
            state.tally[entry.sums + ADMITTED] += 1.0
            note_sojourn(state, entry, 0, end - entry.entered)
        state.tally[state.timers[0].sums + DEPARTED] += 1.0
        state.tally[ELAPSED] += end - run.now
        run.now = end
        run.finished += 1
        run.steps += history.shape[1]


@bare_inlined
def _serve(state: State, history: Matrix, index: int, job: int) -> None:
    station, group, tally = state.stations[index], state.groups[index], state.tally
    visit, mask, sums = state.visits[index], len(history) - 1, station.sums
    free = start = station.since
    if station.entry != NONE:
        state.entries[station.entry].entered = free
        note_duration(state, group.timer, 0.0)
    elif station.part_kinds == 0:
        start = _receive(state, history, station, group, index, job)
    else:
        for buffer in range(station.first_buffer, station.first_buffer + station.part_kinds):
            start = max(start, _receive(state, history, station, group, buffer, job))
    left = done = start + draw_service(state, station, visit)
    if index:
        onward = state.buffers[at(state.choices[at(visit.first_choice)].buffer)]
        # Departures that are already tallied lie in the past, and may be out of the history.
        pending = job - onward.room >= state.stations[at(onward.station)].seen
        room_at = history[at((job - onward.room) & mask), at(onward.station)]
        left = max(done, room_at if pending else done)
    history[at(job & mask), index] = station.since = left
    station.done = done
    tally[at(sums + STARVED)] += start - free
    tally[at(sums + BUSY)] += done - start
    tally[at(sums + BLOCKED)] += left - done
    tally[at(state.timers[at(group.timer)].sums + DEPARTED)] += 1.0
    if station.entry != NONE:
        count(tally, state.counters[index], left, 0)
    elif station.part_kinds == 0:
        _count_jobs(state, history, index, job)
    else:
        _count_parts(state, history, index, job)
    if station.entry == NONE and job - station.seen > mask - MARGIN:
        state.run[0].paused = 1


@bare_inlined
def _receive(
    state: State, history: Matrix, station: Record, group: Record, buffer: int, job: int
) -> float:
    """Tally the wait of the job or part that comes by this buffer. Give when it gets the server."""
    feeder, free, sums = at(state.buffers[at(buffer)].feeder), station.since, station.sums
    came = history[at(job & (len(history) - 1)), feeder]
    # A job that was blocked for want of any buffer comes just as the server is free.
    offered = state.stations[feeder].done if feeder < len(state.stations) else came
    taken: float = max(came, free)
    note_duration(state, group.timer, taken - came)
    state.tally[at(sums + ARRIVED)] += 1.0
    state.tally[at(sums + DELAYED)] += offered < free
    return taken


@bare_inlined
def _count_jobs(state: State, history: Matrix, index: int, job: int) -> None:
    """Count the departures up to this job's arrival, and then the arrival."""
    station, counter, mask = state.stations[index], state.counters[index], len(history) - 1
    came, seen = history[at(job & mask), at(state.buffers[index].feeder)], station.seen
    for earlier in range(seen, job):
        left = history[at(earlier & mask), index]
        if left > came:
            break
        count(state.tally, counter, left, -1)
        seen += 1
    count(state.tally, counter, came, 1)
    station.seen = seen


@bare_inlined
def _count_parts(state: State, history: Matrix, index: int, job: int) -> None:
    """Merge an assembly's arrivals and departures in time order, as far as all are known."""
    station, tally, mask = state.stations[index], state.tally, len(history) - 1
    first, kinds = station.first_buffer, station.part_kinds
    while True:
        earliest, time, kits = first, np.inf, job
        for buffer in range(first, first + kinds):
            seen = state.buffers[buffer].seen
            came = history[seen & mask, state.buffers[buffer].feeder]
            kits = min(kits, seen)
            if came < time:
                earliest, time = buffer, came
        while station.seen < kits and history[station.seen & mask, index] <= time:
            left = history[station.seen & mask, index]
            station.seen += 1
            count(tally, state.counters[index], left, -kinds)
            for buffer in range(first, first + kinds):
                count(tally, state.counters[buffer], left, -1)
        count(tally, state.counters[index], time, 1)
        count(tally, state.counters[earliest], time, 1)
        state.buffers[earliest].seen += 1
        if state.buffers[earliest].seen > job:
            break
