"""Quasi-birth-and-death processes by matrix-geometric methods (Van Vuuren 2007, section 2.3).

The states fall into levels, and a transition moves at most one level. Blocks hold rates; for a
chain in discrete time, subtract the identity from each `local` block.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.markov.markov_chain import non_negative, stationary, with_diagonal
from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector

MAX_DOUBLINGS = 64  # derived: 2^64 levels are more than any load that a float can tell from 1 needs


@dataclass(frozen=True, eq=False)
class Level:
    """The rates out of one level: to the level below, within it, and to the level above.

    Levels may differ in size. The first level's `backward` and a finite process's last `forward`
    are ignored. The diagonal of `local` makes the rows of the whole generator sum to zero.
    """

    backward: Matrix
    local: Matrix
    forward: Matrix

    def reversed(self) -> "Level":
        """The level with up and down exchanged."""
        return Level(self.forward, self.local, self.backward)

    def flows(self) -> tuple[float, float]:
        """The mean rates down and up if this level repeats. It is stable if down exceeds up."""
        phase = stationary(self.backward + self.local + self.forward)
        return float((phase @ self.backward).sum()), float((phase @ self.forward).sum())


def _censored_local(level: Level) -> Matrix:
    """The rates within a repeating level when the time above it is cut out.

    This is cyclic reduction in the form of Naoumov, Krieger and Wagner (figure 2.6 of Van Vuuren
    2007). Each step removes every other level, so the error is squared.
    """
    down, local, up = level.backward, level.local, level.forward
    censored = level.local
    size = len(local)
    negligible = 1e-15 * np.abs(np.diag(local))
    for _ in range(MAX_DOUBLINGS):
        exits = np.linalg.solve(-local, np.hstack([down, up]))
        from_below, from_above = down @ exits, up @ exits
        returns = from_above[:, :size]
        censored = censored + returns
        if (returns.sum(axis=1) <= negligible).all():
            return censored
        down, up = from_below[:, :size], from_above[:, size:]
        local = with_diagonal(local + returns + from_below[:, size:], (down + up).sum(axis=1))
    raise NumericalError(f"Cyclic reduction did not converge in {MAX_DOUBLINGS} steps.")


def rate_matrix(level: Level) -> Matrix:
    """R, the least non-negative solution of forward + R local + R^2 backward = 0."""
    return non_negative(np.linalg.solve(-_censored_local(level).T, level.forward.T).T)


def passage_matrix(level: Level) -> Matrix:
    """G, the phase on first reaching the level below: backward + local G + forward G^2 = 0."""
    return non_negative(np.linalg.solve(-_censored_local(level), level.backward))


def solve_finite(levels: Sequence[Level]) -> list[Vector]:
    """The stationary probabilities of each level, by eliminating the levels from the top down.

    The cost is linear in the number of levels. Level 0 must be reachable from every state.
    """
    censored = levels[-1].local
    ratios = []
    for below, level in zip(levels[-2::-1], levels[:0:-1], strict=True):
        censored = with_diagonal(censored, level.backward.sum(axis=1))
        ratios.append(non_negative(np.linalg.solve(-censored.T, below.forward.T).T))
        censored = below.local + ratios[-1] @ level.backward
    # Masses are kept as logarithms: over many levels they can span more than a float does.
    shapes, log_masses = [stationary(censored)], [0.0]
    for ratio in reversed(ratios):
        vector = shapes[-1] @ ratio
        mass = max(float(vector.sum()), 1e-300)
        shapes.append(vector / mass)
        log_masses.append(log_masses[-1] + np.log(mass))
    masses = np.exp(np.array(log_masses) - max(log_masses))
    return [shape * mass for shape, mass in zip(shapes, masses / masses.sum(), strict=True)]


@dataclass(frozen=True, eq=False)
class GeometricSolution:
    """The stationary probabilities of an infinite QBD.

    Level n has `boundary[n]`, and level len(boundary) + k has `first` R^k, where R is `ratio`.
    """

    boundary: Sequence[Vector]
    first: Vector
    ratio: Matrix

    def level(self, index: int) -> Vector:
        """The probabilities of the phases of one level."""
        if index < len(self.boundary):
            return self.boundary[index]
        return non_negative(
            self.first @ np.linalg.matrix_power(self.ratio, index - len(self.boundary))
        )

    @cached_property
    def _geometric_sum(self) -> Matrix:
        """(I - R)^-1, the sum of all powers of R."""
        return np.asarray(np.linalg.inv(np.eye(len(self.ratio)) - self.ratio), dtype=float)

    @property
    def tail(self) -> Vector:
        """The probability of each phase, summed over all repeating levels."""
        return self.first @ self._geometric_sum

    def level_moments(self) -> tuple[float, float]:
        """The first two moments of the level."""
        start = len(self.boundary)
        masses, numbers = np.array([level.sum() for level in self.boundary]), np.arange(start)
        step = self.ratio @ self._geometric_sum
        excess = self.tail @ step
        mass, linear = self.tail.sum(), excess.sum()
        square = linear + 2 * (excess @ step).sum()
        return (
            float(masses @ numbers + start * mass + linear),
            float(masses @ numbers**2 + start**2 * mass + 2 * start * linear + square),
        )


def solve_infinite(
    boundary: Sequence[Level], repeating: Level, find_ratio: Callable[[Level], Matrix] = rate_matrix
) -> GeometricSolution:
    """The stationary distribution when `repeating` follows the `boundary` levels for ever.

    The last boundary level must have the size of `repeating`, whose `backward` leads into it.
    Raises `NumericalError` if the process does not drift down.
    """
    down, up = repeating.flows()
    if up >= down:
        raise NumericalError(f"The level rises at rate {up:.6g} and falls at only {down:.6g}.")
    ratio = find_ratio(repeating)
    top = Level(repeating.backward, repeating.local + ratio @ repeating.backward, repeating.forward)
    *lower, first = solve_finite([*boundary, top])
    tail = np.linalg.solve(np.eye(len(ratio)) - ratio.T, first)
    total = float(sum(level.sum() for level in lower) + tail.sum())
    return GeometricSolution([level / total for level in lower], first / total, ratio)


def solve_two_sided(
    lower: Sequence[Level],
    repeating: Level,
    count: int,
    upper: Sequence[Level],
    find_ratio: Callable[[Level], Matrix] = rate_matrix,
) -> list[Vector]:
    """As `solve_finite`, where `repeating` stands `count` >= 2 times between two boundaries.

    The repeating levels are x R^n + y S^(count-1-n), where S is the R of the reversed process
    (section 4.2.3), so the size of the linear system does not depend on `count`. Without drift the
    two terms are not independent; that raises `NumericalError`, and `solve_finite` applies.
    """
    down, up = repeating.flows()
    if abs(down - up) < 1e-5 * (down + up):
        raise NumericalError("A process without drift is not a sum of two geometric terms.")
    rising, falling = find_ratio(repeating), find_ratio(repeating.reversed())
    levels = [*lower, *[repeating] * count, *upper]
    first, last = len(lower), len(lower) + count - 1
    edges = [*range(first + 1), *range(last, len(levels))]
    sizes = [len(levels[n].local) for n in edges]
    picks = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1], axis=1)
    unknown = dict(zip(edges, picks, strict=True))

    def basis(n: int) -> Matrix:
        """The matrix that takes the unknowns (the boundary levels, x and y) to level n."""
        if not first <= n <= last:
            return unknown[n]
        from_below: Matrix = unknown[first] @ np.linalg.matrix_power(rising, n - first)
        from_above: Matrix = unknown[last] @ np.linalg.matrix_power(falling, last - n)
        return from_below + from_above

    balances = [
        basis(n) @ levels[n].local
        + (basis(n - 1) @ levels[n - 1].forward if n else 0.0)
        + (basis(n + 1) @ levels[n + 1].backward if n + 1 < len(levels) else 0.0)
        for n in edges
    ]
    weights = np.linalg.svd(np.hstack(balances).T)[2][-1]
    vectors = [weights @ basis(n) for n in range(len(levels))]
    total = float(sum(vector.sum() for vector in vectors))
    return [non_negative(vector / total) for vector in vectors]
