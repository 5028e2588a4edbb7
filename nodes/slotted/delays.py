"""The distributions of the wait and of the delay, from the blocks of the QBD."""

from collections.abc import Sequence

import numpy as np

from netqueue.nodes.markov.markov_chain import non_negative, with_diagonal
from netqueue.nodes.markov.qbd import Level, rate_matrix
from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector
from netqueue.nodes.slotted.blocks import AgeBlocks, DiscretePhaseType

MAX_ENTRIES = 10_000_000  # a limit on memory: 80 MB for a result
_LEVELS_AT_ONCE = 256  # tuned for speed


class LongTailError(NumericalError):
    """The distributions would have more than `MAX_ENTRIES` entries."""


def _series(first: Vector, ratio: Matrix, weights: Matrix, tails: Vector) -> Matrix:
    """Rows `first @ ratio**n @ weights`, until what is left of each column is under its tail."""
    to_come = np.linalg.solve(np.eye(len(ratio)) - ratio, weights)
    rows: list[Matrix] = []
    vectors, leap = first[None], ratio
    while len(vectors) < _LEVELS_AT_ONCE:
        vectors, leap = np.vstack([vectors, vectors @ leap]), leap @ leap
    for _ in range(1 + MAX_ENTRIES // (_LEVELS_AT_ONCE * len(tails))):
        done = (vectors @ to_come < tails).all(axis=1)
        if done.any():
            return non_negative(np.vstack([*rows, vectors[: done.argmax() + 1] @ weights]))
        rows.append(vectors @ weights)
        vectors = vectors @ leap
    raise LongTailError


def _long_run(chances: Matrix, start: Vector) -> Vector:
    """The long-run distribution from `start`. Periodic input can leave several closed classes."""
    steps = chances + np.eye(len(chances))
    for _ in range(60):
        steps = steps @ steps
        steps /= steps.sum(axis=1, keepdims=True)
    return start @ steps


def waiting_times(blocks: AgeBlocks, arrival_phase: Vector, tail: float) -> Matrix:
    """The distribution of the wait: entry (k, n) is the chance that type k waits n slots.

    The queue starts empty, with the arrival process in `arrival_phase`. Each row leaves out a mass
    of less than `tail`.
    """
    busy, searching = blocks.release.shape
    to_search = np.vstack([np.eye(searching), blocks.release])
    backward, local, forward = np.zeros((3, searching + busy, searching + busy))
    backward[:, :searching] = to_search @ blocks.missed
    local[:, searching:] = to_search @ blocks.found
    forward[searching:, searching:] = blocks.ageing
    local = with_diagonal(local, (backward + forward).sum(axis=1))
    ratio = rate_matrix(Level(backward, local, forward))

    entering = np.hstack([np.zeros((searching, searching)), blocks.pause @ blocks.found])
    to_first = non_negative(np.linalg.solve(-(local + ratio @ backward).T, entering.T).T)
    censored = blocks.pause @ blocks.missed + to_first @ backward[:, :searching]
    idle = _long_run(censored, np.pad(arrival_phase, (0, searching - len(arrival_phase))))
    first = idle @ to_first

    # Who is found from level n has waited n - 1 slots; who follows in a batch has waited n.
    starts = to_search @ blocks.starts
    follows = np.vstack([np.zeros(blocks.starts.shape), blocks.follows])
    at_once, later = idle @ blocks.pause @ blocks.starts + first @ starts, ratio @ starts + follows
    totals = at_once + first @ np.linalg.solve(np.eye(len(ratio)) - ratio, later)
    return non_negative(
        (np.vstack([at_once, _series(first, ratio, later, tail * totals)]) / totals).T
    )


def with_service(waits: Matrix, services: Sequence[DiscretePhaseType], tail: float) -> Matrix:
    """The distributions of wait plus service; a customer's own service does not affect its wait."""
    sums = []
    for wait, service in zip(waits, services, strict=True):
        slots = _series(service.initial, service.moves, service.ends[:, None], np.array([tail]))
        sums.append(_convolve(wait, np.append(0.0, slots)))
    length = max(map(len, sums))
    return np.array([np.pad(row, (0, length - len(row))) for row in sums])


def _convolve(first: Vector, second: Vector) -> Vector:
    """The convolution: direct where that is quick, since an FFT blurs chances under 1e-16."""
    if len(first) * len(second) < 1e9:
        return non_negative(np.convolve(first, second))
    from scipy.signal import fftconvolve

    return non_negative(fftconvolve(first, second))
