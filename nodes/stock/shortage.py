"""Backlog, stock and fill rate. Quantities are in units of the mean order size.

The inventory position is uniform between s and s + Q and independent of the demand to come, and
the net stock is the position of one lead time ago less the demand since.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincc, gammaln, xlogy

from netqueue.nodes.markov.phase_type import hyperexponential_branch, mixed_erlang
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.numerics.inversion import Points
from netqueue.nodes.stock.counts import CountDistributions, TooWideError, invert

# Tuned. Below this SCV the sum of mixed Erlang sizes is taken to be gamma; the two hardly differ.
_GAMMA_SCV = 0.05
_MAX_TERMS = 1e9  # a limit on time: the most terms in one evaluation of a generating function


def _phases(orders: CountDistributions, scv: float) -> tuple[CountDistributions, float]:
    """The demand as a number of exponential phases of one rate, and that rate."""
    if scv < 1:
        most, skip = mixed_erlang(scv)
        rate = most - skip
    else:
        rare = hyperexponential_branch(scv)
        rate, leave = 2 * (1 - rare), rare / (1 - rare)

    def generating(z: Points) -> Points:
        """The generating functions of the number of phases: of the orders, at that of one."""
        if len(z) * orders.chances.size > _MAX_TERMS:
            raise TooWideError
        if scv < 1:
            one = z ** (most - 1) * (skip + (1 - skip) * z)
        else:
            one = z * (1 - rare + rare * leave / (1 - (1 - leave) * z))
        return np.asarray(
            one**orders.least * np.polynomial.polynomial.polyval(one, orders.chances.T)
        )

    numbers = orders.least + np.arange(orders.chances.shape[1])
    mean = float(orders.chances[0] @ numbers)
    spread = float(orders.chances[0] @ (numbers - mean) ** 2)
    variance = rate**2 * spread + (mean + 1) * max(scv * rate**2 - rate, 0.0)
    return invert(generating, rate * mean, variance), rate


class StockPoint:
    """A stock point for any reorder level. `orders` is as `orders_in` gives it."""

    def __init__(self, orders: CountDistributions, size_scv: float, batch: float) -> None:
        """Express the demand as a mixture of gamma distributions with one rate."""
        # The demand before an arbitrary moment, before an order, and up to and including it.
        padded = np.pad(orders.chances, ((0, 0), (0, 1)))
        demand = CountDistributions(orders.least, np.vstack([padded, np.roll(padded[1], 1)]))
        self._batch, self._rate, each = batch, 1.0, 1.0
        # Constant sizes keep the position on a grid: s + step, s + 2 step, ..., s + Q.
        self._step = 0.0
        if size_scv == 0:
            self._step = batch / max(Fraction(batch).limit_denominator(10**6).numerator, 1)
        elif size_scv <= _GAMMA_SCV or abs(size_scv - 1) < 1e-6:
            self._rate = each = 1 / max(size_scv, 1e-6)
        else:
            demand, self._rate = _phases(demand, size_scv)
        self._chances = demand.chances / demand.chances.sum(axis=1, keepdims=True)
        self._shapes = each * (demand.least + np.arange(demand.chances.shape[1], dtype=float))
        self._mean_demand = float(self._chances[0] @ self._shapes) / self._rate

    def _gamma_excess(self, level: float) -> tuple[Vector, Vector]:
        """E[X] and E[X^2] / 2 for X, the excess over `level` of a gamma demand of each shape."""
        shapes, point = self._shapes, self._rate * level
        beyond, edge = np.ones(len(shapes)), np.zeros(len(shapes))
        if point > 0:
            beyond = gammaincc(shapes, point)
            edge = np.exp(xlogy(shapes, point) - point - gammaln(shapes))
        gap = shapes - point
        square = (gap**2 + shapes) * beyond + (gap + 1) * edge
        return (gap * beyond + edge) / self._rate, square / (2 * self._rate**2)

    def _shortages(self, level: float) -> Vector:
        """The mean excess of each of the three demands over the inventory position."""
        batch, step = self._batch, self._step
        if step:
            gap = self._shapes - level
            short = np.clip(np.floor(gap / step), 0, round(batch / step))
            excess = short * (gap - step * (short + 1) / 2) * step / batch
        elif batch < 1e-4:  # the difference below would cancel
            excess = self._gamma_excess(level + batch / 2)[0]
        else:
            excess = (self._gamma_excess(level)[1] - self._gamma_excess(level + batch)[1]) / batch
        return np.asarray(self._chances @ excess)

    def fill_rate(self, level: float) -> float:
        """The share of demand met from stock: one minus what an order adds to the backlog."""
        if level + self._batch <= 0:
            return 0.0
        _, before, after = self._shortages(level)
        return min(max(1 - float(after - before), 0.0), 1.0)

    def stock_and_backlog(self, level: float) -> tuple[float, float]:
        """The mean stock on hand and the mean backlog at the reorder `level`."""
        net = level + (self._batch + self._step) / 2 - self._mean_demand
        if level + self._batch <= 0:
            return 0.0, -net
        backlog = max(float(self._shortages(level)[0]), -net, 0.0)
        return net + backlog, backlog

    def least_level(self, fill_rate: float) -> float:
        """The least reorder level with at least `fill_rate`, which lies between 0 and 1."""
        high = float(self._shapes[-1]) / self._rate + 1
        while self.fill_rate(high) < fill_rate:
            high *= 2
        level = float(brentq(lambda s: self.fill_rate(s) - fill_rate, -self._batch, high))
        nudge = 4 * math.ulp(high + self._batch)
        while self.fill_rate(level) < fill_rate:
            level, nudge = level + nudge, 2 * nudge
        return level
