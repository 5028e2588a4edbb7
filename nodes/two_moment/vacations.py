"""Preemptive priority by visit and inter-visit periods (Van Vuuren 2007, chapter 7).

To a class the server is on vacation whenever a higher class is present. The class is a QBD whose
level is its number of jobs, and whose phase is (arrival phase, phase of the period, service phase).
Service goes on only in a visit period, and the solution is pi[n] = pi[1] R^(n - 1).

The visit and inter-visit periods are the idle and busy periods of one queue of all the higher
classes. They are assumed independent of one another, and are fitted by two moments.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.markov.aggregation import aggregate_streams
from netqueue.nodes.markov.discrete import DiscreteDistribution
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.markov_chain import kronecker_sum
from netqueue.nodes.markov.phase_type import PhaseType, fit_two_moments
from netqueue.nodes.markov.qbd import (
    MAX_DOUBLINGS,
    GeometricSolution,
    Level,
    passage_matrix,
    solve_infinite,
)
from netqueue.nodes.numerics.arrays import Vector

_STREAM_PHASES_PER_FIT = 3  # tuned: the merged stream may have this many times the phases of a fit


@dataclass(frozen=True, eq=False)
class VacationQueue(DiscreteDistribution):
    """The distribution of the number of jobs at one server. `busy` is the level that repeats."""

    busy: Level
    solution: GeometricSolution

    def at_least(self, numbers: Vector) -> Vector:
        """P(N >= n) for each of the ascending `numbers`, which are 1 or more."""
        tail, reached, chances = self.solution.tail, 1, []
        for number in numbers.astype(int).tolist():
            tail = tail @ np.linalg.matrix_power(self.solution.ratio, number - reached)
            reached = number
            chances.append(tail.sum())
        return np.array(chances)


def solve_queue(
    arrivals: MarkovArrivals, service: PhaseType, periods: tuple[PhaseType, PhaseType] | None = None
) -> VacationQueue:
    """The steady state of a MAP/PH/1 queue with visit and inter-visit `periods`, if any.

    The phase is that of the arrivals, then of the period, then of the service under way or next.
    """
    switching, present = np.zeros((1, 1)), np.eye(1)
    if periods is not None:
        there, away = periods
        switching = np.block(
            [
                [there.generator, np.outer(there.exit_rates, away.initial)],
                [np.outer(away.exit_rates, there.initial), away.generator],
            ]
        )
        present = np.diag(np.repeat([1.0, 0.0], [there.phases, away.phases]))
    idle = kronecker_sum(arrivals.d0, switching)
    coming = np.kron(arrivals.d1, np.eye(len(present)))
    working = np.kron(np.eye(arrivals.phases), present)
    phases, start = np.eye(service.phases), service.initial[None, :]
    ending = np.kron(working, service.exit_rates[:, None])
    busy = Level(
        np.kron(working, np.outer(service.exit_rates, service.initial)),
        np.kron(idle, phases) + np.kron(working, service.generator),
        np.kron(coming, phases),
    )
    boundary = [Level(idle, idle, np.kron(coming, start)), Level(ending, busy.local, busy.forward)]
    solved = solve_infinite(boundary, busy)
    return VacationQueue(
        busy, GeometricSolution(solved.boundary[:1], solved.boundary[1], solved.ratio)
    )


def merge_classes(
    streams: Sequence[MarkovArrivals], services: Sequence[PhaseType], max_phases: int
) -> tuple[MarkovArrivals, PhaseType]:
    """The classes as one: their streams aggregated, and two moments of the mixed service time."""
    rates = np.array([stream.rate for stream in streams])
    first, second = rates @ [[time.mean, time.moment(2)] for time in services] / rates.sum()
    service = fit_two_moments(float(first), float(second / first**2 - 1), max_phases)
    return aggregate_streams(streams, _STREAM_PHASES_PER_FIT * max_phases), service


def visit_periods(
    arrivals: MarkovArrivals, service: PhaseType, queue: VacationQueue, max_phases: int
) -> tuple[PhaseType, PhaseType]:
    """Two-moment fits of the idle and the busy period of `queue`."""
    solution, busy = queue.solution, queue.busy
    emptying = solution.first.reshape(arrivals.phases, service.phases) @ service.exit_rates
    idle = PhaseType(emptying / emptying.sum(), arrivals.d0)
    load = arrivals.rate * service.mean
    mean = idle.mean * load / (1 - load)

    # The time left of a busy period adds up one descent for each job present. Its mean, the
    # sum of tail R^n G^n descent over n, gives the second moment of the period.
    ratio, passage = solution.ratio, passage_matrix(busy)
    size = len(ratio)
    descent = np.linalg.solve(-busy.local - busy.forward @ (np.eye(size) + passage), np.ones(size))
    total = np.eye(size)
    for _ in range(MAX_DOUBLINGS):
        total += ratio @ total @ passage
        ratio, passage = ratio @ ratio, passage @ passage
        if ratio.max() < 1e-16:
            break
    scv = 2 * float(solution.tail @ total @ descent) / (load * mean) - 1
    return fit_two_moments(idle.mean, idle.scv, max_phases), fit_two_moments(mean, scv, max_phases)
