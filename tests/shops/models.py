"""Shops for the tests and the benchmarks."""

import numpy as np

import netqueue as nq


def shop(stations, *products):
    """Each product is (rate, SCV of its releases, steps), and is named p0, p1 and so on."""
    listed = [
        nq.Product(f"p{number}", steps, rate=rate, scv=scv)
        for number, (rate, scv, steps) in enumerate(products)
    ]
    return nq.Network(stations, products=listed)


def oven(mean, scv, size, minimum, servers=1, **fields):
    batch = {"size": size, "minimum": minimum}
    return nq.Station("oven", mean=mean, scv=scv, batch=batch, servers=servers, **fields)


def random_shop(seed, unit=1.0):
    """Up to five stations of every kind, with loads from 1e-7 to 0.999 and SCVs from 0 to 50."""
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 6))
    kinds = random.choice(["queue", "queue", "queue", "batch", "delay"], count)
    is_batch = kinds == "batch"
    servers = np.where(is_batch, random.choice([1, 2, 5], count), random.choice([1, 2, 12], count))
    sizes = np.where(is_batch, random.choice([1, 2, 5, 30], count), 1)
    loads = random.choice([1e-7, 0.01, 0.3, 0.6, 0.6, 0.8, 0.8, 0.9, 0.99, 0.999], count)
    routes = [random.integers(count, size=random.integers(1, 8)) for _ in range(1 + seed % 4)]
    rates = 10 ** random.uniform(-2, 0, len(routes))
    means = [np.where(is_batch[r], 1, 10 ** random.uniform(-1, 1, len(r))) for r in routes]
    work = sum(np.bincount(r, m * a, count) for r, m, a in zip(routes, means, rates, strict=True))
    scales = (loads * servers * sizes / np.maximum(work, 1e-30) * unit).tolist()

    def scv():
        return float(random.choice([0, 0.05, 0.3, 0.3, 1, 1, 4, 50]))

    def station(at):
        disciplines = ["fcfs", "fcfs", "nonpreemptive", "preemptive"][: 4 - is_batch[at]]
        fields = {
            "servers": "unlimited" if kinds[at] == "delay" else int(servers[at]),
            "discipline": str(random.choice(disciplines)),
            "scrap": float(random.choice([0, 0, 0, 0.1, 0.9])),
        }
        if is_batch[at]:
            batch = {"size": int(sizes[at]), "minimum": int(random.integers(1, sizes[at] + 1))}
            fields |= {"mean": scales[at], "scv": scv(), "batch": batch}
        return nq.Station(f"s{at}", **fields)

    def step(at, mean):
        return f"s{at}" if is_batch[at] else (f"s{at}", float(mean * scales[at]), scv())

    products = [
        (rate / unit, scv(), list(map(step, route, times)))
        for rate, route, times in zip(rates.tolist(), routes, means, strict=True)
    ]
    return shop([station(at) for at in range(count) if work[at]], *products)


def wafer_fab(steps, centres=105, machines=1000, products=10):
    """Random routings over work centres with loads of 0.6 to 0.92. Every tenth is a furnace."""
    random = np.random.default_rng(1)
    routes = random.integers(centres, size=(products, steps))
    means = np.where(routes % 10, random.uniform(0.5, 1.5, routes.shape), 1.0)
    servers = 1 + random.multinomial(machines - centres, np.full(centres, 1 / centres))
    work = np.bincount(routes.ravel(), means.ravel(), centres)
    scales = (random.uniform(0.6, 0.92, centres) * servers / np.maximum(work, 1e-9)).tolist()

    def station(at):
        fields = {"breakdowns": {"mttf": 200, "mttr": 4}, "discipline": "nonpreemptive"}
        if at % 10 == 0:
            fields = {"mean": 6 * scales[at], "scv": 0.05, "batch": {"size": 6, "minimum": 3}}
        return nq.Station(f"w{at}", servers=int(servers[at]), **fields)

    def step(at, mean):
        return (f"w{at}", float(mean * scales[at]), 0.3) if at % 10 else f"w{at}"

    routings = [(1, 0.2, list(map(step, *pair))) for pair in zip(routes, means, strict=True)]
    return shop([station(at) for at in range(centres) if work[at]], *routings)
