"""The number of orders in one lead time, from its generating function."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from netqueue.nodes.markov.aggregation import aggregate_streams
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.markov_chain import non_negative
from netqueue.nodes.numerics.arrays import Matrix, NumericalError
from netqueue.nodes.numerics.inversion import Points

MAX_WIDTH = 2**21  # a limit on time and memory: the most values that a count may spread over


class TooWideError(NumericalError):
    """A distribution is spread too widely to work out."""


class CountDistributions(NamedTuple):
    """The distributions of a few counts: `chances[row, n]` is the chance of `least + n`."""

    least: int
    chances: Matrix


def invert(
    generating: Callable[[Points], Points], mean: float, variance: float
) -> CountDistributions:
    """The counts whose generating functions are the rows of `generating`.

    A Fourier transform gives them modulo the width of a window, which widens until its ends are
    empty. The cost therefore follows the spread of the counts and not their size.
    """
    width = 2 ** math.ceil(math.log2(16 * math.sqrt(variance) + 24))
    while width <= MAX_WIDTH:
        least = max(0, int(mean) - width // 2)
        values = generating(np.exp(-2j * np.pi * np.arange(width // 2 + 1) / width))
        chances = np.roll(np.fft.irfft(values, width), -least, axis=1)
        ends = chances[:, -width // 16 :].sum() + (least > 0) * chances[:, : width // 16].sum()
        if abs(ends) < 1e-10:
            return CountDistributions(least, non_negative(chances))
        width *= 2
    raise TooWideError


def _markov(stream: MarkovArrivals, duration: float, points: Points) -> Points:
    """The generating functions of a MAP's count in `duration`, of shape (2, points).

    They are pi exp(duration (D0 + z D1)) v. Row 0 counts up to an arbitrary moment, with v = 1, and
    row 1 up to an order of this stream, with v = D1 1 / rate.
    """
    ends = np.array([np.ones(stream.phases), stream.d1.sum(axis=1) / stream.rate])
    values = [
        stream.stationary @ expm(duration * (stream.d0 + chunk[:, None, None] * stream.d1))
        for chunk in np.array_split(points, 1 + len(points) // 128)
    ]
    return np.asarray(ends @ np.vstack(values).T)


def _deterministic(expected: float, points: Points) -> Points:
    """The same two generating functions for constant intervals, with `expected` orders.

    A delivery comes before an order at the same moment.
    """
    whole, before_own = math.floor(expected), max(math.ceil(expected * (1 - 1e-12)) - 1, 0)
    return np.array([points**whole * (1 + (expected - whole) * (points - 1)), points**before_own])


def orders_in(
    duration: float, streams: Sequence[MarkovArrivals], intervals: Sequence[float]
) -> CountDistributions:
    """The orders in the `duration` before an arbitrary moment (row 0) and before an order (row 1).

    The independent streams are Markovian, or have constant `intervals`. The Poisson streams are
    aggregated into one, which loses nothing. The generating function of the whole superposition is
    a product over the streams, so the others need no lumping. Repeats of one object cost nothing.
    """
    poisson = [stream for stream in streams if stream.phases == 1]
    markov = Counter(stream for stream in streams if stream.phases > 1)
    markov.update([aggregate_streams(poisson, max_phases=1)] if poisson else [])
    regular = Counter(intervals)
    rates = [stream.rate for stream in markov] + [1 / interval for interval in regular]
    copies = [*markov.values(), *regular.values()]
    rate = float(np.dot(rates, copies))

    def generating(points: Points) -> Points:
        """The two generating functions of all streams together, of shape (2, points)."""
        pairs = [_markov(stream, duration, points) for stream in markov]
        pairs += [_deterministic(duration / interval, points) for interval in regular]
        anytime, at_order = np.ones_like(points), np.zeros_like(points)
        for (alone, at_own), own_rate, count in zip(pairs, rates, copies, strict=True):
            others = alone ** (count - 1)
            at_order = others * (at_order * alone + count * own_rate / rate * at_own * anytime)
            anytime = anytime * others * alone
        return np.array([anytime, at_order])

    variance = sum(n * (duration * s.rate * s.dispersion + 0.25) for s, n in markov.items())
    return invert(generating, rate * duration, variance + len(intervals) / 4)
