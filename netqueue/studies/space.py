"""The ways to spread whole units over items that have bounds and costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.numerics.arrays import Vector

Point = tuple[int, ...]

_ROUNDING = 1e-12
_MOST_PARTIAL = 5_000


@dataclass(frozen=True)
class Space:
    """A point gives each item from `lower` to `upper` units, at `costs` a unit.

    `links` are the pairs of items that can stand in for one another.
    """

    lower: Point
    upper: Point
    costs: tuple[float, ...]
    links: tuple[tuple[int, int], ...] = ()

    def cost(self, point: Sequence[int]) -> float:
        return float(np.dot(self.costs, point))

    def units_left(self, point: Sequence[int], item: int, budget: float) -> int:
        """How many more units of `item` the budget buys; negative if it is overspent."""
        return int((budget * (1 + _ROUNDING) - self.cost(point)) // self.costs[item])

    def affords(self, point: Sequence[int], budget: float) -> bool:
        return self.cost(point) <= budget * (1 + _ROUNDING)

    def holds(self, point: Point) -> bool:
        return all(a <= x <= b for a, x, b in zip(self.lower, point, self.upper, strict=True))

    def filled(self, point: Point, budget: float, order: Iterable[int], step: int = 1) -> Point:
        """`point` with what is left of the budget spent, `step` at a time on each item in turn."""
        units, items = list(point), list(order)
        while items:
            for item in list(items):
                room = self._room(units, item, budget)
                units[item] += max(0, min(room, step))
                if room <= step:
                    items.remove(item)
        return tuple(units)

    def trimmed(self, point: Point, budget: float, order: Iterable[int]) -> Point:
        """`point` with units taken from the items in turn, until the budget is kept."""
        units = list(point)
        for item in order:
            if (left := self.units_left(units, item, budget)) >= 0:
                break
            units[item] = max(self.lower[item], units[item] + left)
        return tuple(units)

    def spread(self, budget: float, weights: Vector, offsets: Vector) -> Point:
        """The budget spent so that units plus `offsets` are in proportion to `weights`."""
        weights = np.maximum(weights / weights.max(), 1e-9)

        def at(level: float) -> Point:
            units = np.clip(np.floor(level * weights - offsets), self.lower, self.upper)
            return tuple(units.astype(int).tolist())

        low, high = 0.0, 1e16
        for _ in range(100):
            middle = (low + high) / 2
            low, high = (middle, high) if self.affords(at(middle), budget) else (low, middle)
        point = at(low)
        return self.filled(point, budget, np.argsort((offsets + point + 1) / weights).tolist())

    def full_points(self, budget: float, most: int) -> list[Point] | None:
        """Every point to which no unit can be added, or None if there are more than `most`."""
        *items, last = range(len(self.lower))
        points = [self.lower]
        for item in items:
            rooms = [self._room(point, item, budget) for point in points]
            if sum(rooms) + len(points) > _MOST_PARTIAL // max(1, len(items) // 10):
                return None
            points = [
                moved(point, item, units)
                for point, room in zip(points, rooms, strict=True)
                for units in range(room + 1)
            ]
        points = [moved(point, last, self._room(point, last, budget)) for point in points]
        full = [p for p in points if not any(self._room(p, item, budget) for item in items)]
        return full if len(full) <= most else None

    def _room(self, point: Sequence[int], item: int, budget: float) -> int:
        return min(self.upper[item] - point[item], self.units_left(point, item, budget))


def moved(point: Point, item: int, units: int) -> Point:
    return (*point[:item], point[item] + units, *point[item + 1 :])
