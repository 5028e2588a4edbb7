"""Anderson acceleration of a fixed-point iteration on non-negative numbers."""

import math

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel

_DEPTH = 6
_REACH = 2.0  # the largest factor by which a value is moved


class Anderson:
    """Extrapolates `values` in place from the last few steps of the iteration that moves them.

    It takes the mixture of recent results whose error is least. The error is the relative change
    of every value or, if `probabilities` lists the places of some, the change of their roots.

    A small probability that grows steadily makes zero look like the fixed point. So where the
    mixture would more than undo the last step, it is mirrored to point forward.
    """

    def __init__(self, values: Vector, probabilities: Indices | None = None) -> None:
        self._values, self._by_roots = values, probabilities is not None
        self._gauged = np.arange(len(values)) if probabilities is None else probabilities
        self._results = np.zeros((_DEPTH, len(values)))
        self._errors = np.zeros((_DEPTH, len(self._gauged)))
        self._products, self._system = np.zeros((_DEPTH, _DEPTH)), np.zeros((_DEPTH, _DEPTH + 1))
        self._weights, self._slot = np.zeros(_DEPTH), 0
        self.restart()

    def restart(self) -> None:
        """Call in place of `step` when the iteration itself has changed."""
        self._before = self._values[self._gauged]
        self._count, self._last_size = 0, math.inf

    def step(self) -> None:
        """Call after each step of the iteration."""
        values, gauged = self._values, self._gauged
        if not values.size:
            return
        slot, error = self._slot, self._errors[self._slot]
        self._results[slot] = values
        _find_error(values, gauged, self._before, self._by_roots, error)
        self._products[slot] = self._products[:, slot] = self._errors @ error
        size = float(self._products[slot, slot])
        self._count = min(self._count + 1, _DEPTH) if size <= 4 * self._last_size else 1
        self._slot, self._last_size = (slot + 1) % _DEPTH, size
        if self._count > 1 and size > 0:
            history = self._results, self._products, slot, self._count
            _extrapolate(
                values, gauged, error, *history, self._by_roots, self._system, self._weights
            )
        values.take(gauged, out=self._before, mode="clip")


@bare_kernel
def _find_error(
    values: Vector, gauged: Indices, before: Vector, by_roots: bool, error: Vector
) -> None:
    for at in range(len(gauged)):
        old, new = before[at], values[gauged[at]]
        scale = math.sqrt(old + new + 1e-300) if by_roots else old + new + 1e-12
        error[at] = (new - old) / scale


@bare_kernel
def _extrapolate(
    values: Vector,
    gauged: Indices,
    error: Vector,
    results: Matrix,
    products: Matrix,
    slot: int,
    count: int,
    mirrors: bool,
    system: Matrix,
    weights: Vector,
) -> None:
    """Mix the last `count` results, of which the one in `slot` is the latest."""
    _find_weights(products, slot, count, system, weights)
    sign = 1.0
    if mirrors and _progress(values, gauged, error, results, weights) < -products[slot, slot]:
        sign = -1.0
    for at in range(len(values)):
        value = values[at]
        mixed = value + sign * _change(results, weights, at, value)
        values[at] = min(max(mixed, value / _REACH), value * _REACH)


@bare_inlined
def _find_weights(products: Matrix, slot: int, count: int, system: Matrix, weights: Vector) -> None:
    """The weights that add up to 1 and give the least error, from a positive definite system."""
    for row in range(count):
        for column in range(count):
            system[row, column] = products[slot - row, slot - column] / products[slot, slot]
        system[row, row], system[row, count] = system[row, row] * (1 + 1e-10) + 1e-14, 1.0
    for pivot in range(count):
        for row in range(count):
            share = system[row, pivot] / system[pivot, pivot] * (row != pivot)
            for column in range(count + 1):
                system[row, column] -= share * system[pivot, column]
    total = 0.0
    for row in range(count):
        total += system[row, count] / system[row, row]
    for row in range(_DEPTH):
        weights[slot - row] = system[row, count] / system[row, row] / total if row < count else 0.0


@bare_inlined
def _change(results: Matrix, weights: Vector, at: int, value: float) -> float:
    change = 0.0
    for slot in range(_DEPTH):
        change += weights[slot] * (results[slot, at] - value)
    return change


@bare_inlined
def _progress(
    values: Vector, gauged: Indices, error: Vector, results: Matrix, weights: Vector
) -> float:
    """The inner product of the extrapolation with the last step."""
    total = 0.0
    for at in range(len(gauged)):
        value = values[gauged[at]]
        change = min(max(_change(results, weights, gauged[at], value), -value), value)
        total += error[at] * change / math.sqrt(2 * value + 1e-300)
    return total
