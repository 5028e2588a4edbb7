"""The part of the event kernel that stops and restarts servers by the calendar.

Each calendar mode of each server is an alternating renewal process with a clock of its own. A
server is down while any of its modes is. Its job is halted meanwhile, and then resumes.
"""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.simulation.primitives import draw, schedule, time_left
from netqueue.simulation.serving import note_servers
from netqueue.simulation.state import NONE, State


@bare_inlined
def fail_or_recover(state: State, clock: int) -> None:
    """A calendar mode of one server fails, or its repair ends."""
    run = state.run[0]
    mode = state.calendars[clock - run.first_calendar]
    server = state.servers[mode.server]
    was_down = server.failed_modes > 0
    mode.failed = 1 - mode.failed
    server.failed_modes += 1 if mode.failed else -1
    duration = draw(state, mode.repairs if mode.failed else mode.lifetimes)
    schedule(state.due, state.winners, clock, run.now + duration)
    if server.job == NONE or was_down == (server.failed_modes > 0):
        return
    job, station = state.jobs[server.job], state.stations[server.station]
    note_servers(state, station)
    if not was_down:
        job.work = time_left(state, mode.server)
    station.halted += -1 if was_down else 1
    schedule(state.due, state.winners, mode.server, run.now + job.work if was_down else np.inf)
