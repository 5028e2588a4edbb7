"""State reduction of Markov chains, and the inverse of an M-matrix.

The reduction is that of Grassmann, Taksar and Heyman (Operations Research 33, 1985). It reads only
the rates off the diagonal, and never subtracts.
"""

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_kernel

_LEAST_PIVOT = 1e-100  # stands for the zero rate out of a closed class, which then takes all mass


@bare_kernel
def censor(rates: Matrix, kept: int) -> None:
    """Reduce the chain `rates` (n, n) in place to its first `kept` states.

    Column k >= `kept` is left with the time in k per unit of time in each earlier state.
    """
    for last in range(len(rates) - 1, kept - 1, -1):
        leaving = rates[last]
        pivot = _LEAST_PIVOT
        for column in range(last):
            pivot += leaving[column]
        for state in range(last):
            if rates[state, last] > 0:
                row = rates[state]
                row[last] = share = row[last] / pivot
                for column in range(last):
                    row[column] += share * leaving[column]


@bare_kernel
def restore(rates: Matrix, kept: int, mass: Vector, rescales: bool) -> None:
    """Fill in `mass[kept:]` from `mass[:kept]`, once `censor` has reduced `rates`.

    If it `rescales`, the result is known only up to a factor, and cannot overflow.
    """
    size = len(mass)
    for state in range(kept, size):
        mass[state] = 0.0
    for state in range(size):
        here, row = mass[state], rates[state]
        if rescales and here > 1e50:
            for other in range(size):
                mass[other] /= here
            here = 1.0
        for later in range(max(state + 1, kept), size):
            mass[later] += here * row[later]


@bare_kernel
def invert(matrix: Matrix) -> None:
    """Invert an M-matrix in place by Gauss-Jordan elimination, which then needs no pivoting."""
    size = len(matrix)
    for step in range(size):
        pivot_row = matrix[step]
        scale = 1 / max(pivot_row[step], _LEAST_PIVOT)
        pivot_row[step] = 1.0
        for column in range(size):
            pivot_row[column] *= scale
        for other in range(size):
            row = matrix[other]
            share = row[step]
            if other != step and share != 0:
                row[step] = 0.0
                for column in range(size):
                    row[column] -= share * pivot_row[column]
