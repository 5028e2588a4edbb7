"""Measure how the error bounds hold on the test beds, to which their powers are not fitted.

python -m tests.benchmarks.bound_coverage [BED ...] [--sample N]
"""

import argparse
import statistics
import time

import netqueue as nq
from netqueue.results.bounds.calibration import MEASURES
from tests.benchmarks.accuracy import BEDS
from tests.benchmarks.beds import read_bed
from tests.benchmarks.page import write_table


def judged(case, result):
    """For each measure, the bound and the error beyond the reference's own half-width."""
    found = {}
    for measure in MEASURES:
        value, width = case["reference"][measure]
        excess = max(abs(getattr(result, measure) - value) - width, 0) / value
        found[measure] = result.error_bounds[measure], excess
    return found


def summary(rows):
    """For each measure that is not exact: how many hold, are passed threefold, and the median."""
    cells = []
    for measure in MEASURES:
        if not (pairs := [row[measure] for row in rows if row[measure][0]]):
            cells += ["exact", "", ""]
            continue
        held = sum(error <= bound for bound, error in pairs)
        wild = sum(error > 3 * bound for bound, error in pairs)
        median = statistics.median(bound for bound, _ in pairs)
        cells += [f"{held} of {len(pairs)}", str(wild), f"{median:.1%}"]
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("beds", nargs="*", help="with none, it writes the accuracy page's table")
    parser.add_argument("--sample", type=int, default=40, help="this many cases of each bed")
    options = parser.parse_args()
    table, everything, all_costs = [], [], []
    for bed in options.beds or BEDS:
        rows, costs = [], []
        for case in read_bed(bed, options.sample):
            network, start = nq.Network.from_dict(case["model"]), time.process_time()
            result, solved = nq.solve(network), time.process_time()
            rows.append(judged(case, result))
            costs.append((time.process_time() - solved) / (solved - start))
        table.append([BEDS[bed][0], *summary(rows), f"{statistics.median(costs):.1%}"])
        print(*table[-1], sep=" | ", flush=True)
        everything, all_costs = everything + rows, all_costs + costs
    table.append(["All", *summary(everything), f"{statistics.median(all_costs):.1%}"])
    print(*table[-1], sep=" | ")
    if not options.beds:
        head = ["Bed", "Throughput: hold", "Threefold", "Median", "WIP: hold", "Threefold"]
        write_table("bounds", [*head, "Median", "Extra time"], table)


if __name__ == "__main__":
    main()
