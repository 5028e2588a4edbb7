"""Quasi-birth-and-death processes by spectral expansion (Van Vuuren 2007, sections 2.3.2, 3.3).

Pass `spectral_rate_matrix` to `solve_infinite` or `solve_two_sided` to solve a process with it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig, null_space

from netqueue.nodes.markov.markov_chain import non_negative
from netqueue.nodes.markov.qbd import Level
from netqueue.nodes.numerics.arrays import Matrix, NumericalError


class Expansion(NamedTuple):
    """Each `vectors[j] * roots[j]**n` solves the balance equations of the repeating levels n."""

    roots: NDArray[np.complex128]
    vectors: NDArray[np.complex128]


def expansion(level: Level) -> Expansion:
    """The smaller half of the roots x of det(forward + x local + x^2 backward), with vectors."""
    size, scale = len(level.local), np.abs(level.local).max()
    one, zero = np.eye(size), np.zeros((size, size))
    # (y, x y) turns the quadratic problem into a linear one of twice the size.
    roots, pairs = eig(
        np.block([[zero, one], [-level.forward.T / scale, -level.local.T / scale]]),
        np.block([[one, zero], [zero, level.backward.T / scale]]),
    )
    # The root 0 is repeated, and its vectors are found more safely as a null space.
    resting = null_space(level.forward.T).T
    chosen = np.argsort(np.abs(roots))[len(resting) : size]
    vectors = np.vstack([resting, pairs[:size, chosen].T]).astype(complex)
    return Expansion(np.concatenate([np.zeros(len(resting)), roots[chosen]]), vectors)


def spectral_rate_matrix(level: Level) -> Matrix:
    """R, whose eigenvalues and left eigenvectors are the roots and vectors of the `expansion`.

    Raises `NumericalError` if roots lie so close that their vectors cannot be told apart.
    """
    roots, vectors = expansion(level)
    if np.linalg.cond(vectors) > 1e8:
        raise NumericalError("The roots of the spectral expansion are too close together.")
    return non_negative(np.linalg.solve(vectors, roots[:, None] * vectors).real)
