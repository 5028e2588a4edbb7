"""Finds out why a run has no steady state: a deadlock, or a queue that keeps growing."""

import numpy as np

from netqueue.errors import DeadlockError, ModelError, NetqueueError, UnstableError
from netqueue.simulation.layout import UNLIMITED, Layout
from netqueue.simulation.state import NONE, State


def check_deadlock(layout: Layout, state: State) -> None:
    """Raise `DeadlockError` if some job can never move, whatever happens elsewhere."""
    stations, network, run = state.stations, layout.network, state.run[0]
    can_wait = network._topology.looped or layout.part_buffers or layout.steps or layout.population
    is_moving = run["moving"] != NONE or run["entered"] != NONE
    if not can_wait or is_moving or state.entries["owed"].any():
        return
    gathering = (stations["batch_size"] > 1) & (stations["waiting"] > 0) & (layout.population > 0)
    if not np.any(((stations["blocked"] > 0) | gathering) & (stations["busy"] == 0)):
        return
    waits = _waits(layout, state)
    # A station is live if it is at work, or if what it waits for is live.
    stuck = {index for index in waits if not stations["busy"][index]}
    while freed := {i for i in stuck if any(stuck.isdisjoint(needs) for needs in waits[i])}:
        stuck -= freed
    blocked = [index for index in stuck if stations["blocked"][index]]
    for index in sorted(stuck):
        if gathering[index] and stations["idle_server"][index] != NONE:
            raise DeadlockError(
                f"The network is in deadlock at time {run['now']:.6g}: station "
                f"{layout.stations[index].name!r} waits for {stations['batch_minimum'][index]} "
                f"jobs to start a batch, and has {stations['waiting'][index]} with none to come. "
                "Raise the population, or lower the minimum."
            )
    if not blocked:
        return
    path = [min(blocked)]
    while (onward := min(stuck.intersection(waits[path[-1]][0]))) not in path:
        path.append(onward)
    loop = [repr(layout.stations[index].name) for index in [*path[path.index(onward) :], onward]]
    raise DeadlockError(
        f"The network is in deadlock at time {run['now']:.6g}: in the loop "
        f"{' -> '.join(loop)} each station waits for the next, for room or for a part. "
        "Make a buffer in the loop unlimited, or change the routes that close it."
    )


def standstill(layout: Layout, state: State) -> DeadlockError:
    """The error for a run with no event left, in which no job is blocked."""
    levels = state.counters["level"][: len(layout.stations)]
    return DeadlockError(
        f"The network is in deadlock at time {state.run[0]['now']:.6g}: the jobs at station "
        f"{layout.stations[levels.argmax()].name!r} wait for parts that can no longer come. "
        "Give each part a supply of its own."
    )


def _waits(layout: Layout, state: State) -> dict[int, list[list[int]]]:
    """For each station, the groups of stations of which any one group could get it going."""
    waits: dict[int, list[list[int]]] = {index: [] for index in range(len(layout.stations))}
    for buffer in np.flatnonzero(state.held["head"] != NONE):
        job = state.held["head"][buffer]
        while job != NONE:
            if (visit := state.jobs["visit"][job]) != NONE:
                holder = state.visits["station"][visit]
                waits[holder].append([int(state.buffers["station"][buffer])])
            job = state.jobs["next"][job]
    fed = {source.to for source in layout.network._all_sources if not source.population}
    for index, station in enumerate(layout.stations):
        if state.stations["idle_server"][index] == NONE and not station._is_delay:
            continue
        feeders = [route.origin for route in layout.network.routes_into(station.name)]
        if station.assembly:
            buffers = {
                layout.index[name]: layout.part_buffers[name, station.name] for name in feeders
            }
            waits[index].append([f for f in buffers if state.staged["head"][buffers[f]] == NONE])
        else:
            waits[index] += [[feeder] for feeder in sorted(layout.feeders[station.name])]
            waits[index] += [[]] * (station.name in fed)
    return waits


def longest_queue(layout: Layout, state: State) -> tuple[int, int]:
    """The station with the most jobs among those with an unlimited buffer, and their number."""
    count = len(layout.stations)
    levels = state.counters["level"][:count] * (state.buffers["room"][:count] >= UNLIMITED)
    levels *= 1 - state.stations["is_delay"]
    return int(levels.argmax()), int(levels.max())


def growing(layout: Layout, state: State) -> UnstableError:
    index, level = longest_queue(layout, state)
    return UnstableError(
        f"Station {layout.stations[index].name!r} has {level:,} jobs and its queue keeps growing: "
        "with the time that it is blocked or lacks parts or a crew, its load is 1 or more. "
        "Add servers or "
        "speed there or after it, enlarge the buffers after it, or give it a finite buffer."
    )


def overflow(layout: Layout, state: State) -> NetqueueError:
    """The error for a run that has used up its memory for jobs."""
    levels = state.counters["level"][: len(layout.stations)]
    if longest_queue(layout, state)[1] == levels.max():
        return growing(layout, state)
    return ModelError(
        f"The buffers hold {levels.sum():,} jobs, {levels.max():,} of them at station "
        f"{layout.stations[levels.argmax()].name!r}, and the simulator has no memory for more. "
        "Make the buffers smaller: one that is always nearly full acts like a short one."
    )
