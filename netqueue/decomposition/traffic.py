"""The flows of one class of jobs, with the stations numbered in the order of the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from netqueue.model import Network, Source
from netqueue.model.flows import share
from netqueue.model.routes import ArrivalProcess
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.numerics.arrays import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Traffic:
    """`rates` counts every visit, and `entering` only the jobs that are new to the network.

    `shares[i][j]` is the chance of going from i to j, scrap counted. `feeders[j][i]` is the
    rate of that flow, for i other than j.
    """

    rates: Sequence[float]
    entering: Sequence[float]
    shares: Sequence[Mapping[int, float]]
    feeders: Sequence[Mapping[int, float]]

    @classmethod
    def of(
        cls,
        network: Network,
        arrival_rates: Mapping[tuple[str, str | None], float],
        job_class: str | None = None,
    ) -> "Traffic":
        """The flows of `job_class`, from the `arrival_rates` of each station and class."""
        position = network._topology.position
        rates = [arrival_rates[name, job_class] for name in position]
        entering = [0.0] * len(rates)
        for name in network._topology.never_starved:
            entering[position[name]] = rates[position[name]]
        for source in network.sources:
            if source.job_class == job_class:
                entering[position[source.to]] += source.rate
        shares: list[dict[int, float]] = [{} for _ in rates]
        feeders: list[dict[int, float]] = [{} for _ in rates]
        for route in network.routes:
            origin, to = position[route.origin], position[route.to]
            chance = share(network, route)
            if route.job_class in (None, job_class) and rates[origin] * chance > 0:
                shares[origin][to] = shares[origin].get(to, 0.0) + chance
                if origin != to:
                    feeders[to][origin] = rates[origin] * shares[origin][to]
        return cls(rates, entering, shares, feeders)

    def entry(self) -> Vector:
        """The chance that a new job starts at each station."""
        return np.asarray(np.array(self.entering) / sum(self.entering))

    def routing(self) -> Matrix:
        """`shares` as a matrix [from, to]."""
        matrix = np.zeros((len(self.rates), len(self.rates)))
        for origin, shares in enumerate(self.shares):
            matrix[origin, list(shares)] = list(shares.values())
        return matrix


def markov_arrivals(process: ArrivalProcess) -> MarkovArrivals:
    """The model's arrival process, on arrays."""
    return MarkovArrivals(np.array(process.d0), np.array(process.d1))


def long_run_scv(source: Source) -> float:
    """The variance over the mean of the number of its jobs in a very long time."""
    if source.process is not None:
        return markov_arrivals(source.process).dispersion
    assert source.interarrival is not None
    return source.interarrival.scv
