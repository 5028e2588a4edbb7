"""What an optimiser spreads over a network: buffer places or extra servers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.model.arguments import as_number, is_count, require
from netqueue.model.messages import shown, suggestion
from netqueue.nodes.numerics.arrays import Vector
from netqueue.studies.space import Point, Space

# A station's name, or for one part's buffer at an assembly station (feeder, station).
Place = str | tuple[str, str]
Bounds = Mapping[Any, tuple[int | None, int | None]]
Costs = Mapping[Any, float]


@dataclass(frozen=True)
class Resource:
    """The `field` that is varied at each of the `places`. Its value is `base` plus the units.

    `present` holds the values now, and `needs` a first guess at their proportions. Bounds and
    costs may name the `kept` places too, to no effect.
    """

    field: Literal["buffer", "servers"]
    network: Network
    places: tuple[Place, ...]
    present: tuple[int | None, ...]
    base: Point
    needs: Vector
    kept: tuple[Place, ...]

    @property
    def noun(self) -> str:
        return "places" if self.field == "buffer" else "extra servers"

    def sizes(self, point: Point) -> dict[Place, int]:
        return {p: a + b for p, a, b in zip(self.places, self.base, point, strict=True)}

    def applied(self, point: Point) -> Network:
        network, sizes = self.network, self.sizes(point)
        stations = [
            station._changed(**{self.field: sizes[station.name]})
            if station.name in sizes and sizes[station.name] != getattr(station, self.field)
            else station
            for station in network.stations
        ]
        routes = [
            route._changed(buffer=sizes[ends])
            if (ends := (route.origin, route.to)) in sizes
            else route
            for route in network.routes
        ]
        return network._changed(stations=stations, routes=routes)

    def space(self, bounds: Bounds | None, costs: Costs | None, limit: int) -> Space:
        """The units that the user's bounds on the field allow, at the user's costs."""
        lower, upper, prices = [], [], []
        ranges, charges = self._by_place(bounds, "bounds"), self._by_place(costs, "costs")
        for place, base in zip(self.places, self.base, strict=True):
            pair, price = ranges.get(place, (None, None)), charges.get(place, 1.0)
            valid = isinstance(pair, tuple | list) and len(pair) == 2
            require(
                valid and all(end is None or is_count(end) for end in pair),
                f"The bound for {label(place)!r}",
                pair,
                "the least and the most as whole numbers, such as (1, 5) or (1, None)",
            )
            least = max(base, int(pair[0] or 0))
            most = limit if pair[1] is None else min(limit, int(pair[1]))
            if least > most:
                raise ModelError(
                    f"The {self.field} of {label(place)!r} cannot be at least {least} and at most "
                    f"{most}. Widen its bounds"
                    + "; they count the present servers too" * bool(base)
                    + "."
                )
            name = f"The cost for {label(place)!r}"
            require(1e-15 <= as_number(price) <= 1e15, name, price, "a positive number")
            lower.append(least - base)
            upper.append(most - base)
            prices.append(float(price))
        return Space(tuple(lower), tuple(upper), tuple(prices), self._links())

    def _by_place(self, given: Mapping[Any, Any] | None, name: str) -> dict[Place, Any]:
        """A part's own entry wins over that of its station."""
        require(isinstance(given, Mapping | None), name, given, "a dict by station name")
        found: dict[Place, Any] = {}
        for key, value in sorted((given or {}).items(), key=lambda e: e[0] not in self._stations):
            found |= dict.fromkeys(named_places(self.places + self.kept, key, name), value)
        return found

    @property
    def _stations(self) -> list[str]:
        return list(map(station_of, self.places))

    def _links(self) -> tuple[tuple[int, int], ...]:
        """The pairs of places at the two ends of a route."""
        at: dict[str, list[int]] = {}
        for item, name in enumerate(self._stations):
            at.setdefault(name, []).append(item)
        pairs = {
            pair
            for route in self.network.routes
            for one in at.get(route.origin, ())
            for other in at.get(route.to, ())
            for pair in ((one, other), (other, one))
        }
        return tuple(sorted(pairs))


def station_of(place: Place) -> str:
    return place if isinstance(place, str) else place[1]


def label(place: Place) -> str:
    return place if isinstance(place, str) else " -> ".join(place)


def named_places(places: Iterable[Place], key: object, argument: str) -> list[Place]:
    """The places that a station's name, a pair of names or "feeder -> station" stands for."""
    spellings = {
        place: (
            place,
            station_of(place),
            label(place),
            "->".join(place) if isinstance(place, tuple) else place,
        )
        for place in places
    }
    if found := [place for place, known in spellings.items() if key in known]:
        return found
    hint = suggestion(key, map(label, spellings), "ones to choose from")
    raise ModelError(f"{shown(key)} in {argument} is not among those that are varied. {hint}")
