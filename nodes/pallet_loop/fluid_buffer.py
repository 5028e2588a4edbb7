"""A fluid buffer between two machines of speed 1, which stop only while they run.

A stop of class j has an exponential length with the rate r_j. The buffer has layers. In each, the
first machine is down in class j for u_j per unit of running time, and the second for d_j. There

    f(x, a, b) = sum over m of c_m exp(-K_m (1 + S_m) x) U_m(a) D_m(b)

is the density, with U(up) = D(up) = 1, U(j) = u_j r_j / (r_j + K), D(j) = d_j r_j / (r_j - K) and
S = sum U(j). The K_m solve sum U(j) = sum D(j), which has one root between each two poles.

At each border both machines run with some mass P. Write F_j and G_j for the density of the states
(j, up) and (up, j) over u_j r_j and d_j r_j. Then the c_m follow from

    F_j(top of a layer) = F_j(bottom of the next) + P,
    G_j(bottom of a layer) = G_j(top of the one before) + P,

where the terms outside the buffer are 0. A layer has less of u than the one above it, and less of d
than the one below. The stops that make the difference hold the level at the border until they end.
"""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, kernel

_NEGLIGIBLE = 1e-11  # a class with less time down is left out


class Layers(NamedTuple):
    """The solution for up to L layers and n classes. Times are per unit of output.

    `reaching[border, side, j]` (L + 1, 2, n) is F_j + P or G_j + P: the time held at the border
    per unit of u_j or d_j that ends there. `masses` (L + 1,) has the whole time at each border,
    and `running` (L + 1, 2) the output at it and above, and at it and below. `terms` (L, 2, 2 n)
    has the exponent of each term of the density, and the term's whole time.
    """

    reaching: Matrix
    masses: Vector
    running: Matrix
    terms: Matrix


@bare_inlined
def _root(poles: Vector, weights: Vector, count: int, left: int) -> tuple[int, float]:
    """The zero of sum weights / (poles - K) after the pole `left`: the nearer pole, and the offset.

    Newton's method works on the offset times the sum, which is smooth at that pole.
    """
    half, middle = (poles[left + 1] - poles[left]) / 2, 0.0
    for at in range(count):
        middle += weights[at] / (poles[at] - poles[left] - half)
    origin, near, far = (left, 0.0, half) if middle > 0 else (left + 1, 0.0, -half)
    offset = 0.0
    for _ in range(100):
        rest = slope = 0.0
        for at in range(count):
            if at != origin:
                inverse = 1 / (poles[at] - poles[origin] - offset)
                rest, slope = rest + weights[at] * inverse, slope + weights[at] * inverse**2
        value = offset * rest - weights[origin]
        near, far = (offset, far) if value < 0 else (near, offset)
        onward = offset - value / (rest + offset * slope)
        if abs(onward - offset) <= 1e-12 * abs(offset):
            break
        offset = onward if (onward - near) * (onward - far) < 0 else (near + far) / 2
    return origin, offset


@kernel
def _solve(system: Matrix, count: int) -> None:
    """Gaussian elimination with row pivoting. Column `count` becomes the solution."""
    for step in range(count):
        best = step
        for row in range(step, count):
            if abs(system[row, step]) > abs(system[best, step]):
                best = row
        pivot, leading, other = system[best, step], system[step], system[best]
        for column in range(step, count + 1):
            value = other[column] / pivot
            other[column] = leading[column]
            leading[column] = value
        for row in range(step + 1, count):
            share = system[row, step]
            if share != 0:
                lower, rest = system[row][step:], leading[step:]
                for column in range(len(rest)):
                    lower[column] -= share * rest[column]
    for step in range(count - 1, -1, -1):
        for column in range(step + 1, count):
            system[step, count] -= system[step, column] * system[column, count]


