"""Lines of steady machines that stop: the speed of `solve`, and whether its decisions hold.

python -m tests.benchmarks.production_lines [sizes] [targets] [ranks]

Each part writes its table into the manual.
"""

import argparse
import math
import random
import statistics

from threadpoolctl import threadpool_limits

import netqueue as nq
from tests.benchmarks.beds import read_bed
from tests.benchmarks.page import write_table
from tests.benchmarks.speed import megabytes, seconds, solving

FASTER = 0.05  # a gain from 1% more speed would be lost in the simulation's noise


def automated_line(count, places):
    """Cycles of 0.85 to 1, and availabilities of 90% to 98% in stops of 5 to 50 cycles."""
    draw, stations = random.Random(count), []
    for at in range(count):
        mttr = 5 * 10 ** draw.random()
        stops = {"mttf": mttr / draw.uniform(0.02, 0.11), "mttr": mttr}
        mean, buffer = draw.uniform(0.85, 1), places if at else None
        stations.append(nq.Station(f"m{at}", mean=mean, scv=0, buffer=buffer, breakdowns=stops))
    return nq.Network.line(stations)


def sizes():
    small, large = (min(solving(automated_line(10, n)) for _ in range(5)) for n in (10, 10_000))
    long = automated_line(200, 10)
    spreading, best = seconds(nq.optimize_buffers, automated_line(30, 10), 300, progress=False)
    return ["Task", "Cost"], [
        ["Ten machines with buffers of 10", f"{1000 * small:.0f} ms"],
        ["The same with buffers of 10,000", f"{1000 * large:.0f} ms"],
        ["200 machines", f"{solving(long):.1f} s, {megabytes(long):.0f} MB"],
        ["Spreading 300 places over 30 machines", f"{spreading:.0f} s, {best._solves} candidates"],
    ]


def ten_lines():
    """The first cases of up to twelve stations in the three beds without a source."""
    for bed, count in ("automated_lines", 5), ("failure_modes", 2), ("mixed_plants", 3):
        cases = [case for case in read_bed(bed) if 4 <= len(case["model"]["stations"]) <= 12]
        for case in cases[:count]:
            yield case["id"], nq.Network.from_dict(case["model"])


def targets():
    """The target lies halfway between the throughputs with no places and with 500 everywhere."""
    rows = []
    for name, network in ten_lines():
        least = nq.optimize_buffers(network, 0, progress=False)
        bounds = dict.fromkeys(least.sizes, (500, 500))
        most = nq.optimize_buffers(network, 500 * len(bounds), bounds=bounds, progress=False)
        target = (least.result.throughput + most.result.throughput) / 2
        took, best = seconds(nq.optimize_buffers, network, target_throughput=target, progress=False)
        check = nq.simulate(best.network, precision=0.002, max_jobs=4_000_000, progress=False)
        miss = f"{check.throughput / target - 1:+.2%} ± {check.half_widths.throughput / target:.2%}"
        rows.append([name, str(len(network.stations)), f"{best.cost:g}", miss, f"{took:.1f}"])
        print(rows[-1], flush=True)
    return ["Case", "Stations", "Places", "Simulated, against the target", "Seconds"], rows


def simulated_gains(network, names, seeds=8):
    """For each station, the gain from more speed in some runs. Those with one seed are paired."""

    def run(model, seed):
        return nq.simulate(model, seed=seed, precision=1e-4, max_jobs=150_000, progress=False)

    before, gains = [run(network, seed).throughput for seed in range(seeds)], {}
    for name in names:
        faster = network.replace(name, mean=network.station(name).service.mean / (1 + FASTER))
        gains[name] = [run(faster, seed).throughput / before[seed] - 1 for seed in range(seeds)]
    return gains


def ranks():
    """The first of the ranking by speed, against the best of its first four in simulation."""
    rows = []
    for name, network in ten_lines():
        ranking = nq.rank_improvements(network, speed=FASTER, progress=False)
        top = [found for found in ranking.improvements if found.change == "speed"][:4]
        gains = simulated_gains(network, [found.station for found in top])
        first, *rivals = gains.values()
        leads = [a - b for a, b in zip(first, max(rivals, key=sum), strict=True)]
        lead = statistics.fmean(leads)
        width = 2.365 * statistics.stdev(leads) / math.sqrt(len(leads))  # Student's t, 7 degrees
        verdict = "agrees" if lead > width else "differs" if lead < -width else "cannot tell"
        figures = f"{top[0].gain:.2%}", f"{statistics.fmean(first):.2%}"
        rows.append([name, *figures, f"{lead:+.2%} ± {width:.2%}", verdict])
        print(rows[-1], flush=True)
    return ["Case", "Gain", "Simulated", "Its lead in simulation", "Simulation"], rows


PARTS = {"sizes": sizes, "targets": targets, "ranks": ranks}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    options = parser.parse_args()
    nq.solve(automated_line(3, 10))
    with threadpool_limits(1):
        for part in options.parts:
            head, rows = PARTS[part]()
            print(*rows, sep="\n", flush=True)
            write_table(f"steady {part}", head, rows)


if __name__ == "__main__":
    main()
