"""From the figures of the stations to the totals of the network, by Little's law."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from netqueue.model import Network, Product, Route, Source, Station
from netqueue.model.doubts import unconnected_stations
from netqueue.model.flows import looped_stations, share, visits_per_round
from netqueue.model.loads import steps_of
from netqueue.model.reach import NO_CLASS, classed_routes
from netqueue.results.figures import CrewResult, Figures, StationResult, StepResult
from netqueue.results.result import ClassTotals, Result


class _Share(NamedTuple):
    """The jobs of one class at one station."""

    throughput: float
    wip: float


_Flow = Mapping[str, _Share]


def build_result(
    network: Network, method: str, figures: Figures, residuals: Sequence[float] = ()
) -> Result:
    """Add up what a method found at each station."""
    stations = {s.name: figures.stations[s.name] for s in network.stations}
    flows = {job_class: _flow_of(network, stations, job_class) for job_class in network._visited}
    admitted, losses = {}, {}
    for source in network._all_sources:
        rate = figures.admitted.get(source.name)
        if source.population:
            rate = _rounds(network, source, flows[source.job_class]) if rate is None else rate
        else:
            rate = source.rate if rate is None else rate
            losses[source.name] = max(0.0, 1 - float(rate) / source.rate)
        admitted[source.name] = float(rate)

    totals: dict[str | None, ClassTotals] = {}
    for product in network.products:
        waits = figures.step_waits.get(product.name)
        flow, rate = flows[product.name], admitted[product.name]
        totals[product.name] = _product_totals(network, product, stations, flow, rate, waits)
    entered = {product.name: admitted[product.name] for product in network.products}
    job_times = {p.name: entered[p.name] * totals[p.name].sojourn_time for p in network.products}
    afters: dict[str | None, dict[str, float]] = {}
    for job_class in (job_class for job_class in flows if job_class not in totals):
        flow = flows[job_class]
        entries = {n: (n, flow[n].throughput) for n in network._topology.never_starved if n in flow}
        for source in network.sources:
            if source.job_class == job_class:
                entries[source.name] = source.to, admitted[source.name]
        totals[job_class], times = _class_totals(
            network, job_class, stations, flows, entries, afters
        )
        for name, (_, rate) in entries.items():  # a mix enters several classes at one station
            entered[name] = entered.get(name, 0.0) + rate
            job_times[name] = job_times.get(name, 0.0) + rate * times[name]

    if stopping := [s for s in network.stations if s.breakdowns or s.setups]:
        work = _natural_work(network, flows, admitted)
        stations |= {s.name: _with_stops(s, stations[s.name], work[s.name]) for s in stopping}
    return Result(
        method=method,
        throughput=sum(total.throughput for total in totals.values()),
        wip=_total_wip(network, stations),
        sojourn_time=_ratio(sum(job_times.values()), sum(entered.values())),
        stations=stations,
        classes={name: total for name, total in totals.items() if name is not None},
        part_sojourn_times={name: _ratio(job_times[name], entered[name]) for name in entered},
        loss_probabilities=losses,
        crews={c.name: figures.crews.get(c.name, CrewResult(0.0, 0.0)) for c in network.crews},
        bottleneck=bottleneck_of(network, stations),
        residuals=tuple(map(float, residuals)),
        warnings=(*network.warnings, *unconnected_stations(network), *figures.warnings),
        _network=network,
        _sojourns=figures.sojourns,
        _state=figures.state,
        _as_solved=figures.as_solved,
        _diagnostics=figures.diagnostics,
    )


def _total_wip(network: Network, stations: Mapping[str, StationResult]) -> float:
    """The stations' sum, or the population where that sum differs from it only by rounding."""
    total = sum(station.wip for station in stations.values())
    population = sum(source.population or 0 for source in network._all_sources)
    return float(population if math.isclose(total, population, rel_tol=1e-6) else total)


