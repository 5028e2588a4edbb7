"""The part of the event kernel that starts and halts a server's job, and lends it a crew member.

At a station that calls a crew, a job goes through phases: a setup, and stretches of work with a
repair between each two. A caller is known by its clock: that of a server, or of a calendar mode.
A halted job gives its member back and calls again, so that no member waits for another.
"""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.simulation.primitives import at, choose, draw, has_extras, schedule, time_left
from netqueue.simulation.state import (
    ANSWERED,
    AT_WORK,
    BLOCKED,
    BUSY,
    CALL_WAIT,
    DOWN,
    NONE,
    STARVED,
    UNSTARTED,
    WAITING_FOR_CREW,
    Record,
    State,
)


@bare_inlined
def note_servers(state: State, station: Record) -> None:
    now = state.run[0].now
    passed = now - station.since
    station.since = now
    idle = station.servers - station.busy - station.blocked
    state.tally[at(station.sums + BUSY)] += station.busy * passed
    state.tally[at(station.sums + BLOCKED)] += station.blocked * passed
    state.tally[at(station.sums + STARVED)] += idle * passed
    if has_extras(state) and station.halted | station.calling:
        state.tally[station.sums + DOWN] += station.halted * passed
        state.tally[station.sums + WAITING_FOR_CREW] += station.calling * passed


@bare_inlined
def count_stop(state: State, server: Record, change: int) -> None:
    """Take a server out of its station's count of stopped ones (-1), or put it back (+1)."""
    if server.job != NONE and server.failed_modes | server.calling:
        station = state.stations[server.station]
        if server.failed_modes > server.calling_modes:
            station.halted += change
        else:
            station.calling += change


@bare_inlined
def note_crew(state: State, crew: Record) -> None:
    state.tally[crew.sums + AT_WORK] += crew.busy * (state.run[0].now - crew.since)
    crew.since = state.run[0].now


@bare_inlined
def call(state: State, index: int, clock: int) -> bool:
    """Take a member of a crew, or else join its queue. Say whether the work can start."""
    if index == NONE:
        return True
    crew = state.crews[index]
    if crew.busy < crew.members:
        note_crew(state, crew)
        crew.busy += 1
        state.tally[crew.sums + ANSWERED] += 1.0
        return True
    state.calls[clock].next, state.calls[clock].since = NONE, state.run[0].now
    if crew.head == NONE:
        crew.head = clock
    else:
        state.calls[crew.tail].next = clock
    crew.tail = clock
    return False


@bare_inlined
def dismiss(state: State, index: int) -> None:
    """A member is done, and goes to the first caller in the queue if there is one."""
    run, crew = state.run[0], state.crews[index]
    clock = crew.head
    if clock == NONE:
        note_crew(state, crew)
        crew.busy -= 1
        return
    crew.head = state.calls[clock].next
    state.tally[crew.sums + ANSWERED] += 1.0
    state.tally[crew.sums + CALL_WAIT] += run.now - state.calls[clock].since
    is_mode = clock >= run.first_calendar
    server = state.servers[state.calendars[clock - run.first_calendar].server if is_mode else clock]
    note_servers(state, state.stations[server.station])
    count_stop(state, server, -1)
    if is_mode:
        server.calling_modes -= 1
        duration = draw(state, state.calendars[clock - run.first_calendar].repairs)
    else:
        server.calling = 0
        duration = state.jobs[server.job].work
    count_stop(state, server, 1)
    schedule(state.due, state.winners, clock, run.now + duration)


@bare_inlined
def _withdraw(state: State, index: int, clock: int) -> None:
    """Take a caller out of a crew's queue. Its wait so far counts with that of its next call."""
    crew = state.crews[index]
    before, caller = NONE, crew.head
    while caller != clock:
        before, caller = caller, state.calls[caller].next
    if before == NONE:
        crew.head = state.calls[clock].next
    else:
        state.calls[before].next = state.calls[clock].next
    if crew.tail == clock:
        crew.tail = before
    state.tally[crew.sums + CALL_WAIT] += state.run[0].now - state.calls[clock].since


@bare_inlined
def crew_of(state: State, job: Record) -> int:
    """The crew that the job's present phase needs, or NONE."""
    return NONE if job.stop == NONE else state.stops[job.stop].crew


@bare_inlined
def resume(state: State, clock: int) -> None:
    """Go on with the job of a server that is up, as soon as it has the crew that it needs."""
    server = state.servers[clock]
    job = state.jobs[server.job]
    if call(state, crew_of(state, job), clock):
        schedule(state.due, state.winners, clock, state.run[0].now + job.work)
    else:
        server.calling = 1


@bare_inlined
def halt(state: State, clock: int) -> int:
    """Stop the job of a server that is up. Give the crew whose member that frees, or NONE."""
    server = state.servers[clock]
    job = state.jobs[server.job]
    crew: int = crew_of(state, job)
    if server.calling:
        server.calling = 0
        _withdraw(state, crew, clock)
        return NONE
    job.work = time_left(state, clock)
    schedule(state.due, state.winners, clock, np.inf)
    return crew


@bare_inlined
def next_phase(state: State, station: Record, job: Record) -> None:
    """Set the job's `stop` and `work` for its next phase. `left` is the work after that phase."""
    is_first = job.stop == UNSTARTED
    if is_first:
        job.stop = station.setup
    elif job.stop == NONE:
        job.stop = choose(state, station.first_mode, station.mode_chances).outcome
    else:
        job.stop = NONE
    if job.stop != NONE:
        stop = state.stops[job.stop]
        job.work = draw(state, stop.durations)
        state.tally[station.sums + stop.share] += job.work
        if job.work > 0 or not is_first:  # a job that needs no setup draws a time of 0
            return
        job.stop = NONE
    job.work = job.left
    if station.lifetimes != NONE:
        job.work = min(job.left, draw(state, station.lifetimes))
    job.left -= job.work
