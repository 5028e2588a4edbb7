"""The distribution of the time through the network, worked out when it is first asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.decomposition.fitting import process_cumulants
from netqueue.decomposition.traffic import Traffic
from netqueue.model import Station
from netqueue.nodes.markov.moments import moments_of
from netqueue.nodes.markov.passage import Passage, Stay, returns
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.single_class.distributions import Wait
from netqueue.results import StationResult


@dataclass(frozen=True, eq=False)
class LeadTime:
    traffic: Traffic
    models: Sequence[Station]
    stations: Sequence[StationResult]

    @cached_property
    def passage(self) -> Passage:
        stays = []
        for model, station in zip(self.models, self.stations, strict=True):
            wait = station._wait_distribution
            delay = wait.moments if isinstance(wait, Wait) else (0.0, 0.0)
            moments = moments_of(*process_cumulants(model, None))
            stays.append(Stay(delay, moments, station.delay_probability))
        routing = self.traffic.routing()
        return Passage(
            self.traffic.entry(), routing, stays, covariance=self._revisits(routing, stays)
        )

    def _revisits(self, routing: Matrix, stays: Sequence[Stay]) -> Vector:
        """The covariance of a stay with the same job's later stays at the same station.

        A queue forgets at the rate of a reflected Brownian motion with its drift and moments.
        """
        covariances = np.zeros(len(stays))
        for i, chance, cycle in returns(routing, stays):
            station = self.stations[i]
            if station.waiting_time > 0 and station.wip_std > 0:
                drift = (1 - chance) * station.throughput * station.starved / station.busy
                forgetting = drift * stays[i].delay[0] / (station.throughput * stays[i].spread ** 2)
                alike = chance * np.exp(-cycle * forgetting)
                covariances[i] = stays[i].spread ** 2 * alike / (1 - alike)
        return covariances

    def quantile(self, probability: float) -> float:
        return self.passage.quantile(probability)
