"""Many arrival streams as one small Markovian process (Van Vuuren 2007, sections 6.2 and 6.6).

States of the exact superposition are lumped by their total number of completed phases. A lumped
rate is a stationary flow over a stationary probability, so the arrival rate stays exact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

NEGLIGIBLE = 1e-5  # tuned: a tail of the states with less probability joins its neighbour


@dataclass(frozen=True, eq=False)
class _Flows:
    """A MAP as its stationary `probabilities` (states,) and `flows` (2, states, states).

    `flows[0]` is the stationary flow without an arrival, and `flows[1]` that with one.
    """

    probabilities: Vector
    flows: Matrix

    @classmethod
    def of(cls, stream: MarkovArrivals) -> "_Flows":
        """The probabilities and flows of `stream`."""
        hidden = stream.d0 - np.diag(np.diag(stream.d0))
        return cls(stream.stationary, stream.stationary[:, None] * np.array([hidden, stream.d1]))

    def lumped(self, labels: Indices) -> "_Flows":
        """The process in which the states with the same label are one."""
        members = np.eye(labels.max() + 1)[labels]
        return _Flows(self.probabilities @ members, members.T @ self.flows @ members)

    def plus(self, other: "_Flows") -> "_Flows":
        """The flows between the sums of the states of two independent processes."""
        probabilities = np.convolve(self.probabilities, other.probabilities).astype(float)
        flows = np.zeros((2, len(probabilities), len(probabilities)))
        for moving, resting in ((self, other), (other, self)):
            size = len(moving.probabilities)
            for state in np.flatnonzero(resting.probabilities):
                shifted = slice(state, state + size)
                flows[:, shifted, shifted] += resting.probabilities[state] * moving.flows
        return _Flows(probabilities, flows)

    def trimmed(self, tail: float) -> "_Flows":
        """The process with each tail of probability under `tail` in the nearest state kept."""
        low, high = np.searchsorted(np.cumsum(self.probabilities), [tail, 1 - tail])
        return self.lumped(np.clip(np.arange(len(self.probabilities)), low, high) - low)

    def arrivals(self) -> MarkovArrivals:
        """The MAP with these flows, without the states that are never reached."""
        reached = np.flatnonzero(self.probabilities > 0)
        hidden, d1 = self.flows[:, reached][:, :, reached] / self.probabilities[reached, None]
        return MarkovArrivals(hidden - np.diag((hidden + d1).sum(axis=1)), d1)


def _by_completed_phases(streams: Sequence[MarkovArrivals]) -> _Flows:
    """The superposition of `streams`, lumped by their total number of completed phases.

    The phases of short streams are spread out to the longest, so that a total says how near an
    arrival is.
    """
    last = max(stream.phases for stream in streams) - 1
    stretched = [
        _Flows.of(stream).lumped(np.arange(stream.phases) * last // (stream.phases - 1))
        for stream in streams
    ]
    return reduce(lambda total, stream: total.plus(stream).trimmed(NEGLIGIBLE**2), stretched)


def _coarsened(total: _Flows, phases: int) -> MarkovArrivals:
    """The MAP of `total` in at most `phases`, by cutting its tails and merging neighbours."""
    if np.count_nonzero(total.probabilities) > phases:
        total = total.trimmed(NEGLIGIBLE)
    size = len(total.probabilities)
    if np.count_nonzero(total.probabilities) > phases:
        total = total.lumped(np.arange(size) * phases // size)
    return total.arrivals()


def aggregate_streams(streams: Sequence[MarkovArrivals], max_phases: int) -> MarkovArrivals:
    """One MAP of at most `max_phases` for independent `streams` with phases in Coxian order.

    The superposition is exact if it fits. Otherwise the smooth streams (SCV up to 1) and the bursty
    ones are aggregated apart and the two are superposed. If that is still too large, neighbouring
    totals are merged, which makes smooth streams less regular than they are.
    """
    if math.prod(stream.phases for stream in streams) <= max_phases:
        return reduce(MarkovArrivals.superpose, streams)
    poisson = MarkovArrivals.poisson(sum(stream.rate for stream in streams if stream.phases == 1))
    kinds: dict[bool, list[MarkovArrivals]] = {}
    for stream in streams:
        if stream.phases > 1:
            kinds.setdefault(stream.scv > 1, []).append(stream)
    groups = sorted(map(_by_completed_phases, kinds.values()), key=lambda g: len(g.probabilities))
    result = poisson
    for index, group in enumerate(groups):
        share = (max_phases // result.phases) ** (1 / (len(groups) - index))
        result = result.superpose(_coarsened(group, int(share + 1e-9)))
    return result
