"""The event kernel, which plays any model."""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel
from netqueue.simulation.calendars import fail_or_recover
from netqueue.simulation.primitives import (
    count,
    draw,
    note_duration,
    note_sojourn,
    pop,
    push,
    schedule,
)
from netqueue.simulation.serving import make_idle, new_job, note_servers, preempt, stage, start_next
from netqueue.simulation.state import (
    ARRIVED,
    DELAYED,
    DEPARTED,
    ELAPSED,
    FCFS,
    LOST,
    NONE,
    PREEMPTIVE,
    Record,
    State,
)


@bare_kernel
def play_events(state: State, last_step: int, last_job: int) -> None:
    """Play until a limit, a pause or the last event, and bring the tally up to that moment."""
    run = state.run[0]
    while not run.paused:
        job = run.moving
        if job != NONE:
            run.moving = state.jobs[job].next
        elif run.finished >= last_job or state.due[1] == np.inf:
            break
        elif run.steps >= last_step and state.due[1] > run.now:
            break  # only between moments, so that simultaneous events fall in one batch
        else:
            run.steps += 1
            run.now = state.due[1]
            clock = state.winners[1]
            if clock < len(state.servers):
                job = _complete(state, clock)
            elif clock < run.first_calendar:
                job = _arrive(state, clock)
            else:
                fail_or_recover(state, clock)
        if job != NONE:
            _move(state, job)
    for index in range(len(state.stations)):
        note_servers(state, state.stations[index])
    for index in range(len(state.counters)):
        count(state.tally, state.counters[index], run.now, 0)
    state.tally[ELAPSED] += run.now - run.tallied
    run.tallied = run.now


@bare_inlined
def _offer(state: State, buffer: int, origin: int) -> bool:
    """Offer a job from station `origin` to an input buffer: count it, and say if there is room."""
    target = state.buffers[buffer].station
    station = state.stations[target]
    others = state.counters[buffer].level - (target == origin)
    state.tally[station.sums + ARRIVED] += 1.0
    state.tally[station.sums + DELAYED] += others >= station.servers
    return bool(others < state.buffers[buffer].room)


@bare_inlined
def _arrive(state: State, clock: int) -> int:
    """A source's job comes. Give it, unless it is lost."""
    index = clock - len(state.servers)
    source = state.entries[index]
    schedule(state.due, state.winners, clock, state.run[0].now + draw(state, source.stream))
    if not _offer(state, source.buffer, NONE):
        state.tally[source.sums + LOST] += 1.0
        return NONE
    job = new_job(state, index)
    state.jobs[job].buffer = source.buffer
    return job


@bare_inlined
def _complete(state: State, clock: int) -> int:
    """A service ends and the job picks its route. Give the job, unless it is blocked."""
    run, server = state.run[0], state.servers[clock]
    station = state.stations[server.station]
    schedule(state.due, state.winners, clock, np.inf)
    note_servers(state, station)
    index: int = server.job
    if index == NONE:  # the start of the run, at a station that is never starved
        make_idle(station, server, clock)
        start_next(state, server.station)
        return NONE
    job = state.jobs[index]
    server.job = NONE
    station.busy -= 1
    station.blocked += 1
    group = state.groups[server.station * run.classes + job.job_class]
    if station.part_kinds == 0:
        note_duration(state, group.timer, job.waited)
    choice = group.first_choice
    if group.choices > 1:
        chance = draw(state, group.routing)
        while chance >= state.choices[choice].below:
            choice += 1
    job.buffer = state.choices[choice].buffer
    if job.buffer == NONE:
        good = 1 - state.choices[choice].scrapped
        state.tally[state.timers[job.job_class].sums + DEPARTED] += good
    elif not _offer(state, job.buffer, server.station):
        push(state.jobs, state.held[job.buffer], index)
        return NONE
    return index


@bare_inlined
def _move(state: State, index: int) -> None:
    """Take a job that has room off its server, and put it into its next station or out."""
    job = state.jobs[index]
    if job.server != NONE:
        origin = state.servers[job.server].station
        _leave(state, job, origin)
        start_next(state, origin)
    if job.buffer == NONE:
        _finish(state, index)
    else:
        target = state.buffers[job.buffer].station
        _enter(state, index, target)
        start_next(state, target)


@bare_inlined
def _leave(state: State, job: Record, origin: int) -> None:
    run, station = state.run[0], state.stations[origin]
    group = state.groups[origin * run.classes + job.job_class]
    note_servers(state, station)
    station.blocked -= 1
    make_idle(station, state.servers[job.server], job.server)
    state.tally[state.timers[group.timer].sums + DEPARTED] += 1.0
    if station.entry != NONE:
        return
    parts = max(station.part_kinds, 1)
    count(state.tally, state.counters[origin], run.now, -parts)
    if run.classes > 1:
        count(state.tally, state.counters[group.counter], run.now, -1)
    for buffer in range(station.first_buffer, station.first_buffer + parts):
        if station.part_kinds:
            count(state.tally, state.counters[buffer], run.now, -1)
            part = pop(state.jobs, state.parts[buffer])
            if part != NONE:
                stage(state, part)
        # A job that returns to its own station keeps its place.
        if buffer != job.buffer and state.held[buffer].head != NONE:
            released = pop(state.jobs, state.held[buffer])
            state.jobs[released].next = run.moving
            run.moving = released


@bare_inlined
def _enter(state: State, index: int, target: int) -> None:
    run, job, station = state.run[0], state.jobs[index], state.stations[target]
    job.arrived, job.queued, job.waited, job.work = run.now, run.now, 0.0, -1.0
    first_group = target * run.classes
    count(state.tally, state.counters[target], run.now, 1)
    if run.classes > 1:
        counter = state.groups[first_group + job.job_class].counter
        count(state.tally, state.counters[counter], run.now, 1)
    if station.part_kinds:
        count(state.tally, state.counters[job.buffer], run.now, 1)
        if state.counters[job.buffer].level <= station.servers:
            stage(state, index)
        else:
            push(state.jobs, state.parts[job.buffer], index)
        return
    rank = 0 if station.discipline == FCFS else job.job_class
    push(state.jobs, state.waiting[first_group + rank], index)
    if station.discipline == PREEMPTIVE and station.idle_server == NONE:
        preempt(state, target, rank)


@bare_inlined
def _finish(state: State, index: int) -> None:
    run = state.run[0]
    run.finished += 1
    while index != NONE:
        part = state.jobs[index]
        note_sojourn(state, state.entries[part.entry], run.now - part.entered)
        part.next = run.free_job
        run.free_job = index
        index = part.part
