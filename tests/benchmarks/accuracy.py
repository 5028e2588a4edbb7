"""Measure the errors on every bed, and write them into the manual and the package.

python -m tests.benchmarks.accuracy [BED ...] [--sample N]

With a sample it only prints. The figures of the beds that are not named are kept.
"""

import argparse
import json
import statistics
import time
from pathlib import Path

import netqueue as nq
from tests.benchmarks.beds import read_bed
from tests.benchmarks.page import write_table

RECORD = Path(__file__).with_suffix(".json")

# bed -> (what it holds, the method to set beside the default, the thesis's own mean errors)
BEDS = {
    "lines_single": ("Single-server lines", "two_moment", "1.35, sojourn 1.35"),
    "lines_multi": ("Multi-server lines", "two_moment", "3.1, sojourn 5.3"),
    "assembly": ("One assembly station", "two_moment", "1.5, sojourn 2.8"),
    "assembly_trees": ("Assembly trees", "two_moment", ""),
    "case_studies": ("The two industrial cases", "two_moment", "0.7"),
    "factory_lines": ("Long factory lines", None, ""),
    "split_merge": ("Splits and merges", None, ""),
    "rework_and_loss": ("Rework and loss", None, ""),
    "automated_lines": ("Automated lines", None, ""),
    "failure_modes": ("Several failure modes, or calendar failures", None, ""),
    "mixed_plants": ("Machines, manual stations and conveyors", None, ""),
    "paced_lines": ("Lines fed by a takt or by orders", None, ""),
    "mixed_model_lines": ("Mixed-model lines", None, ""),
    "priority_blocking": ("Priorities with blocking and loss", None, ""),
    "streams_identical": ("Identical streams", "qna", "0.3"),
    "streams_different": ("Different streams", "qna", "2.3"),
    "open_feedforward": ("Open feed-forward networks", "qna", ""),
    "open_feedback": ("Open networks with feedback", "qna", ""),
    "priority_preemptive": ("Preemptive priority", "two_moment", "class WIP 1.14"),
    "priority_nonpreemptive": ("Non-preemptive priority", None, ""),
    "priority_networks": ("Priority networks", None, ""),
    "job_shops": ("Job shops", None, ""),
    "batch_shops": ("Shops with batch machines", None, ""),
    "closed_networks": ("Closed networks", None, ""),
    "pallet_loops": ("Pallet loops", None, ""),
    "crews": ("Shared crews", None, ""),
}
FINITE = list(BEDS)[:8]
STEADY = ["automated_lines", "failure_modes", "mixed_plants", "paced_lines"]
CLASSES = ["mixed_model_lines", "priority_blocking"]
SHOPS = ["job_shops", "batch_shops"]
CLOSED = ["closed_networks"]
LOOPS = ["pallet_loops", "crews"]


def errors_of(case, result):
    """The absolute errors in percent."""
    model, reference = case["model"], case["reference"]
    throughput, wip = reference["throughput"][0], reference["wip"][0]
    fed = {link["to"] for link in model.get("routes", []) + model.get("sources", [])}
    fed |= {step["station"] for product in model.get("products", []) for step in product["steps"]}
    pairs = [(result.stations[name], reference["stations"][name]) for name in fed]
    errors = {
        "throughput": result.throughput / throughput - 1,
        "sojourn": result.wip / result.throughput / (wip / throughput) - 1,
        "stations": sum(abs(found.wip - true["wip"][0]) for found, true in pairs)
        / sum(true["wip"][0] for _, true in pairs),
    }
    if "classes" in reference:
        errors["class_time"] = statistics.fmean(
            abs(found.wip / found.throughput * true["throughput"][0] / true["wip"][0] - 1)
            for found, true in ((result.classes[c], t) for c, t in reference["classes"].items())
        )
    elif "classes" in pairs[0][1]:
        # Like the thesis, leave out the top class of a lone station, which is the easiest.
        names = model["classes"][1:] if len(pairs) == 1 else model["classes"]
        errors["classes"] = statistics.fmean(
            abs(found.classes[name].wip / true["classes"][name]["wip"][0] - 1)
            for found, true in pairs
            for name in names
        )
    return {measure: 100 * abs(error) for measure, error in errors.items()}


