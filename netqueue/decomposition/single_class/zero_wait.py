"""Finds the stations at which no job can ever wait, because their arrivals are spaced out.

Smooth modes would give such a station a small wait, where the true one is exactly zero.
"""

import math
from collections.abc import Iterable

from netqueue.decomposition.traffic import Traffic
from netqueue.model import Network, Time


def time_bounds(time: Time | None) -> tuple[float, float]:
    """The least and greatest value of `time`."""
    if time is not None:
        if time.scv == 0:
            return time.mean, time.mean
        if time.low is not None and time.high is not None:
            return time.low, time.high
        if time.samples is not None:
            return min(time.samples), max(time.samples)
    return 0.0, math.inf


def zero_wait_stations(network: Network, traffic: Traffic, order: Iterable[int]) -> set[int]:
    """The stations where no job can wait. `order` lists all stations along the flow.

    These have a server for every job that can arrive during their longest service time.
    """
    # A flow is bounded by pairs (n, gap): it is made of n streams whose jobs are `gap` apart.
    bounds: dict[int, list[tuple[int, float]]] = {}
    zero_wait = set()
    for index in order:
        station = network.stations[index]
        shortest, longest = time_bounds(station.process_time())
        bounds[index] = [(station._servers, shortest)]
        if longest == math.inf or index in traffic.shares[index]:
            continue
        flows = [(1, time_bounds(s.interarrival)[0]) for s in network.sources_into(station.name)]
        for feeder in traffic.feeders[index]:
            flows += bounds.get(feeder, [(1, 0.0)])
        if not flows or min(gap for _, gap in flows) <= 0:
            continue
        if sum(n * math.ceil(longest / gap - 1e-12) for n, gap in flows) <= station._servers:
            zero_wait.add(index)
            if shortest == longest:
                bounds[index] = flows
    return zero_wait
