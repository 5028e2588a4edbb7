"""A buffer's status: the little that a station needs to know of it.

Seen from downstream a buffer's height is its level: the jobs at the station, and those blocked
before it. Seen from upstream it is the number of jobs that the station could still finish before
all its servers were blocked. Up to the number of servers the height says how many are starved or
blocked, so the status keeps it exactly. Above that it keeps only a rank. Low ranks also show the
clock of the station at the other end.
"""

from bisect import bisect
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.clocks import (
    FRESH,
    PROGRESS,
    READINGS,
    Changes,
    Clock,
    joint_clock,
    latest,
)
from netqueue.nodes.finite_buffer.rules import SPONTANEOUS, Rules, collect_rules
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import in_kernels_too, kernel

PROMPTED = 1  # a job leaves the station (inward), or is sent to the buffer (outward)
DEPARTS = 1  # the signal by which an outward status lets a job off its server
INWARD, OUTWARD = 1, 2


class Scale(NamedTuple):
    """A new rank begins at each of `cuts` above `servers`. Ranks below `timed` show the clock.

    The first cut is 1, and `timed` is at most `servers` + 1.
    """

    servers: int
    cuts: tuple[int, ...]
    timed: int

    def ranks(self, top: int) -> Indices:
        """The rank of each height up to `top`."""
        return _ranks(self.servers, self.cuts, top)


class Port(NamedTuple):
    """One buffer as a station sees it. A `top` of 0 stands for one that never blocks.

    In a `shared` one other feeders can take the free places.
    """

    inward: bool
    scale: Scale
    top: int
    clock: Clock
    shared: bool = False

    def narrowed(self) -> "Port":
        """The same status with at most two heights in a rank, so that alike ports are equal."""
        servers, cuts, timed = self.scale
        narrow = tuple(accumulate((min(b - a, 2) for a, b in pairwise(cuts)), initial=1))
        top = self.top
        if (rank := bisect(cuts, top - servers) - 1) >= 0:
            top = servers + narrow[rank] + (top - servers > cuts[rank])
        return Port(self.inward, Scale(servers, narrow, timed), top, self.clock, self.shared)


@dataclass(frozen=True, eq=False)
class Status:
    """The states of a port, or of several taken together, and the moves between them.

    `states` holds the rank and the reading of each. `numbers[rank, reading]` is the state, or -1.
    """

    port: Port
    states: Indices
    rules: Rules
    numbers: Indices

    def __len__(self) -> int:
        return len(self.states)


@lru_cache(maxsize=2048)
def _ranks(servers: int, cuts: tuple[int, ...], top: int) -> Indices:
    heights = np.arange(top + 1)
    return np.minimum(heights, servers) + np.searchsorted(cuts, heights - servers, "right")


@lru_cache(maxsize=2048)
def status_of(port: Port) -> Status:
    servers, cuts, timed = port.scale
    if not port.top:
        rules, _ = collect_rules(1, 2, [(0, PROMPTED, 0, DEPARTS)])
        numbers = np.zeros((servers + len(cuts) + 1, READINGS), np.int64)
        return Status(port, np.array([[servers + len(cuts), FRESH]]), rules, numbers)
    edges = [*(cut for cut in cuts if servers + cut <= port.top), port.top + 1 - servers]
    # The ranks that hold more than one height.
    wide = (False,) * (servers + 1) + tuple(high > low + 1 for low, high in pairwise(edges))
    inward, clock, shared = port.inward, port.clock, port.shared
    in_order = sorted(clock.readings, key=PROGRESS.__getitem__)
    shown = [in_order if rank < timed else [FRESH] for rank in range(len(wide))]
    states = [(rank, reading) for rank in range(len(wide)) for reading in shown[rank]]
    number = {state: at for at, state in enumerate(states)}
    moves = []

    def allow(at: int, prompt: int, rise: int, changes: Changes) -> None:
        rank, reading = states[at]
        onto = rank + rise
        departs = (rank > servers or not rise) if prompt else (rise > 0 and rank < servers)
        for new in shown[onto] if 0 <= onto < len(wide) else ():
            unseen = max(rank, onto) >= timed
            if (unseen or (reading, new) in changes) and (prompt or number[onto, new] != at):
                moves.append((at, prompt, number[onto, new], DEPARTS * (departs and not inward)))

    for at, (rank, _) in enumerate(states):
        allow(at, SPONTANEOUS, 0, clock.ticks)
        allow(at, SPONTANEOUS, 1, clock.steps)
        allow(at, PROMPTED, -1, clock.resets)
        if shared and rank > servers:
            allow(at, SPONTANEOUS, -1, clock.resets)
        if wide[rank] or shared:
            allow(at, PROMPTED, 0, clock.resets)
    ranks, readings = (listed := np.array(states)).T
    numbers = np.full((len(wide), READINGS), -1)
    numbers[ranks, readings] = np.arange(len(states))
    numbers[timed:] = numbers[timed:, FRESH, None]
    return Status(port, listed, collect_rules(len(states), 2, moves)[0], numbers)


def joint_port(ports: list[Port]) -> Port:
    """Several inward ports as the one that is worst supplied, or outward ones as the fullest."""
    if len(ports) == 1:
        return ports[0]
    inward, scale = ports[0].inward, ports[0].scale
    tops = [port.top for port in ports if port.top]
    top = (min(tops) if inward else max(tops)) if tops else 0
    clock = joint_clock(tuple(port.clock for port in ports), keeps_time=inward)
    return Port(inward, scale, top, clock, shared=not inward)


@in_kernels_too
def join(
    ranks: Indices,
    readings: Indices,
    directions: Indices,
    direction: int,
    state: int,
    servers: int,
    timed: int,
) -> tuple[int, int]:
    """The joint rank and reading of the rows in one `direction`, in the column `state`.

    The rank is -1 if there is no such row.
    """
    members, lowest, blocked, squares, highest = 0, -1, 0, 0, FRESH
    for at in range(len(directions)):
        if directions[at] == direction:
            rank, reading = ranks[at, state], readings[at, state]
            if rank < lowest or not members:
                lowest, squares, highest = rank, 0, 0
            if rank == lowest:
                squares, highest = squares + reading * reading, max(highest, reading)
            members, blocked = members + 1, blocked + max(servers - rank, 0)
    if members <= 1:
        return lowest, highest
    if blocked and direction == OUTWARD:
        lowest = servers - blocked
    return lowest, latest(squares, highest) if lowest < timed else FRESH


def joint_states(joint: Status, ranks: Indices, readings: Indices, members: list[int]) -> Indices:
    """The state of `joint` in each column, when the rows `members` are those of its members."""
    port, directions = joint.port, np.zeros(len(ranks), np.int64)
    directions[members] = direction = INWARD if port.inward else OUTWARD
    scale, known = port.scale, np.array(port.clock.readings)
    return _joint_states(
        ranks, readings, directions, direction, scale.servers, scale.timed, known, joint.numbers
    )


@kernel
def _joint_states(
    ranks: Indices,
    readings: Indices,
    directions: Indices,
    direction: int,
    servers: int,
    timed: int,
    known: Indices,
    numbers: Indices,
) -> Indices:
    states = np.zeros(ranks.shape[1], np.int64)
    for state in range(len(states)):
        rank, reading = join(ranks, readings, directions, direction, state, servers, timed)
        at = len(known) - 1
        while at and known[at] > reading:
            at -= 1
        states[state] = numbers[rank, known[at]]
    return states
