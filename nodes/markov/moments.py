"""Between three moments and three cumulants: the mean, the variance and the third central one."""

from typing import TypeAlias

Triple: TypeAlias = tuple[float, float, float]


def moments_of(mean: float, variance: float, skew: float) -> Triple:
    return mean, variance + mean**2, skew + 3 * mean * variance + mean**3


def cumulants_of(first: float, second: float, third: float) -> Triple:
    return first, second - first**2, third - 3 * first * second + 2 * first**3
