"""The aggregate network: the same stations and buffers, with one class of job and no pure delay."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from netqueue.decomposition.class_aggregation.covariance import scv_changes
from netqueue.decomposition.class_aggregation.delays import stand_in
from netqueue.decomposition.class_aggregation.flows import Flow, Flows, first_entries, flows_of
from netqueue.decomposition.class_aggregation.mixtures import mixture_of
from netqueue.errors import ModelError
from netqueue.model import Network, Route, Source, Station, Time, limits
from netqueue.results import Figures

_EXPONENTIAL = (None, "exponential", "erlang", "gamma", "weibull")  # if the SCV is 1
_NEGLIGIBLE = 1e-9  # derived: a smaller change of an SCV is rounding
_KEPT = ("servers", "buffer", "assembly", "scrap", "breakdowns", "setups", "rework")


class Aggregate(NamedTuple):
    """The one-class `network` that stands for `flows`, with the `changes` of its natural SCVs."""

    network: Network
    flows: Flows
    changes: Mapping[str, float]


def aggregate_of(
    network: Network, flows: Flows, changes: Mapping[str, float], added: Mapping[str, float]
) -> Aggregate:
    """The aggregate of these `flows`. A station that has no flow is left out.

    `added` is a further variance for the effective process time of some stations.
    """
    stations = [
        _station(own, changes.get(s.name, 0.0), added.get(s.name, 0.0))
        for s in network.stations
        if (own := flows.get(s.name))
    ]
    routes = [route for s in stations for route in _routes(network, flows, s.name)]
    sources = [_source(group) for group in _source_groups(network)]
    return Aggregate(Network(stations, routes, sources), flows, changes)


@lru_cache(maxsize=1)  # a solve needs it to choose a method, and again to run that
def first_aggregate(network: Network) -> Aggregate:
    """The aggregate as far as it is known without solving."""
    flows = flows_of(network, first_entries(network))
    return aggregate_of(network, flows, scv_changes(network, flows), {})


def entries_of(network: Network, aggregate: Figures) -> dict[str, float]:
    """The rate at which each source and never-starved station lets jobs in, from those figures.

    Poisson streams into one station all lose the same share.
    """
    first = network._topology.never_starved
    entries = {name: aggregate.stations[name].throughput for name in first}
    for group in _source_groups(network):
        admitted = aggregate.admitted[group[0].name] / sum(source.rate for source in group)
        entries |= {source.name: admitted * source.rate for source in group}
    return entries


def _source_groups(network: Network) -> list[list[Source]]:
    """Each source on its own, except that the Poisson sources of one station are together."""
    groups: dict[tuple[str, str], list[Source]] = {}
    for source in network._all_sources:
        time = source.interarrival
        is_poisson = time is not None and time.scv == 1 and time.distribution in _EXPONENTIAL
        groups.setdefault((source.to, "" if is_poisson else source.name), []).append(source)
    return list(groups.values())


def _source(group: Sequence[Source]) -> Source:
    """The source that stands for a group, under the name of its first."""
    if len(group) == 1:
        return group[0].model_copy(update={"job_class": None})
    return Source(group[0].name, group[0].to, rate=sum(source.rate for source in group), scv=1)


def _station(flows: Sequence[Flow], change: float, added: float) -> Station:
    """The station with the mixture of its flows' times.

    `change` moves the SCV of its natural time, and `added` the variance of its effective time.
    """
    station, time = flows[0].station, flows[0].service
    if station._is_delay:
        return stand_in(station, mixture_of(flows))
    if abs(added) > _NEGLIGIBLE * time.mean**2 or any(flow.service != time for flow in flows):
        mixture, mean = mixture_of(flows), mixture_of(flows, natural=True).mean
        # The effective SCV is linear in the natural one, so two points give the latter.
        least, more = (
            station._effective_moments(Time.model_construct(mean=mean, scv=scv))[1]
            for scv in (0.0, 1.0)
        )
        scv = (mixture.scv + added / mixture.mean**2 - least) / (more - least) + change
        most = (limits.MAX_SCV - least) / (more - least)
        time = Time(mean, max(min(scv, most, limits.MAX_SCV), 0.0))
    kept: dict[str, Any] = {name: getattr(station, name) for name in _KEPT}
    return Station(station.name, service=time, **kept)


def _routes(network: Network, flows: Flows, name: str) -> list[Route]:
    """The routes out of a station, each with the share of all its good jobs that take it."""
    rates: dict[str, float] = {}
    for flow in flows[name]:
        for move in flow.moves:
            rates[move.to] = rates.get(move.to, 0.0) + flow.rate * move.share
    good = sum(flow.rate for flow in flows[name]) * (1 - network.station(name).scrap)
    buffers = {route.to: route.buffer for route in network.routes_from(name)}
    for to in rates.keys() - flows.keys():
        raise ModelError(
            f"Station {name!r} sends parts to {to!r}, where no kit is ever complete, because the "
            "classes that go there have a share of 0. Give one a share, or remove both stations."
        )
    return [
        Route.model_construct(
            origin=name, to=to, probability=_chance(rate / good), buffer=buffers.get(to)
        )
        for to, rate in rates.items()
    ]


def _chance(share: float) -> float:
    """Rounding must not turn a plain route into a split."""
    return 1.0 if share > 1 - 1e-12 else share
