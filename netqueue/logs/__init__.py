"""Estimates a model from a log of jobs, stations and timestamps."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from netqueue.errors import ModelError
from netqueue.logs import caveats
from netqueue.logs.capacities import count_servers, find_blocking
from netqueue.logs.censoring import ends_of_work
from netqueue.logs.dates import ORDERS
from netqueue.logs.estimates import TimeEstimate, effective_starts, estimate_time
from netqueue.logs.fit import LogFit, StationEstimate, reasons
from netqueue.logs.flows import RouteEstimate, estimate_routes, estimate_sources, find_entries
from netqueue.logs.reading import read_log
from netqueue.logs.tables import Log
from netqueue.logs.visits import Visits, link_visits
from netqueue.logs.working_time import working_time
from netqueue.model import Network, Route, Source, Station, limits
from netqueue.model.arguments import as_number, is_count, require
from netqueue.model.messages import shown, suggestion
from netqueue.model.units import SECONDS, spelt_out
from netqueue.nodes.numerics.arrays import Vector

_INSTANT = 1e-6  # what stands in for a time of 0, as a share of the longest mean


class _Default(str):
    """A default that can be told from the same word given on purpose."""


DEFAULT_UNIT = _Default("minutes")


def fit_log(
    log: Log,
    *,
    columns: Mapping[str, str] | None = None,
    servers: Mapping[str, int] | None = None,
    buffers: Mapping[str, int] | None = None,
    time_unit: str = DEFAULT_UNIT,
    date_order: str | None = None,
    working_hours: str | None = None,
    max_gap: float | None = None,
    recorded_times: bool = False,
) -> LogFit:
    """Estimate the stations, routes and arrivals behind a log: CSV, xlsx, XES or a DataFrame.

    A row holds a job, a station and the end of the work, and where known its start, the job's
    arrival and its departure. `columns` names the header of a role that is not recognised.
    `servers` and `buffers` give known sizes by station; the rest are read from the log. Dates
    become times in `time_unit`, and `date_order` is "dmy", "mdy" or "ymd" where they leave it
    open. Only `working_hours` count, such as "Mon-Fri 06:00-22:00" or "always"; by default they
    are found from the log. Stretches longer than `max_gap` without any timestamp are cut out. With
    `recorded_times` a process time is just end minus start, and not the effective time.
    """
    asked = None if time_unit is DEFAULT_UNIT else _plural_unit(time_unit)
    require(isinstance(working_hours, str | None), "working_hours", working_hours, "text")
    _check_options(date_order, max_gap, columns=columns, servers=servers, buffers=buffers)
    reading = read_log(log, columns or {}, date_order, asked)
    set_aside = dict(sorted(reading.set_aside.items()))
    if len(set_aside) > reading.rows / 2:
        advice = "Check the columns, and that times read like 2024-03-31 14:05:00 or 12.5."
        details = [*reading.unreadable, *reasons(set_aside)]
        raise ModelError("\n".join([f"Most rows of the log are unusable. {advice}", *details]))
    unit = reading.timeline.unit
    working = working_time(reading, working_hours or (None if max_gap is None else "always"))
    visits = link_visits(reading, working.convert, max_gap)
    if not visits.end.max():
        raise ModelError("No time passes in the log. Check its time columns, and max_gap if given.")
    if recorded_times and not visits.logs_starts:
        raise ModelError("Recorded times need a start column. Add one, or use effective times.")

    numbers = range(len(visits.names))
    given = _by_station(visits, servers, "servers", 1, limits.MAX_SERVERS)
    sizes = [given.get(station) or count_servers(visits, station) for station in numbers]
    rooms = find_blocking(
        visits, sizes, _by_station(visits, buffers, "buffer", 0, limits.MAX_BUFFER)
    )
    routes = [route for station in numbers for route in estimate_routes(visits, station)]
    entries = estimate_sources(visits, find_entries(visits, routes), sizes)
    endless = [station for station, time in entries.items() if time is None]
    starts = visits.start if recorded_times else effective_starts(visits, sizes, endless)
    stations = _stations(visits, starts, sizes, rooms)
    sources = {visits.names[station]: time for station, time in entries.items() if time}
    instant = _lengthen_instants(stations)
    network = _network(stations, routes, sources, unit)
    warnings = (
        *reading.notes,
        *reading.unreadable,
        *working.notes,
        *caveats.about_the_visits(visits),
        *caveats.about_the_stations(stations, visits.tick),
        *(f"The log shows no time spent at {name!r}; it got a negligible one." for name in instant),
        *caveats.about_the_model(network),
    )
    return LogFit(
        network=network,
        time_unit=unit,
        working_hours=working.hours and str(working.hours),
        rows=reading.rows,
        stations=stations,
        routes=tuple(routes),
        sources=sources,
        set_aside=set_aside,
        warnings=warnings,
    )


def _plural_unit(time_unit: object) -> str:
    if (unit := str(spelt_out(time_unit))) not in SECONDS:
        hint = suggestion(time_unit, SECONDS, "choices")
        raise ModelError(f"time_unit is {shown(time_unit)}. {hint}")
    return unit


def _check_options(date_order: object, max_gap: object, **mappings: object) -> None:
    if date_order not in (None, *ORDERS):
        hint = suggestion(date_order, ORDERS, "choices")
        raise ModelError(f"date_order is {shown(date_order)}. {hint}")
    require(max_gap is None or as_number(max_gap) > 0, "max_gap", max_gap, "a positive time")
    for name, value in mappings.items():
        require(isinstance(value, Mapping | None), name, value, "a dict by name")


def _by_station(
    visits: Visits, sizes: Mapping[str, int] | None, what: str, least: int, most: int
) -> dict[int, int]:
    found: dict[int, int] = {}
    for name, size in (sizes or {}).items():
        if str(name) not in visits.names:
            hint = suggestion(name, visits.names, "stations")
            raise ModelError(f"The log has no station {shown(name)}. {hint}")
        if not (is_count(size) and least <= size <= most):
            raise ModelError(
                f"Station {name!r}: {what} is {shown(size)}. "
                f"Give a whole number from {least} to {most}."
            )
        found[visits.names.index(str(name))] = int(size)
    return found


def _stations(
    visits: Visits, starts: Vector, servers: list[int], buffers: Mapping[int, int]
) -> dict[str, StationEstimate]:
    """The stations, in the order in which the log first shows them."""
    times, stations = ends_of_work(visits, starts) - starts, {}
    for station, here in sorted(
        enumerate(visits.at), key=lambda at: visits.first_seen[at[1]].min()
    ):
        timed = here[np.isfinite(times[here])]
        recorded = float(np.mean(visits.end[here] - visits.start[here]))
        stations[visits.names[station]] = StationEstimate(
            servers=servers[station],
            buffer=buffers.get(station),
            process_time=estimate_time(times[timed], int(np.sum(~visits.censored[timed]))),
            recorded_mean=recorded if visits.logs_starts else None,
        )
    return stations


def _lengthen_instants(stations: dict[str, StationEstimate]) -> list[str]:
    """A model has no time of 0. Give such stations a negligible one, and name them."""
    least = _INSTANT * max(station.process_time.mean for station in stations.values())
    if not least:
        raise ModelError("The log shows no time spent at any station. Add start times.")
    instant = [name for name, station in stations.items() if not station.process_time.mean]
    for name in instant:
        time = replace(stations[name].process_time, mean=least)
        stations[name] = replace(stations[name], process_time=time)
    return instant


def _network(
    stations: Mapping[str, StationEstimate],
    routes: list[RouteEstimate],
    sources: Mapping[str, TimeEstimate],
    unit: str | None,
) -> Network:
    def rounded(time: TimeEstimate) -> dict[str, float]:
        return {"mean": float(f"{time.mean:.6g}"), "scv": round(time.scv, 5)}

    return Network(
        [
            Station(name, servers=s.servers, buffer=s.buffer, service=rounded(s.process_time))
            for name, s in stations.items()
        ],
        [Route(r.origin, r.to, probability=round(r.probability, 12)) for r in routes],
        [Source(to=name, interarrival=rounded(time)) for name, time in sources.items()],
        time_unit=unit,
    )