def measure(cases, method):
    """Each measure's [mean, greatest] error, and the [median, greatest] seconds of a solve."""
    rows, seconds = [], []
    nq.solve(nq.Network.from_dict(cases[0]["model"]), method=method)
    for case in cases:
        network, start = nq.Network.from_dict(case["model"]), time.process_time()
        result = nq.solve(network, method=method)
        seconds.append(time.process_time() - start)
        rows.append(errors_of(case, result))
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row[name] for row in rows if name in row] for name in names}
    found = {name: [statistics.fmean(errors), max(errors)] for name, errors in columns.items()}
    found["seconds"] = [statistics.median(seconds), max(seconds)]
    return {name: [round(value, 4) for value in pair] for name, pair in found.items()}


def write_page(record):
    def cell(bed, method, name):
        pair = record[bed].get(method, {}).get(name)
        return f"{pair[0]:.2f} ({pair[1]:.1f})" if pair else ""

    def row(bed, names, compared):
        title, other, thesis = BEDS[bed]
        median, slowest = record[bed]["auto"]["seconds"]
        beside = f"{cell(bed, other, compared)} `{other}`" if other else ""
        cells = [cell(bed, "auto", name) for name in names]
        took = f"{1000 * median:,.0f} ({1000 * slowest:,.0f})"
        return [title, str(record[bed]["cases"]), *cells, beside, thesis, took]

    head = ["Throughput", "Sojourn", "Stations", "Baseline: throughput"]
    rows = [row(bed, ("throughput", "sojourn", "stations"), "throughput") for bed in FINITE]
    write_table("finite", ["Bed", "Cases", *head, "The thesis's own mean", "ms"], rows)
    rows = [row(bed, ("throughput", "sojourn", "stations"), "") for bed in STEADY]
    write_table("steady", ["Bed", "Cases", *head[:3], "ms"], [r[:5] + r[-1:] for r in rows])
    rows = [row(bed, ("throughput", "sojourn", "stations", "class_time"), "") for bed in CLASSES]
    head = ["Bed", "Cases", *head[:3], "A class's time", "ms"]
    write_table("classes", head, [cells[:6] + cells[-1:] for cells in rows])
    head = ["Sojourn", "Stations", "Classes", "Baseline: sojourn, or classes with priorities"]
    rows = [
        row(bed, ("sojourn", "stations", "classes"), "classes" if "priority" in bed else "sojourn")
        for bed in BEDS
        if bed not in FINITE + STEADY + CLASSES + SHOPS + CLOSED + LOOPS
    ]
    write_table("unlimited", ["Bed", "Cases", *head, "The thesis's own mean", "ms"], rows)
    rows = [row(bed, ("sojourn", "stations", "class_time"), "") for bed in SHOPS]
    head = ["Bed", "Cases", "Sojourn", "Stations", "A product's lead time", "ms"]
    write_table("shops", head, [cells[:5] + cells[-1:] for cells in rows])
    rows = [row(bed, ("throughput", "sojourn", "stations"), "") for bed in CLOSED]
    head = ["Bed", "Cases", "Throughput", "Sojourn", "Stations", "ms"]
    write_table("closed", head, [cells[:5] + cells[-1:] for cells in rows])
    rows = [row(bed, ("throughput", "sojourn", "stations"), "") for bed in LOOPS]
    write_table("loops", head, [cells[:5] + cells[-1:] for cells in rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("beds", nargs="*", default=list(BEDS))
    parser.add_argument("--sample", type=int)
    options = parser.parse_args()
    for bed in options.beds:
        cases, methods = read_bed(bed, options.sample), filter(None, ["auto", BEDS[bed][1]])
        found = {"cases": len(cases)} | {method: measure(cases, method) for method in methods}
        print(bed, found, flush=True)
        if not options.sample:
            record = json.loads(RECORD.read_text()) | {bed: found}
            lines = [f" {json.dumps(name)}: {json.dumps(record[name])}" for name in sorted(record)]
            RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    if not options.sample and (record := json.loads(RECORD.read_text())).keys() >= BEDS.keys():
        write_page(record)


if __name__ == "__main__":
    main()
