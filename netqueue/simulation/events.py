"""The event kernel, which plays any model."""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel
from netqueue.simulation.calendars import fail_or_recover
from netqueue.simulation.crews import (
    count_stop,
    crew_of,
    dismiss,
    next_phase,
    note_crew,
    note_servers,
    resume,
)
from netqueue.simulation.delays import end_delay, start_delay
from netqueue.simulation.primitives import (
    batch_size,
    choose,
    count,
    draw,
    draw_service,
    has_extras,
    note_duration,
    note_sojourn,
    pop,
    push,
    schedule,
)
from netqueue.simulation.serving import (
    admit,
    free_place,
    make_idle,
    new_job,
    next_waiting,
    preempt,
    stage,
    start_next,
)
from netqueue.simulation.state import (
    ARRIVED,
    DELAYED,
    DEPARTED,
    ELAPSED,
    FCFS,
    LOST,
    NONE,
    PASSED,
    PREEMPTIVE,
    STEP_STAY,
    STEP_WAIT,
    UNROUTED,
    Record,
    State,
)


@bare_kernel
def play_events(state: State, last_step: int, last_job: int) -> None:
    """Play until a limit, a pause or the last event, and bring the tally up to that moment.

    One move can start many stations at once, and their order is that of their calls for a crew.
    The station that the job leaves is first. Those that it unblocks follow, against the flow, and
    the station that it enters is last.
    """
    run = state.run[0]
    while not run.paused:
        job, origin, unblocked = run.moving, NONE, NONE
        is_event = job == NONE
        if job != NONE:
            run.moving = state.jobs[job].next
        elif has_extras(state) and run.entered != NONE:
            origin, run.entered = run.entered, NONE
        elif run.finished >= last_job or state.due[1] == np.inf:
            break
        elif run.steps >= last_step and state.due[1] > run.now:
            break  # only between moments, so that simultaneous events fall in one batch
        else:
            job, origin = _next_event(state)
        if job != NONE:
            if state.jobs[job].buffer == UNROUTED and not _route(state, job):
                continue
            if state.jobs[job].visit != NONE:
                origin = _leave(state, state.jobs[job])
            if not is_event and state.jobs[job].buffer != origin:
                unblocked, origin = origin, NONE
        # Start `origin`, move the job and start where it enters, and then start `unblocked`.
        while origin != NONE or job != NONE or unblocked != NONE:
            if origin != NONE:
                start_next(state, origin)
                origin = NONE
            elif job != NONE:
                origin, job = _move_on(state, job), NONE
                if is_event and origin != NONE and _may_start_last(state, origin):
                    origin, run.entered = NONE, origin
            else:
                origin, unblocked = unblocked, NONE
    for index in range(len(state.stations)):
        note_servers(state, state.stations[index])
    for index in range(len(state.crews)):
        note_crew(state, state.crews[index])
    for index in range(len(state.counters)):
        count(state.tally, state.counters[index], run.now, 0)
    state.tally[ELAPSED] += run.now - run.tallied
    run.tallied = run.now


@bare_inlined
def _may_start_last(state: State, index: int) -> bool:
    """Only a call for a crew shows the order, and a server that was preempted must not wait."""
    station = state.stations[index]
    return bool(has_extras(state) and station.has_phases and station.discipline != PREEMPTIVE)


