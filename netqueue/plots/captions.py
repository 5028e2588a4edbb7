"""The words in a drawing: what it says of a station, a source, a crew and the whole network."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import islice

from netqueue.model import Network, Source, Station, Time
from netqueue.results import Result
from netqueue.results.display import TOTALS, spoken_total, stops_in
from netqueue.results.units import scale_of

_MOST_LISTED = 4  # classes whose times or shares stand one by one


def headline(result: Result) -> str:
    return "  ·  ".join(
        f"{label} {spoken_total(result, name)}"
        for name, label in (TOTALS | {"sojourn_time": "Lead time"}).items()
    )


def capacity(station: Station) -> str:
    if station._is_delay:
        return "delay, no queue"
    return f"{station.servers} server{'s' * (station._servers > 1)}"


def times(network: Network, station: Station) -> Iterator[str]:
    """The times as they were typed, and then with stops, setups and rework if those change them."""
    typed = {c: station.natural_time(c) for c in network._visitors[station.name]}
    if not typed:  # only a class with a share of 0 comes here
        return
    if len(set(typed.values())) == 1:
        (time,) = set(typed.values())
        yield f"mean {_time(network, time)}"
        if (effective := station._effective(time)) is not time:
            yield f"effective {_time(network, effective)}"
        return
    if len(typed) <= _MOST_LISTED:
        for job_class, time in typed.items():
            yield from wrapped(f"{job_class or 'no class'}: mean {duration(network, time.mean)}")
    means = [(time.mean, station._effective(time).mean) for time in typed.values()]
    yield from islice(step_times(network, means), int(len(typed) <= _MOST_LISTED), None)


def step_times(network: Network, means: Sequence[tuple[float, float]]) -> Iterator[str]:
    """The same for the steps at a station, from each one's typed and effective mean."""
    typed, effective = zip(*means, strict=True)
    yield f"mean {_span(network, typed)}"
    if effective != typed:
        yield f"effective {_span(network, effective)}"


def traits(station: Station) -> Iterator[str]:
    if station.assembly:
        yield "assembly"
    if (batch := station.batch) is not None:
        yield "batch of " + f"{batch.minimum} to " * (batch.minimum < batch.size) + str(batch.size)
    if station.discipline != "fcfs":
        yield station.discipline
    if station.scrap:
        yield f"scrap {percent(station.scrap)}"
    if station.mix is not None:
        shares = ", ".join(f"{name} {percent(part)}" for name, part in station.mix.items())
        yield from wrapped(
            f"mix {shares}" if len(station.mix) <= _MOST_LISTED else "mix of classes"
        )
    if station._crews:
        yield from wrapped(f"crew {', '.join(sorted(station._crews))}")


def stops(result: Result, name: str) -> Iterator[str]:
    found = result.stations[name]
    for stop in stops_in(result):
        if part := getattr(found, stop):
            yield f"{stop.replace('_', ' ')} {part:.1%}"
    if found.batch_fill is not None:
        yield f"batches {found.batch_fill:.0%} full"


def supply(network: Network, source: Source) -> str:
    if source.population:
        return f"population {source.population}"
    scale = scale_of(network.time_unit, "rate")
    rate = brief(source.rate * scale.factor)
    return f"{rate} {scale.unit.removeprefix('parts ')}" if scale.unit else f"rate {rate}"


def crews(network: Network, result: Result | None) -> Iterator[str]:
    for crew in network.crews:
        text = f"Crew {crew.name}: {crew.size} member{'s' * (crew.size > 1)}"
        if result is not None and (found := result.crews.get(crew.name)) is not None:
            wait = duration(network, found.waiting_time)
            text += f", {found.busy:.0%} busy, a call waits {wait} on average"
        yield text


def duration(network: Network, value: float) -> str:
    scale = scale_of(network.time_unit, "time", [value])
    return f"{brief(value * scale.factor)} {scale.unit}".rstrip()


def _time(network: Network, time: Time) -> str:
    return f"{duration(network, time.mean)}, SCV {brief(time.scv, 2)}"


def _span(network: Network, means: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(duration(network, end(means)) for end in (min, max)))


def percent(part: float) -> str:
    return f"{100 * part:.3g}%"


def brief(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def wrapped(name: str) -> list[str]:
    return [name] if len(name) <= 24 else textwrap.wrap(name, 24)
