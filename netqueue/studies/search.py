"""Finds the point of highest score with few evaluations of a costly, nearly concave score.

A small space is searched in full. In a large one the search measures what a unit more or less is
worth at each item, and moves units from where they are worth least to where they are worth most.
Those measures are renewed only when they mislead. Large budgets move in large steps first.
"""

import math
from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

from netqueue.studies.space import Point, Space, moved

Score = Callable[[Point], float]

MOST_ENUMERATED = 40
MANY_ITEMS = 9

_NOISE = 1e-6  # a smaller gain is the solver's tolerance at work
_DECAY = 0.7  # the guess at what the next unit is worth, relative to the last
_SHORTLIST = 7
# Before it ends, a search renews all measures if it has gained more than a drift since it last did,
# and tries some close calls. With many items it must be sparing with both.
_THOROUGH = 2e-4, _SHORTLIST * (_SHORTLIST - 1)
_SPARING = 1e-3, 12
_HASTY_TRIES = 4
_COMPOUND_TRIES = 10
_MOST_LISTED = 2_000


def best_point(
    space: Space,
    score: Score,
    budget: float,
    starts: Iterable[Point],
    *,
    near: bool = False,
    rough: bool = False,
) -> Point:
    """The best point within the budget. `score` must remember its answers.

    `near` says that a start is close to the answer, so that steps start ten times smaller.
    `rough` says that another search follows, so that large steps need not end in single ones.
    """
    if (points := space.full_points(budget, MOST_ENUMERATED)) is not None:
        return max(points, key=score)
    point = max(starts, key=score)
    step = max(1, (sum(point) - sum(space.lower)) // ((30 if near else 3) * len(point)))
    while True:
        point = _Climb(space, score, budget, point, step).finish()
        if step == 1 or (rough and step <= 3):
            return point
        step = math.ceil(step / 3)


def cheapest_point(space: Space, score: Score, target: float, enough: Point) -> Point:
    """The point of least cost that scores `target`, given one that does."""
    nudge, near = 1e-6 * min(space.costs), False
    while True:
        enough = _scaled_down(space, score, target, enough)
        budget = space.cost(enough) - nudge
        if not space.affords(space.lower, budget):
            return enough
        trial = best_point(space, score, budget, [scaled(space, enough, budget)], near=near)
        if score(trial) < target:
            return best_point(space, score, space.cost(enough), [enough], near=True)
        enough, near = trial, True


def scaled(space: Space, point: Point, budget: float) -> Point:
    return space.spread(budget, np.add(point, 0.5), np.zeros(len(point)))


def _scaled_down(space: Space, score: Score, target: float, point: Point) -> Point:
    """The smallest likeness of `point` that still scores `target`, by bisection."""
    low, high, model = space.cost(space.lower), space.cost(point), point
    while high - low > min(space.costs):
        middle = (low + high) / 2
        if score(trial := scaled(space, model, middle)) >= target:
            point, high = trial, space.cost(trial)
        else:
            low = middle
    return point


class _Climb:
    """Exchanges of `step` units, until none is found that gains."""

    def __init__(self, space: Space, score: Score, budget: float, point: Point, step: int) -> None:
        self.space, self.score, self.budget, self.step = space, score, budget, step
        self.point, self.tried = point, {point}
        self.items = range(len(point))
        # The score that one unit more gains, and that one unit less loses.
        self.gains, self.losses = np.zeros(len(point)), np.zeros(len(point))

    def finish(self) -> Point:
        drift, tries = _THOROUGH if len(self.point) < MANY_ITEMS else _SPARING
        while True:
            self._measure(self.items, one_sided=len(self.point) >= MANY_ITEMS)
            stale_above = self.score(self.point) + drift
            while True:
                if self._follow_measures():
                    continue
                if self.score(self.point) > stale_above:
                    break
                if not self._try_close_calls(tries if self.step == 1 else _HASTY_TRIES):
                    return self.point

    def _follow_measures(self) -> bool:
        """Make a move that the measures favour. One that disappoints renews its own measures."""
        for _ in range(_HASTY_TRIES):
            moves = self._moves()
            if not moves or self._promise(moves[0]) <= _NOISE:
                break
            if self._accepts(moves[0]):
                return True
            self._measure(np.flatnonzero(np.subtract(moves[0], self.point)).tolist())
        return False

    def _try_close_calls(self, tries: int) -> bool:
        """Items interact, so a move may gain although the measures are against it."""
        if any(map(self._accepts, self._moves()[:tries])):
            return True
        if self.step > 1 or len(self.point) >= MANY_ITEMS:
            return False
        # In a small space, also those that shift several items at once.
        points = self.space.full_points(self.budget, _MOST_LISTED) or []
        near = [p for p in points if p not in self.tried and math.dist(p, self.point) < 3]
        near.sort(key=self._promise, reverse=True)
        return any(map(self._accepts, near[:_COMPOUND_TRIES]))

    def _accepts(self, move: Point) -> bool:
        self.tried.add(move)
        if self.score(move) <= self.score(self.point) + _NOISE:
            return False
        for item, units in enumerate(np.subtract(move, self.point)):
            if units > 0:
                self.losses[item], self.gains[item] = self.gains[item], self.gains[item] * _DECAY
            elif units < 0:
                self.gains[item], self.losses[item] = self.losses[item], self.losses[item] / _DECAY
        self.point = move
        return True

    def _measure(self, items: Iterable[int], *, one_sided: bool = False) -> None:
        """If `one_sided`, take a loss as the gain, which is the least that concavity allows."""
        here = self.score(self.point)
        for item in items:
            if more := self._headroom(item):
                self.gains[item] = (self.score(moved(self.point, item, more)) - here) / more
            if one_sided and more:
                self.losses[item] = self.gains[item]
            elif less := self._stock(item):
                self.losses[item] = (here - self.score(moved(self.point, item, -less))) / less

    def _headroom(self, item: int) -> int:
        return min(self.step, self.space.upper[item] - self.point[item])

    def _stock(self, item: int) -> int:
        return min(self.step, self.point[item] - self.space.lower[item])

    def _promise(self, move: Point) -> float:
        units = np.subtract(move, self.point)
        return float(units @ np.where(units > 0, self.gains, self.losses))

    def _moves(self) -> list[Point]:
        """The exchanges not tried yet, the most promising first."""
        space, budget = self.space, self.budget
        takers = sorted(self.items, key=lambda item: -self.gains[item] / space.costs[item])
        givers = sorted(self.items, key=lambda item: self.losses[item] / space.costs[item])
        takers, givers = list(filter(self._headroom, takers)), list(filter(self._stock, givers))
        pairs = [*product(takers[:_SHORTLIST], givers[:_SHORTLIST])]
        pairs += [(a, b) for a, b in space.links if a in takers[: 3 * _SHORTLIST] and b in givers]
        moves = set()
        for taker, giver in pairs:
            if taker == giver:
                continue
            move = moved(self.point, taker, self._headroom(taker))
            move = space.trimmed(move, budget, [giver, *(g for g in givers if g != taker), taker])
            if not space.affords(move, budget - min(space.costs)):
                moves.add(move)
                continue
            others = [item for item in takers if item != giver]
            for order in ([taker, *others, giver], [*others, giver]):
                moves.add(space.filled(move, budget, order, max(space.upper)))
        return sorted(sorted(moves - self.tried), key=self._promise, reverse=True)
