"""The distribution of the time through the network, for every method.

A method describes a job's route as a Markov chain whose states are `Visit`s, under any keys:
stations, input buffers, or the steps of a routing. `LeadTime` turns them into the transform of the
total time (`nodes/markov/passage.py`) when a quantile is first asked for:

    Figures(stations, sojourns={None: LeadTime(partial(visits_of, solution))})
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from netqueue.nodes.markov.passage import Passage, Stay, returns
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.inversion import Points, quantile_from_transform
from netqueue.results import Distribution


@dataclass(frozen=True)
class Visit:
    """One step of a job's route, which takes the time `stay`.

    New jobs start here at the rate `entering`. `onward` has the chance of each next visit, by its
    key. With the chance that is left, the job leaves the network.

    The delays of a job are independent, except for:

    - `correlation`, of this delay with the one at the visit before;
    - `covariance`, of this delay with the service time that goes with it;
    - `autocorrelation(chance, cycle)`, of this delay with the job's next one here, given that jobs
      come back with that chance, and after a mean time `cycle` from arrival to arrival.
    """

    stay: Stay
    entering: float = 0.0
    onward: Mapping[Any, float] = field(default_factory=dict)
    correlation: float = 0.0
    covariance: float = 0.0
    autocorrelation: Callable[[float, float], float] | None = None


@dataclass(frozen=True, eq=False)
class LeadTime:
    """The time from a job's first visit to the end of its last.

    `visits` is called when the distribution is first needed, so a solve does not pay for it.
    Results are pickled, so give a method or a `functools.partial`, and not a lambda.
    """

    visits: Callable[[], Mapping[Any, Visit]]

    @cached_property
    def _chain(self) -> tuple[float, Passage]:
        """The rate of new jobs, and the passage of one through the chain of visits."""
        by_key = self.visits()
        position, visits = {key: index for index, key in enumerate(by_key)}, list(by_key.values())
        routing = np.zeros((len(visits), len(visits)))
        for row, visit in zip(routing, visits, strict=True):
            row[[position[key] for key in visit.onward]] = list(visit.onward.values())
        rate = sum(visit.entering for visit in visits)
        return rate, Passage(
            np.array([visit.entering for visit in visits]) / rate,
            routing,
            [visit.stay for visit in visits],
            np.array([visit.correlation for visit in visits]),
            _revisit_covariances(routing, visits) + [visit.covariance for visit in visits],
        )

    def quantile(self, probability: float) -> float:
        """The time within which this share of the jobs gets through."""
        passage = self._chain[1]
        return passage.quantile(probability) if passage.mean else 0.0


@dataclass(frozen=True, eq=False)
class MixedLeadTime:
    """The lead time of a job of any of several classes, each weighted by its rate of new jobs."""

    classes: Sequence[LeadTime]

    def quantile(self, probability: float) -> float:
        """The time within which this share of all jobs gets through."""
        chains = [time._chain for time in self.classes]
        total = sum(rate for rate, _ in chains)
        parts = [(rate / total, passage) for rate, passage in chains]

        def transform(points: Points) -> Points:
            """E[exp(-s T)] of the mixture at each of `points`."""
            return np.asarray(sum(share * passage.transform(points) for share, passage in parts))

        mean = sum(share * passage.mean for share, passage in parts)
        return quantile_from_transform(transform, probability, mean)


def by_class(times: Mapping[str | None, LeadTime]) -> dict[str | None, Distribution]:
    """`Figures.sojourns` from the classes that have new jobs: each, and under None all jobs."""
    return {None: MixedLeadTime(list(times.values())), **times}


def _revisit_covariances(routing: Matrix, visits: Sequence[Visit]) -> Vector:
    """For each visit, the summed covariance of its delay with the job's later delays there.

    A job returns with chance f, and successive delays have correlation c. The n-th return adds
    (f c)^n times the variance of the delay, which sums to f c / (1 - f c) times that variance.
    """
    covariances = np.zeros(len(visits))
    if any(visit.autocorrelation for visit in visits):
        for index, chance, cycle in returns(routing, [visit.stay for visit in visits]):
            if (autocorrelation := visits[index].autocorrelation) is not None:
                ratio = chance * autocorrelation(chance, cycle)
                covariances[index] = visits[index].stay.spread ** 2 * ratio / (1 - ratio)
    return covariances
