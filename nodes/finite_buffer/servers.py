"""The automaton of a station's parallel servers, whose state is their joint phase.

With w servers at work, the aggregated phase is the sum of their phases. Its rates come from
lumping w independent servers in equilibrium (Van Vuuren 2007, section 6.2). With a(i) the time
share of phase i, and S(w) the w-fold convolution of a, a step of rate r out of phase i has the rate

    w r a(i) S(w - 1)(k - i) / S(w)(k)        in the aggregated phase k

That is exact for one server, and for any number with two phases. The exact joint phase counts the
servers in each phase instead.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.automaton import SPONTANEOUS, LocalTransitions, local_transitions
from netqueue.nodes.markov.markov_chain import stationary
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

EXITS = 1  # the event of a job that leaves the network
FIRST_OUTPUT = 2  # FIRST_OUTPUT + j is the event of a job that is sent to output j

_StepTerms = list[list[tuple[int, ...]]]  # for each step, a term for each outcome


class ServerShape(NamedTuple):
    """The structure of alike `servers`, whose joint phase is `exact` or aggregated."""

    servers: int
    phases: int
    steps: tuple[tuple[int, int, bool], ...]  # of one server: phase, next phase, and if a job ends
    exact: bool = False

    def joint_phases(self, working: int) -> int:
        """The number of joint phases of `working` servers."""
        if self.exact:
            return math.comb(working + self.phases - 1, working)
        return working * (self.phases - 1) + 1


@dataclass(eq=False)
class ServerProcess:
    """The numbers that go with a `shape`, for a server that is never idle."""

    shape: ServerShape
    rates: Vector  # (steps,)
    phase_shares: Vector  # (phases,): the time share of each; all 1 for a lone server


def coxian_process(servers: int, generator: Matrix, exact: bool = False) -> ServerProcess:
    """Servers that each repeat the Coxian time with this `generator`, from its first phase."""
    diagonal, onward = (-generator.diagonal()).tolist(), [*generator.diagonal(1).tolist(), 0.0]
    steps = {(phase, phase + 1, False): rate for phase, rate in enumerate(onward) if rate > 0}
    times, reached = [], 1.0
    for phase, (leaving, rate) in enumerate(zip(diagonal, onward, strict=True)):
        if leaving > rate:
            steps[phase, 0, True] = leaving - rate
        times.append(reached / leaving)
        reached *= rate / leaving
    shares = np.array(times) / sum(times) if servers > 1 else np.ones(len(times))
    shape = ServerShape(servers, len(times), tuple(steps), exact)
    return ServerProcess(shape, np.array(list(steps.values())), shares)


def server_process(
    servers: int, hidden: Matrix, finishing: Matrix, exact: bool = False
) -> ServerProcess:
    """Servers that each follow the Markovian arrival process D0 = `hidden`, D1 = `finishing`."""
    steps, rates = [], []
    for matrix, ends in ((hidden, False), (finishing, True)):
        for phase, row in enumerate(matrix.tolist()):
            for onward, rate in enumerate(row):
                if rate > 0:
                    steps.append((phase, onward, ends))
                    rates.append(rate)
    shares = stationary(hidden + finishing) if servers > 1 else np.ones(len(hidden))
    shape = ServerShape(servers, len(hidden), tuple(steps), exact)
    return ServerProcess(shape, np.array(rates), shares)


class _RateTerms(NamedTuple):
    """The terms that add up to the rates of the moves. Each array has the shape (terms,)."""

    working: Indices
    others: Indices  # the aggregated phase of the other servers, or the exact number in the phase
    steps: Indices
    phases: Indices  # that the step leaves
    outcomes: Indices  # 0 if no job ends, or else 1 + the place of its share in `values`
    moves: Indices  # that the term adds to


@dataclass(eq=False)
class ServerAutomaton:
    """The servers' moves, in the context working servers * `size` + joint phase."""

    local: LocalTransitions
    size: int  # the number of joint phases when all servers work
    joint_phases: Indices  # (servers + 1,): that number, by the number working
    phase_sums: Indices  # (size,): of an exact joint phase, only the last phase's servers count
    _terms: _RateTerms

    def values(self, process: ServerProcess, shares: Sequence[float]) -> Vector:
        """The rate of each move, (moves,).

        `shares` are those of the finished jobs that loop back, exit, and take each output.
        """
        shape, terms = process.shape, self._terms
        rates = process.rates[terms.steps] * np.array([1.0, *shares])[terms.outcomes]
        if shape.exact:
            rates *= terms.others
        elif shape.servers > 1:
            sums = np.zeros((shape.servers + 1, self.size))  # S(w)(k)
            sums[0, 0] = 1.0
            for working in range(1, shape.servers + 1):
                sums[working] = np.convolve(sums[working - 1], process.phase_shares)[: self.size]
            together = np.maximum(sums[terms.working, terms.others + terms.phases], 1e-300)
            apart = process.phase_shares[terms.phases] * sums[terms.working - 1, terms.others]
            rates *= terms.working * np.maximum(apart / together, 1e-30)
        return np.bincount(terms.moves, rates, len(self.local)).astype(float)


