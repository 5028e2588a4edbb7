"""The GI/G/c queue under the general bulk-service rule (Neuts 1967), as a Markov chain.

A free server starts once a jobs wait, and takes up to b. The state is the number i of busy servers,
the number n waiting, and the phases of the servers' `Pool` and of the arrivals. While a server is
free, n < a. With all c busy the distribution is matrix-geometric in n, with the least solution R of

    up + R local + R^(b + 1) restart = 0.

The times are on a few modes, as in `nodes.single_class`, so exponential times are exact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import schur
from scipy.sparse.linalg import splu

from netqueue.nodes.markov.discrete import DiscreteDistribution
from netqueue.nodes.numerics.arrays import Indices, Matrix, NumericalError, Vector
from netqueue.nodes.single_class.pools import Pool

_NEWTON_STEPS = 60  # derived: each at least halves the error
_MOST_POWER = 1e50  # derived: from a higher power of R, a step could overflow


@dataclass(frozen=True, eq=False)
class BulkSolution(DiscreteDistribution):
    """The steady state, which as a distribution is that of the number waiting.

    `free` [i, n] has the chances of the states with a free server. With all busy and n waiting, the
    phases have `full` R^n. `batches` [size] is the rate at which batches of each size start, and
    `backlog` the share of them that are full and start as soon as a server comes free.
    `left_behind` is the mean number of jobs that still wait after a start.
    """

    free: Matrix
    full: Vector
    rate_matrix: Matrix
    batches: Vector
    backlog: float
    left_behind: float

    @cached_property
    def _sums(self) -> Matrix:
        """The sum of all powers of R."""
        return np.asarray(np.linalg.inv(np.eye(len(self.full)) - self.rate_matrix))

    def beyond(self, number: int) -> float:
        """E(N - `number`)+ over the states with all servers busy."""
        power = np.linalg.matrix_power(self.rate_matrix, number + 1)
        return max(float(self.full @ power @ self._sums @ self._sums[:, 0]), 0.0)

    @cached_property
    def all_busy(self) -> float:
        """The share of time in which no server is free."""
        return min(max(float(self.full @ self._sums[:, 0]), 0.0), 1.0)

    @cached_property
    def forming(self) -> float:
        """The mean number of jobs that wait for others while a server is free."""
        return max(float(self.free.sum(axis=0) @ np.arange(self.free.shape[1])), 0.0)

    @cached_property
    def waiting(self) -> float:
        """The mean number waiting."""
        return self.forming + self.beyond(0)

    @cached_property
    def waiting_pairs(self) -> float:
        """E[N (N - 1)] of the number waiting."""
        numbers, onward = np.arange(self.free.shape[1]), self.rate_matrix @ self._sums
        full = 2 * self.full @ onward @ onward @ self._sums[:, 0]
        return max(float(self.free.sum(axis=0) @ (numbers * (numbers - 1)) + full), 0.0)

    def size_moment(self, order: int) -> float:
        """A moment of the number of jobs in a batch."""
        return float(self.batches @ np.arange(len(self.batches)) ** order / self.batches.sum())

    def at_least(self, numbers: Vector) -> Vector:
        """P(N >= n) of the number waiting, for each n in `numbers`."""
        free = self.free.sum(axis=0)
        chances = [
            free[n:].sum()
            + self.full @ np.linalg.matrix_power(self.rate_matrix, n) @ self._sums[:, 0]
            for n in numbers.astype(int).tolist()
        ]
        return np.asarray(np.clip(chances, 0.0, 1.0))


def solve_bulk_queue(
    pool: Pool, minimum: int, size: int, rate: float, scv: float, guess: Matrix | None = None
) -> BulkSolution:
    """The queue of renewal arrivals with this `rate` and `scv`. `guess` is R for a nearby SCV.

    `pool` has every number of servers at work from 0 on. Raises `NumericalError` if R is not found.
    """
    arriving, waiting = _arrival_rates(rate, scv)
    phases, modes = np.eye(len(arriving)), np.eye(pool.size)
    up = np.asarray(np.kron(modes, arriving), float)
    local = np.kron(pool.within, phases) + np.kron(modes, waiting)
    finishes = np.kron(pool.finishes, phases)
    restart = np.asarray(np.kron(pool.restarts, phases), float)
    rate_matrix = None
    if guess is not None and guess.shape == up.shape:
        rate_matrix = _rate_matrix(up, local[-1], restart, size, guess)
    if rate_matrix is None:
        rate_matrix = _rate_matrix(up, local[-1], restart, size, np.zeros_like(up))
    if rate_matrix is None:
        raise NumericalError("the rate matrix of its batches was not found")
    powers = _powers(rate_matrix, size)
    sums = np.linalg.inv(powers[0] - rate_matrix)

    # The unknowns are the states with a free server, by i a + n, and last that with c and 0.
    servers = len(local) - 1
    last, waits = servers * minimum, np.arange(minimum)
    starts = np.kron(pool.starts[1:], arriving)
    rows = np.arange(last)
    busy, is_start = rows // minimum, rows % minimum == minimum - 1
    blocks = [
        (rows, rows, local[busy]),
        (rows, rows + 1, np.where(is_start[:, None, None], starts[busy], up)),
        (rows[minimum:], rows[minimum:] - minimum, finishes[busy[minimum:]]),
        (np.full(minimum, last), last - minimum + waits, powers[:minimum] @ finishes[-1]),
        (rows[:1] + last, rows[:1] + last, (local[-1] + powers[minimum:].sum(0) @ restart)[None]),
    ]
    masses = np.tile(powers[0][0], (last + 1, 1))
    masses[last] = sums[:, 0]
    places = rows % minimum * servers + busy if minimum > servers else rows  # the narrower band
    found = _stationary(blocks, masses, np.append(places, last))

    batches = np.zeros(size + 1)
    batches[minimum:size] = found[last] @ powers[minimum:size] @ restart[:, 0]
    batches[size] = backlog = found[last] @ powers[size] @ sums @ restart[:, 0]
    batches[minimum] += np.einsum("ij,ij", found[:last][is_start], starts[:, :, 0])
    batches = batches.clip(0)
    free = found[:last, 0].reshape(servers, minimum)
    left = found[last] @ powers[size] @ rate_matrix @ sums @ sums @ restart[:, 0]
    shares = (max(float(part / batches.sum()), 0.0) for part in (backlog, left))
    return BulkSolution(free, found[last], rate_matrix, batches, *shares)


def _arrival_rates(rate: float, scv: float) -> tuple[Matrix, Matrix]:
    """The rates with and without an arrival, on the two modes of a `RationalTimes` gamma time."""
    if abs(scv - 1) < 1e-6:
        return np.array([[rate]]), np.array([[-rate]])
    forgetting = 6 * rate / (1 + scv)
    coupling = (scv - 1) * forgetting / 2
    arriving = np.array([[rate, rate], [coupling, coupling]])
    return arriving, np.diag([0.0, -forgetting]) - arriving


def _powers(matrix: Matrix, highest: int) -> Matrix:
    """The powers [power, row, column] of `matrix` from 0 to `highest`, by doubling."""
    powers = np.array([np.eye(len(matrix)), matrix])
    while len(powers) <= highest:
        powers = np.concatenate([powers, powers[1 : highest + 2 - len(powers)] @ powers[-1]])
    return powers[: highest + 1]


def _rate_matrix(
    up: Matrix, local: Matrix, restart: Matrix, size: int, guess: Matrix
) -> Matrix | None:
    """R by Newton's method from `guess`, or None if that does not lead to the least solution.

    A step X solves sum_i R^i X M_i = error. In the Schur form of R, its rows follow one by one.
    """
    found = guess
    for _ in range(_NEWTON_STEPS):
        triangle, basis = schur(found, output="complex")
        if np.abs(triangle.diagonal()).max() > _MOST_POWER ** (1 / size):
            break
        slopes = _powers(found, size)[::-1] @ restart
        slopes[0] += local
        error = up + found @ slopes[0]
        if np.abs(error).max() < 1e-12 * np.abs(local).max():
            return found if np.abs(triangle.diagonal()).max() < 1 - 1e-9 else None
        powers, step = _powers(triangle, size), basis.conj().T @ error
        stacked = slopes.reshape(-1, len(up)) + 0j
        systems = np.linalg.inv(np.tensordot(powers.diagonal(axis1=1, axis2=2).T, slopes, 1))
        for row in reversed(range(len(up))):
            known = (powers[:, row, row + 1 :] @ step[row + 1 :]).ravel() @ stacked
            step[row] = (step[row] - known) @ systems[row]
        found = found - (basis @ step).real
        if not np.abs(found).max() < 1e6:
            break
    return None


def _stationary(
    blocks: list[tuple[Indices, Indices, Matrix]], masses: Matrix, places: Indices
) -> Matrix:
    """The distribution [state, phase] whose sum with the weights `masses` [state, phase] is 1.

    Each of `blocks` has states from and to, and the rates [transition, phase, phase] between them.
    The states are eliminated in the order of their `places`, in which the last stays last.
    """
    width, count = masses.shape[1], masses.size
    unknowns = places[:, None] * width + np.arange(width)
    origins, targets, rates = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    block, row, column = np.nonzero(rates)
    values = rates[block, row, column]
    row, column = unknowns[origins[block], row], unknowns[targets[block], column]
    # The sum replaces the last state's balance. It is scaled down, so that it is the last pivot.
    spare, small = count - width, 1e-30 * np.abs(values).max()
    kept, weighted = column != spare, masses != 0
    entries = np.concatenate([values[kept], small * masses[weighted]])
    equations = np.concatenate([column[kept], np.full(weighted.sum(), spare)])
    variables = np.concatenate([row[kept], unknowns[weighted]])
    system = splu(sparse.csc_matrix((entries, (equations, variables))), permc_spec="NATURAL")
    return np.asarray(system.solve(small * (np.arange(count) == spare))[unknowns])
