"""Hubs: chains of one station's servers and the statuses of the buffers around it.

A hub tells each buffer how the station behaves, as a `Side`. A station with up to three buffers
has one hub. A wider one has a tree of them, each of which sees the far buffers jointly.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.chain import UNSEEN_DOWN, Chain, lay_out
from netqueue.nodes.finite_buffer.clocks import Dial
from netqueue.nodes.finite_buffer.lumping import Lumping, lump
from netqueue.nodes.finite_buffer.memo import remembered
from netqueue.nodes.finite_buffer.product import Product, compose, grid
from netqueue.nodes.finite_buffer.servers import LEAVE, Core, Shape, core_of
from netqueue.nodes.finite_buffer.sides import Side, Summary, summarise
from netqueue.nodes.finite_buffer.status import (
    DEPARTS,
    INWARD,
    OUTWARD,
    PROMPTED,
    Port,
    Status,
    joint_port,
    joint_states,
    status_of,
)
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import kernel

Arm = tuple[int, ...]  # the ports that a hub sees in one direction


class StationPlan(NamedTuple):
    """All that decides the structure of a station's hubs.

    A side that has both inward and outward buffers behind it tells `slack` ranks apart above the
    number of servers. With a `slack` of 1 it does not tell which of them is the tighter. It counts
    starved or blocked servers in steps of `grain`, and their phases about as coarsely.
    """

    shape: Shape
    dial: Dial
    bursty: bool
    ports: tuple[Port, ...]
    rejoins: bool
    leaves: bool
    slack: int
    grain: int

    @property
    def size(self) -> int:
        """At most how many combinations the largest hub is built from."""
        ranks = [
            len(port.scale.cuts) + port.scale.servers + 1 if port.top else 1 for port in self.ports
        ]
        return self.shape.count(self.shape.servers) * math.prod(sorted(ranks)[-4:])


@dataclass(frozen=True, eq=False)
class Hubs:
    """`outlets[hub]` says who reads each lumping: a port's buffer, or a (hub, part).

    `inlets[port]` is the (hub, part) of its status. `ways[hub]` lists the ports behind each
    outlet of its core.
    """

    chains: list[Chain]
    cores: list[Core]
    ways: list[list[Arm]]
    outlets: list[list[int | tuple[int, int]]]
    inlets: dict[int, tuple[int, int]]
    sides: dict[int, Side]


class _Hub:
    """One hub under construction. Part 0 is the core; the others are `groups` of ports."""

    def __init__(self, plan: StationPlan, arms: list[Arm]) -> None:
        self.plan, self.arms, shape = plan, arms, plan.shape
        self.groups = [group for arm in arms for group in self._by_direction(arm)]
        self.statuses = [self._status(group) for group in self.groups]
        self.directions = [INWARD if status.port.inward else OUTWARD for status in self.statuses]
        self.ways = [group for group in self.groups if not plan.ports[group[0]].inward]
        self.core = core_of(shape, plan.rejoins, plan.leaves, len(self.ways))
        self.sizes = [self.core.phase_count, *map(len, self.statuses)]
        self.states, self.ranks, self.readings, core_rows = _list_states(
            np.array(self.sizes),
            np.concatenate([np.zeros((0, 2), np.int64), *(s.states for s in self.statuses)]),
            np.array(self.directions, np.int64),
            self.core.phase_counts,
        )
        self.parts, self.rows = [self.core.rules], [core_rows]
        self.summaries: dict[Arm, Summary] = {
            arm: self._summarise(arm) for arm in arms if len(arm) == 1
        }
        for arm in arms:
            if summary := self.summaries.get(arm):
                rows, statuses = summary.rows, [summary.statuses]
            else:
                rows, statuses = self._share_hub(arm)
            for of_row in statuses:
                self.parts.append(self.statuses[len(self.parts) - 1].rules.pick_rows(of_row))
                self.rows.append(rows)
        self.product = self._compose()

    def part(self, group: Arm) -> int:
        return 1 + self.groups.index(group)

    def _by_direction(self, ports: Arm) -> list[Arm]:
        if len(ports) == 1:
            return [ports]
        groups = (tuple(p for p in ports if self.plan.ports[p].inward == way) for way in (1, 0))
        return [group for group in groups if group]

    def _status(self, group: Arm) -> Status:
        return status_of(joint_port([self.plan.ports[at] for at in group]))

    def _within(self, ports: Arm) -> list[int]:
        return [part for part, group in enumerate(self.groups, 1) if group[0] in ports]

    def _joint(self, group: Arm) -> Indices:
        if group in self.groups:
            return np.asarray(self.states[self.part(group)])
        members = [part - 1 for part in self._within(group)]
        return joint_states(self._status(group), self.ranks, self.readings, members)

    def _others(self, arm: Arm) -> Arm:
        return tuple(port for port in range(len(self.plan.ports)) if port not in arm)

    def _summarise(self, arm: Arm) -> Summary:
        plan, shape, part = self.plan, self.plan.shape, self.part(arm)
        behind = np.array(self.directions)
        behind[part - 1] = 0
        phase_grain = 1 if shape.exact else max(plan.grain // 2, 1)
        station = (shape.servers, shape.phases, int(plan.bursty), int(plan.dial.stops), plan.slack)
        timed = plan.ports[0].scale.timed, plan.ports[-1].scale.timed  # inward ports come first
        found = summarise(
            self.states[0],
            self.states[part],
            self.sizes[part],
            self.ranks,
            self.readings,
            behind,
            self.core.progress,
            np.array(plan.dial.marks, np.int64),
            (*station, plan.grain, phase_grain, *timed),
        )
        return Summary(*found)

    def _share_hub(self, arm: Arm) -> tuple[Indices, list[Indices]]:
        """Both hubs number their shared states alike: by the phase and the groups in order."""
        groups = sorted(self._by_direction(arm) + self._by_direction(self._others(arm)))
        sizes = [self.core.phase_count, *(len(self._status(group)) for group in groups)]
        rows = np.ravel_multi_index([self.states[0], *map(self._joint, groups)], sizes)
        every = grid(sizes)
        return np.asarray(rows), [every[1 + groups.index(g)] for g in self._by_direction(arm)]

    def _compose(self) -> Product:
        inward = [part for part, way in enumerate(self.directions, 1) if way == INWARD]
        wires = [(0, LEAVE, part, PROMPTED) for part in inward]
        for way, group in enumerate(self.ways):
            wires.append((0, LEAVE + 1 + way, self.part(group), PROMPTED))
            wires += [(self.part(group), DEPARTS, part, PROMPTED) for part in inward]
        return compose(self.parts, self.sizes, self.states, self.rows, wires)

    def side(self, arm: Arm) -> tuple[Side, Lumping]:
        summary, part = self.summaries[arm], self.part(arm)
        inside, own = {*range(len(self.parts))} - {part}, self.parts[part]
        lumping = lump(
            self.product,
            inside,
            summary.states,
            summary.rows,
            sends=(part, 1),
            prompts=(part, own.signals),
        )
        readings, supplies, rooms = summary.traits
        rules = self.statuses[part - 1], own, lumping.rules
        return Side(*rules, summary.table, readings, supplies, rooms, summary.leads), lumping

    def messages(self, arm: Arm, neighbour: "_Hub") -> Iterator[tuple[int, Lumping]]:
        """The statuses that `neighbour`, which lies along `arm`, reads from this hub."""
        rows = self.rows[self.part(self._by_direction(arm)[0])]
        for group in self._by_direction(self._others(arm)):
            part, inside = neighbour.part(group), self._within(group)
            yield part, lump(self.product, inside, self._joint(group), rows, neighbour.parts[part])


@kernel
def _list_states(
    sizes: Indices, statuses: Indices, directions: Indices, phase_counts: Indices
) -> tuple[Indices, Indices, Indices, Indices]:
    """The combinations of a phase and statuses that the number of working servers allows.

    `statuses` has the rank and reading of each part's states, end to end. Returns the state of each
    part, the ranks, the readings and the row of the servers' rules, with a column for each.
    """
    parts, servers, cells = len(directions), len(phase_counts) - 1, 1
    for part in range(parts):
        cells *= sizes[1 + part]
    listed, counts = np.zeros((cells, parts), np.int64), np.zeros(cells, np.int64)
    working, size = np.zeros(cells, np.int64), 0
    for cell in range(cells):
        rest, first, supplied, blocked = cell, len(statuses), servers, 0
        for part in range(parts - 1, -1, -1):
            first -= sizes[1 + part]
            listed[cell, part], rest = rest % sizes[1 + part], rest // sizes[1 + part]
            rank = statuses[first + listed[cell, part], 0]
            if directions[part] == INWARD:
                supplied = min(supplied, rank)
            else:
                blocked += max(servers - rank, 0)
        working[cell] = supplied - blocked
        counts[cell] = phase_counts[working[cell]] if working[cell] >= 0 else 0
        size += counts[cell]
    states, rows = np.zeros((1 + parts, size), np.int64), np.zeros(size, np.int64)
    ranks, readings = np.zeros((parts, size), np.int64), np.zeros((parts, size), np.int64)
    state = 0
    for phase in range(sizes[0]):
        for cell in range(cells):
            if phase < counts[cell]:
                states[0, state], rows[state], first = phase, working[cell] * sizes[0] + phase, 0
                for part in range(parts):
                    states[1 + part, state] = own = listed[cell, part]
                    ranks[part, state] = statuses[first + own, 0]
                    readings[part, state] = statuses[first + own, 1]
                    first += sizes[1 + part]
                state += 1
    return states, ranks, readings, rows


def _arms(ports: Arm) -> list[list[Arm]]:
    """The arms of each hub: halve the ports again and again, down to single ones."""
    if len(ports) <= 3:
        return [[(port,) for port in ports]]
    hubs = []
    branches = [ports[: len(ports) // 2], ports[len(ports) // 2 :]]
    for branch in branches:
        if len(branch) > 1:
            halves = [branch[: len(branch) // 2], branch[len(branch) // 2 :]]
            hubs.append([*halves, tuple(port for port in ports if port not in branch)])
            branches += halves
    return hubs


@remembered
def build_hubs(plan: StationPlan) -> Hubs:
    ports = tuple(range(len(plan.ports)))
    hubs = [_Hub(plan, arms) for arms in _arms(ports)]
    holder = {arm: at for at, hub in enumerate(hubs) for arm in hub.arms}
    built = Hubs([], [hub.core for hub in hubs], [hub.ways for hub in hubs], [], {}, {})
    for at, hub in enumerate(hubs):
        lumpings: list[Lumping] = []
        outlets: list[int | tuple[int, int]] = []
        for arm in hub.arms:
            if len(arm) == 1:
                built.sides[arm[0]], lumping = hub.side(arm)
                built.inlets[arm[0]] = at, hub.part(arm)
                lumpings.append(lumping)
                outlets.append(arm[0])
                continue
            neighbour = holder[tuple(port for port in ports if port not in arm)]
            for part, lumping in hub.messages(arm, hubs[neighbour]):
                lumpings.append(lumping)
                outlets.append((neighbour, part))
        finishes = UNSEEN_DOWN * (hub.core.rules.signals > 0)
        levels = np.zeros(hub.product.size, np.int64)
        built.chains.append(lay_out(hub.product, levels, lumpings, finishes))
        built.outlets.append(outlets)
    return built
