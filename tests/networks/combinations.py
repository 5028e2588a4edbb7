"""Seeded random networks that combine every field of the model, ordinary or extreme.

A kind gives the layout and the supply. Stops, crews, pure delays and the unit of time are then
drawn for any kind. Each station's times are drawn around 1, and scaled to its load at the end.
"""

import math

import netqueue as nq
from netqueue.model.flows import arrival_rates
from tests.networks.generator import _Draw, _routes

COMBINED = ("machines", "mixes", "shops", "routings", "closed", "pallets", "crews", "anything")


class _Plant(_Draw):
    def chance(self, probability):
        return self.random() < probability

    def spread(self, low, high):
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def time(self, mean=1.0, steady=False):
        if steady and self.chance(0.8):
            return {"mean": mean, "scv": self.choice([0, 0, 0, 0.02])}
        shape = {"distribution": self.choice(["gamma", "lognormal"])} if self.chance(0.1) else {}
        scv = self.scv()
        return {"mean": mean, "scv": scv} | (shape if 0 < scv < 4 else {})

    def ratio(self):
        """Of one class's time or rate to another's."""
        return self.choice([1e-3, 0.03, 30]) if self.odd() else self.uniform(0.5, 1.5)

    def failure_mode(self):
        mttr = self.choice([1e-3, 0.1, 400]) if self.odd() else self.spread(1, 30)
        return {
            "mttf": mttr * (self.choice([1, 3, 1e5]) if self.odd() else self.uniform(8, 60)),
            "mttr": mttr,
            "repair_scv": self.choice([0, 20]) if self.odd() else self.choice([0, 0.5, 1, 1, 3]),
            "clock": self.choice(["work", "work", "calendar"]),
        }

    def setups(self):
        every = self.choice([1, 1.01, 1e4]) if self.odd() else self.choice([1, 5, 50, 200])
        return {"every": every, "time": self.time(min(every * self.uniform(0.03, 0.3), 100), True)}

    def population(self):
        return self.choice([1, 1, 2, 300, 3000]) if self.odd() else self.randint(2, 15)


def combined_network(kind, seed, extreme=False, most_stations=5):
    """A valid network, which may be overloaded, deadlock, or have no method."""
    draw = _Plant(f"{kind} {seed}", extreme)
    while True:
        try:
            return _network(kind, draw, draw.randint(1 if draw.odd() else 2, most_stations))
        except nq.ModelError:  # such as stops that take an SCV past its limit
            continue


def _network(kind, draw, count):
    layout = draw.choice(COMBINED[:6]) if kind in ("crews", "anything") else kind
    steady = layout == "machines" or draw.chance(0.3)
    stations = [
        {"name": f"m{at}", "servers": draw.servers(), "service": draw.time(steady=steady)}
        for at in range(count)
    ]
    model = {"format": 1, "stations": stations, "routes": [], "sources": []}
    _LAYOUTS[layout](draw, model)
    if kind == "anything":
        _add_strangers(draw, model)
    _add_delays(draw, model)
    _add_stops(draw, stations, 0.8 if steady or kind == "crews" else 0.2)
    if kind == "crews" or (kind == "anything" and draw.chance(0.3)):
        _add_crews(draw, model)
    if draw.chance(0.5):
        model["time_unit"] = draw.choice(["seconds", "minutes", "hours", "days"])
    _set_loads(draw, model)
    unit = draw.choice([1e-6, 1e-3, 3600, 1e7]) if draw.odd() else 1
    return nq.Network.from_dict(_scaled(model, unit))


def _sure(routes):
    return [route | {"probability": 1} for route in routes]


def _machines(draw, model):
    """A line or an assembly tree, perhaps fed by a takt or by orders."""
    stations = model["stations"]
    model["routes"] = _sure(_routes(draw.choice(["line", "line", "tree"]), draw, stations))
    fed = {route["to"] for route in model["routes"]}
    for station in stations:
        if station["name"] in fed:
            station["buffer"] = min(draw.buffer() * draw.choice([1, 1, 5]), 10_000)
    if draw.chance(0.35):
        time = {"mean": 1.0, "scv": draw.choice([0, 0, 1, draw.scv()])}
        model["sources"].append({"name": "s0", "to": "m0", "interarrival": time})
        stations[0]["buffer"] = draw.choice([None, draw.buffer()])