@bare_inlined
def _next_event(state: State) -> tuple[int, int]:
    """Give the job that the event sets moving, and the station that it lets start, or NONE."""
    run, clock = state.run[0], state.winners[1]
    run.steps += 1
    run.now = state.due[1]
    if has_extras(state) and clock == len(state.servers):
        index = end_delay(state)
        _note_done(state, state.stations[state.visits[state.jobs[index].visit].station], index)
        return index, NONE
    if len(state.servers) < clock < run.first_calendar:
        return _arrive(state, clock), NONE
    if has_extras(state) and clock >= run.first_calendar:
        freed, resuming = fail_or_recover(state, clock)
    else:
        server = state.servers[clock]
        station, index = state.stations[server.station], server.job
        schedule(state.due, state.winners, clock, np.inf)
        if index == NONE:  # the start of the run, at a station that is never starved
            make_idle(station, server, clock)
            return NONE, server.station
        job = state.jobs[index]
        if not (has_extras(state) and station.has_phases) or (job.stop == NONE and job.left == 0):
            server.job = NONE
            _note_done(state, station, index)
            return index, NONE
        freed, resuming = crew_of(state, job), clock
        next_phase(state, station, job)
    if freed != NONE:
        dismiss(state, freed)
    if resuming != NONE:
        server = state.servers[resuming]
        note_servers(state, state.stations[server.station])
        resume(state, resuming)
        count_stop(state, server, 1)
    return NONE, NONE


@bare_inlined
def _note_done(state: State, station: Record, index: int) -> None:
    """A service ends. The server counts as blocked until the last of its jobs has left."""
    note_servers(state, station)
    station.busy -= 1
    station.blocked += 1
    state.jobs[index].buffer = UNROUTED


@bare_inlined
def _offer(state: State, index: int, origin: int) -> bool:
    """Offer a job from station `origin` to an input buffer: count it, and take a place if any."""
    buffer = state.buffers[index]
    station = state.stations[buffer.station]
    state.tally[station.sums + ARRIVED] += 1.0
    if batch_size(state, station) > 1:
        state.tally[station.sums + DELAYED] += station.idle_server == NONE
    else:
        stays = buffer.station == origin
        others = state.counters[index].level - stays
        state.tally[station.sums + DELAYED] += others >= station.servers
        if stays:  # a job that returns to its own station keeps its place
            return True
    if buffer.free == 0:
        return False
    buffer.free -= 1
    return True


@bare_inlined
def _arrive(state: State, clock: int) -> int:
    """A source's job comes. Give it, unless it is lost or, in a population, has to wait outside."""
    run, index = state.run[0], clock - len(state.servers) - 1
    source = state.entries[index]
    if source.is_closed:
        source.owed -= 1
        due = run.now if source.owed else np.inf
    else:
        due = run.now + draw(state, source.stream)
    schedule(state.due, state.winners, clock, due)
    has_room = _offer(state, source.buffer, NONE)
    if not (has_room or source.is_closed):
        state.tally[source.sums + LOST] += 1.0
        return NONE
    job = new_job(state, index)
    if has_room:
        return job
    push(state.jobs, state.held[source.buffer], job)
    return NONE


@bare_inlined
def _route(state: State, index: int) -> bool:
    """A job that is done picks its route. Say whether it can go, or else is blocked."""
    run, job = state.run[0], state.jobs[index]
    visit = state.visits[job.visit]
    if state.stations[visit.station].part_kinds == 0:
        group = state.groups[visit.station * run.classes + job.job_class]
        note_duration(state, group.timer, job.waited)
    choice = choose(state, visit.first_choice, visit.routing)
    job.buffer, job.next_visit = choice.buffer, choice.outcome
    if job.buffer == NONE:
        state.tally[state.timers[job.job_class].sums + DEPARTED] += 1 - choice.scrapped
        part = index if has_extras(state) and run.has_population else NONE
        while part != NONE and not state.entries[state.jobs[part].entry].is_closed:
            part = state.jobs[part].part
        if part == NONE:
            return True
        job.returns = state.jobs[part].entry
        job.buffer = state.entries[job.returns].buffer
    if _offer(state, job.buffer, visit.station):
        return True
    push(state.jobs, state.held[job.buffer], index)
    return False


