"""Allocates the arrays of a run."""

import numpy as np

from netqueue.simulation import state as records
from netqueue.simulation.layout import Layout
from netqueue.simulation.state import NONE, Records, State

_MOST_DRAWS = 1 << 23  # held at a time; a model with more streams has shorter blocks
_SHORTEST_BLOCK = 64
_SPARE = 2048  # simultaneous events can pass through a level above the top, for no time


def empty_state(layout: Layout) -> State:
    """The network with no job in it and no clock set."""
    network, tables, run = layout.network, layout.tables, np.zeros(1, records.RUN)
    run["moving"], run["free_job"], run["classes"] = NONE, NONE, len(layout.classes)
    run["entered"] = NONE
    run["has_population"] = layout.population > 0
    run["first_calendar"] = clocks = len(tables.rows["servers"]) + 1 + len(network._all_sources)
    clocks += len(tables.rows["calendars"])
    leaves = 1 << max(1, (clocks - 1).bit_length())
    made = (network.station(name)._batch_size for name in network._topology.never_starved)
    run["margin"] = margin = records.MARGIN + max(made, default=1) - 1
    least = max(_SHORTEST_BLOCK, 2 << margin.bit_length())
    affordable = 1 << (_MOST_DRAWS // (4 * tables.draw_rows)).bit_length()
    block = max(least, min(records.BLOCK, affordable))
    jobs = max(1024, least)

    def empty(rows: int, kind: np.dtype[np.void]) -> Records:
        return np.full(kind.itemsize // 8 * rows, NONE).view(kind)

    groups = empty(len(layout.stations) * len(layout.classes), records.GROUP)
    for (name, job_class), fields in layout.groups.items():
        groups[layout.index[name] * len(layout.classes) + layout.ranks[job_class]] = fields
    has_delays = any(station._is_delay for station in layout.stations)
    return State(
        run=run,
        stations=tables.array("stations", records.STATION),
        groups=groups,
        visits=tables.array("visits", records.VISIT),
        choices=tables.array("choices", records.CHOICE),
        buffers=tables.array("buffers", records.INPUT_BUFFER),
        counters=tables.array("counters", records.COUNTER),
        timers=tables.array("timers", records.TIMER),
        entries=tables.array("entries", records.ENTRY),
        servers=tables.array("servers", records.SERVER),
        calendars=tables.array("calendars", records.CALENDAR),
        stops=tables.array("stops", records.STOP),
        crews=tables.array("crews", records.CREW),
        calls=np.zeros(clocks, records.CALL),
        delayed=np.zeros(jobs * has_delays, records.DELAYED_JOB),
        jobs=np.zeros(jobs, records.JOB),
        waiting=empty(len(groups), records.QUEUE),
        parts=empty(len(tables.rows["buffers"]), records.QUEUE),
        staged=empty(len(tables.rows["buffers"]), records.QUEUE),
        held=empty(len(tables.rows["buffers"]), records.QUEUE),
        due=np.full(2 * leaves, np.inf),
        winners=np.arange(-leaves, leaves),
        streams=np.zeros(tables.draw_rows, records.STREAM),
        draws=np.empty((tables.draw_rows, 2 * block)),
        tally=np.zeros(tables.tally_size + _SPARE),
        spreads=np.zeros((layout.timed_size, 2)),
    )
