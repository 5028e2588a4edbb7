"""Simulate the random plants on which the error bounds are calibrated, and keep the results.

python -m tests.benchmarks.bound_references --count 80

It adds the plants that the file lacks. Delete the file after changing how they are drawn.
"""

import argparse
import csv
from pathlib import Path
from typing import NamedTuple

import netqueue as nq
from netqueue.simulation.recursion import has_recursion
from tests.networks.plants import FAMILIES, random_plant

FILE = Path(__file__).with_suffix(".csv")
# About as many services as one simulation gets. The recursion is the faster kernel.
_VISITS = {"events": 1_500_000, "recursion": 4_000_000}
_LONGER = {"whole_factory": 5}  # its stock moves slowly


class Reference(NamedTuple):
    """A plant's simulated figures, each with its 95% half-width."""

    family: str
    seed: int
    throughput: float
    throughput_width: float
    wip: float
    wip_width: float


def references():
    if not FILE.exists():
        return []
    rows = list(csv.reader(FILE.read_text().splitlines()))[1:]
    return [Reference(family, int(seed), *map(float, rest)) for family, seed, *rest in rows]


def simulated(family, seed):
    """The plant's reference, or None if it has no steady state that a short run shows."""
    try:
        network = random_plant(family, seed)
        steps = max([len(network.stations), 3, *(len(p.steps) for p in network.products)])
        jobs = _VISITS["recursion" if has_recursion(network) else "events"] // steps
        jobs *= _LONGER.get(family, 1)
        run = nq.simulate(network, seed=seed, precision=0.0015, max_jobs=jobs, progress=False)
    except (nq.UnstableError, nq.DeadlockError):
        return None
    if not run.precision < 0.1:
        return None
    figures = run.throughput, run.half_widths.throughput, run.wip, run.half_widths.wip
    return Reference(family, seed, *(float(f"{figure:.6g}") for figure in figures))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=FAMILIES)
    parser.add_argument("--count", type=int, default=80, help="plants of each family")
    options = parser.parse_args()
    known = {reference[:2] for reference in references()}
    with FILE.open("a", newline="", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        if not known:
            writer.writerow(Reference._fields)
        for seed in range(options.count):
            for family in options.families:
                if (family, seed) not in known and (found := simulated(family, seed)):
                    writer.writerow(found)


if __name__ == "__main__":
    main()