def _mixes(draw, model):
    """Classes behind finite buffers, from a mix or from a source each."""
    _machines(draw, model)
    stations, classes = model["stations"], ["A", "B", "C"][: draw.choice([1, 2, 2, 3])]
    if draw.chance(0.25) and not any(station.get("assembly") for station in stations):
        model["routes"] = _routes("feedforward", draw, stations)
        fed = {route["to"] for route in model["routes"]}
        for station in (station for station in stations[1:] if station["name"] not in fed):
            del station["buffer"]
    weights = {name: draw.ratio() for name in classes}
    shares = {name: weight / sum(weights.values()) for name, weight in weights.items()}
    model["classes"] = classes
    if model["sources"] or any(route["to"] == "m0" for route in model["routes"]):
        model["sources"] = [
            {"name": f"s{name}", "to": "m0", "job_class": name, "interarrival": draw.time(1 / part)}
            for name, part in shares.items()
        ]
    else:
        stations[0]["mix"] = shares
    for station in stations:
        if draw.chance(0.6):
            scv = station["service"]["scv"]
            station["service_by_class"] = {c: {"mean": draw.ratio(), "scv": scv} for c in classes}
    _add_priorities(draw, stations, 0.5)


def _shops(draw, model, batches=0.25, priorities=0.3):
    """Products whose routings come back to stations."""
    stations = model["stations"]
    names = [station["name"] for station in stations]
    routings = [draw.choices(names, k=draw.randint(1, 5)) for _ in range(draw.randint(1, 3))]
    for name in sorted(set(names).difference(*routings)):
        draw.choice(routings).append(name)
    _add_priorities(draw, stations, priorities)
    for station in (station for station in stations if draw.chance(batches)):
        _add_batch(draw, station)
    ovens = {station["name"] for station in stations if "batch" in station}
    model["products"] = [
        {
            "name": f"p{at}",
            "interarrival": draw.time(draw.ratio(), steady=draw.chance(0.2)),
            "steps": [
                {"station": name}
                | (
                    {}
                    if name in ovens or draw.chance(0.4)
                    else {"service": draw.time(draw.ratio())}
                )
                for name in routing
            ],
        }
        for at, routing in enumerate(routings)
    ]


def _routings(draw, model):
    """Products behind finite buffers. In half of them no product turns back."""
    _shops(draw, model, batches=0)
    is_forward = draw.chance(0.5)
    for product in model["products"] if is_forward else ():
        product["steps"].sort(key=lambda step: step["station"])
    for station in model["stations"]:
        if draw.chance(0.8 if is_forward else 0.4):
            station["buffer"] = draw.buffer()


def _closed(draw, model):
    """Populations with unlimited buffers, on steps or on routes, perhaps beside open products."""
    if draw.chance(0.6):
        _shops(draw, model, batches=0, priorities=0)
        for at, product in enumerate(model["products"]):
            if not at or draw.chance(0.7):
                del product["interarrival"]
                product["population"] = draw.population()
        return
    stations = model["stations"]
    model["routes"] = (
        _routes(draw.choice(["rework", "open"]), draw, stations) if stations[1:] else []
    )
    fed = {route["to"] for route in model["routes"] if route["from"] < route["to"]}
    model["sources"] = [
        {"name": f"s{at}", "to": station["name"], "population": draw.population()}
        for at, station in enumerate(stations)
        if station["name"] not in fed
    ]


def _pallets(draw, model):
    """One population on a ring of finite buffers, from a single pallet to one short of full."""
    stations = model["stations"]
    for station in stations:
        station["buffer"] = draw.buffer() if draw.chance(0.9) else None
    places = sum(station["servers"] + (station["buffer"] or 0) for station in stations)
    most = max(places - 1, 1)
    population = draw.choice([1, most]) if draw.odd() else draw.randint(1, most)
    if draw.chance(0.3):
        steps = [{"station": station["name"]} for station in stations]
        model["products"] = [{"name": "p0", "population": population, "steps": steps}]
    else:
        model["routes"] = _sure(_routes("line", draw, stations))
        model["sources"] = [{"name": "s0", "to": "m0", "population": population}]


_LAYOUTS = dict(
    zip(COMBINED, (_machines, _mixes, _shops, _routings, _closed, _pallets), strict=False)
)


