"""How the departures of each station respond to its arrivals, frequency by frequency.

With s = i w, the departures of visit j in level l are

    D_j = passing_j A_j + outlet_j sum_k gain_lk A_k + noise_j,

over the visits k of the station. The first term is the job itself, after its wait and its service.
The second is the jobs that it holds up. Under Poisson arrivals the departures of j and k have the
overdispersion outlet_j pattern_lk plus its conjugate transpose.

In M/G/1 let t be the `busy_root`, and W the transform of the wait. Work that is added to the queue
has been started after a time with the transform h = W(t) R(t) / R(s). After a departure of visit k,
services start at a rate with the transform

    Z_k = (1 - s W(t - s) B_k(t - s) / t) / (1 - B(s)),

which gives `pattern` exactly. Parallel servers act as one fast server followed by a delay for a
share of the time, and otherwise as a pure delay. Arrivals of peakedness z stretch the queue's time
by z. With priorities each level and all above it are such a queue, and `pattern` gains the
difference between two linear models, with and without them.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.shops.layout import Levels, Shop
from netqueue.nodes.shops.rational_times import RationalTimes, Spectrum

# Derived: on a time scale this much longer than a queue's own, its pattern is only rounding error.
_FORGOTTEN = 1e5
# Derived: below this share of the spare capacity, the effect of a load is quadratic in it.
_LEAST_FLUID = 0.01


class Congestion(NamedTuple):
    """How the arrivals change each station's queue from that with Poisson arrivals.

    By station: its time is `stretched`, and for its departures also `sharpened`. It acts as one
    server with the weight `share`, the chance to wait over the load. `variance` is the factor on
    that of its work. By level: the mean `wait`.
    """

    stretched: Vector
    sharpened: Vector
    share: Vector
    variance: Vector
    wait: Vector


class Response(NamedTuple):
    """The terms of the module's equation, each with the frequency as its first axis.

    `passing` is by visit, `outlet` by queueing visit, and `gain` and `pattern` by pair. `retained`
    is by level: the transform of the share of an arriving job's work that is still there.
    `felt` is the part of `pattern` that is fluctuation of that work. `fading` is by level: the
    transform of what is left of `Levels.restart_work` after a time.
    """

    passing: Spectrum
    outlet: Spectrum
    gain: Spectrum
    pattern: Spectrum
    retained: Spectrum
    felt: Spectrum
    fading: Spectrum


def respond(
    shop: Shop, levels: Levels, congestion: Congestion, frequencies: Vector, lengthening: float
) -> Response:
    """The response of every station at these `frequencies`. `lengthening` stretches `retained`."""
    s, times = np.asarray(1j * frequencies[:, None], complex), levels.times
    level, visit = levels.pairs
    stretch, share = congestion.stretched[levels.station], congestion.share[levels.station]
    # What happens within one service time is not stretched.
    brief = frequencies[:, None] * times.mean[levels.lowest][levels.station]
    slowing = (stretch * congestion.sharpened[levels.station] + brief) / (1 + brief)
    slowed = np.asarray(s * slowing, complex)
    root = times.busy_root(levels.load, slowed)
    cleared = times.cleared(levels.load, slowed, root)
    absorbed = share * (1 - cleared / times.residual_transform(slowed))

    chance = share * levels.load
    waited = 1 - chance + chance**2 / (chance + s * congestion.wait + 1e-300)
    passing = shop.times.passing(s)
    passing[:, : shop.queueing] *= waited[:, levels.of_visit]

    fast = RationalTimes.of(shop.fast_moments)
    rest = shop.times.at(np.arange(shop.queueing))
    delay = rest.transform(np.asarray(s * (1 - 1 / shop.servers[shop.station]), complex))
    served = fast.transform(slowed[:, levels.of_visit]) * delay
    rates = shop.rates[: shop.queueing]

    # Of an arrival's work, what the level and all above it start, less what those above start.
    own = levels.of_visit[visit]
    ahead = np.where(own < level, 1 - absorbed[:, levels.above[level]], waited[:, level])
    gain = (1 - absorbed[:, level] - ahead) * (own <= level) * fast.mean[visit]
    gain /= levels.own[level, 1]

    starts = _starts_after_departure(shop, levels, fast, slowed, root)
    pattern = (congestion.share[shop.station] * starts * delay.conj())[:, visit]
    apart = (
        _starvation(levels, slowed, root) * (share * congestion.variance[levels.station])[:, None]
    )
    reordering = _reordering(shop, levels, absorbed, congestion.variance, apart)
    pattern += reordering * served.conj()[:, visit]
    relaxation = (stretch * times.residual / (1 - levels.load) ** 2)[levels.lowest][shop.station]
    pattern *= (rates * (frequencies[:, None] * relaxation * _FORGOTTEN > 1))[:, visit]

    retained = (1 - times.cleared(levels.load, np.asarray(s * stretch * lengthening, complex))) / s
    memory = times.memory * shop.servers[levels.station]
    fading = np.asarray(memory / (1 + memory * s), complex)
    outlet = rates * served
    return Response(passing, outlet, gain, pattern, retained, pattern.copy(), fading)


def _starts_after_departure(
    shop: Shop, levels: Levels, fast: RationalTimes, s: Spectrum, root: Spectrum
) -> Spectrum:
    """Z_k over the station's rate, by queueing visit, as if there were no priorities."""
    times, load = levels.times.at(levels.lowest), shop.loads
    s, root = s[:, levels.lowest], root[:, levels.lowest]
    behind = load * root * times.residual_transform(root)  # t - s, without cancellation
    emptied = s / root * (1 - load) / (1 - load * times.residual_transform(behind))
    emptied = emptied[:, shop.station] * fast.transform(behind[:, shop.station])
    return np.asarray((1 - emptied) / (load * s * times.residual_transform(s))[:, shop.station])


