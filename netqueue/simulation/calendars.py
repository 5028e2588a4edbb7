"""The part of the event kernel that stops and restarts servers by the calendar.

Each calendar mode of each server is an alternating renewal process with a clock of its own. A
server is down while any of its modes is. Its job is halted meanwhile, and then resumes.
"""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.simulation.crews import call, count_stop, halt, note_servers
from netqueue.simulation.primitives import draw, schedule
from netqueue.simulation.state import NONE, State


@bare_inlined
def fail_or_recover(state: State, clock: int) -> tuple[int, int]:
    """A calendar mode of one server fails, or its repair ends.

    Give the crew whose member that frees, and the server whose job can resume. Each may be NONE.
    """
    run = state.run[0]
    mode = state.calendars[clock - run.first_calendar]
    server = state.servers[mode.server]
    note_servers(state, state.stations[server.station])
    count_stop(state, server, -1)
    freed, duration = NONE, np.inf
    mode.failed = 1 - mode.failed
    if mode.failed:
        if server.job != NONE and not server.failed_modes:
            freed = halt(state, mode.server)
        server.failed_modes += 1
        mode.called = mode.crew
        if call(state, mode.crew, clock):
            duration = draw(state, mode.repairs)
        else:
            server.calling_modes += 1
    else:
        server.failed_modes -= 1
        freed, duration = mode.called, draw(state, mode.lifetimes)
    count_stop(state, server, 1)
    schedule(state.due, state.winners, clock, run.now + duration)
    return freed, NONE if server.job == NONE or server.failed_modes else mode.server
