"""What priorities do to the number of jobs in a finite buffer.

The order of service does not change the work in a buffer, but it changes the number of jobs that
this work makes up, and only that number blocks. If the low classes are the long ones, the buffer
holds fewer jobs than under first come, first served. A queue grows in proportion to the summed
variance of its arrivals and its services, so the aggregate station's variance moves by as much as
scales that sum with the number of jobs. For M/G/1 with unlimited room this would be exact.
"""

from netqueue.decomposition.class_aggregation.flows import Flows
from netqueue.decomposition.class_aggregation.mixtures import mixture_of
from netqueue.decomposition.class_aggregation.sharing import (
    class_delays,
    feeding_scv,
    leading_visits,
)
from netqueue.decomposition.finite_buffer.figures import BlockingFigures
from netqueue.model import Network


def reordering_stations(network: Network, flows: Flows) -> list[str]:
    """The stations that serve several classes by priority from a finite buffer."""
    return [
        name
        for name, own in flows.items()
        if own[0].station.discipline != "fcfs" and own[0].job_class != own[-1].job_class
        if own[0].station.buffer or own[0].station.assembly
    ]


def added_variances(network: Network, flows: Flows, figures: BlockingFigures) -> dict[str, float]:
    """The variance to add to each such station's effective process time, given rough `figures`."""
    if not (names := reordering_stations(network, flows)):
        return {}
    delays = class_delays(network, flows, figures, conserve_work=True)
    visits, added = leading_visits(network, figures), {}
    for name in names:
        buffer, wait = visits[name].buffer, visits[name].wait
        if buffer and buffer.capacity and wait and wait.mean:
            time = mixture_of(flows[name])
            ratio = sum(f.rate * delays[f].wait for f in flows[name]) / (time.rate * wait.mean)
            scv = feeding_scv(buffer, figures)
            added[name] = (ratio - 1) * (time.variance + scv * time.mean**2)
    return added