@kernel
def solve_buffer(rates: Vector, down: Matrix, sizes: Vector, found: Layers) -> float:
    """Fill in `found`, and return the throughput.

    `rates` (n,) rise, `down` (L, 2, n) holds u and d, and `sizes` has the layers from the bottom.
    """
    layers, classes = len(sizes), len(rates)
    width = 2 * classes
    # By layer and root: the term at the bottom and at the top, its integral, and 1 + S.
    parts, inverses = np.zeros((layers, 4, width)), np.zeros((layers, width, width))
    poles, weights = np.empty(width), np.empty(width)
    is_used, first = np.zeros((layers, width), np.int64), np.zeros(layers + 1, np.int64)
    for layer in range(layers):
        count = 0
        for place in range(width):
            side = int(place >= classes)
            at = place - classes if side else classes - 1 - place
            if down[layer, side, at] > _NEGLIGIBLE or at == classes - 1:
                poles[count] = rates[at] if side else -rates[at]
                weights[count] = max(down[layer, side, at], _NEGLIGIBLE) * rates[at]
                is_used[layer, side * classes + at], count = 1, count + 1
        first[layer + 1] = first[layer] + count  # the layer's P, and then its c
        for root in range(count - 1):
            origin, offset = _root(poles, weights, count, root)
            factor, pole = 1.0, poles[origin]
            for at in range(count):
                factor -= weights[at] / (poles[at] - pole - offset) * (poles[at] < 0)
            for at in range(classes):
                if is_used[layer, at]:
                    inverses[layer, root, at] = 1 / (rates[at] + pole + offset)
                if is_used[layer, classes + at]:
                    inverses[layer, root, classes + at] = 1 / (rates[at] - pole - offset)
            found.terms[layer, 0, root] = exponent = -(pole + offset) * factor
            span = max(abs(exponent) * sizes[layer], 1e-100)
            parts[layer, 0, root] = math.exp(-span) if exponent > 0 else 1.0
            parts[layer, 1, root] = 1.0 if exponent > 0 else math.exp(-span)
            parts[layer, 2, root] = -math.expm1(-span) / span * sizes[layer]
            parts[layer, 3, root] = factor

    size, row = first[layers] + 1, 0
    system = np.zeros((size, size + 1))
    for layer in range(layers):
        for place in range(width):
            if is_used[layer, place]:
                end = int(place < classes)  # F is set at the top, and G at the bottom
                other = layer + 2 * end - 1
                system[row, first[layer + end]] = -1.0
                for root in range(first[layer + 1] - first[layer] - 1):
                    value = inverses[layer, root, place] * parts[layer, end, root]
                    system[row, first[layer] + 1 + root] = value
                for root in range(
                    first[other + 1] - first[other] - 1 if 0 <= other < layers else 0
                ):
                    value = inverses[other, root, place] * parts[other, 1 - end, root]
                    system[row, first[other] + 1 + root] = -value
                row += 1
        system[size - 1, first[layer]] = 1.0
        for root in range(first[layer + 1] - first[layer] - 1):
            system[size - 1, first[layer] + 1 + root] = (
                parts[layer, 2, root] * parts[layer, 3, root]
            )
    system[size - 1, size - 1] = system[size - 1, size] = 1.0
    _solve(system, size)

    solution, below, total = system[:, size], 0.0, 0.0
    for border in range(layers + 1):
        both = solution[first[border]]
        found.masses[border] = both
        found.running[border, 0], found.running[border, 1] = 1 - below, below + both
        below += both
        for place in range(width):
            side, at = place // classes, place % classes
            layer, beyond, share = border - side, border - 1 + side, both  # where it comes from
            if 0 <= layer < layers:
                for root in range(first[layer + 1] - first[layer] - 1):
                    value = inverses[layer, root, place] * parts[layer, side, root]
                    share += solution[first[layer] + 1 + root] * value
                share = min(max(share, 0.0), 1.0)
                passes = down[beyond, side, at] if 0 <= beyond < layers else 0.0
                found.masses[border] += share * (down[layer, side, at] - passes)
            found.reaching[border, side, at] = share
        total += found.masses[border]
        for root in range(width if border < layers else 0):
            output = 0.0
            if root < first[border + 1] - first[border] - 1:
                output = (
                    solution[first[border] + 1 + root]
                    * parts[border, 2, root]
                    * parts[border, 3, root]
                )
            found.terms[border, 1, root] = output * parts[border, 3, root]
            below, total = below + output, total + found.terms[border, 1, root]
    return 1 / total
