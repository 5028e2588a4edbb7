"""Hold pallet loops and crews against the simulator on random networks of several kinds.

python -m tests.benchmarks.loops_and_crews [KIND ...] [--count N]

With all kinds it writes its table into the manual.
"""

import argparse
import time

import numpy as np

import netqueue as nq
from tests.benchmarks.page import write_table

# kind -> (its title, the kinds of its stations, what supplies the jobs, what the crew does)
KINDS = {
    "manual": ("Loops of manual stations", "m", "pallets", None),
    "automated": ("Loops of machines that stop", "a", "pallets", None),
    "mixed": ("Loops of both, with conveyors", "aamc", "pallets", None),
    "fitted_loops": ("Loops with fitters", "a", "pallets", "repairs"),
    "fitted_lines": ("Lines with fitters", "aaam", None, "repairs"),
    "tended_lines": ("Lines with operators", "m", None, "loads"),
    "tended_conwip": ("CONWIP with operators", "m", "cards", "loads"),
}


def random_network(kind, seed):
    """Three to twelve stations in a row. A loop has any population that fits."""
    random, (_, letters, supply, task) = np.random.default_rng(seed), KINDS[kind]

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    count, room, repair = int(random.integers(3, 13)), spread(1, 25), spread(2, 30)
    size, stations = int(random.integers(1, 2 + count // 5)), []
    load = random.uniform(0.3, 0.9) * size / count
    for at in range(count):
        letter = random.choice(list(letters)) if at else letters[0]
        station = {"name": f"M{at}", "buffer": round(room * random.uniform(0.3, 1.5))}
        if letter == "a":
            length, down = repair * spread(0.5, 2), random.uniform(0.02, 0.15)
            stop = {"mttf": length / down, "mttr": length}
            stop |= {"crew": "crew"} if task else {}
            station |= {"mean": random.uniform(0.85, 1), "scv": 0, "breakdowns": stop}
        elif letter == "m":
            servers = int(random.choice([1, 1, 1, 2, 3]))
            station |= {"servers": servers, "mean": servers * random.uniform(0.7, 1)}
            station |= {"scv": spread(0.05, 2), "buffer": station["buffer"] // 2}
        else:
            servers = int(random.integers(2, 9))
            station |= {"servers": servers, "mean": servers * spread(0.2, 0.7), "scv": 0}
            station |= {"buffer": 0}
        if task == "loads":
            loading = {"mean": load * random.uniform(0.5, 1.5), "scv": spread(0.1, 1)}
            station["setups"] = {"time": loading, "every": 1, "crew": "crew"}
        stations.append(station)
    places = sum(station["buffer"] + station.get("servers", 1) for station in stations)
    population = int(np.clip(places * random.uniform(0.1, 0.95), 2, places - 1))
    for station in {"pallets": [], "cards": stations, None: stations[:1]}[supply]:
        del station["buffer"]
    return nq.Network(
        stations,
        [(f"M{at}", f"M{at + 1}") for at in range(count - 1)],
        [{"to": "M0", "population": population}] if supply else [],
        crews=[nq.Crew("crew", size)] if task else [],
    )


def compared(network):
    """The errors of throughput and stations in percent, the seconds, and whether it warned."""
    start = time.process_time()
    solved = nq.solve(network)
    seconds = time.process_time() - start
    simulated = nq.simulate(network, precision=0.005, max_jobs=300_000, progress=False)
    gaps = [abs(solved.stations[name].wip - true.wip) for name, true in simulated.stations.items()]
    errors = solved.throughput / simulated.throughput - 1, sum(gaps) / simulated.wip
    return 100 * errors[0], 100 * errors[1], seconds, bool(solved.warnings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--count", type=int, default=20)
    options, rows = parser.parse_args(), []
    for kind in options.kinds:
        found = []
        for seed in range(options.count):
            nq.solve(random_network(kind, seed))  # loads the machine code
            found.append(compared(random_network(kind, seed)))
            if (np.abs(found[-1][:3]) > [3, 15, 2]).any():
                print(kind, seed, np.round(found[-1], 1), flush=True)
        *errors, seconds, _ = np.abs(found).T
        cells = [f"{column.mean():.1f} ({column.max():.1f})" for column in errors]
        took = f"{1000 * np.median(seconds):,.0f} ({1000 * seconds.max():,.0f})"
        rows.append([KINDS[kind][0], str(len(found)), *cells, took])
        print(*rows[-1], sep=" | ", flush=True)
    if options.kinds == list(KINDS):
        write_table("random loops", ["Kind", "Compared", "Throughput", "Stations", "ms"], rows)


if __name__ == "__main__":
    main()
