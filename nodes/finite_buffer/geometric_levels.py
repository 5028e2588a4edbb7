"""One level of a chain that stands for the `width` levels in the middle of a long buffer.

Far from both ends of the buffer, the phases have the same distribution at each level, and level n
has a probability in proportion to ratio^n. So only the ratio is needed. It is the rate at which
jobs arrive in these levels, over the rate at which they depart. Exponents are capped only to keep
the arithmetic in range.
"""

import math

import numpy as np

from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.numerics.compiled import in_kernels_too

UNLIMITED_WIDTH = 1e13  # the code for an unlimited buffer, above any real width
_UNLISTED_MASS = 1e-10  # tuned: the tail that the listed distribution of such a buffer leaves out
_MOST_LISTED_LEVELS = 1_000_000  # tuned, to bound the memory


@in_kernels_too
def end_shares(ratio: float, width: float) -> tuple[float, float]:
    """The shares of the geometric levels' probability that lie at their bottom and at their top."""
    decay = max(abs(math.log(ratio)), 1e-14)
    likelier = math.expm1(-decay) / math.expm1(-decay * width)
    rarer = likelier * math.exp(-min(decay * (width - 1), 60.0))
    if width == UNLIMITED_WIDTH:  # even when overloaded, the levels below must stay reachable
        return max(likelier if ratio < 1 else rarer, 1 / UNLIMITED_WIDTH), 0.0
    return (likelier, rarer) if ratio < 1 else (rarer, likelier)


@in_kernels_too
def mean_offset(ratio: float, width: float) -> float:
    """The mean level within the geometric levels, counted from their bottom."""
    decay = abs(math.log(ratio))
    if decay * width < 1e-5:
        return (width - 1) / 2
    offset = 1 / math.expm1(min(decay, 700.0)) - width / math.expm1(min(decay * width, 700.0))
    return offset if ratio < 1 else width - 1 - offset


def level_shares(ratio: float, width: float) -> Vector:
    """The share of each geometric level, (width,). An unlimited list ends where little is left."""
    slope = math.log(ratio)
    if width == UNLIMITED_WIDTH:
        width = min(math.ceil(math.log(_UNLISTED_MASS) / slope), _MOST_LISTED_LEVELS)
    logs = slope * np.arange(int(width))
    shares = np.exp(logs - logs.max())
    return np.asarray(shares / shares.sum())
