"""The outer iteration between the network and its crews."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from netqueue.decomposition.crews.balance import Response, balanced_waits
from netqueue.decomposition.crews.calls import Call, callers_of, calls_of
from netqueue.decomposition.crews.figures import with_crews
from netqueue.decomposition.crews.stalls import Stalls
from netqueue.decomposition.crews.stops import Wait, WaitsByCaller, without_crews
from netqueue.errors import ConvergenceError, UnstableError
from netqueue.model import Crew, Network
from netqueue.nodes.crews.finite_source import FiniteSourceQueue
from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import Result

# All tuned.
_TOLERANCE = 1e-3  # of the change in a station's time per job, well below the method's own error
_MOST_ROUNDS = 40
_UNDAMPED_ROUNDS = 6  # after these the steps shrink, since a method's answer may have small jumps
_LARGEST_JUMP = 0.02  # that shrinking steps may settle on
_LEAST_SPARE = 0.02  # share of time, by which a change is divided at most
_MOST_RETREATS = 6  # from waits that overload a station


class PlainSolver(Protocol):
    """`solve`, with the caller's method and effort."""

    def __call__(self, network: Network, *, start: Result | None) -> Result: ...


class _Point(NamedTuple):
    """One crew in one solution: its mean lost `wait`, and the throughputs of its callers."""

    wait: float
    throughputs: Vector
    slopes: Vector


