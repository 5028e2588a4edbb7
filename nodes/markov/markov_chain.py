"""Small dense Markov chains in continuous time."""

import numpy as np
from numpy.typing import ArrayLike

from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector


def non_negative(values: ArrayLike) -> Matrix:
    """Rates or probabilities without the small negative entries that rounding leaves."""
    return np.asarray(np.maximum(values, 0.0), dtype=float)


def with_diagonal(rates: Matrix, leaving: Vector | float = 0.0) -> Matrix:
    """`rates` with the diagonal that makes each row sum to minus `leaving`.

    The diagonal is a sum of non-negative terms, so nothing cancels (Grassmann's device).
    """
    block = np.array(rates, dtype=float)
    np.fill_diagonal(block, 0.0)
    np.fill_diagonal(block, -(block.sum(axis=1) + leaving))
    return block


def stationary(generator: Matrix) -> Vector:
    """The stationary distribution of a chain with one closed class; other states get zero.

    The diagonal is ignored, so a matrix of transition probabilities will do as well.
    """
    system = with_diagonal(generator)
    # Solving for the flow out of each state keeps rates of very different sizes apart.
    outflow = -np.diag(system)
    outflow = np.where(outflow > 0, outflow, 1.0)
    system /= outflow[:, None]
    try:
        flow = np.linalg.solve(system.T + 1.0, np.ones(len(system)))
    except np.linalg.LinAlgError as error:
        raise NumericalError("The Markov chain has more than one closed class.") from error
    weights: Vector = np.maximum(flow, 0.0) / outflow
    return weights / float(weights.sum())


def kronecker_sum(first: Matrix, second: Matrix) -> Matrix:
    """The rates of two chains that run side by side; the state of `first` varies slowest."""
    total = np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)
    return np.asarray(total, dtype=float)
