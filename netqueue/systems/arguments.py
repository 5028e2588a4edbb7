"""Checks of plain arguments. Each message names the argument, its value and the remedy."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from netqueue.errors import ModelError
from netqueue.model.messages import shown
from netqueue.nodes.numerics.arrays import Matrix

Validity = Callable[[Matrix], NDArray[np.bool_]]


def numbers(name: str, value: object, remedy: str, valid: Validity = np.isfinite) -> Matrix:
    """`value` as an array of finite floats, all of which are `valid`."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "iufO":
            raise TypeError
        floats = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} is {shown(value)}. {remedy}") from None
    wrong = ~np.isfinite(floats)
    wrong = wrong if wrong.any() else ~valid(floats)
    if wrong.any():
        found = f"holds {shown(float(floats[wrong][0]))}" if floats.ndim else f"is {shown(value)}"
        raise ModelError(f"{name} {found}. {remedy}")
    return floats


def number(
    name: str, value: object, remedy: str, low: float = -math.inf, high: float = math.inf
) -> float:
    """One number from `low` to `high`."""
    array = numbers(name, value, remedy, lambda x: (low <= x) & (x <= high))
    if array.ndim:
        raise ModelError(f"{name} is {shown(value)}. {remedy}")
    return float(array)
