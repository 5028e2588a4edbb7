"""The simulator's speed beside Ciw and SimPy, in CPU time, and its memory over a long run.

python -m tests.benchmarks.simulator_speed

It writes its table into the manual.
"""

import statistics
import time
import tracemalloc

from netqueue.results.tables import Table
from netqueue.simulation import simulate_with
from tests.benchmarks.page import write_table
from tests.benchmarks.peers import STATIONS, ciw_line, eight_station_line, simpy_line

PEER_JOBS = 30_000
SEEDS = range(15)


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def peak_memory(kernel, line, jobs):
    tracemalloc.start()
    simulate_with(kernel, line, precision=1e-9, max_jobs=jobs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    line, rows, peers = eight_station_line(), [], {}
    for name, peer in (("Ciw", ciw_line), ("SimPy", simpy_line)):
        peer(10)
        (throughput, services), seconds = timed(peer, PEER_JOBS)
        peers[name] = services / seconds
        print(f"{name}: {PEER_JOBS:,} jobs in {seconds:.2f} s, throughput {throughput:.4f}")
    for name, rate in peers.items():
        rows.append([name, f"{rate:,.0f}", f"{rate / peers['Ciw']:.1f}", "", ""])
    for kernel, title in ("events", "Event kernel"), ("recursion", "Recursion"):
        simulate_with(kernel, line, precision=0.05)
        result, seconds = timed(simulate_with, kernel, line, precision=1e-9, max_jobs=1_000_000)
        rate = result.jobs * STATIONS / seconds
        precise = statistics.median(timed(simulate_with, kernel, line, seed=s)[1] for s in SEEDS)
        memory = [peak_memory(kernel, line, jobs) for jobs in (100_000, 2_000_000)]
        rows.append(
            [
                title,
                f"{rate:,.0f}",
                f"{rate / peers['Ciw']:.0f}",
                f"{1000 * precise:.0f} ms",
                "{:.1f}, {:.1f}".format(*memory),
            ]
        )
    header = ["", "Services a second", "Times Ciw", "Time to 0.5%", "MB at 0.1 and 2 million jobs"]
    print(Table(header, rows).text())
    write_table("speed", header, rows, "docs/methods/simulation.md")


if __name__ == "__main__":
    main()
