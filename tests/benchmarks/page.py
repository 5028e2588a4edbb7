"""Writes measured tables into the manual, and keeps the figures of each bed between runs."""

import json
import re
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def write_table(name, head, rows, page="docs/accuracy.md"):
    """Replace what stands between the page's comments `<!-- name -->` and `<!-- end -->`."""
    lines = ["| " + " | ".join(cells) + " |" for cells in (head, ["---"] * len(head), *rows)]
    block = "\n".join([f"<!-- {name} -->", "", *lines, "", "<!-- end -->"])
    text = (ROOT / page).read_text("utf-8")
    text, count = re.subn(f"<!-- {name} -->.*?<!-- end -->", lambda _: block, text, flags=re.DOTALL)
    if count != 1:
        raise LookupError(f"{page} has no place for the table {name!r}.")
    (ROOT / page).write_text(text, "utf-8")


def read_record(name):
    """By bed, what the benchmark `name` last measured."""
    return json.loads((HERE / f"{name}.json").read_text())


def update_record(name, bed, found):
    record = read_record(name) | {bed: found}
    lines = [f" {json.dumps(key)}: {json.dumps(record[key])}" for key in sorted(record)]
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
