"""Distributions of levels and durations, read from the histograms of a run."""

from dataclasses import dataclass

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.simulation.batches import Batches, Estimate
from netqueue.simulation.layout import level_edges
from netqueue.simulation.state import BINS, DURATION_BINS, Record, Records


@dataclass(frozen=True, eq=False)
class Histogram:
    """Bins that are uniform from `lows` to `highs`; `shares` is cumulative, with its `errors`."""

    lows: Vector
    highs: Vector
    shares: Vector
    errors: Vector
    whole_numbers: bool

    @classmethod
    def of(cls, lows: Vector, highs: Vector, masses: Matrix, whole_numbers: bool) -> "Histogram":
        shares = Estimate.ratio(masses.cumsum(axis=1), masses.sum(axis=1))
        return cls(lows, highs, shares.value, shares.half_width, whole_numbers)

    def bin_of(self, probability: float) -> int:
        return int(np.searchsorted(self.shares, min(probability, self.shares[-1]) - 1e-12))

    def quantile(self, probability: float) -> float:
        if not self.shares.any():
            return 0.0
        place = self.bin_of(probability)
        edges = self.shares[place - 1] if place else 0.0, self.shares[place]
        value = np.interp(probability, edges, (self.lows[place], self.highs[place]))
        return float(np.round(value) if self.whole_numbers else value)


@dataclass(frozen=True)
class QuantileErrors:
    """The half-width of each quantile: that of its probability, carried through the histogram."""

    histogram: Histogram

    def quantile(self, probability: float) -> float:
        found = self.histogram
        if not found.shares.any():
            return 0.0
        place = found.bin_of(probability)
        error = found.errors[max(place - 1, 0) : place + 1].max()
        middle = found.quantile(probability)
        above, below = found.quantile(probability + error), found.quantile(probability - error)
        return max(above - middle, middle - below)


class LevelHistogram:
    """The time that a counter spent at each level, in each batch."""

    def __init__(self, batches: Batches, counter: Record) -> None:
        edges = level_edges(int(counter["exact"]), int(counter["top"]))
        bins = batches.occupied(counter["sums"], len(edges) - 1)
        self.lows: Indices = edges[bins]
        self.highs: Indices = edges[bins + 1] - 1
        self.middles = (self.lows + self.highs) / 2
        self.times = batches.read(counter["sums"] + bins)
        self.elapsed = self.times.sum(axis=1)

    def mean(self, beyond: int = 0) -> Estimate:
        """The mean of what the level has above `beyond`."""
        return Estimate.ratio(self.times @ np.maximum(self.middles - beyond, 0), self.elapsed)

    def std(self) -> Estimate:
        squares = (self.middles - self.mean().value) ** 2
        variance = Estimate.ratio(self.times @ squares, self.elapsed)
        std = np.sqrt(variance.value)
        return Estimate(std, variance.deviations / (2 * std or 1.0))

    def shares(self, beyond: int, length: int) -> tuple[Vector, Vector]:
        """The share of time at each level above `beyond`, from 0 on, and its half-width."""
        above = self.lows > beyond
        times = np.column_stack([self.times[:, ~above].sum(axis=1), self.times[:, above]])
        found = Estimate.ratio(times, self.elapsed)
        lows = np.append(0, self.lows[above] - beyond)
        widths = np.append(1, (self.highs - self.lows + 1)[above])
        levels = np.arange(widths.sum()) + np.repeat(lows - widths.cumsum() + widths, widths)
        shares = np.zeros((2, max(length, levels[-1] + 1)))
        shares[:, levels] = np.repeat([found.value / widths, found.half_width / widths], widths, 1)
        return shares[0], shares[1]

    def histogram(self) -> Histogram:
        lows, highs = self.lows.astype(float), self.highs.astype(float)
        return Histogram.of(lows - 0.499, highs + 0.499, self.times, whole_numbers=True)


def durations(batches: Batches, timers: Records, spreads: Matrix) -> tuple[Histogram, Vector]:
    """The joint histogram of timers that share their bins, and its count in each batch.

    Each bin is uniform with the mean and variance of what fell into it, so that a time that is
    always the same comes out exactly.
    """
    firsts = timers["sums"] + BINS
    bins = np.unique(np.concatenate([batches.occupied(first, DURATION_BINS) for first in firsts]))
    places = np.add.outer(firsts, bins)
    counts = batches.read(places).sum(axis=1)
    means, squares = spreads[places].sum(axis=0).T / batches.whole_run(places).sum(axis=0)
    reach = np.sqrt(3 * np.maximum(squares - means**2, 0))
    reach[(reach < 1e-4 * means) | (bins == 0)] = 0.0
    means[bins == 0] = 0.0
    return Histogram.of(means - reach, means + reach, counts, whole_numbers=False), counts.sum(
        axis=1
    )
