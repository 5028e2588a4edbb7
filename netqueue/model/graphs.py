"""Between a model in the file format and a NetworkX graph.

Nodes are stations and edges are routes, with their fields as attributes. The graph's own
attributes hold the network's other fields. Where classes have their own routes between two
stations, the edge lists them under `routes`. An edge that products pass names them under
`products`, and its `routes` are empty if only they do. Their steps are read from the graph's own
`products`.
"""

import warnings
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import networkx as nx

from netqueue.errors import ModelError
from netqueue.model.routes import Route
from netqueue.model.stations import Station

_WHOLE = ("time_unit", "classes", "sources", "products", "crews", "warnings")


def dict_to_graph(model: Mapping[str, Any]) -> nx.DiGraph:
    graph = nx.DiGraph(**{key: model[key] for key in _WHOLE if key in model})
    graph.add_nodes_from((station.pop("name"), station) for station in model["stations"])
    edges: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for route in model.get("routes", ()):
        ends = route.pop("from"), route.pop("to")
        edges.setdefault(ends, []).append({"probability": 1.0} | route)
    for ends, routes in edges.items():
        graph.add_edge(*ends, **routes[0] if len(routes) == 1 else {"routes": routes})
    for product in model.get("products", ()):
        for ends in dict.fromkeys(pairwise(step["station"] for step in product["steps"])):
            if not graph.has_edge(*ends):
                graph.add_edge(*ends, routes=[])
            graph.edges[ends].setdefault("products", []).append(product["name"])
    return graph


def graph_to_dict(graph: nx.DiGraph) -> dict[str, Any]:
    if not isinstance(graph, nx.DiGraph):
        raise ModelError(
            f"The graph is a {type(graph).__name__}. Give a networkx.DiGraph, "
            "so that each route has a direction."
        )
    ignored: set[str] = set()
    station_fields = {*Station.model_fields, *Station._shorthands}
    stations = [
        _known(fields, station_fields, ignored) | {"name": node}
        for node, fields in graph.nodes(data=True)
    ]
    routes = [
        _known(fields, Route.model_fields, ignored) | {"from": origin, "to": to}
        for origin, to, edge in graph.edges(data=True)
        for fields in edge.get("routes", [{k: v for k, v in edge.items() if k != "products"}])
    ]
    if ignored:
        names = ", ".join(map(repr, sorted(ignored)))
        warnings.warn(f"These attributes of the graph are ignored: {names}.", stacklevel=3)
    whole = {key: graph.graph[key] for key in _WHOLE if key in graph.graph}
    return whole | {"stations": stations, "routes": routes}


def _known(fields: Mapping[Any, Any], known: Collection[str], ignored: set[str]) -> dict[str, Any]:
    """Drop attributes such as `pos`, but keep near misses for the model's checks to refuse."""
    foreign = {key for key in fields if not get_close_matches(str(key), known, cutoff=0.8)}
    ignored.update(map(str, foreign))
    return {key: value for key, value in fields.items() if key not in foreign}
