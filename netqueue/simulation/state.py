"""The records that the kernels work on. Everything refers to everything else by index."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

Record: TypeAlias = Any  # one element of a structured array; a kernel holds it by reference
Records: TypeAlias = Any

NONE = -1
UNROUTED = -2  # the `buffer` of a job that is done, and has yet to pick its route
UNSTARTED = -2  # the `stop` of a job before its first phase
FCFS, NONPREEMPTIVE, PREEMPTIVE = range(3)

BLOCK = 2048  # random numbers drawn at a time, or fewer in a huge model; a stream holds two blocks
MARGIN = 8  # more draws, or new jobs, than one step of a kernel needs, batches aside

# Places in the tally, counted from the start or from a record's `sums`.
ELAPSED = 0
BUSY, BLOCKED, STARVED, DOWN, SETTING_UP, WAITING_FOR_CREW = range(6)  # of a station
BATCHES, BATCHED, ARRIVED, DELAYED = range(6, 10)
AT_WORK, ANSWERED, CALL_WAIT = range(3)  # of a crew
PASSED, STEP_WAIT, STEP_STAY = range(3)  # of a product's step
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


# `moving` is a stack of jobs that have just been given room, or their turn to leave a batch.
# `entered` is a station that starts once they have all moved.
# `paused` asks for draws or memory, once fewer than `margin` are left. The clocks are those of the
# servers, one for all pure delays, and those of the sources and the calendar modes.
RUN = _record(
    "steps finished paused moving free_job fresh_job classes first_calendar margin has_population "
    "delayed tickets entered",
    "now tallied",
)
# `entry` is set if the station is never starved, and `part_kinds` is 0 unless it assembles.
# Of the busy servers, `halted` are down by the calendar and `calling` wait for a crew.
# `waiting` jobs are in its queues. If `batch_size` is above 1, `queue_counter` counts them too.
# If it `has_phases`, `setup` is its stop before a job and `lifetimes` the stream of its times to a
# failure at work, whose stop is a choice from `first_mode` on.
# `seen` and `done` are for the recursion.
STATION = _record(
    "servers first_server idle_server busy blocked discipline entry first_buffer part_kinds "
    "halted calling waiting is_delay batch_size batch_minimum queue_counter "
    "has_phases setup lifetimes first_mode mode_chances sums seen",
    "since done",
)
# One class at one station, at index station * classes + class. A routed class has one `visit`.
GROUP = _record("visit counter timer")
# What is done at a station, and where the job goes next. Only a product's step has `sums`.
VISIT = _record("station service has_stops routing first_choice sums")
# A choice is taken if a uniform draw is below `below`. A route leads into a buffer, or out if NONE,
# and its `outcome` is the next step, if any. That of a mix is a class, and of a failure a stop.
CHOICE = _record("buffer scrapped outcome", "below")
# An input buffer: number i for station i, and one more for each route into an assembly.
# `room` counts buffer and servers, but only the buffer before batches. Of that, `free` is neither
# taken nor promised. `feeder` and `seen` are for the recursion.
INPUT_BUFFER = _record("station room free feeder seen")
# A number of jobs, with the time spent at each level. Counter i belongs to buffer i.
COUNTER = _record("level exact top sums", "since")
# A histogram of durations. Timer c holds the sojourns of class c.
TIMER = _record("first_bin sums")
# Where jobs come in: the products, the sources, and then the stations that are never starved.
# `visit` is a product's first step. A population `is_closed`, and has `owed` jobs still to release.
# A never-starved station draws its jobs' class by `stream`, from `first_choice` on.
ENTRY = _record("buffer job_class visit stream first_choice is_closed owed sums", "entered")
# `job` is the one in service, or the first of a batch. `failed_modes` counts the calendar modes
# that have the server down. Of these `calling_modes` wait for a crew. So does a job that
# is `calling`.
SERVER = _record("station job next failed_modes calling_modes calling")
# One calendar mode of one server, with the streams of its times to failure and to repair.
# `called` is the crew that its present repair has asked for.
CALENDAR = _record("server failed lifetimes repairs crew called")
# A setup or a repair that is a phase of its own. `share` is its place among the station's sums.
STOP = _record("durations crew share")
# The callers that wait for a crew are chained from `head` to `tail`, by their clocks.
CREW = _record("members busy head tail sums", "since")
CALL = _record("next", "since")
DELAYED_JOB = _record("job ticket", "due")
QUEUE = _record("head tail")
STREAM = _record("used drawn")
# The parts of a kit are chained from its first by `part`, and the jobs of a batch by `mate`.
# `visit` is NONE outside. `work` is negative until service starts. `returns` is the entry by which
# a job that leaves comes back. `stop` and `left` belong to its phases.
JOB = _record(
    "next job_class entry server visit next_visit buffer part last_part mate returns stop",
    "entered arrived queued waited work left",
)


class State(NamedTuple):
    """The model and all that changes during a run."""

    run: Records
    stations: Records
    groups: Records
    visits: Records
    choices: Records
    buffers: Records
    counters: Records
    timers: Records
    entries: Records
    servers: Records
    calendars: Records
    stops: Records
    crews: Records
    calls: Records  # one for each clock
    delayed: Records  # a heap of the jobs in pure delays
    jobs: Records
    waiting: Records  # a queue for each group, of which first come first served uses the first
    parts: Records  # a queue for each buffer: the parts in it, unless they wait by class
    staged: Records  # ... the parts that wait on a server for the rest of their kit
    held: Records  # ... the finished jobs that it blocks
    due: Vector  # a tournament tree of event times, with a leaf for each clock
    winners: Indices  # the leaf whose time each node of that tree holds
    streams: Records
    draws: Matrix
    tally: Vector
    spreads: Matrix  # beside each bin of durations, their sum and their sum of squares


class PlainState(State):
    """The state of a model without batches, pure delays, crews, calendar failures or populations.

    The event kernel is compiled apart for this type, and then has none of the tests for those.
    """
