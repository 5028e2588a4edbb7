"""The products in a log, each with its routing.

Jobs are grouped by the product that the log names, if any, and by the stations that they visit in
order. Without names, the groups count as products only if routes with probabilities cannot stand
for them: a job's next station or its time then depends on where it has been or is going.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from netqueue.logs.estimates import TimeEstimate, estimate_arrivals, estimate_time
from netqueue.logs.flows import whole_jobs
from netqueue.logs.reading import is_fit_name
from netqueue.logs.visits import OUTSIDE, Visits
from netqueue.model import limits
from netqueue.nodes.numerics.arrays import Indices, Vector

# All of these are chosen.
_FEWEST_JOBS = 20  # in a log that names no products
_COMMON = 5  # jobs that make a routing more than an accident
_COVERED = 0.95  # the share of the visits that the routings must hold
_REPEATED = 0.75  # the share of the jobs whose routing must be common
_MISROUTED = 0.05  # the share of the jobs that routes may send the wrong way, beyond chance
_DIFFERENT = 0.2  # a step's mean from its station's, beyond chance
_CHANCE = 4  # standard errors

_Key = tuple[int, tuple[int, ...]]  # the product's code and the stations


@dataclass(frozen=True)
class ProductEstimate:
    """So many whole `jobs` took the `routing`, with one of `process_times` at each step."""

    jobs: int
    routing: tuple[str, ...]
    process_times: tuple[TimeEstimate, ...]
    interarrival: TimeEstimate


def find_routings(visits: Visits, times: Vector, wanted: bool) -> dict[_Key, Indices]:
    """The (jobs, steps) visits of each routing, the commonest first. Empty without products.

    Unless they are `wanted`, routings without names must say more than routes would.
    """
    groups: dict[_Key, list[int]] = defaultdict(list)
    stations, products = visits.station.tolist(), visits.product.tolist()
    for first, last in whole_jobs(visits).tolist():
        groups[max(products[first : last + 1]), tuple(stations[first : last + 1])].append(first)
    jobs = sum(map(len, groups.values()))
    common = sum(len(firsts) for firsts in groups.values() if len(firsts) >= _COMMON)
    ranked = sorted(groups, key=lambda key: -len(groups[key]))[: limits.MAX_PRODUCTS]
    found = {
        key: np.add.outer(groups[key], np.arange(len(key[1])))
        for key in ranked
        if len(key[1]) <= limits.MAX_STEPS // 2
    }
    every = sum(len(firsts) * len(key[1]) for key, firsts in groups.items())
    if not found or sum(steps.size for steps in found.values()) < _COVERED * every:
        return {}
    names = {product for product, _ in groups}
    if wanted or (
        len(names) > 1 and (common >= _REPEATED * jobs or len(groups) <= 2 * len(names) <= jobs)
    ):
        return found
    if len(names) > 1 or jobs < _FEWEST_JOBS or common < _REPEATED * jobs:
        return {}
    return found if _routes_mislead(found) or _times_differ(found, visits, times) else {}


def _routes_mislead(routings: Mapping[_Key, Indices]) -> bool:
    """Whether the routings are commoner than the Markov chain of their own steps makes them."""
    steps: Counter[tuple[int, int]] = Counter()
    leaving: Counter[int] = Counter()
    for (_, path), found in routings.items():
        for step in pairwise((OUTSIDE, *path, OUTSIDE)):
            steps[step] += len(found)
            leaving[step[0]] += len(found)
    jobs, excess = leaving[OUTSIDE], 0.0
    for (_, path), found in routings.items():
        share = math.prod(steps[s] / leaving[s[0]] for s in pairwise((OUTSIDE, *path, OUTSIDE)))
        if len(found) >= _COMMON:
            chance = _CHANCE * math.sqrt(share * (1 - share) / jobs)
            excess += max(0.0, len(found) / jobs - share - chance)
    return excess > _MISROUTED


def _times_differ(routings: Mapping[_Key, Indices], visits: Visits, times: Vector) -> bool:
    pooled = [times[here][np.isfinite(times[here])] for here in visits.at]
    for (_, path), found in routings.items():
        for station, own in zip(path, times[found].T, strict=True):
            if len(own := own[np.isfinite(own)]) >= _COMMON:
                mean, error = pooled[station].mean(), pooled[station].std() / len(own) ** 0.5
                if abs(own.mean() - mean) > max(_DIFFERENT * mean, _CHANCE * error):
                    return True
    return False


def name_routings(
    routings: Mapping[_Key, Indices], labels: Sequence[str], stations: Sequence[str]
) -> dict[str, Indices]:
    """A product's commonest routing bears its name, and the others are numbered."""
    named: dict[str, Indices] = {}
    for (product, _), found in routings.items():
        label = labels[product] if product >= 0 and is_fit_name(labels[product] + 20 * " ") else ""
        name, number = label or "routing 1", 1
        while name in named or name in stations:
            number += 1
            name = f"{label} (routing {number})" if label else f"routing {number}"
        named[name] = found
    return named


def step_time(visits: Visits, step: Indices, times: Vector) -> TimeEstimate:
    """From the `times` of the visits in a step. Too few borrow from the product's, or from all."""
    here = visits.at[visits.station[step[0]]]
    choices = (step, here[visits.product[here] == visits.product[step[0]]], here)
    known = [chosen[np.isfinite(times[chosen])] for chosen in choices]
    least = (_COMMON, 1, 0)
    timed = next(found for found, count in zip(known, least, strict=True) if len(found) >= count)
    return estimate_time(times[timed], int(np.sum(~visits.censored[timed])))


def estimate_products(
    visits: Visits, routings: Mapping[str, Indices], times: Vector, exact: np.ndarray, rate: float
) -> dict[str, ProductEstimate]:
    """The products share the arrival `rate`. `exact` marks the entries whose moment is known."""
    jobs, products = sum(map(len, routings.values())), {}
    for name, found in routings.items():
        entries = found[np.argsort(visits.first_seen[found[:, 0]], kind="stable"), 0]
        between = jobs / len(found) / rate
        products[name] = ProductEstimate(
            jobs=len(found),
            routing=tuple(visits.names[station] for station in visits.station[found[0]]),
            process_times=tuple(step_time(visits, step, times) for step in found.T),
            interarrival=estimate_arrivals(visits.first_seen[entries], exact[entries], between),
        )
    return products
