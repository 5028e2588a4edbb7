"""The small changes to one station whose worth a ranking measures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from netqueue.model import Network, Station, Time, limits
from netqueue.model.time_changes import changed_time

Kind = Literal["speed", "server", "buffer", "variability", "repair"]
KINDS: tuple[Kind, ...] = ("speed", "server", "buffer", "variability", "repair")

# A new SCV turns these into two-moment fits, which differ in more than their spread.
_RIGID_SHAPES = ("uniform", "triangular", "phase_type", "samples")


@dataclass(frozen=True)
class Change:
    """New `fields` for a station, or for the route from its `feeder`.

    `reference` holds the fields to measure it against, where those are not the present ones.
    `mode` is the failure mode that it is about, as `Improvement.mode`.
    """

    kind: Kind
    station: str
    fields: dict[str, Any]
    feeder: str | None = None
    reference: dict[str, Any] | None = None
    mode: str | None = None

    def applied(self, network: Network) -> Network:
        part = self.station if self.feeder is None else (self.feeder, self.station)
        return network.replace(part, **self.fields)


def changes_at(
    network: Network, name: str, speed: float, variability: float, repair: float = 0.25
) -> Iterator[Change]:
    """Every change that applies to a station."""
    station = network.station(name)
    yield Change("speed", name, _retimed(station, lambda time: {"mean": time.mean / (1 + speed)}))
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
    if fields := _steadier(station, 1 - variability):
        rigid = any(time.distribution in _RIGID_SHAPES for time in station._times)
        reference = _retimed(station, lambda time: {"scv": time.scv}) if rigid else None
        yield Change("variability", name, fields, reference=reference)
    for at, mode in enumerate(modes := station._failure_modes):
        shorter = {"breakdowns": {at: {"mttr": mode.mttr * (1 - repair)}}}
        label = mode.name or (f"mode {at}" if len(modes) > 1 else None)
        yield Change("repair", name, shorter, mode=label)


def _retimed(station: Station, edit: Callable[[Time], dict[str, float]]) -> dict[str, Any]:
    def edited(time: Time) -> Time:
        return changed_time(time, edit(time), f"Station {station.name!r}")

    fields: dict[str, Any] = {}
    if station.service is not None:
        fields["service"] = edited(station.service)
    if station.service_by_class is not None:
        fields["service_by_class"] = {c: edited(t) for c, t in station.service_by_class.items()}
    return fields


def _steadier(station: Station, factor: float) -> dict[str, Any]:
    """The same mean with less spread: stops become shorter, and as much more frequent."""
    fields = {}
    if any(time.scv for time in station._times):
        fields = _retimed(station, lambda time: {"scv": time.scv * factor})
    if modes := station._failure_modes:
        fields["breakdowns"] = {
            at: {"mttf": mode.mttf * factor, "mttr": mode.mttr * factor}
            for at, mode in enumerate(modes)
        }
    if (setups := station.setups) is not None and setups.every * factor >= 1:
        time = changed_time(setups.time, {"mean": setups.time.mean * factor}, station.name)
        fields["setups"] = {"time": time, "every": setups.every * factor}
    return fields
