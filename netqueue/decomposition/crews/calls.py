"""The calls that each station makes on each crew, in a solved network."""

from typing import NamedTuple

import numpy as np

from netqueue.decomposition.crews.stalls import Stalls
from netqueue.model import Network, Station, Time
from netqueue.model.loads import steps_of
from netqueue.nodes.crews.finite_source import Callers
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.results import Result

_LONGEST_CHAIN = 5  # tuned: the most stations in a row that are taken to start at one moment
_AHEAD = 2  # tuned: a call that others wait behind has waited so many times the mean


class Call(NamedTuple):
    """Calls of one kind, at the `rate` of the whole station, for work of the length `time`.

    Failures by the calendar have their `mttf`, and the `rate` of servers that are never down.
    """

    crew: str
    rate: float
    time: Time
    mttf: float | None = None

    @property
    def by_calendar(self) -> bool:
        """Whether the calls come whatever the station does."""
        return self.mttf is not None

    def rate_at(self, wait: float) -> float:
        """The true rate, given that a failure by the calendar cannot recur until it is mended."""
        return self.rate / (1 + (self.time.mean + wait) / self.mttf) if self.mttf else self.rate


def calls_of(network: Network, station: Station, result: Result) -> list[Call]:
    """The station's calls on all crews."""
    found = result.stations[station.name]
    batch = station._batch_size * (found.batch_fill or 1.0)
    working = _natural_work(network, station, result) / (1 - station.rework) / batch
    calls = []
    for mode in station._failure_modes:
        if mode.crew is not None and mode.clock == "calendar":
            calls.append(Call(mode.crew, station._servers / mode.mttf, mode._repair, mode.mttf))
        elif mode.crew is not None:
            calls.append(Call(mode.crew, working / mode.mttf, mode._repair))
    if (setups := station.setups) is not None and setups.crew is not None:
        calls.append(Call(setups.crew, found.throughput / batch / setups.every, setups.time))
    return [call for call in calls if call.rate > 0]


def _natural_work(network: Network, station: Station, result: Result) -> float:
    """The sum over the station's jobs of their rate times their natural time."""
    found, work, rest = result.stations[station.name], 0.0, 0.0
    visitors = set(network._visitors[station.name])
    for product in (product for product in network.products if product.name in visitors):
        visitors.remove(product.name)
        steps = result.classes[product.name].steps
        for visit, step in zip(steps_of(network, product), steps, strict=True):
            if step.station == station.name:
                work, rest = work + step.throughput * visit.service.mean, rest - step.throughput
    rest += found.throughput
    for name in sorted(name for name in found.classes if name in visitors):
        visitors.remove(name)
        rate = found.classes[name].throughput
        work, rest = work + rate * station.natural_time(name).mean, rest - rate
    if visitors:  # the only class, or the jobs of none
        job_class = None if None in visitors else visitors.pop()
        work += max(rest, 0.0) * station.natural_time(job_class).mean
    return work


def callers_of(
    network: Network,
    crew: str,
    calls: dict[str, list[Call]],
    result: Result,
    stalls: Stalls,
    waits: Vector,
) -> Callers:
    """The stations in `calls` as the crew's queue sees them, given their latest mean `waits`.

    All those calls are for that crew.
    """
    rows = []
    for name, own in calls.items():
        own = [call._replace(rate=call.rate_at(0.0)) for call in own]
        rate = sum(call.rate for call in own)
        first, second = (sum(c.rate * c.time.moment(k) for c in own) / rate for k in (1, 2))
        calendar = sum(call.rate for call in own if call.by_calendar) / rate
        rows.append((network.station(name)._servers, rate, first, second / first**2 - 1, calendar))
    servers, rates, means, scvs, calendar = np.array(rows).T
    stalled, still_stalled = stalls.between(list(calls), means)
    running = 1 - stalled * (1 - calendar)
    if waits.any():  # a stop spreads during its wait too
        stalled, still_stalled = stalls.between(list(calls), means + _AHEAD * waits)
    # A failure by the calendar may begin in a stall. Of two exponential times, j's is the longer
    # with the chance in the last factor.
    overlap = (still_stalled + stalled * calendar) / np.maximum(1 - stalled * (1 - calendar), 1e-12)
    overlap *= means[:, None] / (means[:, None] + means)
    # A wait before every job, with no buffer on either side, holds the neighbours up in full.
    overlap *= [not is_tightly_loaded(network, name, crew) for name in calls]
    together = _simultaneous_setups(network, crew, list(calls), result, stalls) / rates
    return Callers(servers, rates, means, np.maximum(scvs, 0.0), running, overlap, together)


def is_tightly_loaded(network: Network, name: str, crew: str) -> bool:
    """Whether the crew loads every job of a station that has no buffer before or after it."""
    setups = network.station(name).setups
    if setups is None or setups.crew != crew or setups.every >= 2:
        return False
    routes = (*network.routes_into(name), *network.routes_from(name))
    return bool(routes) and all(network.capacity(route) == 0 for route in routes)


def _simultaneous_setups(
    network: Network, crew: str, names: list[str], result: Result, stalls: Stalls
) -> Matrix:
    """The rate at which j and i call at one moment, with i served later, (2, n, n).

    A job that leaves its server makes way for the next. At that moment it also starts at the next
    station, if a server is free there. Or the move had been blocked, and another job starts there
    first. The second matrix leaves those out: a station that was blocked has time to spare,
    unless there is no buffer to hold a job for the next one.
    """
    place = {name: at for at, name in enumerate(names)}
    # The chance that a start at j comes with one at i, the next station.
    steps = np.zeros((3, len(names), len(names)))
    for (origin, to), rate in stalls.flows.items():
        if origin in place and to in place and origin != to:
            before, free = result.stations[origin], 1 - result.stations[to].delay_probability
            has_next = before.delay_probability if before.buffers else 1.0
            moves = min(free + _blocked_moves(network, result, origin, to), 1.0)
            at_once = np.array([moves, free, moves if network.station(to).buffer == 0 else free])
            steps[:, place[origin], place[to]] = rate / before.throughput * has_next * at_once
    chances = steps
    for _ in range(_LONGEST_CHAIN - 2):
        chances = steps + steps @ chances
    setups = [network.station(name).setups for name in names]
    needs = np.array([1 / s.every if s and s.crew == crew else 0.0 for s in setups])
    starts = [result.stations[n].throughput / network.station(n)._batch_size for n in names]
    pairs = (needs * starts)[:, None] * needs * (1 - np.eye(len(names)))
    every, unblocked, costly = pairs * chances
    return np.array([unblocked + (each - unblocked).T for each in (every, costly)])


def _blocked_moves(network: Network, result: Result, origin: str, to: str) -> float:
    """The share of the origin's jobs that are blocked, each until the next departure from `to`."""
    before, after, station = result.stations[origin], result.stations[to], network.station(to)
    if not before.blocked or station._is_delay:
        return 0.0
    scv = min([1.0, *(station._effective(time).scv for time in station._times[:1])])
    residual = (1 - after.starved) / after.throughput * (1 - (1 - scv) / (station._servers + 1))
    return before.blocked * network.station(origin)._servers / residual / before.throughput
