"""Finds the shops in which no job can ever wait, because its releases are spaced out.

A linear response would give them a small wait, where the true one is exactly zero.
"""

import math

import numpy as np

from netqueue.decomposition.shops.plan import ShopPlan
from netqueue.decomposition.single_class.zero_wait import time_bounds

_MOST_VISITS = 2_000  # tuned to memory: the check compares every two visits to a station
_TOUCHING = 1e-9  # derived: two jobs that overlap by this share of a gap only touch


def never_waits(plan: ShopPlan) -> bool:
    """Whether one product is all the work, and each of its jobs always finds a server free.

    If no job has waited so far, each step lies in a known window after its job's release. For each
    step this counts the steps of other jobs that can be under way when it starts.
    """
    network, shop = plan.network, plan.shop
    if len(network._visited) > 1 or not network.products or (shop.batch_size > 1).any():
        return False
    least, most = time_bounds(network.products[0].interarrival)
    if not least or shop.queueing > _MOST_VISITS:
        return False
    steps = np.array([visit.step for visit in plan.visits])
    bounds = np.array([time_bounds(visit.process_time) for visit in plan.visits])
    if not math.isfinite(bounds[:, 1].sum()):
        return False
    ends = np.cumsum(bounds[np.argsort(steps)], axis=0)[steps]
    starts = ends - bounds
    for span, servers in zip(shop.spans, shop.servers.tolist(), strict=True):
        # Another job is in the way if it was released more than `low` and under `high` earlier.
        low = starts[span, 0] - starts[span, 1, None]
        high = ends[span, 1] - starts[span, 0, None]
        first = np.ceil(low / np.where(low > 0, most, least) - _TOUCHING)
        last = np.ceil(high / np.where(high > 0, least, most) - _TOUCHING) - 1
        others = (last - first + 1).clip(0) - ((first <= 0) & (last >= 0))
        if others.sum(axis=1).max() >= servers:
            return False
    return True
