"""Percentiles against the simulator, and random extreme networks, for unlimited buffers.

python -m tests.benchmarks.open_networks percentiles [cases of each bed]
python -m tests.benchmarks.open_networks extremes [networks]
"""

import math
import sys
import time

import numpy as np

import netqueue as nq
from tests.benchmarks.beds import read_bed
from tests.single_class.networks import random_network

BEDS = ("streams_identical", "streams_different", "open_feedforward", "open_feedback")


def percentiles(count=10):
    """The error of the 95th percentile of the time through the network."""
    for bed in BEDS:
        models = [case["model"] for case in read_bed(bed)]
        errors = []
        for model in models[:: len(models) // count][:count]:
            network = nq.Network.from_dict(model)
            check = nq.simulate(network, seed=1, max_jobs=2_000_000).sojourn_quantile(0.95)
            found = [nq.solve(network, method=m).sojourn_quantile(0.95) for m in ("queues", "qna")]
            errors.append(100 * np.abs(np.array(found) / check - 1))
        mean, worst = np.mean(errors, axis=0), np.max(errors, axis=0)
        print(f"{bed}: {mean[0]:.1f}% (max {worst[0]:.1f}%), QNA {mean[1]:.1f}% ({worst[1]:.1f}%)")


def extremes(count=1000):
    """How many give finite figures, a warning or an error."""
    tally = dict.fromkeys(["finite", "warned", "refused", "wrong"], 0)
    slowest = 0.0
    for seed in range(count):
        network, start = random_network(seed, extreme=True), time.process_time()
        try:
            result = nq.solve(network)
        except nq.NetqueueError as error:
            print(seed, error)
            tally["refused"] += 1
            continue
        slowest = max(slowest, time.process_time() - start)
        lawful = all(0 <= s.waiting_time + s.wip_std < math.inf for s in result.stations.values())
        tally["wrong" if not lawful else "warned" if result.warnings else "finite"] += 1
    print(tally, f"slowest {slowest:.2f} s")


if __name__ == "__main__":
    {"percentiles": percentiles, "extremes": extremes}[sys.argv[1]](*map(int, sys.argv[2:]))
