"""Compiled operations on matrices so small that a call into LAPACK costs more than the work."""

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.numerics.compiled import kernel


@kernel
def inverse(matrix: Matrix, sign: float) -> Matrix:
    """The inverse of `sign` * `matrix`, by Gauss-Jordan elimination with partial pivoting.

    A singular matrix gives entries that are not finite.
    """
    size = len(matrix)
    work = np.zeros((size, size))
    add(work, matrix, sign)
    swaps = np.empty(size, np.int64)
    row = np.empty(size)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(work[i, k]) > abs(work[best, k]):
                best = i
        swaps[k] = best
        scale = 1.0 / work[best, k]
        work[best, k] = 1.0
        for j in range(size):
            row[j] = work[best, j] * scale
        for j in range(size):
            work[best, j] = work[k, j]
        for i in range(size):
            factor = work[i, k]
            if factor != 0.0:
                work[i, k] = 0.0
                for j in range(size):
                    work[i, j] -= factor * row[j]
        for j in range(size):
            work[k, j] = row[j]
    for k in range(size - 1, -1, -1):
        if swaps[k] != k:
            for i in range(size):
                work[i, k], work[i, swaps[k]] = work[i, swaps[k]], work[i, k]
    return work


@kernel
def add(target: Matrix, source: Matrix, factor: float) -> None:
    """Add `factor` times `source` to `target`, in place."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += factor * source[i, j]


@kernel
def kron(left: Matrix, right: Matrix) -> Matrix:
    """The Kronecker product."""
    rows, columns = right.shape
    product = np.empty((left.shape[0] * rows, left.shape[1] * columns))
    for i in range(left.shape[0]):
        for k in range(rows):
            for j in range(left.shape[1]):
                for m in range(columns):
                    product[i * rows + k, j * columns + m] = left[i, j] * right[k, m]
    return product
