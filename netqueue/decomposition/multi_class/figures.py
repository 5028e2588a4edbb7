"""The figures of a station and of its classes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from netqueue.decomposition.multi_class.plan import Plan
from netqueue.decomposition.single_class.plain import Certain
from netqueue.nodes.markov.discrete import DiscreteDistribution, queue_shares
from netqueue.nodes.multi_class.delays import Waits
from netqueue.nodes.multi_class.inputs import Solution
from netqueue.nodes.single_class.station import LONGEST, TAIL
from netqueue.results import BufferResult, ClassResult, StationResult


@dataclass(frozen=True, eq=False)
class LazyBuffers(Mapping[str, BufferResult]):
    """The one buffer of a station, whose distribution is listed when it is first asked for."""

    name: str
    servers: int
    waiting: float
    wip: float
    count: DiscreteDistribution | None

    @cached_property
    def _buffers(self) -> dict[str, BufferResult]:
        shares = [1.0]
        if self.count is not None and self.waiting > 0:
            shares = queue_shares(self.count, self.servers, self.waiting, TAIL, LONGEST).tolist()
        return {self.name: BufferResult(None, self.waiting, self.wip, tuple(shares))}

    def __getitem__(self, name: str) -> BufferResult:
        return self._buffers[name]

    def __iter__(self) -> Iterator[str]:
        return iter([self.name])

    def __len__(self) -> int:
        return 1

    def __repr__(self) -> str:
        return repr(self._buffers)


def station_result(plan: Plan, index: int, solution: Solution | None) -> StationResult:
    """`solution` is None where no job comes."""
    network, nothing = plan.network, Certain(0.0)
    station = network.stations[index]
    solved = dict(zip(plan.stops[index].classes, solution.classes, strict=True)) if solution else {}
    classes, rates = {}, []
    work = waiting = 0.0
    for place, name in enumerate(network.classes):
        rate = plan.traffic[place].rates[index]
        serving = rate * station.process_time(name).mean if rate else 0.0
        work += serving
        if (found := solved.get(place)) is None:
            classes[name] = ClassResult(rate, serving, math.sqrt(serving), 0.0, nothing, nothing)
            continue
        wait = found.wait.mean
        waiting += rate * wait
        rates.append(rate)
        distributions = found.count, Waits([1.0], [found.wait])
        spread = math.sqrt(found.variance)
        classes[name] = ClassResult(rate, serving + rate * wait, spread, wait, *distributions)

    throughput, busy = plan.total.rates[index], work / station._servers
    count = solution.count if solution else None
    waits = Waits([rate / throughput for rate in rates], [found.wait for found in solved.values()])
    return StationResult(
        throughput=throughput,
        wip=work + waiting,
        wip_std=math.sqrt(solution.variance if solution else work),
        busy=busy,
        blocked=0.0,
        starved=1 - busy,
        waiting_time=waiting / throughput if throughput else 0.0,
        delay_probability=solution.delay_probability if solution else 0.0,
        buffers=LazyBuffers(station.name, station._servers, waiting, work + waiting, count),
        classes=classes,
        _wip_distribution=count or nothing,
        _wait_distribution=waits,
    )
