"""A pseudo-machine: a station, with all that lies beyond it, as one buffer sees it."""

from typing import NamedTuple

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel

# The rows of `PseudoMachine.traits`, and the matrices of `PseudoMachine.rates`.
SPEED, SUPPLY, NOISE = 0, 1, 2
BY_TIME, BY_WORK, BY_EXCESS, BY_SHORTFALL = 0, 1, 2, 3


class PseudoMachine(NamedTuple):
    """A Markov chain on n states, of which the first `running` have a positive speed.

    `traits` (3, n) holds each state's own `SPEED`; the `SUPPLY` speed of the neighbour that paces
    it, if any; and its `NOISE`, the variance of its output per unit of output. At an actual speed s
    the rate from state i to state j is, from `rates` (4, n, n),

        BY_TIME + BY_WORK s + BY_EXCESS (s - SUPPLY[j])+ + BY_SHORTFALL (SUPPLY[i] - s)+.
    """

    running: int
    servers: int
    traits: Matrix
    rates: Matrix


@bare_inlined
def rate(machine: PseudoMachine, origin: int, target: int, speed: float) -> float:
    """The rate from state `origin` to `target` while the machine runs at `speed`."""
    rates, supply = machine.rates, machine.traits[SUPPLY]
    return float(
        rates[BY_TIME, origin, target]
        + rates[BY_WORK, origin, target] * speed
        + rates[BY_EXCESS, origin, target] * max(speed - supply[target], 0.0)
        + rates[BY_SHORTFALL, origin, target] * max(supply[origin] - speed, 0.0)
    )


@bare_kernel
def spare_servers(traits: Matrix, work: Vector, servers_up: Vector, hold: float) -> float:
    """The mean number of servers that are up but not needed, weighted by the `work` in each state.

    A unit of fluid holds a server for the time `hold`.
    """
    spare = total = 0.0
    for state in range(len(work)):
        spare += work[state] * (servers_up[state] - hold * traits[SPEED, state])
        total += work[state]
    return max(spare / total, 0.0) if total > 0 else 0.0


@bare_kernel
def add_moves(
    row: Vector, places: Indices, machine: PseudoMachine, state: int, speed: float
) -> None:
    """Add to `row` the rates out of `state` at the actual `speed`, each at its target's place."""
    for target in range(len(places)):
        if target != state and places[target] >= 0:
            row[places[target]] += rate(machine, state, target, speed)
