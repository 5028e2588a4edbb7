"""The whole model: stations joined by routes, fed by sources."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import networkx as nx
from pydantic import Field, model_validator

from netqueue.errors import ModelError
from netqueue.model import limits
from netqueue.model.base import Name, Part
from netqueue.model.checks import check_network
from netqueue.model.crews import Crew
from netqueue.model.graphs import dict_to_graph, graph_to_dict
from netqueue.model.messages import Problem, shown, suggestion
from netqueue.model.products import Product
from netqueue.model.reach import stations_by_class
from netqueue.model.replacing import replaced
from netqueue.model.routes import Route, Source
from netqueue.model.stations import Station
from netqueue.model.topology import Topology
from netqueue.model.units import TimeUnit, spelt_out

FORMAT = 1
_MOST = {
    "classes": limits.MAX_CLASSES,
    "stations": limits.MAX_STATIONS,
    "routes": limits.MAX_ROUTES,
    "sources": limits.MAX_SOURCES,
    "products": limits.MAX_PRODUCTS,
    "crews": limits.MAX_CREWS,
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
    products: tuple[Product, ...] = Field(
        (),
        max_length=limits.MAX_PRODUCTS,
        description="Classes with their own source and routing, highest priority first. "
        "They rank before `classes`.",
    )
    crews: tuple[Crew, ...] = Field(
        (), max_length=limits.MAX_CREWS, description="Those who do repairs and setups."
    )
    warnings: tuple[str, ...] = Field(
        (), description="Doubts about the model, which `load` and every result repeat."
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

        Without it the first station is never starved, and the classes are those of its `mix`.
        """
        is_list = len(stations) == 1 and not isinstance(stations[0], Station | Mapping | str)
        given = stations[0] if is_list else stations
        row = _Unjoined(stations=given).stations
        routes = [{"from": one.name, "to": other.name} for one, other in pairwise(row)]
        source = [{"name": "arrivals", "to": s.name, "interarrival": arrivals} for s in row[:1]]
        classes = [name for first in row[:1] for name in first.mix or ()]
        sources = [] if arrivals is None else source
        return cls(row, routes, sources, classes=classes, time_unit=time_unit)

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
        """Whether a station has no source, incoming route or step, and so always has work."""
        topology = self._topology
        return not (self.routes_into(name) or topology.arriving[name] or name in topology.stepped)

    def replace(self, part: str | tuple[str, str], /, **fields: Any) -> Self:
        """A checked copy with other `fields` in one station, source, product, crew or route.

        `part` is its name, or the pair of stations that a route joins: `replace("oven", buffer=5)`,
        `replace("orders", rate=2)`, `replace("fitters", size=2)`, `replace(("a", "b"), buffer=3)`.
        """
        return replaced(self, part, fields)

    def _no_station(self, name: object) -> ModelError:
        hint = suggestion(name, self._topology.position, "stations")
        return ModelError(f"There is no station {shown(name)}. {hint}")

    @cached_property
    def _topology(self) -> Topology:
        stepped = (step.station for product in self.products for step in product.steps)
        return Topology((s.name for s in self.stations), self.routes, self.sources, stepped)

    @property
    def _class_names(self) -> tuple[str, ...]:
        """The products and the classes, highest priority first: the keys of a result's classes."""
        return (*(product.name for product in self.products), *self.classes)

    @cached_property
    def _all_sources(self) -> tuple[Source, ...]:
        """A source for each product, with its name and class, and then `sources`."""
        return (*(product._source for product in self.products), *self.sources)

    @cached_property
    def _visited(self) -> dict[str | None, list[str]]:
        """The stations of each of `_class_names`, and last under None those of jobs of no class."""
        return stations_by_class(self)

    @cached_property
    def _visitors(self) -> dict[str, list[str | None]]:
        """The classes that visit each station, highest priority first."""
        visitors: dict[str, list[str | None]] = {name: [] for name in self._topology.position}
        for job_class, names in self._visited.items():
            for name in names:
                visitors[name].append(job_class)
        return visitors

    @cached_property
    def _first_uses(self) -> dict[str, str | None]:
        """What `Feature.first_use` has found so far, by the feature's name."""
        return {}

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
            if isinstance(items, set | frozenset) and name in ("classes", "stations", "products"):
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


class _Unjoined(Part):
    """Stations that are checked one by one, before they are joined into a line."""

    stations: tuple[Station, ...]

    _kind: ClassVar = "network"

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return Network._expand(fields)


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
