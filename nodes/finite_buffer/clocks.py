"""A station's clock: a few readings that tell its neighbours how soon it will finish a job."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.servers import Shape
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import in_kernels_too

# A reading is roughly the time still to go, in sixtieths of the mean. An idle server has yet to
# start, and a slow one is in a phase that outlasts the mean. A station is down in a long stop of
# its own, and also while it waits for one that is down: so word of the stop travels along a line.
FRESH, IDLE, SLOW, DOWN = 60, 100, 150, 240
READINGS = DOWN + 1
_JOINT = (20, 36, 60, 90, 140)

# The order in which readings follow one another. Sweeps over states in this order settle sooner.
PROGRESS = DOWN - np.arange(READINGS)
PROGRESS[SLOW] = DOWN

Changes = frozenset[tuple[int, int]]


class Clock(NamedTuple):
    """The readings, and how they can change.

    `ticks` leave the buffer alone, `steps` move a job into or out of it, and `resets` can follow
    when the station at the other end of the buffer moves a job.
    """

    readings: tuple[int, ...]
    ticks: Changes
    steps: Changes
    resets: Changes


@lru_cache(maxsize=256)
def free_clock(readings: tuple[int, ...]) -> Clock:
    """A clock that can go from any reading to any other."""
    changes = frozenset(itertools.product(readings, readings))
    return Clock(readings, changes, changes, changes)


class Dial(NamedTuple):
    """What each phase of a lone server reads; parallel servers have no `marks`.

    With `stops` the last phase is a long stop. With `relays` other stations may be down.
    """

    marks: tuple[int, ...]
    stops: bool
    relays: bool


@lru_cache(maxsize=1024)
def clock_of(shape: Shape, dial: Dial, upstream: bool, stalls: bool, strays: bool) -> Clock:
    """The clock of a station, as seen from the buffer that it is `upstream` of or not.

    It `stalls` if another buffer can hold it up, and `strays` if it can finish a job that does
    not pass through this buffer.
    """
    marks, relays = dial.marks, dial.relays and stalls
    if not marks:
        return free_clock((FRESH, DOWN) if dial.stops or relays else (FRESH,))
    idle = [IDLE] * stalls + [DOWN] * relays
    readings = tuple(sorted({*marks, *idle}))
    ticks = {(marks[phase], marks[onward]) for phase, onward, ends in shape.steps if not ends}
    finishes = {marks[phase] for phase, _, ends in shape.steps if ends}
    steps = set(itertools.product(finishes, [FRESH, *idle]))
    resets = {(reading, reading) for reading in readings}
    if strays:
        ticks |= steps
    restarts = set(itertools.product(idle, [FRESH, *idle]))
    ticks |= restarts
    if upstream:
        resets |= {(FRESH, reading) for reading in idle}
    else:
        ticks |= set(itertools.product(finishes, idle))
        steps |= restarts
    return Clock(readings, frozenset(ticks), frozenset(steps), frozenset(resets))


@in_kernels_too
def lead_of(
    servers: int, phases: int, bursty: int, available: int, slack: int, phase: int
) -> float:
    """How far a station is ahead of its usual output, in standard deviations.

    Work already done counts, or with `bursty` times each server in a late phase counts against
    it. The j-th of s servers that are not `available` waits for about j / s of a job. A job or
    two of `slack` in its other buffers helps a little.
    """
    slope = -1 / max(phases - 1, 1) if bursty else 1 / phases
    stalled = servers - available
    done = slope * (phase - servers * (phases - 1) / 2)
    lead = done - stalled * (stalled + 1) / (2 * servers) + min(slack, 2) / 4
    return lead / math.sqrt(slope * slope * servers * (phases * phases - 1) / 12 + 1 / 12)


@in_kernels_too
def read_clock(
    marks: Indices, stops: int, phases: int, available: int, phase: int, awaited: int
) -> int:
    """The reading of a `Dial` when `available` servers work, and the clock `awaited` reads so."""
    if available <= 0:
        return DOWN if awaited == DOWN else IDLE if len(marks) else FRESH
    if len(marks):
        return int(marks[phase])
    return DOWN if stops and phase == available * (phases - 1) else FRESH


@in_kernels_too
def latest(squares: int, highest: int) -> int:
    """The joint reading for the last of several to finish, from their summed `squares`.

    The root of that sum stands in for the mean of the maximum. Unlike the `highest` reading it
    grows with their number, so it also tells how many are still missing.
    """
    at = 0
    while at + 1 < len(_JOINT) and _JOINT[at] * _JOINT[at + 1] < squares:
        at += 1
    return DOWN if highest == DOWN else _JOINT[at]


@lru_cache(maxsize=256)
def joint_clock(clocks: tuple[Clock, ...], keeps_time: bool) -> Clock:
    """The clock of several stations together. If it `keeps_time`, a reset leaves it alone."""
    low = latest(min(clock.readings[0] for clock in clocks) ** 2, 0)
    high = latest(sum(max({*clock.readings} - {DOWN}) ** 2 for clock in clocks), 0)
    high = _JOINT[-1] if len(clocks) > 2 else high
    readings = [reading for reading in _JOINT if low <= reading <= high]
    clock = free_clock((*readings, *{DOWN} & {clock.readings[-1] for clock in clocks}))
    unchanged = frozenset((reading, reading) for reading in clock.readings)
    return clock._replace(resets=unchanged) if keeps_time else clock
