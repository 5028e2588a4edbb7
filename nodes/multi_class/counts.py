"""The number of jobs present, as the arrivals during one job's stay.

By the distributional form of Little's law the two have one distribution, if jobs leave in the
order of arrival and a stay does not depend on later arrivals of its own class.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.markov.discrete import DiscreteDistribution
from netqueue.nodes.markov.moments import Triple, moments_of
from netqueue.nodes.multi_class.delays import Gamma, gammas
from netqueue.nodes.multi_class.laws import fit_law, transform
from netqueue.nodes.multi_class.renewal import Renewal, fit_gaps, renewal_rate
from netqueue.nodes.multi_class.roots import Roots, idle_zeros
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel

_MOST_PHASES = 1000  # in a longer stay, three moments of a sum of gaps are enough


@kernel
def count_variance(stream: Renewal, first: float, second: float, third: float) -> float:
    """The variance of the arrivals during a time with these moments, from a random moment on."""
    rate, stay = renewal_rate(stream), fit_law(first, second, third, 0.0)
    instant = (1.0, 1.0, 1e-14 / rate, 0.0)
    poles = idle_zeros(stream, instant, (0.0, instant), (0.0, instant))  # of the renewal density
    variance = rate * first + rate**2 * (second - first**2)
    for index in range(len(poles)):
        pole = poles[index]
        residue = rate * (stream[1] * pole - 1)
        for other in range(len(poles)):
            if other != index:
                residue /= 1 - pole / poles[other]
        variance += (2 * rate * residue / pole * (first - transform(stay, pole)[1] / pole)).real
    return variance


@dataclass(frozen=True)
class Arrivals(DiscreteDistribution):
    """The arrivals of a renewal stream with the cumulants `gap` during a `stay`.

    The stay is a mixture of parts, each a weight and three moments.
    """

    gap: Triple
    stay: Sequence[tuple[float, Triple]]

    @cached_property
    def _components(self) -> list[Gamma]:
        return [
            (share * weight, shape, scale)
            for share, moments in self.stay
            for weight, shape, scale in gammas(fit_law(*moments, 0.0))
        ]

    def _outlasting(self, shapes: Matrix, scales: Matrix | float) -> Matrix:
        """The mean by which the stay outlasts each of these gammas, in mean gaps."""
        from scipy.special import betainc

        total = np.zeros(shapes.shape)
        for weight, shape, scale in self._components:
            cut = scale / (scale + scales)
            total += weight * shape * scale * betainc(shapes, shape + 1, cut)
            total -= weight * shapes * scales * betainc(shapes + 1, shape, cut)
        return total / self.gap[0]

    @cached_property
    def _spectra(self) -> tuple[Roots, Roots] | None:
        """The transforms with which to sum exactly, unless the stay spans too many phases.

        A gap is a random number of its fastest phase, so n gaps have the n-th power of that
        number's generating function. Damping keeps the Fourier series from wrapping around.
        """
        phases, zero, fast, slow = fit_gaps(*moments_of(*self.gap))
        reach = max(scale * (shape + 8 * shape**0.5 + 20) for _, shape, scale in self._components)
        if not reach < _MOST_PHASES * fast or phases > _MOST_PHASES:
            return None
        count = int(reach / fast + 8 * (reach / fast) ** 0.5 + 20)
        length, numbers = 4 * count, np.arange(count + 0.0)
        radius = 1e-12 ** (1 / length)
        undamped = self._outlasting(numbers.clip(1e-300), fast) / radius**numbers
        y = radius * np.exp(2j * np.pi * np.arange(length) / length)
        gap = y ** (phases - 1) * (fast * y + zero * (1 - y)) / (fast * y + slow * (1 - y))
        return gap, np.fft.fft(undamped, length) / length

    def overrun(self, numbers: Vector) -> Vector:
        """E(N - n)+ for each n: the mean by which the stay outlasts n gaps, in mean gaps."""
        if self._spectra is not None:
            gap, stay = self._spectra
            return np.array([(gap**n @ stay).real for n in numbers.astype(int).tolist()])
        mean, variance, skew = self.gap
        sums = np.tile([0.0, 1.0, 1.0], (len(numbers), 2, 1))
        for index, n in enumerate(np.maximum(numbers, 1).tolist()):
            scv = variance / (n * mean**2)
            parts = gammas(fit_law(1.0, 1 + scv, 1 + 3 * scv + skew / (n**2 * mean**3), 1.0))
            sums[index, : len(parts)] = parts
        outlasting = self._outlasting(sums[..., 1], sums[..., 2] * numbers[:, None] * mean)
        return np.asarray((sums[..., 0] * outlasting).sum(axis=1))

    def at_least(self, numbers: Vector) -> Vector:
        # A wider difference keeps the digits where the count is huge and its distribution smooth.
        width = np.floor(1e-4 * numbers)
        gone = self.overrun(numbers - 1 - width) - self.overrun(numbers + width)
        return np.asarray(np.clip(gone / (1 + 2 * width), 0.0, 1.0))


@dataclass(frozen=True)
class ErlangCount(DiscreteDistribution):
    """A class with `share` of the jobs in an M/M/c queue, where `delayed` is Erlang's C."""

    servers: int
    load: float
    delayed: float
    share: float

    def at_least(self, numbers: Vector) -> Vector:
        from scipy.stats import binom, poisson

        busy = np.arange(self.servers + 1.0)
        free = poisson.pmf(busy[:-1], self.servers * self.load)
        free *= (1 - self.delayed) / free.sum()
        below = binom.sf(numbers[:, None] - 1, busy[:-1], self.share) @ free
        ratio = self.load * self.share / (1 - self.load + self.load * self.share)
        queued = ratio ** np.maximum(numbers[:, None] - busy, 0)
        return np.asarray(below + self.delayed * queued @ binom.pmf(busy, self.servers, self.share))


Count = Arrivals | ErlangCount
