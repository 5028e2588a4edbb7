"""Seeded random networks in which splits, merges and assembly stations meet in any way."""

import random

import netqueue as nq


def entangled_network(seed, most_stations=7):
    """A valid network with short buffers, so that a deadlock that can happen comes soon."""
    draw = random.Random(seed)
    while True:
        try:
            return _draw_network(draw, draw.randint(4, most_stations))
        except nq.ModelError:  # such as an assembly station that no part can reach
            continue


def _draw_network(draw, count):
    names = [f"m{at}" for at in range(count)]
    first_fed = draw.randint(1, 3)
    pairs = set()
    for at in range(first_fed, count):
        pairs |= {
            (name, names[at]) for name in draw.sample(names[:at], min(at, draw.randint(1, 2)))
        }
    if draw.random() < 0.2:
        pairs.add((draw.choice(names[first_fed:]), draw.choice(names[first_fed:])))
    stations, routes, sources = [], [], []
    for name in names:
        assembly = sum(to == name for _, to in pairs) > 1 and draw.random() < 0.5
        buffer = draw.choice([0, 0, 0, 0, 1, 1, None])
        servers = draw.choice([1, 1, 1, 2])
        fields = {"servers": servers, "buffer": buffer, "assembly": assembly}
        stations.append(nq.Station(name, mean=servers * draw.uniform(0.7, 1.3), scv=1, **fields))
        targets = sorted(to for origin, to in pairs if origin == name)
        ways = len(targets) + (draw.random() < 0.15 or any(to <= name for to in targets))
        routes += [(name, to, 1 / ways) for to in targets]
        if not assembly and draw.random() < 0.1:
            sources.append(nq.Source(f"into {name}", name, rate=0.3, scv=1))
    if not any(station.assembly for station in stations):
        raise nq.ModelError("No station assembles.")
    return nq.Network(stations, routes, sources)
