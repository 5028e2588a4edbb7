"""Anderson acceleration of a fixed-point iteration x <- g(x) on non-negative numbers.

Let the last few steps have the results g[k] and the errors e[k], a scaled g(x) - x. The next x is
sum(w[k] g[k]), with the weights that add up to 1 and minimise |sum(w[k] e[k])|. They are
proportional to the solution of P w = 1, where P holds the inner products of the errors.
"""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel

_DEPTH = 6  # tuned: the number of steps remembered
_MAX_FACTOR = 2.0  # tuned: no value is moved by a larger factor, so none turns negative
_RESTART_GROWTH = 4  # tuned: the history is dropped when the squared error grows by more


class _History(NamedTuple):
    """The last steps, in a ring of `_DEPTH` slots, and room to find their weights."""

    results: Matrix  # (_DEPTH, values): the values after each step
    products: Matrix  # (_DEPTH, _DEPTH): the inner products of the steps' errors
    system: Matrix  # (_DEPTH, _DEPTH + 1): the normal equations, with their right-hand side
    weights: Vector  # (_DEPTH,): of each slot in the mixture


class Anderson:
    """Extrapolates `values` in place from the last few steps of the iteration that moves them.

    The error is the relative change of every value. If `probabilities` lists the places of some, it
    is the change of their square roots alone.

    A small probability that grows steadily makes zero look like the fixed point. So with
    `probabilities`, a mixture that would more than undo the last step is mirrored to point forward.
    """

    def __init__(self, values: Vector, probabilities: Indices | None = None) -> None:
        """Begin with no history, at the present `values`."""
        self._values, self._by_roots = values, probabilities is not None
        self._watched = np.arange(len(values)) if probabilities is None else probabilities
        self._history = _History(
            results=np.zeros((_DEPTH, len(values))),
            products=np.zeros((_DEPTH, _DEPTH)),
            system=np.zeros((_DEPTH, _DEPTH + 1)),
            weights=np.zeros(_DEPTH),
        )
        self._errors = np.zeros((_DEPTH, len(self._watched)))
        self._slot = 0
        self.restart()

    def restart(self) -> None:
        """Forget the history. Call this in place of `step` when the iteration has changed."""
        self._before = self._values[self._watched]
        self._count, self._last_size = 0, math.inf

    def step(self) -> None:
        """Record the step that the iteration has just taken, and extrapolate the values."""
        values, watched, history = self._values, self._watched, self._history
        if not values.size:
            return
        slot, error = self._slot, self._errors[self._slot]
        history.results[slot] = values
        _find_error(values, watched, self._before, self._by_roots, error)
        history.products[slot] = history.products[:, slot] = self._errors @ error
        size = float(history.products[slot, slot])
        has_grown = not size <= _RESTART_GROWTH * self._last_size
        self._count = 1 if has_grown else min(self._count + 1, _DEPTH)
        self._slot, self._last_size = (slot + 1) % _DEPTH, size
        if self._count > 1 and size > 0:
            _extrapolate(values, watched, error, history, slot, self._count, self._by_roots)
        values.take(watched, out=self._before, mode="clip")


@bare_kernel
def _find_error(
    values: Vector, watched: Indices, before: Vector, by_roots: bool, error: Vector
) -> None:
    """Write to `error` the scaled change of the `watched` values since they were `before`."""
    for at in range(len(watched)):
        old, new = before[at], values[watched[at]]
        scale = math.sqrt(old + new + 1e-300) if by_roots else old + new + 1e-12
        error[at] = (new - old) / scale


@bare_kernel
def _extrapolate(
    values: Vector,
    watched: Indices,
    error: Vector,
    history: _History,
    slot: int,
    count: int,
    mirrors: bool,
) -> None:
    """Replace `values` by the mixture of the last `count` results. The latest is in `slot`."""
    results, products, system, weights = history
    _find_weights(products, slot, count, system, weights)
    sign = 1.0
    if (
        mirrors
        and _along_last_step(values, watched, error, results, weights) < -products[slot, slot]
    ):
        sign = -1.0
    for at in range(len(values)):
        value = values[at]
        mixed = value + sign * _change(results, weights, at, value)
        values[at] = min(max(mixed, value / _MAX_FACTOR), value * _MAX_FACTOR)


@bare_inlined
def _find_weights(products: Matrix, slot: int, count: int, system: Matrix, weights: Vector) -> None:
    """Write to `weights` those that add up to 1 and give the least error.

    Gauss-Jordan elimination needs no pivoting here, since a small ridge makes P positive definite.
    """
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
    """How far the mixture of the results moves the `value` at the place `at`."""
    change = 0.0
    for slot in range(_DEPTH):
        change += weights[slot] * (results[slot, at] - value)
    return change


@bare_inlined
def _along_last_step(
    values: Vector, watched: Indices, error: Vector, results: Matrix, weights: Vector
) -> float:
    """The inner product of the extrapolation with the last step."""
    total = 0.0
    for at in range(len(watched)):
        value = values[watched[at]]
        change = min(max(_change(results, weights, watched[at], value), -value), value)
        total += error[at] * change / math.sqrt(2 * value + 1e-300)
    return total
