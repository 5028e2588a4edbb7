"""QNA on a network: the classes are merged, and a repeat on the spot is one longer service."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from netqueue.decomposition.protocol import Decomposition
from netqueue.decomposition.qna.figures import VisitWait, network_figures
from netqueue.decomposition.traffic import Traffic, markov_arrivals
from netqueue.model import Network, Source
from netqueue.model.flows import arrival_rates
from netqueue.nodes.qna.formulas import SourceMoments, TwoMomentWait, arrival_scvs
from netqueue.results import Figures

# Departures are never taken to be as regular as a nearly constant service time. Published: the
# floor is attributed to Whitt (1983), and has not been checked against that paper.
LEAST_SERVICE_SCV = 0.2


@dataclass
class _QnaSubsystem:
    """One station. A share `feedback` of its visits repeat at once.

    `rate` and `service_scv` are those of whole stays, with the repeats as one service.
    """

    name: str
    servers: int
    load: float
    rate: float
    feedback: float
    arrival_scv: float
    service_scv: float
    visit: VisitWait = field(init=False)

    def update(self) -> tuple[float, float]:
        """Find the wait of one visit. Returns the rate of stays, and 1 plus the mean queue."""
        load = self.load if self.load < 1 else 0.0  # nobody waits at a never-starved station
        delay = TwoMomentWait.of(self.servers, load, self.arrival_scv, self.service_scv)
        queue = delay.mean * self.load * self.servers
        wait = queue * (1 - self.feedback) / self.rate if queue else 0.0
        square = wait**2 * (1 + delay.scv) / delay.chance if queue else 0.0
        self.visit = VisitWait(wait, square, delay.chance)
        return self.rate, 1 + queue


def _scv(source: Source) -> float:
    """The SCV of the time between two jobs of `source`."""
    if source.process is not None:
        return markov_arrivals(source.process).scv
    assert source.interarrival is not None
    return source.interarrival.scv


class QnaDecomposition(Decomposition):
    """The variabilities solve one linear system, so the stations need a single pass."""

    one_pass = True
    subsystems: Sequence[_QnaSubsystem] = ()

    def __init__(self, network: Network) -> None:
        """Merge the classes, eliminate immediate feedback, and solve for the arrivals' SCVs."""
        self.network = network
        by_class = arrival_rates(network)
        self.traffic = {c: Traffic.of(network, by_class, c) for c in network.classes or (None,)}
        count = len(network.stations)
        rates, work, squares = np.zeros((3, count))
        flows = np.zeros((count, count))
        # The classes are merged into one, with their mixed service time.
        for job_class, traffic in self.traffic.items():
            flows += np.array(traffic.rates)[:, None] * traffic.routing()
            for index in np.flatnonzero(traffic.rates).tolist():
                time, rate = network.stations[index].process_time(job_class), traffic.rates[index]
                rates[index] += rate
                work[index] += rate * time.mean
                squares[index] += rate * time.moment(2)
        safe = np.where(rates > 0, rates, 1.0)
        feedback = np.diag(flows) / safe
        scvs = np.maximum(
            squares / np.maximum(work, 1e-300) / np.maximum(work / safe, 1e-300) - 1, 0
        )
        # Immediate feedback becomes one longer service.
        scvs = feedback + (1 - feedback) * scvs
        np.fill_diagonal(flows, 0.0)
        rates = rates * (1 - feedback)

        # A pure delay has no load, so nobody waits there and it passes on the SCV of its arrivals.
        servers = np.array([np.inf if s._is_delay else s._servers for s in network.stations])
        entry = np.array([network.is_never_starved(station.name) for station in network.stations])
        loads = np.where(entry, 1.0, work / servers)
        busy_scvs = 1 + (np.maximum(scvs, LEAST_SERVICE_SCV * ~entry) - 1) / np.sqrt(servers)
        position = network._topology.position
        sources = [SourceMoments(position[s.to], s.rate, _scv(s)) for s in network.sources]
        routing = flows / (safe * (1 - feedback))[:, None]
        arrivals = arrival_scvs(routing, rates, loads, busy_scvs, sources)
        rows = np.column_stack([loads, rates, feedback, arrivals, scvs]).tolist()
        self.subsystems = [
            _QnaSubsystem(station.name, station._servers, *row)
            for station, row in zip(network.stations, rows, strict=True)
        ]

    def figures(self) -> Figures:
        """The results of all stations and classes."""
        visits = [subsystem.visit for subsystem in self.subsystems]
        return network_figures(self.network, self.traffic, visits)
