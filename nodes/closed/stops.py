"""Stops that outlast the time in which the population gathers behind them.

Two moments describe a stop only while jobs keep coming. Once all stand at a stopped station with
one server, the rest of the stop is lost in full, and leaves no further mark. So each stop is cut
off at that time. The network is solved with what is kept, and the rest is put back as a standstill.
With several servers the others go on working, so only the variance is cut off.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from netqueue.nodes.closed.network import ClosedNetwork
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

# Tuned: a stop is cut off when, at the mean rate, this share of the jobs elsewhere and one more
# would have arrived for each server.
_GATHERED = 0.5


class Stops(NamedTuple):
    """Kinds of repair, setup or long job within the steps' times. Each has a gamma length."""

    steps: Indices
    counts: Vector  # the mean number in one visit
    means: Vector
    scvs: Vector


class Standstills(NamedTuple):
    """What is cut off in one round. Both have the shape (stations, classes)."""

    times: Matrix
    counts: Matrix


def with_short_stops(
    network: ClosedNetwork, stops: Stops, throughputs: Vector, elsewhere: Vector
) -> tuple[ClosedNetwork, Standstills]:
    """The network with its stops cut off, and what is cut off.

    For each station, `elsewhere` is the mean number of its classes' jobs at other stations.
    """
    stations = network.stations[stops.steps]
    servers = network.servers[stations]
    limits = (
        servers
        * (_GATHERED * elsewhere[stations] + 1)
        / (network.station_visits @ throughputs)[stations]
    )
    shapes = 1 / np.maximum(stops.scvs, 1e-6)
    longer, mean_share, square_share = (
        gammaincc(shapes + order, shapes * limits / stops.means) for order in range(3)
    )
    cut_means = (stops.means * mean_share - limits * longer) * (servers == 1)
    cut_squares = stops.means**2 * (1 + stops.scvs) * square_share - limits**2 * longer

    def by_step(amounts: Vector) -> Vector:
        """The sum of `amounts` over the stops of one visit."""
        return np.bincount(stops.steps, stops.counts * amounts, len(network.means)).astype(float)

    lost = by_step(cut_means)
    means = network.means - lost
    variances = np.maximum(network.scvs * network.means**2 - by_step(cut_squares), 0.0)
    shortened = replace(network, means=means, scvs=variances / means**2)
    counts = by_step(longer * (servers == 1))
    return shortened, Standstills(network.per_round(lost), network.per_round(counts))
