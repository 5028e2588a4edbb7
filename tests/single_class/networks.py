"""Small builders, and seeded random open networks."""

import numpy as np

import netqueue as nq


def network(stations, routes=(), sources=((0, 1.0, 1.0),)):
    """Stations are (mean, scv[, servers]), routes (from, to, chance), sources (to, rate, scv)."""
    return nq.Network.from_dict(
        {
            "format": 1,
            "stations": [
                {
                    "name": f"s{i}",
                    "service": {"mean": mean, "scv": scv},
                    "servers": max(rest or [1]),
                }
                for i, (mean, scv, *rest) in enumerate(stations)
            ],
            "routes": [{"from": f"s{i}", "to": f"s{j}", "probability": p} for i, j, p in routes],
            "sources": [
                {"name": f"in{k}", "to": f"s{to}", "interarrival": {"rate": rate, "scv": scv}}
                for k, (to, rate, scv) in enumerate(sources)
            ],
        }
    )


def line(stations, arrival_scv=1.0):
    routes = [(i, i + 1, 1.0) for i in range(len(stations) - 1)]
    return network(stations, routes, [(0, 1.0, arrival_scv)])


def random_network(seed, *, extreme, scvs=(0, 0, 0.02, 0.1, 0.3, 0.5, 1, 1, 2, 4, 8, 20)):
    """Any routing. With `extreme`, loads reach 0.999 and rates lie a million apart."""
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 9))
    routing = np.zeros((count, count))
    loops = random.choice([0, 0.1, 0.3])
    for to in range(1, count):
        routing[random.integers(max(0, to - 3), to), to] = 1.0
    routing += np.triu(random.random((count, count)) < 0.15, 1)
    routing += np.tril(random.random((count, count)) < loops)
    routing *= 10 ** random.uniform(-6 if extreme and seed % 3 == 0 else -0.7, 0, routing.shape)
    stays = np.where(np.tril(routing).any(axis=1), random.uniform(0.2, 0.95, count), 1.0)
    routing *= (stays / np.maximum(routing.sum(axis=1), 1e-300))[:, None]
    sources, entering = [], np.zeros(count)
    for to in [0, *random.integers(0, count, random.choice([0, 0, 1, 3]))]:
        rate = 10 ** random.uniform(*((-3, 3) if extreme else (-0.5, 0.5)))
        sources.append((to, rate, float(random.choice(scvs))))
        entering[to] += rate
    rates = np.linalg.solve(np.eye(count) - routing.T, entering)
    loads = [1e-6, 0.1, 0.5, 0.9, 0.99, 0.999] if extreme else [0.2, 0.5, 0.6, 0.7, 0.8, 0.9]
    stations = []
    for rate in rates:
        servers = int(random.choice([1, 1, 1, 2, 3, 5, 12, 50]))
        mean = min(random.choice(loads) * servers / rate, 1e12)
        stations.append((float(mean), float(random.choice(scvs)), servers))
    routes = [(i, j, float(routing[i, j])) for i, j in zip(*routing.nonzero(), strict=True)]
    return network(stations, routes, sources)
