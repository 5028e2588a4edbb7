"""The part of the event kernel that gives jobs to servers."""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.simulation.primitives import (
    draw_service,
    note_duration,
    pop,
    push,
    push_front,
    schedule,
    time_left,
)
from netqueue.simulation.state import (
    ADMITTED,
    BLOCKED,
    BUSY,
    DOWN,
    MARGIN,
    NONE,
    STARVED,
    Record,
    State,
)


@bare_inlined
def note_servers(state: State, station: Record) -> None:
    now = state.run[0].now
    passed = now - station.since
    station.since = now
    idle = station.servers - station.busy - station.blocked
    state.tally[station.sums + BUSY] += station.busy * passed
    state.tally[station.sums + BLOCKED] += station.blocked * passed
    state.tally[station.sums + STARVED] += idle * passed
    if station.halted:
        state.tally[station.sums + DOWN] += station.halted * passed


@bare_inlined
def new_job(state: State, entry: int) -> int:
    run = state.run[0]
    index: int = run.free_job
    if index != NONE:
        run.free_job = state.jobs[index].next
    else:
        index = run.fresh_job
        run.fresh_job += 1
        if len(state.jobs) - run.fresh_job < MARGIN:
            run.paused = 1
    job = state.jobs[index]
    job.entry, job.job_class, job.entered = entry, state.entries[entry].job_class, run.now
    job.server, job.part, job.last_part = NONE, NONE, index
    job.arrived, job.queued, job.waited, job.work = run.now, run.now, 0.0, -1.0
    state.tally[state.entries[entry].sums + ADMITTED] += 1.0
    return index


@bare_inlined
def make_idle(station: Record, server: Record, index: int) -> None:
    server.next = station.idle_server
    station.idle_server = index


@bare_inlined
def stage(state: State, index: int) -> None:
    """A part moves from its buffer onto a server of an assembly station."""
    run, part = state.run[0], state.jobs[index]
    group = state.groups[state.buffers[part.buffer].station * run.classes + part.job_class]
    note_duration(state, group.timer, run.now - part.queued)
    push(state.jobs, state.staged[part.buffer], index)


@bare_inlined
def preempt(state: State, target: int, rank: int) -> None:
    """Interrupt the job in service that came last of the lowest class, if that is below `rank`."""
    run, station = state.run[0], state.stations[target]
    victim, latest = NONE, np.inf
    for clock in range(station.first_server, station.first_server + station.servers):
        index = state.servers[clock].job
        if index != NONE:
            job = state.jobs[index]
            if job.job_class > rank or (job.job_class == rank and job.arrived >= latest):
                victim, rank, latest = index, job.job_class, job.arrived
    if victim != NONE:
        job = state.jobs[victim]
        job.queued = run.now
        push_front(state.jobs, state.waiting[target * run.classes + rank], victim)
        note_servers(state, station)
        station.busy -= 1
        if state.servers[job.server].failed_modes:
            station.halted -= 1
        else:
            job.work = time_left(state, job.server)
        make_idle(station, state.servers[job.server], job.server)


@bare_inlined
def start_next(state: State, target: int) -> None:
    """Start one service, if the station has an idle server and something to do."""
    run, station = state.run[0], state.stations[target]
    if station.idle_server == NONE:
        return
    index = NONE
    if station.entry != NONE:
        index = new_job(state, station.entry)
    elif station.part_kinds:
        index = _take_kit(state, station)
    else:
        for group in range(target * run.classes, (target + 1) * run.classes):
            index = pop(state.jobs, state.waiting[group])
            if index != NONE:
                break
    if index == NONE:
        return
    clock = _take_idle_server(state, station)
    job, server = state.jobs[index], state.servers[clock]
    note_servers(state, station)
    station.busy += 1
    server.job, job.server = index, clock
    job.waited += run.now - job.queued
    if job.work < 0:
        job.work = draw_service(state, station, state.groups[target * run.classes + job.job_class])
    if server.failed_modes:
        station.halted += 1
    else:
        schedule(state.due, state.winners, clock, run.now + job.work)


@bare_inlined
def _take_idle_server(state: State, station: Record) -> int:
    """Unchain the first idle server that is up, or the last if all are down."""
    before = NONE
    index: int = station.idle_server
    while state.servers[index].failed_modes and state.servers[index].next != NONE:
        before, index = index, state.servers[index].next
    if before == NONE:
        station.idle_server = state.servers[index].next
    else:
        state.servers[before].next = state.servers[index].next
    return index


@bare_inlined
def _take_kit(state: State, station: Record) -> int:
    """Chain one staged part of each buffer into a job, if none is missing."""
    first, end = station.first_buffer, station.first_buffer + station.part_kinds
    for buffer in range(first, end):
        if state.staged[buffer].head == NONE:
            return NONE
    index = pop(state.jobs, state.staged[first])
    kit = state.jobs[index]
    for buffer in range(first + 1, end):
        part = pop(state.jobs, state.staged[buffer])
        state.jobs[kit.last_part].part = part
        kit.last_part = state.jobs[part].last_part
    return index
