"""Takes blocked time out of a log whose end times are those of leaving.

The work of a blocked job ended at some unknown moment: after that of the job that entered the
next station before it, before that of the one after it, and before it left. Each sweep draws
these moments afresh from the station's own times, within those bounds. That is a stochastic EM
algorithm, with no assumption on the shape of the distribution.
"""

import numpy as np

from netqueue.logs.visits import Visits
from netqueue.nodes.numerics.arrays import Indices, Vector

_SWEEPS = 40
_POOL = 2048  # evenly spaced order statistics stand for all of a station's times


def ends_of_work(visits: Visits, starts: Vector) -> Vector:
    """The end of each visit, with the censored ones filled in. The same log gives the same."""
    count = len(visits.end)
    ends = np.append(visits.end, [-np.inf, np.inf])
    ahead, behind, odd = np.full(count, count), np.full(count, count + 1), np.zeros(count, bool)
    for turn in visits.turns.values():
        ahead[turn[1:]], behind[turn[:-1]], odd[turn[1::2]] = turn[:-1], turn[1:], True
    random, groups = np.random.default_rng(0), []
    for here in visits.at:
        here = here[np.isfinite(starts[here])]
        if len(unknown := here[visits.censored[here]]):
            # Neighbours in a turn bound each other, so they are never drawn together.
            groups.append((here, unknown[odd[unknown]], unknown[~odd[unknown]]))

    def redraw(chosen: Indices, pool: Vector) -> None:
        began, latest = starts[chosen], np.minimum(visits.end[chosen], ends[behind[chosen]])
        low = np.searchsorted(pool, ends[ahead[chosen]] - began)
        high = np.searchsorted(pool, latest - began, side="right")
        drawn = (low + random.random(len(chosen)) * (high - low)).astype(np.int64)
        fits = high > low
        ends[chosen[fits]] = began[fits] + pool[drawn[fits]]

    for _ in range(_SWEEPS):
        for here, *halves in groups:
            stride = len(here) // _POOL + 1
            pool = np.sort(ends[here] - starts[here])[stride // 2 :: stride].copy()
            for half in halves:
                redraw(half, pool)
    return ends[:count]
