"""The time through the network by class, worked out when it is first asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.decomposition.multi_class.plan import Plan
from netqueue.nodes.markov.passage import Passage, Stay, returns
from netqueue.nodes.multi_class.inputs import Solution
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.inversion import Points, quantile_from_transform
from netqueue.results.figures import Distribution


@dataclass(frozen=True, eq=False)
class _ClassTime:
    plan: Plan
    solutions: Mapping[int, Solution]
    place: int

    @property
    def rate(self) -> float:
        return sum(self.plan.traffic[self.place].entering)

    @cached_property
    def passage(self) -> Passage:
        plan, traffic = self.plan, self.plan.traffic[self.place]
        stays = [Stay((0.0, 0.0))] * len(traffic.rates)
        covariance, relaxation = np.zeros(len(stays)), np.zeros(len(stays))
        for index, solution in self.solutions.items():
            stop = plan.stops[index]
            if self.place in stop.classes:
                column = stop.classes.index(self.place)
                found, service = solution.classes[column], stop.workstation.moments[column]
                stays[index] = Stay(found.wait.moments, service.tolist(), found.wait.chance)
                covariance[index], relaxation[index] = found.covariance, found.relaxation
        routing = traffic.routing()
        covariance += _revisits(routing, stays, relaxation)
        return Passage(traffic.entry(), routing, stays, covariance=covariance)

    def quantile(self, probability: float) -> float:
        return self.passage.quantile(probability)


def _revisits(routing: Matrix, stays: Sequence[Stay], relaxation: Vector) -> Vector:
    """The covariance of a wait with the same job's later waits there, which fades with time."""
    covariances = np.zeros(len(stays))
    for i, chance, cycle in returns(routing, stays):
        if relaxation[i] > 0:
            alike = chance / (1 + cycle / relaxation[i])
            covariances[i] = stays[i].spread ** 2 * alike / (1 - alike)
    return covariances


@dataclass(frozen=True, eq=False)
class _AnyClassTime:
    classes: Sequence[_ClassTime]

    def quantile(self, probability: float) -> float:
        total = sum(time.rate for time in self.classes)
        parts = [(time.rate / total, time.passage) for time in self.classes]

        def transform(points: Points) -> Points:
            return np.asarray(sum(share * passage.transform(points) for share, passage in parts))

        mean = sum(share * passage.mean for share, passage in parts)
        return quantile_from_transform(transform, probability, mean)


def lead_times(plan: Plan, solutions: Mapping[int, Solution]) -> dict[str | None, Distribution]:
    """The distribution for each class that has a source, and under None for all jobs."""
    times = {
        name: _ClassTime(plan, solutions, place)
        for place, name in enumerate(plan.network.classes)
        if any(plan.traffic[place].entering)
    }
    found: dict[str | None, Distribution] = {None: _AnyClassTime(list(times.values()))}
    return found | dict(times.items())
