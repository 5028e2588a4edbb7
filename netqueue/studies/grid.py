"""The points of a sweep, and the network at each."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from netqueue.errors import ModelError
from netqueue.model import Network, Product, Route, Source, Station
from netqueue.model.arguments import as_number, require
from netqueue.model.messages import suggestion
from netqueue.model.mode_changes import mode_keys
from netqueue.model.shorthands import TIME_FIELDS
from netqueue.model.stations import Batch, Breakdowns, Setups
from netqueue.studies.resources import Place

MAX_POINTS = 1_000_000

DEMAND = "demand"  # the parameter that multiplies the rate of every source and product

_NESTED = [f"setups.{name}" for name in Setups.model_fields]
_NESTED += [f"batch.{name}" for name in Batch.model_fields]
_STATION_FIELDS = [*Station.model_fields, *TIME_FIELDS, *_NESTED]
_SOURCE_FIELDS = [*Source.model_fields, *TIME_FIELDS]
_PRODUCT_FIELDS = [*Product.model_fields, *TIME_FIELDS]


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
    model: Network | Callable[..., Network], names: Collection[str]
) -> Callable[..., Network]:
    """A function that takes a point's values by name and gives its network."""
    if isinstance(model, Network):
        if DEMAND in names and all(source.population for source in model._all_sources):
            raise ModelError("The model has no arrivals from outside, so it has no demand to vary.")
        targets = {name: _target(model, name) for name in names if name != DEMAND}
        return partial(_varied, model, targets)
    require(callable(model), "The model", model, "a Network, or a function that builds one")
    return model


def _station_fields(station: Station) -> list[str]:
    """With several failure modes, a parameter picks one: "breakdowns.jam.mttr"."""
    modes = station._failure_modes
    prefixes = [f"breakdowns.{key}" for key in mode_keys(modes)] + ["breakdowns"] * (len(modes) < 2)
    stops = [f"{prefix}.{name}" for prefix in prefixes for name in Breakdowns.model_fields]
    return _STATION_FIELDS + stops + [f"mix.{job_class}" for job_class in station.mix or ()]


def _target(network: Network, name: str) -> tuple[Place, str]:
    """The part and the field that "part.field" names. A part's own name may hold dots."""
    parts: dict[str, tuple[Place, Iterable[str]]] = {}
    for route in network.routes:
        for arrow in ("->", " -> "):
            parts[route.origin + arrow + route.to] = (route.origin, route.to), Route.model_fields
    named: list[tuple[str, list[str]]] = [(crew.name, ["size"]) for crew in network.crews]
    named += [(product.name, _PRODUCT_FIELDS) for product in network.products]
    named += [(source.name, _SOURCE_FIELDS) for source in network.sources]
    named += [(station.name, _station_fields(station)) for station in network.stations]
    for part, fields in named:
        parts[part] = part, [*fields, *parts.get(part, (part, ()))[1]]
    splits = [(name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == "."]
    hint = suggestion(name.rpartition(".")[0] or name, reversed(parts), "parts")
    for part, field in splits:
        if part in parts:
            if field in parts[part][1]:
                return parts[part][0], field
            hint = suggestion(field, parts[part][1], "fields")
    raise ModelError(
        f"The parameter {name!r} names no field of a station, source, product, crew or route. "
        f"Write it as 'name.field' or 'from -> to.field', or give {DEMAND!r}. {hint}"
    )


def _varied(
    network: Network, targets: Mapping[str, tuple[Place, str]], /, **values: Any
) -> Network:
    changes: dict[Place, dict[str, Any]] = {}
    for name, (part, field) in targets.items():
        fields = changes.setdefault(part, {})
        outer, _, inner = field.partition(".")
        keys = [inner] if outer == "mix" else inner.rsplit(".", 1)  # names may hold dots
        *path, last = (outer, *filter(None, keys))
        for step in path:
            fields[step] = dict(fields.get(step, {}))
            fields = fields[step]
        fields[last] = values[name]

    for part in {part for part, field in targets.values() if field.startswith("mix.")}:
        changes[part]["mix"] = _completed_mix(network.station(str(part)), changes[part]["mix"])

    def rise(part: Place) -> bool:
        """Chances that fall go first, so that a split never adds up to over 1 on the way."""
        routes = [route for route in network.routes if (route.origin, route.to) == part]
        return any(changes[part].get("probability", 0) > route.probability for route in routes)

    for part in sorted(changes, key=rise):
        network = network.replace(part, **changes[part])
    return _with_demand(network, values[DEMAND]) if DEMAND in values else network


def _completed_mix(station: Station, shares: Mapping[str, Any]) -> dict[str, float]:
    """The mix with these `shares`. The other classes divide the rest as they do now."""
    for job_class, share in shares.items():
        require(0 <= as_number(share) <= 1, f"The share of {job_class!r}", share, "0 to 1")
    others = {name: share for name, share in (station.mix or {}).items() if name not in shares}
    if not any(others.values()):
        others = dict.fromkeys(others, 1.0)
    rest, total = max(0.0, 1 - sum(shares.values())), sum(others.values())
    return {c: shares[c] if c in shares else rest * others[c] / total for c in station.mix or ()}


def _with_demand(network: Network, factor: object) -> Network:
    require(as_number(factor) > 0, "The demand", factor, "a positive factor, such as 1.1 for +10%")

    def scaled(part: Source | Product) -> Source | Product:
        if part.process is not None:
            rates = part.process._plain().items()
            process = {key: (as_number(factor) * np.array(rows)).tolist() for key, rows in rates}
            return part._changed(process=process)
        return part if part.population else part._changed(rate=part.rate * as_number(factor))

    return network._changed(
        sources=list(map(scaled, network.sources)), products=list(map(scaled, network.products))
    )
