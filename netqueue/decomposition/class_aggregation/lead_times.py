"""Each class's visits to the stations, from which the distribution of its lead time follows."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from netqueue.decomposition.class_aggregation.flows import Flow
from netqueue.decomposition.class_aggregation.sharing import Delays
from netqueue.decomposition.finite_buffer.lead_times import StationVisit, stall_variance
from netqueue.decomposition.lead_times import LeadTime, MixedLeadTime, Visit
from netqueue.model import Time
from netqueue.nodes.markov.passage import Stay
from netqueue.results import Distribution

# A flow by its station, class and step, or a part that ends in a kit by its station and feeder.
_Key = tuple[str, str | None, int | None] | tuple[str, str]


class _Stage(NamedTuple):
    """What a `Visit` is made from when needed: a delay's two moments, and then a `service`."""

    delay: float
    variance: float
    service: Time
    entering: float
    onward: dict[_Key, float]
    correlation: float


def lead_times(
    delays: Mapping[Flow, Delays],
    leading: Mapping[str, StationVisit],
    visits: Sequence[StationVisit],
) -> dict[str | None, Distribution]:
    """The distribution for each class that has new jobs, and under None for all jobs and parts."""
    correlations = {b.station.name: v.correlation for v in visits for b in v.node.outputs}
    stages: dict[_Key, _Stage] = {}
    kits: dict[str, list[Flow]] = {}
    for flow, (wait, variance, _, stall) in delays.items():
        name, usual = flow.station.name, leading[flow.station.name].wait
        # A class that overtakes the queue feels less of its length.
        felt = min(wait / usual.mean, 1.0) if usual and usual.mean else 1.0
        variance += stall_variance(stall, flow.time)
        correlation = felt * correlations.get(name, 0.0)
        stages[_key(flow)] = _Stage(
            wait + stall, variance, flow.time, flow.entering, _onward([flow]), correlation
        )
        kits.setdefault(name, []).append(flow)
    for visit in visits:
        name = visit.node.name
        if visit is not leading[name] and visit.buffer and visit.wait:
            variance = visit.wait.variance + stall_variance(visit.stalled, visit.service)
            stages[name, visit.buffer.name] = _Stage(
                visit.wait.mean + visit.stalled,
                variance,
                visit.service,
                0.0,
                _onward(kits[name]),
                correlations.get(name, 0.0),
            )
    starts: dict[str | None, list[_Key]] = {}
    for flow in (flow for flow in delays if flow.entering):
        starts.setdefault(flow.job_class, []).append(_key(flow))
    times = {name: LeadTime(partial(_visits, stages, keys)) for name, keys in starts.items()}
    return {**times, None: MixedLeadTime(list(times.values()))}


def _key(flow: Flow) -> _Key:
    """The key of the stage that `flow` is: its station, class and step."""
    return flow.station.name, flow.job_class, flow.step


def _onward(flows: Sequence[Flow]) -> dict[_Key, float]:
    """The chance of each next stage, for a job of any of these flows at one station."""
    total, onward = sum(flow.rate for flow in flows), dict[_Key, float]()
    for flow in flows:
        for to, share, target in flow.moves:
            key = (to, flow.station.name) if target is None else _key(target)
            onward[key] = onward.get(key, 0.0) + share * flow.rate / total
    return onward


def _visits(stages: Mapping[_Key, _Stage], starts: Sequence[_Key]) -> dict[_Key, Visit]:
    """The visits of the jobs that enter at `starts`. A part goes on as a kit of any class."""
    visits, pending = dict[_Key, Visit](), list(starts)
    while pending:
        if (key := pending.pop()) not in visits:
            delay, variance, service, entering, onward, correlation = stages[key]
            stay = Stay((delay, variance + delay**2), [service.moment(k) for k in (1, 2, 3)])
            visits[key] = Visit(stay, entering * (key in starts), onward, correlation)
            pending += onward
    return visits
