"""Between three moments and three cumulants: the mean, the variance and the third central one."""

from typing import TypeAlias

Triple: TypeAlias = tuple[float, float, float]


def moments_of(mean: float, variance: float, skew: float) -> Triple:
    """The first three moments about zero. `skew` is the third central moment."""
    return mean, variance + mean**2, skew + 3 * mean * variance + mean**3


def cumulants_of(first: float, second: float, third: float) -> Triple:
    """The mean, variance and third central moment, from three moments about zero."""
    return first, second - first**2, third - 3 * first * second + 2 * first**3
