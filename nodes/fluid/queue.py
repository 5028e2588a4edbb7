"""The steady state of one fluid buffer between two pseudo-machines.

In the pair of states (a, b) the level moves with drift d = speed(a) - speed(b). While both run it
also diffuses, with variance s2 = speed(a) noise(a) + speed(b) noise(b). The density f obeys

    (s2 / 2) f'' - d f' + f Q = 0,

and there is a mass at each end, where the faster machine is held back. The levels are cut into
2^K cells of height h. A pair with one machine stopped crosses a cell by the trapezoidal rule. A
running pair hops between cells at the rates of Scharfetter and Gummel (IEEE Trans. Electron Devices
16, 1969), which hold for every drift and variance, zero included. `layers` joins the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.fluid.elimination import censor, invert, restore
from netqueue.nodes.fluid.layers import double, halve
from netqueue.nodes.fluid.pseudo_machine import NOISE, SPEED, PseudoMachine, rate
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel, kernel

# The matrices that describe one end of the buffer in `solve_queue`'s result.
MASS, NEAR, LOSS, ARRIVALS, TOTAL = 0, 1, 2, 3, 4


class Buffer(NamedTuple):
    """A buffer of `size`, in which one job has the size `job`, cut into 2^`doublings` cells.

    A level at the distance x from an end counts as near it with the weight exp(-x / `zone`).
    """

    size: float
    job: float
    doublings: int
    zone: float
    usable_share: float


@bare_inlined
def _hop_speed(drift: float, variance: float, step: float) -> float:
    """`step` times the rate of hops by `step` upward, in a chain that stands for a diffusion."""
    if abs(drift) * step >= 20 * variance:
        return max(drift, 0.0)
    peclet = 2 * drift * step / variance
    return variance / (2 * step) if abs(peclet) < 1e-9 else -drift / math.expm1(-peclet)


@bare_inlined
def _slack(own_scv: float, other_scv: float, servers: int) -> float:
    """The jobs by which a diffusion must pass a buffer's end, to idle a station as its jobs do.

    0.583 is Siegmund's overshoot of a Gaussian random walk, which is exact for M/D/c in heavy
    traffic. The other terms are derived from the heavy-traffic limits of M/M/c, M/D/1 and D/M/1.
    """
    spread = math.sqrt(servers * (own_scv + other_scv))
    own_scv, other_scv = min(own_scv, 1.0), min(other_scv, 1.0)
    return (0.627 + 0.26 * own_scv) * spread + 0.42 * own_scv - 0.15 * other_scv


@bare_kernel
def escape_speed(
    held: PseudoMachine, b: int, other: PseudoMachine, a: int, buffer: Buffer
) -> float:
    """How much slower `held` runs than `other`, in states b and a, at the end that holds it."""
    speed, other_speed = held.traits[SPEED, b], other.traits[SPEED, a]
    if speed == 0 or other_speed == 0:
        return float(other_speed)
    noise, other_noise = held.traits[NOISE, b], other.traits[NOISE, a]
    job = buffer.job
    slack = buffer.usable_share * job * _slack(noise / job, other_noise / job, held.servers)
    variance = speed * noise + other_speed * other_noise
    return float(min(_hop_speed(other_speed - speed, variance, slack), other_speed))


@bare_kernel
def _add_moves(
    row: Vector, places: Indices, machine: PseudoMachine, state: int, speed: float
) -> None:
    """Add to `row` the rates out of the machine's `state`, each at its target's place."""
    for target in range(len(places)):
        if target != state and places[target] >= 0:
            row[places[target]] += rate(machine, state, target, speed)


@kernel
def _number_pairs(up: PseudoMachine, down: PseudoMachine) -> tuple[Indices, Indices]:
    """Number the pairs of states: both running, rising, falling, and then both stopped.

    Returns the numbers by (a, b) and by (b, a).
    """
    rows, columns = up.traits.shape[1], down.traits.shape[1]
    number, mirrored = np.empty((rows, columns), np.int64), np.empty((columns, rows), np.int64)
    count = 0
    for kind in range(4):
        for a in range(rows):
            for b in range(columns):
                if 2 * (a >= up.running) + (b >= down.running) == kind:
                    number[a, b] = mirrored[b, a] = count
                    count += 1
    return number, mirrored


@kernel
def _end_states(held: PseudoMachine, other: PseudoMachine, places: Indices, count: int) -> int:
    """Number from `count` on, in `places[a, b]`, the pairs that have a mass at one end.

    Those are the pairs in which `held` could run, and those that it reaches by failing while idle.
    """
    size = places.shape[1]
    reached = np.zeros(size, np.int64)
    for b in range(size):
        reached[b] = b < held.running
        for origin in range(b):
            if reached[origin] and rate(held, origin, b, 0.0) > 0:
                reached[b] = 1
    for a in range(len(places)):
        for b in range(size):
            has_mass = b < held.running or (reached[b] and a >= other.running)
            places[a, b] = count if has_mass else -1
            count += has_mass
    return count


@kernel
def _fill_end(
    chain: Matrix,
    held: PseudoMachine,
    other: PseudoMachine,
    places: Indices,
    channels: Indices,
    buffer: Buffer,
    height: float,
) -> None:
    """Write into `chain` the rates out of one end's masses, which are at `places[a, b]`.

    A pair without a mass there leaves at once, by the channel `channels[a, b]`.
    """
    rows, columns = places.shape
    targets, mirrored = np.empty((rows, columns), np.int64), np.empty((columns, rows), np.int64)
    for a in range(rows):
        for b in range(columns):
            targets[a, b] = mirrored[b, a] = places[a, b] if places[a, b] >= 0 else channels[a, b]
    for a in range(rows):
        for b in range(columns):
            if places[a, b] >= 0:
                row, escape = chain[places[a, b]], escape_speed(held, b, other, a, buffer)
                speed = other.traits[SPEED, a]
                _add_moves(row, mirrored[b], other, a, speed)
                _add_moves(row, targets[a], held, b, speed - escape)
                if escape > 0:
                    row[channels[a, b]] += escape / height


@kernel
def solve_queue(
    up: PseudoMachine, down: PseudoMachine, buffer: Buffer, splits: int
) -> tuple[Matrix, Matrix, Matrix]:
    """The steady state of `buffer`: its empty end, its full end, and the levels in between.

    An end has the shape (5, far states, near states), where the near machine is the one that the
    end holds back. `levels[k, a]` is the mass inside, in the band k of 2^`splits`, by `up`'s state.
    """
    rows, columns = up.traits.shape[1], down.traits.shape[1]
    number, mirrored = _number_pairs(up, down)
    both = up.running * down.running
    rising = up.running * columns
    moving = rising + (rows - up.running) * down.running
    size = moving + both  # channels: a running pair has one in each direction
    height = buffer.size / 2**buffer.doublings

    rates = np.zeros((rows * columns, rows * columns))
    for a in range(rows):
        for b in range(columns):
            _add_moves(rates[number[a, b]], mirrored[b], up, a, up.traits[SPEED, a])
            _add_moves(rates[number[a, b]], number[a], down, b, down.traits[SPEED, b])
    censor(rates, moving)

    pair_of, gain, exits = np.empty(size, np.int64), np.ones(size), np.empty(size)
    rises, falls = np.empty((rows, columns), np.int64), np.empty((columns, rows), np.int64)
    times = np.empty((moving, moving))
    for a in range(rows):
        for b in range(columns):
            pair = number[a, b]
            rises[a, b] = pair if pair < rising else -1
            falls[b, a] = moving + pair if pair < both else pair if rising <= pair < moving else -1
            if pair >= moving:
                continue
            total = 0.0
            for other in range(moving):
                times[pair, other] = -rates[pair, other]
                total += rates[pair, other] * (other != pair)
            inflow, outflow = up.traits[SPEED, a], down.traits[SPEED, b]
            pair_of[pair] = pair
            if pair < both:
                variance = inflow * up.traits[NOISE, a] + outflow * down.traits[NOISE, b]
                pair_of[moving + pair] = pair
                exits[pair] = _hop_speed(inflow - outflow, variance, height) / height
                exits[moving + pair] = _hop_speed(outflow - inflow, variance, height) / height
                total += exits[moving + pair]
            else:
                changes = total * height / (inflow + outflow)
                gain[pair] = 2.0 if changes <= 2 else changes / (changes - 1)
                exits[pair] = gain[pair] * (inflow + outflow) / height
            times[pair, pair] = total + exits[pair]
    invert(times)
    scattering = np.empty((size, size))
    for channel in range(size):
        spent = times[pair_of[channel]]
        for other in range(size):
            scattering[channel, other] = gain[channel] * spent[pair_of[other]] * exits[other]
        scattering[channel, channel] = max(scattering[channel, channel] + 1 - gain[channel], 0.0)
    middles = np.empty((buffer.doublings, size, size))
    double(scattering, rising, middles)

    at_empty, at_full = np.empty((rows, columns), np.int64), np.empty((columns, rows), np.int64)
    count = _end_states(up, down, at_full, _end_states(down, up, at_empty, size))
    chain = np.zeros((count, count))
    _fill_end(chain, down, up, at_empty, rises, buffer, height)
    _fill_end(chain, up, down, at_full, falls, buffer, height)
    for channel in range(size):
        for a in range(rows):
            for b in range(columns):
                if rises[a, b] >= 0:
                    chain[channel, at_full[b, a]] = scattering[channel, rises[a, b]]
                if falls[b, a] >= 0:
                    chain[channel, at_empty[a, b]] = scattering[channel, falls[b, a]]
    censor(chain, 1)
    solution = np.ones(count)
    restore(chain, 1, solution, True)

    # The flux into the cells, summed over all cells with weights: rows 0 and 1 by nearness to the
    # empty and the full end, and the others by band of levels.
    bands = 2**splits
    entering, lower, upper = np.zeros((2 + bands, size)), np.empty(size), np.empty(size)
    for row in range(3):
        for channel in range(size):
            entering[row, channel] = solution[channel]
    for step in range(buffer.doublings):
        level = buffer.doublings - 1 - step
        fading = math.exp(-height * 2**level / buffer.zone)
        for row in range(1 + 2 ** min(step, splits), -1, -1):
            halve(middles[level], rising, entering[row], lower, upper)
            low, high = (fading if row == 1 else 1.0), (fading if row == 0 else 1.0)
            for channel in range(size):
                if row >= 2 and step < splits:
                    entering[2 * row - 2, channel] = lower[channel]
                    entering[2 * row - 1, channel] = upper[channel]
                else:
                    entering[row, channel] = low * lower[channel] + high * upper[channel]
    inside = np.zeros((2 + bands, rows * columns))
    whole = np.zeros(rows * columns)
    total = 0.0
    for row in range(2 + bands):
        mass = inside[row]
        for channel in range(size):
            flux, spent = gain[channel] * entering[row, channel], times[pair_of[channel]]
            for pair in range(moving):
                mass[pair] += flux * spent[pair]
        restore(rates, moving, mass, False)
        if row >= 2:
            for pair in range(rows * columns):
                whole[pair] += mass[pair]
                total += mass[pair]
    for state in range(size, count):
        total += solution[state]
    arriving = np.zeros(size)
    for channel in range(size):
        for other in range(size):
            arriving[other] += solution[channel] * scattering[channel, other]

    empty, full = np.zeros((5, rows, columns)), np.zeros((5, columns, rows))
    levels = np.zeros((bands, rows))
    centre, across = math.exp(-height / 2 / buffer.zone), math.exp(-buffer.size / buffer.zone)
    for a in range(rows):
        for b in range(columns):
            pair, rise, fall = number[a, b], rises[a, b], falls[b, a]
            low = solution[at_empty[a, b]] / total if at_empty[a, b] >= 0 else 0.0
            high = solution[at_full[b, a]] / total if at_full[b, a] >= 0 else 0.0
            drift = up.traits[SPEED, a] - down.traits[SPEED, b]
            empty[MASS, a, b], full[MASS, b, a] = low, high
            empty[TOTAL, a, b] = full[TOTAL, b, a] = whole[pair] / total + low + high
            empty[NEAR, a, b] = low + centre * inside[0, pair] / total + across * high
            full[NEAR, b, a] = high + centre * inside[1, pair] / total + across * low
            empty[LOSS, a, b], full[LOSS, b, a] = -drift * low, drift * high
            if fall >= 0:
                empty[ARRIVALS, a, b] = arriving[fall] / total
            if rise >= 0:
                full[ARRIVALS, b, a] = arriving[rise] / total
            if pair < both:
                empty[LOSS, a, b] += height / 2 * (arriving[fall] + solution[rise]) / total
                full[LOSS, b, a] += height / 2 * (arriving[rise] + solution[fall]) / total
            for band in range(bands):
                levels[band, a] += inside[2 + band, pair] / total
    return empty, full, levels
