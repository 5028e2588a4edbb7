"""The levels of a line's buffers, once the stock between two bottlenecks is allowed to wander.

Between two bottlenecks of nearly equal rate, the buffers are empty up to a front and full beyond
it. The front moves as a Brownian motion over all their places. A decomposition pins it to one end,
because a buffer learns only the mean rates of stations that are far away.

Those rates are given their slow fluctuation back. For each buffer:

1. Its level distribution p is tilted to p(n) exp(t n). That gives the share of blocking before it
   and of starvation behind it, for every t. A station's flow is in proportion to the share of time
   in which it is neither, so a recursion from each end of the line gives the rate of the part
   before the buffer, and of the part behind it, under every t. Their log ratio is the excess e(t)
   of supply that would bring about t, and e(0) = 0.
2. The places between the buffer and the bottleneck before it add up to a reach a, and those up to
   the bottleneck behind it to b. The front lies before the buffer with the probability

       F(e) = (exp(2 e a / v) - 1) / (exp(2 e a / v) - exp(-2 e b / v))

   The variance v for each job is the sum of SCV w^1.58 over all stations, where w is the elasticity
   of the rate of the station's part of the line in the station's speed.

3. The tilts are mixed as if the excess were random, and above x with the probability F(-x). The
   buffer's own places and those next to it are already in p, so the spread is cut to the share of
   the other places in a + b. With no other places, or with rates that are far apart, p comes back
   as it was.

Rates are relative to the line's throughput.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

# Derived: the output of two equal stations has 2/3 of the variance of one, which is 2 (1/2)^this.
_POWER = math.log2(3)

# Tuned, on simulated lines of 8 to 40 stations.
_LEAST_VARIANCE = 0.02
_SEEN_PLACES = 10.0  # on each side and for each unit of variance, which the windows see themselves
_USUAL_REACH = 400.0  # places: over these, the rates that count as equal differ by v / this
_NEARLY_TIED = 0.2  # the gap between the two parts' log rates beyond which the front stays put
_SLOWER = 0.01  # the places of a buffer are what it gains when the slow end moves from head to tail

# Tuned, for accuracy against time.
_TILT_STEPS, _STEEPEST_TILT = np.linspace(-1, 1, 81), 6.0
_RATE_STEPS = np.geomspace(1e-4, 0.7, 60)
_END_LEVELS, _BINS = 50, 40  # at each end of a long buffer: single levels, and then widening bins
_GROUPS, _NUDGE = 4, 0.03  # every fourth station at once is sped up by at most this, to find w
_TINY = 1e-200

_LOG_RATES = np.concatenate([-_RATE_STEPS[::-1], [0.0], _RATE_STEPS])


class LineLevels(NamedTuple):
    """A buffer in a line. Each array has the shape (levels,), and blocked jobs count as levels."""

    probabilities: Vector
    starved: Vector  # the share of the servers behind it
    blocked: Vector  # the share of the servers before it, or of a source's jobs that are lost


class _Tilts:
    """One buffer under a range of tilts, of which number `untilted` is 0."""

    def __init__(self, buffer: LineLevels) -> None:
        """Space the tilts most closely around the one at which both ends are equally likely."""
        self._given = given = np.maximum(buffer.probabilities, _TINY)
        self._starts = starts = _bin_starts(top := len(given) - 1)
        self._widths = np.diff(starts, append=top + 1)
        self._masses, levels = np.add.reduceat(given, starts), starts + (self._widths - 1) / 2
        tilts = np.sinh(_TILT_STEPS * math.asinh(_STEEPEST_TILT * top)) / top
        tilts += math.log(given[0] / given[-1]) / top
        self.untilted = int(np.searchsorted(tilts, 0.0))
        tilts = np.concatenate([tilts[: self.untilted], [0.0], tilts[self.untilted :]])
        logs = np.log(self._masses) + tilts[:, None] * levels
        self._shares = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -600.0))
        self._shares /= self._shares.sum(axis=1, keepdims=True)
        stalls = np.add.reduceat(given * [buffer.starved, buffer.blocked], starts, axis=1)
        self.starved, self.blocked = np.maximum(stalls / self._masses @ self._shares.T, 1e-300)
        self.means = self._shares @ levels

    def mixed(self, weights: Vector) -> Vector:
        """The level distribution if each tilt has its share of the `weights`."""
        factors: Vector = weights @ self._shares / self._masses
        return self._given * np.repeat(factors, self._widths)


def wandering_levels(line: Sequence[LineLevels], scvs: Vector, strength: float) -> list[Vector]:
    """Each buffer's level distribution, with the spread of the excess times `strength`, in (0, 1].

    `scvs` is (buffers + 1,), for the stations from head to tail.
    """
    buffers = [_Tilts(buffer) for buffer in line]
    busy = np.ones(len(scvs))
    busy[1:] -= [own.starved[own.untilted] for own in buffers]
    busy[:-1] -= [own.blocked[own.untilted] for own in buffers]
    # The first variant of the stations' times is the line as it is.
    nudges = scvs ** (1 / _POWER) * (
        np.arange(len(scvs)) % _GROUPS == np.arange(-1, _GROUPS)[:, None]
    )
    nudge = _NUDGE / max(float(nudges.max()), 0.1)
    times = np.maximum(busy, 1e-9) * np.exp(-nudge * nudges)
    blocked = _stall_shares(times, [(own.blocked, own.starved) for own in buffers])
    backward = [(own.starved[::-1], own.blocked[::-1]) for own in reversed(buffers)]
    starved = _stall_shares(times[:, ::-1], backward)[::-1]

    supply, demand = _unhindered(blocked), _unhindered(starved)
    gains = np.hstack([side[:, 1:] - side[:, :1] for side in (supply, demand)]) / nudge
    variances = (np.abs(gains) ** _POWER).sum(axis=1) + _LEAST_VARIANCE
    slow = np.searchsorted(_LOG_RATES, -_SLOWER)
    places = np.array(
        [
            np.interp(blocked[at, 0, slow], own.blocked, own.means)
            - np.interp(-starved[at, 0, slow], -own.starved, own.means)
            for at, own in enumerate(buffers)
        ]
    ).clip(0)
    before = np.tril(_nearness(supply[:, 0], variances), -1) @ places
    behind = np.triu(_nearness(demand[:, 0], variances), 1) @ places
    ties = np.exp(-(((supply[:, 0] - demand[:, 0]) / _NEARLY_TIED) ** 2))

    found = []
    for at, own in enumerate(buffers):
        excess = np.interp(-own.starved, -starved[at, 0], _LOG_RATES)
        excess -= np.interp(-own.blocked, -blocked[at, 0], _LOG_RATES)
        seen = len(line[at].probabilities) / 2 + _SEEN_PLACES * variances[at]
        unseen = before[at] + behind[at]
        spread = max(strength * ties[at] * unseen / (unseen + 2 * seen), 1e-12)
        borders = ((excess[1:] + excess[:-1]) / 2 - excess[own.untilted]) / spread
        above = front_before(-2 * borders / variances[at], before[at] + seen, behind[at] + seen)
        found.append(own.mixed(np.maximum(-np.diff(np.concatenate([[1.0], above, [0.0]])), 0.0)))
    return found


def front_before(slopes: Vector, before: float, behind: float) -> Vector:
    """The mass below 0 of each density exp(-slope x) on the range from -`before` to `behind`."""
    decay = np.maximum(np.abs(slopes), 1e-12)
    likelier = np.expm1(-decay * np.where(slopes > 0, before, behind))
    likelier /= np.expm1(-decay * (before + behind))
    return np.asarray(np.where(slopes > 0, likelier, 1 - likelier))


def _bin_starts(top: int) -> Indices:
    """The first level of each bin, for levels up to `top`."""
    if top <= 2 * (_END_LEVELS + _BINS):
        return np.arange(top + 1)
    half = np.append(np.arange(_END_LEVELS), np.geomspace(_END_LEVELS, top / 2, _BINS).astype(int))
    return np.asarray(np.unique([half, top - half]))


def _stall_shares(times: Matrix, buffers: Sequence[tuple[Vector, Vector]]) -> Matrix:
    """How much each buffer must stall the part of the line before it, to hold it to each rate.

    `times` is (variants, stations). Each buffer has a rising table of the stalls at its near end,
    and those at its far end that go with them. The result is (buffers, variants, rates), and is
    negative where that part cannot reach the rate.
    """
    idle = 1 - times.T[:, :, None] * np.exp(_LOG_RATES)
    for at, (near, far) in enumerate(buffers[:-1]):
        logs = np.interp(np.log(np.maximum(idle[at], 1e-300)), np.log(near), np.log(far))
        idle[at + 1] -= np.exp(logs * (idle[at] > 0))
    return np.asarray(idle[:-1])


def _unhindered(stalls: Matrix) -> Matrix:
    """The log rate at which the `stalls` of `_stall_shares` reach 0, (buffers, variants)."""
    past = np.clip((stalls > 0).sum(axis=2), 1, len(_LOG_RATES) - 1)
    last, first = (np.take_along_axis(stalls, at[..., None], 2)[..., 0] for at in (past - 1, past))
    share = np.clip(last / np.maximum(last - first, 1e-300), 0.0, 1.0)
    return np.asarray(_LOG_RATES[past - 1] + share * np.diff(_LOG_RATES)[past - 1])


def _nearness(log_rates: Vector, variances: Vector) -> Matrix:
    """How far buffer j lies on buffer i's side of its bottleneck, from 0 to 1, at [i, j].

    Beyond the bottleneck, the unhindered `log_rates` are higher.
    """
    gaps = np.maximum(log_rates - log_rates[:, None], 0.0)
    return np.asarray(np.exp(-gaps * _USUAL_REACH / variances[:, None]))