def _starvation(levels: Levels, s: Spectrum, root: Spectrum) -> Matrix:
    """At [frequency, l, d], how far the noises of the levels l and l - d fall short of being one.

    The work between the two is held up for each busy period of the higher level, and then leaves in
    a burst. Taken as a fluid, it gives the two idle processes a known cross-spectrum. The noise is
    the part of each that is not a linear response to the work.
    """
    depth = np.arange(levels.count) - np.searchsorted(levels.station, levels.station)
    found = np.zeros((len(s), levels.count, depth.max() + 1))
    if not depth.any():
        return found
    low, steps = np.nonzero(depth[:, None] > np.arange(depth.max()))
    high = low - steps - 1
    times, above, s, root = levels.times.at(high), levels.load[high], s[:, high], root[:, high]
    between = levels.load[low] - above
    fluid = np.maximum(between, _LEAST_FLUID * (1 - above))
    idle, load = 1 - above - fluid, above / (1 - fluid)
    lower = times.busy_root(load, s / (1 - fluid))
    first, second = times.cleared(above, s, root), times.cleared(load, s / (1 - fluid), lower)
    variance = levels.down_to[high, 2]
    noises = (2 * (1 - above) * (1 / root).real - variance * np.abs(first) ** 2).clip(0)
    noises *= (2 * idle * (1 / lower).real - variance * np.abs(second) ** 2).clip(0)
    cross = idle * (1 / root + 1 / (lower - times.busy_root(above, fluid * lower)))
    shortfall = np.sqrt(noises) - (cross - variance * first * second.conj()).real
    shortfall *= np.abs(s) * times.residual / idle**2 * _FORGOTTEN**0.5 > 1
    found[:, low, steps + 1] = shortfall.clip(0) * (between / fluid) ** 2
    return found


def _reordering(
    shop: Shop, levels: Levels, absorbed: Spectrum, variance: Vector, apart: Matrix
) -> Spectrum:
    """By pair, what priorities and the `variance` of the work add to the pattern.

    Down to a level the queue takes up `absorbed` times the work that comes, plus the noise that a
    linear response leaves over. The levels share that noise, except for what keeps them `apart`.
    """
    level, visit = levels.pairs
    own, lowest = levels.of_visit[visit], levels.lowest[levels.station[level]]
    # A last column of zeros stands for the level above the top.
    absorbed = np.column_stack([absorbed, np.zeros(len(absorbed))])
    second = np.append(levels.down_to[:, 2], 0.0)
    noise = np.sqrt(second * (absorbed.real - np.abs(absorbed) ** 2).clip(0))
    means, loads, load = shop.fast_moments[visit, 0], levels.own[:, 1], levels.load[lowest]

    whole = absorbed[:, lowest]
    plain = (np.abs(whole) ** 2 * second[lowest] + noise[:, lowest] ** 2) / (2 * load**2)
    plain = plain - means * whole / load

    above, own_above = levels.above[level], levels.above[own]
    taken = absorbed[:, level] * (own <= level) - absorbed[:, above] * (own < level)
    shared = (noise[:, level] - noise[:, above]) * (noise[:, own] - noise[:, own_above])
    shared = shared * variance[levels.station[level]] + 0j
    for one, sign in ((level, 1), (above, -1)):
        for other, other_sign in ((own, sign), (own_above, -sign)):
            common = other_sign * np.minimum(second[one], second[other])
            shared += common * absorbed[:, one] * absorbed[:, other].conj()
            lower, distance = np.maximum(one, other), abs(one - other) * (common != 0)
            shared -= other_sign * apart[:, lower, distance]
    return np.asarray((shared / (2 * loads[own]) - means * taken) / loads[level] - plain)
