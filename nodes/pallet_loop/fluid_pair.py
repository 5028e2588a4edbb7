"""A fluid buffer of size C between two machines of speed 1, which stop only while they run.

A stop of class j has an exponential length with the rate r_j. The first machine is down in that
class for u_j per unit of running time, and the second for d_j. Inside the buffer the density is

    f(x, a, b) = sum over m of c_m exp(-K_m (1 + S_m) x) U_m(a) D_m(b),

with U(up) = D(up) = 1, U(j) = u_j r_j / (r_j + K), D(j) = d_j r_j / (r_j - K), and S = sum U(j).
The K_m solve sum U(j) = sum D(j), which has one root between each two poles. With the masses P0 and
PC at which both machines run, the c_m follow from f(0, up, j) = d_j r_j P0 and its mirror image.
"""

import math

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, kernel

_NEGLIGIBLE = 1e-11  # a class with less time down is left out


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


@bare_inlined
def _solve(system: Matrix, count: int) -> None:
    """Gauss-Jordan elimination with row pivoting. Column `count` becomes the solution."""
    for step in range(count):
        best = step
        for row in range(step, count):
            best = row if abs(system[row, step]) > abs(system[best, step]) else best
        pivot = system[best, step]
        for column in range(step, count + 1):
            value = system[best, column] / pivot
            system[best, column] = system[step, column]
            system[step, column] = value
        for row in range(count):
            share = system[row, step] * (row != step)
            for column in range(step, count + 1):
                system[row, column] -= share * system[step, column]


@kernel
def solve_pair(
    rates: Vector, down: Matrix, size: float, stalled: Matrix, terms: Matrix
) -> tuple[float, float, float]:
    """The throughput, and the whole masses at the empty and the full end.

    `rates` (classes,) rise, and `down` (2, classes) holds u and d. `stalled` (2, classes) receives
    the time starved by each class of u, and blocked by each of d, per unit of that and of output.
    `terms` (2, 2 classes) receives the exponent of each term of the density, and its mass.
    """
    classes = len(rates)
    poles, weights, count, upstream = np.empty(2 * classes), np.empty(2 * classes), 0, 0
    for place in range(2 * classes):
        side = int(place >= classes)
        at = place - classes if side else classes - 1 - place
        if down[side, at] > _NEGLIGIBLE or at == classes - 1:
            poles[count] = rates[at] if side else -rates[at]
            weights[count] = max(down[side, at], _NEGLIGIBLE) * rates[at]
            count, upstream = count + 1, upstream + 1 - side
    roots, system = count - 1, np.zeros((count + 1, count + 2))
    # For each root: the term at both ends, its integral, and 1 + S.
    parts, inverses = np.empty((4, roots)), np.empty((roots, count))
    for root in range(roots):
        origin, offset = _root(poles, weights, count, root)
        factor = 1.0
        for at in range(count):
            inverses[root, at] = inverse = 1 / (poles[at] - poles[origin] - offset)
            factor -= weights[at] * inverse * (at < upstream)
        terms[0, root] = exponent = -(poles[origin] + offset) * factor
        span = max(abs(exponent) * size, 1e-100)
        empty, full = (math.exp(-span), 1.0) if exponent > 0 else (1.0, math.exp(-span))
        parts[0, root], parts[1, root], parts[3, root] = empty, full, factor
        parts[2, root] = -math.expm1(-span) / span * size
        for at in range(count):
            system[at, root] = inverses[root, at] * (-full if at < upstream else empty)
    for at in range(count):
        system[at, roots + (at < upstream)] = -1.0
    for column in range(roots):  # any scale will do, and this one is never near 0
        system[count, column] = parts[2, column] * parts[3, column]
    system[count, roots] = system[count, count] = system[count, count + 1] = 1.0
    _solve(system, count + 1)

    solution = system[:, count + 1]  # scaled to an output of 1
    at_empty, at_full, total = solution[roots], solution[count], 0.0
    for at in range(classes):
        stalled[0, at] = stalled[1, at] = 0.0
    for place in range(count):
        side = int(place >= upstream)
        share = solution[roots + side]
        for root in range(roots):
            share += solution[root] * parts[side, root] * inverses[root, place] * (2 * side - 1)
        share = min(max(share, 0.0), 1.0)
        for at in range(classes):
            if rates[at] == abs(poles[place]):
                stalled[side, at] = share
        at_empty += share * weights[place] / -poles[place] * (1 - side)
        at_full += share * weights[place] / poles[place] * side
    for root in range(2 * classes):
        terms[1, root] = (
            solution[root] * parts[2, root] * parts[3, root] ** 2 if root < roots else 0.0
        )
        total += terms[1, root]
    total += at_empty + at_full
    for root in range(roots):
        terms[1, root] /= total
    return 1 / total, at_empty / total, at_full / total
