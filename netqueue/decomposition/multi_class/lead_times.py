"""Each class's visits to the stations, from which the distribution of its lead time follows."""

from collections.abc import Mapping
from functools import partial

from netqueue.decomposition.lead_times import LeadTime, Visit, by_class
from netqueue.decomposition.multi_class.plan import MultiClassPlan
from netqueue.nodes.markov.passage import Stay
from netqueue.nodes.multi_class.inputs import MultiClassSolution
from netqueue.results import Distribution


def lead_times(
    plan: MultiClassPlan, solutions: Mapping[int, MultiClassSolution]
) -> dict[str | None, Distribution]:
    """The distribution for each class that has a source, and under None for all jobs."""
    return by_class(
        {
            name: LeadTime(partial(_visits, plan, solutions, job_class))
            for job_class, name in enumerate(plan.network.classes)
            if any(plan.traffic[job_class].entering)
        }
    )


def _visits(
    plan: MultiClassPlan, solutions: Mapping[int, MultiClassSolution], job_class: int
) -> dict[int, Visit]:
    """The visit of one class to each station. It takes no time where the class has no load."""
    traffic, visits = plan.traffic[job_class], {}
    for index, (entering, onward) in enumerate(zip(traffic.entering, traffic.shares, strict=True)):
        if index not in solutions or job_class not in plan.inputs[index].classes:
            visits[index] = Visit(Stay((0.0, 0.0)), entering, onward)
            continue
        column = plan.inputs[index].classes.index(job_class)
        found = solutions[index].classes[column]
        service = plan.inputs[index].queue.moments[column].tolist()
        visits[index] = Visit(
            Stay(found.wait.moments, service, found.wait.chance),
            entering,
            onward,
            covariance=found.covariance,
            autocorrelation=partial(_autocorrelation, found.relaxation),
        )
    return visits


def _autocorrelation(relaxation: float, chance: float, cycle: float) -> float:
    """E[exp(-T / `relaxation`)] for an exponential time T of mean `cycle` between two waits."""
    return 1 / (1 + cycle / relaxation) if relaxation > 0 else 0.0
