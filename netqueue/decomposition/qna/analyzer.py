"""QNA on a network: the classes are merged, and a repeat on the spot is one longer service."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from netqueue.decomposition.protocol import Decomposition
from netqueue.decomposition.qna.figures import VisitWait, network_figures
from netqueue.decomposition.traffic import Traffic, markov_arrivals
from netqueue.model import Network, Source
from netqueue.model.flows import arrival_rates
from netqueue.nodes.qna.formulas import Delay, arrival_scvs
from netqueue.results import Figures

# Departures are never taken to be as regular as a nearly constant service time.
LEAST_SERVICE_SCV = 0.2


@dataclass
class _Station:
    """`rate` and `service_scv` are of whole stays, in which a share `again` of visits repeat."""

    name: str
    servers: int
    load: float
    rate: float
    again: float
    arrival_scv: float
    service_scv: float
    visit: VisitWait = field(init=False)

    def update(self) -> tuple[float, float]:
        load = self.load if self.load < 1 else 0.0  # nobody waits at a never-starved station
        delay = Delay.of(self.servers, load, self.arrival_scv, self.service_scv)
        queue = delay.mean * self.load * self.servers
        wait = queue * (1 - self.again) / self.rate if queue else 0.0
        square = wait**2 * (1 + delay.scv) / delay.chance if queue else 0.0
        self.visit = VisitWait(wait, square, delay.chance)
        return self.rate, 1 + queue


def _scv(source: Source) -> float:
    if source.process is not None:
        return markov_arrivals(source.process).scv
    assert source.interarrival is not None
    return source.interarrival.scv


class Analyzer(Decomposition):
    """The variabilities solve one linear system, so the stations need a single pass."""

    one_pass = True
    subsystems: Sequence[_Station] = ()

    def __init__(self, network: Network) -> None:
        self.network = network
        by_class = arrival_rates(network)
        self.traffic = {c: Traffic.of(network, by_class, c) for c in network.classes or (None,)}
        count = len(network.stations)
        rates, work, squares = np.zeros((3, count))
        flows = np.zeros((count, count))
        for job_class, traffic in self.traffic.items():
            flows += np.array(traffic.rates)[:, None] * traffic.routing()
            for index in np.flatnonzero(traffic.rates).tolist():
                time, rate = network.stations[index].process_time(job_class), traffic.rates[index]
                rates[index] += rate
                work[index] += rate * time.mean
                squares[index] += rate * time.moment(2)
        safe = np.where(rates > 0, rates, 1.0)
        again = np.diag(flows) / safe
        scvs = np.maximum(
            squares / np.maximum(work, 1e-300) / np.maximum(work / safe, 1e-300) - 1, 0
        )
        scvs = again + (1 - again) * scvs
        np.fill_diagonal(flows, 0.0)
        rates = rates * (1 - again)

        servers = np.array([station.servers for station in network.stations])
        entry = np.array([network.is_never_starved(station.name) for station in network.stations])
        loads = np.where(entry, 1.0, work / servers)
        busy_scvs = 1 + (np.maximum(scvs, LEAST_SERVICE_SCV * ~entry) - 1) / np.sqrt(servers)
        position = network._topology.position
        sources = [(position[source.to], source.rate, _scv(source)) for source in network.sources]
        routing = flows / (safe * (1 - again))[:, None]
        arrivals = arrival_scvs(routing, rates, loads, busy_scvs, sources)
        rows = np.column_stack([loads, rates, again, arrivals, scvs]).tolist()
        self.subsystems = [
            _Station(station.name, station._servers, *row)
            for station, row in zip(network.stations, rows, strict=True)
        ]

    def figures(self) -> Figures:
        visits = [subsystem.visit for subsystem in self.subsystems]
        return network_figures(self.network, self.traffic, visits)
