"""Check the margin within which a ranking calls two changes a tie, on random plants.

python -m tests.benchmarks.gain_errors [--count N]

For more speed and for one more place, the lead of the best station over the runner-up is solved,
and then simulated with common random numbers. The margin should cover the difference.
"""

import argparse
import math
import statistics

import netqueue as nq
from netqueue.studies.changes import changes_at
from netqueue.studies.margins import gain_margin
from netqueue.studies.objectives import natural_objective, objective_value, relative_gain
from tests.networks.plants import random_plant

FAMILIES = "line", "tree", "ordered_line", "automated", "plant", "unreliable", "cards"
_MOST_STATIONS = 9
_FASTER = 0.05
_RUNS, _STUDENT = 5, 2.776  # for 95%, with four degrees of freedom
_VISITS = 400_000


def leads(network):
    """For each kind of change: the solved lead, its margin, the simulated lead and its width."""
    base = nq.solve(network, tolerance=1e-6)
    aim = natural_objective(network, base)

    def gain(before, after):
        return relative_gain(aim, *(objective_value(aim, network, r) for r in (before, after)))

    def simulated(model, seed):
        jobs = _VISITS // len(network.stations)
        return nq.simulate(model, seed=seed, precision=1e-6, max_jobs=jobs, progress=False)

    changes = [c for s in network.stations for c in changes_at(network, s.name, _FASTER, 0.25)]
    for kind in ("speed", "buffer"):
        models = [change.applied(network) for change in changes if change.kind == kind]
        gains = [(gain(base, nq.solve(m, tolerance=1e-6, start=base)), m) for m in models]
        if len(gains) < 2 or not any(base.error_bounds.values()):
            continue
        (most, best), (less, rival) = sorted(gains, key=lambda pair: -pair[0])[:2]
        runs = [gain(simulated(rival, seed), simulated(best, seed)) for seed in range(_RUNS)]
        width = _STUDENT * statistics.stdev(runs) / math.sqrt(_RUNS)
        lead = (most - less) / (1 + less if aim == "throughput" else 1 - less)
        yield lead, gain_margin(aim, base, most), statistics.fmean(runs), width


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=4, help="plants drawn of each family")
    rows = []
    for seed in range(parser.parse_args().count):
        for family in FAMILIES:
            try:
                if len((network := random_plant(family, seed)).stations) <= _MOST_STATIONS:
                    rows += leads(network)
            except nq.UnstableError:
                continue
    held = sum(abs(lead - real) - width <= margin for lead, margin, real, width in rows)
    clear = [(real, width) for lead, margin, real, width in rows if lead >= margin]
    print(
        f"The margin covers the error of {held} of {len(rows)} leads. Of the {len(clear)} that are "
        f"no tie, the simulation confirms {sum(real > width for real, width in clear)} and "
        f"reverses {sum(real < -width for real, width in clear)}."
    )


if __name__ == "__main__":
    main()