def _add_strangers(draw, model):
    """Fields that the layout does not usually have."""
    stations = model["stations"]
    for station in stations:
        if draw.chance(0.15):
            station["buffer"] = None if "buffer" in station else draw.buffer()
        if draw.chance(0.08):
            _add_batch(draw, station)
    if draw.chance(0.4):
        steps = [{"station": draw.choice(stations)["name"]} for _ in range(draw.randint(1, 2))]
        supply = {"population": draw.population()} if draw.chance(0.3) else {}
        supply = supply or {"interarrival": draw.time(5 * draw.ratio())}
        model.setdefault("products", []).append({"name": "guest", "steps": steps} | supply)
    if draw.chance(0.2):
        for station in stations:
            station["buffer"] = None


def _add_priorities(draw, stations, chance):
    for station in stations if draw.chance(chance) else ():
        station["discipline"] = draw.choice(["fcfs", "preemptive", "nonpreemptive"])


def _add_batch(draw, station):
    size = draw.choice([1, 50, 500]) if draw.odd() else draw.randint(2, 8)
    station["batch"] = {"size": size, "minimum": draw.choice([1, size, draw.randint(1, size)])}
    if station.get("discipline") == "preemptive":
        station["discipline"] = "nonpreemptive"


def _add_delays(draw, model):
    fed = {route["to"] for route in model["routes"]} | {s["to"] for s in model["sources"]}
    for station in model["stations"]:
        is_plain = not ("batch" in station or station.get("assembly"))
        if is_plain and (station["name"] in fed or "products" in model) and draw.chance(0.1):
            station["servers"] = "unlimited"


def _add_stops(draw, stations, chance):
    for station in stations:
        if draw.chance(chance):
            modes = [draw.failure_mode() for _ in range(draw.choice([1, 1, 1, 2, 3]))]
            for mode in modes if station["servers"] == "unlimited" else ():
                mode["clock"] = "work"
            station["breakdowns"] = modes
        if draw.chance(chance / 3):
            station["setups"] = draw.setups()
        for loss in ("scrap", "rework"):
            if draw.chance(0.08):
                station[loss] = draw.choice([1e-6, 0.9]) if draw.odd() else draw.uniform(0.01, 0.2)


def _add_crews(draw, model):
    model["crews"] = [
        {"name": name, "size": 50 if draw.odd() and draw.chance(0.3) else draw.choice([1, 1, 2])}
        for name in ("fitters", "setters")[: draw.choice([1, 1, 2])]
    ]
    for station in (s for s in model["stations"] if s["servers"] != "unlimited"):
        for stop in filter(None, [*station.get("breakdowns", ()), station.get("setups")]):
            if draw.chance(0.8):
                stop["crew"] = draw.choice(model["crews"])["name"]


def _set_loads(draw, model):
    """Scale each station's times to a load, as if each population made one round a time unit."""
    opened = model | {
        key: [_opened(part) for part in model.get(key, ())] for key in ("sources", "products")
    }
    network, work = nq.Network.from_dict(opened), dict.fromkeys(range(len(model["stations"])), 0.0)
    for (name, job_class), rate in arrival_rates(network).items():
        if job_class not in {product.name for product in network.products}:
            work[int(name[1:])] += rate * network.station(name).process_time(job_class).mean
    for product in network.products:
        for step in product.steps:
            station = network.station(step.station)
            time = station._effective(step.service or station.natural_time(product.name))
            work[int(step.station[1:])] += product.rate * time.mean
    is_balanced = draw.chance(0.1)
    for at, station in enumerate(network.stations):
        if station._is_delay:
            jobs = draw.choice([1e-3, 1000]) if draw.odd() else draw.spread(0.3, 8)
        else:
            jobs = station._jobs_at_once * (0.8 if is_balanced else draw.load())
        factor = jobs / work[at] if work[at] and not network.is_never_starved(station.name) else 0
        factor = factor or station._jobs_at_once / station.process_time().mean
        model["stations"][at] = _scaled(model["stations"][at], factor)
        for product in model.get("products", ()):
            product["steps"] = [
                _scaled(step, factor) if step["station"] == station.name else step
                for step in product["steps"]
            ]


def _opened(part):
    rest = {key: value for key, value in part.items() if key != "population"}
    return {"interarrival": {"mean": 1.0, "scv": 1}} | rest


def _scaled(part, factor):
    """A copy of a part of a model, with every time in it multiplied by `factor`."""
    if isinstance(part, list):
        return [_scaled(item, factor) for item in part]
    if not isinstance(part, dict):
        return part
    return {
        key: value * factor if key in ("mean", "mttf", "mttr") else _scaled(value, factor)
        for key, value in part.items()
    }
