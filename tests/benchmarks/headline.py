"""The README's summary of the beds, from what `accuracy` and `speed race` last measured."""

from tests.benchmarks.page import read_record, write_table

KINDS = {
    "Automated lines that stop": "automated_lines failure_modes mixed_plants paced_lines",
    "Lines and assembly with variable times": "lines_single lines_multi assembly assembly_trees",
    "Long, erratic lines of up to 40 stations": "factory_lines",
    "Splits, merges and rework with blocking": "split_merge rework_and_loss",
    "Mixed models and rush orders": "mixed_model_lines priority_blocking",
    "Unlimited buffers, also with priorities": "open_feedforward open_feedback priority_networks",
    "Job shops, also with batches": "job_shops batch_shops",
    "CONWIP and pallet loops": "closed_networks pallet_loops",
    "Shared crews": "crews",
}


def write_headline():
    """Each figure is that of the kind's worst bed. One that lacks a bed stays empty."""
    errors, races, rows = read_record("accuracy"), read_record("speed"), []
    for kind, names in KINDS.items():
        beds, cells = names.split(), ["", "", "", ""]
        if errors.keys() >= set(beds):
            throughput, sojourn, seconds = (
                [max(errors[bed]["auto"][name][at] for bed in beds) for at in (0, 1)]
                for name in ("throughput", "sojourn", "seconds")
            )
            cells[:2] = (f"{mean:.1f}% ({most:.1f}%)" for mean, most in (throughput, sojourn))
            cells[2] = f"{1000 * seconds[0]:,.0f} ({1000 * seconds[1]:,.0f})"
        if races.keys() >= set(beds):
            ratio = min(races[bed]["events"] for bed in beds)
            cells[3] = f"{ratio:,.{0 if ratio >= 10 else 1}f}"
        rows.append([kind, *cells])
    head = ["Kind of plant", "Throughput error", "Lead time error", "Milliseconds", "Times faster"]
    write_table("headline", head, rows, "README.md")
