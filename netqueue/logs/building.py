"""Puts the estimates together as a `Network`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from netqueue.logs.estimates import StationEstimate, TimeEstimate
from netqueue.logs.flows import RouteEstimate
from netqueue.logs.products import ProductEstimate
from netqueue.model import Network, limits

_INSTANT = 1e-6  # what stands in for a time of 0, as a share of the longest mean


def negligible_time(stations: Mapping[str, StationEstimate]) -> float:
    """A model has no time of 0."""
    return _INSTANT * max(station.process_time.mean for station in stations.values())


@dataclass(frozen=True)
class Builder:
    """A station with a `delay` gets a pure delay in front of it. Jobs from outside pass through
    that only `from_arrival`, because the log shows no wait before a job's first start."""

    stations: Mapping[str, StationEstimate]
    unit: str | None
    from_arrival: bool

    def with_routes(
        self, routes: Sequence[RouteEstimate], sources: Mapping[str, TimeEstimate]
    ) -> Network:
        links = [(r.origin, self._door(r.to), round(r.probability, 12)) for r in routes]
        arrivals = [
            {
                "to": self._door(name) if self.from_arrival else name,
                "interarrival": self._time(time),
            }
            for name, time in sources.items()
        ]
        used = {*self.stations, *(link[1] for link in links), *(each["to"] for each in arrivals)}
        links += [
            (door, name, 1.0)
            for name in self.stations
            if name != (door := self._door(name)) in used
        ]
        return Network(self._stations(used), links, arrivals, time_unit=self.unit)

    def with_products(
        self, products: Mapping[str, ProductEstimate], delays: Mapping[str, Sequence[TimeEstimate]]
    ) -> Network:
        """`delays` has the one before each step of each product."""
        parts: list[dict[str, Any]] = []
        for name, product in products.items():
            steps = []
            for n, station in enumerate(product.routing):
                door = self._door(station)
                if door != station and (n or self.from_arrival) and delays[name][n].mean:
                    steps.append({"station": door, "service": self._time(delays[name][n])})
                steps.append({"station": station, "service": self._time(product.process_times[n])})
            parts.append(
                {"name": name, "interarrival": self._time(product.interarrival), "steps": steps}
            )
        used = {step["station"] for part in parts for step in part["steps"]}
        return Network(self._stations(used), products=parts, time_unit=self.unit)

    def _door(self, station: str) -> str:
        """Where jobs go that are bound for `station`."""
        if self.stations[station].delay is None:
            return station
        name = f"before {station[: limits.MAX_NAME_LENGTH - 20]}"
        while name in self.stations:
            name += "'"
        return name

    def _stations(self, used: set[Any]) -> list[dict[str, Any]]:
        parts: list[dict[str, Any]] = []
        for name, station in self.stations.items():
            if station.delay is not None:
                service = self._time(station.delay)
                parts.append({"name": self._door(name), "servers": "unlimited", "service": service})
            sizes = {"servers": station.servers, "buffer": station.buffer}
            parts.append({"name": name, **sizes, "service": self._time(station.process_time)})
        return [part for part in parts if part["name"] in used]

    def _time(self, time: TimeEstimate) -> dict[str, float]:
        mean = time.mean or negligible_time(self.stations)
        return {"mean": float(f"{mean:.6g}"), "scv": round(time.scv, 5)}
