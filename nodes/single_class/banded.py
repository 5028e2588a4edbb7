"""Compiled solves with a block-tridiagonal generator Q, stored as [level, band, state, state].

In every level, state 0 carries all the probability mass. Vectors are the rows of a matrix, level
after level. They are measures, which Q acts on from the right, or with `functions` set they are
functions of the state, which it acts on from the left.
"""

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.nodes.single_class.dense import add, inverse

DOWN, SAME, UP = range(3)  # the bands: to the level below, within the level, to the level above


@kernel
def factorize(bands: Matrix, shifts: Vector, conservative: bool) -> Matrix:
    """For each shift s, the inverse pivots of s I - Q when levels are eliminated from the top.

    If Q is `conservative`, column 0 of each pivot is rebuilt from the mass that leaves. Without
    that, rounding grows at every level where the drift is upward.
    """
    levels, size = bands.shape[0], bands.shape[2]
    pivots = np.zeros((len(shifts), levels, size, size))
    for index in range(len(shifts)):
        killed = np.zeros((size, 1))
        censored = np.zeros((size, size))
        for level in range(levels - 1, -1, -1):
            if level < levels - 1:
                onward = np.dot(bands[level, UP], pivots[index, level + 1])
                censored = np.dot(onward, bands[level + 1, DOWN])
                killed = np.dot(onward, killed)
            killed[0, 0] += shifts[index]
            add(censored, bands[level, SAME], 1.0)
            for i in range(size):
                censored[i, i] -= shifts[index]
                if conservative:
                    censored[i, 0] = -killed[i, 0] - bands[level, DOWN, i, 0]
            add(pivots[index, level], inverse(censored, -1.0), 1.0)
    return pivots


@kernel
def _moved(rows: Matrix, matrix: Matrix, functions: bool) -> Matrix:
    """`matrix` applied to each of `rows`: from the left to functions, else from the right."""
    moved: Matrix = np.dot(rows, matrix.T) if functions else np.dot(rows, matrix)
    return moved


@kernel
def resolve(bands: Matrix, pivots: Matrix, shifts: Vector, rows: Matrix, functions: bool) -> Matrix:
    """The low-rank ADI iteration from `rows`: one solve with s I - Q for each shift s in turn.

    The outer products of the rows that it returns add up to nearly the Gramian of Q and `rows`.
    With one shift they are the plain solutions, times sqrt(2 s).
    """
    levels, size, count = bands.shape[0], bands.shape[2], len(rows)
    residual = rows.copy()
    found = np.empty((len(shifts) * count, levels * size))
    for index in range(len(shifts)):
        solved = np.zeros((levels, count, size))
        for level in range(levels - 1, -1, -1):
            known = np.zeros((count, size))
            if level < levels - 1:
                link = bands[level, UP] if functions else bands[level + 1, DOWN]
                known = _moved(solved[level + 1], link, functions)
            for row in range(count):
                for i in range(size):
                    known[row, i] += residual[row, level * size + i]
            add(solved[level], _moved(known, pivots[index, level], functions), 1.0)
        weight = np.sqrt(2 * shifts[index])
        for level in range(levels):
            if level > 0:
                link = bands[level, DOWN] if functions else bands[level - 1, UP]
                known = _moved(solved[level - 1], link, functions)
                add(solved[level], _moved(known, pivots[index, level], functions), 1.0)
            for row in range(count):
                for i in range(size):
                    found[index * count + row, level * size + i] = weight * solved[level, row, i]
                    residual[row, level * size + i] -= 2 * shifts[index] * solved[level, row, i]
    return found


@kernel
def act(inner: Matrix, outer: Matrix, rows: Matrix, functions: bool) -> Matrix:
    """Each Kronecker sum of `outer[p]` and `inner[p]` applied to `rows`, as [port * row, state].

    `outer` is banded, [port, level, band, state, state], and `inner` is [port, state, state].
    """
    count, size = len(rows), inner.shape[1]
    levels, states = outer.shape[1], outer.shape[3]
    found = np.zeros((len(inner), count * levels * states, size))
    parts = rows.reshape(count * levels * states, size)
    for port in range(len(inner)):
        add(found[port], _moved(parts, inner[port], functions), 1.0)
        for level in range(levels):
            for other in range(max(level - 1, 0), min(level + 2, levels)):
                for i in range(states):
                    for j in range(states):
                        rate = outer[port, level, SAME + other - level, i, j]
                        if rate == 0.0:
                            continue
                        origin, target = level * states + i, other * states + j
                        if functions:
                            origin, target = target, origin
                        for row in range(0, len(parts), levels * states):
                            for k in range(size):
                                found[port, row + target, k] += rate * parts[row + origin, k]
    return found.reshape(len(inner) * count, rows.shape[1])
