"""The part of the event kernel that gives jobs to servers."""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.simulation.crews import count_stop, dismiss, halt, next_phase, note_servers, resume
from netqueue.simulation.primitives import (
    batch_size,
    choose,
    count,
    draw_service,
    has_extras,
    note_duration,
    pop,
    push,
    push_front,
    schedule,
)
from netqueue.simulation.state import ADMITTED, BATCHED, BATCHES, NONE, UNSTARTED, Record, State


@bare_inlined
def new_job(state: State, index: int) -> int:
    """A job that comes by this entry, and is still outside."""
    run, entry = state.run[0], state.entries[index]
    made: int = run.free_job
    if made != NONE:
        run.free_job = state.jobs[made].next
    else:
        made = run.fresh_job
        run.fresh_job += 1
        if len(state.jobs) - run.fresh_job < run.margin:
            run.paused = 1
    job = state.jobs[made]
    job.entry, job.job_class, job.entered = index, entry.job_class, run.now
    job.part, job.last_part, job.returns = NONE, made, NONE
    job.buffer, job.visit, job.next_visit = entry.buffer, NONE, entry.visit
    state.tally[entry.sums + ADMITTED] += 1.0
    return made


@bare_inlined
def admit(state: State, job: Record, target: int) -> None:
    """Count a job into a station."""
    run = state.run[0]
    group = state.groups[target * run.classes + job.job_class]
    job.visit = group.visit if job.next_visit == NONE else job.next_visit
    job.arrived, job.queued, job.waited, job.work = run.now, run.now, 0.0, -1.0
    job.mate, job.stop = NONE, NONE
    count(state.tally, state.counters[target], run.now, 1)
    if run.classes > 1:
        count(state.tally, state.counters[group.counter], run.now, 1)


@bare_inlined
def free_place(state: State, buffer: int) -> None:
    """Promise a place to the job that has been blocked longest, or else leave it free."""
    released = pop(state.jobs, state.held[buffer])
    if released == NONE:
        state.buffers[buffer].free += 1
    else:
        state.jobs[released].next = state.run[0].moving
        state.run[0].moving = released


@bare_inlined
def next_waiting(state: State, target: int) -> int:
    """Take the first job of the highest class out of a station's queues, which hold one."""
    group = target * state.run[0].classes
    while state.waiting[group].head == NONE:
        group += 1
    state.stations[target].waiting -= 1
    return pop(state.jobs, state.waiting[group])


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
        server = state.servers[job.server]
        job.queued = run.now
        push_front(state.jobs, state.waiting[target * run.classes + rank], victim)
        note_servers(state, station)
        count_stop(state, server, -1)
        freed = NONE if server.failed_modes else halt(state, job.server)
        station.waiting += 1
        station.busy -= 1
        server.job = NONE
        make_idle(station, server, job.server)
        if freed != NONE:
            dismiss(state, freed)


@bare_inlined
def start_next(state: State, target: int) -> None:
    """Start one service, if the station has an idle server and enough to do."""
    run, station = state.run[0], state.stations[target]
    if station.idle_server == NONE:
        return
    size = batch_size(state, station)
    if station.part_kinds:
        for buffer in range(station.first_buffer, station.first_buffer + station.part_kinds):
            if state.staged[buffer].head == NONE:
                return
    elif station.entry == NONE:
        if station.waiting < station.batch_minimum:
            return
        size = min(size, station.waiting) if has_extras(state) else 1
    clock = _take_idle_server(state, station)
    server, last = state.servers[clock], NONE
    for _ in range(size):
        index = _next_job(state, station, target)
        job = state.jobs[index]
        job.server = clock
        job.waited += run.now - job.queued
        if last == NONE:
            server.job = index
        else:
            state.jobs[last].mate = index
        last = index
    if batch_size(state, station) > 1:
        _note_batch(state, station, target, size)
    note_servers(state, station)
    station.busy += 1
    job = state.jobs[server.job]
    if job.work < 0:
        job.work = draw_service(state, station, state.visits[job.visit])
        if has_extras(state) and station.has_phases:
            job.left, job.stop = job.work, UNSTARTED
            next_phase(state, station, job)
    if not has_extras(state):
        schedule(state.due, state.winners, clock, run.now + job.work)
        return
    if not server.failed_modes:
        resume(state, clock)
    count_stop(state, server, 1)


@bare_inlined
def _next_job(state: State, station: Record, target: int) -> int:
    if station.part_kinds:
        return _take_kit(state, station)
    if station.entry == NONE:
        return next_waiting(state, target)
    entry, index = state.entries[station.entry], new_job(state, station.entry)
    state.jobs[index].job_class = choose(state, entry.first_choice, entry.stream).outcome
    admit(state, state.jobs[index], target)
    return index


@bare_inlined
def _note_batch(state: State, station: Record, target: int, size: int) -> None:
    """A batch has left the buffer, which makes room there."""
    state.tally[station.sums + BATCHES] += 1.0
    state.tally[station.sums + BATCHED] += size
    if station.entry == NONE:
        count(state.tally, state.counters[station.queue_counter], state.run[0].now, -size)
        for _ in range(size):
            free_place(state, target)


@bare_inlined
def _take_idle_server(state: State, station: Record) -> int:
    """Unchain the first idle server that is up, or the last if all are down."""
    before = NONE
    index: int = station.idle_server
    while (
        has_extras(state)
        and state.servers[index].failed_modes
        and state.servers[index].next != NONE
    ):
        before, index = index, state.servers[index].next
    if before == NONE:
        station.idle_server = state.servers[index].next
    else:
        state.servers[before].next = state.servers[index].next
    return index


@bare_inlined
def _take_kit(state: State, station: Record) -> int:
    """Chain one staged part of each buffer into a job. A part with a class is the first."""
    first, end = station.first_buffer, station.first_buffer + station.part_kinds
    index = pop(state.jobs, state.staged[first])
    kit = state.jobs[index]
    for buffer in range(first + 1, end):
        part = pop(state.jobs, state.staged[buffer])
        state.jobs[kit.last_part].part = part
        kit.last_part = state.jobs[part].last_part
    return index
