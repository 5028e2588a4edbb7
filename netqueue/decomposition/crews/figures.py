"""The result of a network with crews, from that of the network with lengthened stops."""

from collections.abc import Sequence
from dataclasses import replace

from netqueue.decomposition.crews.calls import Call, is_tightly_loaded
from netqueue.decomposition.crews.stops import Wait, WaitsByCaller
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.model import Network, Station
from netqueue.model.loads import steps_of
from netqueue.results import Result, StationResult
from netqueue.results.figures import CrewResult
from netqueue.results.result import ClassTotals

# Tuned, for warnings only.
_REGULAR = 0.05  # the SCV of a time that is as good as constant
_HEAVY = 0.85  # a crew's load
_BUSY, _UNLIKE = 0.5, 100.0  # a crew's load, and the ratio of its longest call to its shortest
_MANY_TIGHT = 4  # stations without buffers


def with_crews(
    network: Network,
    result: Result,
    calls: dict[str, list[Call]],
    used: WaitsByCaller,
    waits: WaitsByCaller,
    residuals: Sequence[float],
) -> Result:
    """`result`, which was solved with the waits `used`, with the figures of the final `waits`."""
    crews = {}
    for crew in network.crews:
        own = [
            (c, waits[name, c.crew].mean)
            for name in calls
            for c in calls[name]
            if c.crew == crew.name
        ]
        rate = sum(call.rate_at(wait) for call, wait in own)
        work = sum(call.rate_at(wait) * call.time.mean for call, wait in own)
        waiting = sum(call.rate_at(wait) * wait for call, wait in own)
        crews[crew.name] = CrewResult(min(work / crew.size, 1.0), waiting / rate if rate else 0.0)
    stations = dict(result.stations)
    for name, own_calls in calls.items():
        stations[name] = _station(network.station(name), stations[name], own_calls, used, waits)
    return replace(
        result,
        stations=stations,
        classes={name: _product(network, name, totals) for name, totals in result.classes.items()},
        crews=crews,
        residuals=tuple(residuals),
        warnings=(*result.warnings, *worded(_inaccuracies(network, crews))),
        _network=network,
    )


def _station(
    station: Station,
    found: StationResult,
    calls: list[Call],
    used: WaitsByCaller,
    waits: WaitsByCaller,
) -> StationResult:
    """Take the waits out of `down` and `setting_up`.

    The part of a wait that cost no output was solved as time starved or blocked. It is busy time.
    """
    down, setting_up, waiting, hidden = found.down, found.setting_up, 0.0, 0.0
    for call in calls:
        wait, inside = (
            waits[station.name, call.crew],
            used.get((station.name, call.crew), Wait()).lost,
        )
        if call.by_calendar:  # only the part that holds up a job is part of `busy`
            share = call.rate_at(wait.mean) / station._servers * found.busy
        else:
            share = call.rate / station._servers
        if station.setups is not None and call.time is station.setups.time:
            setting_up -= share * inside
        else:
            down -= share * inside
        waiting, hidden = waiting + share * inside, hidden + share * (wait.mean - wait.lost)
    idle = found.blocked + found.starved
    part = min(hidden / idle, 1.0) if idle else 0.0
    # A server that would have been starved needs a job to be busy with.
    queued = max(found.wip / station._servers - found.busy - found.blocked, 0.0)
    unblocked, unstarved = part * found.blocked, min(part * found.starved, queued)
    hidden = unblocked + unstarved
    return replace(
        found,
        busy=found.busy + hidden,
        blocked=found.blocked - unblocked,
        starved=found.starved - unstarved,
        down=max(down, 0.0),
        setting_up=max(setting_up, 0.0),
        waiting_for_crew=waiting + hidden,
    )


def _product(network: Network, name: str, totals: ClassTotals) -> ClassTotals:
    """A product's work content and loads leave out the waits for crews."""
    product = next((product for product in network.products if product.name == name), None)
    if product is None:
        return totals
    visits = list(steps_of(network, product))
    work = sum(visit.rate * visit.process_time.mean for visit in visits)
    steps = tuple(
        replace(step, load=totals.steps[0].throughput * visit.load)
        for step, visit in zip(totals.steps, visits, strict=True)
    )
    return replace(totals, work_content=work, flow_factor=totals.sojourn_time / work, steps=steps)


def _inaccuracies(network: Network, crews: dict[str, CrewResult]) -> list[Inaccuracy]:
    """The regions in which the method was measured to be less accurate."""
    found = []
    for name, crew in crews.items():
        callers = [station for station in network.stations if name in station._crews]
        regular = [
            s.name
            for s in callers
            if s.setups
            and s.setups.crew == name
            and s.setups.every < 2
            and all(time.scv < _REGULAR for time in (s.setups.time, *s._times))
        ]
        is_open = any(source.population is None for source in network._all_sources)
        tight = [s.name for s in callers if is_tightly_loaded(network, s.name, name)]
        lengths = [m.mttr for s in callers for m in s._failure_modes if m.crew == name]
        lengths += [s.setups.time.mean for s in callers if s.setups and s.setups.crew == name]
        is_mixed = crew.busy > _BUSY and max(lengths) > _UNLIKE * min(lengths)
        found += [
            Inaccuracy(
                [s.name for s in callers if is_mixed and crew.waiting_time],
                f"short calls on crew {name!r} wait behind far longer ones",
            ),
            Inaccuracy(
                tight if crew.waiting_time and len(tight) >= _MANY_TIGHT else [],
                f"crew {name!r} loads every job and there are no buffers",
                "the throughput can be too high",
            ),
            Inaccuracy(
                regular if crew.waiting_time else [],
                f"crew {name!r} serves nearly constant cycles",
                "the calls can fall into a pattern in which they wait much less",
            ),
            Inaccuracy(
                [s.name for s in callers if is_open and crew.waiting_time and crew.busy > _HEAVY],
                f"crew {name!r} is busy {crew.busy:.0%} of the time",
            ),
        ]
    return found
