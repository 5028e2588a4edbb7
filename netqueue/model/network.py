"""The whole model: stations joined by routes, fed by sources."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import networkx as nx
from pydantic import Field, model_validator

from netqueue.errors import ModelError
from netqueue.model import limits
from netqueue.model.base import Name, Part
from netqueue.model.checks import check_network
from netqueue.model.graphs import dict_to_graph, graph_to_dict
from netqueue.model.messages import Problem, shown, suggestion
from netqueue.model.routes import Route, Source
from netqueue.model.stations import Station
from netqueue.model.topology import Topology

if TYPE_CHECKING:
    import networkx as nx
from netqueue.model.units import TimeUnit, spelt_out

FORMAT = 1
_MOST = {
    "classes": limits.MAX_CLASSES,
    "stations": limits.MAX_STATIONS,
    "routes": limits.MAX_ROUTES,
    "sources": limits.MAX_SOURCES,
}


class Network(Part):
    """A production line or other queueing network. It cannot change; `replace` makes a copy."""

    format: Literal[1] = Field(1, description="The version of the file format.")
    time_unit: TimeUnit | None = Field(
        None, description="The unit of every time and rate in the model and its results."
    )
    classes: tuple[Name, ...] = Field(
        (),
        max_length=limits.MAX_CLASSES,
        description="The names of the job classes, highest priority first. One class if absent.",
    )
    stations: tuple[Station, ...] = Field(
        max_length=limits.MAX_STATIONS, description="The stations."
    )
    routes: tuple[Route, ...] = Field(
        (), max_length=limits.MAX_ROUTES, description="Where jobs go after each station."
    )
    sources: tuple[Source, ...] = Field(
        (),
        max_length=limits.MAX_SOURCES,
        description="Arrivals from outside. A station that nothing leads to is never starved.",
    )

    _positional: ClassVar = ("stations", "routes", "sources")
    _shorthands: ClassVar = ("$schema",)

    if TYPE_CHECKING:

        def __init__(
            self, stations: Any, routes: Any = ..., sources: Any = ..., **fields: Any
        ) -> None: ...

    @classmethod
    def line(cls, *stations: Any, arrivals: Any = None, time_unit: str | None = None) -> Self:
        """The stations in a row. `arrivals` is the time between jobs from outside.

        Without it the first station is never starved.
        """
        is_list = len(stations) == 1 and not isinstance(stations[0], Station | Mapping | str)
        row = cls(stations[0] if is_list else stations).stations
        routes = [{"from": one.name, "to": other.name} for one, other in pairwise(row)]
        source = {"name": "arrivals", "to": row[0].name, "interarrival": arrivals}
        return cls(row, routes, [] if arrivals is None else [source], time_unit=time_unit)

    @classmethod
    def from_dict(cls, model: Mapping[str, Any]) -> Self:
        """The network that a dict in the file format describes."""
        if not isinstance(model, Mapping) or not all(isinstance(key, str) for key in model):
            raise ModelError(
                f'The model is {shown(model)}. Give its fields by name: {{"stations": [...]}}.'
            )
        return cls(**model)

    def to_dict(self) -> dict[str, Any]:
        """The model in the file format, without the fields that have their default."""
        return {"format": FORMAT} | self._plain()

    @classmethod
    def from_graph(cls, graph: "nx.DiGraph") -> Self:
        """The network whose stations are the nodes of `graph` and whose routes are its edges."""
        return cls.from_dict(graph_to_dict(graph))

    @property
    def graph(self) -> "nx.DiGraph":
        """A new NetworkX graph of the stations and routes, with their fields as attributes."""
        return dict_to_graph(self.to_dict())

    @classmethod
    def json_schema(cls) -> dict[str, Any]:
        """The JSON Schema of a model file."""
        from netqueue.model.schema import file_schema

        return file_schema(cls.model_json_schema())

    def station(self, name: str) -> Station:
        """The station of this name."""
        try:
            return self.stations[self._topology.position[name]]
        except (KeyError, TypeError):
            raise self._no_station(name) from None

    def routes_from(self, name: str, job_class: str | None = None) -> tuple[Route, ...]:
        """The routes out of a station: all of them, or those that `job_class` takes."""
        return self._topology.routes_from(self.station(name).name, job_class)

    def routes_into(self, name: str) -> tuple[Route, ...]:
        """The routes into a station."""
        return self._topology.entering[self.station(name).name]

    def sources_into(self, name: str) -> tuple[Source, ...]:
        """The sources that feed a station."""
        return self._topology.arriving[self.station(name).name]

    def capacity(self, route: Route) -> int | None:
        """The waiting places in the buffer that `route` leads into; None if unlimited."""
        return self.station(route.to).buffer if route.buffer is None else route.buffer

    def is_never_starved(self, name: str) -> bool:
        """Whether a station has no source and no incoming route, and so always has work."""
        return not (self.routes_into(name) or self._topology.arriving[name])

    def replace(self, part: str | tuple[str, str], /, **fields: Any) -> Self:
        """A checked copy with other `fields` in one station, source or route.

        `part` is the name of a station or a source, or the pair of stations that a route joins:
        `replace("oven", buffer=5)`, `replace("orders", rate=2)`, `replace(("a", "b"), buffer=3)`.
        """
        if isinstance(part, tuple):
            chosen = [(route.origin, route.to) == part for route in self.routes]
            if not any(chosen):
                pairs = (f"{route.origin} -> {route.to}" for route in self.routes)
                wanted = " -> ".join(map(str, part))
                hint = suggestion(wanted, pairs, "routes")
                raise ModelError(f"There is no route {wanted}. {hint}")
            marked = zip(self.routes, chosen, strict=True)
            return self._changed(routes=[r._changed(**fields) if hit else r for r, hit in marked])
        if isinstance(part, str) and part in self._topology.position:
            return self._with_station(self.station(part), fields)
        if any(source.name == part for source in self.sources):
            sources = [s._changed(**fields) if s.name == part else s for s in self.sources]
            return self._changed(sources=sources)
        raise self._no_station(part)

    def _with_station(self, old: Station, fields: dict[str, Any]) -> Self:
        new, at = old._changed(**fields), self._topology.position[old.name]
        stations = (*self.stations[:at], new, *self.stations[at + 1 :])
        if new.name == old.name:
            # Studies copy often, so share the topology, and only that, with the copy.
            copy = self.__copy__()
            for cached in copy.__dict__.keys() - type(self).model_fields.keys() - {"_topology"}:
                del copy.__dict__[cached]
            copy.__dict__["stations"] = stations
            with suppress(Problem):  # building it anew, below, words the error
                check_network(copy)
                return copy

        def renamed(link: Route | Source) -> Part:
            ends = [end for end in ("origin", "to") if getattr(link, end, None) == old.name]
            return link._changed(**dict.fromkeys(ends, new.name)) if ends else link

        routes, sources = list(map(renamed, self.routes)), list(map(renamed, self.sources))
        return self._changed(stations=stations, routes=routes, sources=sources)

    def _no_station(self, name: object) -> ModelError:
        hint = suggestion(name, self._topology.position, "stations")
        return ModelError(f"There is no station {shown(name)}. {hint}")

    @cached_property
    def _topology(self) -> Topology:
        return Topology((station.name for station in self.stations), self.routes, self.sources)

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, data: object) -> object:
        """This runs first, because a newer format may have fields that are unknown here."""
        if isinstance(data, Mapping) and (complaint := format_complaint(data.get("format"))):
            raise Problem(complaint, whole=True)
        return data

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        fields.pop("$schema", None)
        fields.pop("format", None)
        if "time_unit" in fields:
            fields["time_unit"] = spelt_out(fields["time_unit"])
        for name, limit in _MOST.items():
            items = fields.get(name)
            if isinstance(items, Part):
                raise Problem(f"{name} is one {type(items).__name__}. Give a list.", whole=True)
            if isinstance(items, set | frozenset) and name in ("classes", "stations"):
                raise Problem(f"{name} is a set, which has no order. Give a list.", whole=True)
            if isinstance(items, list | tuple) and len(items) > limit:
                raise Problem(
                    f"The model has {len(items)} {name}. The limit is {limit}; "
                    "split it, or merge those that are alike.",
                    whole=True,
                )
        if isinstance(routes := fields.get("routes"), list | tuple):
            fields["routes"] = [_named_ends(route) for route in routes]
        return fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_network(self)
        if not all(route.probability for route in self.routes):
            # No job takes these, so no solver need meet a flow of zero.
            self.__dict__["routes"] = tuple(route for route in self.routes if route.probability)
            del self.__dict__["_topology"]
        return self


def format_complaint(version: Any) -> str | None:
    """Why a model of this format cannot be read. One that names no format is of the first."""
    if version is None or (version in (FORMAT, str(FORMAT)) and version is not True):
        return None
    if type(version) in (int, float) and version > FORMAT:
        remedy = "The file is from a newer netqueue; upgrade to open it."
    else:
        remedy = f"Give the number {FORMAT}."
    found = f"The model's format is {shown(version)}"
    return f"{found}, but this netqueue reads format {FORMAT}. {remedy}"


def _named_ends(route: object) -> object:
    """A route may be the tuple (from, to) or (from, to, probability)."""
    if isinstance(route, tuple | list) and len(route) in (2, 3):
        return dict(zip(("from", "to", "probability"), route, strict=False))
    return route
