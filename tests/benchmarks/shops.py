"""Hold the shops' percentiles and speed against the simulator, and time a wafer fab.

python -m tests.benchmarks.shops {beds,fab} [--sample N] [--precision P] [--seconds S]
"""

import argparse
import resource
import statistics
import time

import netqueue as nq
from tests.benchmarks.beds import read_bed
from tests.shops.models import wafer_fab


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def beds(sample, precision, seconds):
    for bed in ("job_shops", "batch_shops"):
        errors, ratios = [], []
        for case in read_bed(bed, sample):
            network = nq.Network.from_dict(case["model"])
            nq.solve(network), nq.simulate(network, max_jobs=1000)  # compile
            solved, quick = timed(nq.solve, nq.Network.from_dict(case["model"]))
            simulated, slow = timed(
                nq.simulate, network, precision=precision, max_seconds=seconds, progress=False
            )
            ratios.append(slow / quick)
            errors += [
                solved.sojourn_quantile(0.95, name) / simulated.sojourn_quantile(0.95, name) - 1
                for name in solved.classes
            ]
        sizes = [100 * abs(error) for error in errors]
        print(
            f"{bed}: 95th percentile {statistics.fmean(sizes):.1f}% ({max(sizes):.1f}%), "
            f"bias {statistics.fmean(errors):+.1%}; simulation to {precision:.1%} over solve: "
            f"median {statistics.median(ratios):.0f}, least {min(ratios):.0f}",
            flush=True,
        )


def fab():
    nq.solve(wafer_fab(10))
    for steps in (40, 400, 4000):
        result, seconds = timed(nq.solve, wafer_fab(steps))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        print(f"10 products of {steps} steps: {seconds:.1f} s, {peak:.0f} MB", flush=True)
        if steps == 400:
            simulated = nq.simulate(wafer_fab(steps), max_jobs=50_000, progress=False)
            print(f"  WIP {result.wip:.0f}, simulated {simulated.wip:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["beds", "fab"])
    parser.add_argument("--sample", type=int)
    parser.add_argument("--precision", type=float, default=0.005)
    parser.add_argument("--seconds", type=float, help="the most for one simulation")
    options = parser.parse_args()
    beds(options.sample, options.precision, options.seconds) if options.part == "beds" else fab()
