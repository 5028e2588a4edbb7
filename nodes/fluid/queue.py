"""The steady state of one fluid buffer between two pseudo-machines.

In the pair of states (a, b) the level moves with the drift d = speed(a) - speed(b). While both run
it also diffuses, with the variance s2 = speed(a) noise(a) + speed(b) noise(b). The density f obeys

    (s2 / 2) f'' - d f' + f Q = 0,

and there is a mass at each end (`ends`). The levels are cut into 2^K `cells`, which `layers` joins
in K steps. What is left is a small chain of the ends' masses and the fluxes that leave them.
"""

import math

import numpy as np

from netqueue.nodes.fluid.cells import Pairs, cell_of, pairs_of, time_spent
from netqueue.nodes.fluid.elimination import censor, restore
from netqueue.nodes.fluid.ends import Buffer, fill_end, number_end
from netqueue.nodes.fluid.layers import double, spread
from netqueue.nodes.fluid.pseudo_machine import SPEED, PseudoMachine
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel

__all__ = ["ARRIVALS", "LOSS", "MASS", "NEAR", "TOTAL", "Buffer", "solve_queue"]

# The matrices that describe one end, by pair of states: the mass at it; the mass weighted by its
# nearness; the output that the held machine loses there; the flux that reaches it from inside; and
# the mass at all levels.
MASS, NEAR, LOSS, ARRIVALS, TOTAL = 0, 1, 2, 3, 4


@kernel
def _solve_ends(
    up: PseudoMachine, down: PseudoMachine, buffer: Buffer, pairs: Pairs, scattering: Matrix
) -> tuple[Vector, Indices, Indices]:
    """The flux into each channel from the ends, and then the ends' masses, up to a factor.

    Also returns the places of the empty end's masses by (a, b), and the full end's by (b, a).
    """
    rows, columns = pairs.number.shape
    size, height = len(scattering), buffer.size / 2**buffer.doublings
    at_empty, at_full = np.empty((rows, columns), np.int64), np.empty((columns, rows), np.int64)
    count = number_end(up, down, at_full, number_end(down, up, at_empty, size))
    chain = np.zeros((count, count))
    fill_end(chain, down, up, at_empty, pairs.rises, buffer, height)
    fill_end(chain, up, down, at_full, pairs.falls, buffer, height)
    for a in range(rows):
        for b in range(columns):
            rise, fall = pairs.rises[a, b], pairs.falls[b, a]
            for channel in range(size if rise >= 0 else 0):
                chain[channel, at_full[b, a]] = scattering[channel, rise]
            for channel in range(size if fall >= 0 else 0):
                chain[channel, at_empty[a, b]] = scattering[channel, fall]
    censor(chain, 1)
    solution = np.zeros(count)
    solution[0] = 1.0
    restore(chain, 1, solution, True)
    return solution, at_empty, at_full


@kernel
def solve_queue(
    up: PseudoMachine, down: PseudoMachine, buffer: Buffer, splits: int
) -> tuple[Matrix, Matrix, Matrix]:
    """The steady state of `buffer`: its empty end, its full end, and the levels in between.

    An end has the shape (5, far states, near states), where the near machine is the one that the
    end holds back. `levels[k, a]` is the mass inside, in the band k of 2^`splits`, by `up`'s state.
    """
    pairs, height = pairs_of(up, down), buffer.size / 2**buffer.doublings
    rows, columns = pairs.number.shape
    cell = cell_of(up, down, pairs, height)
    scattering, size = cell.scattering, len(cell.scattering)
    middles = np.empty((buffer.doublings, size, size))
    double(scattering, pairs.rising, middles)
    solution, at_empty, at_full = _solve_ends(up, down, buffer, pairs, scattering)
    entering = spread(middles, pairs.rising, solution, height / buffer.zone, splits)

    inside, arriving, total = np.zeros((len(entering), rows * columns)), np.zeros(size), 0.0
    for row in range(len(entering)):
        time_spent(cell, entering[row], inside[row])
        for pair in range(rows * columns if row >= 2 else 0):
            total += inside[row, pair]
    for place in range(size, len(solution)):
        total += solution[place]
    for channel in range(size):
        for other in range(size):
            arriving[other] += solution[channel] * scattering[channel, other] / total

    empty, full = np.zeros((5, rows, columns)), np.zeros((5, columns, rows))
    levels = np.zeros((2**splits, rows))
    centre, across = math.exp(-height / 2 / buffer.zone), math.exp(-buffer.size / buffer.zone)
    for a in range(rows):
        for b in range(columns):
            pair, rise, fall = pairs.number[a, b], pairs.rises[a, b], pairs.falls[b, a]
            low = solution[at_empty[a, b]] / total if at_empty[a, b] >= 0 else 0.0
            high = solution[at_full[b, a]] / total if at_full[b, a] >= 0 else 0.0
            whole, drift = low + high, up.traits[SPEED, a] - down.traits[SPEED, b]
            for band in range(len(levels)):
                levels[band, a] += inside[2 + band, pair] / total
                whole += inside[2 + band, pair] / total
            empty[MASS, a, b], full[MASS, b, a] = low, high
            empty[TOTAL, a, b] = full[TOTAL, b, a] = whole
            empty[NEAR, a, b] = low + centre * inside[0, pair] / total + across * high
            full[NEAR, b, a] = high + centre * inside[1, pair] / total + across * low
            empty[ARRIVALS, a, b] = arriving[fall] if fall >= 0 else 0.0
            full[ARRIVALS, b, a] = arriving[rise] if rise >= 0 else 0.0
            empty[LOSS, a, b], full[LOSS, b, a] = -drift * low, drift * high
            if pair < pairs.both:  # a hop to or from an end moves the level by only half a cell
                empty[LOSS, a, b] += height / 2 * (arriving[fall] + solution[rise] / total)
                full[LOSS, b, a] += height / 2 * (arriving[rise] + solution[fall] / total)
    return empty, full, levels
