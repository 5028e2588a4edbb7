"""The records that the kernels work on. Everything refers to everything else by index."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

Record: TypeAlias = Any  # one element of a structured array; a kernel holds it by reference
Records: TypeAlias = Any

NONE = -1
FCFS, NONPREEMPTIVE, PREEMPTIVE = range(3)

BLOCK = 2048  # random numbers drawn at a time; a stream holds two blocks
MARGIN = 8  # more draws, or new jobs, than one step of a kernel needs

# Places in the tally, counted from the start or from a record's `sums`.
ELAPSED = 0
BUSY, BLOCKED, STARVED, DOWN, SETTING_UP, ARRIVED, DELAYED = range(7)  # of a station
ADMITTED, LOST, ENDED, STAYED = range(4)  # of an entry
DEPARTED, TOTAL, BINS = range(3)  # of a timer; its histogram starts at BINS

# Rows of the draws, counted from that of a service time with stops: the parts of it spent so.
REPAIR_ROW, SETUP_ROW = 1, 2

# A duration's bin is its exponent with the first four bits of its mantissa.
BIN_SHIFT = 48
BINS_PER_OCTAVE = 16
DURATION_BINS = 64 * BINS_PER_OCTAVE


def _record(integers: str, floats: str = "") -> np.dtype[np.void]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields, align=True)


# `moving` is a stack of jobs that have just been given room. `paused` asks for draws or memory.
RUN = _record(
    "steps finished paused moving free_job fresh_job classes first_calendar", "now tallied"
)
# `entry` is set if the station is never starved, and `part_kinds` is 0 unless it assembles.
# `halted` counts the busy servers that are down by the calendar.
# `seen` and `done` are for the recursion.
STATION = _record(
    "servers first_server idle_server busy blocked discipline entry first_buffer part_kinds "
    "halted sums seen",
    "since done",
)
# One class at one station, at index station * classes + class.
GROUP = _record("service has_stops routing first_choice choices counter timer")
# A choice is taken if a uniform draw is below `below`. It leads into a buffer, or out if NONE.
CHOICE = _record("buffer scrapped", "below")
# An input buffer: number i for station i, and one more for each route into an assembly.
# `room` counts buffer and servers. `feeder` and `seen` are for the recursion.
INPUT_BUFFER = _record("station room feeder seen")
# A number of jobs, with the time spent at each level. Counter i belongs to buffer i.
COUNTER = _record("level exact top sums", "since")
# A histogram of durations. Timer c holds the sojourns of class c.
TIMER = _record("first_bin sums")
# Where jobs come in: the sources first, then the stations that are never starved.
ENTRY = _record("buffer job_class stream sums", "entered")
# `job` is the one in service. `failed_modes` counts the calendar modes that have the server down.
SERVER = _record("station job next failed_modes")
# One calendar mode of one server, with the streams of its times to failure and to repair.
CALENDAR = _record("server failed lifetimes repairs")
QUEUE = _record("head tail")
STREAM = _record("used drawn")
# The parts of a kit are chained from its first by `part`. `work` is negative until service starts.
JOB = _record(
    "next job_class entry server buffer part last_part", "entered arrived queued waited work"
)


class State(NamedTuple):
    """The model and all that changes during a run."""

    run: Records
    stations: Records
    groups: Records
    choices: Records
    buffers: Records
    counters: Records
    timers: Records
    entries: Records
    servers: Records
    calendars: Records
    jobs: Records
    waiting: Records  # a queue for each group, of which first come first served uses the first
    parts: Records  # a queue for each buffer: the parts in its buffer
    staged: Records  # ... the parts that wait on a server for the rest of their kit
    held: Records  # ... the finished jobs that it blocks
    due: Vector  # a tournament tree of event times; its leaves: servers, sources, calendars
    winners: Indices  # the leaf whose time each node of that tree holds
    streams: Records
    draws: Matrix
    tally: Vector
    spreads: Matrix  # beside each bin of durations, their sum and their sum of squares
