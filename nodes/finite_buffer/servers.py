"""The phases of a station's parallel servers, as one part of a chain.

With w servers at work, the aggregated phase is the sum of their phases. Its rates come from
lumping w independent servers in equilibrium (Van Vuuren 2007, section 6.2). That is exact for one
server, and for any number with two phases. The exact phase counts the servers in each phase.
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.rules import SPONTANEOUS, Rules, collect_rules
from netqueue.nodes.markov.markov_chain import stationary
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

LEAVE = 1  # the signal of a job that needs no buffer; LEAVE + 1 + j sends a job to outlet j


class Shape(NamedTuple):
    """`steps` lists one server's moves as (phase, next phase, whether it ends a job)."""

    servers: int
    phases: int
    steps: tuple[tuple[int, int, bool], ...]
    exact: bool = False

    def count(self, working: int) -> int:
        """The number of joint phases of `working` servers."""
        if self.exact:
            return math.comb(working + self.phases - 1, working)
        return working * (self.phases - 1) + 1


@dataclass(frozen=True, eq=False)
class Process:
    """One server that is never idle: the rate of each step, and the time share of each phase."""

    shape: Shape
    rates: Vector
    shares: Vector


def process_of(servers: int, hidden: Matrix, finishing: Matrix, exact: bool = False) -> Process:
    """Servers that each follow the Markovian arrival process (`hidden`, `finishing`)."""
    steps, rates = [], []
    for matrix, ends in ((hidden, False), (finishing, True)):
        for phase, row in enumerate(matrix.tolist()):
            for onward, rate in enumerate(row):
                if rate > 0:
                    steps.append((phase, onward, ends))
                    rates.append(rate)
    shares = stationary(hidden + finishing) if servers > 1 else np.ones(len(hidden))
    return Process(Shape(servers, len(hidden), tuple(steps), exact), np.array(rates), shares)


@dataclass(frozen=True, eq=False)
class Core:
    """Rules with the row `working * phase_count + phase`, and what their values are made of.

    `phase_counts[working]` is the number of joint phases. The `progress` of each is the sum of the
    servers' phases, in which of an exact phase only the servers in the last count.
    """

    rules: Rules
    phase_count: int
    phase_counts: Indices
    progress: Indices
    _working: Indices
    _others: Indices  # the aggregated phase of the other servers, or the exact number in the phase
    _steps: Indices
    _phases: Indices
    _ways: Indices
    _places: Indices

    def values(self, process: Process, shares: list[float]) -> Vector:
        """`shares` are those of a finished job that rejoins, leaves, or takes each outlet."""
        shape = process.shape
        rates = process.rates[self._steps] * np.array([1.0, *shares])[self._ways]
        if shape.exact:
            rates *= self._others
        elif shape.servers > 1:
            sums = np.zeros((shape.servers + 1, self.phase_count))
            sums[0, 0] = 1.0
            for working in range(1, shape.servers + 1):
                sums[working] = np.convolve(sums[working - 1], process.shares)[: self.phase_count]
            together = np.maximum(sums[self._working, self._others + self._phases], 1e-300)
            apart = process.shares[self._phases] * sums[self._working - 1, self._others]
            rates *= self._working * np.maximum(apart / together, 1e-30)
        return np.bincount(self._places, rates, len(self.rules)).astype(float)


@lru_cache(maxsize=512)
def core_of(shape: Shape, rejoins: bool, leaves: bool, outlets: int) -> Core:
    """The servers' rules, when a finished job may rejoin the queue, leave, or take an outlet."""
    moves = np.array(_exact_moves(shape) if shape.exact else _aggregated_moves(shape))
    ending = np.array([ends for _, _, ends in shape.steps])[moves[:, 4]]
    ways = [1] * rejoins + [2] * leaves + list(range(3, 3 + outlets))
    way = np.concatenate([np.zeros((~ending).sum(), np.int64), np.repeat(ways, ending.sum())])
    working, phase, target, others, step = np.concatenate(
        [moves[~ending]] + [moves[ending]] * len(ways)
    ).T
    count = shape.count(shape.servers)
    listed = [
        working * count + phase,
        np.full_like(way, SPONTANEOUS),
        target,
        np.maximum(way - 1, 0),
    ]
    rules, places = collect_rules((shape.servers + 1) * count, 1, np.array(listed).T)
    phases = np.array([phase for phase, _, _ in shape.steps])[step]
    counts = np.array([shape.count(servers) for servers in range(shape.servers + 1)])
    progress, last = np.arange(count), shape.phases - 1
    if shape.exact:
        progress = np.array([last * joint.count(last) for joint in _exact_phases(shape)])
    return Core(rules, count, counts, progress, working, others, step, phases, way, places)


def _aggregated_moves(shape: Shape) -> list[tuple[int, ...]]:
    """Each move is (working, joint phase, its target, what `Core` keeps of the others, step)."""
    return [
        (working, others + phase, others + onward, others, step)
        for working in range(1, shape.servers + 1)
        for others in range(shape.count(working - 1))
        for step, (phase, onward, _) in enumerate(shape.steps)
    ]


def _exact_phases(shape: Shape) -> list[tuple[int, ...]]:
    """A joint phase lists the phases above 0, so that it is unchanged when a job starts."""
    return [
        phases
        for length in range(shape.servers + 1)
        for phases in itertools.combinations_with_replacement(range(1, shape.phases), length)
    ]


def _exact_moves(shape: Shape) -> list[tuple[int, ...]]:
    joint = _exact_phases(shape)
    number = {phases: at for at, phases in enumerate(joint)}
    moves: list[tuple[int, ...]] = []
    for working in range(1, shape.servers + 1):
        for at, phases in enumerate(joint[: shape.count(working)]):
            for step, (phase, onward, _) in enumerate(shape.steps):
                if present := phases.count(phase) if phase else working - len(phases):
                    after = [*phases, onward]
                    if phase:
                        after.remove(phase)
                    target = number[tuple(sorted(filter(None, after)))]
                    moves.append((working, at, target, present, step))
    return moves
