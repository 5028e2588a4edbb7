"""The moments of a product-form distribution with fixed populations, by convolution.

A station with c servers has the generating function

    F(z) = sum over n < c of a[n] u^n  +  a[c] u^c / (1 - w),

where u and w are linear in z, for a job on a server and for a job that waits. The normalising
constant G(n) is the coefficient of z^n in the product over the stations (Buzen's algorithm). A
series is an array over the lattice of populations up to N, flattened in C order, so that position
-1 - k holds the population that complements position k. Only sums of positive terms occur.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel

_TINY = 1e-280  # derived: dropping what is smaller avoids subnormal floats, which are very slow


class Lattice(NamedTuple):
    """The population vectors from 0 to N."""

    strides: Indices  # (chains,): how many positions one more job of a chain moves on
    jobs: Indices  # (chains, points): the population at each point

    @classmethod
    def up_to(cls, populations: Indices) -> "Lattice":
        """The lattice whose last point is `populations`."""
        sizes = populations.astype(np.int64) + 1
        strides = sizes.prod() // np.cumprod(sizes)
        return cls(strides, np.arange(sizes.prod()) // strides[:, None] % sizes[:, None])


class Factors(NamedTuple):
    """The generating functions of the stations at which jobs can wait."""

    servers: Indices  # (stations,)
    coefficients: Matrix  # (stations, most servers + 1): a[n]
    serving: Matrix  # (stations, chains): u
    waiting: Matrix  # (stations, chains): w


class Moments(NamedTuple):
    """What the convolution finds at the full population."""

    ratios: Vector  # (chains,): G(N less one job of the chain) / G(N)
    serving: Matrix  # (stations, chains): the mean number of jobs on the servers
    waiting: Matrix  # (stations, chains): the mean number that wait
    unqueued: Matrix  # (stations, most servers + 1): the chance of n jobs, for n up to c


@kernel
def _add_product(lattice: Lattice, form: Vector, series: Vector, total: Vector) -> None:
    """Add to `total` the product of `series` with a linear `form`.

    If `total` is `series` itself, that divides it by 1 - `form`.
    """
    for at in range(1, len(series)):
        added = 0.0
        for chain in range(len(form)):
            if lattice.jobs[chain, at]:
                added += form[chain] * series[at - lattice.strides[chain]]
        total[at] += added if added > _TINY else 0.0


@kernel
def _coefficient(lattice: Lattice, chain: int, first: Vector, second: Vector) -> float:
    """The coefficient of z^N in z[chain] x `first` x `second`."""
    total, stride, last = 0.0, lattice.strides[chain], len(first) - 1
    for at in range(stride, last + 1):
        if lattice.jobs[chain, at]:
            total += first[at - stride] * second[last - at]
    return total


@kernel
def times_station(lattice: Lattice, factors: Factors, station: int, series: Vector) -> Vector:
    """The product of `series` with a station's F, scaled so that its largest entry is 1."""
    servers, product = factors.servers[station], np.zeros(len(series))
    for busy in range(servers + 1):
        if busy:
            power = np.zeros(len(series))
            _add_product(lattice, factors.serving[station], series, power)
            series = power
        if busy == servers:
            _add_product(lattice, factors.waiting[station], series, series)
        for at in range(len(series)):
            product[at] += factors.coefficients[station, busy] * series[at]
    largest = 0.0
    for at in range(len(series)):
        largest = max(largest, product[at])
    for at in range(len(series)):
        product[at] /= largest
    return product


@kernel
def convolve(lattice: Lattice, factors: Factors, delays: Vector) -> Moments:
    """The moments of all stations, where `delays` is the series of the pure delays together.

    A station's moments are derivatives of G(N) by its u and w. Each is one coefficient of the
    product of the stations before it, the derivative of its F, and the stations after it.
    """
    (count, chains), points = factors.serving.shape, len(delays)
    later = [delays]
    for station in range(count - 1, -1, -1):
        later.append(times_station(lattice, factors, station, later[-1]))
    ratios = np.zeros(chains)
    for chain in range(chains):
        ratios[chain] = later[-1][points - 1 - lattice.strides[chain]] / later[-1][-1]

    serving, waiting = np.zeros((count, chains)), np.zeros((count, chains))
    unqueued, earlier = np.zeros((count, factors.coefficients.shape[1])), np.zeros(points)
    earlier[0] = 1.0
    for station in range(count):
        servers, rest = factors.servers[station], later[count - 1 - station]
        u, w, a = factors.serving[station], factors.waiting[station], factors.coefficients[station]
        for at in range(points):
            unqueued[station, 0] += a[0] * earlier[at] * rest[points - 1 - at]
        series, total = earlier, unqueued[station, 0]
        for busy in range(1, servers + 1):
            for chain in range(chains):
                weight = a[busy] * u[chain] * _coefficient(lattice, chain, series, rest)
                unqueued[station, busy] += weight
                if busy < servers:
                    serving[station, chain] += busy * weight
                    total += weight
            if busy == servers:  # from here on the series has the queue behind the servers
                series = series.copy()
                _add_product(lattice, w, series, series)
                for chain in range(chains):
                    weight = a[busy] * u[chain] * _coefficient(lattice, chain, series, rest)
                    serving[station, chain] += busy * weight
                    total += weight
            power = np.zeros(points)
            _add_product(lattice, u, series, power)
            series = power
        _add_product(lattice, w, series, series)
        for chain in range(chains):
            weight = a[servers] * w[chain] * _coefficient(lattice, chain, series, rest)
            waiting[station, chain] = weight / total
            serving[station, chain] /= total
        for busy in range(servers + 1):
            unqueued[station, busy] /= total
        earlier = times_station(lattice, factors, station, earlier)
    return Moments(ratios, serving, waiting, unqueued)
