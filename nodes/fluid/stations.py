"""The Markov chain of a station on its own: its servers fail, and are repaired in phases."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.fluid.pseudo_machine import BY_TIME, BY_WORK, NOISE, SPEED, PseudoMachine
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

# Budgets of states, tuned.
_MOST_PHASES = 8  # of one mode's repair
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
    """The `machine`, whose state 0 is its usual one, with the number of servers `down` in each."""

    machine: PseudoMachine
    down: Vector


def station_chain(
    servers: int, speed: float, noise: float, modes: Sequence[StopMode]
) -> StationChain:
    """The chain of `servers` that together have the `speed` and `noise` while all are up."""
    down, rates = _single(speed, modes) if servers == 1 else _parallel(servers, speed, modes)
    traits = np.zeros((3, len(down)))
    traits[SPEED], traits[NOISE] = speed * (1 - down / servers), noise
    return StationChain(PseudoMachine(int((down < servers).sum()), servers, traits, rates), down)


def _single(speed: float, modes: Sequence[StopMode]) -> tuple[Vector, Matrix]:
    """The servers down and the rates of one server: up, or in one phase of one mode's repair."""
    repairs = [_phases(mode.mean, mode.scv) for mode in modes]
    size = 1 + sum(map(len, repairs))
    rates, state = np.zeros((4, size, size)), 1
    for mode, phases in zip(modes, repairs, strict=True):
        clock, failures = (BY_TIME, mode.rate) if mode.by_calendar else (BY_WORK, mode.rate / speed)
        for chance, leaving, is_last in phases:
            rates[clock, 0, state] = failures * chance
            rates[BY_TIME, state, 0 if is_last else state + 1] = leaving
            state += 1
    return np.minimum(np.arange(size), 1.0), rates


def _phases(mean: float, scv: float) -> list[tuple[float, float, bool]]:
    """A repair as phases: the chance of starting in each, its rate, and whether it ends there.

    The fits are two exponentials with balanced means, or a mixture of two Erlang distributions
    (Tijms 1994, Stochastic Models, appendix B).
    """
    if scv > 1 + 1e-9:
        rare = (1 - math.sqrt((scv - 1) / (scv + 1))) / 2
        return [(chance, 2 * chance / mean, True) for chance in (rare, 1 - rare)]
    scv = max(scv, 1 / _MOST_PHASES)
    count = math.ceil(1 / scv - 1e-9)
    root = math.sqrt(max(count * (1 + scv) - count**2 * scv, 0.0))
    skips = max(count * scv - root, 0.0) / (1 + scv) if count > 1 else 0.0
    chances = [1 - skips, skips, *[0.0] * count]
    return [(chances[at], (count - skips) / mean, at == count - 1) for at in range(count)]


def _parallel(servers: int, speed: float, modes: Sequence[StopMode]) -> tuple[Vector, Matrix]:
    """The servers down and the rates of several servers, as a birth-death chain on their count.

    The modes become one exponential mode with the same mean and variance of the lost time. Where
    counts share a state, the flux between states is thinned so that the count drifts as it should.
    """
    if not modes:
        return np.zeros(1), np.zeros((4, 1, 1))
    share = sum(mode.rate * mode.mean for mode in modes)
    calendar = sum(mode.rate * mode.mean for mode in modes if mode.by_calendar) / share
    frequency = 2 * share**2 / sum(mode.rate * mode.mean**2 * (1 + mode.scv) for mode in modes)
    groups, chances = _groups(servers, share)
    weights = np.bincount(groups, chances)
    down = np.bincount(groups, chances * np.arange(servers + 1)) / weights
    if groups[-1] != groups[-2]:
        down[-1] = servers  # exactly, so that the speed is 0
    rates = np.zeros((4, len(down), len(down)))
    for more in range(1, len(down)):
        fewer, border = more - 1, int(np.searchsorted(groups, more)) - 1
        flux = chances[border] * (servers - border) * frequency / (down[more] - down[fewer])
        failures, output = flux / weights[fewer], speed * (1 - down[fewer] / servers)
        rates[BY_TIME, fewer, more] = calendar * failures
        rates[BY_WORK, fewer, more] = (1 - calendar) * failures / output
        rates[BY_TIME, more, fewer] = flux / weights[more]
    usual = int(np.argmax(weights * (down < servers)))
    order = [usual, *(state for state in range(len(down)) if state != usual)]
    return down[order], np.ascontiguousarray(rates[:, order][:, :, order])


def _groups(servers: int, down_per_up: float) -> tuple[Indices, Vector]:
    """The group and the binomial chance of each number of servers down, from 0 to `servers`."""
    counts = np.arange(servers + 1)
    logs = np.cumsum(np.log(down_per_up * (servers + 1 - counts[1:]) / counts[1:]))
    logs = np.append(0.0, logs)
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    likely = np.flatnonzero(chances >= min(_RARE, np.sort(chances)[-2]))
    width = math.ceil(len(likely) / _MOST_GROUPS)
    return (np.clip(counts, likely[0], likely[-1]) - likely[0]) // width, chances
