"""Conservation of flow: a station must take the same time per job in each of its buffers.

Seen from buffer q, that time is

    1 / throughput = its own time + stopped + paced + starved + slowed.

`stopped` and `paced` are what the pseudo-machine's states lose to the station's other buffers.
`starved` and `slowed` are what q's own end takes, with the machine beyond it stopped or running.
The lumping makes `stopped` differ a little from the other buffers' `starved`, and leaves a gap
between the running times: 1 / throughput less `stopped` and `starved`. Each pseudo-machine has two
factors to mend that. One scales the odds of being paced, and narrows the gap. The other scales the
rates of remote stops, until `stopped` equals the other buffers' `starved` plus its share of the
gap.
"""

from netqueue.nodes.fluid.pseudo_machine import SPEED, PseudoMachine
from netqueue.nodes.fluid.queue import LOSS, MASS, NEAR, TOTAL
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_kernel

# The entries of a pseudo-machine's times per job, and of its factors.
CYCLE, RUNNING, STARVED, STOPPED, PACED, SLOWED = 0, 1, 2, 3, 4, 5
STOP_FACTOR, PACE_FACTOR = 0, 1

# All tuned. The leaks draw a factor back to 1 where it has little effect.
_STOP_GAIN, _STOP_LEAK, _PACE_LEAK = 0.7, 0.01, 0.2
_MOST_GAP = 0.5  # the share by which the gap may change the time in remote stops
_SLIGHT_STOP, _SLIGHT_PACE = 1e-6, 3e-3  # in cycles of the slowest station
_MOST_FACTOR = 10.0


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

    `work[b]` receives the rate of its output in state b. Returns the mass near the end.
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
    times[CYCLE], times[RUNNING] = 1.0, 1 - times[STARVED] - times[STOPPED]
    for entry in range(len(times)):
        times[entry] = max(times[entry], 0.0) / throughput
    return near


@bare_kernel
def adjust_factors(
    factors: Vector, times: Vector, running: float, starved: float, step: float
) -> None:
    """Move the `factors` of a pseudo-machine with these `times`, by the share `step` of a move.

    The station's other buffers have the mean `running` time per job, and in all the `starved` time.
    """
    gap = running - times[RUNNING]
    paced = times[PACED] * max(1 + gap / (times[PACED] + times[SLOWED] + _SLIGHT_PACE), 0.0)
    share = gap / (starved + times[STARVED] + _SLIGHT_PACE)
    stopped = starved * (1 + min(max(share, -_MOST_GAP), _MOST_GAP))
    stop_ratio = (stopped + _SLIGHT_STOP) / (times[STOPPED] + _SLIGHT_STOP)
    pace_ratio = (paced + _SLIGHT_PACE) / (times[PACED] + _SLIGHT_PACE)
    stops = factors[STOP_FACTOR] ** (1 - step * _STOP_LEAK) * stop_ratio ** (step * _STOP_GAIN)
    paces = factors[PACE_FACTOR] ** (1 - step * _PACE_LEAK) * pace_ratio**step
    factors[STOP_FACTOR] = min(max(stops, 1 / _MOST_FACTOR), _MOST_FACTOR)
    factors[PACE_FACTOR] = min(max(paces, 1 / _MOST_FACTOR), _MOST_FACTOR)
