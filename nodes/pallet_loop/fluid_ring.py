"""A loop as a continuous flow through machines of one speed, with stops of a few classes of length.

During a long stop the whole population lines up before the stopped station. The end of that line
is a threshold in some buffer. Cut at all thresholds, each segment of a buffer either fills or
empties in a given station's stop, so that stop belongs to its second machine or to its first.
Between the segments of a buffer stands a machine that never stops by itself.

Each segment is a two-machine line (`fluid_pair`). Its first machine has the stops of the station
there, if any, and those by which the segment before starves it:

    u[segment + 1, station, class] = u[segment, station, class] starved[segment, class].

The same holds backwards for blocking. A station that is slower than the common speed, or whose
times vary, makes up the difference with short stops.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Marks, Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.nodes.pallet_loop.fluid_pair import solve_pair

_SHORTEST_STOP = 1e-4  # tuned: in jobs. Stops of this length only slow a machine down.
_FIRST_CLASS = 1 / 8  # tuned: the next length
_CLASS_RATIO = 1.5  # tuned: of the mean lengths of neighbouring classes
_SAME_LEVEL = 1e-6  # chosen: thresholds that are closer count as one


class Stop(NamedTuple):
    """Exponential stops of a `station`, which take the time `down` per job and last `length`."""

    station: int
    down: float
    length: float


class _Segments(NamedTuple):
    """The segments in the order of the flow, from the first station on.

    `stations` is the one just before each segment, or -1. `empties[segment, station]` says whether
    that station's stops empty the segment.
    """

    sizes: Vector
    stations: Indices
    empties: Marks


class _Solved(NamedTuple):
    """For each segment: what `solve_pair` returns, and its `stalled` and `terms`."""

    totals: Matrix
    stalled: Matrix
    terms: Matrix


def _segments(sizes: Vector, population: float) -> _Segments:
    """Cut the buffers, where `sizes[i]` is that of the one after station i."""
    total = float(sizes.sum())
    places = np.cumsum(sizes) - sizes
    cuts = list(places)
    for threshold in (places - population) % total:
        if min(np.abs(np.array([*cuts, total]) - threshold)) > _SAME_LEVEL:
            cuts.append(threshold)
    order = np.argsort(cuts)
    begins = np.array(cuts)[order]
    lengths = np.diff(begins, append=total)
    ahead = (places - (begins + lengths / 2)[:, None]) % total
    return _Segments(lengths, np.where(order < len(sizes), order, -1), ahead > population)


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
def _sweep(segments: _Segments, rates: Vector, own: Matrix, down: Matrix, solved: _Solved) -> None:
    """Go round forward and back. `down` is (segments, stations, classes): u or d, as it applies."""
    sizes, stations, empties = segments
    count, summed = len(sizes), np.empty((2, len(rates)))
    for turn in range(2 * count):
        side = int(turn >= count)
        at = 2 * count - 1 - turn if side else turn
        other = (at + 1) % count if side else (at + count - 1) % count
        neighbour = stations[other] if side else stations[at]
        for kind in range(len(rates)):
            summed[0, kind] = summed[1, kind] = 0.0
            for station in range(len(own)):
                belongs = int(not empties[at, station])
                if belongs == side and station == neighbour:
                    down[at, station, kind] = own[station, kind]
                elif belongs == side:
                    passed = down[other, station, kind] * solved.stalled[other, side, kind]
                    down[at, station, kind] = passed
                summed[belongs, kind] += down[at, station, kind]
        found = solve_pair(rates, summed, sizes[at], solved.stalled[at], solved.terms[at])
        solved.totals[at, 0], solved.totals[at, 1], solved.totals[at, 2] = found


class FluidRing:
    """Buffers of the given `sizes`, each after its station, that hold `population` together.

    The unit of time is that of one job at the common speed. A sweep changes `values`.
    """

    def __init__(self, sizes: Vector, population: float, stops: Sequence[Stop]) -> None:
        self._segments = _segments(sizes, population)
        self._rates, self._own = _classes(stops, len(sizes))
        count, classes = len(self._segments.sizes), len(self._rates)
        self._down = np.zeros((count, len(sizes), classes))
        self._solved = _Solved(
            np.zeros((count, 3)), np.zeros((count, 2, classes)), np.zeros((count, 2, 2 * classes))
        )
        for at, station in enumerate(self._segments.stations):
            if station >= 0:
                self._down[at, station] = self._down[at - 1, station] = self._own[station]
        self.values = self._down.reshape(-1)
        self._buffers = np.maximum.accumulate(self._segments.stations)

    def sweep(self) -> None:
        """Solve every segment twice."""
        _sweep(self._segments, self._rates, self._own, self._down, self._solved)

    @property
    def throughputs(self) -> Vector:
        """Of each segment. They differ a little, because thresholds end the passing on of stops."""
        return self._solved.totals[:, 0]

    @property
    def levels(self) -> Vector:
        """The mean level of each buffer."""
        sizes, terms = self._segments.sizes, self._solved.terms
        spans = terms[:, 0] * sizes[:, None]
        safe = np.where(np.abs(spans) < 1e-4, 1.0, spans)
        centres = np.where(
            np.abs(spans) < 1e-4, 0.5 + spans / 12, 0.5 + 0.5 / np.tanh(safe / 2) - 1 / safe
        )
        means = sizes * ((terms[:, 1] * centres).sum(axis=1) + self._solved.totals[:, 2])
        return np.bincount(self._buffers, means).astype(float)

    def stalls(self) -> Matrix:
        """The shares of time in which each station is starved, and blocked, (2, stations)."""
        after = np.flatnonzero(self._segments.stations >= 0)
        empties = self._segments.empties[:, :, None]
        starved = ((self._down * empties).sum(axis=1) * self._solved.stalled[:, 0]).sum(axis=1)
        blocked = ((self._down * ~empties).sum(axis=1) * self._solved.stalled[:, 1]).sum(axis=1)
        return np.array(
            [(starved * self.throughputs)[after - 1], (blocked * self.throughputs)[after]]
        )

    def above(self, buffer: int, levels: Vector) -> Vector:
        """The chance that a buffer is above each of the rising `levels`. It fills from its end."""
        own = np.flatnonzero(self._buffers == buffer)[::-1]
        tops = np.cumsum(self._segments.sizes[own])
        which = np.minimum(np.searchsorted(tops, levels), len(own) - 1)
        sizes, terms = self._segments.sizes[own[which]], self._solved.terms[own[which]]
        left = np.clip((tops[which] - levels) / sizes, 0.0, 1.0)[:, None]
        spans = terms[:, 0] * sizes[:, None]
        steep = np.maximum(np.abs(spans), 1e-9)
        shares = (
            np.expm1(-steep * left) / np.expm1(-steep) * np.exp(-steep * (1 - left) * (spans < 0))
        )
        chances = (terms[:, 1] * shares).sum(axis=1) + self._solved.totals[own[which], 2]
        return np.sort(np.clip(chances, 0.0, 1.0))[::-1]
