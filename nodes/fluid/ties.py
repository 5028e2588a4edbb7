"""How one end of a solved buffer ties a station to the machine beyond, as a pseudo-machine's rates.

Three machines take part. `far` and `near` are the solved buffer's own pair, and `near` stands for
the station. `machine` is the pseudo-machine being built: the same station as another buffer sees
it. The solved buffer's states are lumped into the states of `machine`:

- with `far` running, the weight exp(-x / zone) of a level at the distance x from the end is paced;
- with `far` stopped, the mass at the end is in a remote stop;
- all else is in the station's own state.

A paced state is left at the rate (supply - speed)+ / zone, at which that weight decays. It is
entered at the rate that balances all its other flows.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.fluid.conservation import PACE_FACTOR, STOP_FACTOR
from netqueue.nodes.fluid.pseudo_machine import (
    BY_EXCESS,
    BY_SHORTFALL,
    BY_TIME,
    BY_WORK,
    NOISE,
    SPEED,
    SUPPLY,
    PseudoMachine,
    rate,
)
from netqueue.nodes.fluid.queue import ARRIVALS, LOSS, MASS, NEAR, TOTAL
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel, kernel

_TINY = 1e-200
_UNVISITED = 1e-100  # a paced state with less mass is given the station's own speed
# All tuned.
_WANDERING = 0.03  # the share of its speed at which a level nears the end with no drift
_TIED_TWICE = 0.02  # the weight, in a paced speed, of the time in which `near` is paced too
_LEAST_SPEED = 0.05  # of a paced state, as a share of the slower of the two machines


class Tie(NamedTuple):
    """What is fixed about the way from one end of a buffer to a pseudo-machine.

    - `classes[a]`: the paced state of `machine`, for a running state a of `far`.
    - `stages[a, k]`: the weights of the stages of a remote stop, for a stopped state a of `far`.
    - `lengths[a]`: the mean remaining length of that stop.
    - `far_stages`: how many of the states of `far` are stages of a remote stop.
    - `own_states[b]`: the station's own state, for the state b of `near`.
    - `places[i]`: the state of `machine`, for the station's own state i.
    """

    classes: Indices
    stages: Matrix
    lengths: Vector
    far_stages: int
    own_states: Indices
    places: Indices
    zone: float


class _Lumps(NamedTuple):
    """The solved buffer's steady state, lumped by the states i and j of `machine` and b of `near`.

    `paced[i, b]` and `free[b]` are masses, and `loss[i, b]` is a rate of lost output. `flux[i, j]`
    is a rate of transitions, and `endings[j]` that of the remote stops that end in j.
    `traits[:, i]` has the sums of `far`'s traits over the paced mass.
    """

    paced: Matrix
    loss: Matrix
    free: Vector
    flux: Matrix
    endings: Vector
    traits: Matrix


@bare_inlined
def _keeps_up(own: PseudoMachine, state: int, supply: float) -> float:
    """1 if the station in its own `state` can be paced by the `supply`, fading to 0 over 10%.

    A paced state forgets the station's own. So one with servers down counts only if it keeps up
    with the slowest station too, whose speed is 1.
    """
    speed = own.traits[SPEED, state]
    if speed >= own.traits[SPEED, 0]:
        return 1.0
    return float(min(max(10 * speed / max(supply, 1.0) - 9, 0.0), 1.0))


@bare_kernel
def _lump_running(
    end: Matrix, far: PseudoMachine, own: PseudoMachine, tie: Tie, b: int, lumps: _Lumps
) -> None:
    """Add to `lumps` the states (a, `b`) in which `far` runs, and the flows out of them."""
    state, count = tie.own_states[b], tie.stages.shape[1]
    first, flux, home = len(lumps.flux) - count, lumps.flux, tie.places[state]
    for a in range(far.running):
        paced, speed = tie.classes[a], far.traits[SPEED, a]
        share = _keeps_up(own, state, speed)
        mass = share * end[NEAR, a, b]
        lumps.paced[paced, b] += mass
        lumps.loss[paced, b] += share * end[LOSS, a, b]
        lumps.free[b] += max(end[TOTAL, a, b] - mass, 0.0)
        lumps.traits[SPEED, paced] += mass * speed
        lumps.traits[NOISE, paced] += mass * far.traits[NOISE, a]
        for other in range(end.shape[1]):
            moves = rate(far, a, other, speed) * (other != a)
            if other < far.running:
                kept = _keeps_up(own, state, far.traits[SPEED, other])
                flux[paced, tie.classes[other]] += mass * moves * kept
                flux[paced, home] += mass * moves * (1 - kept)
            elif moves > 0:
                for stage in range(count):
                    stops = end[MASS, a, b] * moves * tie.stages[other, stage]
                    flux[paced, first + stage] += share * stops
                    flux[home, first + stage] += (1 - share) * stops


@bare_kernel
def _lump_stopped(
    end: Matrix,
    far: PseudoMachine,
    own: PseudoMachine,
    tie: Tie,
    b: int,
    speed: float,
    lumps: _Lumps,
) -> None:
    """Add to `lumps` the states (a, `b`) in which `far` is stopped, and `near` has the `speed`.

    A stop that reaches the end from inside began in a paced state or a free one. If the density of
    the level is exponential, a share 1 - s of the mass is free and the stop drains a mean length l,
    then the share from free states is (1 - s) / (1 + (1 - s) zone / l).
    """
    state, count, rows = tie.own_states[b], tie.stages.shape[1], end.shape[1]
    first, flux, home = len(lumps.flux) - count, lumps.flux, tie.places[state]
    inside = close = _TINY
    for a in range(far.running):
        inside += max(end[TOTAL, a, b] - end[MASS, a, b], 0.0)
        share = _keeps_up(own, state, far.traits[SPEED, a])
        close += share * max(end[NEAR, a, b] - end[MASS, a, b], 0.0)
    distant = max(1 - close / inside, 0.0)
    for a in range(far.running, rows):
        lumps.free[b] += max(end[TOTAL, a, b] - end[MASS, a, b], 0.0)
        for other in range(far.running):
            ending = end[MASS, a, b] * far.rates[BY_TIME, a, other]
            share = _keeps_up(own, state, far.traits[SPEED, other])
            lumps.endings[tie.classes[other]] += share * ending
            lumps.endings[home] += (1 - share) * ending
            if count:
                flux[first, tie.classes[other]] += share * ending
        if speed == 0:
            continue
        from_afar = distant / (1 + distant * tie.zone / (speed * tie.lengths[a]))
        for stage in range(count):
            stops = end[ARRIVALS, a, b] * tie.stages[a, stage]
            flux[home, first + stage] += from_afar * stops
            for origin in range(far.running):
                share = _keeps_up(own, state, far.traits[SPEED, origin])
                share *= max(end[NEAR, origin, b] - end[MASS, origin, b], 0.0) / close
                flux[tie.classes[origin], first + stage] += (1 - from_afar) * share * stops
    # A machine that failed by the calendar during a remote stop is still down when that ends.
    for other in range(far.running, rows - tie.far_stages if tie.far_stages else 0):
        ending = end[MASS, rows - 1, b] * far.rates[BY_TIME, rows - 1, other]
        for stage in range(count):
            lumps.endings[first + stage] += ending * tie.stages[other, stage]


@bare_kernel
def _set_traits(
    machine: PseudoMachine, paced: int, running: int, own: PseudoMachine, tie: Tie, lumps: _Lumps
) -> None:
    """Set the speed, supply and noise of the state `paced`, where `near` has `running` states.

    The speed is the station's while no other buffer holds it back, less what this end takes. The
    noise is the far machine's to the extent that the speed is.
    """
    usual, top = own.traits[SPEED, 0], 0.0
    mass = output = time = 0.0
    for b in range(len(lumps.free)):
        here, speed = lumps.paced[paced, b], own.traits[SPEED, tie.own_states[b]]
        weight = 1.0 if b < own.running else _TIED_TWICE * (b < running)
        mass, time, top = mass + here, time + weight * here, max(top, speed)
        output += weight * (here * speed - lumps.loss[paced, b])
    if time < _UNVISITED:
        return
    supply = lumps.traits[SPEED, paced] / mass
    speed = min(max(output / time, _LEAST_SPEED * min(supply, usual)), max(usual, min(supply, top)))
    slowed, slack = max(usual - speed, 0.0), max(supply - speed, 0.0)
    follows = slowed / (slowed + slack + 1e-9)
    noise = follows * lumps.traits[NOISE, paced] / mass + (1 - follows) * own.traits[NOISE, 0]
    machine.traits[SPEED, paced], machine.traits[SUPPLY, paced] = speed, supply
    machine.traits[NOISE, paced] = noise


@bare_kernel
def _set_paced_rates(
    machine: PseudoMachine,
    paced: int,
    near: PseudoMachine,
    own: PseudoMachine,
    tie: Tie,
    lumps: _Lumps,
    factors: Vector,
) -> None:
    """Add the rates out of the state `paced`, and those into it from the free states."""
    rates, places, flux, odds = machine.rates, tie.places, lumps.flux, factors[PACE_FACTOR]
    speed, supply = machine.traits[SPEED, paced], machine.traits[SUPPLY, paced]
    mass = work = _TINY
    for b in range(len(lumps.free)):
        mass += lumps.paced[paced, b]
    surplus = released = 0.0  # the flux out less that in, and the flux by BY_SHORTFALL
    for b in range(len(lumps.free)):
        state, near_speed, here = tie.own_states[b], near.traits[SPEED, b], lumps.paced[paced, b]
        actual = min(near_speed, speed)
        work += here * actual
        rates[BY_SHORTFALL, paced, places[state]] += here / mass / (tie.zone * odds)
        released += here * max(supply - actual, 0.0) / tie.zone
        for target in range(len(places)):
            lets_go = (1 - _keeps_up(own, target, supply)) * (target != state)
            by_time, by_work = own.rates[BY_TIME, state, target], own.rates[BY_WORK, state, target]
            rates[BY_TIME, paced, places[target]] += here / mass * lets_go * by_time
            rates[BY_WORK, paced, places[target]] += here / mass * lets_go * by_work
            surplus += here * lets_go * (by_time + by_work * actual)
    first_stage = len(flux) - tie.stages.shape[1]
    for other in range(len(flux)):
        if other != paced:
            factor = factors[STOP_FACTOR] if other >= first_stage else 1.0
            rates[BY_WORK, paced, other] += factor * flux[paced, other] / work
            surplus += flux[paced, other] - flux[other, paced]
    surplus += released
    for state in range(own.running - 1, -1, -1):
        exposure, held = _TINY, 0.0
        for b in range(len(lumps.free)):
            if tie.own_states[b] == state:
                near_speed = near.traits[SPEED, b]
                exposure += lumps.free[b] * (
                    max(near_speed - supply, 0.0) + _WANDERING * near_speed
                )
                held += lumps.paced[paced, b]
        # A state with servers down gives back what it gets, and the usual state makes up the rest.
        entering = released * held / mass if state else max(surplus, 0.0)
        surplus -= entering
        rates[BY_EXCESS, state, paced] += odds * entering / exposure
        rates[BY_WORK, state, paced] += _WANDERING * odds * entering / exposure
    rates[BY_WORK, paced, 0] += max(-surplus, 0.0) / work


@kernel
def add_tie(
    machine: PseudoMachine,
    end: Matrix,
    far: PseudoMachine,
    near: PseudoMachine,
    own: PseudoMachine,
    tie: Tie,
    factors: Vector,
    stops: Matrix,
) -> None:
    """Add to `machine` the rates that one `end` of a solved buffer brings about.

    `stops` (2, n) receives by state the rate per unit of work from the usual free state into each
    stage, and the flux with which remote stops end in each state.
    """
    size, columns = machine.traits.shape[1], end.shape[2]
    lumps = _Lumps(
        np.zeros((size, columns)),
        np.zeros((size, columns)),
        np.zeros(columns),
        np.zeros((size, size)),
        stops[1],
        np.zeros((3, size)),
    )
    work = np.zeros(len(tie.places))
    for b in range(columns):
        speed = near.traits[SPEED, b]
        _lump_running(end, far, own, tie, b, lumps)
        _lump_stopped(end, far, own, tie, b, speed, lumps)
        work[tie.own_states[b]] += lumps.free[b] * speed
    for stage in range(size - tie.stages.shape[1], size):
        for state in range(own.running - 1, -1, -1):
            stops[0, stage] = (
                factors[STOP_FACTOR] * lumps.flux[state, stage] / (work[state] + _TINY)
            )
            machine.rates[BY_WORK, state, stage] += stops[0, stage]
    for paced in range(own.running, machine.running):
        for a in range(far.running):
            if tie.classes[a] == paced:
                _set_traits(machine, paced, near.running, own, tie, lumps)
                _set_paced_rates(machine, paced, near, own, tie, lumps, factors)
                break


@bare_kernel
def join_ties(machine: PseudoMachine, tie_of: Indices, stops: Matrix, last_rate: float) -> None:
    """Finish `machine` from the `stops` (ties, 2, n) that `add_tie` gave for each of its ties.

    `tie_of[i]` is the tie of a paced state i, and -1 for any other. While one buffer paces the
    station, each other can stop it, or pace it more slowly, as if it were free. The last stage of a
    remote stop ends at the `last_rate`, which is 0 if there are no stages.
    """
    rates, speeds, size = machine.rates, machine.traits[SPEED], len(tie_of)
    for paced in range(machine.running):
        if tie_of[paced] < 0:
            continue
        for other in range(size):
            for tie in range(len(stops)):
                rates[BY_WORK, paced, other] += stops[tie, 0, other] * (tie != tie_of[paced])
            if 0 <= tie_of[other] != tie_of[paced]:
                slower = (speeds[paced] - speeds[other]) / (abs(speeds[0] - speeds[other]) + 1e-3)
                rates[BY_EXCESS, paced, other] += rates[BY_EXCESS, 0, other]
                rates[BY_WORK, paced, other] += rates[BY_WORK, 0, other] * min(max(slower, 0), 1)
    if last_rate > 0:
        stops[0, 1, 0] += _UNVISITED
        total = 0.0
        for state in range(size):
            for tie in range(1, len(stops)):
                stops[0, 1, state] += stops[tie, 1, state]
            total += stops[0, 1, state]
        for state in range(size):
            rates[BY_TIME, size - 1, state] = last_rate * stops[0, 1, state] / total
