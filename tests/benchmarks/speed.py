"""Time `solve` against the simulator, Ciw and itself, and write the tables into the manual.

python -m tests.benchmarks.speed [race] [waits] [ratios] [warm] [--sample N] [--beds BED ...]
python -m tests.benchmarks.speed --against CHECKOUT [--sample N] [--beds BED ...]

A cold solve has the machine code loaded, but keeps nothing else from an earlier one. With
`--against` it only prints how many times longer a cold solve takes in another checkout.
"""

import argparse
import statistics
import time
import tracemalloc
from pathlib import Path

from threadpoolctl import threadpool_limits

import netqueue as nq
from netqueue.simulation import simulate_with
from netqueue.simulation.recursion import has_recursion
from netqueue.studies.changes import changes_at
from tests.benchmarks.accuracy import BEDS
from tests.benchmarks.beds import read_bed
from tests.benchmarks.headline import write_headline
from tests.benchmarks.page import ROOT, read_record, update_record, write_table
from tests.benchmarks.peers import ciw_line, eight_station_line
from tests.benchmarks.processes import first_over_later, timer_in
from tests.caches import clear_caches

ONE_STATION = (
    "streams_identical",
    "streams_different",
    "priority_preemptive",
    "priority_nonpreemptive",
)
RESTARTED = [bed for bed in BEDS if bed not in ("case_studies", *ONE_STATION)]
MOST_JOBS = 500_000  # a longer simulation is stopped, and its time scaled by the square-root law


def seconds(call, *arguments, **options):
    start = time.process_time()
    result = call(*arguments, **options)
    return time.process_time() - start, result


def solving(network):
    clear_caches()
    return seconds(nq.solve, network)[0]


def warm_gain(network, changed):
    """The time to solve `changed` cold, over the time to solve it straight after `network`."""
    cold = solving(changed)
    clear_caches()
    start = nq.solve(network)
    return cold / seconds(nq.solve, changed, start=start)[0]


def simulating(kernel, network):
    took, result = seconds(simulate_with, kernel, network, precision=0.005, max_jobs=MOST_JOBS)
    return took * max(result.precision / 0.005, 1) ** 2


def networks_of(bed, sample):
    return [nq.Network.from_dict(case["model"]) for case in read_bed(bed, sample)]


def race(bed, sample):
    networks = networks_of(bed, sample)
    for network in networks:  # each may load other machine code
        nq.solve(network)
    simulate_with("events", networks[0], precision=0.1)
    solves = [solving(network) for network in networks]
    pairs = list(zip(networks, solves, strict=True))
    events = [simulating("events", network) / took for network, took in pairs]
    recursions = [simulating("recursion", n) / took for n, took in pairs if has_recursion(n)]
    return {
        "cases": len(events),
        "events": round(statistics.median(events), 1),
        "lost": sum(ratio < 1 for ratio in events),
        "recursions": len(recursions),
        "recursion": round(statistics.median(recursions), 1) if recursions else None,
    }


def write_races():
    record = read_record("speed")
    rows = [
        [
            title,
            f"{found['events']:,.1f}",
            f"{found['lost']} of {found['cases']}",
            f"{found['recursion']:,.1f} ({found['recursions']})" if found["recursions"] else "",
        ]
        for bed, (title, *_) in BEDS.items()
        if (found := record.get(bed))
    ]
    write_table("race", ["Bed", "Event kernel", "Races lost", "Recursion (cases)"], rows)
    write_headline()


def line(count, places):
    """Stations of uneven speed and variability, in a pattern that repeats every 35."""
    return nq.Network.line(
        *(
            nq.Station(
                f"m{at}",
                mean=(1.0, 0.85, 0.95, 0.8, 0.9, 0.75, 0.88)[at % 7],
                scv=(0.5, 1.0, 2.0, 0.7, 1.5)[at % 5],
                buffer=places if at else None,
            )
            for at in range(count)
        )
    )


