"""The distribution of the time for one round.

The stays of a job in a closed network are far from independent: where one queue is long, another is
short. The product form gives the variance of the summed queues that a job meets. Each wait is given
the part of its own variance that makes the independent sum as variable as that. A
standstill holds up every round that is under way, so standstills come as one further visit.
"""

import math
from functools import partial

import numpy as np

from netqueue.decomposition.closed.layout import Layout
from netqueue.decomposition.lead_times import LeadTime, MixedLeadTime, Visit
from netqueue.nodes.closed.solution import Solution
from netqueue.nodes.markov.passage import Stay
from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import Distribution

_NEGLIGIBLE = 1e-9  # tuned: a chance or a relative variance too small for any percentile


def round_times(layout: Layout, solution: Solution) -> dict[str | None, Distribution]:
    """The distribution for each named class, and under None that of all jobs."""
    times: dict[str | None, list[LeadTime]] = {None: []}
    for index, source in enumerate(layout.sources):
        time = LeadTime(partial(_visits, layout, solution, index))
        for key in {None, source.job_class}:
            times.setdefault(key, []).append(time)
    return {key: MixedLeadTime(parts) for key, parts in times.items()}


def _visits(layout: Layout, solution: Solution, index: int) -> dict[int, Visit]:
    """The steps of the class `index`, without its reservoir if it has one."""
    entering, halt = float(solution.throughputs[index]), _standstills(solution, index)
    solution = solution.running or solution
    closed, rate = solution.network, float(solution.throughputs[index])
    routing, steps = closed.routings[index], np.flatnonzero(closed.classes == index)
    first = int(index in layout.open_classes)
    visits = closed.station_visits[:, index].copy()
    visits[len(layout.names) :] = 0.0
    # The variance of the number of visits to a step, from the fundamental matrix of the routing.
    returns = np.diag(np.linalg.inv(np.eye(len(routing)) - routing))
    by_step = closed.visits[steps] * (2 * returns - 1 - closed.visits[steps])
    spreads = np.bincount(closed.stations[steps], by_step, len(visits)).astype(float)
    kept = _kept_variance(solution, visits, spreads)
    found = {-1: Visit(halt, entering, {first: 1.0})}
    for at in range(first, len(steps)):
        station, mean = int(closed.stations[steps[at]]), float(closed.means[steps[at]])
        service = mean, mean**2 * (1 + float(closed.scvs[steps[at]]))
        wait, stay = solution.waits[station], Stay((0.0, 0.0), service)
        own = float(solution.waiting[station, index] / rate / visits[station])
        if own and wait.chance > _NEGLIGIBLE:
            from_times, from_number = wait.variances
            scv = (from_times + kept * from_number) / wait.mean**2
            chance = min(max(wait.chance, 1.5 / (1 + scv)), 1.0)  # leaves a delay its spread
            stay = Stay((own, own**2 * (1 + scv)), service, chance)
        onward = {to: float(routing[at, to]) for to in np.flatnonzero(routing[at]).tolist()}
        found[at] = Visit(stay, onward=onward)
    return found


def _standstills(solution: Solution, index: int) -> Stay:
    """The standstills in one round of a class: a Poisson number of each, of exponential length."""
    rates, times, running = solution.standstill_rates, solution.standstill_times, solution.running
    if rates is None or times is None or running is None:
        return Stay((0.0, 0.0))
    met = (solution.network.station_visits[:, index] > 0) & (rates > _NEGLIGIBLE * rates.max())
    length = solution.network.populations[index] / running.throughputs[index]
    count, mean = float(length * rates[met].sum()), float(length * times[met].sum())
    if count < _NEGLIGIBLE:
        return Stay((0.0, 0.0))
    variance = 2 * float(length * (times[met] ** 2 / rates[met]).sum())
    return Stay((mean, mean**2 + variance), chance=-math.expm1(-count))


def _kept_variance(solution: Solution, visits: Vector, spreads: Vector) -> float:
    """The variance of the summed queues that a job meets, over that of independent queues.

    `visits` and `spreads` are the mean and the variance of its number of visits to each station.
    """
    closed = solution.network
    stations = np.flatnonzero(closed.queueing).tolist()
    intervals = np.array([solution.waits[station].interval for station in stations])
    weights = visits[stations] * intervals
    if solution.joint is None or not weights.any():
        return 1.0
    variances = np.zeros(len(stations))
    for at, station in enumerate(stations):
        chances = solution.counts[station].chances
        departures = np.maximum(np.arange(len(chances)) + 1 - closed.servers[station], 0)
        variances[at] = chances @ (departures - chances @ departures) ** 2 * intervals[at] ** 2
    joint = solution.joint.variance_of(weights) + spreads[stations] @ variances
    return float(joint / (visits[stations] @ variances + _NEGLIGIBLE * weights @ weights))