def bottleneck_of(network: Network, stations: Mapping[str, StationResult]) -> str:
    """The busiest station, with a batch counted by its fill. A pure delay is never the one."""
    # Rounding gives a tie to the first station, whatever the noise of the iteration.
    loads = {
        s.name: round(stations[s.name].busy * (stations[s.name].batch_fill or 1.0), 9)
        for s in network.stations
        if not s._is_delay
    }
    return max(loads, key=loads.__getitem__, default="")


def _natural_work(
    network: Network, flows: Mapping[str | None, _Flow], admitted: Mapping[str, float]
) -> dict[str, float]:
    """For each station with breakdowns, the sum over its jobs of rate times natural time."""
    work = dict.fromkeys(network._topology.position, 0.0)
    products = {product.name for product in network.products}
    for product in network.products:
        for visit in steps_of(network, product, admitted[product.name]):
            work[visit.station.name] += visit.rate * visit.service.mean
    for station in (station for station in network.stations if station.breakdowns):
        for job_class in (c for c in network._visitors[station.name] if c not in products):
            rate = flows[job_class][station.name].throughput
            work[station.name] += rate * station.natural_time(job_class).mean
    return work


def _with_stops(station: Station, found: StationResult, work: float) -> StationResult:
    """Fill in `down` and `setting_up` from the throughput, where the method has left them at 0."""
    if station._is_delay:
        return found
    jobs_at_once = station._jobs_at_once * (found.batch_fill or 1.0)
    setup = station.setups.time.mean / station.setups.every if station.setups else 0.0
    setting_up, working = found.throughput * setup, work / (1 - station.rework)
    down = working * sum(mode.mttr / mode.mttf for mode in station._modes_by("work"))
    down += (working + down + setting_up) * (1 / station._calendar_availability - 1)
    return replace(
        found,
        down=found.down or float(down / jobs_at_once),
        setting_up=found.setting_up or float(setting_up / jobs_at_once),
    )


def _flow_of(
    network: Network, stations: Mapping[str, StationResult], job_class: str | None
) -> _Flow:
    """A class at each station that it visits. A method need not list a station's only class."""
    flow = {}
    for name in network._visited[job_class]:
        found = stations[name]
        if job_class is not None and job_class in found.classes:
            flow[name] = _Share(found.classes[job_class].throughput, found.classes[job_class].wip)
        elif job_class is None and not found.classes:
            flow[name] = _Share(found.throughput, found.wip)
        elif job_class is None:
            named = found.classes.values()
            throughput = found.throughput - sum(part.throughput for part in named)
            flow[name] = _Share(throughput, found.wip - sum(part.wip for part in named))
        elif len(network._visitors[name]) > 1:
            flow[name] = _Share(0.0, 0.0)
        elif network.station(name).assembly:  # only the kit's part with a class counts
            feeder = classed_routes(network, name)[0].origin
            flow[name] = _Share(found.throughput, found.buffers[feeder].wip)
        else:
            flow[name] = _Share(found.throughput, found.wip)
    return flow


def _rounds(network: Network, source: Source, flow: _Flow) -> float:
    """A population's rounds per time unit, if it is the only source of its class."""
    visits = visits_per_round(network, source)
    return flow[source.to].throughput / sum(v.rate for v in visits if v.station.name == source.to)


def _product_totals(
    network: Network,
    product: Product,
    stations: Mapping[str, StationResult],
    flow: _Flow,
    rate: float,
    waits: Sequence[float] | None,
) -> ClassTotals:
    """All steps at one station share alike what their stays have beyond waits and process times."""
    visits = list(steps_of(network, product))
    if waits is None:
        found = (stations[visit.station.name] for visit in visits)
        waits = [each.classes.get(product.name, each).waiting_time for each in found]
    times = [visit.process_time.mean for visit in visits]
    rest = {name: part.wip for name, part in flow.items()}
    for visit, wait, time in zip(visits, waits, times, strict=True):
        rest[visit.station.name] -= rate * visit.rate * (wait + time)
    steps = []
    for visit, wait, time in zip(visits, waits, times, strict=True):
        name = visit.station.name
        stay = float(wait + time + _ratio(rest[name], flow[name].throughput))
        steps.append(StepResult(name, rate * visit.rate, rate * visit.load, float(wait), stay))
    wip = float(sum(part.wip for part in flow.values()))
    work = sum(visit.rate * time for visit, time in zip(visits, times, strict=True))
    throughput = steps[-1].throughput * (1 - visits[-1].station.scrap)
    sojourn_time = _ratio(wip, rate)
    return ClassTotals(throughput, wip, sojourn_time, work, sojourn_time / work, tuple(steps))


