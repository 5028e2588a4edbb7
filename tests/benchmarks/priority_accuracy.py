"""Errors of `solve` with several classes against `simulate`, for figures that the beds lack.

Run from the root of the checkout: python -m tests.benchmarks.priority_accuracy
"""

import argparse
import math
import random
from statistics import fmean

import netqueue as nq
from tests.benchmarks.beds import read_bed
from tests.multi_class.models import DISCIPLINES, lone, random_network

MEASURES = {
    "wip": lambda found: found.wip,
    "wip_std": lambda found: found.wip_std,
    "wip 0.90": lambda found: found.wip_quantile(0.90),
    "wip 0.95": lambda found: found.wip_quantile(0.95),
}


def from_bed(name):
    def model(seed):
        cases = read_bed(name)
        random.Random(0).shuffle(cases)
        return nq.Network.from_dict(cases[seed % len(cases)]["model"])

    return model


def wide_station(seed, servers):
    """Two to four classes with SCVs from 0 to 8, and means up to 12 times apart."""
    draw = random.Random(seed)

    def scv():
        return draw.choice([0, draw.uniform(0.05, 1), 1, math.exp(draw.uniform(0, math.log(8)))])

    count = draw.randint(2, 4)
    classes = [(draw.uniform(1, 4), scv(), 12 ** draw.random(), scv()) for _ in range(count)]
    scale = draw.uniform(0.5, 0.85) * servers / sum(rate * mean for rate, _, mean, _ in classes)
    scaled = [(rate * scale, *rest) for rate, *rest in classes]
    return lone(DISCIPLINES[seed % 3], *scaled, servers=servers)


FAMILIES = {
    "priority_preemptive": from_bed("priority_preemptive"),
    "priority_nonpreemptive": from_bed("priority_nonpreemptive"),
    "one_server": lambda seed: wide_station(seed, 1),
    "several_servers": lambda seed: wide_station(seed, (2, 3, 8, 20)[seed % 4]),
    "networks": lambda seed: random_network(seed, extreme=False),
    "unlike_networks": lambda seed: random_network(seed, extreme=False, width=12),
}


def errors(model, jobs, skipped):
    """The mean error over stations and classes for each measure, and then for the lead time."""
    solved = nq.solve(model)
    simulated = nq.simulate(model, seed=1, precision=0.002, max_jobs=jobs)
    names = model.classes[skipped:]
    pairs = [
        (solved.stations[name].classes[c], station.classes[c])
        for name, station in simulated.stations.items()
        for c in names
    ]
    found = [
        fmean(abs(measure(got) - measure(due)) / (measure(due) or 1) for got, due in pairs)
        for measure in MEASURES.values()
    ]
    late = [[result.sojourn_quantile(0.95, c) for result in (solved, simulated)] for c in names]
    return [*found, fmean(abs(got / due - 1) for got, due in late), simulated.precision]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--cases", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=3_000_000)
    options = parser.parse_args()
    print("| Models |", " | ".join([*MEASURES, "lead time 0.95", "simulation ±"]), "|")
    for name in options.families:
        # Van Vuuren leaves the top class of a lone station out of the averages.
        skipped = int(name.startswith("priority_"))
        rows = [
            errors(FAMILIES[name](seed), options.jobs, skipped) for seed in range(options.cases)
        ]
        cells = [f"{fmean(column):.1%} ({max(column):.0%})" for column in zip(*rows, strict=True)]
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
