"""Conservation of flow: a station must take the same time per job in each of its buffers.

Seen from buffer q, that time is

    1 / throughput = its own time + stopped + paced + starved + slowed.

`stopped` and `paced` are what the pseudo-machine's states lose to the station's other buffers.
`starved` and `slowed` are what q's own end takes, with the machine beyond it stopped or running.
The lumping makes `stopped` differ a little from the other buffers' `starved`, so a factor on the
rates of remote stops brings the two together. A second factor, on the odds of being paced, takes up
what is then left of the gap in 1 / throughput, in proportion to `paced` against `slowed`.
"""

from netqueue.nodes.fluid.pseudo_machine import SPEED, PseudoMachine
from netqueue.nodes.fluid.queue import LOSS, MASS, NEAR, TOTAL
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_kernel

# The entries of a pseudo-machine's times per job, and of its factors.
CYCLE, STARVED, STOPPED, PACED, SLOWED = 0, 1, 2, 3, 4
STOP_FACTOR, PACE_FACTOR = 0, 1

# All tuned. A factor that has next to no effect is drawn back to 1 by the leak.
_STOP_GAIN, _PACE_GAIN, _LEAK = 0.5, 0.7, 0.01
_SLIGHT_STOP, _SLIGHT_PACE = 1e-6, 3e-3  # in cycles of the slowest station
_MOST_STOP_FACTOR, _MOST_PACE_FACTOR = 5.0, 20.0


@bare_kernel
def measure_times(
    end: Matrix,
    far_running: int,
    machine: PseudoMachine,
    own: PseudoMachine,
    work: Vector,
    times: Vector,
) -> float:
    """From its `end` of a solved buffer, find the `machine`'s `times` per job.

    `work[b]` receives the rate of the output that it makes in state b. Returns the mass near the end.
    """
    rows, columns = end.shape[1:]
    first_stage = machine.running + own.traits.shape[1] - own.running
    top = throughput = near = 0.0
    for state in range(own.running):
        top = max(top, own.traits[SPEED, state])
    for entry in range(len(times)):
        times[entry] = 0.0
    for b in range(columns):
        speed, mass, starved, loss = machine.traits[SPEED, b], 0.0, 0.0, 0.0
        for a in range(rows):
            mass += end[TOTAL, a, b]
            loss += end[LOSS, a, b]
            near += end[NEAR, a, b]
            starved += end[MASS, a, b] * (a >= far_running)
        throughput += speed * mass - loss
        work[b] = max(speed * mass - loss, 0.0)
        times[STARVED] += starved
        times[SLOWED] += (loss - speed * starved) / top
        if b >= first_stage:
            times[STOPPED] += mass
        elif own.running <= b < machine.running:
            times[PACED] += max(mass - starved, 0.0) * max(1 - speed / top, 0.0)
    times[CYCLE] = 1.0
    for entry in range(len(times)):
        times[entry] = max(times[entry], 0.0) / throughput
    return near


@bare_kernel
def adjust_factors(
    factors: Vector, times: Vector, cycle: float, starved: float, step: float, sg: float, pg: float, leak: float
) -> None:
    """Move the `factors` of a pseudo-machine with these `times`, by the share `step` of a move.

    The station's other buffers have the mean `cycle`, and in all the `starved` time per job.
    """
    gap = cycle - times[CYCLE] - (starved - times[STOPPED])
    paced = times[PACED] * (1 + gap / (times[PACED] + times[SLOWED] + _SLIGHT_PACE))
    stop_ratio = (starved + _SLIGHT_STOP) / (times[STOPPED] + _SLIGHT_STOP)
    pace_ratio = (max(paced, 0.0) + _SLIGHT_PACE) / (times[PACED] + _SLIGHT_PACE)
    kept = 1 - step * leak
    stops = factors[STOP_FACTOR] ** kept * stop_ratio ** (step * sg)
    paces = factors[PACE_FACTOR] ** kept * pace_ratio ** (step * pg)
    factors[STOP_FACTOR] = min(max(stops, 1 / _MOST_STOP_FACTOR), _MOST_STOP_FACTOR)
    factors[PACE_FACTOR] = min(max(paces, 1 / _MOST_PACE_FACTOR), _MOST_PACE_FACTOR)
