"""A loop of four or more stations, as a chain for each pair of neighbours.

A pair (A, B) lacks the rate at which jobs arrive at A, the chance that a job of B finds the next
station full, and the rate at which B is unblocked. Each comes from the neighbouring pair, given the
whole state s of the station that the two share. So both give that station the same distribution.

The first two also depend on the jobs n at the pair's other station, since those are missing from
the rest of the loop. A state of the neighbouring pair with t jobs is therefore weighted by

    G3(N - t - n) / G2(N - t),

where G3 and G2 are the convolutions of `population` over the stations outside the three and outside
that pair. This is exact under product form. The rates are then scaled so that, given s alone, they
are the neighbour's again. That leaves the mean population free, so each sweep sets it to N.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.nodes.pallet_loop.chains import (
    ARRIVAL,
    BLOCKING,
    KNOWN,
    LEAVING,
    UNBLOCKING,
    RingStation,
    Transitions,
    gauss_seidel,
    transitions_of,
    with_phases,
)
from netqueue.nodes.pallet_loop.measures import StationMeasures, station_measures
from netqueue.nodes.pallet_loop.population import convolution, tilt_to_mean, tilted

_PASSES = 4  # tuned: of Gauss-Seidel, after each rescaling
_LONG = 15  # tuned: with more places, the jobs at each station are rescaled too
_LEAST_WEIGHT = 1e-6  # tuned: keeps every rate defined in states that the population rules out


class _Pair(NamedTuple):
    """The chain of two stations. `own` (2, states) numbers each one's state, and `jobs` its jobs.

    `departures` is the rate at which jobs leave the second station, in each state.
    """

    own: Indices
    jobs: Indices
    departures: Vector
    chances: Vector


@kernel
def _conditional(
    pair: _Pair, side: int, values: Vector, weights: Matrix, held: Indices
) -> tuple[Matrix, Vector]:
    """The mean of `values` in `pair`, given the state s of its station `side` and a third's jobs n.

    Returns it by (s, n), and by s alone. `weights` is (jobs in the pair, n), and s has `held[s]`.
    """
    size, others = len(held), len(weights) - held[-1]
    masses, sums = np.zeros((size, others)), np.zeros((size, others))
    for state in range(len(values)):
        own, other = pair.own[side, state], pair.jobs[1 - side, state]
        masses[own, other] += pair.chances[state]
        sums[own, other] += pair.chances[state] * values[state]
    given, plain = np.zeros((size, weights.shape[1])), np.zeros(size)
    total = np.zeros(weights.shape[1])
    for own in range(size):
        mass = 0.0
        for other in range(others):
            mass += masses[own, other]
            plain[own] += sums[own, other]
        if mass > 0:
            for third in range(len(total)):
                total[third], given[own, third] = _LEAST_WEIGHT * mass, _LEAST_WEIGHT * plain[own]
            for other in range(others):
                row = weights[held[own] + other]
                for third in range(len(total)):
                    total[third] += masses[own, other] * row[third]
                    given[own, third] += sums[own, other] * row[third]
            for third in range(len(total)):
                given[own, third] /= total[third]
            plain[own] /= mass
    return given, plain


@kernel
def _set_rates(
    pair: _Pair,
    transitions: Transitions,
    arriving: tuple[Matrix, Vector],
    full: tuple[Matrix, Vector],
    unblocking: Vector,
) -> Vector:
    """The rate of each transition of `pair`, from its neighbours' conditional values."""
    starts, _, kinds, known, finishing = transitions
    own, jobs, departures, chances = pair
    rates, size = np.empty(len(known)), max(len(arriving[1]), len(full[1]))
    found, wanted = np.zeros((UNBLOCKING + 1, size)), np.zeros((UNBLOCKING + 1, size))
    for state in range(len(chances)):
        first, second, chance = own[0, state], own[1, state], chances[state]
        is_full = full[0][second, jobs[0, state]]
        wanted[ARRIVAL, first] += chance * arriving[1][first]
        wanted[LEAVING, second] += chance * finishing[1, state] * (1 - full[1][second])
        wanted[BLOCKING, second] += chance * finishing[1, state] * full[1][second]
        wanted[UNBLOCKING, second] += chance * unblocking[second]
        for each in range(starts[state], starts[state + 1]):
            kind, rate = kinds[each], known[each]
            if kind == ARRIVAL:
                rate = arriving[0][first, jobs[1, state]]
            elif kind == UNBLOCKING:
                rate = unblocking[second]
            elif kind != KNOWN:
                rate *= is_full if kind == BLOCKING else 1 - is_full
            rates[each] = rate
            found[kind, first if kind == ARRIVAL else second] += chance * rate
    for kind in range(ARRIVAL, UNBLOCKING + 1):
        for at in range(size):
            wanted[kind, at] = min(wanted[kind, at] / (found[kind, at] + 1e-300), 10.0)
    for state in range(len(chances)):
        departures[state] = 0.0
        for each in range(starts[state], starts[state + 1]):
            kind = kinds[each]
            if kind != KNOWN:
                rates[each] = max(
                    rates[each] * wanted[kind, own[int(kind != ARRIVAL), state]],
                    1e-12 * known[each],
                )
                departures[state] += rates[each] * ((kind == LEAVING) | (kind == UNBLOCKING))
    return rates


