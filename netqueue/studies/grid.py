"""The points of a sweep, and the network at each."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import islice, product
from typing import Any

from netqueue.errors import ModelError
from netqueue.model import Network, Route, Source, Station
from netqueue.model.arguments import require
from netqueue.model.messages import suggestion
from netqueue.model.mode_changes import mode_keys
from netqueue.model.shorthands import TIME_FIELDS
from netqueue.model.stations import Breakdowns, Setups
from netqueue.studies.resources import Place

MAX_POINTS = 1_000_000

_NESTED = [f"setups.{name}" for name in Setups.model_fields]
_STATION_FIELDS = [*Station.model_fields, *TIME_FIELDS, *_NESTED]
_SOURCE_FIELDS = [*Source.model_fields, *TIME_FIELDS]


def grid_points(parameters: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """Every combination of the values. The last parameter changes fastest."""
    remedy = 'a dict of values by parameter, such as {"oven.buffer": range(10)}'
    valid = isinstance(parameters, Mapping) and all(isinstance(name, str) for name in parameters)
    require(valid and parameters, "parameters", parameters, remedy)
    axes = []
    for name, values in parameters.items():
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes.append(list(islice(values, MAX_POINTS + 1)) if several else [])
        require(axes[-1], f"The parameter {name!r}", values, "a list of at least one value")
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise ModelError(f"The sweep has over the limit of {MAX_POINTS:,} points. Split it.")
    return [dict(zip(parameters, values, strict=True)) for values in product(*axes)]


def builder(
    model: Network | Callable[..., Network], names: Iterable[str]
) -> Callable[..., Network]:
    """A function that takes a point's values by name and gives its network."""
    if isinstance(model, Network):
        return partial(_varied, model, {name: _target(model, name) for name in names})
    require(callable(model), "The model", model, "a Network, or a function that builds one")
    return model


def _station_fields(station: Station) -> list[str]:
    """With several failure modes, a parameter picks one: "breakdowns.jam.mttr"."""
    modes = station._failure_modes
    prefixes = [f"breakdowns.{key}" for key in mode_keys(modes)] + ["breakdowns"] * (len(modes) < 2)
    return _STATION_FIELDS + [f"{p}.{name}" for p in prefixes for name in Breakdowns.model_fields]


def _target(network: Network, name: str) -> tuple[Place, str]:
    """The part and the field that "part.field" names. A part's own name may hold dots."""
    parts: dict[str, tuple[Place, Iterable[str]]] = {}
    for route in network.routes:
        for arrow in ("->", " -> "):
            parts[route.origin + arrow + route.to] = (route.origin, route.to), Route.model_fields
    parts |= {source.name: (source.name, _SOURCE_FIELDS) for source in network.sources}
    parts |= {
        station.name: (station.name, _station_fields(station)) for station in network.stations
    }
    splits = [(name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == "."]
    hint = suggestion(name.rpartition(".")[0] or name, reversed(parts), "parts")
    for part, field in splits:
        if part in parts:
            if field in parts[part][1]:
                return parts[part][0], field
            hint = suggestion(field, parts[part][1], "fields")
    raise ModelError(
        f"The parameter {name!r} names no field of a station, source or route. "
        f"Write it as 'station.field', 'source.field' or 'from -> to.field'. {hint}"
    )


def _varied(
    network: Network, targets: Mapping[str, tuple[Place, str]], /, **values: Any
) -> Network:
    changes: dict[Place, dict[str, Any]] = {}
    for name, (part, field) in targets.items():
        fields = changes.setdefault(part, {})
        outer, _, inner = field.partition(".")
        *path, last = (outer, *filter(None, inner.rsplit(".", 1)))  # a mode's name may hold dots
        for step in path:
            fields[step] = dict(fields.get(step, {}))
            fields = fields[step]
        fields[last] = values[name]

    def rise(part: Place) -> bool:
        """Chances that fall go first, so that a split never adds up to over 1 on the way."""
        routes = [route for route in network.routes if (route.origin, route.to) == part]
        return any(changes[part].get("probability", 0) > route.probability for route in routes)

    for part in sorted(changes, key=rise):
        network = network.replace(part, **changes[part])
    return network
