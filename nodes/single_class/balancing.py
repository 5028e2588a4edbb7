"""Balanced truncation of a joint process, on low-rank Gramians.

Candidate measures span the deviations from the steady state that the ports cause (controllability),
and candidate functions those that show at the exits (observability). Their products form a Hankel
matrix, whose singular values are the *strengths* of the modes. The strongest are kept.

So are the steady state and the expected number of jobs still to come from each exit. The projection
thus changes neither the rates, nor the conservation of jobs, nor a flow's long-run variance.
Measures and functions are both stored as rows [row, state].
"""

import math
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.single_class.banded import factorize, resolve
from netqueue.nodes.single_class.joint_process import JointProcess

# Tuned: the ratio of successive shifts of the ADI iteration, and the most shifts.
SHIFT_RATIO, MAX_SHIFTS = 8.0, 10
# Tuned: the ports also act on this many of the strongest modes, which shapes the bursts beyond
# their second moments. Those candidates get this weight, and at most this share of the strength.
STRONG_MODES, SECOND_ORDER = 3, 0.5
# Tuned: moments of the time to the next exit, which matter most where a flow is nearly periodic.
GAP_STEPS = 4
# Tuned: the least Hankel singular value to keep. One is about a quarter of what its mode adds to an
# index of dispersion.
NEGLIGIBLE = 5e-4


@dataclass(frozen=True, eq=False)
class Basis:
    """Biorthogonal `measures` and `functions` [mode, state]. The first `forced` conserve jobs.

    `strengths` has a value for each mode, those left out too. No true mode decays at a rate below
    `slowest`.
    """

    measures: Matrix
    functions: Matrix
    forced: int
    strengths: Vector
    slowest: float


class _Responses:
    """Linear solves with the generator Q of `joint`, whose ports have the `weights` [port].

    `steady` [1, state] is its stationary distribution, and `one` the constant function. Where
    `functions` is a flag, it says that the rows are functions and not measures.
    """

    def __init__(self, joint: JointProcess, weights: Vector, slowest: float) -> None:
        """Factorise Q with a shift far below the rate `slowest`, and find the steady state."""
        self.joint, self.weights = joint, weights
        self._shift = np.array([1e-11 * slowest])
        self._pivots = factorize(joint.bands, self._shift, True)
        self.one = np.zeros((1, len(joint.bands) * joint.bands.shape[2]))
        self.one[0, :: joint.bands.shape[2]] = 1.0
        steady = resolve(joint.bands, self._pivots, self._shift, self.one, False)
        self.steady = steady / (steady @ self.one.T)

    def centred(self, rows: Matrix, functions: bool) -> Matrix:
        """`rows` less their stationary part: functions of mean 0, or measures of mass 0."""
        along, mass = (self.one, self.steady) if functions else (self.steady, self.one)
        return np.asarray(rows - (rows @ mass.T) * along)

    def excited(self, rows: Matrix, functions: bool) -> Matrix:
        """The weighted and centred effect of each port on each row, as [port * row, state]."""
        effects = self.joint.effects(rows, functions) * self.weights[:, None, None]
        return self.centred(effects.reshape(-1, self.one.size), functions)

    def integrated(self, functions: Matrix) -> Matrix:
        """The integral over all time of the expected value of each centred function."""
        solved = resolve(self.joint.bands, self._pivots, self._shift, functions, True)
        return self.centred(solved, True) / math.sqrt(2 * self._shift[0])

    def pairs_to_come(self, to_come: Matrix) -> Matrix:
        """From the expected number of jobs to come from all exits, that of pairs of them."""
        exits = self.joint.exits
        after = self.joint.effects(to_come, True)[: len(exits)].sum(axis=0)
        return self.integrated(self.centred(after + sum(exits.values()) * to_come, True))

    def between_exits(self) -> tuple[Matrix, Matrix]:
        """Measures of the time since the last exit, and functions of the time to the next."""
        bands, rate = self.joint.until_exit(), sum(self.joint.exits.values())
        shifts = np.full(GAP_STEPS, rate)
        pivots = factorize(bands, shifts[:1], False).repeat(GAP_STEPS, axis=0)
        since = resolve(bands, pivots, shifts, math.sqrt(rate) * self.steady, False)
        until = resolve(bands, pivots, shifts, math.sqrt(rate) * self.one, True)
        return self.centred(since, False), self.centred(until, True)


def _norm(matrix: Matrix) -> float:
    """The Frobenius norm, kept above zero."""
    return math.sqrt(np.vdot(matrix, matrix)) + 1e-300


def balance(
    joint: JointProcess, weights: Vector, slowest: float, fastest: float, max_size: int
) -> Basis:
    """The basis of at most `max_size` modes onto which to project `joint`.

    `weights` [port] says how much each port matters. Before they were joined, the two processes
    relaxed at rates from `slowest` to `fastest`, which the shifts of the ADI iteration span.
    """
    responses, exits = _Responses(joint, weights, slowest), len(joint.exits)
    inputs = responses.excited(responses.steady, False)
    outputs = responses.excited(responses.one, True)[:exits]
    to_come = responses.integrated(outputs)

    # A loop can be far slower than its parts. Inverse iteration finds how slow.
    if joint.entries and _norm(inputs @ to_come.T) > NEGLIGIBLE:
        twice = responses.integrated(to_come)
        thrice = responses.integrated(twice)
        slowest = min(slowest, _norm(inputs @ twice.T) / _norm(inputs @ thrice.T))
    slowest /= 2
    count = min(MAX_SHIFTS, max(2, math.ceil(math.log(2 * fastest / slowest, SHIFT_RATIO))))
    shifts = fastest * (slowest / fastest) ** ((np.arange(count) + 0.5) / count)
    pivots = factorize(joint.bands, shifts, True)

    def spread(rows: Matrix, functions: bool) -> Matrix:
        """A low-rank factor of the Gramian of `rows`."""
        return resolve(joint.bands, pivots, shifts, rows, functions)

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
    selection = _Selection(measures)
    selection.extend(to_come, 1e-7 if joint.entries else NEGLIGIBLE, exits)
    forced = 1 + len(selection.mixes)
    if joint.entries and forced < max_size:
        selection.extend(responses.pairs_to_come(to_come.sum(axis=0, keepdims=True)), 1e-5, 1)
    strengths = selection.extend(functions, NEGLIGIBLE, max_size - 1 - len(selection.mixes))
    return Basis(
        np.concatenate([responses.steady, selection.mixes @ measures]),
        np.concatenate([responses.one, selection.functions]),
        forced,
        np.concatenate([[0.25], strengths]),
        slowest,
    )


class _Selection:
    """Orthonormal `mixes` of the candidate measures, and the `functions` dual to them."""

    def __init__(self, measures: Matrix) -> None:
        """Begin with nothing selected among the candidate `measures` [row, state]."""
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