def _class_totals(
    network: Network,
    job_class: str | None,
    stations: Mapping[str, StationResult],
    flows: Mapping[str | None, _Flow],
    entries: Mapping[str, tuple[str, float]],
    afters: dict[str | None, dict[str, float]],
) -> tuple[ClassTotals, dict[str, float]]:
    """The totals, and the sojourn time from each entry, which is a first station and a rate.

    `afters` gathers each class's `_times_after`, for the parts of no class, which come last.
    """
    topology, flow = network._topology, flows[job_class]
    throughput = wip = 0.0
    for station in network.stations:
        if (found := flow.get(station.name)) is not None:
            good = found.throughput * (1 - station.scrap)
            throughput += good * topology.exit_share(station.name, job_class or NO_CLASS)
            wip += found.wip
    entering = sum(rate for _, rate in entries.values())
    assembles = any(station.assembly for station in network.stations)
    if len({first for first, _ in entries.values()}) == 1 and not assembles:
        times = dict.fromkeys(entries, _ratio(wip, entering))
    else:
        after = afters[job_class] = _times_after(network, job_class, stations, flows, afters)
        times = {name: _stay(flow, first) + after[first] for name, (first, _) in entries.items()}
    # An assembled job counts once in the WIP, but all its parts are still inside.
    inside = sum(times[name] * entries[name][1] for name in entries) if assembles else wip
    return ClassTotals(float(throughput), float(wip), _ratio(inside, entering)), times


def _times_after(
    network: Network,
    job_class: str | None,
    stations: Mapping[str, StationResult],
    flows: Mapping[str | None, _Flow],
    afters: Mapping[str | None, Mapping[str, float]],
) -> dict[str, float]:
    """The mean time that a job still spends in the network when it leaves each station."""
    topology, flow, taken = network._topology, flows[job_class], job_class or NO_CLASS
    after = dict.fromkeys(topology.position, 0.0)

    def onward(route: Route) -> float:
        stay, rest = _stay(flow, route.to), after[route.to]
        if job_class is None and network.station(route.to).assembly:
            kits = stations[route.to]
            stay = _ratio(kits.buffers[route.origin].wip, kits.throughput)
            if others := [c for c in network._visitors[route.to] if c is not None]:
                later = sum(flows[c][route.to].throughput * afters[c][route.to] for c in others)
                own = flow[route.to].throughput * rest if route.to in flow else 0.0
                rest = _ratio(later + own, kits.throughput)
        return share(network, route) * (stay + rest)

    if topology.looped:
        import numpy as np

        looped = {name: row for row, name in enumerate(looped_stations(network, job_class))}
        balance, next_stay = np.eye(len(looped)), np.zeros(len(looped))
        for name, row in looped.items():
            for route in topology.routes_from(name, taken):
                if route.to in looped:
                    balance[row, looped[route.to]] -= share(network, route)
                next_stay[row] += onward(route)
        after.update(zip(looped, np.linalg.solve(balance, next_stay).tolist(), strict=True))
    for name in reversed(topology.ordered):
        if name in flow:
            after[name] = sum(map(onward, topology.routes_from(name, taken)))
    return after


def _stay(flow: _Flow, name: str) -> float:
    """The mean length of one visit to a station."""
    return _ratio(flow[name].wip, flow[name].throughput) if name in flow else 0.0


def _ratio(amount: float, rate: float) -> float:
    """A short stretch of a simulation may see no job at all."""
    return float(amount / rate) if rate else 0.0
