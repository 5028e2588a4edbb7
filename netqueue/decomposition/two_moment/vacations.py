"""One server with preemptive priority, cut into a queue with vacations for each class.

From the highest class down, each is solved with the idle and busy periods of the classes above it
as its server's visits and vacations. `nodes/two_moment/vacations.py` has the chain.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from netqueue.decomposition.fitting import fit_service, fit_time
from netqueue.decomposition.protocol import Decomposition, Options, Subsystem
from netqueue.decomposition.station_measures import unlimited_station_result
from netqueue.decomposition.traffic import markov_arrivals
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.model import Network
from netqueue.nodes.markov.discrete import queue_shares
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.single_class.station import LONGEST, TAIL
from netqueue.nodes.two_moment.vacations import (
    VacationQueue,
    merge_classes,
    solve_queue,
    visit_periods,
)
from netqueue.results import ClassResult, Figures

# Tuned for speed: the phases of a fit at effort 1, and at most. A level has four fits' product.
_PHASES, _MOST_PHASES = 6, 10


@dataclass
class _Vacations(Decomposition):
    """A finished decomposition. Each class depends on the higher ones alone, so none iterates."""

    found: Figures
    subsystems: Sequence[Subsystem] = ()

    def figures(self) -> Figures:
        """The results, which were found at once."""
        return self.found


def decompose_by_vacations(network: Network, options: Options) -> _Vacations:
    """Solve the network's one station, class by class."""
    (station,) = network.stations
    phases = round(min(max(_PHASES * options.effort, 2), _MOST_PHASES))
    sources = {source.job_class: source for source in network.sources}
    streams, services, classes, periods = [], [], {}, None
    for name in network.classes:
        if (process := sources[name].process) is not None:
            streams.append(markov_arrivals(process))
        elif (time := sources[name].interarrival) is not None:
            streams.append(MarkovArrivals.renewal(fit_time(time, phases)))
        services.append(fit_service(station, name, phases))
        queue, rate = solve_queue(streams[-1], services[-1], periods), streams[-1].rate
        wip, spread = _mean_and_spread(queue)
        classes[name] = ClassResult(
            rate, wip, spread, max(wip / rate - services[-1].mean, 0.0), queue
        )
        arrivals, service = merge_classes(streams, services, phases)
        merged = solve_queue(arrivals, service)
        periods = visit_periods(arrivals, service, merged, phases)

    # The station's own spread and chance of delay are those of all classes merged.
    rate, busy = arrivals.rate, arrivals.rate * service.mean
    wip = sum(found.wip for found in classes.values())
    mean, spread = _mean_and_spread(merged)
    delayed = 1 - float((merged.solution.boundary[0] @ arrivals.d1).sum()) / rate
    waiting = max(wip - busy, 0.0)
    shares = partial(queue_shares, merged, 1, waiting, TAIL, LONGEST)
    result = unlimited_station_result(
        station, rate, busy, waiting, spread * wip / mean, delayed, shares, classes=classes
    )
    times = [station.process_time(name) for name in network.classes]
    times += [source.interarrival for source in network.sources if source.interarrival]
    raised = Inaccuracy(
        [station.name] if min(time.scv for time in times) * phases < 0.999 else [],
        f"method 'two_moment' raised each SCV to at least {1 / phases:.2g}",
        "the queues come out too long",
        "Use the default method.",
    )
    return _Vacations(Figures({station.name: result}, warnings=worded([raised])))


def _mean_and_spread(queue: VacationQueue) -> tuple[float, float]:
    """The mean and the standard deviation of the number of jobs."""
    mean, square = queue.solution.level_moments()
    return mean, math.sqrt(max(square - mean**2, 0.0))