class Pairs:
    """The pairs of a ring of `stations`. Pair i holds the stations i and i + 1."""

    def __init__(
        self, stations: Sequence[RingStation], population: int, loads: Vector, is_strict: bool
    ) -> None:
        """`loads` has each station's mean time, for a first guess.

        A blocked job implies jobs outside its pair. If `is_strict`, a pair has only the states that
        leave enough for them. Else each station's state must do so only by itself. That suits very
        long stops, in which a neighbouring pair would go on sending jobs that cannot come.
        """
        self._is_strict = is_strict
        self._stations, self._population, count = stations, population, len(stations)
        self._places = np.array([station.places for station in stations])
        self._rows = [(stations[at], stations[(at + 1) % count]) for at in range(count)]
        self._states = [with_phases(row, *self._levels(at)) for at, row in enumerate(self._rows)]
        self._transitions = [
            transitions_of(row, states, False)
            for row, states in zip(self._rows, self._states, strict=True)
        ]
        sizes = [states.levels.shape[1] for states in self._states]
        # All that a sweep reads of the one before: the chances, the departures and the factors.
        self.values = np.zeros(2 * sum(sizes) + count * (self._places.max() + 1))
        *parts, factors = np.split(self.values, np.cumsum(sizes * 2))
        self._factors = factors.reshape(count, -1)
        self._pairs: list[_Pair] = []
        self._held: list[Indices] = []  # the jobs at each station, by its state
        self._groups: list[list[Indices]] = []  # the counts by which each pair is rescaled
        owns = [np.empty((2, states.levels.shape[1]), np.int64) for states in self._states]
        for at, station in enumerate(stations):
            keys = [
                (s.levels[side] * (station.servers + 1) + s.blocked[side])
                * station.joint_phases[-1]
                + s.phases[side]
                for side, s in ((0, self._states[at]), (1, self._states[at - 1]))
            ]
            used = np.bincount(np.concatenate(keys)) > 0
            numbers = np.cumsum(used) - 1
            owns[at][0], owns[at - 1][1] = numbers[keys[0]], numbers[keys[1]]
            levels = np.flatnonzero(used) // ((station.servers + 1) * station.joint_phases[-1])
            self._held.append(np.minimum(levels, station.places))
        for at, states in enumerate(self._states):
            jobs = np.minimum(states.levels, [[s.places] for s in self._rows[at]])
            parts[count + at][:] = (
                self._transitions[at].finishing[1]
                + (states.blocked[1] > 0) / loads[(at + 2) % count]
            )
            self._pairs.append(_Pair(owns[at], jobs, parts[count + at], parts[at]))
            counts = [states.levels[0] + jobs[1], *(row for row in jobs if np.ptp(row) > _LONG)]
            self._groups.append([row - row.min() for row in counts])
        self._guess(loads)

    def _levels(self, at: int) -> tuple[Indices, Indices]:
        """The levels and blocked servers of pair `at` that leave room for the population."""
        (first, second), places = self._rows[at], self._places
        sizes = (
            first.places + first.feeders + 1,
            second.places + first.servers + 1,
            second.servers + 1,
        )
        before, after, blocked = np.indices(sizes).reshape(3, -1)
        inside = np.minimum(before, first.places) + np.minimum(after, second.places)
        ahead = places[(at + 2) % len(places)] * (blocked > 0)
        least = inside + np.maximum(before - first.places, 0) + ahead
        if not self._is_strict:
            by_first = before + second.places * (after > second.places)
            least = np.maximum(inside, np.maximum(by_first, after + ahead))
        room = places.sum() - first.places - second.places
        kept = np.flatnonzero((least <= self._population) & (inside + room >= self._population))
        # In this order only a departure leads back, which suits Gauss-Seidel.
        kept = kept[
            np.argsort(
                (before + np.minimum(after, second.places))[kept] * sizes[1] + after[kept],
                kind="stable",
            )
        ]
        levels = np.array([before[kept], after[kept]])
        return levels, np.array([np.maximum(levels[1] - second.places, 0), blocked[kept]])

    def _guess(self, loads: Vector) -> None:
        """Begin from the product form of exponential stations, cut off at the buffers' ends."""
        jobs = np.arange(self._factors.shape[1])
        for row, station, load in zip(self._factors, self._stations, loads, strict=True):
            steps = np.log(load / np.clip(jobs, 1, station.servers) / loads.max())
            row[:] = np.exp(np.maximum(np.cumsum(steps) - np.cumsum(steps).max(), -25)) * (
                jobs <= station.places
            )
        self._factors[:] = tilted(self._factors, tilt_to_mean(self._factors, self._population))
        for at, pair in enumerate(self._pairs):
            first, second = pair.jobs
            combination = first * len(jobs) + second
            outside = self._outside(at + 2, 2)[self._population - first - second] + 1e-30
            chances = (
                self._factors[at, first] * self._factors[(at + 1) % len(loads), second] * outside
            )
            chances /= np.bincount(combination)[combination]
            pair.chances[:] = chances / chances.sum()

    def _outside(self, first: int, left_out: int) -> Vector:
        """G of all stations from `first` on but the last `left_out`."""
        count = len(self._places)
        return convolution(
            self._factors, self._places, first % count, count - left_out, self._population
        )

    def _weights(self, rest: Vector, pair: int, third: int) -> Matrix:
        """G3 / G2 by the jobs in `pair` and at the station `third`, where `rest` is G3."""
        count = len(self._places)
        factors = self._factors[third % count, : self._places[third % count] + 1]
        inside = self._held[pair][-1] + self._held[(pair + 1) % count][-1]
        left = self._population - np.arange(inside + 1)[:, None] - np.arange(len(factors))
        weights = rest[np.maximum(left, 0)] * (left >= 0)
        return np.asarray(weights / (weights @ factors + 1e-300)[:, None])

    def _update(self, at: int, triples: list[Vector], damping: float) -> None:
        """Take over the neighbours' rates, and improve the chances of pair `at`."""
        count, pair = len(self._places), self._pairs[at]
        behind, ahead = (at - 1) % count, (at + 1) % count
        before, after = self._pairs[behind], self._pairs[ahead]
        weights = self._weights(triples[behind], behind, at + 1)
        arriving = _conditional(
            before, 1, self._transitions[behind].finishing[0], weights, self._held[at]
        )
        weights = self._weights(triples[at], ahead, at)
        is_full = (after.jobs[1] == self._places[(at + 2) % count]).astype(float)
        full = _conditional(after, 0, is_full, weights, self._held[ahead])
        size = len(self._held[ahead])
        unblocking = np.bincount(after.own[0], after.chances * after.departures, size).astype(float)
        unblocking /= np.bincount(after.own[0], after.chances, size) + 1e-300
        transitions = self._transitions[at]
        rates = _set_rates(pair, transitions, arriving, full, unblocking)
        for groups in self._groups[at]:
            gauss_seidel(
                transitions.starts,
                transitions.targets,
                rates,
                groups,
                damping,
                _PASSES,
                pair.chances,
            )

    def sweep(self, damping: float) -> None:
        """Update every pair once, set the mean population, and refit the factors."""
        count, width = self._factors.shape
        triples = [self._outside(at + 3, 3) for at in range(count)]
        for at in range(count):
            self._update(at, triples, damping)
        marginals = np.array(
            [
                np.bincount(self._pairs[at].jobs[0], self._pairs[at].chances, width)
                for at in range(count)
            ],
            dtype=float,
        )
        tilt = np.clip(tilt_to_mean(marginals, self._population), -50 / width, 50 / width)
        marginals, scales = tilted(marginals, tilt), np.exp(tilt * np.arange(width))
        for pair in self._pairs:
            pair.chances[:] *= scales[pair.jobs[0]] * scales[pair.jobs[1]]
            pair.chances[:] /= pair.chances.sum()
        left = self._population - np.arange(width)
        for at, row in enumerate(self._factors):
            others = self._outside(at + 1, 1)[np.maximum(left, 0)] * (left >= 0)
            fitted = marginals[at] / (others + 1e-12 * others.max())
            row[:] = fitted / fitted.sum()

    def disagreement(self) -> float:
        """The largest relative gap between a station's jobs in its two pairs."""
        first, second = np.array([pair.jobs @ pair.chances for pair in self._pairs]).T
        return float((np.abs(first - np.roll(second, 1)) / (1 + first)).max())

    def measures(self) -> list[StationMeasures]:
        """Those of each station, from the pair in which it is the second."""
        return [
            station_measures(
                self._rows[at],
                1,
                self._states[at],
                self._transitions[at].finishing[0],
                self._pairs[at].chances / self._pairs[at].chances.sum(),
            )
            for at in range(-1, len(self._places) - 1)
        ]
