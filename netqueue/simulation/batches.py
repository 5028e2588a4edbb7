"""The batches of a run, and confidence intervals from them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtrit

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

MOST_BATCHES = 64
_WORTH_A_CUT = 2.0
_ROUNDING = 1e-9  # relative differences between batches that are not chance


class Batches:
    """The tally of each stretch of a run. Places that have stayed zero are not stored."""

    def __init__(self, places: int) -> None:
        self.count = 0
        self.warm_up = 0  # the first batches, which `read` leaves out
        self._columns = np.zeros(places, np.int32)  # column 0 stands for all that stayed zero
        self._used = 1
        self._rows = np.zeros((MOST_BATCHES, 256))

    def close(self, tally: Vector) -> None:
        """Store the tally as the next batch, and clear it."""
        places = np.flatnonzero(tally != 0)
        new = places[self._columns[places] == 0]
        self._columns[new] = self._used + np.arange(len(new))
        self._used += len(new)
        if self._used > self._rows.shape[1]:
            wider = np.zeros((MOST_BATCHES, self._used * 5 // 4))
            wider[:, : self._rows.shape[1]] = self._rows
            self._rows = wider
        self._rows[self.count, self._columns[places]] = tally[places]
        tally[places] = 0.0
        self.count += 1

    def merge_pairs(self) -> None:
        """Halve the count. If it is odd the first batch, which is always warm-up, takes three."""
        odd, self.count = self.count % 2, self.count // 2
        self._rows[0] = self._rows[: 2 + odd].sum(axis=0)
        for row in range(1, self.count):
            self._rows[row] = self._rows[2 * row + odd] + self._rows[2 * row + odd + 1]
        self._rows[self.count :] = 0.0

    def read(self, places: int | Indices) -> Matrix:
        """A row for each batch after the warm-up."""
        return self._rows[self.warm_up : self.count, self._columns[places]]

    def whole_run(self, places: Indices) -> Vector:
        return np.asarray(self._rows[: self.count, self._columns[places]].sum(axis=0))

    def occupied(self, first: int, length: int) -> Indices:
        """The bins of a histogram that are not empty, counted from its `first` place."""
        return np.flatnonzero(self._columns[first : first + length])


@dataclass(frozen=True)
class Estimate:
    """A figure, or a vector of them, and how far each batch lies from it to first order."""

    value: Vector
    deviations: Matrix

    @classmethod
    def ratio(cls, amounts: Matrix, bases: Vector) -> "Estimate":
        """The sum of `amounts` over that of `bases`; 0 if there is no base."""
        total = bases.sum() or 1.0
        value = amounts.sum(axis=0) / total
        return cls(value, (amounts - np.multiply.outer(bases, value)) * (len(bases) / total))

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.deviations + other.deviations)

    @property
    def is_exact(self) -> bool:
        return bool(np.abs(self.deviations).max() <= _ROUNDING * np.abs(self.value))

    @property
    def correlation(self) -> Vector:
        """That between neighbouring batches."""
        deviations = self.deviations
        lagged = (deviations[1:] * deviations[:-1]).sum(axis=0)
        return np.asarray(lagged / ((deviations * deviations).sum(axis=0) + 1e-300))

    @property
    def half_width(self) -> Vector:
        """Student's 95% interval, widened for correlated and for skewed batches.

        The first is as in a first-order autoregression. The second is the longer side of the
        interval that the first Cornish-Fisher term of the t statistic gives.
        """
        batches, squares = len(self.deviations), self.deviations * self.deviations
        scatter = squares.sum(axis=0)
        correlation = np.minimum(np.maximum(self.correlation, 0.0), 0.9)
        variance = scatter / (batches * (batches - 1)) * (1 + correlation) / (1 - correlation)
        skew = np.abs((squares * self.deviations).sum(axis=0)) / (scatter**1.5 + 1e-300)
        skew = np.maximum(skew - 2 / batches, 0.0)  # normal batches show that much by chance
        student = _student(batches - 1)
        return np.asarray((student + skew * (2 * student**2 + 1) / 6) * np.sqrt(variance))

    def warm_up(self) -> int:
        """The MSER rule: cut so many batches, at most half, that the rest has the least error.

        A small gain is ignored. It comes from cutting off a chance peak, which would leave the
        mean too low and its interval too narrow.
        """
        if self.is_exact:
            return 0
        backward = self.deviations[::-1]
        kept = np.arange(1, len(backward) + 1)
        scatter = np.cumsum(backward**2) - np.cumsum(backward) ** 2 / kept
        scatter = np.maximum(scatter, _ROUNDING * scatter[-1])
        errors = (scatter / kept**2)[::-1][: len(backward) // 2 + 1]
        return int(errors.argmin()) if errors[0] > _WORTH_A_CUT * errors.min() else 0


@cache
def _student(freedom: int) -> float:
    return float(stdtrit(freedom, 0.975))
