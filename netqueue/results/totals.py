"""From the figures of the stations to the totals of the network, by Little's law."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from netqueue.model import Network, Route, Station
from netqueue.model.doubts import unconnected_stations
from netqueue.model.flows import looped_stations, share
from netqueue.results.figures import ClassResult, Figures, StationResult
from netqueue.results.result import ClassTotals, Result

# The figures of one class, or of all jobs, at each station that has them.
_Flow = Mapping[str, StationResult | ClassResult]


def build_result(
    network: Network, method: str, figures: Figures, residuals: Sequence[float] = ()
) -> Result:
    """Add up what a method found at each station."""
    stations = {s.name: _with_stops(network, s, figures.stations[s.name]) for s in network.stations}
    admitted, losses = {}, {}
    for source in network.sources:
        rate = source.rate
        admitted[source.name] = float(figures.admitted.get(source.name, rate))
        losses[source.name] = max(0.0, 1 - admitted[source.name] / rate)

    totals, part_times, entered = {}, {}, {}
    for job_class in network.classes or (None,):
        flow = _flow_of(stations, job_class, len(network.classes))
        entries = {n: (n, stations[n].throughput) for n in network._topology.never_starved}
        for source in network.sources:
            if source.job_class == job_class:
                entries[source.name] = source.to, admitted[source.name]
        totals[job_class], times = _class_totals(network, job_class, flow, entries)
        part_times.update(times)
        entered[job_class] = sum(rate for _, rate in entries.values())

    job_time = sum(entered[name] * total.sojourn_time for name, total in totals.items())
    return Result(
        method=method,
        throughput=sum(total.throughput for total in totals.values()),
        wip=float(sum(station.wip for station in stations.values())),
        sojourn_time=_ratio(job_time, sum(entered.values())),
        stations=stations,
        classes={name: total for name, total in totals.items() if name is not None},
        part_sojourn_times=part_times,
        loss_probabilities=losses,
        # Rounding gives a tie to the first station, whatever the noise of the iteration.
        bottleneck=max(stations, key=lambda name: round(stations[name].busy, 9)),
        residuals=tuple(map(float, residuals)),
        warnings=(*unconnected_stations(network), *figures.warnings),
        _network=network,
        _sojourns=figures.sojourns,
        _state=figures.state,
        _as_solved=figures.as_solved,
    )


def _with_stops(network: Network, station: Station, found: StationResult) -> StationResult:
    """Fill in `down` and `setting_up` from the throughput, where the method has left them at 0."""
    if station.breakdowns is None and station.setups is None:
        return found
    rates = {name: part.throughput for name, part in found.classes.items() if part.throughput}
    flows = rates.items() if rates else [(next(iter(network.classes), None), found.throughput)]
    setup = station.setups.time.mean / station.setups.every if station.setups else 0.0
    down = 0.0
    for job_class, rate in flows:
        if rate and station.breakdowns is not None:
            work = station.natural_time(job_class).mean / (1 - station.rework)
            down += rate * max(0.0, station.process_time(job_class).mean - work - setup)
    return replace(
        found,
        down=found.down or float(down / station.servers),
        setting_up=found.setting_up or float(found.throughput * setup / station.servers),
    )


def _flow_of(stations: Mapping[str, StationResult], job_class: str | None, count: int) -> _Flow:
    if job_class is None or count == 1:
        return stations
    return {name: s.classes[job_class] for name, s in stations.items() if job_class in s.classes}


def _class_totals(
    network: Network, job_class: str | None, flow: _Flow, entries: Mapping[str, tuple[str, float]]
) -> tuple[ClassTotals, dict[str, float]]:
    """The totals, and the sojourn time from each entry, which is a first station and a rate."""
    topology = network._topology
    throughput = wip = 0.0
    assembles = False
    for station in network.stations:
        if (found := flow.get(station.name)) is not None:
            good = found.throughput * (1 - station.scrap)
            throughput += good * topology.exit_share(station.name, job_class)
            wip += found.wip
            assembles = assembles or station.assembly
    entering = sum(rate for _, rate in entries.values())
    sojourn_time = _ratio(wip, entering)
    if len({first for first, _ in entries.values()}) == 1 and not assembles:
        times = dict.fromkeys(entries, sojourn_time)
    else:
        after = _times_after(network, job_class, flow)
        times = {name: _stay(flow, first) + after[first] for name, (first, _) in entries.items()}
    if assembles:  # an assembled job counts once in the WIP, but all its parts are still inside
        sojourn_time = _ratio(sum(times[name] * entries[name][1] for name in entries), entering)
    return ClassTotals(float(throughput), float(wip), sojourn_time), times


def _times_after(network: Network, job_class: str | None, flow: _Flow) -> dict[str, float]:
    """The mean time that a job still spends in the network when it leaves each station."""
    topology = network._topology
    after = dict.fromkeys(topology.position, 0.0)

    def onward(route: Route) -> float:
        feeder = route.origin if network.station(route.to).assembly else None
        return share(network, route) * (_stay(flow, route.to, feeder) + after[route.to])

    if topology.looped:
        import numpy as np

        looped = {name: row for row, name in enumerate(looped_stations(network, job_class))}
        balance, next_stay = np.eye(len(looped)), np.zeros(len(looped))
        for name, row in looped.items():
            for route in topology.routes_from(name, job_class):
                balance[row, looped[route.to]] -= share(network, route)
                next_stay[row] += onward(route)
        after.update(zip(looped, np.linalg.solve(balance, next_stay).tolist(), strict=True))
    for name in reversed(topology.ordered):
        after[name] = sum(map(onward, topology.routes_from(name, job_class)))
    return after


def _stay(flow: _Flow, name: str, feeder: str | None = None) -> float:
    """The mean length of one visit to a station; at an assembly station, by the feeder's part."""
    if (found := flow.get(name)) is None:
        return 0.0
    if feeder is not None and isinstance(found, StationResult):
        return _ratio(found.buffers[feeder].wip, found.throughput)
    return _ratio(found.wip, found.throughput)


def _ratio(amount: float, rate: float) -> float:
    """A short stretch of a simulation may see no job at all."""
    return float(amount / rate) if rate else 0.0
