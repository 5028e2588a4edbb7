"""Measure the errors on every bed, and write them into the manual and the README.

python -m tests.benchmarks.accuracy [BED ...] [--sample N]

With a sample it only prints. The figures of the beds that are not named are kept.
"""

import argparse
import statistics
import time

import netqueue as nq
from tests.benchmarks.beds import read_bed
from tests.benchmarks.headline import write_headline
from tests.benchmarks.page import read_record, update_record, write_table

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
MEASURES = {
    "throughput": "Throughput",
    "sojourn": "Sojourn",
    "stations": "Stations",
    "classes": "Classes",
    "class_time": "A class's time",
}
_TOTALS = ("throughput", "sojourn", "stations")
# table -> (its first bed, its measures). It runs up to the first bed of the next.
TABLES = {
    "finite": ("lines_single", _TOTALS),
    "steady": ("automated_lines", _TOTALS),
    "classes": ("mixed_model_lines", (*_TOTALS, "class_time")),
    "unlimited": ("streams_identical", ("sojourn", "stations", "classes")),
    "shops": ("job_shops", ("sojourn", "stations", "class_time")),
    "closed": ("closed_networks", _TOTALS),
    "loops": ("pallet_loops", _TOTALS),
}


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
        pair = record[bed][method].get(name)
        return f"{pair[0]:.2f} ({pair[1]:.1f})" if pair else ""

    starts = [list(BEDS).index(first) for first, _ in TABLES.values()]
    for (table, (_, names)), start, end in zip(
        TABLES.items(), starts, [*starts[1:], None], strict=True
    ):
        beds, rows = [bed for bed in list(BEDS)[start:end] if bed in record], []
        has_baseline = any(BEDS[bed][1] for bed in beds)
        for bed in beds:
            title, other, thesis = BEDS[bed]
            cells = [cell(bed, "auto", name) for name in names]
            if has_baseline:
                compared = "classes" if "classes" in record[bed]["auto"] else names[0]
                cells += [f"{cell(bed, other, compared)} `{other}`" if other else "", thesis]
            median, slowest = record[bed]["auto"]["seconds"]
            took = f"{1000 * median:,.0f} ({1000 * slowest:,.0f})"
            rows.append([title, str(record[bed]["cases"]), *cells, took])
        beside = ["Baseline", "The thesis's own mean"] * has_baseline
        write_table(table, ["Bed", "Cases", *map(MEASURES.get, names), *beside, "ms"], rows)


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
            update_record("accuracy", bed, found)
            write_page(read_record("accuracy"))
            write_headline()


if __name__ == "__main__":
    main()
