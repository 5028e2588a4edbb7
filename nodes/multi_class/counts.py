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
from netqueue.nodes.multi_class.gamma_mixtures import GammaMixture, fit_mixture, laplace
from netqueue.nodes.multi_class.renewal import RenewalStream, fit_interarrival, renewal_rate
from netqueue.nodes.multi_class.roots import CompoundPoisson, Roots, idle_zeros
from netqueue.nodes.multi_class.waiting_times import Gamma, gammas
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel

# Tuned: in a stay of more phases, three moments of a sum of interarrival times are enough.
_MOST_PHASES = 1000


@kernel
def count_variance(stream: RenewalStream, first: float, second: float, third: float) -> float:
    """The variance of the arrivals during a time with these moments, from a random moment on.

    It is that of a Poisson stream, plus a term for each pole of the renewal density's transform.
    """
    rate, stay = renewal_rate(stream), fit_mixture(first, second, third, 0.0)
    instant = GammaMixture(1.0, 1.0, 1e-14 / rate, 0.0)
    nothing = CompoundPoisson(0.0, instant)
    poles = idle_zeros(stream, instant, nothing, nothing)  # of the renewal density
    variance = rate * first + rate**2 * (second - first**2)
    for index in range(len(poles)):
        pole = poles[index]
        residue = rate * (stream.zero * pole - 1)
        for other in range(len(poles)):
            if other != index:
                residue /= 1 - pole / poles[other]
        variance += (
            2 * rate * residue / pole * (first - laplace(stay, pole).complement / pole)
        ).real
    return variance


@dataclass(frozen=True)
class ArrivalsInStay(DiscreteDistribution):
    """The number N of arrivals of a renewal stream during a stay.

    `interarrival` has three cumulants. `stay` is a mixture of parts, each a weight and three
    moments.
    """

    interarrival: Triple
    stay: Sequence[tuple[float, Triple]]

    @cached_property
    def _components(self) -> list[Gamma]:
        """The stay as a mixture of gammas."""
        return [
            (share * weight, shape, scale)
            for share, moments in self.stay
            for weight, shape, scale in gammas(fit_mixture(*moments, 0.0))
        ]

    def _time_beyond(self, shapes: Matrix, scales: Matrix | float) -> Matrix:
        """The rate times E(stay - G)+, for each gamma G of `shapes` and `scales`."""
        from scipy.special import betainc

        total = np.zeros(shapes.shape)
        for weight, shape, scale in self._components:
            cut = scale / (scale + scales)
            total += weight * shape * scale * betainc(shapes, shape + 1, cut)
            total -= weight * shapes * scales * betainc(shapes + 1, shape, cut)
        return total / self.interarrival[0]

    @cached_property
    def _spectra(self) -> tuple[Roots, Roots] | None:
        """Two arrays on a circle: the generating function of an interarrival time, and weights.

        An interarrival time is a random number of its fastest phase, so n of them have the n-th
        power of that number's generating function. Its product with the weights is `stop_loss`.
        Damping keeps the Fourier series from wrapping around. None if the stay spans too many
        phases.
        """
        phases, zero, fast, slow = fit_interarrival(*moments_of(*self.interarrival))
        reach = max(scale * (shape + 8 * shape**0.5 + 20) for _, shape, scale in self._components)
        if not reach < _MOST_PHASES * fast or phases > _MOST_PHASES:
            return None
        count = int(reach / fast + 8 * (reach / fast) ** 0.5 + 20)
        length, numbers = 4 * count, np.arange(count + 0.0)
        radius = 1e-12 ** (1 / length)
        undamped = self._time_beyond(numbers.clip(1e-300), fast) / radius**numbers
        y = radius * np.exp(2j * np.pi * np.arange(length) / length)
        interarrival = y ** (phases - 1) * (fast * y + zero * (1 - y)) / (fast * y + slow * (1 - y))
        return interarrival, np.fft.fft(undamped, length) / length

    def stop_loss(self, numbers: Vector) -> Vector:
        """E(N - n)+ for each n in `numbers`, which is the rate times E(stay - n interarrivals)+."""
        if self._spectra is not None:
            interarrival, stay = self._spectra
            return np.array([(interarrival**n @ stay).real for n in numbers.astype(int).tolist()])
        mean, variance, skew = self.interarrival
        sums = np.tile([0.0, 1.0, 1.0], (len(numbers), 2, 1))
        for index, n in enumerate(np.maximum(numbers, 1).tolist()):
            scv = variance / (n * mean**2)
            parts = gammas(fit_mixture(1.0, 1 + scv, 1 + 3 * scv + skew / (n**2 * mean**3), 1.0))
            sums[index, : len(parts)] = parts
        beyond = self._time_beyond(sums[..., 1], sums[..., 2] * numbers[:, None] * mean)
        return np.asarray((sums[..., 0] * beyond).sum(axis=1))

    def at_least(self, numbers: Vector) -> Vector:
        """P(N >= n) for each n in `numbers`, as a difference of `stop_loss`."""
        # A wider difference keeps the digits where the count is huge and its distribution smooth.
        width = np.floor(1e-4 * numbers)
        gone = self.stop_loss(numbers - 1 - width) - self.stop_loss(numbers + width)
        return np.asarray(np.clip(gone / (1 + 2 * width), 0.0, 1.0))


@dataclass(frozen=True)
class ErlangCount(DiscreteDistribution):
    """The number of jobs of a class with `share` of those in M/M/c; `delayed` is Erlang's C."""

    servers: int
    load: float
    delayed: float
    share: float

    def at_least(self, numbers: Vector) -> Vector:
        """P(N >= n) for each n in `numbers`: a binomial thinning of the M/M/c distribution."""
        from scipy.stats import binom, poisson

        busy = np.arange(self.servers + 1.0)
        free = poisson.pmf(busy[:-1], self.servers * self.load)
        free *= (1 - self.delayed) / free.sum()
        below = binom.sf(numbers[:, None] - 1, busy[:-1], self.share) @ free
        ratio = self.load * self.share / (1 - self.load + self.load * self.share)
        queued = ratio ** np.maximum(numbers[:, None] - busy, 0)
        return np.asarray(below + self.delayed * queued @ binom.pmf(busy, self.servers, self.share))


Count = ArrivalsInStay | ErlangCount
