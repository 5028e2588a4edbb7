"""A random time on a few orthonormal functions of its phase, in place of the phases themselves.

Function 0 is the constant, and the others span the moments of the residual time. For an Erlang
time they are polynomials in the number of completed phases, so an SCV near 0 costs no more than
any other. The result is a matrix-exponential time: its entries may be negative.
"""

from dataclasses import dataclass

import numpy as np

from netqueue.nodes.markov.phase_type import PhaseType
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.nodes.single_class.dense import inverse


@dataclass(frozen=True, eq=False)
class ReducedTime:
    """A time's phase `generator` [mode, mode], projected onto its first modes.

    The inner product is that of the equilibrium phase distribution. Every leading submatrix of
    `generator` is such a projection too.
    """

    generator: Matrix

    @classmethod
    def of(cls, time: PhaseType, count: int) -> "ReducedTime":
        """`time` on at most `count` modes. With as many as it has phases, nothing is lost."""
        initial, generator = np.array(time.initial, ndmin=2), np.array(time.generator, order="C")
        return cls(_project(initial, generator, min(count, time.phases)))

    def __eq__(self, other: object) -> bool:
        """Whether the generators are identical, so that a warm start can reuse a step."""
        return (
            isinstance(other, ReducedTime) and self.generator.tobytes() == other.generator.tobytes()
        )

    def __hash__(self) -> int:
        """The hash of the generator's bytes."""
        return hash(self.generator.tobytes())

    @property
    def count(self) -> int:
        """The number of modes."""
        return len(self.generator)

    @property
    def rate(self) -> float:
        """One over the mean."""
        return -float(self.generator[0, 0])

    @property
    def start(self) -> Vector:
        """The initial vector [mode]."""
        return np.asarray(-self.generator[0] / self.rate)

    @property
    def finish(self) -> Vector:
        """The rates of completion [mode]."""
        return -self.generator[:, 0]

    def with_less_variance(self, share: float) -> "ReducedTime":
        """A nearly constant time with only `share` of its variance left; 0 makes it constant.

        The modes of a constant time are the Legendre polynomials in its age.
        """
        order = np.arange(self.count)
        signs = np.where(order[:, None] < order, (-1.0) ** (order[:, None] + order), 1.0)
        constant = -self.rate * signs * np.sqrt(np.outer(2 * order + 1, 2 * order + 1))
        flips = np.sign(self.finish)
        return ReducedTime(share * self.generator * np.outer(flips, flips) + (1 - share) * constant)


@kernel
def _project(initial: Matrix, generator: Matrix, count: int) -> Matrix:
    """The `generator` [phase, phase] of a time that starts by `initial` [1, phase], on its modes.

    They come from Arnoldi's process on the inverse of the generator, from the constant function.
    There are `count`, unless fewer span the whole space.
    """
    size = len(generator)
    stays = inverse(generator, -1.0)
    weights = np.dot(initial, stays)[0]
    basis = np.ones((count, size))
    found, total = 1, _inner(weights, basis[0], basis[0])
    for phase in range(size):
        weights[phase] /= total
    while found < count:
        function = np.dot(basis[found - 1].reshape(1, size), stays.T)[0]
        before = _inner(weights, function, function)
        for sweep in range(2 * found):  # twice over, against rounding
            overlap = _inner(weights, function, basis[sweep % found])
            for phase in range(size):
                function[phase] -= overlap * basis[sweep % found, phase]
        left = _inner(weights, function, function)
        if left <= 1e-18 * before:
            break
        for phase in range(size):
            basis[found, phase] = function[phase] / np.sqrt(left)
        found += 1
    moved = np.dot(basis, generator.T)
    projected = np.empty((found, found))
    for row in range(found):
        for column in range(found):
            projected[row, column] = _inner(weights, basis[row], moved[column])
    return projected


@kernel
def _inner(weights: Vector, first: Vector, second: Vector) -> float:
    """The inner product of two functions of the phase, under the distribution `weights`."""
    total = 0.0
    for phase in range(len(weights)):
        total += weights[phase] * first[phase] * second[phase]
    return total
