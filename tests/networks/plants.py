"""Seeded random plants with every feature, on which the error bounds are calibrated.

They share no model with the test beds. Every time is in units of about one job's cycle.
"""

import math
import random

import netqueue as nq
from tests.networks.generator import random_network


class _Draw(random.Random):
    def spread(self, low, high):
        """Uniform on a logarithmic scale."""
        return round(math.exp(self.uniform(math.log(low), math.log(high))), 4)

    def time(self, mean, low=0.1, high=2.5):
        return {"mean": round(mean, 5), "scv": self.spread(low, high)}

    def servers(self):
        return self.choice([1, 1, 1, 2, 3, 5])


def _joined(draw, stations, buffers, tree=False):
    """A line or an assembly tree of `stations`, with buffers drawn from `buffers`."""
    routes = []
    for at, station in enumerate(stations[:-1]):
        ahead = draw.choice([1, 1, 2, 3, 5]) if tree else 1
        to = stations[min(at + ahead, len(stations) - 1)]
        routes.append({"from": station["name"], "to": to["name"]})
        if "buffer" in to:
            to["assembly"] = True
        to["buffer"] = draw.choice(buffers)
    return {"stations": stations, "routes": routes}


def _manual(draw, count, servers, low=0.1, high=2.5):
    """Stations that are balanced, or nearly so, and all alike or all different."""
    gap, alike = draw.choice([0, 0.1, 0.2, 0.35]), draw.random() < 0.3
    scv, stations = draw.spread(low, high), []
    for at in range(count):
        size = draw.choice(servers)
        time = draw.time(size * (1 - gap * draw.random()), low, high)
        service = time | {"scv": scv} if alike else time
        stations.append({"name": f"m{at}", "servers": size, "service": service})
    return stations


def _machines(draw, count, manual=0.0):
    """Machines with constant cycles that stop, with the share `manual` of steady manual work."""
    gap, stations = draw.choice([0, 0.05, 0.15, 0.25]), []
    modes, calendar = draw.choice([1, 1, 1, 2, 3]), draw.random() < 0.15
    for at in range(count):
        size = draw.choice([1, 1, 2, 4]) if manual else 1
        mean = round(size * (1 - gap * draw.random()), 4)
        station = {"name": f"m{at}", "servers": size, "service": {"mean": mean, "scv": 0}}
        if at and draw.random() < manual:
            station["service"] = draw.time(mean, 0.01, 0.35) | {"distribution": "lognormal"}
        else:
            station["breakdowns"] = [
                {
                    "mttf": (mttr := draw.spread(1, 30)) * modes * draw.spread(7, 60),
                    "mttr": mttr,
                    "repair_scv": draw.choice([0.5, 1, 1, 1, 2]),
                    "clock": "calendar" if calendar else "work",
                }
                for _ in range(modes)
            ]
        stations.append(station)
    return stations


def _small_buffers(draw):
    return draw.choice([[0], [0, 1, 2], [1, 2, 3, 5], [0, 2, 4, 8], [5, 10]])


def _conveyors(draw):
    return draw.choice([[0, 1, 3], [0, 2, 5, 10, 25], [5, 15, 40], [0, 4, 10, 30, 60, 120]])


def _fed(draw, model, low, high, scvs, buffers):
    """`model` with a source at its first station, whose rate lies between `low` and `high`."""
    time = {"mean": round(1 / draw.uniform(low, high), 4), "scv": draw.choice(scvs)}
    model["stations"][0]["buffer"] = draw.choice(buffers)
    return model | {"sources": [{"name": "orders", "to": "m0", "interarrival": time}]}


def line(draw):
    servers = draw.choice([[1], [1], [1, 2, 3], [1, 2, 4, 6, 10]])
    stations = _manual(draw, round(draw.spread(3, 24)), servers)
    return _joined(draw, stations, _small_buffers(draw))


def tree(draw):
    stations = _manual(draw, draw.randint(3, 14), draw.choice([[1], [1, 1, 2, 3]]))
    return _joined(draw, stations, _small_buffers(draw), tree=True)


def long_line(draw):
    stations = _manual(draw, round(draw.spread(5, 30)), [1, 1, 1, 2, 4, 12], 0.03, 7)
    return _joined(draw, stations, [0, 1, 3, 6, 12, 25, 50, 90])