@lru_cache(maxsize=512)
def server_automaton(
    shape: ServerShape, self_loops: bool, exits: bool, outputs: int
) -> ServerAutomaton:
    """The automaton of servers whose finished jobs may loop back, exit, or take an output."""
    size, endings = shape.joint_phases(shape.servers), range(3, 3 + outputs)
    outcomes = {False: [0], True: [1] * self_loops + [2] * exits + [*endings]}
    # A term is a listed move, followed by the first five fields of `_RateTerms`. The steps fill in
    # their part here. A job that loops back changes no queue, so it is no event.
    by_step: list[list[tuple[int, ...]]] = [
        [
            (0, SPONTANEOUS, 0, max(outcome - 1, 0), 0, 0, step, phase, outcome)
            for outcome in outcomes[ends]
        ]
        for step, (phase, _, ends) in enumerate(shape.steps)
    ]
    listed = _exact_terms(shape, by_step) if shape.exact else _aggregated_terms(shape, by_step)
    local, moves = local_transitions((shape.servers + 1) * size, 1, listed[:, :4])
    counts = np.array([shape.joint_phases(servers) for servers in range(shape.servers + 1)])
    phase_sums, last = np.arange(size), shape.phases - 1
    if shape.exact:
        phase_sums = np.array([last * joint.count(last) for joint in _exact_phases(shape)])
    working, others, steps, phases, ways = listed.T[4:].copy()
    rate_terms = _RateTerms(working, others, steps, phases, ways, moves)
    return ServerAutomaton(local, size, counts, phase_sums, rate_terms)


def _aggregated_terms(shape: ServerShape, by_step: _StepTerms) -> Indices:
    """The terms of each step in each aggregated phase, (terms, 9)."""
    size = shape.joint_phases(shape.servers)
    steps = [
        (phase, trigger, onward, *rest)
        for (phase, onward, _), terms in zip(shape.steps, by_step, strict=True)
        for _, trigger, _, *rest in terms
    ]
    joint = [
        (working * size + others, 0, others, 0, working, others, 0, 0, 0)
        for working in range(1, shape.servers + 1)
        for others in range(shape.joint_phases(working - 1))
    ]
    terms: Indices = np.array(joint)[:, None] + np.array(steps, np.int64).reshape(-1, 9)
    return terms.reshape(-1, 9)


def _exact_phases(shape: ServerShape) -> list[tuple[int, ...]]:
    """The exact joint phases. Each lists the phases above 0, so starting a job leaves it alone."""
    return [
        phases
        for length in range(shape.servers + 1)
        for phases in itertools.combinations_with_replacement(range(1, shape.phases), length)
    ]


def _exact_terms(shape: ServerShape, by_step: _StepTerms) -> Indices:
    """The terms of each step in each exact joint phase, (terms, 9)."""
    joint = _exact_phases(shape)
    number = {phases: at for at, phases in enumerate(joint)}
    terms: list[tuple[int, ...]] = []
    for working in range(1, shape.servers + 1):
        for at, phases in enumerate(joint[: shape.joint_phases(working)]):
            for step, (phase, onward, _) in enumerate(shape.steps):
                if present := phases.count(phase) if phase else working - len(phases):
                    after = [*phases, onward]
                    if phase:
                        after.remove(phase)
                    target = number[tuple(sorted(filter(None, after)))]
                    terms += [
                        (working * len(joint) + at, trigger, target, event, working, present, *rest)
                        for _, trigger, _, event, _, _, *rest in by_step[step]
                    ]
    return np.array(terms, np.int64).reshape(-1, 9)
