"""The few modes of a pair of blocks that their ports both excite and reveal.

This is balanced truncation on low-rank Gramians. The steady state and the expected number of jobs
still to come from each exit are always kept. So the projection changes neither the rates, nor the
conservation of jobs, nor the long-run variance of a flow.
"""

import math
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.single_class.banded import factorize, resolve
from netqueue.nodes.single_class.product import Product

SHIFT_RATIO, MAX_SHIFTS = 8.0, 10
# A port also acts on the strongest modes. That shapes the bursts beyond their second moments.
# That part has a weight of SECOND_ORDER, and at most that share of the strength of the first.
STRONG_MODES, SECOND_ORDER = 3, 0.5
# Moments of the time to the next exit, which matter most where a flow is nearly periodic.
GAP_STEPS = 4
# A Hankel singular value is about a quarter of what its mode adds to an index of dispersion.
NEGLIGIBLE = 5e-4


@dataclass(frozen=True, eq=False)
class Basis:
    """Dual rows of `measures` and `functions`. The first `forced` conserve mass and jobs.

    `strengths` has a value for each mode, those left out too. No true mode is below `slowest`.
    """

    measures: Matrix
    functions: Matrix
    forced: int
    strengths: Vector
    slowest: float


class _Responses:
    """Solves with the generator of a product, for measures or for functions."""

    def __init__(self, product: Product, weights: Vector, slowest: float) -> None:
        self.product, self.weights = product, weights
        self._shift = np.array([1e-11 * slowest])
        self._pivots = factorize(product.bands, self._shift, True)
        self.one = np.zeros((1, len(product.bands) * product.bands.shape[2]))
        self.one[0, :: product.bands.shape[2]] = 1.0
        steady = resolve(product.bands, self._pivots, self._shift, self.one, False)
        self.steady = steady / (steady @ self.one.T)

    def centred(self, rows: Matrix, functions: bool) -> Matrix:
        along, mass = (self.one, self.steady) if functions else (self.steady, self.one)
        return np.asarray(rows - (rows @ mass.T) * along)

    def excited(self, rows: Matrix, functions: bool) -> Matrix:
        effects = self.product.effects(rows, functions) * self.weights[:, None, None]
        return self.centred(effects.reshape(-1, self.one.size), functions)

    def integrated(self, functions: Matrix) -> Matrix:
        """The integral over all time of the expected value of each centred function."""
        solved = resolve(self.product.bands, self._pivots, self._shift, functions, True)
        return self.centred(solved, True) / math.sqrt(2 * self._shift[0])

    def pairs_to_come(self, to_come: Matrix) -> Matrix:
        """From the expected number of jobs to come from all exits, that of pairs of them."""
        exits = self.product.exits
        after = self.product.effects(to_come, True)[: len(exits)].sum(axis=0)
        return self.integrated(self.centred(after + sum(exits.values()) * to_come, True))

    def between_exits(self) -> tuple[Matrix, Matrix]:
        """Measures of the time since the last exit, and functions of the time to the next."""
        bands, rate = self.product.until_exit(), sum(self.product.exits.values())
        shifts = np.full(GAP_STEPS, rate)
        pivots = factorize(bands, shifts[:1], False).repeat(GAP_STEPS, axis=0)
        since = resolve(bands, pivots, shifts, math.sqrt(rate) * self.steady, False)
        until = resolve(bands, pivots, shifts, math.sqrt(rate) * self.one, True)
        return self.centred(since, False), self.centred(until, True)


def _norm(matrix: Matrix) -> float:
    return math.sqrt(np.vdot(matrix, matrix)) + 1e-300


def balance(
    product: Product, weights: Vector, slowest: float, fastest: float, max_size: int
) -> Basis:
    """`weights` says how much each port matters. The blocks alone relax at the given rates."""
    responses, exits = _Responses(product, weights, slowest), len(product.exits)
    inputs = responses.excited(responses.steady, False)
    outputs = responses.excited(responses.one, True)[:exits]
    to_come = responses.integrated(outputs)

    # A loop can be far slower than its parts. Inverse iteration finds how slow.
    if product.entries and _norm(inputs @ to_come.T) > NEGLIGIBLE:
        twice = responses.integrated(to_come)
        thrice = responses.integrated(twice)
        slowest = min(slowest, _norm(inputs @ twice.T) / _norm(inputs @ thrice.T))
    slowest /= 2
    count = min(MAX_SHIFTS, max(2, math.ceil(math.log(2 * fastest / slowest, SHIFT_RATIO))))
    shifts = fastest * (slowest / fastest) ** ((np.arange(count) + 0.5) / count)
    pivots = factorize(product.bands, shifts, True)

    def spread(rows: Matrix, functions: bool) -> Matrix:
        return resolve(product.bands, pivots, shifts, rows, functions)

    # The gaps count toward the strong modes: a flow can have bursts and yet Poisson's variances.
    since, until = responses.between_exits()
    measures = np.concatenate([spread(inputs, False), since])
    functions = np.concatenate([spread(outputs, True), until])
    left, values, right = np.linalg.svd(measures @ functions.T, full_matrices=False)
    stirred = spread(responses.excited(left.T[:STRONG_MODES] @ measures, False), False)
    shown = spread(responses.excited(right[:STRONG_MODES] @ functions, True), True)
    stirred *= SECOND_ORDER * min(1.0, values[0] / _norm(stirred @ functions.T))
    shown *= SECOND_ORDER * min(1.0, values[0] / _norm(measures @ shown.T))
    measures, functions = np.concatenate([measures, stirred]), np.concatenate([functions, shown])

    # In a loop the jobs to come must be kept however faint they are, or the loop would leak.
    # The pairs of jobs to come do the same for the variance that the loop passes round.
    to_come /= weights[:exits, None]
    choice = _Choice(measures)
    choice.extend(to_come, 1e-7 if product.entries else NEGLIGIBLE, exits)
    forced = 1 + len(choice.mixes)
    if product.entries and forced < max_size:
        choice.extend(responses.pairs_to_come(to_come.sum(axis=0, keepdims=True)), 1e-5, 1)
    strengths = choice.extend(functions, NEGLIGIBLE, max_size - 1 - len(choice.mixes))
    return Basis(
        np.concatenate([responses.steady, choice.mixes @ measures]),
        np.concatenate([responses.one, choice.functions]),
        forced,
        np.concatenate([[0.25], strengths]),
        slowest,
    )


class _Choice:
    """Orthonormal `mixes` of the candidate measures, and the `functions` dual to them."""

    def __init__(self, measures: Matrix) -> None:
        self._measures = measures
        self.mixes: Matrix = np.empty((0, len(measures)))
        self.functions: Matrix = np.empty((0, measures.shape[1]))

    def extend(self, candidates: Matrix, floor: float, most: int) -> Vector:
        """Add the strongest new directions among `candidates`, down to a strength of `floor`.

        Returns the strength that the candidates give each earlier mode, then each new direction.
        """
        hankel = self._measures @ candidates.T
        known = self.mixes @ hankel
        left, values, right = np.linalg.svd(hankel - self.mixes.T @ known, full_matrices=False)
        count = max(0, min(most, int(np.count_nonzero(values > floor))))
        found = (right[:count] / values[:count, None]) @ (candidates - known.T @ self.functions)
        self.mixes = np.concatenate([self.mixes, left.T[:count]])
        self.functions = np.concatenate([self.functions, found])
        return np.concatenate([np.linalg.norm(known, axis=1), values])
