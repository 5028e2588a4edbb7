"""A network as one ring of stations that a population goes round."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.model import Network, Station
from netqueue.nodes.numerics.arrays import Indices, Vector


@dataclass(frozen=True, eq=False)
class Loop:
    """The `stations` in the order of a round, each with the service time of that visit.

    If it leaves out jobs that always wait, `whole` is the loop with them, and `reserves` has their
    number at each station.
    """

    source: str
    job_class: str | None
    population: int
    stations: tuple[Station, ...]
    whole: "Loop | None" = None
    reserves: tuple[int, ...] = ()

    @cached_property
    def servers(self) -> Indices:
        """Those of each station that the population can use."""
        return np.array([min(station._servers, self.population) for station in self.stations])

    @cached_property
    def places(self) -> Indices:
        """The jobs that each station holds. One more than the population is as good as no limit."""
        most = self.population + 1
        return np.array(
            [most if s.buffer is None else min(s.buffer + s._servers, most) for s in self.stations]
        )

    @cached_property
    def means(self) -> Vector:
        """Each station's mean effective process time."""
        return np.array([station.process_time().mean for station in self.stations])

    @property
    def most_throughput(self) -> float:
        """That of the bottleneck, or of jobs that never wait if that is less."""
        return float(min((self.servers / self.means).min(), self.population / self.means.sum()))

    @cached_property
    def nodes(self) -> list[Node]:
        """The stations as the nodes of a network with blocking."""
        nodes = [Node(station, self.job_class) for station in self.stations]
        for at, (node, station) in enumerate(zip(nodes, self.stations, strict=True)):
            node.inputs.append(InputBuffer(station.name, station.buffer, node))
            nodes[at - 1].add_route(node.inputs[0], 1.0)
        return nodes


def reason_for_no_loop(network: Network) -> str | None:
    """Why the network is not one ring, or None if it is. Its routes neither split nor merge."""
    source, *others = network._all_sources
    if others:
        return f"{source.name!r} and {others[0].name!r} are two populations"
    names = _round(network)
    if again := [name for name in names if names.count(name) > 1]:
        return f"jobs come to station {again[0]!r} twice in a round"
    if outside := [station.name for station in network.stations if station.name not in names]:
        return f"station {outside[0]!r} is not on the loop"
    if scrapping := [name for name in names[:-1] if network.station(name).scrap]:
        return f"the scrap of station {scrapping[0]!r} leaves the loop before its end"
    return None


def _round(network: Network) -> list[str]:
    """The stations that a job visits."""
    if network.products:
        return [step.station for step in network.products[0].steps]
    names = [network.sources[0].to]
    while (routes := network.routes_from(names[-1])) and len(names) <= len(network.stations):
        names.append(routes[0].to)
    return names


def loop_of(network: Network) -> Loop:
    """The ring of a network that has one, without the jobs that always wait."""
    source, stations = network._all_sources[0], []
    for at, name in enumerate(_round(network)):
        station = network.station(name)
        service = network.products[0].steps[at].service if network.products else None
        if service is not None or station.service_by_class:
            service = service or station.natural_time(source.job_class)
            station = station._changed(service=service, service_by_class=None)
        stations.append(station)
    whole = Loop(source.name, source.job_class, source.population or 0, tuple(stations))
    elsewhere = whole.places.sum() - whole.places
    reserves = np.maximum(whole.population - elsewhere - whole.servers, 0).tolist()
    if not any(reserves):
        return whole
    shorter = tuple(
        station._changed(buffer=station.buffer - jobs) if jobs and station.buffer else station
        for station, jobs in zip(stations, reserves, strict=True)
    )
    return Loop(
        source.name,
        source.job_class,
        whole.population - sum(reserves),
        shorter,
        whole,
        tuple(reserves),
    )