def whole_factory(draw):
    """So many stations and long buffers that the stock can wander between rival bottlenecks."""
    low, high = draw.choice([(0.03, 7), (0.02, 1.5), (0.2, 3)])
    stations = _manual(draw, draw.randint(12, 36), [1, 1, 1, 2, 3, 8], low, high)
    return _joined(draw, stations, draw.choice([[0, 2, 6, 15, 40, 90], [4, 12, 30, 70]]))


def ordered_line(draw):
    stations = _manual(draw, draw.randint(2, 8), [1, 1, 2, 4])
    model = _joined(draw, stations, draw.choice([[1, 2, 4], [3, 6, 12]]))
    if draw.random() < 0.4:
        share = round(draw.uniform(0.05, 0.25), 3)
        model["routes"].append({"from": stations[-1]["name"], "to": "m0", "probability": share})
        return _fed(draw, model, 0.35, 0.65, [0.4, 1, 2], [None])
    return _fed(draw, model, 0.45, 0.85, [0.4, 1, 2], [None, None, 3, 10])


def automated(draw):
    return _joined(draw, _machines(draw, round(draw.spread(3, 24))), _conveyors(draw))


def plant(draw):
    stations = _machines(draw, round(draw.spread(3, 20)), draw.choice([0.3, 0.6]))
    return _joined(draw, stations, _conveyors(draw), tree=draw.random() < 0.4)


def paced(draw):
    stations = _machines(draw, draw.randint(2, 10), draw.choice([0, 0.5]))
    model = _joined(draw, stations, _conveyors(draw))
    return _fed(draw, model, 0.55, 0.85, [0, 1], [None, None, 5, 30])


def unreliable(draw):
    """Manual stations that also stop."""
    stations = _machines(draw, draw.randint(3, 10), 0.3)
    for station in stations:
        station["service"] = draw.time(station["service"]["mean"], 0.1, 1.5)
    return _joined(draw, stations, _conveyors(draw), tree=draw.random() < 0.3)


def _by_class(draw, stations, classes, disciplines):
    for station in stations:
        time = station.pop("service")
        station["discipline"] = draw.choice(disciplines)
        station["service_by_class"] = {
            name: time | {"mean": round(time["mean"] * draw.spread(0.6, 1.5), 4)}
            for name in classes
        }


def mixed_models(draw):
    classes = list("ABCD"[: draw.randint(2, 4)])
    stations = _manual(draw, draw.randint(3, 10), [1, 1, 2], 0.03, 0.6)
    _by_class(draw, stations, classes, ["fcfs"])
    stations[0]["mix"] = dict.fromkeys(classes, 1 / len(classes))
    return _joined(draw, stations, _small_buffers(draw)) | {"classes": classes}


def _class_sources(draw, classes, rate):
    weights = {name: draw.uniform(1, 3) for name in classes}
    times = {c: draw.time(sum(weights.values()) / w / rate, 0.3, 2) for c, w in weights.items()}
    return [{"name": c, "to": "m0", "job_class": c, "interarrival": times[c]} for c in classes]


def blocked_classes(draw):
    classes = list("ABC"[: draw.randint(2, 3)])
    stations = _manual(draw, draw.randint(2, 6), [1, 1, 2, 3], 0.3, 2)
    _by_class(draw, stations, classes, ["fcfs", "preemptive", "nonpreemptive"])
    model = _joined(draw, stations, [1, 2, 4, 7])
    stations[0]["buffer"] = draw.choice([None, 4, 10])
    sources = _class_sources(draw, classes, draw.uniform(0.45, 0.8))
    return model | {"classes": classes, "sources": sources}


def station(draw):
    """One station with several streams, of one class or of several."""
    classes = list("ABCDE"[: draw.randint(1, 5)])
    stations = _manual(draw, 1, [1, 1, 2, 4, 8])
    sources = _class_sources(draw, classes, draw.uniform(0.5, 0.9))
    if draw.random() < 0.5:
        return {"stations": stations, "sources": [s | {"job_class": None} for s in sources]}
    _by_class(draw, stations, classes, ["fcfs", "preemptive", "nonpreemptive"])
    return {"stations": stations, "sources": sources, "classes": classes}


