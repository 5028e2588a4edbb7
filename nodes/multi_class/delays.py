"""A wait: zero with some chance, and otherwise a mixture of gammas with three moments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.markov.moments import Triple, cumulants_of, moments_of
from netqueue.nodes.multi_class.laws import Law, fit_law

_NARROWEST = 1e6  # the largest shape that the incomplete gamma and beta functions are given

Gamma = tuple[float, float, float]  # weight, shape and scale


def gammas(law: Law) -> list[Gamma]:
    """The components of `law`."""
    shape, weight, long, short = law
    kept = min(shape, _NARROWEST)
    parts = [(weight, kept, long * shape / kept), (1 - weight, kept, short * shape / kept)]
    return [part for part in parts if part[0] > 0]


@dataclass(frozen=True)
class Delay:
    """A time that is positive with `chance`. Its three cumulants count the zeros."""

    chance: float
    mean: float
    variance: float
    skew: float

    @classmethod
    def lawful(cls, chance: float, cumulants: Triple, mean: float, typical: float) -> "Delay":
        """The delay with these figures, stretched to `mean`.

        Where the approximations disagree, as they may about a wait of almost nothing, the
        delay is exponential instead, with a mean of `typical` if there is any.
        """
        first, second, third = moments_of(*cumulants)
        if mean <= 1e-100 * typical:
            return cls(0.0, 0.0, 0.0, 0.0)
        if 0.2 * mean < first < 5 * mean and second > first**2 and third * first > second**2:
            chance = min(max(chance, 1.05 * first**2 / second), 1.0)
            stretch = mean / first
            return cls(chance, mean, cumulants[1] * stretch**2, cumulants[2] * stretch**3)
        typical = max(typical, mean)
        variance = mean * (2 * typical - mean)
        skew = 6 * mean * typical**2 - 3 * mean * variance - mean**3
        return cls(mean / typical, mean, variance, skew)

    @classmethod
    def of_law(cls, law: Law) -> "Delay":
        shape, weight, long, short = law
        first = shape * (weight * long + (1 - weight) * short)
        second = shape * (shape + 1) * (weight * long**2 + (1 - weight) * short**2)
        third = shape * (shape + 1) * (shape + 2) * (weight * long**3 + (1 - weight) * short**3)
        return cls(1.0, *cumulants_of(first, second, third))

    @property
    def moments(self) -> Triple:
        return moments_of(self.mean, self.variance, self.skew)

    def thinned(self, share: float) -> "Delay":
        """The same delay for only a `share` of the jobs that had one."""
        return Delay(share * self.chance, *cumulants_of(*(share * m for m in self.moments)))

    def stretched(self, factor: float) -> "Delay":
        mean, variance = factor * self.mean, factor**2 * self.variance
        return Delay(self.chance, mean, variance, factor**3 * self.skew)

    def components(self) -> list[Gamma]:
        """The gammas of the positive part; their weights add up to `chance`."""
        if self.chance < 1e-100:
            return []
        first, second, third = (moment / self.chance for moment in self.moments)
        law = fit_law(first, second, third, 0.0)
        return [(self.chance * weight, shape, scale) for weight, shape, scale in gammas(law)]


@dataclass(frozen=True)
class Waits:
    """The wait of a job that has each of `delays` with the chance in `shares`."""

    shares: Sequence[float]
    delays: Sequence[Delay]

    @cached_property
    def _components(self) -> list[Gamma]:
        return [
            (share * weight, shape, scale)
            for share, delay in zip(self.shares, self.delays, strict=True)
            for weight, shape, scale in delay.components()
        ]

    def quantile(self, probability: float) -> float:
        from scipy.optimize import brentq
        from scipy.special import gammaincc

        if sum(weight for weight, _, _ in self._components) <= 1 - probability:
            return 0.0
        weights, shapes, scales = np.array(self._components).T

        def surplus(logarithm: float) -> float:
            return float(weights @ gammaincc(shapes, np.exp(logarithm) / scales)) - 1 + probability

        high = np.log(2 * weights @ (shapes * scales) / (1 - probability))  # Markov's inequality
        if surplus(high - 200) <= 0:
            return 0.0
        return float(np.exp(brentq(surplus, high - 200, high, xtol=1e-12)))
