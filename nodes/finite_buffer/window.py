"""Windows: chains of one buffer's exact level and the stations on both sides of it.

Where the two sides together have too many states, the window holds only a coarse view of a feeder.
That feeder then gets a half window of its own, with a coarse view of the station downstream. Given
the level, the two sides of a long buffer are independent, so little is lost.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.chain import DOWN, Chain, lay_out
from netqueue.nodes.finite_buffer.clocks import FRESH, IDLE
from netqueue.nodes.finite_buffer.lumping import Lumping, lump
from netqueue.nodes.finite_buffer.memo import remembered
from netqueue.nodes.finite_buffer.product import compose, grid
from netqueue.nodes.finite_buffer.queue import RELEASE, SHRINKS, TAKE, Queue, QueuePlan, queue_of
from netqueue.nodes.finite_buffer.rules import number_classes
from netqueue.nodes.finite_buffer.sides import Side
from netqueue.nodes.finite_buffer.status import PROMPTED, Scale
from netqueue.nodes.finite_buffer.views import view_rules, views_by_level
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import kernel

STATION = -1  # in place of a feeder's number
QUEUE_PART, FIRST_FEEDER_PART = 0, 1

# The rows of a window's table of states. Each end of the buffer has three, from `_STATION` and from
# `_FIRST_FEEDER`: its own state, the status that it sees, and the row of its rules.
_QUEUE, _STATION, _FIRST_FEEDER = 0, 1, 4


class Feeder(NamedTuple):
    """The `scale` ranks the buffer for it. `halves` is None for a feeder inside the window.

    Otherwise it gives for each level the classes of the view of the feeder, and of the station.
    """

    side: Side
    scale: Scale
    halves: tuple[tuple[int, ...], tuple[int, ...]] | None


class BufferPlan(NamedTuple):
    """All that decides the structure of a buffer's windows."""

    queue: QueuePlan
    feeders: tuple[Feeder, ...]
    station: Side
    scale: Scale

    @property
    def size(self) -> int:
        """About how many states the chains will have, found without building them."""
        queue, levels = self.queue, self.queue.room + sum(self.queue.feeders) + 1
        window, halves = float(queue.size * len(self.station)), 0
        for (side, _, classes), holds in zip(self.feeders, queue.feeders, strict=True):
            window *= len(side) if classes is None else max(sum(classes[0]) / levels, 1)
            if classes is not None:
                lines = sum(queue.feeders) * 2 * holds * (len(self.feeders) > 1)
                halves += len(side) * (sum(max(count, 1) for count in classes[1]) + lines)
        window *= max(len(self.feeders) - 3, 1)  # each feeder adds transitions to every state
        return int(min(window, 1e18)) + halves


@dataclass(frozen=True, eq=False)
class Windows:
    """Chain 0 is the window; the others are half windows.

    `outlets[chain]` says who reads each lumping: the hub of a feeder or of the `STATION`, or a
    (chain, part). `inlets` gives the (chain, part) of each side. `queue_states` and
    `station_states` are the states of those two parts in each state of the window.
    """

    chains: list[Chain]
    outlets: list[list[int | tuple[int, int]]]
    inlets: dict[int, tuple[int, int]]
    queue: Queue
    queue_states: Indices
    station_states: Indices


