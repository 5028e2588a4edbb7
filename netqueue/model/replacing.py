"""The copies of a network that `Network.replace` makes."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from netqueue.errors import ModelError
from netqueue.model.base import Part
from netqueue.model.checks import check_network
from netqueue.model.messages import Problem, shown, suggestion
from netqueue.model.products import Product, Step
from netqueue.model.routes import Route, Source
from netqueue.model.shorthands import TIME_FIELDS
from netqueue.model.stations import Station
from netqueue.model.time_changes import changed_time

if TYPE_CHECKING:
    from netqueue.model.network import Network

Model = TypeVar("Model", bound="Network")


def replaced(network: Model, part: str | tuple[str, str], fields: dict[str, Any]) -> Model:
    """Where names clash, `size` goes to the crew and any other field to the station."""
    if isinstance(part, tuple):
        return _with_route(network, part, fields)
    is_station = isinstance(part, str) and part in network._topology.position
    if is_station and not ("size" in fields and any(c.name == part for c in network.crews)):
        return _with_station(network, network.station(part), fields)
    kinds = ("crews",) * ("size" in fields) + ("sources", "products", "crews")
    for kind in kinds:
        if any(each.name == part for each in getattr(network, kind)):
            parts = [p._changed(**fields) if p.name == part else p for p in getattr(network, kind)]
            return network._changed(**{kind: parts})
    others = [each.name for kind in ("products", "crews") for each in getattr(network, kind)]
    plural = "stations, products and crews" if others else "stations"
    hint = suggestion(part, [*network._topology.position, *others], plural)
    raise ModelError(f"There is no station {shown(part)}. {hint}")


def _with_route(network: Model, ends: tuple[str, str], fields: dict[str, Any]) -> Model:
    chosen = [(route.origin, route.to) == ends for route in network.routes]
    if not any(chosen):
        pairs = (f"{route.origin} -> {route.to}" for route in network.routes)
        wanted = " -> ".join(map(str, ends))
        raise ModelError(f"There is no route {wanted}. {suggestion(wanted, pairs, 'routes')}")
    marked = zip(network.routes, chosen, strict=True)
    return network._changed(routes=[r._changed(**fields) if hit else r for r, hit in marked])


def _with_station(network: Model, old: Station, fields: dict[str, Any]) -> Model:
    new, at = old._changed(**fields), network._topology.position[old.name]
    stations = (*network.stations[:at], new, *network.stations[at + 1 :])
    loose = {key: fields[key] for key in TIME_FIELDS if key in fields}
    if new.name == old.name and not (loose and old.name in network._topology.stepped):
        # Studies copy often, so share the topology, and only that, with the copy.
        copy = network.__copy__()
        for cached in copy.__dict__.keys() - type(network).model_fields.keys() - {"_topology"}:
            del copy.__dict__[cached]
        copy.__dict__["stations"] = stations
        with suppress(Problem):  # building it anew, below, words the error
            check_network(copy)
            return copy

    def renamed(link: Route | Source) -> Part:
        ends = [end for end in ("origin", "to") if getattr(link, end, None) == old.name]
        return link._changed(**dict.fromkeys(ends, new.name)) if ends else link

    def changed_step(step: Step) -> Step:
        time = step.service
        if loose and time is not None:
            time = changed_time(time, loose, f"Station {old.name!r}")
        return step._changed(station=new.name, service=time)

    def changed_product(product: Product) -> Product:
        steps = [changed_step(s) if s.station == old.name else s for s in product.steps]
        return product._changed(steps=steps)

    return network._changed(
        stations=stations,
        routes=list(map(renamed, network.routes)),
        sources=list(map(renamed, network.sources)),
        products=list(map(changed_product, network.products)),
    )
