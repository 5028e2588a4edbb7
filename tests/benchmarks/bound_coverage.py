"""Measure how the error bounds hold on the test beds, which have no part in their calibration.

python -m tests.benchmarks.bound_coverage [BED ...] [--sample N]
"""

import argparse
import statistics
import time
from pathlib import Path

import netqueue as nq
from netqueue.results.bounds.calibration import MEASURES
from tests.benchmarks.beds import read_bed

BEDS = sorted(path.name.partition(".")[0] for path in (Path(__file__).parent / "beds").iterdir())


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
            cells.append("exact | - | -")
            continue
        held = sum(error <= bound for bound, error in pairs)
        wild = sum(error > 3 * bound for bound, error in pairs)
        median = statistics.median(bound for bound, _ in pairs)
        cells.append(f"{held} of {len(pairs)} | {wild} | {median:.1%}")
    return " | ".join(cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("beds", nargs="*", default=BEDS)
    parser.add_argument("--sample", type=int, help="this many cases of each bed")
    options = parser.parse_args()
    everything, costs = [], []
    for bed in options.beds:
        rows = []
        for case in read_bed(bed, options.sample):
            network, start = nq.Network.from_dict(case["model"]), time.process_time()
            result, solved = nq.solve(network), time.process_time()
            rows.append(judged(case, result))
            costs.append((time.process_time() - solved) / (solved - start))
        print(f"| `{bed}` | {summary(rows)} |", flush=True)
        everything += rows
    print(f"| All | {summary(everything)} |")
    *_, high = statistics.quantiles(costs, n=20)
    print(
        f"Time over the solve's: median {statistics.median(costs):.1%}, 95th percentile {high:.1%}"
    )


if __name__ == "__main__":
    main()
