"""Classes behind finite buffers on harder networks than the beds', and the cost of the classes.

python -m tests.benchmarks.classes [--count N]
"""

import argparse
import random
import statistics
import time
from itertools import pairwise

import netqueue as nq
from netqueue.decomposition.class_aggregation.aggregate import first_aggregate
from tests.benchmarks.beds import read_bed

KINDS = {
    "heavy": "A mix whose heaviest model is up to 4 times the lightest",
    "constant": "The same with constant times",
    "stops": "Constant times, breakdowns and buffers up to 20",
    "routes": "Each class on its own route, with priorities",
    "products": "Products with priorities, some of which come back",
    "delay": "Orders, priorities and a pure delay",
}


def network_of(kind, seed):
    """Three to six stations, and two to four classes."""
    draw = random.Random(f"{kind} {seed}")
    count, names = draw.randint(3, 6), "ABCD"[: draw.randint(2, 4)]
    is_steady, is_mix = kind in ("constant", "stops"), kind not in ("products", "delay")
    weights = {name: draw.randint(1, 4) for name in names}
    mix = {name: weight / sum(weights.values()) for name, weight in weights.items()}
    sizes = {name: draw.uniform(0.4, 1.6) for name in names}
    size = sum(mix[name] * sizes[name] for name in names)
    stations = []
    for at in range(count):
        servers = 1 if is_steady else draw.choice([1, 1, 2, 3])
        times = {
            name: nq.Time(
                servers * sizes[name] / size * draw.uniform(0.7, 1.0),
                0 if is_steady else draw.uniform(0.2, 1.5),
            )
            for name in names
        }
        fields = {"servers": servers, "service_by_class": times, "buffer": draw.randint(0, 6)}
        if kind == "stops":
            fields["buffer"] = draw.randint(2, 20)
            fields["breakdowns"] = {"mttf": draw.uniform(60, 200), "mttr": draw.uniform(4, 12)}
        if kind in ("routes", "products", "delay"):
            fields["discipline"] = draw.choice(["fcfs", "preemptive", "nonpreemptive"])
        if not at:
            fields |= {"mix": mix} if is_mix else {"buffer": None}
        if kind == "delay" and at == count // 2:
            delay = nq.Time(draw.choice([0.5, 3, 40]), draw.choice([0, 0.1, 1]))
            fields = {"servers": "unlimited", "service": delay}
        stations.append(nq.Station(f"s{at}", **fields))
    skips = kind in ("routes", "products")
    paths = {
        name: [f"s{at}" for at in range(count) if not (skips and at and name > "A" and skip(draw))]
        for name in names
    }
    if kind == "products":
        products = [
            nq.Product(name, path + ["s0"] * skip(draw), rate=0.45 * mix[name], scv=1)
            for name, path in paths.items()
        ]
        return nq.Network(stations, products=products)
    routes = [nq.Route(*ends, job_class=c) for c, path in paths.items() for ends in pairwise(path)]
    sources = [nq.Source(c, "s0", job_class=c, rate=0.65 * mix[c], scv=1) for c in names]
    return nq.Network(stations, routes, [] if is_mix else sources, classes=[*names])


def skip(draw):
    return draw.random() < 0.4


def errors_of(network):
    """In percent: the throughput, the WIP, and the classes' mean times and 95th percentiles."""
    solved, true = nq.solve(network), nq.simulate(network, progress=False)
    figures = (
        lambda result: [result.throughput],
        lambda result: [result.wip],
        lambda result: [totals.sojourn_time for totals in result.classes.values()],
        lambda result: [result.sojourn_quantile(0.95, name) for name in result.classes],
    )
    return [
        statistics.fmean(100 * abs(a / b - 1) for a, b in zip(f(solved), f(true), strict=True))
        for f in figures
    ]


def seconds(network):
    found = []
    for _ in range(3):
        first_aggregate.cache_clear()
        start = time.process_time()
        nq.solve(network)
        found.append(time.process_time() - start)
    return min(found)


def with_one_class(network):
    """The aggregate network, with a single source if it has any."""
    one = first_aggregate(network).network
    rate = sum(source.rate for source in one.sources)
    sources = [nq.Source(to=s.to, rate=rate, scv=s.interarrival.scv) for s in one.sources[:1]]
    return nq.Network(one.stations, one.routes, sources)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10)
    count = parser.parse_args().count
    for kind, title in KINDS.items():
        columns = zip(*(errors_of(network_of(kind, seed)) for seed in range(count)), strict=True)
        cells = [f"{statistics.fmean(column):.1f} ({max(column):.1f})" for column in columns]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
    for bed, least in (("mixed_model_lines", 4), ("priority_blocking", 3)):
        networks = (nq.Network.from_dict(case["model"]) for case in read_bed(bed))
        ratios = [
            seconds(n) / seconds(with_one_class(n)) for n in networks if len(n.classes) >= least
        ]
        low, median, high = min(ratios), statistics.median(ratios), max(ratios)
        print(f"{bed}, {least} classes over one: median {median:.1f}, {low:.1f} to {high:.1f}")


if __name__ == "__main__":
    main()
