"""The flow of each class, or of each step of a product, through each station."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from netqueue.model import Network, Source, Station, Time
from netqueue.model.flows import share, top_rate, visits_from
from netqueue.model.loads import VisitRate
from netqueue.model.reach import NO_CLASS, classed_routes

_THROTTLING_ROUNDS = 4  # tuned: the result is only a first guess


class Move(NamedTuple):
    """A `share` of a flow's jobs goes to the station `to`, where it becomes part of `target`.

    There is no target for a part that ends in a kit, which goes on as its leading part does.
    """

    to: str
    share: float
    target: "Flow | None"


@dataclass(eq=False)
class Flow:
    """The jobs of one class at one station, or those of one `step` of a product.

    `service` is their natural time and `time` their effective process time. New jobs start here at
    the rate `entering`, from `sources` or else because the station is never starved.
    """

    station: Station
    job_class: str | None
    step: int | None
    rate: float
    service: Time
    time: Time
    entering: float = 0.0
    sources: list[tuple[Source, float]] = field(default_factory=list)
    moves: list[Move] = field(default_factory=list)


# The flows at each station that has any, highest priority first.
Flows = Mapping[str, list[Flow]]


def flows_of(network: Network, entries: Mapping[str, float]) -> Flows:
    """The flows, if each source and never-starved station lets in jobs at the rate in `entries`."""
    starts = [start for name in entries for start in _starts(network, name, entries[name])]
    by_key = {
        (v.station.name, v.job_class, v.step): Flow(*v, v.process_time)
        for v in _in_order_of_priority(network, visits_from(network, starts, (), min))
    }
    products = {product.name: product for product in network.products}
    for source, rate in starts:
        first = by_key[source.to, source.job_class, 0 if source.job_class in products else None]
        first.entering += rate
        if not network.is_never_starved(source.to):
            first.sources.append((source, rate))
    leaders = {s.name: leading_feeder(network, s.name) for s in network.stations if s.assembly}
    flows: dict[str, list[Flow]] = {}
    for (name, job_class, step), flow in by_key.items():
        flows.setdefault(name, []).append(flow)
        if step is None:
            for route in network._topology.routes_from(name, job_class or NO_CLASS):
                leads = leaders.get(route.to, name) == name
                target = by_key.get((route.to, job_class, None)) if leads else None
                flow.moves.append(Move(route.to, share(network, route), target))
        else:
            for after in products[job_class or ""].steps[step + 1 : step + 2]:
                target = by_key[after.station, job_class, step + 1]
                flow.moves.append(Move(after.station, 1 - flow.station.scrap, target))
    return flows


def leading_feeder(network: Network, name: str) -> str:
    """The station whose part gives a kit its class, or the first feeder if no part has one."""
    return (classed_routes(network, name) or network.routes_into(name))[0].origin


def first_entries(network: Network) -> dict[str, float]:
    """A first guess at the entries' rates: each is held back by the busiest station on its way."""
    entries = {source.name: source.rate for source in network._all_sources}
    entries |= {name: top_rate(network.station(name)) for name in network._topology.never_starved}
    if len(entries) == 1:
        (name,) = entries
        return {name: entries[name] / max(1.0, *_loads(network, name, entries[name]).values())}
    per_job = {name: _loads(network, name, 1.0) for name in entries}
    for _ in range(_THROTTLING_ROUNDS):
        loads = dict.fromkeys(network._topology.position, 0.0)
        for name, own in per_job.items():
            for station, load in own.items():
                loads[station] += entries[name] * load
        for name, own in per_job.items():
            entries[name] /= max(1.0, *(loads[station] for station in own))
    return entries


def _loads(network: Network, entry: str, rate: float) -> dict[str, float]:
    """The load that one entry puts on each station that its jobs visit."""
    loads: dict[str, float] = {}
    for visit in visits_from(network, _starts(network, entry, rate), (), max):
        loads[visit.station.name] = loads.get(visit.station.name, 0.0) + visit.load
    return loads


def _starts(network: Network, entry: str, rate: float) -> Iterator[tuple[Source, float]]:
    """An entry as sources with their rates. A never-starved station has one for each class."""
    if entry not in network._topology.never_starved:
        yield next(source for source in network._all_sources if source.name == entry), rate
        return
    for job_class, part in network.station(entry)._shares.items():
        yield Source.model_construct(name=entry, to=entry, job_class=job_class), part * rate


def _in_order_of_priority(network: Network, visits: list[VisitRate]) -> list[VisitRate]:
    """Jobs of no class rank last."""
    rank = {name: at for at, name in enumerate((*network._class_names, None))}
    return sorted(visits, key=lambda visit: rank[visit.job_class])
