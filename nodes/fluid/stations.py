"""The Markov chain of a station on its own: its servers fail, and are repaired in phases."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.fluid.pseudo_machine import BY_TIME, BY_WORK, NOISE, SPEED, PseudoMachine
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

# Budgets of states, tuned.
_STOP_PHASES = 8  # of a stop of the whole station
_PARTIAL_PHASES = 1  # of a stop of one server among several
_MOST_GROUPS = 4  # of the numbers of servers that are down
_RARE = 2e-3  # less likely numbers of servers down share a state with a neighbour


class StopMode(NamedTuple):
    """Stops of one server, with a length of the given `mean` and `scv`.

    They come at the `rate` per unit of the server's working time, or of all its time up if
    `by_calendar`.
    """

    rate: float
    mean: float
    scv: float
    by_calendar: bool


class StationChain(NamedTuple):
    """The `machine`, whose state 0 is its usual one, with the mean number of servers `down`."""

    machine: PseudoMachine
    down: Vector


def station_chain(
    servers: int, speed: float, noise: float, modes: Sequence[StopMode]
) -> StationChain:
    """The chain of `servers` that together have the `speed` and `noise` while all are up."""
    groups, chances = _groups(servers, sum(mode.rate * mode.mean for mode in modes))
    weights = np.bincount(groups, chances)
    counts = np.bincount(groups, chances * np.arange(servers + 1)) / weights
    frequency = sum(mode.rate for mode in modes)
    calendar = sum(mode.rate for mode in modes if mode.by_calendar) / (frequency or 1.0)

    # Each group is one state, but for the group of one server down, which keeps modes and phases.
    has_phases = len(counts) > 1 and counts[0] == 0 and (servers == 1 or groups[2] == 2)
    if has_phases:
        most = _STOP_PHASES if servers == 1 else _PARTIAL_PHASES
        starts, ends, moves, calendar_starts = _repairs(modes, most, servers > 1)
        times = np.linalg.solve((np.diag(ends + moves.sum(axis=1)) - moves).T, starts)
    sizes = [len(starts) if group == 1 and has_phases else 1 for group in range(len(counts))]
    first = np.cumsum([0, *sizes])
    down = np.repeat(counts, sizes)
    speeds = speed * (1 - down / servers)
    rates = np.zeros((4, len(down), len(down)))
    for group in range(1, len(counts)):
        before, here = slice(first[group - 1], first[group]), slice(first[group], first[group + 1])
        if has_phases and group == 1:
            rates[BY_TIME, 0, here] = servers * calendar_starts
            rates[BY_WORK, 0, here] = servers * (starts - calendar_starts) / speed
            rates[BY_TIME, here, 0], rates[BY_TIME, here, here] = ends, moves
            continue
        # The flux over the border, thinned so that the count drifts as fast as the true one, and
        # is correlated for as long as with the true repair times.
        border = int(np.searchsorted(groups, group)) - 1
        flux = chances[border] * (servers - border) * _equivalent_frequency(modes)
        flux /= counts[group] - counts[group - 1]
        rates[BY_TIME, before, here] = calendar * flux / weights[group - 1]
        rates[BY_WORK, before, here] = (
            (1 - calendar) * flux / weights[group - 1] / speeds[before][0]
        )
        shares = times / times.sum() if has_phases and group == 2 else 1.0
        rates[BY_TIME, here, before] = shares * flux / weights[group]

    usual = first[int(np.argmax(weights * (counts < servers)))]
    order = np.array([usual, *(state for state in range(len(down)) if state != usual)])
    traits = np.zeros((3, len(down)))
    traits[SPEED], traits[NOISE] = speeds[order], noise
    rates = np.ascontiguousarray(rates[:, order][:, :, order])
    return StationChain(PseudoMachine(int((speeds > 0).sum()), servers, traits, rates), down[order])


def _groups(servers: int, down_per_up: float) -> tuple[Indices, Vector]:
    """The group and the binomial chance of each number of servers down, from 0 to `servers`."""
    counts = np.arange(servers + 1)
    if not down_per_up:
        return np.zeros(servers + 1, np.int64), (counts == 0).astype(float)
    logs = np.cumsum(np.log(down_per_up * (servers + 1 - counts[1:]) / counts[1:]))
    logs = np.append(0.0, logs)
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    if servers == 1:
        return counts, chances
    likely = np.flatnonzero(chances >= min(_RARE, np.sort(chances)[-2]))
    width = math.ceil(len(likely) / _MOST_GROUPS)
    return (np.clip(counts, likely[0], likely[-1]) - likely[0]) // width, chances


def _equivalent_frequency(modes: Sequence[StopMode]) -> float:
    """The rate of exponential stops with the same share of time and the same variance in all."""
    share = sum(mode.rate * mode.mean for mode in modes)
    return 2 * share**2 / sum(mode.rate * mode.mean**2 * (1 + mode.scv) for mode in modes)


def _repairs(
    modes: Sequence[StopMode], most: int, keeps_variance: bool
) -> tuple[Vector, Vector, Matrix, Vector]:
    """The phases of all modes: the rates of starting in each, of ending, and of moving on.

    The last array is the calendar's part of the first. A mode that needs more than `most` phases
    keeps its frequency, unless it `keeps_variance` instead.
    """
    starts, ends, onward, calendar = [], [], [], []
    for mode in modes:
        scv = max(mode.scv, 1 / most)
        stretch = (1 + mode.scv) / (1 + scv) if keeps_variance else 1.0
        mean, frequency = mode.mean * stretch, mode.rate / stretch
        if scv > 1 + 1e-9:  # two exponentials with balanced means
            chance = (1 - math.sqrt((scv - 1) / (scv + 1))) / 2
            chances, leaving = [chance, 1 - chance], [2 * chance / mean, 2 * (1 - chance) / mean]
            moving = [0.0, 0.0]
        else:  # a mixture of two Erlang distributions (Tijms 1994)
            phases = math.ceil(1 / scv - 1e-9)
            root = math.sqrt(max(phases * (1 + scv) - phases**2 * scv, 0.0))
            skips = max(phases * scv - root, 0.0) / (1 + scv) if phases > 1 else 0.0
            chances = [1 - skips, skips, *[0.0] * phases][:phases]
            moving = [(phases - skips) / mean] * (phases - 1) + [0.0]
            leaving = [0.0] * (phases - 1) + [(phases - skips) / mean]
        starts += [frequency * chance for chance in chances]
        calendar += [frequency * chance * mode.by_calendar for chance in chances]
        ends += leaving
        onward += moving
    return np.array(starts), np.array(ends), np.diag(onward[:-1], 1), np.array(calendar)