def _routed(draw, products, ovens=0):
    """Products with their own steps. At one job of each a time unit, loads are 0.5 to 0.9."""
    stations = [{"name": f"m{at}", "servers": draw.servers()} for at in range(draw.randint(3, 9))]
    routings = [draw.choices(stations, k=draw.randint(3, 10)) for _ in range(products)]
    visits = [each for routing in routings for each in routing]
    used = [each for each in stations if each in visits]
    means = {s["name"]: draw.uniform(0.5, 0.9) * s["servers"] / visits.count(s) for s in used}
    for oven in used[:ovens]:
        size = draw.randint(2, 10)
        oven["batch"] = {"size": size, "minimum": draw.choice([1, size, (size + 1) // 2])}
        oven["service"] = draw.time(means[oven["name"]] * size, 0.02, 1)

    def step(at):
        time = draw.time(means[at["name"]] * draw.uniform(0.65, 1.3), 0.2, 2)
        return {"station": at["name"]} | ({} if "batch" in at else {"service": time})

    made = [{"name": f"p{n}", "steps": [*map(step, each)]} for n, each in enumerate(routings)]
    return {"stations": used, "products": made}


def shop(draw, ovens=0):
    model = _routed(draw, draw.randint(1, 6), ovens)
    for product in model["products"]:
        product["interarrival"] = {"mean": 1, "scv": draw.choice([0.25, 1, 1, 2])}
    for each in model["stations"][ovens:]:
        each["discipline"] = draw.choice(["fcfs"] * 4 + ["nonpreemptive"])
    return model


def batch_shop(draw):
    return shop(draw, draw.randint(1, 2))


def closed(draw):
    model = _routed(draw, draw.choice([1, 1, 2, 3]))
    for product in model["products"]:
        product["population"] = round(draw.spread(2, 30))
    return model


def pallets(draw):
    count = draw.randint(3, 12)
    if draw.random() < 0.5:
        stations, buffers = _machines(draw, count, draw.choice([0, 0.4])), _conveyors(draw)
    else:
        stations, buffers = _manual(draw, count, [1, 1, 2, 3]), _small_buffers(draw)
    model = _joined(draw, stations, buffers)
    stations[0]["buffer"] = draw.choice(buffers)
    places = sum(each["buffer"] + each["servers"] for each in stations)
    population = max(int(places * draw.uniform(0.15, 0.9)), 1)
    return model | {"sources": [{"name": "pallets", "to": "m0", "population": population}]}


def crews(draw):
    count = draw.randint(3, 10)
    if draw.random() < 0.6:
        stations = _machines(draw, count, draw.choice([0, 0.3]))
        for mode in (mode for each in stations for mode in each.get("breakdowns", ())):
            mode["crew"] = "crew"
        model, size = _joined(draw, stations, _conveyors(draw)), draw.choice([1, 1, 2])
    else:
        stations, size = _manual(draw, count, [1], 0.05, 1), draw.choice([1, 2])
        loading = min(draw.uniform(0.4, 1.1) * size / count, 0.5)
        for each in stations:
            each["setups"] = {"every": 1, "time": draw.time(loading, 0.1, 1), "crew": "crew"}
        model = _joined(draw, stations, _small_buffers(draw))
    return model | {"crews": [{"name": "crew", "size": size}]}


def _with_extras(draw, model):
    """`model` with setups, rework, scrap and stops here and there, and a pure delay."""
    stations = model["stations"]
    for each in stations:
        extra = draw.choice(["setups", "rework", "scrap", "breakdowns", None, None, None])
        mean, length = each["service"]["mean"], draw.spread(2, 15)
        each |= {
            "setups": {"setups": {"every": round(15 * length), "time": draw.time(length * mean)}},
            "rework": {"rework": 0.06},
            "scrap": {"scrap": 0.04},
            "breakdowns": {"breakdowns": {"mttf": 15 * length * mean, "mttr": length * mean}},
        }.get(extra, {})
    if len(stations) > 2 and draw.random() < 0.6:
        at = draw.randrange(1, len(stations) - 1)
        time = draw.time(draw.spread(1, 6), 0.01, 1)
        stations[at] = {"name": f"m{at}", "servers": "unlimited", "service": time}
    return model


def _in_bursts(draw, model):
    """`model` with a source that switches between a high and a low rate."""
    (source,) = model["sources"]
    rate, swing = 1 / source.pop("interarrival")["mean"], draw.uniform(0.2, 0.8)
    high, low, change = rate * (1 + swing), rate * (1 - swing), rate * draw.spread(0.03, 0.5)
    d0 = [[-high - change, change], [change, -low - change]]
    source["process"] = {"d0": d0, "d1": [[high, 0], [0, low]]}
    return model


def varied(draw):
    """Lines with the rarer features."""
    count = draw.randint(3, 9)
    steady = draw.random() < 0.4
    stations = _machines(draw, count, 0.4) if steady else _manual(draw, count, [1, 1, 2, 3])
    model = _with_extras(draw, _joined(draw, stations, [1, 3, 6, 15]))
    if not steady and draw.random() < 0.5:
        return _in_bursts(draw, _fed(draw, model, 0.4, 0.7, [1], [None, 8]))
    return model


def varied_open(draw):
    """The same with unlimited buffers, fed from outside or closed."""
    stations = _manual(draw, draw.randint(2, 7), [1, 1, 2, 3])
    model = _with_extras(draw, _joined(draw, stations, [None]))
    if draw.random() < 0.3:
        return model | {
            "sources": [{"name": "jobs", "to": "m0", "population": draw.randint(2, 25)}]
        }
    model = _fed(draw, model, 0.5, 0.8, [0.3, 1, 2], [None])
    return _in_bursts(draw, model) if draw.random() < 0.4 else model


def stopping_models(draw):
    """Several models on a line of machines that stop, in a fixed mix or to order."""
    classes = list("ABC"[: draw.randint(2, 3)])
    stations = _machines(draw, draw.randint(3, 9), draw.choice([0, 0.4]))
    _by_class(draw, stations, classes, ["fcfs"])
    model = _joined(draw, stations, _conveyors(draw)) | {"classes": classes}
    if draw.random() < 0.7:
        stations[0]["mix"] = dict.fromkeys(classes, 1 / len(classes))
        return model
    stations[0]["buffer"] = draw.choice([None, 10])
    stations[0]["discipline"] = draw.choice(["fcfs", "nonpreemptive"])
    return model | {"sources": _class_sources(draw, classes, draw.uniform(0.45, 0.7))}


def varied_crews(draw):
    """A repair crew in an open line, a closed one, a pallet loop or a line that is fed."""
    kind = draw.choice(["open", "closed", "pallets", "fed"])
    stations = _manual(draw, draw.randint(3, 8), [1, 1, 2], 0.05, 1.2)
    for each in stations:
        mttr = draw.spread(1, 15)
        each["breakdowns"] = {"mttf": mttr * draw.spread(7, 30), "mttr": mttr, "crew": "crew"}
    buffers = [None] if kind in ("open", "closed") else [2, 5, 12]
    model = _joined(draw, stations, buffers) | {"crews": [{"name": "crew", "size": 1}]}
    if kind in ("open", "fed"):
        return _fed(draw, model, 0.45, 0.7, [0.3, 1], [None])
    stations[0]["buffer"] = draw.choice(buffers)
    population = round(len(stations) * draw.uniform(1, 2.8))
    return model | {"sources": [{"name": "jobs", "to": "m0", "population": population}]}


def cards(draw):
    """A closed line with unlimited buffers, often with a pure delay."""
    stations = _manual(draw, draw.randint(2, 12), [1, 1, 1, 2, 4], 0.05, 4)
    population = round(sum(each["servers"] for each in stations) * draw.spread(0.5, 5)) + 1
    model = _joined(draw, stations, [None])
    if draw.random() < 0.5:
        model = _with_extras(draw, model)
    return model | {"sources": [{"name": "cards", "to": "m0", "population": population}]}


_OWN = (line, tree, long_line, ordered_line, automated, plant, paced, unreliable, mixed_models)
_OWN += (blocked_classes, station, shop, batch_shop, closed, pallets, crews, varied, varied_open)
_OWN += (stopping_models, varied_crews, cards, whole_factory)
_MAKERS = {maker.__name__: maker for maker in _OWN}
FAMILIES = (*_MAKERS, "feedforward", "rework", "mixed", "open", "classes")


def random_plant(family, seed):
    """A valid network of one of the `FAMILIES`. It may be overloaded."""
    if family not in _MAKERS:
        return random_network(family, f"plant {seed}", most_stations=11)
    return nq.Network.from_dict({"format": 1} | _MAKERS[family](_Draw(f"{family} {seed}")))