class _Window:
    """The window under construction. Its parts are the queue, the feeders and the station."""

    def __init__(self, plan: BufferPlan) -> None:
        self.plan, self.queue = plan, queue_of(plan.queue)
        self.views = [
            views_by_level(side, halves[0]) if halves else self._full_view(side)
            for side, _, halves in plan.feeders
        ]
        self.table = np.zeros((_FIRST_FEEDER, len(self.queue) * len(plan.station)), np.int64)
        self.table[: _STATION + 1] = grid([len(self.queue), len(plan.station)])
        for feeder in range(len(plan.feeders)):
            self._add_feeder(feeder)
        self.levels = self.queue.levels[self.table[_QUEUE]]
        self.parts, self.rows = [self.queue.rules], [self.table[_QUEUE]]
        self.sights: dict[int, tuple[Indices, Indices]] = {}
        wires = [(FIRST_FEEDER_PART + len(plan.feeders), 1, QUEUE_PART, TAKE)]
        for feeder, (side, _, halves) in enumerate(plan.feeders):
            part = FIRST_FEEDER_PART + feeder
            wires += [(part, 1, QUEUE_PART, TAKE + 1 + feeder)]
            if halves:
                releases = [RELEASE + 2 * other for other in range(len(plan.feeders))]
                wires += [(QUEUE_PART, signal, part, PROMPTED) for signal in (SHRINKS, *releases)]
                self._add_view(feeder, halves[1])
            else:
                wires += [(QUEUE_PART, RELEASE + 2 * feeder, part, PROMPTED)]
                self.parts.append(side.rules)
                self.rows.append(self.end(feeder)[2])
        self.parts.append(plan.station.rules)
        self.rows.append(self.end(STATION)[2])
        widths = [int(views.max()) + 1 for views, _ in self.views]
        self.sizes = [len(self.queue), *widths, len(plan.station)]
        states = self.table.take([_QUEUE, *range(_FIRST_FEEDER, len(self.table), 3), _STATION], 0)
        self.product = compose(self.parts, self.sizes, states, self.rows, wires)

    def end(self, feeder: int) -> Indices:
        """The three rows of the table that belong to a feeder, or to the `STATION`."""
        return self.table[_FIRST_FEEDER + 3 * feeder :][:3]

    def _full_view(self, side: Side) -> tuple[Indices, Indices]:
        return np.arange(len(side))[None], np.zeros(self.queue.levels[-1] + 1, np.int64)

    def _add_feeder(self, feeder: int) -> None:
        plan, queue, station = self.plan, self.queue, self.plan.station
        (side, scale, _), top = plan.feeders[feeder], plan.queue.room + sum(plan.queue.feeders)
        self.table = _with_feeder(
            self.table,
            (queue.levels, queue.heights[feeder], queue.first, feeder),
            (plan.scale.ranks(top), station.status.numbers, station.rows, station.readings),
            (scale.ranks(top), side.status.numbers, side.rows, side.readings),
            *self.views[feeder],
            len(plan.feeders) == 1,
        )

    def _add_view(self, feeder: int, station_classes: tuple[int, ...]) -> None:
        """Add the part that is the feeder's view, and find what its half window sees."""
        queue, states, levels = self.queue, self.table[_QUEUE], self.levels
        seen, status, _ = self.end(feeder)
        station_views, station_rows = views_by_level(self.plan.station, station_classes)
        station = station_views[station_rows[levels], self.table[_STATION]]
        frees, blocked = queue.first[states] == feeder, queue.blocked[feeder][states]
        sight, members = number_classes(levels, blocked, frees, status, station)
        rows, row_members = number_classes(sight, seen)
        of_rows = np.array([levels, status, frees, seen]).take(row_members, axis=1)
        self.parts.append(view_rules(self.plan.feeders[feeder].side, *self.views[feeder], of_rows))
        self.rows.append(rows)
        self.sights[feeder] = sight, members

    def without(self, part: int) -> list[int]:
        return [other for other in range(len(self.parts)) if other != part]

    def status_lumping(self, feeder: int, part: int, side: Side) -> Lumping:
        """The buffer as the hub of a feeder, or of the `STATION`, sees it."""
        _, statuses, rows = self.end(feeder)
        return lump(self.product, self.without(part), statuses, rows, side.status_rules)

    def half(self, feeder: int) -> tuple[Lumping, Chain]:
        """What the feeder's half window reads from this one, and that half window.

        It gets signal 1 when one of the feeder's servers is freed, and 2 at any other departure.
        """
        side, (views, in_force) = self.plan.feeders[feeder].side, self.views[feeder]
        part, (sight, members) = FIRST_FEEDER_PART + feeder, self.sights[feeder]
        frees = self.queue.rules.signals == RELEASE + 2 * feeder
        sends = QUEUE_PART, 2 * (self.queue.kinds == DOWN) - frees
        lumping = lump(self.product, self.without(part), sight, self.rows[part], sends=sends)
        classes, statuses, _ = self.end(feeder)
        shared = np.full((len(members), self.sizes[part]), -1)
        shared[sight, classes] = self.rows[part]
        table = _half_states(
            shared, self.levels[members], statuses[members], views, in_force, side.rows
        )
        parts, wires = [lumping.rules, side.rules], [(0, 1, 1, PROMPTED), (1, 1, 0, PROMPTED)]
        product = compose(parts, [len(members), len(side)], table[:2], table[2:4], wires)
        shared_rows, side_rows, seen, statuses, levels = table[2:]
        sends, shrinks = (1, side.rules.signals), (0, lumping.rules.signals > 0)
        lumpings = [
            lump(product, [1], seen, shared_rows, self.parts[part], sends=sends, prompts=shrinks),
            lump(product, [0], statuses, side_rows, side.status_rules),
        ]
        return lumping, lay_out(product, levels, lumpings)


