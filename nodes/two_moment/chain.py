"""The finite QBD of a buffer between two servers whose cycles are acyclic phase-type times.

A state is (level, arrival phase, departure phase). A step up restarts the arrival phase and a step
down the departure phase, so a level is entered in few ways: from below with a departure phase, or
from above with an arrival phase. Eliminating levels in terms of these entries costs
(a + d)^3 a level for a and d phases, where the blocks of the QBD would cost (a d)^3.
"""

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

# Every entry from above leads down with at least this chance. That keeps all pivots positive
# when rates are far apart, and makes level 0 a level like any other.
_LEAK = 1e-60


@inlined
def _add(target: Matrix, row: int, weight: float, source: Matrix, source_row: int) -> None:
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
    arrival: Matrix, departure: Matrix, pace: float, speeds: Vector, restart: Vector
) -> Matrix:
    """The chance of each way out of a level, for each way in.

    Rows are the entries from below and then from above; columns the exits up and then down.
    """
    ka, kd = len(arrival), len(departure)
    exits = np.zeros((kd + ka, kd + ka))  # the first rows are overwritten for each arrival phase
    for a in range(ka - 1, -1, -1):
        advance = pace * arrival[a, a + 1] if a + 1 < ka else 0.0
        for d in range(kd - 1, -1, -1):
            up, down = pace * arrival[a, ka], speeds[d] * departure[d, kd]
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
    """Cut out the levels above one level, and give that level's own `passage`.

    `passage` takes a step up to the arrival phase on coming back. `returns` receives the mean
    number of entries from above, by phase, for each entry from below.
    """
    kd, ka = passage.shape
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
def solve_chain(
    arrival: Matrix, departure: Matrix, paces: Vector, speeds: Matrix, restarts: Matrix
) -> tuple[Matrix, Matrix, Matrix]:
    """The stationary time in each level, and the flows into it from below and from above.

    The first two are by departure phase and the third by arrival phase. `arrival` is a Coxian and
    `departure` any table of `acyclic`. At level n the arrival server runs at `paces[n]`, departure
    phase d at `speeds[n, d]`, and a step down into it draws the phase from `restarts[n]`. Nothing
    may finish that would leave the levels.
    """
    levels, ka, kd = len(paces), len(arrival), len(departure)
    returns = np.zeros((levels, kd, ka))
    passage, exits = np.zeros((kd, ka)), np.zeros((0, 0))
    for n in range(levels - 1, -1, -1):
        alike = n + 1 < levels and paces[n] == paces[n + 1]
        for d in range(kd):
            alike = alike and speeds[n, d] == speeds[n + 1, d]
            alike = alike and restarts[n, d] == restarts[n + 1, d]
        if not alike:
            exits = _exits(arrival, departure, paces[n], speeds[n], restarts[n])
        passage = _eliminate(exits, passage, returns[n])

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
            advance = paces[n] * arrival[a, a + 1] if a + 1 < ka else 0.0
            up = paces[n] * arrival[a, ka]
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
    return time, rises[:levels], falls
