"""The small changes to one station or crew whose worth a ranking measures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from netqueue.model import Network, Station, Time, limits
from netqueue.model.products import Step
from netqueue.model.time_changes import changed_time

Kind = Literal["speed", "server", "buffer", "variability", "repair", "crew"]
STATION_KINDS: tuple[Kind, ...] = ("speed", "server", "buffer", "variability", "repair")
KINDS: tuple[Kind, ...] = (*STATION_KINDS, "crew")
Edit = Callable[[Time], dict[str, float]]  # the fields of a time that change

# A new SCV turns these into two-moment fits, which differ in more than their spread.
_RIGID_SHAPES = ("uniform", "triangular", "phase_type", "samples")


@dataclass(frozen=True)
class Change:
    """New `fields` for a station or a crew, or for the route from the station's `feeder`.

    `edit` changes each service time at the station, those of steps too. `reference` is the change
    to measure it against, if any. `failure_mode` is the one that it is about.
    """

    kind: Kind
    station: str
    fields: dict[str, Any]
    feeder: str | None = None
    reference: "Change | None" = None
    failure_mode: str | None = None
    edit: Edit | None = None

    def applied(self, network: Network) -> Network:
        if self.edit is not None:
            network = _retimed(network, network.station(self.station), self.edit)
        part = self.station if self.feeder is None else (self.feeder, self.station)
        return network.replace(part, **self.fields) if self.fields else network


def changes_at(
    network: Network, name: str, speed: float, variability: float, repair: float = 0.25
) -> Iterator[Change]:
    """Every change that applies to a station."""
    station = network.station(name)
    yield Change("speed", name, {}, edit=lambda time: {"mean": time.mean / (1 + speed)})
    if station._servers < limits.MAX_SERVERS:
        yield Change("server", name, {"servers": station._servers + 1})
    sizes: dict[str | None, int | None] = {}
    if station.assembly:
        sizes = {route.origin: network.capacity(route) for route in network.routes_into(name)}
    elif not network.is_never_starved(name):
        sizes = {None: station.buffer}
    for feeder, size in sizes.items():
        if size is not None and size < limits.MAX_BUFFER:
            yield Change("buffer", name, {"buffer": size + 1}, feeder)
    if steadier := _steadier(network, station, 1 - variability):
        yield steadier
    for at, mode in enumerate(modes := station._failure_modes):
        shorter = {"breakdowns": {at: {"mttr": mode.mttr * (1 - repair)}}}
        label = mode.name or (f"mode {at}" if len(modes) > 1 else None)
        yield Change("repair", name, shorter, failure_mode=label)


def crew_changes(network: Network) -> Iterator[Change]:
    """One more member for each crew."""
    for crew in network.crews:
        if crew.size < limits.MAX_SERVERS:
            yield Change("crew", crew.name, {"size": crew.size + 1})


def _retimed(network: Network, station: Station, edit: Edit) -> Network:
    def edited(time: Time) -> Time:
        return changed_time(time, edit(time), f"Station {station.name!r}")

    def edited_step(step: Step) -> Step:
        if step.station != station.name or step.service is None:
            return step
        return step._changed(service=edited(step.service))

    fields: dict[str, Any] = {}
    if station.service is not None:
        fields["service"] = edited(station.service)
    if station.service_by_class is not None:
        fields["service_by_class"] = {c: edited(t) for c, t in station.service_by_class.items()}
    if not _step_times(network, station):
        return network.replace(station.name, **fields)
    return network._changed(
        stations=[s._changed(**fields) if s is station else s for s in network.stations],
        products=[p._changed(steps=list(map(edited_step, p.steps))) for p in network.products],
    )


def _step_times(network: Network, station: Station) -> list[Time]:
    steps = (step for product in network.products for step in product.steps)
    return [step.service for step in steps if step.station == station.name and step.service]


def _steadier(network: Network, station: Station, factor: float) -> Change | None:
    """The same mean with less spread: stops become shorter, and as much more frequent."""
    fields: dict[str, Any] = {}
    if modes := station._failure_modes:
        fields["breakdowns"] = {
            at: {"mttf": mode.mttf * factor, "mttr": mode.mttr * factor}
            for at, mode in enumerate(modes)
        }
    if (setups := station.setups) is not None and setups.every * factor >= 1:
        time = changed_time(setups.time, {"mean": setups.time.mean * factor}, station.name)
        fields["setups"] = {"time": time, "every": setups.every * factor}
    change = Change("variability", station.name, fields)
    times = [*station._times, *_step_times(network, station)]
    if not any(time.scv for time in times):
        return change if fields else None
    if any(time.distribution in _RIGID_SHAPES for time in times):
        refitted = Change("variability", station.name, {}, edit=lambda time: {"scv": time.scv})
        change = replace(change, reference=refitted)
    return replace(change, edit=lambda time: {"scv": time.scv * factor})
