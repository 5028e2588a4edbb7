"""Hold the deadlock check against the simulator on seeded networks with splits and assembly.

python -m tests.benchmarks.deadlocks --count 3000
"""

import argparse
from collections import Counter

import netqueue as nq
from netqueue.model.deadlock import refuse_deadlock
from netqueue.model.stability import check_stable
from tests.networks.entangled import entangled_network


def _outcome(action, *arguments, **options):
    try:
        action(*arguments, **options)
    except nq.DeadlockError:
        return "deadlock"
    except nq.UnstableError:
        return "overload"
    return "runs"


def verdicts(network):
    """What the checks before a solve say, and what a simulation shows."""
    if (predicted := _outcome(check_stable, network)) == "runs":
        predicted = _outcome(refuse_deadlock, network)
    # A rare deadlock, or an overload that carries the network away from one, takes long to show.
    jobs = 5_000_000 if predicted == "deadlock" else 20_000
    return predicted, _outcome(nq.simulate, network, max_jobs=jobs, precision=1e-4, progress=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--stations", type=int, default=7, help="at most this many in a network")
    options = parser.parse_args()
    counts = Counter()
    for seed in range(options.count):
        found = verdicts(entangled_network(seed, options.stations))
        counts[found] += 1
        if set(found) == {"deadlock", "runs"}:
            print(f"  seed {seed}: predicted {found[0]}, simulated {found[1]}", flush=True)
    for (predicted, simulated), count in sorted(counts.items()):
        print(f"predicted {predicted}, simulated {simulated}: {count}")


if __name__ == "__main__":
    main()
