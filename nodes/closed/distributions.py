"""The distributions of the number of jobs at a station, and of the wait there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, gammainc

from netqueue.nodes.closed.convolution import Factors, Lattice, times_station
from netqueue.nodes.numerics.arrays import Vector


@dataclass(frozen=True, eq=False)
class Count:
    """A number of jobs. There are n with `chances[n]`, and each counts with chance `kept`."""

    chances: Vector
    kept: float = 1.0

    @classmethod
    def around(cls, mean: float) -> "Count":
        """The count with this mean that takes only the two nearest values."""
        return cls(np.maximum(1 - np.abs(np.arange(int(mean) + 2) - mean), 0.0))

    @classmethod
    def part_of(cls, chances: Vector, mean: float) -> "Count":
        """A random part, with this `mean`, of a count with these `chances`.

        It is less than the whole at one of several delays, and for one class of a chain.
        """
        kept = float(mean) / max(float(chances @ np.arange(len(chances))), 1e-300)
        return cls(chances, kept if kept < 1 - 1e-6 else 1.0)

    def halted(self, most: int, own: float, whole: float) -> "Count":
        """The count over a `whole` time, of which it has its present distribution for one unit.

        For the time `own` it is `most`, and for the rest 0.
        """
        chances = self.chances / whole
        chances[0] += max(whole - 1 - own, 0.0) / whole
        chances[round(min(most / self.kept, len(chances) - 1)) if own else 0] += own / whole
        return Count(chances, self.kept)

    @property
    def std(self) -> float:
        """The standard deviation."""
        numbers = np.arange(len(self.chances))
        mean = self.chances @ numbers
        spread = self.chances @ (numbers - mean) ** 2
        return float(np.sqrt(self.kept**2 * spread + self.kept * (1 - self.kept) * mean))

    def quantile(self, probability: float) -> float:
        """The least n that the count does not exceed with `probability`, by bisection."""
        numbers = np.arange(len(self.chances))
        low, high = -1, len(numbers) - 1
        while high - low > 1:
            middle = (low + high) // 2
            within = self.chances @ bdtr(np.minimum(middle, numbers), numbers, self.kept)
            low, high = (middle, high) if within < probability * (1 - 1e-9) else (low, middle)
        return float(high)


@dataclass(frozen=True, eq=False)
class Wait:
    """A wait with this `mean`, which is positive with `chance`.

    With `ahead[k]` it then lasts for k + 1 departures. The times between these are independent, and
    gamma with this `scv`. Their mean is such that the wait has its own.
    """

    mean: float
    chance: float
    ahead: Vector
    scv: float

    @classmethod
    def behind(cls, chances: Vector, servers: int, mean: float, scv: float) -> "Wait":
        """The wait at a station whose number of jobs has these `chances`.

        As many arrivals find n jobs as departures leave n. With exponential times that gives the
        chance of a wait exactly. Dividing its odds by (1 + SCV) / 2 makes it right for M/G/1 too.
        """
        queued = chances[servers + 1 :]
        if not (total := float(queued.sum())):
            return cls(mean, 1.0, np.ones(1), scv)
        unqueued = float(chances[: servers + 1] @ np.arange(servers + 1)) / servers
        return cls(mean, total / (total + unqueued * (1 + scv) / 2), queued / total, scv)

    @property
    def _departures(self) -> Vector:
        """The number of departures that goes with each entry of `ahead`."""
        return np.arange(1.0, len(self.ahead) + 1)

    @property
    def interval(self) -> float:
        """The mean time between departures."""
        return (
            self.mean / (self.chance * float(self.ahead @ self._departures)) if self.mean else 0.0
        )

    @property
    def variances(self) -> tuple[float, float]:
        """The parts of its variance that come from the times, and from their number."""
        square = self.chance * float(self.ahead @ self._departures**2) * self.interval**2
        return self.mean * self.interval * self.scv, max(square - self.mean**2, 0.0)

    def quantile(self, probability: float) -> float:
        """The time that the wait stays under with `probability`."""
        from scipy.optimize import brentq

        if not self.mean or probability <= 1 - self.chance:
            return 0.0
        scv = max(self.scv, 1e-12)

        def surplus(time: float) -> float:
            """The chance of a wait within `time`, less `probability`."""
            within = self.ahead @ gammainc(self._departures / scv, time / self.interval / scv)
            return 1 - self.chance * (1 - float(within)) - probability

        longest = 2 * self.mean / (1 - probability)  # twice Markov's bound
        return float(brentq(surplus, 0.0, longest, xtol=1e-12 * self.mean))


def marginals(lattice: Lattice, factors: Factors, delays: Vector) -> Iterator[Vector]:
    """The distribution over the lattice of the jobs at each queueing station, and last at delays.

    Each is the station's own series times that of all others, reversed. Halving the set of stations
    gives all those products in about q log q multiplications.
    """
    unit, stations = np.eye(1, len(delays))[0], range(len(factors.servers))

    def times(group: Sequence[int], series: Vector) -> Vector:
        """The product of `series` with the stations of `group`."""
        for station in group:
            series = times_station(lattice, factors, station, series)
        return series

    def joint(own: Vector, others: Vector) -> Vector:
        """The distribution of the part of the population that stands in `own`."""
        weights = own * others[::-1]
        return np.asarray(weights / weights.sum())

    def within(group: Sequence[int], outside: Vector) -> Iterator[Vector]:
        """The distributions of a `group`, where `outside` is the product of all the rest."""
        if half := len(group) // 2:
            yield from within(group[:half], times(group[half:], outside))
            yield from within(group[half:], times(group[:half], outside))
        else:
            yield joint(times(group, unit), outside)

    yield from within(stations, delays)
    yield joint(delays, times(stations, unit))
