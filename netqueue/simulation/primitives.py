"""The small compiled steps that the kernels are made of."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.simulation.state import (
    BIN_SHIFT,
    BINS,
    DOWN,
    DURATION_BINS,
    ENDED,
    NONE,
    REPAIR_ROW,
    SETTING_UP,
    SETUP_ROW,
    STAYED,
    TOTAL,
    PlainState,
    Record,
    Records,
    State,
)


@intrinsic  # type: ignore[untyped-decorator]
def has_extras(typing_context: Any, state: Any) -> Any:
    """In a kernel, whether `state` is more than a `PlainState`. That is known while compiling."""
    answer = state.instance_class is not PlainState
    return types.boolean(state), lambda context, *_: context.get_constant(types.boolean, answer)


@bare_inlined
def batch_size(state: State, station: Record) -> int:
    size: int = station.batch_size if has_extras(state) else 1
    return size


@bare_inlined
def at(index: int) -> np.uint64:
    """An index that is known not to be negative, which spares the check for that."""
    return np.uint64(index)


@bare_inlined
def draw(state: State, index: int) -> float:
    """The next number of a stream. The run pauses for a refill before the stream is dry."""
    stream = state.streams[at(index)]
    value: float = state.draws[at(index), stream.used & (state.draws.shape[1] - 1)]
    stream.used += 1
    if stream.drawn - stream.used < state.run[0].margin:
        state.run[0].paused = 1
    return value


@bare_inlined
def choose(state: State, first: int, stream: int) -> Record:
    """One of the choices from `first` on. Without a stream there is only the one."""
    if stream != NONE:
        chance = draw(state, stream)
        while chance >= state.choices[first].below:
            first += 1
    return state.choices[first]


@bare_inlined
def draw_service(state: State, station: Record, visit: Record) -> float:
    """The next process time. The repairs and the setup within it are tallied at once."""
    if visit.has_stops:
        draws, tally = state.draws, state.tally
        place = state.streams[at(visit.service)].used & (draws.shape[1] - 1)
        tally[at(station.sums + DOWN)] += draws[at(visit.service + REPAIR_ROW), place]
        tally[at(station.sums + SETTING_UP)] += draws[at(visit.service + SETUP_ROW), place]
    return draw(state, visit.service)


@bare_inlined
def count(tally: Vector, counter: Record, now: float, change: int) -> None:
    """Credit the time since the last change to the counter's level, then change it."""
    place, skipped = counter.level, 0
    while place >= counter.exact:  # each further octave has half as many bins as `exact`
        place >>= 1
        skipped += counter.exact >> 1
    tally[at(counter.sums + skipped + place)] += now - counter.since
    counter.since = now
    counter.level += change


@bare_inlined
def note_duration(state: State, index: int, duration: float) -> None:
    timer = state.timers[at(index)]
    bits = np.float64(duration).view(np.int64)
    place = timer.sums + BINS
    place += min(max((bits >> BIN_SHIFT) - timer.first_bin, 0), DURATION_BINS - 1)
    state.tally[at(timer.sums + TOTAL)] += duration
    state.tally[at(place)] += 1.0
    state.spreads[at(place), 0] += duration
    state.spreads[at(place), 1] += duration * duration


@bare_inlined
def note_sojourn(state: State, entry: Record, job_class: int, duration: float) -> None:
    note_duration(state, job_class, duration)
    state.tally[entry.sums + ENDED] += 1.0
    state.tally[entry.sums + STAYED] += duration


@bare_inlined
def schedule(due: Vector, winners: Indices, clock: int, time: float) -> None:
    """Set a clock and replay its matches up the tree. A tie goes to the lower clock."""
    node = len(due) // 2 + clock
    due[at(node)] = time
    while node > 1:
        left = node & -2
        winner = at(left + (due[at(left + 1)] < due[at(left)]))
        node >>= 1
        due[at(node)] = due[winner]
        winners[at(node)] = winners[winner]


@bare_inlined
def time_left(state: State, clock: int) -> float:
    left: float = state.due[len(state.due) // 2 + clock] - state.run[0].now
    return left


@bare_inlined
def push(jobs: Records, queue: Record, job: int) -> None:
    jobs[job].next = NONE
    if queue.head == NONE:
        queue.head = job
    else:
        jobs[queue.tail].next = job
    queue.tail = job


@bare_inlined
def push_front(jobs: Records, queue: Record, job: int) -> None:
    if queue.head == NONE:
        queue.tail = job
    jobs[job].next = queue.head
    queue.head = job


@bare_inlined
def pop(jobs: Records, queue: Record) -> int:
    """Take the first job out of a queue, or give NONE."""
    job: int = queue.head
    if job != NONE:
        queue.head = jobs[job].next
    return job
