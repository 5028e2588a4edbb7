"""A job's visits to the stations, from which the distribution of its lead time follows."""

import math
from collections.abc import Sequence
from functools import partial

from netqueue.decomposition.fitting import process_cumulants
from netqueue.decomposition.lead_times import Visit
from netqueue.decomposition.traffic import Traffic
from netqueue.model import Station
from netqueue.nodes.markov.moments import moments_of
from netqueue.nodes.markov.passage import Stay
from netqueue.nodes.single_class.distributions import WaitDistribution
from netqueue.results import StationResult


def visits(
    traffic: Traffic, stations: Sequence[Station], results: Sequence[StationResult]
) -> dict[int, Visit]:
    """The visit to each station, by the station's number."""
    found = {}
    for index, (station, result) in enumerate(zip(stations, results, strict=True)):
        wait = result._wait_distribution
        delay = wait.moments if isinstance(wait, WaitDistribution) else (0.0, 0.0)
        stay = Stay(delay, moments_of(*process_cumulants(station, None)), result.delay_probability)
        queues = result.waiting_time > 0 and result.wip_std > 0
        found[index] = Visit(
            stay,
            traffic.entering[index],
            traffic.shares[index],
            autocorrelation=partial(_autocorrelation, result, stay) if queues else None,
        )
    return found


def _autocorrelation(result: StationResult, stay: Stay, chance: float, cycle: float) -> float:
    """The correlation of two waits that are a time `cycle` apart, if jobs return with `chance`.

    It decays exponentially, in the relaxation time of a reflected Brownian motion that has the
    queue's drift and the wait's mean and variance.
    """
    drift = (1 - chance) * result.throughput * result.starved / result.busy
    return math.exp(-cycle * drift * stay.delay[0] / (result.throughput * stay.spread**2))
