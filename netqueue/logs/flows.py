"""The routes and the arrivals in a log.

A log is a window on a running plant. Jobs that were under way when it opened seem to enter in
mid-line, and those under way when it closed seem to leave there, so its edges are not trusted.
"""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from netqueue.logs.capacities import tolerance
from netqueue.logs.estimates import TimeEstimate, estimate_arrivals, service_spells
from netqueue.logs.visits import OUTSIDE, UNKNOWN, Visits
from netqueue.nodes.numerics.arrays import Indices, Vector

_WIDEST_EDGE = 0.25  # as a share of the log's length
_NEVER_STARVED = 0.02  # up to this share of its jobs may find a server idle
_MOST_EXCUSED = 0.1


@dataclass(frozen=True)
class RouteEstimate:
    """A route that so many `jobs` took, with the 95% half-width of its probability."""

    origin: str
    to: str
    jobs: int
    probability: float
    half_width: float


def _edge(visits: Visits, steps: Vector) -> float:
    """How long a job can go unseen, given the times that such steps took."""
    return min(1.5 * float(steps.max(initial=0.0)), _WIDEST_EDGE * float(visits.end.max()))


def whole_jobs(visits: Visits) -> Indices:
    """The (jobs, 2) first and last visits of the jobs that no gap and no edge of the log cuts."""
    first = visits.first_visits
    last = np.append(first[1:], len(visits.end)) - 1
    unknown = (visits.origin == UNKNOWN) | (visits.target == UNKNOWN)
    intact = ~np.logical_or.reduceat(unknown, first)
    fed = np.flatnonzero(visits.origin >= 0)
    edge = _edge(visits, visits.end[fed] - visits.first_seen[fed - 1])
    inside = (visits.first_seen[first] >= edge) & (visits.end[last] <= visits.end.max() - edge)
    # A job at an edge is whole if its product has taken the same path, by its ends and length.
    marks = [
        np.maximum.reduceat(visits.product, first),
        visits.station[first],
        visits.station[last],
    ]
    kinds = np.unique([*marks, last - first], axis=1, return_inverse=True)[1].ravel()
    whole = intact & (np.isin(kinds, kinds[intact & inside]) | ~np.any(intact & inside))
    return np.column_stack([first, last])[whole]


def estimate_routes(visits: Visits, station: int) -> list[RouteEstimate]:
    here = visits.at[station]
    here = here[visits.target[here] != UNKNOWN]
    goes_on = visits.target[here] >= 0
    onward = here[goes_on]
    edge = _edge(visits, visits.end[onward + 1] - visits.end[onward])
    early = goes_on[visits.end[here] <= visits.end.max() - edge]
    if not len(onward):
        return []
    staying = early.mean() if early.any() else goes_on.mean()
    routes = []
    for target, jobs in zip(*np.unique(visits.target[onward], return_counts=True), strict=True):
        share = float(staying * jobs / len(onward))
        # Wilson's interval, which has a width at a share of 1 too.
        spread = 1.96 * math.sqrt(len(here) * share * (1 - share) + 0.96) / (len(here) + 3.84)
        names = visits.names[station], visits.names[target]
        routes.append(RouteEstimate(*names, int(jobs), share, spread))
    return routes


def find_entries(visits: Visits, routes: list[RouteEstimate]) -> dict[int, Indices]:
    """The visits by which jobs enter the network, for each station where some do."""
    entries = {}
    for station, here in enumerate(visits.at):
        fed, first = here[visits.origin[here] >= 0], here[visits.origin[here] == OUTSIDE]
        edge = _edge(visits, visits.end[fed] - visits.first_seen[fed - 1])
        if np.any(visits.first_seen[first] >= edge):
            entries[station] = first
    graph = nx.DiGraph((route.origin, route.to) for route in routes)
    graph.add_nodes_from(visits.names)
    graph.add_edges_from((OUTSIDE, visits.names[station]) for station in entries)
    graph.add_node(OUTSIDE)
    reached = nx.descendants(graph, OUTSIDE)
    for station in np.argsort([visits.first_seen[here].min() for here in visits.at]).tolist():
        here, name = visits.at[station], visits.names[station]
        if name not in reached and len(first := here[visits.origin[here] < 0]):
            entries[station] = first
            reached |= {name, *nx.descendants(graph, name)}
    return entries


def _find_idle(visits: Visits, station: int, servers: int) -> tuple[Indices, Vector, np.ndarray]:
    """The visits in order of service, when a server was there for each, and if it stood idle."""
    served, present, freed = service_spells(visits, station, servers)
    begun = visits.start[served] if visits.logs_starts else present
    return served, freed, begun > freed + tolerance(visits, station)


def exact_arrivals(visits: Visits, servers: list[int]) -> np.ndarray:
    """The visits that came when first seen. A job that starts on an idle server has just come."""
    exact = ~np.isnan(visits.arrival) | (not visits.logs_starts)
    for station in np.unique(visits.station[visits.origin < 0]).tolist():
        served, _, idle = _find_idle(visits, station, servers[station])
        exact[served[idle]] = True
    return np.asarray(exact)


def estimate_sources(
    visits: Visits, entries: dict[int, Indices], servers: list[int], exact: np.ndarray
) -> dict[int, TimeEstimate | None]:
    """The interarrival time at each entry, or None where the station is never starved."""
    entered = visits.first_seen[np.concatenate(list(entries.values()))]
    span = float(np.ptp(entered)) * len(entered) / max(len(entered) - 1, 1)
    span = span or float(visits.end.max())
    sources: dict[int, TimeEstimate | None] = {}
    for station, first in entries.items():
        first = first[np.argsort(visits.first_seen[first], kind="stable")]
        served, freed, idle = _find_idle(visits, station, servers[station])
        waits = np.any(visits.arrival[served] < freed - tolerance(visits, station))
        # A missing row looks like idle time, and hides the blocking of the next few jobs.
        excused = min(_NEVER_STARVED + 3 * visits.damaged, _MOST_EXCUSED) * len(idle)
        always_work = not waits and idle[servers[station] :].sum() <= excused
        throughout = np.ptp(visits.first_seen[first]) >= span / 2 and len(first) > servers[station]
        if always_work and throughout and np.all(visits.origin[served] < 0):
            sources[station] = None
        else:
            sources[station] = estimate_arrivals(
                visits.first_seen[first], exact[first], span / len(first)
            )
    return sources
