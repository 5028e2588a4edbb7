"""Hold the closed method against the simulator on random networks of several kinds.

python -m tests.benchmarks.closed_networks [KIND ...] [--count N]

With all kinds it writes its table into the manual.
"""

import argparse
import statistics
from collections import Counter

import numpy as np

import netqueue as nq
from tests.benchmarks.page import write_table

# kind -> (its title, the range of the SCVs, the range of the number of products)
KINDS = {
    "plain": ("SCV 0.1 to 2.5", (0.1, 2.5), (0, 3)),
    "regular": ("SCV 0.005 to 0.3", (0.005, 0.3), (0, 3)),
    "irregular": ("SCV 0.3 to 8", (0.3, 8), (0, 3)),
    "stops": ("Breakdowns of 1 to 100 cycles, and setups", (0.01, 1), (0, 3)),
    "many": ("6 to 10 products", (0.1, 2.5), (6, 10)),
    "mixed": ("One open product beside closed ones", (0.1, 2.5), (2, 3)),
}


def random_network(kind, seed):
    """Two to twelve stations, whose loads are within a factor of two of the bottleneck's."""
    random, (_, scvs, (fewest, most)) = np.random.default_rng(seed), KINDS[kind]

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    count = int(random.integers(2, 13))
    servers = random.choice([1, 1, 1, 1, 2, 3, 5], count).tolist()
    work = random.uniform(0.55, 1, count) * servers
    stations = [{"name": f"M{at}", "servers": servers[at]} for at in range(count)]
    if count > 2 and random.random() < 0.3:
        stations[-1]["servers"] = "unlimited"
    repair = spread(2, 50)
    for station in stations if kind == "stops" else ():
        length = repair * random.uniform(0.5, 2)
        every = length / random.uniform(0.02, 0.15)
        if (draw := random.random()) < 0.6:
            station["breakdowns"] = {"mttf": every, "mttr": length}
        elif draw < 0.8:
            station["setups"] = {"time": {"mean": length, "scv": 0.2}, "every": every}
    jobs = max(2, int(sum(servers) * spread(0.4, 3) * (2 if kind == "many" else 1)))
    if fewest == 0 and random.random() < 0.7:
        routing = np.eye(count, k=1)
        for at in np.flatnonzero(random.random(count) < random.choice([0, 0.6])):
            if (to := int(random.integers(count))) not in (at, at + 1):
                routing[at] *= 1 - (chance := round(random.uniform(0.1, 0.5), 2))
                routing[at, to] = chance
        visits = np.linalg.solve(np.eye(count) - routing.T, np.eye(count)[0])
        for station, mean in zip(stations, work / visits, strict=True):
            station["service"] = {"mean": mean, "scv": spread(*scvs)}
        routes = [(f"M{i}", f"M{j}", routing[i, j]) for i, j in np.argwhere(routing)]
        return nq.Network(stations, routes, [{"to": "M0", "population": jobs}])
    number = int(random.integers(max(fewest, 1), most + 1))
    paths = [random.integers(count, size=random.integers(2, 7)).tolist() for _ in range(number)]
    paths[0] = random.permutation([*paths[0], *range(count)]).tolist()
    visits, products = Counter(at for path in paths for at in path), []
    for path in paths:
        means = [work[at] / visits[at] * random.uniform(0.4, 1.6) for at in path]
        steps = [(f"M{at}", mean, spread(*scvs)) for at, mean in zip(path, means, strict=True)]
        release = {"population": max(1, int(jobs / number * random.uniform(0.4, 1.6)))}
        if kind == "mixed" and len(products) == number - 1:
            release = {"rate": random.uniform(0.2, 0.6), "scv": spread(0.3, 2)}
        products.append(nq.Product(f"P{len(products)}", steps, **release))
    return nq.Network(stations, products=products)


def errors_of(solved, simulated):
    """In percent: throughput, stations, the 95th percentile of a round, and delay probability."""
    pairs = [(solved.stations[name], true) for name, true in simulated.stations.items()]
    errors = [
        solved.throughput / simulated.throughput - 1,
        sum(abs(found.wip - true.wip) for found, true in pairs) / simulated.wip,
        solved.sojourn_quantile(0.95) / simulated.sojourn_quantile(0.95) - 1,
        statistics.fmean(abs(a.delay_probability - b.delay_probability) for a, b in pairs),
    ]
    return 100 * np.array(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--count", type=int, default=30)
    options, rows = parser.parse_args(), []
    for kind in options.kinds:
        found = []
        for seed in range(options.count):
            network = random_network(kind, seed)
            try:
                solved = nq.solve(network)
            except (nq.ModelError, nq.UnstableError) as error:
                print(kind, seed, error)
                continue
            found.append(errors_of(solved, nq.simulate(network, precision=0.005, progress=False)))
            if (np.abs(found[-1]) > [4, 12, 20, 10]).any():
                print(
                    kind, seed, found[-1].round(1), f"{len(solved.warnings)} warnings", flush=True
                )
        cells = [f"{column.mean():.1f} ({column.max():.1f})" for column in np.abs(found).T]
        rows.append([KINDS[kind][0], str(len(found)), *cells])
        print(*rows[-1], sep=" | ", flush=True)
    if options.kinds == list(KINDS):
        head = ["Throughput", "Stations", "95th percentile of a round", "Delay probability, points"]
        write_table("random closed", ["Kind", "Compared", *head], rows)


if __name__ == "__main__":
    main()
