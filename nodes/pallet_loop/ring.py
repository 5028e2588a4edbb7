"""The exact Markov chain of a whole loop."""

from collections.abc import Sequence

import numpy as np

from netqueue.nodes.markov.markov_chain import stationary, with_diagonal
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.pallet_loop.chains import RingStation, gauss_seidel, transitions_of, with_phases
from netqueue.nodes.pallet_loop.measures import StationMeasures, station_measures

# Both tuned.
_DIRECT_STATES = 150  # a smaller chain is solved at once
_PASSES = 20  # of Gauss-Seidel in one sweep


def count_states(
    places: Sequence[int], joint_phases: Sequence[Sequence[float]], population: int
) -> float:
    """The number of states. `joint_phases[i][w]` counts the phases of w working servers.

    It is the coefficient of z^`population` in the trace of a product of transfer matrices, whose
    rows and columns say whether a station and the next one are full.
    """
    total = 0.0
    for first_is_full in (0, 1):
        ways = np.zeros((2, population + 1))
        ways[first_is_full, 0] = 1.0
        for size, phases in zip(places, joint_phases, strict=True):
            present = np.minimum(np.arange(size + 1), len(phases) - 1)
            counts = np.array(
                [np.array(phases, float)[present], np.cumsum(phases, dtype=float)[present]]
            )
            onward = np.zeros_like(ways)
            for next_is_full in (0, 1):
                onward[next_is_full] = np.convolve(ways[0], counts[next_is_full, :-1])[
                    : population + 1
                ]
                onward[next_is_full, size:] += (
                    ways[1, : max(population + 1 - size, 0)] * counts[next_is_full, -1]
                )
            ways = np.minimum(onward, 1e100)
        total += ways[first_is_full, population]
    return float(total)


def _levels(stations: Sequence[RingStation], population: int) -> Indices:
    """The levels of all stations, (stations, combinations), at which they hold the population."""
    levels, held = np.zeros((0, 1), np.int64), np.zeros(1, np.int64)
    room = sum(station.places for station in stations)
    for station in stations:
        room -= station.places
        own = np.arange(station.places + station.feeders + 1)
        total = held[:, None] + np.minimum(own, station.places)
        fits = (total <= population) & (total + room >= population)
        if len(levels):  # no more jobs are blocked than the station before has
            fits &= own - station.places <= levels[-1][:, None]
        before, level = np.nonzero(fits)
        levels, held = np.vstack([levels[:, before], level]), total[before, level]
    return levels


class Ring:
    """The chain of `stations` with a `population`, and its stationary `chances` so far."""

    def __init__(self, stations: Sequence[RingStation], population: int) -> None:
        self._stations = stations
        levels, places = _levels(stations, population), np.array([[s.places] for s in stations])
        # In the order of the jobs' progress, only the step from the last station leads back.
        progress = np.arange(len(stations)) @ np.minimum(levels, places)
        levels = levels[:, np.lexsort([levels.sum(axis=0), progress])]
        blocked = np.roll(np.maximum(levels - places, 0), -1, axis=0)
        self._states = with_phases(stations, levels, blocked)
        self._transitions = starts, targets, _, rates, _ = transitions_of(
            stations, self._states, True
        )
        size = len(starts) - 1
        self.chances = np.full(size, 1 / size)
        self.is_solved = size <= _DIRECT_STATES
        if self.is_solved:
            generator = np.zeros((size, size))
            np.add.at(generator, (np.arange(size).repeat(np.diff(starts)), targets), rates)
            self.chances = stationary(with_diagonal(generator))
        longest = int(places.argmax())
        jobs = np.minimum(self._states.levels[longest], places[longest])
        self._groups = jobs - jobs.min()

    def sweep(self, damping: float) -> None:
        """Improve the chances. Keeping a part of the old ones stops them going round in cycles."""
        if self.is_solved:
            return
        starts, targets, _, rates, _ = self._transitions
        before = self.chances.copy()
        gauss_seidel(starts, targets, rates, self._groups, damping, _PASSES, self.chances)
        self.chances[:] = 0.8 * self.chances + 0.2 * before

    def measures(self) -> list[StationMeasures]:
        """Those of each station."""
        finishing, chances = self._transitions.finishing, self.chances / self.chances.sum()
        return [
            station_measures(self._stations, at, self._states, finishing[at - 1], chances)
            for at in range(len(self._stations))
        ]
