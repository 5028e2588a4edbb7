"""Models with several classes, for the tests."""

import math
import random

import netqueue as nq
from netqueue.model.flows import arrival_rates

DISCIPLINES = ("fcfs", "preemptive", "nonpreemptive")


def lone(discipline, *classes, servers=1, routes=()):
    """One station "Q". Each class is (rate, arrival SCV, mean service time, service SCV)."""
    names = [f"c{k}" for k in range(len(classes))]
    times = {n: {"mean": c[2], "scv": c[3]} for n, c in zip(names, classes, strict=True)}
    station = {"name": "Q", "servers": servers, "discipline": discipline, "service_by_class": times}
    sources = [source(n, "Q", c[0], c[1]) for n, c in zip(names, classes, strict=True)]
    return network(names, [station], routes, sources)


def source(job_class, to, rate, scv=1, name=None):
    gaps = {"mean": 1 / rate, "scv": scv}
    return {
        "name": name or f"s_{job_class}",
        "to": to,
        "job_class": job_class,
        "interarrival": gaps,
    }


def route(origin, to, probability=1, job_class=None):
    return {"from": origin, "to": to, "probability": probability, "job_class": job_class}


def network(classes, stations, routes, sources):
    parts = {"classes": classes, "stations": stations, "routes": list(routes), "sources": sources}
    return nq.Network.from_dict({"format": 1, **parts})


def random_network(seed, *, extreme, unit=1.0, width=2):
    """Up to five stations with splits, merges, loops and scrap, and loads set below 1.

    Unless it is `extreme`, the means of the classes at a station are up to `width` times apart.
    """
    draw = random.Random(seed)

    def spread(low, high):
        return math.exp(draw.uniform(math.log(low), math.log(high)))

    def scv():
        return draw.choice([0, 1, 20, spread(1e-3, 1e3)]) if extreme else spread(0.25, 2)

    width = draw.choice([2, 1e3, 1e6]) if extreme else width
    classes = [f"c{k}" for k in range(draw.randint(1, 4))]
    names = [f"M{i}" for i in range(draw.randint(1, 5))]
    stations = [
        {
            "name": name,
            "servers": draw.choice([1, 1, 3, 20, 1000] if extreme else [1, 1, 2, 3]),
            "discipline": draw.choice(DISCIPLINES),
            "scrap": draw.choice([0, 0, 0.1]),
            "service_by_class": {c: {"mean": spread(1, width), "scv": scv()} for c in classes},
        }
        for name in names
    ]
    routes = []
    for job_class in draw.choice([classes, [None]]):
        for i, name in enumerate(names):
            back = draw.choice([0, 0, 0.3, 0.99] if extreme else [0, 0, 0.3])
            if back:
                routes.append(
                    route(name, draw.choice(names[max(i - 2, 0) : i + 1]), back, job_class)
                )
            onward = names[i + 1 : i + draw.randint(2, 3)]
            routes += [route(name, to, 0.99 * (1 - back) / len(onward), job_class) for to in onward]
    sources = [source(c, "M0", spread(1, width) / unit, scv()) for c in classes]
    rates = arrival_rates(network(classes, stations, routes, sources))
    for station in stations:
        times = station["service_by_class"]
        work = sum(rates[station["name"], c] * times[c]["mean"] for c in classes)
        load = draw.choice([1e-4, 0.3, 0.9, 0.999]) if extreme else draw.uniform(0.4, 0.75)
        for time in times.values():
            time["mean"] = max(time["mean"] * load * station["servers"] / work, 1e-15)
    return network(classes, stations, routes, sources)