@kernel
def _with_feeder(
    table: Indices,
    queue: tuple[Indices, Indices, Indices, int],
    station: tuple[Indices, Indices, Indices, Indices],
    side: tuple[Indices, Indices, Indices, Indices],
    views: Indices,
    in_force: Indices,
    alone: bool,
) -> Indices:
    """Combine each state in `table` with each class of a feeder that can occur with it.

    The station sees the clock only of a feeder that is `alone`.
    """
    levels, heights, first_in_line, feeder = queue
    inward_ranks, inward_numbers, station_rows, station_readings = station
    ranks, numbers, rows, readings = side
    width, status_count = len(rows), rows.shape[1]
    class_readings = np.zeros((len(views), width), np.int64)
    class_rows = np.zeros((len(views) * status_count, width), np.int64)  # counted from 1
    class_counts = np.zeros(len(views), np.int64)
    for view in range(len(views)):
        for state in range(width):
            seen = views[view, state]
            class_counts[view] = max(class_counts[view], seen + 1)
            class_readings[view, seen] = readings[state] if alone else FRESH
            for status in range(status_count):
                if rows[state, status] >= 0:
                    class_rows[view * status_count + status, seen] = rows[state, status] + 1

    found, count = table, 0
    for writing in range(2):
        if writing:
            found, count = np.zeros((len(table) + 3, count), np.int64), 0
        for at in range(table.shape[1]):
            jobs, own = table[_QUEUE, at], table[_STATION, at]
            view, behind = in_force[levels[jobs]], first_in_line[jobs] not in (-1, feeder)
            outward = numbers[ranks[heights[jobs]], IDLE if behind else station_readings[own]]
            rank = inward_ranks[levels[jobs]]
            for seen in range(class_counts[view] if outward >= 0 else 0):
                inward = inward_numbers[rank, class_readings[view, seen]]
                row = class_rows[view * status_count + outward, seen] - 1
                if row < 0 or inward < 0 or station_rows[own, inward] < 0:
                    continue
                if writing:
                    for copied in range(len(table)):
                        found[copied, count] = table[copied, at]
                    found[_STATION + 1, count] = inward
                    found[_STATION + 2, count] = station_rows[own, inward]
                    found[-3, count], found[-2, count], found[-1, count] = seen, outward, row
                count += 1
    return found


@kernel
def _half_states(
    shared: Indices,
    levels: Indices,
    statuses: Indices,
    views: Indices,
    in_force: Indices,
    side_rows: Indices,
) -> Indices:
    """A half window's two parts, their rows, and the class, status and level in each state."""
    found, count = shared, 0
    for writing in range(2):
        if writing:
            found, count = np.zeros((7, count), np.int64), 0
        for sight in range(len(shared)):
            for state in range(len(side_rows)):
                seen, status = views[in_force[levels[sight]], state], statuses[sight]
                if shared[sight, seen] < 0 or side_rows[state, status] < 0:
                    continue
                if writing:
                    found[0, count], found[1, count] = sight, state
                    found[2, count], found[3, count] = shared[sight, seen], side_rows[state, status]
                    found[4, count], found[5, count], found[6, count] = seen, status, levels[sight]
                count += 1
    return found


@remembered
def build_windows(plan: BufferPlan) -> Windows:
    window = _Window(plan)
    queue, last = window.queue, len(window.parts) - 1
    lumpings = [window.status_lumping(STATION, last, plan.station)]
    inlets = {STATION: (0, last)}
    built = Windows([], [[STATION]], inlets, queue, *window.table[: _STATION + 1].copy())
    for feeder, (side, _, halves) in enumerate(plan.feeders):
        part = FIRST_FEEDER_PART + feeder
        if halves:
            lumping, chain = window.half(feeder)
            built.chains.append(chain)
            built.outlets[0].append((len(built.chains), 0))
            built.outlets.append([(0, part), feeder])
            inlets[feeder] = len(built.chains), 1
        else:
            lumping = window.status_lumping(feeder, part, side)
            built.outlets[0].append(feeder)
            inlets[feeder] = 0, part
        lumpings.append(lumping)
    certain = int(not plan.queue.stretch and queue.chances.min() == 1)
    chain = lay_out(window.product, window.levels, lumpings, queue.kinds, certain, queue.crossings)
    built.chains.insert(0, chain)
    return built
