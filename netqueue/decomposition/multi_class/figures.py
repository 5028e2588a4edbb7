"""The figures of a station and of its classes."""

import math
from functools import partial

from netqueue.decomposition.multi_class.plan import MultiClassPlan
from netqueue.decomposition.station_measures import PointMass, unlimited_station_result
from netqueue.nodes.markov.discrete import queue_shares
from netqueue.nodes.multi_class.inputs import MultiClassSolution
from netqueue.nodes.multi_class.waiting_times import WaitMixture
from netqueue.nodes.single_class.station import LONGEST, TAIL
from netqueue.results import ClassResult, StationResult


def class_station_result(
    plan: MultiClassPlan, index: int, solution: MultiClassSolution | None
) -> StationResult:
    """The result of station `index` with that of each class. `solution` is None if no job comes."""
    network, nothing = plan.network, PointMass(0.0)
    station = network.stations[index]
    solved = (
        dict(zip(plan.inputs[index].classes, solution.classes, strict=True)) if solution else {}
    )
    classes, rates = {}, []
    work = waiting = 0.0
    for job_class, name in enumerate(network.classes):
        rate = plan.traffic[job_class].rates[index]
        serving = rate * station.process_time(name).mean if rate else 0.0
        work += serving
        if (found := solved.get(job_class)) is None:
            classes[name] = ClassResult(rate, serving, math.sqrt(serving), 0.0, nothing, nothing)
            continue
        wait = found.wait.mean
        waiting += rate * wait
        rates.append(rate)
        distributions = found.count, WaitMixture([1.0], [found.wait])
        spread = math.sqrt(found.variance)
        classes[name] = ClassResult(rate, serving + rate * wait, spread, wait, *distributions)

    throughput = plan.total.rates[index]
    waits = WaitMixture([rate / throughput for rate in rates], [c.wait for c in solved.values()])
    return unlimited_station_result(
        station,
        throughput,
        work,
        waiting,
        math.sqrt(solution.variance if solution else work),
        solution.delay_probability if solution else 0.0,
        partial(queue_shares, solution.count, station._servers, waiting, TAIL, LONGEST)
        if solution
        else (1.0,),
        classes=classes,
        wip_distribution=solution.count if solution else nothing,
        wait_distribution=waits,
    )
