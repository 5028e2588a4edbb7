"""The errors of the windows with each correction left out, for docs/methods/finite-buffer.md.

    python -m tests.benchmarks.corrections [cases of each group]

The beds have few very regular machines. So four more groups are made from them, and simulated.
The method is `auto`, since only that takes a share of the exact answer. Networks that it gives to
another method count as ones on which no correction acts.
"""

import statistics
import sys
from collections import defaultdict
from unittest.mock import patch

import netqueue as nq
from netqueue.decomposition.finite_buffer.windows import corrections
from tests.benchmarks.beds import read_bed

BEDS = [
    "lines_single",
    "lines_multi",
    "assembly",
    "factory_lines",
    "assembly_trees",
    "split_merge",
    "rework_and_loss",
]
CHANGED = 1e-3  # a correction acts on a case if leaving it out moves a figure by more than this


def with_regular_times(model, scv, stops=False):
    """The model with one SCV at every station, and perhaps 5% down in stops of ten jobs."""
    stations = []
    for station in model["stations"]:
        mean = station["service"]["mean"] if "service" in station else station["mean"]
        kept = {key: value for key, value in station.items() if key not in ("mean", "scv")}
        stations.append({**kept, "service": {"mean": mean, "scv": scv}})
        if stops:
            stations[-1]["breakdowns"] = {"mttf": 190 * mean, "mttr": 10 * mean}
    return {**model, "stations": stations}


def as_merges(model):
    """A tree in which routes merge instead of being assembled, with the stations' loads kept."""
    if not any(station.get("assembly") for station in model["stations"]):
        return model
    onward = {route["from"]: route["to"] for route in model["routes"]}

    def share(name):
        return share(to) / [*onward.values()].count(to) if (to := onward.get(name)) else 1.0

    stations = [
        {
            "name": station["name"],
            "servers": station.get("servers", 1),
            "buffer": station.get("buffer", 2 if station.get("assembly") else None),
            "mean": station["service"]["mean"] / share(station["name"]),
        }
        for station in model["stations"]
    ]
    return {**model, "stations": stations, "routes": [*map(list, onward.items())]}


def cases(count):
    """Each case's group, its network, and the true throughput and work in process."""
    for bed in BEDS:
        for case in read_bed(bed, count):
            truth = [case["reference"][measure][0] for measure in ("throughput", "wip")]
            yield bed, nq.Network.from_dict(case["model"]), truth
    for group, bed, scv, stops in (
        ("regular splits", "split_merge", 0.02, False),
        ("splits with stops", "split_merge", 0.0, True),
        ("regular merges", "assembly_trees", 0.02, False),
        ("merges with stops", "assembly_trees", 0.0, True),
    ):
        for case in read_bed(bed, count // 2):
            network = nq.Network.from_dict(with_regular_times(as_merges(case["model"]), scv, stops))
            simulated = nq.simulate(network, seed=1, precision=0.002, max_jobs=500_000)
            yield group, network, [simulated.throughput, simulated.wip]


def errors(network, truth, left_out=None, start=None):
    """The result without one correction, and its signed errors in throughput and WIP."""
    kept = tuple(own for own in corrections.CORRECTIONS if own is not left_out)
    with patch.object(corrections, "CORRECTIONS", kept):
        result = nq.solve(network, start=start)
    return result, (result.throughput / truth[0] - 1, result.wip / truth[1] - 1)


def summary(values):
    """The mean and the greatest absolute error, in percent."""
    sizes = [100 * abs(value) for value in values]
    return f"{statistics.fmean(sizes):.2f} ({max(sizes):.1f})"


def main(count):
    """Print each group's errors, and those with and without each correction where it acts."""
    found, groups = defaultdict(list), defaultdict(list)
    for group, network, truth in cases(count):
        result, full = errors(network, truth)
        groups[group].append(full)
        for correction in corrections.CORRECTIONS:
            _, without = errors(network, truth, correction, result)
            if max(abs(a - b) for a, b in zip(full, without, strict=True)) > CHANGED:
                row = full[0], without[0], full[1], without[1]
                found["all", correction.name].append(row)
                found[group, correction.name].append(row)
    print("| Group | Cases | Throughput | WIP |")
    for group, rows in groups.items():
        print(f"| {group} | {len(rows)} | {' | '.join(map(summary, zip(*rows, strict=True)))} |")
    print("| Group | Correction | Cases | Throughput | without | WIP | without |")
    for (group, name), rows in sorted(found.items()):
        columns = " | ".join(map(summary, zip(*rows, strict=True)))
        print(f"| {group} | {name} | {len(rows)} | {columns} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
