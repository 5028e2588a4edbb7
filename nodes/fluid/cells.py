"""One cell of levels inside a buffer: how long each pair of states stays, and where it leaves.

A pair with one machine stopped crosses the cell by the trapezoidal rule, weighted toward the exit
where its state changes too fast for that to stay positive. A running pair hops between cells at the
rates of Scharfetter and Gummel (IEEE Trans. Electron Devices 16, 1969), which hold for every drift
and variance, zero included. A pair with both stopped does not move, and is censored.

With Q the censored generator, e the rates of leaving and g the gains (2 for the trapezoidal rule,
1 for hops), the time spent in the cell is y = (g in) (diag e - Q)^-1, and out = y e - (g - 1) in.
"""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.fluid.elimination import censor, invert, restore
from netqueue.nodes.fluid.pseudo_machine import NOISE, SPEED, PseudoMachine, add_moves
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel, kernel


class Pairs(NamedTuple):
    """The numbers of the pairs of states (a, b), and of the channels in which they move.

    Pairs are numbered with `both` machines running first, then up to `rising` with only the first
    running, up to `moving` with only the second, and last with neither. A moving pair's channel has
    the pair's number, and a running pair has a second one downward, `moving` places on.
    `number[a, b]` and `mirrored[b, a]` give the pair. `rises[a, b]` and `falls[b, a]` give its
    channels upward and downward, or -1.
    """

    both: int
    rising: int
    moving: int
    number: Indices
    mirrored: Indices
    rises: Indices
    falls: Indices


class Cell(NamedTuple):
    """A cell's `scattering` matrix by channel, and what `time_spent` needs.

    `times[channel, pair]` is the time in each moving pair per unit of entering flux, and `rates` is
    the chain of all pairs as `censor` leaves it.
    """

    scattering: Matrix
    times: Matrix
    rates: Matrix


@bare_inlined
def hop_speed(drift: float, variance: float, step: float) -> float:
    """`step` times the rate of hops by `step` upward, in a chain that stands for a diffusion."""
    if abs(drift) * step >= 20 * variance:
        return max(drift, 0.0)
    peclet = 2 * drift * step / variance
    return variance / (2 * step) if abs(peclet) < 1e-9 else -drift / math.expm1(-peclet)


@kernel
def pairs_of(up: PseudoMachine, down: PseudoMachine) -> Pairs:
    """Number the pairs of the two machines' states."""
    rows, columns = up.traits.shape[1], down.traits.shape[1]
    both, rising = up.running * down.running, up.running * columns
    moving = rising + (rows - up.running) * down.running
    number, mirrored = np.empty((rows, columns), np.int64), np.empty((columns, rows), np.int64)
    rises, falls = np.empty((rows, columns), np.int64), np.empty((columns, rows), np.int64)
    pair = 0
    for kind in range(4):
        for a in range(rows):
            for b in range(columns):
                if 2 * (a >= up.running) + (b >= down.running) == kind:
                    number[a, b] = mirrored[b, a] = pair
                    rises[a, b] = pair if kind < 2 else -1
                    falls[b, a] = moving + pair if kind == 0 else pair if kind == 2 else -1
                    pair += 1
    return Pairs(both, rising, moving, number, mirrored, rises, falls)


@kernel
def cell_of(up: PseudoMachine, down: PseudoMachine, pairs: Pairs, height: float) -> Cell:
    """The cell of the given `height` between the two machines."""
    rows, columns = pairs.number.shape
    moving, size = pairs.moving, pairs.moving + pairs.both
    rates = np.zeros((rows * columns, rows * columns))
    for a in range(rows):
        for b in range(columns):
            row = rates[pairs.number[a, b]]
            add_moves(row, pairs.mirrored[b], up, a, up.traits[SPEED, a])
            add_moves(row, pairs.number[a], down, b, down.traits[SPEED, b])
    censor(rates, moving)

    gains, exits, stays = np.empty(size), np.empty(size), np.empty((moving, moving))
    for a in range(rows):
        for b in range(columns):
            pair, inflow, outflow = pairs.number[a, b], up.traits[SPEED, a], down.traits[SPEED, b]
            if pair >= moving:
                continue
            leaving = 0.0
            for other in range(moving):
                stays[pair, other] = -rates[pair, other]
                leaving += rates[pair, other] * (other != pair)
            if pair < pairs.both:
                variance = inflow * up.traits[NOISE, a] + outflow * down.traits[NOISE, b]
                gains[pair] = gains[moving + pair] = 1.0
                exits[pair] = hop_speed(inflow - outflow, variance, height) / height
                exits[moving + pair] = hop_speed(outflow - inflow, variance, height) / height
                leaving += exits[moving + pair]
            else:
                changes = leaving * height / (inflow + outflow)
                gains[pair] = 2.0 if changes <= 2 else changes / (changes - 1)
                exits[pair] = gains[pair] * (inflow + outflow) / height
            stays[pair, pair] = leaving + exits[pair]
    invert(stays)

    scattering, times = np.empty((size, size)), np.empty((size, moving))
    for channel in range(size):
        spent, out = times[channel], scattering[channel]
        for pair in range(moving):
            spent[pair] = gains[channel] * stays[channel % moving, pair]
            out[pair] = spent[pair] * exits[pair]
        for pair in range(pairs.both):
            out[moving + pair] = spent[pair] * exits[moving + pair]
        out[channel] = max(out[channel] + 1 - gains[channel], 0.0)
    return Cell(scattering, times, rates)


@bare_kernel
def time_spent(cell: Cell, entering: Vector, mass: Vector) -> None:
    """Add to `mass`, all zeros, the time by pair that the flux `entering` by channel spends."""
    size, moving = cell.times.shape
    for channel in range(size):
        flux, spent = entering[channel], cell.times[channel]
        for pair in range(moving):
            mass[pair] += flux * spent[pair]
    restore(cell.rates, moving, mass, False)
