"""How well the simulator agrees with the reference values of the beds, and with exact results.

python -m tests.benchmarks.simulator_agreement [BED ...] [--sample 16] [--precision 0.02]
python -m tests.benchmarks.simulator_agreement --coverage 300
"""

import argparse
import math
import statistics
import zlib
from pathlib import Path

import netqueue as nq
from netqueue.results.tables import Table
from tests.benchmarks.beds import read_bed
from tests.benchmarks.page import write_table

BEDS = Path(__file__).parent / "beds"


def gaps(reference, found, widths):
    """For each value, its gap from the reference over the half-width of that gap."""
    for name, wanted in reference.items():
        value, width = (
            x[name] if isinstance(x, dict) else getattr(x, name) for x in (found, widths)
        )
        if isinstance(wanted, dict):
            yield from gaps(wanted, value, width)
        elif (joint := math.hypot(width, wanted[1])) > 1e-9 * wanted[0]:
            yield (value - wanted[0]) / joint


def agreement(bed, sample, precision):
    inside, throughput, wip = [], [], []
    for case in read_bed(bed, sample):
        seed = zlib.crc32(case["id"].encode())
        result = nq.simulate(nq.Network.from_dict(case["model"]), seed=seed, precision=precision)
        found = list(gaps(case["reference"], result, result.half_widths))
        inside.append(statistics.fmean(abs(gap) <= 1 for gap in found))
        throughput.append(result.throughput / case["reference"]["throughput"][0] - 1)
        wip.append(result.wip / case["reference"]["wip"][0] - 1)
    return inside, throughput, wip


def row(name, inside, *errors):
    def bias(values):
        spread = 2 * statistics.stdev(values) / math.sqrt(len(values))
        return f"{100 * statistics.fmean(values):+.2f}% ± {100 * spread:.2f}"

    return [name, str(len(inside)), f"{statistics.fmean(inside):.1%}", *map(bias, errors)]


def report_beds(beds, sample, precision):
    found = {bed: agreement(bed, sample, precision) for bed in beds}
    found["all"] = [[x for lists in found.values() for x in lists[i]] for i in range(3)]
    header = ["Bed", "Cases", "Values inside", "Throughput bias", "WIP bias"]
    rows = [row(name, *lists) for name, lists in found.items()]
    print(Table(header, rows).text())
    return header, rows


def report_coverage(seeds):
    queue = nq.Network.line(nq.Station("queue", mean=0.9, scv=1), arrivals=nq.Time(1, 1))
    line = nq.Network.line(nq.Station("a", mean=1, scv=1), nq.Station("b", mean=1, scv=1, buffer=2))
    # The line is a birth-death chain with five equally likely states: 0, 1, 2, 3 and 3 jobs at b.
    rows = []
    for name, network, throughput, wip, precisions in (
        ("M/M/1 at load 0.9", queue, 1.0, 9.0, (0.2, 0.1, 0.05)),
        ("Two exponential stations", line, 0.8, 2.8, (0.05, 0.005)),
    ):
        for precision in precisions:
            runs = [nq.simulate(network, seed=seed, precision=precision) for seed in range(seeds)]
            covered = (
                [abs(run.throughput - throughput) <= run.half_widths.throughput for run in runs],
                [abs(run.wip - wip) <= run.half_widths.wip for run in runs],
            )
            rows.append([name, str(precision), *(f"{statistics.fmean(c):.1%}" for c in covered)])
    print(Table(["Model", "Precision", "Throughput covered", "WIP covered"], rows).text())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("beds", nargs="*")
    parser.add_argument("--sample", type=int, default=16, help="cases of each bed")
    parser.add_argument("--precision", type=float, default=0.02)
    parser.add_argument("--coverage", type=int, metavar="SEEDS", help="try exact cases instead")
    options = parser.parse_args()
    if options.coverage:
        report_coverage(options.coverage)
    else:
        every = sorted(path.name.split(".")[0] for path in BEDS.glob("*.jsonl.gz"))
        table = report_beds(options.beds or every, options.sample, options.precision)
        if options == parser.parse_args([]):
            write_table("agreement", *table, "docs/methods/simulation.md")
