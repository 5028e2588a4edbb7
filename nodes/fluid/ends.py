"""The two ends of a buffer, where one machine is held back by the other.

With constant cycles the held machine runs at the other's speed. With varying cycles, jobs idle a
station later than a diffusion would, as if the buffer went on by a slack. That part of the
diffusion is lumped into the mass at the end, which the level leaves as if by one hop of the slack's
length.
"""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.fluid.cells import hop_speed
from netqueue.nodes.fluid.pseudo_machine import NOISE, SPEED, PseudoMachine, add_moves, rate
from netqueue.nodes.numerics.arrays import Indices, Matrix
from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel, kernel


class Buffer(NamedTuple):
    """A buffer of `size`, in which one job has the size `job`, cut into 2^`doublings` cells.

    A level at the distance x from an end counts as near it with the weight exp(-x / `zone`).
    The slack at each end is cut to its `usable_share`, as the size already is.
    """

    size: float
    job: float
    doublings: int
    zone: float
    usable_share: float


@bare_inlined
def _slack(own_scv: float, other_scv: float, servers: int) -> float:
    """The jobs by which a diffusion must pass a buffer's end, to idle a station as its jobs do.

    0.627 = sqrt(pi / 8) makes two Gaussian cycles with no buffer exact. The other terms are derived
    from the heavy-traffic limits of M/M/c, M/D/1 and D/M/1.
    """
    spread = math.sqrt(servers * (own_scv + other_scv))
    own_scv, other_scv = min(own_scv, 1.0), min(other_scv, 1.0)
    return (0.627 + 0.26 * own_scv) * spread + 0.42 * own_scv - 0.15 * other_scv


@bare_kernel
def _escape_speed(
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
    return float(min(hop_speed(other_speed - speed, variance, slack), other_speed))


@kernel
def number_end(held: PseudoMachine, other: PseudoMachine, places: Indices, count: int) -> int:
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
def fill_end(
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
                row, escape = chain[places[a, b]], _escape_speed(held, b, other, a, buffer)
                speed = other.traits[SPEED, a]
                add_moves(row, mirrored[b], other, a, speed)
                add_moves(row, targets[a], held, b, speed - escape)
                if escape > 0:
                    row[channels[a, b]] += escape / height
