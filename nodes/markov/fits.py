"""Coxian fits that know more than two moments. The page is docs/methods/fits.md."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from netqueue.nodes.markov.moments import cumulants_of
from netqueue.nodes.markov.phase_type import PhaseType, coxian, fit_two_moments

# All four are tuned.
_CLOSE_THIRD_MOMENT = 0.03  # a two-moment fit that misses by less needs no further phase
_CLOSE_GINI = 0.01  # Gini coefficients that differ by less count as equal
_MOST_EXTRA_PHASES = 6  # beyond those of the two-moment fit
_SHORTEST_BODY = 1e-3  # as a share of the mean; a shorter one makes the generator stiff


class Cumulants(NamedTuple):
    """The mean, the variance and the third central moment, which add up over a sum of times."""

    mean: float
    variance: float
    third: float

    @classmethod
    def from_moments(cls, first: float, second: float, third: float) -> "Cumulants":
        """The cumulants of a time with these three moments about zero."""
        return cls(*cumulants_of(first, second, third))

    @classmethod
    def of(cls, time: PhaseType) -> "Cumulants":
        """The cumulants of a phase-type `time`."""
        return cls.from_moments(time.moment(1), time.moment(2), time.moment(3))

    @property
    def scv(self) -> float:
        """The variance over the squared mean."""
        return self.variance / self.mean**2

    def per_mean(self) -> "Cumulants":
        """The cumulants of the time divided by its mean."""
        return Cumulants(1.0, self.scv, self.third / self.mean**3)


def as_coxian(time: PhaseType) -> PhaseType | None:
    """The same distribution as a Coxian that starts in phase 0, or None if none is found.

    With the eigenvalues -m[0] <= -m[1] <= ... of the generator T, put v[0] = initial and
    v[k + 1] = v[k] (I + T / m[k]). The Coxian with rates m reaches phase k with chance v[k] 1.
    That exists whenever the phases have no cycle, and sometimes when they have.
    """
    generator = time.generator
    if time.initial[0] == 1 and not (np.tril(generator, -1).any() or np.triu(generator, 2).any()):
        return time
    eigenvalues = np.linalg.eigvals(generator)
    if np.abs(eigenvalues.imag).max() > 1e-9 * np.abs(eigenvalues.real).min():
        return None
    rates = np.sort(-eigenvalues.real)[::-1]
    weights, reached = time.initial / time.initial.sum(), [1.0]
    for rate in rates[:-1]:
        weights = weights @ (generator / rate + np.eye(len(rates)))
        if not 1e-14 < weights.sum() < reached[-1] * (1 + 1e-9):
            break
        reached.append(float(weights.sum()))
    onward = np.minimum(np.append(reached[1:], 0.0) / reached, 1.0)
    found = coxian(rates[: len(reached)] * onward, rates[: len(reached)] * (1 - onward))
    # Rounding can ruin the recursion when the rates lie far apart.
    if not all(abs(found.moment(order) / time.moment(order) - 1) < 1e-7 for order in (1, 2, 3, 4)):
        return None
    return found


def fit_with_delay(
    target: Cumulants, body: PhaseType, delay: PhaseType, body_mean: float
) -> PhaseType | None:
    """A `body`, followed with some chance by a `delay`, that has the three cumulants of `target`.

    The two are shapes: their means and the chance are the three unknowns. If y is the mean of the
    delay over all jobs, the first two cumulants fix the rest and the third is a quartic in y. Of
    its roots the one whose body is closest to `body_mean` wins. None means that there is none.
    """
    wanted, shape = target.per_mean(), Cumulants.of(body).per_mean()
    second, third = (delay.moment(order) / delay.mean**order for order in (2, 3))
    y = Polynomial([0.0, 1.0])
    squared = wanted.variance - shape.variance * (1 - y) ** 2 + y**2  # the delay's second moment
    rest = shape.third * (1 - y) ** 3 - 3 * y * squared + 2 * y**3 - wanted.third
    quartic = third / second**2 * squared**2 + y * rest
    roots = quartic.trim(1e-11 * np.abs(quartic.coef[-3:]).max()).roots()
    shares = [root.real for root in map(complex, roots) if abs(root.imag) < 1e-9]
    for share in sorted(shares, key=lambda share: abs(1 - share - body_mean / target.mean)):
        square = float(squared(share))
        if 1e-9 < share < 1 - _SHORTEST_BODY and share**2 * second <= square:
            length = square / (share * second)
            parts = with_mean(body, 1 - share), with_mean(delay, length)
            if (found := as_coxian(_followed_by(*parts, share / length))) is not None:
                return with_mean(found, target.mean)
    return None


def fit_three_moments(target: Cumulants, max_phases: int, gini: float | None = None) -> PhaseType:
    """A Coxian of at most `max_phases` with the cumulants of `target`, or else with two of them.

    It is the shortest Erlang body with an Erlang delay that has all three. A third moment can come
    from a far tail that says little about the bulk. Given the target's `gini` coefficient, which
    does, the fit that comes closest to it wins, the two-moment one included.
    """
    best = fit_two_moments(target.mean, target.scv, max_phases)
    missed = (Cumulants.of(best).third - target.third) / best.moment(3)
    if abs(missed) < _CLOSE_THIRD_MOMENT or target.scv * max_phases <= 1:
        return best
    least = 0.0 if gini is None else abs(gini_of(best) - gini) + _CLOSE_GINI
    most = min(max_phases, best.phases + _MOST_EXTRA_PHASES)
    for body, delay in _erlang_pairs(max(2, best.phases), most):
        if (found := fit_with_delay(target, body, delay, target.mean)) is None:
            continue
        if gini is None or (gap := abs(gini_of(found) - gini)) < _CLOSE_GINI:
            return found
        if gap < least:
            best, least = found, gap - _CLOSE_GINI / 2
    return best


def gini_of(time: PhaseType) -> float:
    """The Gini coefficient, 1 - E[min(X, Y)] / E[X] for two independent copies of `time`.

    It sets the throughput of two such machines without a buffer.
    """
    from scipy.linalg import solve_continuous_lyapunov

    ones = np.ones((time.phases, time.phases))
    shorter = time.initial @ solve_continuous_lyapunov(time.generator, -ones) @ time.initial
    return float(1 - shorter / time.mean)


def _erlang_pairs(fewest: int, most: int) -> Iterator[tuple[PhaseType, PhaseType]]:
    """The Erlang bodies and delays to try, with `fewest` to `most` phases together."""
    for phases in range(fewest, most + 1):
        for last in sorted({1, phases - 1}):
            yield _erlang(phases - last), _erlang(last)


def _erlang(phases: int) -> PhaseType:
    """The Erlang time of mean 1 with so many `phases`."""
    return fit_two_moments(1.0, 1 / phases, phases)


def with_mean(time: PhaseType, mean: float) -> PhaseType:
    """`time` scaled to have this `mean`."""
    return PhaseType(time.initial, time.generator * (time.mean / mean))


def _followed_by(body: PhaseType, delay: PhaseType, chance: float) -> PhaseType:
    """The time of `body` plus, with `chance`, that of `delay`."""
    link = chance * np.outer(body.exit_rates, delay.initial)
    generator = np.block([[body.generator, link], [np.zeros_like(link.T), delay.generator]])
    return PhaseType(np.append(body.initial, np.zeros(delay.phases)), generator)
