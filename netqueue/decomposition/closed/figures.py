"""The results and the warnings of a solved closed network."""

from dataclasses import replace
from functools import partial

import numpy as np

from netqueue.decomposition.closed.layout import Layout
from netqueue.decomposition.closed.round_times import round_times
from netqueue.decomposition.station_measures import (
    queueless_station_result,
    unlimited_station_result,
)
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.model import Network, Station
from netqueue.nodes.closed.distributions import Count
from netqueue.nodes.closed.solution import Solution
from netqueue.nodes.numerics.arrays import Marks, Vector
from netqueue.results import ClassResult, Figures, StationResult

# Tuned, for warnings only: the SCVs of regular and of irregular times, and a nearly full load.
_REGULAR, _IRREGULAR, _FULL = 0.3, 4.0, 0.97
_FEW_JOBS = 3  # tuned, likewise: for each server


def closed_figures(network: Network, layout: Layout, solution: Solution, merged: bool) -> Figures:
    """All figures. `merged` says whether classes had to share a chain."""
    throughputs = solution.throughputs.copy()
    for at in layout.open_classes:
        throughputs[at] = layout.sources[at].rate
    solution = replace(solution, throughputs=throughputs)
    position = {name: at for at, name in enumerate(layout.names)}
    stations = {
        station.name: _station(station, position[station.name], layout, solution)
        if station.name in position
        else queueless_station_result(network, station, 0.0)
        for station in network.stations
    }
    return Figures(
        stations,
        admitted={s.name: float(rate) for s, rate in zip(layout.sources, throughputs, strict=True)},
        sojourns=round_times(layout, solution),
        warnings=worded(_inaccuracies(layout, solution, merged)),
    )


def _station(station: Station, at: int, layout: Layout, solution: Solution) -> StationResult:
    """The result of the station at the position `at`."""
    rates = layout.closed.station_visits[at] * solution.throughputs
    serving, waiting = layout.closed.demands[at] * solution.throughputs, solution.waiting[at]
    count, wait = solution.counts[at], solution.waits[at]
    members: dict[str, list[int]] = {}
    for index in solution.class_counts[at]:
        if (job_class := layout.sources[index].job_class) is not None:
            members.setdefault(job_class, []).append(index)
    classes = {}
    for job_class, own in members.items():
        rate, queue = float(rates[own].sum()), float(waiting[own].sum())
        jobs = float(serving[own].sum()) + queue
        part = solution.class_counts[at][own[0]]
        if len(own) > 1:  # a class with several sources is taken as a random part of all jobs
            part = Count(count.chances, count.kept * min(jobs / (serving + waiting).sum(), 1.0))
        own_wait = replace(wait, mean=queue / rate if wait.mean else 0.0)
        classes[job_class] = ClassResult(rate, jobs, part.std, queue / rate, part, own_wait)
    return unlimited_station_result(
        station,
        float(rates.sum()),
        min(float(serving.sum()), station._servers),
        float(waiting.sum()),
        count.std,
        wait.chance,
        partial(_queue_shares, count, station._servers),
        classes=classes,
        wip_distribution=count,
        wait_distribution=wait,
    )


def _queue_shares(count: Count, servers: int) -> Vector:
    """The share of time with 0, 1, ... jobs waiting."""
    waiting = np.maximum(np.arange(len(count.chances)) - servers, 0)
    return np.trim_zeros(np.bincount(waiting, count.chances), "b").astype(float)


def _inaccuracies(layout: Layout, solution: Solution, merged: bool) -> list[Inaccuracy]:
    """The regions in which the method was measured to be less accurate."""
    closed, count = layout.closed, len(layout.names)
    if solution.joint is None or (closed.has_product_form and not merged):
        return []
    loads = (closed.demands @ solution.throughputs / closed.servers * closed.queueing)[:count]
    busiest, steps = layout.names[int(loads.argmax())], np.bincount(closed.stations)[:count]
    scvs = np.zeros(len(closed.servers))
    np.maximum.at(scvs, closed.stations, closed.scvs)
    is_regular = scvs[closed.queueing].max() < _REGULAR

    def named(marks: Marks) -> list[str]:
        """The marked stations that have a queue."""
        return [layout.names[at] for at in np.flatnonzero(marks & (loads > 0)).tolist()]

    full = named(is_regular & (loads > _FULL))
    few_jobs = (closed.servers > 1) & (closed.most_jobs <= _FEW_JOBS * closed.servers)
    return [
        Inaccuracy(
            [busiest] if merged else [],
            "there are too many classes to hold the population of each exactly",
            remedy="Raise the effort, or use simulate().",
        ),
        Inaccuracy(
            named((steps > 1) & (is_regular and not full)),
            "several steps with nearly constant times meet",
            "the jobs can fall into a pattern",
        ),
        Inaccuracy(
            full if len(full) > 1 else [],
            "the times are nearly constant and the loads nearly full",
            "the WIP may be divided otherwise among them",
        ),
        Inaccuracy(
            named((scvs[:count] > _IRREGULAR) & bool(layout.open_classes)),
            "long stops or jobs hold up open and closed classes together",
        ),
        Inaccuracy(
            named((few_jobs & (scvs > _IRREGULAR))[:count]),
            "long stops or jobs hold parallel servers that have few jobs to share",
        ),
    ]
