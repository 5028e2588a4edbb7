"""The time of a job of any class at one station."""

from collections.abc import Sequence
from typing import NamedTuple

from netqueue.decomposition.class_aggregation.flows import Flow


class Mixture(NamedTuple):
    """The total `rate` of jobs, and their time's `mean` and `variance`.

    `between` is the part of the variance that the differences between the flows' means cause.
    """

    rate: float
    mean: float
    variance: float
    between: float

    @property
    def scv(self) -> float:
        """The variance over the squared mean."""
        return self.variance / self.mean**2


def mixture_of(flows: Sequence[Flow], natural: bool = False) -> Mixture:
    """The mixture of the flows' effective or `natural` times, in proportion to their rates."""
    times = [(flow.rate, flow.service if natural else flow.time) for flow in flows]
    total = sum(rate for rate, _ in times)
    mean = sum(rate * time.mean for rate, time in times) / total
    within = sum(rate * time.scv * time.mean**2 for rate, time in times) / total
    between = sum(rate * (time.mean - mean) ** 2 for rate, time in times) / total
    return Mixture(total, mean, within + between, between)
