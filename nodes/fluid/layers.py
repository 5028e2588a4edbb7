"""The passage of probability through a range of buffer levels, by adding and doubling.

Probability moves in `rising` channels upward and in the others downward. The scattering matrix S
of a layer gives the flux that leaves it from the flux that enters: out = in S. In blocks,

    S = [[transmitted up, reflected down],
         [reflected up,   transmitted down]].

Two equal layers on top of each other make one of twice the height, so K doublings span 2^K cells
(van de Hulst 1963; for fluid queues, Guo, Iannazzo and Meini, SIAM J. Matrix Anal. Appl. 29, 2007).
"""

import math

import numpy as np

from netqueue.nodes.fluid.elimination import invert
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_kernel, kernel

_NEGLIGIBLE = 1e-60  # smaller entries become 0, since subnormal numbers are slow


@bare_kernel
def _copy(source: Matrix, row: int, column: int, block: Matrix) -> None:
    """Fill `block` with the part of `source` that starts at (`row`, `column`)."""
    for down in range(block.shape[0]):
        for across in range(block.shape[1]):
            block[down, across] = source[row + down, column + across]


@kernel
def double(scattering: Matrix, rising: int, middles: Matrix) -> None:
    """Turn `scattering` (n, n) in place into that of two such layers, again and again.

    `middles[k]` (K, n, n) receives the flux between the two halves at doubling k, for each channel
    that enters the doubled layer.
    """
    size = len(scattering)
    falling = size - rising
    up, down = np.empty((rising, rising)), np.empty((falling, falling))
    back_down, back_up = np.empty((rising, falling)), np.empty((falling, rising))
    echoes, first = np.empty((rising, rising)), np.empty((size, rising))
    middle_up, middle_down = np.empty((size, rising)), np.empty((size, falling))
    out_up, out_down = np.empty((size, rising)), np.empty((size, falling))
    for middle in middles:
        _copy(scattering, 0, 0, up)
        _copy(scattering, 0, rising, back_down)
        _copy(scattering, rising, 0, back_up)
        _copy(scattering, rising, rising, down)
        np.dot(back_down, back_up, echoes)
        for row in range(rising):
            for column in range(rising):
                echoes[row, column] = (row == column) - echoes[row, column]
        invert(echoes)
        _copy(up, 0, 0, first[:rising])
        np.dot(down, back_up, first[rising:])
        np.dot(first, echoes, middle_up)
        np.dot(middle_up, back_down, middle_down)
        for row in range(falling):
            for column in range(falling):
                middle_down[rising + row, column] += down[row, column]
        np.dot(middle_up, up, out_up)
        np.dot(middle_down, down, out_down)
        for row in range(size):
            enters_above = row >= rising
            leaving, between, total = scattering[row], middle[row], 0.0
            for column in range(rising):
                between[column] = middle_up[row, column]
                leaving[column] = out_up[row, column] + enters_above * leaving[column]
            for column in range(falling):
                between[rising + column] = middle_down[row, column]
                reflected = (not enters_above) * leaving[rising + column]
                leaving[rising + column] = out_down[row, column] + reflected
            for column in range(size):
                total += leaving[column]
            for column in range(size):  # each row adds up to 1, which rounding must not undo
                value = leaving[column]
                leaving[column] = value / total if value > _NEGLIGIBLE else 0.0


@bare_kernel
def _halve(middle: Matrix, rising: int, entering: Vector, lower: Vector, upper: Vector) -> None:
    """From the flux `entering` a doubled layer, find that entering its `lower` and `upper` half."""
    size = len(entering)
    for channel in range(size):
        lower[channel] = 0.0
    for channel in range(size):
        flux, row = entering[channel], middle[channel]
        for other in range(size):
            lower[other] += flux * row[other]
    for channel in range(rising):
        lower[channel], upper[channel] = entering[channel], lower[channel]
    for channel in range(rising, size):
        upper[channel] = entering[channel]


@kernel
def spread(middles: Matrix, rising: int, outside: Vector, fading: float, splits: int) -> Matrix:
    """The flux into the cells, from the flux that enters all the layers from `outside`.

    Rows 0 and 1 are sums over all cells, with weights that fall by the factor exp(-`fading`) for
    each cell from the bottom and from the top. The 2^`splits` other rows are sums over equal bands.
    """
    doublings, size = middles.shape[:2]
    entering, lower, upper = np.zeros((2 + 2**splits, size)), np.empty(size), np.empty(size)
    for row in range(3):
        for channel in range(size):
            entering[row, channel] = outside[channel]
    for step in range(doublings):
        doubling = doublings - 1 - step
        weight = math.exp(-fading * 2**doubling)
        for row in range(1 + 2 ** min(step, splits), -1, -1):
            _halve(middles[doubling], rising, entering[row], lower, upper)
            low, high = (weight if row == 1 else 1.0), (weight if row == 0 else 1.0)
            for channel in range(size):
                if row >= 2 and step < splits:
                    entering[2 * row - 2, channel] = lower[channel]
                    entering[2 * row - 1, channel] = upper[channel]
                else:
                    entering[row, channel] = low * lower[channel] + high * upper[channel]
    return entering