def middle_change(network, kind):
    """The middle one of the changes of a `kind` that a ranking would try, or None."""
    changes = [
        change
        for station in network.stations
        for change in changes_at(network, station.name, speed=1 / 0.99 - 1, variability=0.25)
        if change.kind == kind
    ]
    return changes[len(changes) // 2].applied(network) if changes else None


def warm_gains(bed, sample):
    networks, row = networks_of(bed, sample), [BEDS[bed][0]]
    nq.solve(networks[0])
    for kind in "speed", "buffer":
        gains = [warm_gain(n, changed) for n in networks if (changed := middle_change(n, kind))]
        row.append(f"{statistics.median(gains):.1f}" if gains else "")
    return row


def megabytes(network):
    """The most memory that a cold solve holds at one time."""
    clear_caches()
    tracemalloc.start()
    nq.solve(network)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def ratios():
    def best(network):
        return min(solving(network) for _ in range(3))

    def restarted(**change):
        network = line(20, 3)
        changed = network.replace("m9", **change)
        return statistics.median(warm_gain(network, changed) for _ in range(3))

    figures = {
        "Ciw for 30,000 jobs over `solve`, on eight exponential stations with buffers of 2": (
            seconds(ciw_line, 30_000)[0] / best(eight_station_line())
        ),
        "500 stations over 50": best(line(500, 3)) / best(line(50, 3)),
        "Buffers of 1,000 over buffers of 100, on ten stations": (
            best(line(10, 1000)) / best(line(10, 100))
        ),
        "Cold over `start=`, 20 stations, one mean 1% shorter": restarted(mean=0.95 * 0.99),
        "Cold over `start=`, 20 stations, one more buffer place": restarted(buffer=4),
    }
    rows = [[name, f"{ratio:,.1f}"] for name, ratio in figures.items()]
    return [*rows, ["Peak memory of the 500 stations, MB", f"{megabytes(line(500, 3)):.0f}"]]


def waits():
    """The two longest waits, each as a multiple of the usual one."""
    first = statistics.median(first_over_later("examples/light_bulb_line.yaml") for _ in range(3))
    network = line(30, 3)
    nq.solve(network)
    cold = statistics.median(solving(network) for _ in range(9))
    clear_caches()
    ranking, _ = seconds(nq.rank_improvements, network, progress=False)
    return [
        [
            "The first answer for the light-bulb line, which compiles, over a later one",
            f"{first:.1f}",
        ],
        [
            "Ranking the 120 changes to a line of 30 stations, over one cold solve",
            f"{ranking / cold:.0f}",
        ],
    ]


def against(checkout, beds, sample):
    """Each case is timed in turn there and here, and the least of three times counts."""
    with timer_in(checkout) as there, timer_in(ROOT) as here:
        for bed in beds:
            gains = []
            for case in read_bed(bed, sample):
                times = [(there(case["model"]), here(case["model"])) for _ in range(3)]
                theirs, ours = map(min, zip(*times, strict=True))
                gains.append(theirs / ours)
            print(bed, f"{statistics.median(gains):.2f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=20, help="cases of each bed")
    parser.add_argument("--beds", nargs="+", default=list(BEDS), help="race only these")
    parser.add_argument("parts", nargs="*", default=["race", "waits", "ratios", "warm"])
    parser.add_argument("--against", type=Path, help="another checkout, such as the last release")
    options = parser.parse_args()
    if options.against:
        against(options.against.resolve(), options.beds, options.sample)
        return
    for kernel in "events", "recursion":
        simulate_with(kernel, eight_station_line(), precision=0.1)
    with threadpool_limits(1):
        for bed in options.beds if "race" in options.parts else ():
            print(bed, found := race(bed, options.sample), flush=True)
            update_record("speed", bed, found)
            write_races()
        if "waits" in options.parts:
            print(*(rows := waits()), sep="\n", flush=True)
            write_table("waits", ["Time of", "Ratio"], rows)
        if "ratios" in options.parts:
            print(*(rows := ratios()), sep="\n", flush=True)
            write_table("ratios", ["Measure", "Figure"], rows)
        if "warm" in options.parts:
            rows = [warm_gains(bed, options.sample) for bed in RESTARTED]
            print(*rows, sep="\n", flush=True)
            write_table("warm", ["Bed", "One station 1% faster", "One more buffer place"], rows)


if __name__ == "__main__":
    main()
