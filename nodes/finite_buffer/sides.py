"""Sides: a station as one of its buffers sees it, summed up from the states of its hub."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.clocks import PROGRESS, lead_of, read_clock
from netqueue.nodes.finite_buffer.rules import Rules, number
from netqueue.nodes.finite_buffer.status import INWARD, OUTWARD, Status, join
from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel


@dataclass(frozen=True, eq=False)
class Side:
    """A station as one of its buffers sees it.

    `rows[state, status]` is the row of `rules`, or -1, and also that of the `status_rules` by which
    the hub knows the buffer. The side signals 1 when it moves a job into or out of the buffer, and
    is prompted when the buffer releases one of its servers. `readings` and `leads` describe each
    state (see `clocks`). `supplies` and `rooms` are the lowest ranks of its other inward and
    outward buffers, or the number of servers without any. `views` keeps those found so far.
    """

    status: Status
    status_rules: Rules
    rules: Rules
    rows: Indices
    readings: Indices
    supplies: Indices
    rooms: Indices
    leads: Vector
    views: dict[int, Indices] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.readings)


class Summary(NamedTuple):
    """The side's state and row in each state of the hub, the status in each row, and its tables."""

    states: Indices
    rows: Indices
    statuses: Indices
    table: Indices
    traits: Indices  # the readings, supplies and rooms
    leads: Vector


@kernel
def summarise(
    phases: Indices,
    statuses: Indices,
    status_count: int,
    ranks: Indices,
    readings: Indices,
    directions: Indices,
    progress: Indices,
    marks: Indices,
    station: tuple[int, ...],
) -> tuple[Indices, Indices, Indices, Indices, Indices, Vector]:
    """The fields of a `Summary`, from the phase and the buffer's status in each state of a hub.

    `ranks` and `readings` have a row for each status of the hub. `directions` says which of them
    lie behind the side, inward or outward, and is 0 for the buffer's own.
    """
    servers, phase_count, bursty, stops, slack, grain, phase_grain, timed_in, timed_out = station
    size = len(phases)
    features = np.zeros((5, size), np.int64)
    for state in range(size):
        inward = join(ranks, readings, directions, INWARD, state, servers, timed_in)
        outward = join(ranks, readings, directions, OUTWARD, state, servers, timed_out)
        features[0, state] = phases[state] // phase_grain
        found = _features(inward, outward, servers, slack, grain)
        features[1, state], features[2, state], features[3, state], features[4, state] = found
    summary, members = number(features)

    table = np.zeros((len(members), status_count), np.int64)
    for state in range(size):
        table[summary[state], statuses[state]] = 1
    row_statuses, row_count = np.zeros(size, np.int64), 0
    for own in range(len(members)):
        for status in range(status_count):
            occurs = table[own, status]
            table[own, status] = row_count if occurs else -1
            if occurs:
                row_statuses[row_count], row_count = status, row_count + 1
    rows = np.zeros(size, np.int64)
    for state in range(size):
        rows[state] = table[summary[state], statuses[state]]

    traits, leads = np.zeros((3, len(members)), np.int64), np.ones(len(members))
    for own in range(len(members)):
        state, none = members[own], 1 << 30
        supply, room, blocked, awaited = none, none, 0, 0
        for at in range(len(directions)):
            rank = ranks[at, state]
            if directions[at] == INWARD:
                supply = min(supply, rank)
            elif directions[at] == OUTWARD:
                room, blocked = min(room, rank), blocked + max(servers - rank, 0)
            if directions[at] and rank == 0:
                awaited = max(awaited, readings[at, state])
        available, phase = min(supply, servers) - blocked, progress[phases[state]]
        spare = max(min(supply, room) % none - servers, 0)
        leads[own] = lead_of(servers, phase_count, bursty, available, spare, phase)
        traits[0, own] = read_clock(marks, stops, phase_count, available, phase, awaited)
        traits[1, own] = servers if supply == none else supply
        traits[2, own] = servers if room == none else room
    return summary, rows, row_statuses[:row_count], table, traits, leads


@inlined
def _features(
    inward: tuple[int, int], outward: tuple[int, int], servers: int, slack: int, grain: int
) -> tuple[int, int, int, int]:
    """What a side keeps of the joint (rank, reading) behind it, whose rank is -1 if there is none.

    With buffers both ways, or many servers, that is only the servers they leave free and the one
    that holds up more.
    """
    both = inward[0] >= 0 and outward[0] >= 0
    if not both:
        rank, reading = inward if inward[0] >= 0 else outward
        if grain == 1 or rank < 0:
            return 0, rank + 1, 0, PROGRESS[reading]
        stalled, first, second = max(servers - rank, 0), max(rank - servers, 0), 0
    else:
        rank = min(inward[0], outward[0])
        reading = max(inward[1] * (inward[0] == rank), outward[1] * (outward[0] == rank))
        stalled = max(servers - inward[0], 0) + max(servers - outward[0], 0)
        first = min(max((rank if slack == 1 else inward[0]) - servers, 0), slack)
        second = 0 if slack == 1 else min(max(outward[0] - servers, 0), slack)
    free = (servers - stalled + -servers % grain) // grain + (stalled < servers)
    return free, first, second, PROGRESS[reading] * (stalled == servers)
