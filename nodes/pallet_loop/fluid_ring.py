"""A loop as a continuous flow through machines of one speed, with stops of a few classes of length.

During a long stop the whole population lines up before the stopped station. That fills some buffers
and empties others, and leaves one at a threshold. Each buffer is a two-machine line with a border
at each of its thresholds (`fluid_buffer`). A station's stops belong to the first machine above
their threshold, and to the second below it.

Let s be the time per job for which a station's stops of one class starve the first machine, as the
buffer before finds it. Let b be that for which they block the second. Then

    u = s  in a buffer that they empty,    d = b  in one that they fill,    u = k s and d = k b

in the one with their threshold. There both machines stand still while the level is held, so k is
such that the time starved and the time blocked add up to s + b. A station that is slower than the
common speed, or whose times vary, makes up the difference with short stops.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.nodes.pallet_loop.fluid_buffer import Layers, solve_buffer

# All tuned.
_SHORTEST_STOP = 1e-4  # in jobs: stops of this length only slow a machine down
_FIRST_CLASS = 1 / 8  # the next length
_CLASS_RATIO = 1.5  # of the mean lengths of neighbouring classes
_MOST_LAYERS = 5  # of one buffer; further thresholds share the nearest border
_SAME_LEVEL = 1e-6  # thresholds that are closer count as one
_MOST_FACTOR = 10.0  # k, which has no bound where the level never gets to the threshold


class Stop(NamedTuple):
    """Exponential stops of a `station`, which take the time `down` per job and last `length`."""

    station: int
    down: float
    length: float


class _Buffers(NamedTuple):
    """The buffer after each station, with its number of `layers` and the levels of its `borders`.

    `thresholds[buffer, station]` is the border at which that station's stops hold the level.
    """

    layers: Indices
    borders: Matrix
    thresholds: Indices


def _buffers(sizes: Vector, population: float) -> _Buffers:
    """The borders of buffers with these `sizes`, which together hold the population."""
    count = len(sizes)
    layers, borders = np.zeros(count, np.int64), np.zeros((count, _MOST_LAYERS + 1))
    thresholds = np.zeros((count, count), np.int64)
    for at, size in enumerate(sizes):
        ahead = np.roll(np.cumsum(np.roll(sizes, -at)) - size, at + 1)  # up to each station
        levels = np.clip(population - ahead, 0.0, size)
        own = np.unique([0.0, size, *levels])
        while len(own) > 2 and (len(own) > _MOST_LAYERS + 1 or np.diff(own).min() < _SAME_LEVEL):
            closest = int(np.diff(own).argmin())
            if 0 < closest < len(own) - 2:
                own[closest + 1] = own[closest : closest + 2].mean()
            own = np.delete(own, max(closest, 1))
        layers[at], borders[at] = (
            len(own) - 1,
            np.pad(own, (0, _MOST_LAYERS + 1 - len(own)), "edge"),
        )
        thresholds[at] = np.abs(levels[:, None] - own).argmin(axis=1)
        thresholds[at, at], thresholds[at, (at + 1) % count] = 0, layers[at]
    return _Buffers(layers, borders, thresholds)


def _classes(stops: Sequence[Stop], stations: int) -> tuple[Vector, Matrix]:
    """The rising rates of the classes, and each station's time down in each.

    A stop is shared between the two nearest classes so that its time down and variance are kept.
    """
    down: dict[int, Vector] = {-1: np.zeros(stations)}

    def length_of(step: int) -> float:
        """The mean length of a class. Class -1 only slows a machine down."""
        return _FIRST_CLASS * _CLASS_RATIO**step if step >= 0 else _SHORTEST_STOP

    for station, time, length in (stop for stop in stops if stop.down > 0):
        length = max(length, length_of(-1))
        step = max(int(np.floor(np.log(length / length_of(0)) / np.log(_CLASS_RATIO))), -1)
        longer = (length - length_of(step)) / (length_of(step + 1) - length_of(step))
        for each, share in ((step, 1 - longer), (step + 1, longer)):
            if share > 0:
                down.setdefault(each, np.zeros(stations))[station] += time * share
    steps = sorted(down, reverse=True)
    return 1 / np.array([length_of(step) for step in steps]), np.array(
        [down[s] for s in steps]
    ).T.copy()


@kernel
def _sweep(
    buffers: _Buffers, rates: Vector, own: Matrix, down: Matrix, solved: Layers, throughputs: Vector
) -> None:
    """Go round forward and back. `down` (buffers, 2, stations, classes) holds u and d.

    `solved` has the layers of all buffers, along a first axis.
    """
    count, classes = len(own), len(rates)
    for turn in range(2 * count):
        at = turn if turn < count else 2 * count - 1 - turn
        before, after, layers = (at + count - 1) % count, (at + 1) % count, buffers.layers[at]
        found = Layers(solved.reaching[at], solved.masses[at], solved.running[at], solved.terms[at])
        summed, sizes = np.zeros((layers, 2, classes)), np.empty(layers)
        for station in range(count):
            border = buffers.thresholds[at, station]
            is_starved = buffers.thresholds[before, station] == 0
            is_blocked = buffers.thresholds[after, station] == buffers.layers[after]
            for kind in range(classes):
                starved = down[before, 0, station, kind] * solved.reaching[before, 0, 0, kind]
                blocked = down[after, 1, station, kind]
                blocked *= solved.reaching[after, buffers.layers[after], 1, kind]
                starved = own[station, kind] if station == at else starved * is_starved
                blocked = own[station, kind] if station == after else blocked * is_blocked
                if 0 < border < layers:
                    seen = starved * (found.running[border, 0] + found.reaching[border, 0, kind])
                    seen += blocked * (found.running[border, 1] + found.reaching[border, 1, kind])
                    factor = min((starved + blocked) / max(seen, 1e-300), _MOST_FACTOR)
                    starved, blocked = factor * starved, factor * blocked
                down[at, 0, station, kind] = starved * (border < layers)
                down[at, 1, station, kind] = blocked * (border > 0)
                for layer in range(layers):
                    side = int(layer < border)
                    summed[layer, side, kind] += down[at, side, station, kind]
        for layer in range(layers):
            sizes[layer] = buffers.borders[at, layer + 1] - buffers.borders[at, layer]
        throughputs[at] = solve_buffer(rates, summed, sizes, found)


class FluidRing:
    """Two or more buffers of the given `sizes`, each after its station, that hold `population`.

    The unit of time is that of one job at the common speed. The buffers' `throughputs` differ a
    little, because a threshold keeps only the sum of the times starved and blocked.
    """

    def __init__(self, sizes: Vector, population: float, stops: Sequence[Stop]) -> None:
        # Leave out the levels that the population rules out.
        self._lowest = np.maximum(population - (sizes.sum() - sizes), 0.0)
        sizes = np.minimum(sizes, population) - self._lowest
        self._buffers = _buffers(sizes, population - self._lowest.sum())
        self.rates, self._own = _classes(stops, len(sizes))
        count, classes = self._own.shape
        ends = 2 * count * (_MOST_LAYERS + 1)
        # All that a sweep reads of the one before. Its meaning depends on the `rates`.
        self.values = np.repeat([0.0, 1.0], [(2 * count**2 + ends) * classes, ends])
        down, reaching, running = np.split(self.values, [2 * count**2 * classes, -ends])
        self._down, self.throughputs = down.reshape(count, 2, count, classes), np.zeros(count)
        self._solved = Layers(
            reaching.reshape(count, _MOST_LAYERS + 1, 2, classes),
            np.zeros((count, _MOST_LAYERS + 1)),
            running.reshape(count, _MOST_LAYERS + 1, 2),
            np.zeros((count, _MOST_LAYERS, 2, 2 * classes)),
        )

    def sweep(self) -> None:
        """Solve every buffer twice."""
        _sweep(self._buffers, self.rates, self._own, self._down, self._solved, self.throughputs)

    @property
    def levels(self) -> Vector:
        """The mean level of each buffer."""
        borders, terms = self._buffers.borders, self._solved.terms
        sizes = np.diff(borders)[:, :, None]
        spans = terms[:, :, 0] * sizes
        is_flat = np.abs(spans) < 1e-4
        steep = np.where(is_flat, 1.0, spans)
        centres = 0.5 + np.where(is_flat, spans / 12, 0.5 / np.tanh(steep / 2) - 1 / steep)
        means = (terms[:, :, 1] * (borders[:, :-1, None] + sizes * centres)).sum(axis=(1, 2))
        means += (self._solved.masses * borders).sum(axis=1)
        return np.asarray(self._lowest + means * self.throughputs)

    def stalls(self) -> tuple[Vector, Vector]:
        """The shares of time in which each station is starved, and blocked."""
        (layers, _, thresholds), reaching = self._buffers, self._solved.reaching
        starved = (self._down[:, 0] * (thresholds == 0)[:, :, None]).sum(axis=1) * reaching[:, 0, 0]
        blocked = (self._down[:, 1] * (thresholds == layers[:, None])[:, :, None]).sum(axis=1)
        blocked *= reaching[np.arange(len(layers)), layers, 1]
        return np.roll(starved.sum(axis=1) * self.throughputs, 1), blocked.sum(
            axis=1
        ) * self.throughputs

    def above(self, buffer: int, levels: Vector) -> Vector:
        """The chance that a buffer is above each of the rising `levels`."""
        count, levels = self._buffers.layers[buffer], levels - self._lowest[buffer]
        borders = self._buffers.borders[buffer, : count + 1]
        times = (borders > levels[:, None]) @ self._solved.masses[buffer, : count + 1]
        for layer, (exponents, masses) in enumerate(self._solved.terms[buffer, :count]):
            size = borders[layer + 1] - borders[layer]
            left = np.clip((borders[layer + 1] - levels) / size, 0.0, 1.0)[:, None]
            steep = np.maximum(np.abs(exponents) * size, 1e-9)
            shares = np.expm1(-steep * left) / np.expm1(-steep)
            times += shares * np.exp(-steep * (1 - left) * (exponents < 0)) @ masses
        return np.asarray(np.minimum.accumulate(np.clip(times * self.throughputs[buffer], 0, 1)))
