"""The waits of the visits: those under Poisson arrivals, changed by the workload that jobs find."""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.multi_class.servers import residual_life_ratio, wait_factor
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.shops.layout import Levels, Shop
from netqueue.nodes.shops.peaked_queue import peaked_queue

# Tuned: a level keeps at least this share of its part in the station's wait.
_LEAST_SHARE = 0.1


class PoissonWaits(NamedTuple):
    """By level: the `mean` wait before a first start, and its part in the station's `queue`.

    `interruption` is the further wait per unit of service time, under preemption. `chance` is that
    of waiting at all. `shape` is E[W^2] over the squared mean, given that the wait is positive.
    `fast` is the mean wait at the fast server without preemption.
    """

    mean: Vector
    interruption: Vector
    chance: Vector
    shape: Vector
    fast: Vector


def poisson_waits(shop: Shop, levels: Levels) -> PoissonWaits:
    """Cobham's waits at the fast server, corrected to several as in `nodes.multi_class`."""
    servers, preemptive = shop.servers[levels.station], shop.preemptive[levels.station]
    load, above = levels.load, levels.of_above(levels.load)
    felt = np.where(preemptive, np.arange(levels.count), levels.lowest[levels.station])
    _, busy, second, third = levels.down_to[felt].T
    chance = peaked_queue(servers, busy, np.ones(levels.count)).delay_probability
    cobham = 1 / ((1 - load) * (1 - above))
    mean = chance / busy * second / 2 * cobham * _service_shape_factors(shop, levels)

    # On parallel servers a class makes all of them busy more often, and alone pays for that.
    ratio = chance / busy
    rise = (ratio - levels.of_above(ratio)) / np.maximum(levels.own[:, 1], 1e-12 * load)
    interruption = preemptive * (ratio + rise.clip(0) * above) * above / (1 - above) / servers

    own = levels.down_to[:, 2]
    shape = 4 * third * (1 - load) / (3 * second**2)
    shape += 2 * (own + levels.of_above(own) * (1 - load) / (1 - above)) / second
    fast = levels.down_to[levels.lowest[levels.station], 2] / 2 * cobham
    return PoissonWaits(mean, interruption, chance, np.maximum(busy * shape, 1.0), fast)


def _service_shape_factors(shop: Shop, levels: Levels) -> Vector:
    """By level, the wait on parallel servers over that by Erlang's and Cobham's formulas.

    It is the level's increment of `wait_factor` times load / (1 - load), over that without it.
    """
    factors, loads = np.ones(levels.count), levels.load.tolist()
    ratios = {
        station: residual_life_ratio(servers, shop.rates[span], shop.moments[span])
        for station, (servers, span) in enumerate(
            zip(shop.servers.tolist(), shop.spans, strict=True)
        )
        if servers > 1
    }
    for level, station in enumerate(levels.station.tolist()):
        if station in ratios:
            servers, load = int(shop.servers[station]), loads[level]
            above = min(loads[level - 1], load * (1 - 1e-6)) if levels.above[level] >= 0 else 0.0
            high, low = (
                wait_factor(servers, part, ratios[station]) * part / (1 - part) if part else 0.0
                for part in (load, above)
            )
            factors[level] = (high - low) * (1 - load) * (1 - above) / (load - above)
    return factors


def workload_changes(shop: Shop, levels: Levels, surplus: Vector) -> Vector:
    """By level, the change in the sum of load times wait over it and all above it.

    `surplus` [pair] is the workload down to the level that the visit's jobs find beyond its mean.
    """
    level, visit = levels.pairs
    counted = surplus * shop.work_rates[visit, 1] * (levels.of_visit[visit] <= level)
    return np.asarray(np.bincount(level, counted) / (1 - levels.load))


def visit_factors(shop: Shop, levels: Levels, fast: Vector, surplus: Vector) -> Vector:
    """By queueing visit, its wait at the fast server over that under Poisson arrivals.

    `fast` [level] are those Poisson waits, and `surplus` is as in `workload_changes`. The factors
    are kept positive, and then scaled to obey the conservation law.
    """
    changes, loads = workload_changes(shop, levels, surplus), shop.work_rates[:, 1]
    poisson = levels.own[:, 1] * fast
    due = 1 + changes[levels.lowest] / np.bincount(levels.station, poisson)
    by_level = 1 + (changes - levels.of_above(changes)) / poisson

    level, visit = levels.pairs
    own = np.zeros(shop.queueing)
    own[visit[levels.of_visit[visit] == level]] = surplus[levels.of_visit[visit] == level]
    own -= (np.bincount(levels.of_visit, loads * own) / levels.own[:, 1])[levels.of_visit]
    stretched = (fast * (1 - levels.of_above(levels.load)))[levels.of_visit]
    due = due.clip(1e-9)[shop.station]
    factors = np.maximum(by_level[levels.of_visit] + own / stretched, _LEAST_SHARE * due.clip(0, 1))
    weights = loads * fast[levels.of_visit]
    found = shop.by_station(weights * factors) / shop.by_station(weights)
    return np.asarray(factors * due / found[shop.station])
