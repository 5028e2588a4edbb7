"""Hold the shops' percentiles against the simulator, and time a wafer fab.

python -m tests.benchmarks.shops {beds,fab} [--sample N] [--jobs N]

Each part writes its table into the manual.
"""

import argparse
import resource
import statistics

import netqueue as nq
from tests.benchmarks.accuracy import BEDS
from tests.benchmarks.beds import read_bed
from tests.benchmarks.page import write_table
from tests.benchmarks.speed import seconds
from tests.shops.models import wafer_fab


def beds(sample, jobs):
    rows = []
    for bed in ("job_shops", "batch_shops"):
        errors, cases = [], read_bed(bed, sample)
        for case in cases:
            network = nq.Network.from_dict(case["model"])
            solved, run = nq.solve(network), nq.simulate(network, max_jobs=jobs, progress=False)
            errors += [
                100 * abs(solved.sojourn_quantile(0.95, c) / run.sojourn_quantile(0.95, c) - 1)
                for c in solved.classes
            ]
        error = f"{statistics.fmean(errors):.1f} ({max(errors):.1f})"
        rows.append([BEDS[bed][0], str(len(cases)), error])
    return ["Bed", "Cases", "A product's 95th percentile"], rows


def fab():
    nq.solve(wafer_fab(40))  # loads the machine code
    rows = []
    for steps in (40, 400, 4000):
        took, result = seconds(nq.solve, wafer_fab(steps))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        rows.append([f"{steps:,}", f"{took:.1f}", f"{peak:.0f}", f"{result.wip:,.0f}", ""])
    rows[1][-1] = f"{nq.simulate(wafer_fab(400), max_jobs=50_000, progress=False).wip:,.0f}"
    return ["Steps of each product", "Seconds", "MB", "WIP", "Simulated with 50,000 jobs"], rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["beds", "fab"])
    parser.add_argument("--sample", type=int, default=12, help="cases of each bed")
    parser.add_argument("--jobs", type=int, default=3_000_000, help="the most for one simulation")
    options = parser.parse_args()
    head, rows = beds(options.sample, options.jobs) if options.part == "beds" else fab()
    print(*rows, sep="\n")
    write_table(f"shop {options.part}", head, rows)