@bare_inlined
def _leave(state: State, job: Record) -> int:
    """Take a job that has room off its server. Give the station."""
    run, visit = state.run[0], state.visits[job.visit]
    origin: int = visit.station
    station, group = state.stations[origin], state.groups[origin * run.classes + job.job_class]
    if has_extras(state) and job.mate != NONE:
        mate = state.jobs[job.mate]
        mate.buffer, mate.next = UNROUTED, run.moving
        run.moving = job.mate
    else:
        note_servers(state, station)
        station.blocked -= 1
        if not (has_extras(state) and station.is_delay):
            make_idle(station, state.servers[job.server], job.server)
    state.tally[state.timers[group.timer].sums + DEPARTED] += 1.0
    if visit.sums != NONE:
        state.tally[visit.sums + PASSED] += 1.0
        state.tally[visit.sums + STEP_WAIT] += job.waited
        state.tally[visit.sums + STEP_STAY] += run.now - job.arrived
    count(state.tally, state.counters[origin], run.now, -max(station.part_kinds, 1))
    if run.classes > 1:
        count(state.tally, state.counters[group.counter], run.now, -1)
    if station.part_kinds:
        _replace_kit(state, station, origin)
    elif batch_size(state, station) == 1 and origin != job.buffer:
        free_place(state, origin)
    return origin


@bare_inlined
def _replace_kit(state: State, station: Record, origin: int) -> None:
    """A kit has left, so the next part of each kind moves onto its server."""
    run = state.run[0]
    if run.classes > 1 and station.part_kinds > 1:  # its other parts have no class, the last one
        counter = state.groups[(origin + 1) * run.classes - 1].counter
        count(state.tally, state.counters[counter], run.now, 1 - station.part_kinds)
    for buffer in range(station.first_buffer, station.first_buffer + station.part_kinds):
        count(state.tally, state.counters[buffer], run.now, -1)
        part = pop(state.jobs, state.parts[buffer])
        if buffer == station.first_buffer and station.waiting:
            part = next_waiting(state, origin)
        if part != NONE:
            stage(state, part)
        free_place(state, buffer)


@bare_inlined
def _move_on(state: State, index: int) -> int:
    """Put a job into its next station, and give that; or NONE if it leaves for good."""
    job = state.jobs[index]
    if job.buffer == NONE or (has_extras(state) and job.returns != NONE):
        entry = job.returns
        _finish(state, index)
        if entry == NONE:
            return NONE
        index = new_job(state, entry)
    target: int = state.buffers[state.jobs[index].buffer].station
    _enter(state, index, target)
    return target


@bare_inlined
def _enter(state: State, index: int, target: int) -> None:
    run, job, station = state.run[0], state.jobs[index], state.stations[target]
    admit(state, job, target)
    if has_extras(state) and station.is_delay:
        note_servers(state, station)
        station.busy += 1
        start_delay(state, index, draw_service(state, station, state.visits[job.visit]))
        return
    if station.part_kinds:
        count(state.tally, state.counters[job.buffer], run.now, 1)
        if state.counters[job.buffer].level <= station.servers:
            stage(state, index)
            return
        if job.buffer != station.first_buffer:
            push(state.jobs, state.parts[job.buffer], index)
            return
    rank = 0 if station.discipline == FCFS else job.job_class
    push(state.jobs, state.waiting[target * run.classes + rank], index)
    station.waiting += 1
    if batch_size(state, station) > 1:
        count(state.tally, state.counters[station.queue_counter], run.now, 1)
    if station.discipline == PREEMPTIVE and station.idle_server == NONE:
        preempt(state, target, rank)


@bare_inlined
def _finish(state: State, index: int) -> None:
    """A job leaves. Of its parts that belong to a population, all but one are owed to it."""
    run, returning = state.run[0], state.jobs[index].returns
    run.finished += 1
    while index != NONE:
        part = state.jobs[index]
        entry = state.entries[part.entry]
        note_sojourn(state, entry, part.job_class, run.now - part.entered)
        if part.entry == returning:
            returning = NONE
        elif has_extras(state) and entry.is_closed:
            entry.owed += 1
            schedule(state.due, state.winners, len(state.servers) + 1 + part.entry, run.now)
        part.next = run.free_job
        run.free_job = index
        index = part.part
