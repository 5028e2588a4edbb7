"""Seeded random networks of every topology, ordinary or extreme."""

import math
import random

import netqueue as nq
from netqueue.model.flows import arrival_rates

KINDS = ("line", "tree", "feedforward", "rework", "mixed", "open", "classes", "steady")


class _Draw(random.Random):
    def __init__(self, seed, extreme):
        super().__init__(seed)
        self.extreme = extreme

    def odd(self):
        return self.extreme and self.random() < 0.25

    def scv(self):
        if self.odd():
            return self.choice([0, 0, 0.01, 8, 20])
        return round(math.exp(self.uniform(math.log(0.15), math.log(3))), 3)

    def buffer(self):
        return self.choice([0, 0, 100, 10_000]) if self.odd() else self.choice([0, 1, 2, 3, 5, 8])

    def servers(self):
        rare = self.odd() and self.random() < 0.3
        return self.choice([8, 16, 40]) if rare else self.choice([1, 1, 1, 1, 2, 3])

    def load(self):
        return self.choice([1e-6, 1e-3, 0.99, 0.999]) if self.odd() else self.uniform(0.4, 0.9)


def random_network(kind, seed, extreme=False, most_stations=8):
    """A valid network. One with an unlimited buffer before a finite one may still be overloaded."""
    draw = _Draw(f"{kind} {seed}", extreme)
    count = draw.randint(2, most_stations)
    if kind == "steady":
        return _steady_plant(draw, count)
    stations = [{"name": f"m{at}", "servers": draw.servers()} for at in range(count)]
    routes = _routes(kind, draw, stations)
    fed = {route["to"] for route in routes if route["from"] < route["to"]}
    classes = ["hot", "plain", "late"][: draw.randint(2, 3)] if kind == "classes" else []
    sources = []
    for station in stations:
        name = station["name"]
        unlimited = kind in ("open", "classes") or (kind == "mixed" and draw.random() < 0.15)
        returns = any(route["to"] == name and route["from"] > name for route in routes)
        looped = any(route["to"] == name and route["from"] >= name for route in routes)
        needs_source = kind in ("rework", "open", "classes") or looped
        if name not in fed and (needs_source or (kind == "mixed" and draw.random() < 0.3)):
            for job_class in classes or [None] * draw.choice([1, 1, 1, 2]):
                time = {"mean": draw.uniform(1, 2), "scv": draw.scv()}
                source = {"name": f"s{len(sources)}", "to": name, "interarrival": time}
                sources.append(source | ({"job_class": job_class} if job_class else {}))
        entry = name not in fed and not any(source["to"] == name for source in sources)
        if not (entry or unlimited or returns or (name not in fed and draw.random() < 0.4)):
            station["buffer"] = draw.buffer()
        if classes:
            station["discipline"] = draw.choice(["fcfs", "preemptive", "nonpreemptive"])
        station["service"] = {"mean": station["servers"], "scv": draw.scv()}
    model = {"format": 1, "stations": stations, "routes": routes, "sources": sources}
    model |= {"classes": classes} if classes else {}
    _set_loads(model, draw, fed | {source["to"] for source in sources})
    return nq.Network.from_dict(model)


def _steady_plant(draw, count):
    """A line or assembly tree of machines that stop and of manual stations, perhaps with a takt."""
    stations = [{"name": f"m{at}", "servers": draw.servers()} for at in range(count)]
    routes = _routes(draw.choice(["line", "tree"]), draw, stations)
    fed, sources = {route["to"] for route in routes}, []
    for station in stations:
        is_manual = station is not stations[0] and draw.random() < 0.25
        mean = station["servers"] * (draw.choice([0.1, 1]) if draw.odd() else draw.uniform(0.8, 1))
        station["service"] = {"mean": mean, "scv": draw.uniform(0.01, 0.25) * is_manual}
        if not is_manual:
            station["breakdowns"] = [_failure_mode(draw) for _ in range(draw.choice([1, 1, 2]))]
        if station["name"] in fed:
            station["buffer"] = min(draw.buffer() * draw.choice([1, 5]), 10_000)
        if draw.random() < 0.15:
            station["setups"] = {"every": 200, "time": {"mean": 8, "scv": 0.2}}
        if draw.random() < 0.15:
            station["scrap"] = round(draw.uniform(0.01, 0.05), 3)
    if draw.random() < 0.3:
        time = {"mean": draw.uniform(1.5, 2), "scv": draw.choice([0, 1])}
        sources.append({"name": "s0", "to": "m0", "interarrival": time})
        stations[0]["buffer"] = draw.choice([None, 10])
    model = {"format": 1, "stations": stations, "routes": routes, "sources": sources}
    return nq.Network.from_dict(model)


def _failure_mode(draw):
    mttr = draw.choice([0.1, 400]) if draw.odd() else math.exp(draw.uniform(1, 4))
    return {
        "mttf": mttr * draw.uniform(12, 60),
        "mttr": mttr,
        "repair_scv": draw.choice([0, 0.5, 1, 1, 3]),
        "clock": draw.choice(["work", "work", "work", "calendar"]),
    }


def _routes(kind, draw, stations):
    names, onward = [station["name"] for station in stations], {}
    for at, name in enumerate(names[:-1]):
        later = names[at + 1 : at + 4]
        if kind in ("line", "rework"):
            onward[name] = later[:1]
        else:
            ways = 1 if kind == "tree" else draw.choice([1, 1, 2, 3])
            onward[name] = draw.sample(later, min(ways, len(later)))
    if kind in ("rework", "open", "classes") and draw.random() < 0.7:
        onward.setdefault(draw.choice(names[1:]), []).append(names[0])
    for station in stations:
        name = station["name"]
        feeders = [origin for origin, targets in onward.items() if name in targets]
        if len(feeders) > 1 and (kind == "tree" or (kind == "mixed" and draw.random() < 0.4)):
            # Parts that come from one split can block one another for ever.
            station["assembly"] = _apart(feeders, onward)
        if kind not in ("line", "tree") and not station.get("assembly"):
            if feeders and draw.random() < 0.1:
                onward.setdefault(name, []).append(name)
            if draw.random() < 0.15:
                station["scrap"] = round(draw.uniform(0.01, 0.2), 3)
    routes = []
    for name, targets in onward.items():
        weights = [draw.uniform(1, 3) * (1 if to > name else 0.2) for to in targets]
        total = sum(weights) + 2 * all(to <= name for to in targets)
        routes += [
            {"from": name, "to": to, "probability": math.floor(1e6 * weight / total) / 1e6}
            for to, weight in zip(targets, weights, strict=True)
        ]
    return routes


def _apart(feeders, onward):
    """Whether no route joins the supply of one feeder to another's, except at their assembly."""
    groups = []
    for feeder in feeders:
        group = [feeder]
        for name in group:
            group += [o for o, targets in onward.items() if name in targets and o not in group]
        groups.append(set(group))
    return sum(map(len, groups)) == len(set().union(*groups))


def _set_loads(model, draw, fed):
    flows = {}
    for (name, _), rate in arrival_rates(nq.Network.from_dict(model)).items():
        flows[name] = flows.get(name, 0.0) + rate
    for station in model["stations"]:
        if station["name"] in fed:
            load = draw.load() * (1.3 if "buffer" in station and not model["sources"] else 1)
            station["service"]["mean"] = load * station["servers"] / flows[station["name"]]
