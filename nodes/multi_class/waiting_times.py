"""A wait: zero with some chance, and otherwise a mixture of gammas with three moments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.markov.moments import Triple, cumulants_of, moments_of
from netqueue.nodes.multi_class.gamma_mixtures import GammaMixture, fit_mixture

# Tuned: the largest shape that the incomplete gamma and beta functions are given.
_NARROWEST = 1e6

Gamma = tuple[float, float, float]  # weight, shape and scale


def gammas(mixture: GammaMixture) -> list[Gamma]:
    """The one or two components of `mixture`."""
    shape, weight, long, short = mixture
    kept = min(shape, _NARROWEST)
    parts = [(weight, kept, long * shape / kept), (1 - weight, kept, short * shape / kept)]
    return [part for part in parts if part[0] > 0]


@dataclass(frozen=True)
class WaitingTime:
    """A time that is positive with `chance`. Its three cumulants count the zeros."""

    chance: float
    mean: float
    variance: float
    skew: float

    @classmethod
    def valid(cls, chance: float, cumulants: Triple, mean: float, typical: float) -> "WaitingTime":
        """A time with this `chance` and these `cumulants`, scaled to `mean`.

        The approximations may disagree, as they can about a wait of almost nothing: no distribution
        has the cumulants, or the means are over 5 times apart (tuned). Then the positive part is
        exponential, with the mean `typical` or more.
        """
        first, second, third = moments_of(*cumulants)
        if mean <= 1e-100 * typical:
            return cls(0.0, 0.0, 0.0, 0.0)
        if 0.2 * mean < first < 5 * mean and second > first**2 and third * first > second**2:
            chance = min(max(chance, 1.05 * first**2 / second), 1.0)
            factor = mean / first
            return cls(chance, mean, cumulants[1] * factor**2, cumulants[2] * factor**3)
        typical = max(typical, mean)
        variance = mean * (2 * typical - mean)
        skew = 6 * mean * typical**2 - 3 * mean * variance - mean**3
        return cls(mean / typical, mean, variance, skew)

    @classmethod
    def of_mixture(cls, mixture: GammaMixture) -> "WaitingTime":
        """The time that has the cumulants of `mixture`, and is never zero."""
        shape, weight, long, short = mixture
        first = shape * (weight * long + (1 - weight) * short)
        second = shape * (shape + 1) * (weight * long**2 + (1 - weight) * short**2)
        third = shape * (shape + 1) * (shape + 2) * (weight * long**3 + (1 - weight) * short**3)
        return cls(1.0, *cumulants_of(first, second, third))

    @property
    def moments(self) -> Triple:
        """The first three moments about zero."""
        return moments_of(self.mean, self.variance, self.skew)

    def thinned(self, share: float) -> "WaitingTime":
        """The same delay for only a `share` of the jobs that had one."""
        return WaitingTime(share * self.chance, *cumulants_of(*(share * m for m in self.moments)))

    def scaled(self, factor: float) -> "WaitingTime":
        """This time multiplied by `factor`."""
        mean, variance = factor * self.mean, factor**2 * self.variance
        return WaitingTime(self.chance, mean, variance, factor**3 * self.skew)

    def components(self) -> list[Gamma]:
        """The gammas of the positive part; their weights add up to `chance`."""
        if self.chance < 1e-100:
            return []
        first, second, third = (moment / self.chance for moment in self.moments)
        mixture = fit_mixture(first, second, third, 0.0)
        return [(self.chance * weight, shape, scale) for weight, shape, scale in gammas(mixture)]


@dataclass(frozen=True)
class WaitMixture:
    """The wait of a job that has each of `delays` with the chance in `shares`."""

    shares: Sequence[float]
    delays: Sequence[WaitingTime]

    @cached_property
    def _components(self) -> list[Gamma]:
        """The gammas of all positive parts; their weights add up to the chance to wait."""
        return [
            (share * weight, shape, scale)
            for share, delay in zip(self.shares, self.delays, strict=True)
            for weight, shape, scale in delay.components()
        ]

    def quantile(self, probability: float) -> float:
        """The time that the wait stays within with this `probability`."""
        from scipy.optimize import brentq
        from scipy.special import gammaincc

        if sum(weight for weight, _, _ in self._components) <= 1 - probability:
            return 0.0
        weights, shapes, scales = np.array(self._components).T

        def surplus(logarithm: float) -> float:
            """P(wait > exp(`logarithm`)) less its value at the quantile."""
            return float(weights @ gammaincc(shapes, np.exp(logarithm) / scales)) - 1 + probability

        high = np.log(2 * weights @ (shapes * scales) / (1 - probability))  # Markov's inequality
        if surplus(high - 200) <= 0:
            return 0.0
        return float(np.exp(brentq(surplus, high - 200, high, xtol=1e-12)))
