"""The finite QBD of a buffer between two servers whose cycles are acyclic phase-type times.

A state is (level, arrival phase, departure phase), with ka arrival and kd departure phases. A step
up restarts the arrival phase and a step down the departure phase, so a level is entered in few
ways: from below in one of kd departure phases, or from above in one of ka arrival phases.
Eliminating levels in terms of these entries costs (ka + kd)^3 a level, where the blocks of the QBD
would cost (ka kd)^3.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

# Derived: every entry from above leads down with at least this chance, which is far below rounding.
# That keeps all pivots positive when rates are far apart, and makes level 0 a level like any other.
_LEAK = 1e-60


class ArrivalServer(NamedTuple):
    """The virtual upstream server. Each completion of its cycle raises the level."""

    table: Matrix  # (ka, ka + 1): the cycle, a Coxian in the form of `markov.acyclic`
    speeds: Vector  # (levels,): the factor on its rates, which is 0 at the top level


class DepartureServer(NamedTuple):
    """The virtual downstream server. Each completion of its cycle lowers the level."""

    table: Matrix  # (kd, kd + 1): the cycle, any table of `markov.acyclic`
    speeds: Matrix  # (levels, kd): the factor on a phase's rates. Nothing may finish at level 0.
    restarts: Matrix  # (levels, kd): the distribution of the phase after a step down to a level
    waiting: int = 0  # so many first phases are a wait for other parts, and do no work


class LevelFlows(NamedTuple):
    """The steady state of the chain."""

    time: Matrix  # (levels, kd): the probability of each level and departure phase
    rises: Matrix  # (levels, kd): the rate of entering a level from below, by departure phase
    falls: Matrix  # (levels, ka): the rate of entering it from above, by arrival phase


@inlined
def _add(target: Matrix, row: int, weight: float, source: Matrix, source_row: int) -> None:
    """Add `weight` times one row of `source` to one row of `target`."""
    if weight != 0:
        for column in range(target.shape[1]):
            target[row, column] += weight * source[source_row, column]


@kernel
def _multiply(target: Matrix, left: Matrix, right: Matrix) -> None:
    """Add to `target` the product of the first columns of `left` with `right`."""
    for row in range(len(target)):
        for inner in range(len(right)):
            _add(target, row, left[row, inner], right, inner)


@kernel
def _exits(
    arrival: Matrix, departure: Matrix, arrival_speed: float, speeds: Vector, restart: Vector
) -> Matrix:
    """The chance of each way out of one level for each way in, of shape (kd + ka, kd + ka).

    Rows are the entries from below and then from above; columns the exits up and then down.
    `speeds` and `restart` are the level's rows of the departure server. Phases only move on, so
    conditioning on the first transition gives the chances from the last phases back.
    """
    ka, kd = len(arrival), len(departure)
    exits = np.zeros((kd + ka, kd + ka))  # the first rows are overwritten for each arrival phase
    for a in range(ka - 1, -1, -1):
        advance = arrival_speed * arrival[a, a + 1] if a + 1 < ka else 0.0
        for d in range(kd - 1, -1, -1):
            up, down = arrival_speed * arrival[a, ka], speeds[d] * departure[d, kd]
            rate = advance + up + down
            for column in range(kd + ka):
                exits[d, column] *= advance
            exits[d, d] += up
            exits[d, kd + a] += down
            for later in range(d + 1, kd):
                rate += speeds[d] * departure[d, later]
                _add(exits, d, speeds[d] * departure[d, later], exits, later)
            scale = 1 / rate
            for column in range(kd + ka):
                exits[d, column] *= scale
            _add(exits, kd + a, restart[d], exits, d)
        exits[kd + a, kd + a] += _LEAK
    return exits


@kernel
def _eliminate(exits: Matrix, passage: Matrix, returns: Matrix) -> Matrix:
    """The first-passage matrix (kd, ka) of a level, from its `exits` and that of the level above.

    Entry (d, a) of such a `passage` is the chance that a level entered from below in departure
    phase d is at last left downward in arrival phase a. `returns` (kd, ka) receives the mean number
    of entries from above in that time, by arrival phase.
    """
    kd, ka = passage.shape
    # again[entry, a]: the chance of leaving upward and coming back in arrival phase a.
    again = np.zeros((kd + ka, ka))
    _multiply(again, exits, passage)
    leaving, pivots = np.zeros(kd + ka), np.zeros(ka)
    for a in range(ka):
        for other in range(ka):
            leaving[kd + a] += exits[kd + a, kd + other]
    # State reduction without subtraction, as by Grassmann, Taksar and Heyman.
    for a in range(ka - 1, -1, -1):
        pivots[a] = leaving[kd + a]
        for other in range(a):
            pivots[a] += again[kd + a, other]
        for row in range(kd + a):
            again[row, a] /= pivots[a]
            share = again[row, a]
            leaving[row] += share * leaving[kd + a]
            for other in range(a):
                again[row, other] += share * again[kd + a, other]
    below = np.zeros((kd, ka))
    for d in range(kd):
        for a in range(ka):
            below[d, a] = exits[d, kd + a]
        for a in range(ka):
            visits = returns[d, a] = again[d, a]
            for other in range(a + 1, ka):
                again[d, other] += visits * again[kd + a, other]
            for other in range(ka):
                below[d, other] += visits * exits[kd + a, kd + other]
    return below


@kernel
def solve_chain(upstream: ArrivalServer, downstream: DepartureServer) -> LevelFlows:
    """The stationary probabilities of the levels and the flows between them.

    Going down, it eliminates each level and keeps the mean returns from above. Going up, it turns
    those into probabilities. Levels with the same speeds share their exit chances.
    """
    arrival, arrival_speeds = upstream.table, upstream.speeds
    departure, speeds, restarts = downstream.table, downstream.speeds, downstream.restarts
    levels, ka, kd = len(arrival_speeds), len(arrival), len(departure)
    returns = np.zeros((levels, kd, ka))
    passage, exits = np.zeros((kd, ka)), np.zeros((0, 0))
    for n in range(levels - 1, -1, -1):
        alike = n + 1 < levels and arrival_speeds[n] == arrival_speeds[n + 1]
        for d in range(kd):
            alike = alike and speeds[n, d] == speeds[n + 1, d]
            alike = alike and restarts[n, d] == restarts[n + 1, d]
        if not alike:
            exits = _exits(arrival, departure, arrival_speeds[n], speeds[n], restarts[n])
        passage = _eliminate(exits, passage, returns[n])

    # Upward: a level's entries give the time in its states, and so the entries to the next.
    time, rises = np.zeros((levels, kd)), np.zeros((levels + 1, kd))
    falls, log_scales = np.zeros((levels, ka)), np.zeros(levels + 1)
    rises[0, 0] = 1.0
    inflow, largest = np.zeros(kd), -np.inf
    for n in range(levels):
        for d in range(kd):
            _add(falls, n, rises[n, d], returns[n], d)
            inflow[d] = rises[n, d]
        total = 1e-300
        for a in range(ka):
            advance = arrival_speeds[n] * arrival[a, a + 1] if a + 1 < ka else 0.0
            up = arrival_speeds[n] * arrival[a, ka]
            for d in range(kd):
                rate = advance + up
                for later in range(d + 1, kd + 1):
                    rate += speeds[n, d] * departure[d, later]
                mass = (inflow[d] + falls[n, a] * restarts[n, d]) / rate
                for later in range(d + 1, kd):
                    inflow[later] += mass * speeds[n, d] * departure[d, later]
                inflow[d] = mass * advance
                time[n, d] += mass
                rises[n + 1, d] += mass * up
                total += mass * up
        # Each level has its own scale: together they can span more than a float does.
        for d in range(kd):
            rises[n + 1, d] /= total
        log_scales[n + 1] = log_scales[n] + np.log(total)
        largest = max(largest, log_scales[n + 1])

    total = 0.0
    for n in range(levels):
        log_scales[n] = np.exp(log_scales[n] - largest)
        for d in range(kd):
            total += log_scales[n] * time[n, d]
    for n in range(levels):
        for d in range(kd):
            time[n, d] *= log_scales[n] / total
            rises[n, d] *= log_scales[n] / total if n else 0.0
        for a in range(ka):
            falls[n, a] *= log_scales[n] / total
    return LevelFlows(time, rises[:levels], falls)
