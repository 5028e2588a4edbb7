"""The results of a solved loop."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from netqueue.decomposition.finite_buffer.figures import figures_as_measured
from netqueue.decomposition.finite_buffer.measures import BufferMeasures, NetworkMeasures
from netqueue.decomposition.lead_times import LeadTime
from netqueue.decomposition.pallet_loop.layout import Loop
from netqueue.decomposition.pallet_loop.round_time import visits_of_a_round
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.pallet_loop.measures import StationMeasures
from netqueue.nodes.pallet_loop.population import tilt_to_mean, tilted
from netqueue.results import Figures

_TRACE = 1e-9  # a chance of one waiting job, from which a tilt can start


def loop_figures(
    loop: Loop, measures: Sequence[StationMeasures], warnings: tuple[str, ...]
) -> Figures:
    """The figures of the stations, with one throughput and with the population as their WIP."""
    rate = min(float(np.mean([station.rate for station in measures])), loop.most_throughput)
    queues, blocked = _conserving(loop, measures, rate)
    whole, buffers = loop.whole or loop, {}
    for at, (node, found) in enumerate(zip(whole.nodes, measures, strict=True)):
        servers, occupancy = loop.servers[at], found.occupancy.copy()
        occupancy[servers + 1 :] = queues[at, 1 : len(occupancy) - servers]
        occupancy[servers] += 1e-300
        occupancy[: servers + 1] *= queues[at, 0] / occupancy[: servers + 1].sum()
        reserve = loop.reserves[at] if loop.reserves else 0
        occupancy, arrivals = np.pad(occupancy, (reserve, 0)), np.pad(found.arrivals, (reserve, 0))
        mean = float(occupancy @ np.arange(len(occupancy)))
        buffers[node.inputs[0]] = BufferMeasures(
            occupancy, mean, arrivals, blocked[[at - 1]], np.zeros(1), 0.0
        )
    solved = {node: found.rate for node, found in zip(whole.nodes, measures, strict=True)}
    rates = dict.fromkeys(whole.nodes, rate)
    figures = figures_as_measured(whole.nodes, NetworkMeasures(solved, buffers, {}, rates))
    round_time = LeadTime(partial(visits_of_a_round, whole, figures.stations))
    return Figures(
        figures.stations,
        admitted={loop.source: rate},
        sojourns=dict.fromkeys({None, loop.job_class}, round_time),
        warnings=warnings,
        as_solved=figures.as_solved,
    )


def _conserving(
    loop: Loop, measures: Sequence[StationMeasures], rate: float
) -> tuple[Matrix, Vector]:
    """The distributions of the waiting jobs and the mean blocked ones, made to fit the population.

    An approximate model misses it slightly. The distributions are tilted, and what they cannot
    take up goes to the blocked jobs.
    """
    queues = np.zeros((len(measures), int((loop.places - loop.servers).max()) + 1))
    for row, found, servers in zip(queues, measures, loop.servers, strict=True):
        own = np.bincount(np.maximum(np.arange(len(found.occupancy)) - servers, 0), found.occupancy)
        row[: len(own)] = np.maximum(own, 0.0)
        row[: min(len(own), 2, loop.population - servers + 1)] += _TRACE * row.max()
    jobs, idle = np.arange(queues.shape[1]), np.maximum(loop.servers - rate * loop.means, 0.0)
    blocked = np.minimum(np.roll([found.blocked_before for found in measures], -1), idle)
    spare = max(loop.population - rate * float(loop.means.sum()), 0.0)
    blocked = np.minimum(blocked * spare / max((queues @ jobs).sum() + blocked.sum(), 1e-300), idle)
    if loop.reserves:  # where jobs always wait, a server that is not at work is blocked
        blocked = np.where(np.array(loop.reserves) > 0, idle, blocked)
    queues = tilted(queues, tilt_to_mean(queues, spare - blocked.sum()))
    missing = spare - blocked.sum() - (queues @ jobs).sum()
    room = (
        (idle - blocked) * (np.roll(loop.places, -1) < loop.population) if missing > 0 else blocked
    )
    return queues, blocked + room * np.clip(missing / max(room.sum(), 1e-300), -1.0, 1.0)