def solve_with_crews(
    network: Network, solve: PlainSolver, tolerance: float | None, start: Result | None
) -> Result:
    """The result of a network with crews, from repeated solutions without them."""
    stations = [station for station in network.stations if station._crews]
    waits: WaitsByCaller = {}
    result = first = _first_solution(network, solve, start)
    points: dict[str, _Point] = {}
    residuals: list[float] = []
    for done in range(_MOST_ROUNDS):
        calls = {station.name: calls_of(network, station, result) for station in stations}
        stalls = Stalls(network, result)
        wanted: dict[tuple[str, str], Wait] = {}
        for crew in network.crews:
            wanted |= _next_waits(network, crew, calls, result, stalls, waits, points)
        change, culprit = _largest_change(network, calls, result, waits, wanted)
        step = 0.5 ** max(done // 2 - _UNDAMPED_ROUNDS // 2 + 1, 0)
        residuals.append(change * step)
        if residuals[-1] < (tolerance or _TOLERANCE) and change < _LARGEST_JUMP:
            shift = max(
                abs(result.throughput / first.throughput - 1), abs(result.wip / first.wip - 1)
            )
            result = replace(result, _diagnostics=result._diagnostics._replace(crew_shift=shift))
            return with_crews(network, result, calls, waits, wanted, residuals)
        waits, result = _advance(network, solve, result, waits, wanted, step)
    raise ConvergenceError(
        f"The waits for the crews did not settle: after {_MOST_ROUNDS} rounds the time per job at "
        f"station {culprit!r} still moves by {change:.2g}. Try another effort, or use simulate()."
    )


def _first_solution(network: Network, solve: PlainSolver, start: Result | None) -> Result:
    """The solution in which no call waits."""
    try:
        return solve(without_crews(network, {}), start=start)
    except UnstableError as error:
        for name in network._topology.never_starved:
            if crews := network.station(name)._crews:
                raise UnstableError(
                    f"{error} Only the waits of {name!r} for crew {min(crews)!r} could slow it "
                    "enough, and simulate() tells whether they do."
                ) from error
        raise


def _next_waits(
    network: Network,
    crew: Crew,
    calls: dict[str, list[Call]],
    result: Result,
    stalls: Stalls,
    waits: WaitsByCaller,
    points: dict[str, _Point],
) -> dict[tuple[str, str], Wait]:
    """The waits for one crew that the latest solution leads to. It renews the crew's point."""
    own = {name: [call for call in each if call.crew == crew.name] for name, each in calls.items()}
    if not (own := {name: each for name, each in own.items() if each}):
        return {}
    latest = [waits.get((name, crew.name), Wait()) for name in own]
    callers = callers_of(network, crew.name, own, result, stalls, np.array(latest)[:, 0])
    if callers.servers @ [_calls_at_once(each) for each in own.values()] <= crew.size:
        return {(name, crew.name): Wait() for name in own}
    queue = FiniteSourceQueue(crew.size, callers)
    wait = float(queue.shares @ [each.lost for each in latest])
    throughputs = np.array([result.stations[name].throughput for name in own])
    steepest = callers.rates / callers.servers  # of a station that nothing else holds up
    slopes = np.full(len(own), float(queue.shares @ steepest) * _is_throttled(network))
    if (before := points.get(crew.name)) is not None and len(before.slopes) == len(own):
        slopes = before.slopes
        if abs(wait - before.wait) > 0.05 * wait:
            secant = (throughputs / np.maximum(before.throughputs, 1e-300) - 1) / (
                before.wait - wait
            )
            slopes = np.clip(secant, 0.0, callers.rates.sum())
    points[crew.name] = _Point(wait, throughputs, slopes)
    found, keeps_up = balanced_waits(queue, list(own.values()), Response(wait, slopes))
    if not keeps_up and before is not None:
        load = float(callers.rates @ callers.means) / crew.size
        raise UnstableError(
            f"Crew {crew.name!r} has a load of {load:.4g} and cannot keep up with its stations, "
            "so jobs pile up without end. Raise its size, or give it less to do."
        )
    return {(name, crew.name): each for name, each in zip(own, found, strict=True)}


def _is_throttled(network: Network) -> bool:
    """Whether longer waits can lower the flow, or every job comes in whatever they are."""
    return bool(network._topology.never_starved) or any(
        source.population or network.station(source.to).buffer is not None
        for source in network._all_sources
    )


def _calls_at_once(calls: list[Call]) -> int:
    """How many of these calls one server can have open: one for its job, and the calendar's."""
    return any(not call.by_calendar for call in calls) + sum(call.by_calendar for call in calls)


def _largest_change(
    network: Network,
    calls: dict[str, list[Call]],
    result: Result,
    waits: WaitsByCaller,
    wanted: WaitsByCaller,
) -> tuple[float, str]:
    """The largest change of a server's share of time that `wanted` would bring, and where.

    Before an unlimited buffer the change counts against the spare time, as the queue does.
    """
    changes = {"": 0.0}
    for name, own in calls.items():
        station, found = network.station(name), result.stations[name]
        moved = sum(
            call.rate
            * abs(wanted[name, call.crew].lost - waits.get((name, call.crew), Wait()).lost)
            for call in own
        )
        is_open = station.buffer is None and found.buffers and result.loss_probabilities
        changes[name] = (
            moved / station._servers / (max(found.starved, _LEAST_SPARE) if is_open else 1.0)
        )
    name = max(changes, key=changes.__getitem__)
    return changes[name], name


def _advance(
    network: Network,
    solve: PlainSolver,
    result: Result,
    waits: WaitsByCaller,
    wanted: WaitsByCaller,
    step: float,
) -> tuple[WaitsByCaller, Result]:
    """Move the waits by `step` towards those `wanted`, or less if that overloads a station."""
    retreats = 0
    while True:
        trial = {
            key: Wait(
                *(a + step * (b - a) for a, b in zip(waits.get(key, Wait()), new, strict=True))
            )
            for key, new in wanted.items()
        }
        try:
            return trial, solve(without_crews(network, trial), start=result)
        except UnstableError as error:
            # Where all jobs get in, the calls do not depend on the waits, so these are final.
            if not _is_throttled(network) or retreats == _MOST_RETREATS:
                named = [key for key in trial if repr(key[0]) in str(error)] or list(trial)
                crew = max(named, key=lambda key: trial[key].lost)[1]
                raise UnstableError(
                    f"The waits for crew {crew!r} overload the network, so raise its size. "
                    f"With those waits: {error}"
                ) from error
            retreats, step = retreats + 1, step / 2
