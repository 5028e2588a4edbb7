"""A model as the arrays of a closed network, with a class of its own for each source.

The jobs of an open source circulate too. They return to a reservoir, which is a single server whose
times are those between the arrivals. While it never runs empty, it is the open source exactly.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from netqueue.model import Network, Source, Station, Time
from netqueue.model.flows import share, visits_per_round
from netqueue.model.loads import VisitRate
from netqueue.model.reach import NO_CLASS
from netqueue.nodes.closed.network import ClosedNetwork
from netqueue.nodes.closed.stops import Stops
from netqueue.nodes.markov.phase_type import hyperexponential_branch
from netqueue.nodes.numerics.arrays import Indices, Matrix


@dataclass(frozen=True, eq=False)
class Layout:
    """`closed` has a class for each of `sources`, in that order.

    Its stations are those named in `names`, and then a reservoir for each open source. A reservoir
    is the first step of its class.
    """

    closed: ClosedNetwork
    stops: Stops
    names: Sequence[str]
    sources: Sequence[Source]

    @property
    def open_classes(self) -> list[int]:
        """The classes that stand for open sources, in the order of their reservoirs."""
        return [at for at, source in enumerate(self.sources) if source.population is None]

    def with_populations(self, populations: Indices) -> "Layout":
        """The layout with other populations."""
        return replace(self, closed=replace(self.closed, populations=populations))


@lru_cache(maxsize=1)  # the check of the limits and the solution ask in turn
def layout_of(network: Network) -> Layout:
    """The arrays of `network`. A station that no job visits is left out."""
    sources = network._all_sources
    rounds = [_round(network, source) for source in sources]
    stations = {visit.station.name: visit.station for visits, _ in rounds for visit in visits}
    position = {name: at for at, name in enumerate(stations)}
    servers = [math.inf if s._is_delay else float(s._servers) for s in stations.values()]
    steps: list[tuple[int, float, float]] = []
    stops: list[tuple[int, float, float, float]] = []
    routings = []
    for source, (visits, routing) in zip(sources, rounds, strict=True):
        if source.interarrival is not None:
            steps.append((len(servers), source.interarrival.mean, source.interarrival.scv))
            servers.append(1.0)
            routing = np.pad(routing, (1, 0))
            routing[0, 1] = 1.0
        routings.append(routing)
        for visit in visits:
            stops += [(len(steps), *stop) for stop in _stops(visit.station, visit.service)]
            time = visit.process_time
            steps.append((position[visit.station.name], time.mean, time.scv))
    places, means, scvs = np.array(steps).T
    populations = np.array([source.population or 1 for source in sources])
    closed = ClosedNetwork(
        populations, np.array(servers), routings, places.astype(np.int64), means, scvs
    )
    layout = Layout(closed, Stops(np.zeros(0, np.int64), *np.zeros((3, 0))), [*stations], sources)
    if layout.open_classes:
        layout = layout.with_populations(_with_reservoirs(closed, layout.open_classes))
    # Jobs never stop coming to a station with an open class, so its stops count in full.
    is_closed = ~closed.station_visits[:, layout.open_classes].any(axis=1)
    can_gather = (layout.closed.queueing & is_closed)[closed.stations]
    at, *columns = np.array([stop for stop in stops if can_gather[stop[0]]]).reshape(-1, 4).T
    return replace(layout, stops=Stops(at.astype(np.int64), *columns))


def _round(network: Network, source: Source) -> tuple[list[VisitRate], Matrix]:
    """The steps of a source's jobs, from the first on, and the chances of going between them."""
    visits = visits_per_round(network, source)
    if visits[0].step is not None:
        return visits, np.diag([1 - visit.station.scrap for visit in visits[:-1]], 1)
    job_class = source.job_class or NO_CLASS
    by_name = {visit.station.name: visit for visit in visits}
    names = [n for n in network._topology.downstream([source.to], job_class) if n in by_name]
    position = {name: at for at, name in enumerate(names)}
    routing = np.zeros((len(names), len(names)))
    for name, at in position.items():
        for route in network._topology.routes_from(name, job_class):
            if route.to in position:
                routing[at, position[route.to]] += share(network, route)
    return [by_name[name] for name in names], routing


def _stops(station: Station, natural: Time) -> list[tuple[float, float, float]]:
    """Each kind of stop in one visit, as its mean number, and the mean and SCV of its length.

    With an SCV above 1, the second phase of the natural time's Coxian fit is a stop too. What has
    the chance p in each visit counts p (1 - p) times, which is as variable as a Poisson number. So
    a setup before every job is just part of the service.
    """
    work = natural.mean / (1 - station.rework)
    stops = [(work / mode.mttf, mode.mttr, mode.repair_scv) for mode in station._failure_modes]
    if (setups := station.setups) is not None and setups.every > 1:
        stops.append(((1 - 1 / setups.every) / setups.every, setups.time.mean, setups.time.scv))
    if natural.scv > 1 + 1e-9:
        slow = hyperexponential_branch(natural.scv)
        chance = slow * (1 - slow / (1 - slow))
        stops.append((chance * (1 - chance), natural.mean / (2 * slow), 1.0))
    return stops


def _with_reservoirs(closed: ClosedNetwork, open_classes: list[int]) -> Indices:
    """The populations, with a first guess at what keeps each reservoir from running empty.

    Beside k closed jobs, an open load r holds (k + 1) r / (1 - r) jobs at one exponential server.
    The guess adds a few standard deviations, and the solver doubles it if that is too little.
    """
    count, populations = len(open_classes), closed.populations.copy()
    work = closed.demands[:-count, open_classes] / closed.demands[-count:, open_classes].sum(axis=0)
    load = (work.sum(axis=1) / closed.servers[:-count]).max()
    jobs = (populations.sum() + len(work)) * load / (1 - load) + work.sum(axis=0)
    populations[open_classes] = np.minimum(jobs + (4 * np.sqrt(jobs) + 8) / (1 - load), 1e9)
    return populations
