"""Puts the columns of a drawing on the page, wrapped like lines of text, and routes the links."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from netqueue.plots.canvas import Point
from netqueue.plots.layers import Layers, Link, Slot
from netqueue.plots.symbols import Symbol

# The columns that fit in one row. Branches are harder to follow round a bend than a line is.
_ROW_OF_LINE, _ROW_OF_BRANCHES = 7, 12
_ASPECT = 1.7
_LEAD = 9.0  # the straight part of a link at each end
_TRACK = 5.0  # between links that run side by side


@dataclass
class ColumnSpan:
    """Across: the buffers from `left`, the boxes from `box_left`, the labels up to `right`.

    Returning links turn on tracks of their own, which take `turns_before` and `turns_after`.
    """

    buffer_width: float
    box_width: float
    label_width: float
    turns_before: float = 0.0
    turns_after: float = 0.0
    row: int = 0
    left: float = 0.0
    shift: float = 0.0

    @property
    def box_left(self) -> float:
        return self.left + self.turns_before + self.buffer_width

    @property
    def box_right(self) -> float:
        return self.box_left + self.box_width

    @property
    def right(self) -> float:
        return self.box_right + self.label_width + self.turns_after


class Page:
    def __init__(self, layers: Layers, symbols: Mapping[Hashable, Symbol], top: float) -> None:
        self.layers, self.symbols = layers, symbols
        self.columns = [ColumnSpan(0, 0, 0) for _ in layers.columns]
        for node, symbol in symbols.items():
            column = self.columns[layers.nodes[node].column]
            column.buffer_width = max(column.buffer_width, symbol.buffer_width)
            column.box_width = max(column.box_width, symbol.box_width)
            column.label_width = max(column.label_width, symbol.outlet_width)
        # The links that cross the gap before each column, and how far the steepest one climbs.
        self._crossings: Counter[int] = Counter()
        self._climbs = [0.0] * len(self.columns)
        for link in layers.lanes:
            for one, other in pairwise(self._slots(link)):
                if one.column != other.column:
                    gap = max(one.column, other.column)
                    self._crossings[gap] += 1
                    self._climbs[gap] = max(self._climbs[gap], abs(one.y - other.y))
        self._turns = self._assign_turns()
        self._channels: list[float] = []
        self._tracks_used: Counter[int] = Counter()
        self.width, self.height = self._place(top)

    def y(self, slot: Slot) -> float:
        return slot.y + self.columns[slot.column].shift

    def path(self, link: Link) -> list[Point]:
        """The corners of a link, from the origin's box to the target's buffer."""
        origin, to = link
        slots = self._slots(link)
        heights = [self.y(slot) for slot in slots]
        heights[0] += self.symbols[origin].outlet(to)
        heights[-1] += self.symbols[to].inlet(origin)
        first, last = self.columns[slots[0].column], self.columns[slots[-1].column]
        points = [(first.box_right, heights[0])]
        for step, (one, other) in enumerate(pairwise(slots)):
            y, onward = heights[step : step + 2]
            if one.column < other.column:
                points += self._across(other.column, y, onward)
            elif one.column > other.column:
                points += self._across(one.column, onward, y)[::-1]
            else:  # a returning link turns after its origin, and again before its target
                x = last.left + last.turns_before - self._turns[link, False] - _LEAD
                if step == 0:
                    x = first.right - first.turns_after + self._turns[link, True]
                points += [(x, y), (x, onward)]
        return [*points, (last.box_left - self.symbols[to].buffer_width, heights[-1])]

    def _assign_turns(self) -> dict[tuple[Link, bool], float]:
        """How far out each returning link turns, after its origin (True) and before its target."""
        heights: dict[tuple[Link, bool], float] = {}
        for link in self.layers.lanes:
            slots = self._slots(link)
            if slots[0].column >= slots[-1].column:
                heights[link, True] = abs(slots[0].y - slots[1].y)
                heights[link, False] = abs(slots[-1].y - slots[-2].y)
        turns: dict[tuple[Link, bool], float] = {}
        for link, leaving in sorted(heights, key=heights.__getitem__):  # short ones lie inside
            column = self.columns[self.layers.nodes[link[not leaving]].column]
            if leaving:
                turns[link, leaving] = column.turns_after = column.turns_after + _TRACK + 1
            else:
                turns[link, leaving] = column.turns_before = column.turns_before + _TRACK + 1
        return turns

    def _slots(self, link: Link) -> list[Slot]:
        return [self.layers.nodes[link[0]], *self.layers.lanes[link], self.layers.nodes[link[1]]]

    def _across(self, gap: int, left_y: float, right_y: float) -> list[Point]:
        """The corners in the gap before a column, from left to right."""
        before, after = self.columns[gap - 1 : gap + 1]
        if before.row == after.row:
            return [(before.right + _LEAD / 2, left_y), (after.left - _LEAD - 3, right_y)]
        offset = _TRACK * self._tracks_used[gap]
        self._tracks_used[gap] += 1
        out, channel = before.right + 2 * _LEAD + offset, self._channels[before.row] + offset
        back = after.left - 2 * _LEAD - offset
        return [(out, left_y), (out, channel), (back, channel), (back, right_y)]

    def _place(self, top: float) -> tuple[float, float]:
        count, length = len(self.columns), self._row_length()
        tracks = max((self._crossings[gap] for gap in range(length, count, length)), default=0)
        margin = 2 * _LEAD + _TRACK * tracks + 2
        width = 0.0
        for row, start in enumerate(range(0, count, length)):
            stop = min(start + length, count)
            upper, lower = self._extent(start, stop)
            x = margin
            for index in range(start, stop):
                x += (24 + min(60, self._climbs[index] / 3)) * (index > start)
                column = self.columns[index]
                column.row, column.left, column.shift = row, x, top - upper
                x = column.right
            width = max(width, x + margin)
            self._channels.append(top + lower - upper + 2)
            top = self._channels[-1] + _TRACK * self._crossings[stop]
        return width, top

    def _row_length(self) -> int:
        count = len(self.columns)
        width = sum(column.right + 30 for column in self.columns)
        upper, lower = self._extent(0, count)
        rows = round(math.sqrt(width / (_ASPECT * (lower - upper))))
        fitting = _ROW_OF_LINE if len(self.symbols) == count else _ROW_OF_BRANCHES
        return math.ceil(count / max(1, min(rows, math.ceil(count / fitting))))

    def _extent(self, start: int, stop: int) -> tuple[float, float]:
        slots = [slot for column in self.layers.columns[start:stop] for slot in column]
        upper = min((slot.y - slot.height / 2 for slot in slots), default=0.0)
        return upper, max((slot.y + slot.height / 2 for slot in slots), default=1.0)
