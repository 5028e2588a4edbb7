"""From the visits of a log to its stations, flows and products, and the model of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netqueue.errors import ModelError
from netqueue.logs import flows
from netqueue.logs.building import Builder, negligible_time
from netqueue.logs.capacities import count_servers, find_blocking
from netqueue.logs.censoring import ends_of_work
from netqueue.logs.delays import Waits, shows_delays, split_waits
from netqueue.logs.estimates import StationEstimate, TimeEstimate, effective_starts, estimate_time
from netqueue.logs.products import (
    ProductEstimate,
    estimate_products,
    find_routings,
    name_routings,
    step_time,
)
from netqueue.logs.visits import Visits
from netqueue.model import Network, limits
from netqueue.model.arguments import is_count
from netqueue.model.messages import shown, suggestion
from netqueue.nodes.numerics.arrays import Vector

_LEAST_DELAY = 0.02  # of the station's process time; a shorter one gets no station


@dataclass(frozen=True)
class Choices:
    """The user's, as `fit_log` takes them."""

    servers: Mapping[str, int]
    buffers: Mapping[str, int]
    recorded_times: bool
    delays: bool | None
    products: bool | None


@dataclass(frozen=True)
class Estimation:
    """`waits` is None for a log without starts."""

    network: Network
    stations: dict[str, StationEstimate]
    routes: tuple[flows.RouteEstimate, ...]
    sources: dict[str, TimeEstimate]
    products: dict[str, ProductEstimate]
    waits: Waits | None
    notes: list[str]


def estimate(
    visits: Visits, choices: Choices, labels: Sequence[str], unit: str | None
) -> Estimation:
    """`labels` are the names of the log's products."""
    if (choices.recorded_times or choices.delays) and not visits.logs_starts:
        what = "Delays" if choices.delays else "Recorded times"
        raise ModelError(f"{what} need a start column. Add one, or use effective times.")
    numbers, notes = range(len(visits.names)), list[str]()
    given = _by_station(visits, choices.servers, "servers", 1, limits.MAX_SERVERS)
    servers = [given.get(station) or count_servers(visits, station) for station in numbers]
    known = _by_station(visits, choices.buffers, "buffer", 0, limits.MAX_BUFFER)
    buffers = find_blocking(visits, servers, known)
    routes = [route for station in numbers for route in flows.estimate_routes(visits, station)]
    exact = flows.exact_arrivals(visits, servers)
    entries = flows.estimate_sources(visits, flows.find_entries(visits, routes), servers, exact)
    sources = {visits.names[station]: time for station, time in entries.items() if time}
    endless = [station for station, time in entries.items() if time is None]

    starts = effective_starts(visits, servers, endless)
    waits, delays = split_waits(visits, servers) if visits.logs_starts else None, None
    may_delay = choices.delays is not False
    if (
        waits
        and may_delay
        and (choices.delays or shows_delays(visits, servers, visits.end - starts, waits))
    ):
        delays, buffers = waits.delay, known
        notes.append(
            "Delays: jobs wait beside free servers, as when they are on hold, in transport or "
            "sent out. The stations have their recorded times, and that waiting became the "
            "pure delays 'before ...', which more capacity does not shorten. They are measured "
            "in the log, not predicted. --no-delays (delays=False in Python) takes effective "
            "times instead."
        )
    if choices.recorded_times or delays is not None:
        starts = visits.start
    times = ends_of_work(visits, starts) - starts + visits.overrun
    stations = _stations(visits, times, delays, servers, buffers)
    _lengthen_instants(stations, notes)
    builder = Builder(stations, unit, visits.logs_entries)

    found = (
        {} if choices.products is False else find_routings(visits, times, bool(choices.products))
    )
    routings = name_routings(found, labels, visits.names)
    products, rate = {}, sum(1 / time.mean for time in sources.values())
    if routings and not endless:
        products = estimate_products(visits, routings, times, exact, rate)
    if not _use_products(
        choices.products, bool(routings), bool(endless), bool(buffers), len(labels), notes
    ):
        network = builder.with_routes(routes, sources)
    else:
        before = {
            name: [step_time(visits, step, delays) for step in steps.T if delays is not None]
            for name, steps in routings.items()
        }
        network = builder.with_products(products, before)
        if unused := stations.keys() - {station.name for station in network.stations}:
            stations = {name: each for name, each in stations.items() if name not in unused}
            named = ", ".join(map(repr, sorted(unused)[:8]))
            notes.append(f"No product's routing visits {named}, so the model is without them.")
    return Estimation(network, stations, tuple(routes), sources, products, waits, notes)


def _use_products(
    wanted: bool | None, found: bool, endless: bool, blocks: bool, labels: int, notes: list[str]
) -> bool:
    """Whether the model gets products. If not, and the log has some, a note says why."""
    if wanted is False or not (found or wanted or labels > 1):
        return False
    if not found:
        reason = "the jobs take too many different routings"
    elif endless:
        reason = "the first station is never starved, which leaves their demand unknown"
    elif blocks and not wanted:
        reason = "the plant has finite buffers; --products (products=True in Python) keeps them"
    else:
        return True
    if wanted:
        raise ModelError(f"The log cannot be fitted with products, because {reason}. Use routes.")
    notes.append(f"The products share one set of routes and times in the model, because {reason}.")
    return False


def _by_station(
    visits: Visits, sizes: Mapping[str, int], what: str, least: int, most: int
) -> dict[int, int]:
    found: dict[int, int] = {}
    for name, size in sizes.items():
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
    visits: Visits,
    times: Vector,
    delays: Vector | None,
    servers: list[int],
    buffers: Mapping[int, int],
) -> dict[str, StationEstimate]:
    """The stations, in the order in which the log first shows them."""
    stations = {}
    for station, here in sorted(
        enumerate(visits.at), key=lambda at: visits.first_seen[at[1]].min()
    ):
        timed = here[np.isfinite(times[here])]
        time = estimate_time(times[timed], int(np.sum(~visits.censored[timed])))
        recorded = float(np.mean(visits.end[here] - visits.start[here] + visits.overrun[here]))
        held = np.empty(0) if delays is None else delays[here][~np.isnan(delays[here])]
        delay = estimate_time(held, len(held))
        stations[visits.names[station]] = StationEstimate(
            servers=servers[station],
            buffer=buffers.get(station),
            process_time=time,
            recorded_mean=recorded if visits.logs_starts else None,
            delay=delay if delay.mean > _LEAST_DELAY * time.mean else None,
        )
    return stations


def _lengthen_instants(stations: dict[str, StationEstimate], notes: list[str]) -> None:
    if not (least := negligible_time(stations)):
        raise ModelError("The log shows no time spent at any station. Add start times.")
    for name in [name for name, station in stations.items() if not station.process_time.mean]:
        time = replace(stations[name].process_time, mean=least)
        stations[name] = replace(stations[name], process_time=time)
        notes.append(f"The log shows no time spent at {name!r}; it got a negligible one.")
