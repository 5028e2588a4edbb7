"""A stretch: one level that stands for the many in the middle of a long buffer.

Far from both ends the probabilities of the levels form a geometric series, and the phases have
the same distribution at each level. So only the series' ratio is needed. It is the rate at which
jobs come in the stretch, over the rate at which they go.
"""

import math

import numpy as np

from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.numerics.compiled import in_kernels_too

ENDLESS = 1e13  # the width that stands for no limit
_TAIL_MASS = 1e-10
_MAX_LISTED = 1_000_000


@in_kernels_too
def end_shares(ratio: float, width: float) -> tuple[float, float]:
    """The shares of the stretch's probability that lie at its bottom and at its top level."""
    decay = max(abs(math.log(ratio)), 1e-14)
    near = math.expm1(-decay) / math.expm1(-decay * width)
    far = near * math.exp(-min(decay * (width - 1), 60.0))
    if width == ENDLESS:  # some jobs still leave an overloaded stretch
        return max(near if ratio < 1 else far, 1 / ENDLESS), 0.0
    return (near, far) if ratio < 1 else (far, near)


@in_kernels_too
def mean_depth(ratio: float, width: float) -> float:
    """The mean level within the stretch, counted from its bottom."""
    decay = abs(math.log(ratio))
    if decay * width < 1e-5:
        return (width - 1) / 2
    depth = 1 / math.expm1(min(decay, 700.0)) - width / math.expm1(min(decay * width, 700.0))
    return depth if ratio < 1 else width - 1 - depth


def level_shares(ratio: float, width: float) -> Vector:
    """The share of each level in the stretch. An endless one is cut where little is left."""
    slope = math.log(ratio)
    if width == ENDLESS:
        width = min(math.ceil(math.log(_TAIL_MASS) / slope), _MAX_LISTED)
    logs = slope * np.arange(int(width))
    shares = np.exp(logs - logs.max())
    return np.asarray(shares / shares.sum())
