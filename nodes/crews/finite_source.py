"""The waits of a crew's callers. The equations are in the package's opening text."""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector

_FADING = 4  # tuned: the power of the load with which the callers' waits become alike


class Callers(NamedTuple):
    """The n stations that call one crew. Vectors have the shape (n,), and matrices (n, n).

    Each has `servers`, and calls at the rate `rates` for work with the given `means` and `scvs`.
    `running[j, i]` is the share of a call of j during which i is not yet stalled by it.
    `overlap[j, i]` is the share of i's wait for that call which costs no output, because both
    would have stood still anyway. `together[0, j, i]` is the chance that a call of i comes at the
    same moment as one of j, and is served after it. `together[1]` is the part that costs output.
    """

    servers: Vector
    rates: Vector
    means: Vector
    scvs: Vector
    running: Matrix
    overlap: Matrix
    together: Matrix


class Waits(NamedTuple):
    """The `means` of each caller's wait, and the part of them that is `lost` to production.

    A call waits with the given `chance`, and then for a time with the given `scv`. The crew serves
    calls at the `rate`.
    """

    means: Vector
    lost: Vector
    chance: float
    scv: float
    rate: float


class FiniteSourceQueue:
    """A crew of `members`, whose load is still open: `waits` gives the queue at any weight."""

    def __init__(self, members: int, callers: Callers) -> None:
        servers, rates, means, scvs, running, overlap, together = callers
        self.members, self.shares = members, rates / rates.sum()
        self.mean = float(self.shares @ means)
        # others[j, i]: the share of all calls that j makes, less those of one server of i.
        others = self.shares[:, None] * (1 - np.diag(1 / servers))
        sources = 1 / float(self.shares**2 @ (1 / servers))
        found = others * running * means[:, None]  # the calls that i finds in service
        residuals = means * (1 + scvs) / 2
        ahead = residuals @ found
        self._scv = float(self.shares @ (means**2 * (1 + scvs))) / self.mean**2 - 1
        self._ahead = ahead / max(float(self.shares @ ahead), 1e-300)
        self._overlap = residuals @ (found * overlap) / np.maximum(ahead, 1e-300)
        self._together = means @ together

        seen = float(found.sum(axis=0) @ self.shares)
        share_running = seen / max((1 - 1 / sources) * self.mean, 1e-300)
        variability = float(self.shares @ ahead) / max(seen * self.mean, 1e-300)
        if variability < 1:  # the least of m residual times, which is 1 / (m + 1) if constant
            variability = 1 - (1 - variability) * 2 / (members + 1)
        calls = np.arange(max(math.ceil(sources - 1e-9), 1))
        steps = np.log((sources - calls) / np.minimum(calls + 1, members))
        steps += math.log(max(min(share_running, 1.0), 1e-9)) * calls
        steps += math.log(max(variability, 1e-9)) * (calls >= members)
        self._logs = np.concatenate([[0.0], np.cumsum(steps)])
        self._calls = np.arange(len(self._logs))
        self._served = np.minimum(self._calls, members)
        self._is_short = servers.sum() > members

    def waits(self, log_weight: float) -> Waits:
        """The waits where y is exp(`log_weight`)."""
        members, logs = self.members, self._logs + log_weight * self._calls
        chances = np.exp(logs - logs.max())
        chances /= chances.sum()
        busy = float(chances @ self._served)
        queue = float(chances @ (self._calls - self._served))
        found = chances[1:] * self._served[1:] / busy  # by a call: as many as a departure leaves
        chance = float(found[members:].sum())
        wait, rate = queue * self.mean / busy, busy / self.mean
        # Near saturation a caller waits for all the others, whoever they are.
        load = busy / self._served[-1]
        means = wait * (1 + (self._ahead - 1) * (1 - load**_FADING))
        # And it is never stalled, so none of its wait is hidden.
        lost = means * (1 - self._overlap * (1 - load ** (2 * _FADING)))
        scv = 1.0
        if chance > 1e-12:
            places = np.arange(1, len(found) - members + 1)
            mean, square = (float(found[members:] @ places**k) / chance for k in (1, 2))
            gap_scv = 1 + (self._scv - 1) / members
            scv = (square - mean**2 + mean * gap_scv + (1 - gap_scv) / 2 * (gap_scv < 1)) / mean**2
        if self._is_short:  # the first of two calls at once may take the last free member
            last = float(found[members - 1]) if members <= len(found) else 0.0
            extra = self._together * last / members
            means, lost = means + extra[0], lost + extra[1]
            chance = min(chance + float(self.shares @ extra[0]) / self.mean, 1.0)
        return Waits(means, lost, chance, scv, rate)
