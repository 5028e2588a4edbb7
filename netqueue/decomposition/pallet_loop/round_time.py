"""The distribution of the time for one round.

The stays of a job are far from independent, since the population is fixed. So the variance is added
up by cause: a long service or a stop at one station delays every job that is held behind it. That
gives the exact Erlang time in a balanced loop of exponential stations. The stops are a delay that
only some rounds have.
"""

import math
from collections.abc import Mapping

from netqueue.decomposition.lead_times import Visit
from netqueue.decomposition.pallet_loop.fluid import steady_time, stops_of
from netqueue.decomposition.pallet_loop.layout import Loop
from netqueue.nodes.markov.passage import Stay
from netqueue.results import StationResult


def visits_of_a_round(loop: Loop, results: Mapping[str, StationResult]) -> dict[int, Visit]:
    """The round as one visit, whose service is the time without stops."""
    found = [results[station.name] for station in loop.stations]
    rate, population = found[0].throughput, loop.population
    behind = [0.0] * len(found)  # the jobs that a station holds up, while it has any
    for at in [*range(len(found))] * 2:
        taken = max(1 - found[at].starved, 1e-12) * loop.stations[at]._servers
        queue = (found[at].wip - taken) / min(taken / loop.servers[at], 1.0)
        blocking = min(found[at - 1].blocked * loop.servers[at] / taken, 1.0)
        upstream = blocking * (loop.servers[at - 1] + behind[at - 1])
        behind[at] = min(max(queue, 0.0) + upstream, population - 1)
    variance = least = stops = stopped = square = 0.0
    for at, station in enumerate(loop.stations):
        time, servers = steady_time(station), int(loop.servers[at])
        felt = found[at].busy / (found[at].busy + found[at].blocked)  # the rest shortens a blocking
        variance += time.scv * time.mean**2 * (1 + behind[at] / servers**2) * felt
        least += time.mean
        for down, length in stops_of(station):
            jobs = 1 + min(behind[at] + rate * length * (servers == 1), population - 1) / servers**2
            stops, stopped = stops + jobs * down / length, stopped + jobs * down
            square += 2 * jobs * down * length
    kept = min(max(population / rate - least, 0.0) / stopped, 1.0) if stopped else 0.0
    steady, stopped = population / rate - kept * stopped, kept * stopped
    delay = stopped, kept * square + stopped**2
    stay = Stay(delay, (steady, steady**2 + variance), -math.expm1(-kept * stops) or 1.0)
    return {0: Visit(stay, rate)}
