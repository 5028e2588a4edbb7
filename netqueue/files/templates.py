"""Small, filled-in tables to start a model from."""

import os

from netqueue.errors import ModelError
from netqueue.files.atomic import write_whole
from netqueue.files.formats import TABLE_SUFFIXES, check_suffix, save_table
from netqueue.files.sheets import Rows
from netqueue.model.messages import shown, suggestion

_HELP = {
    "Station": "A row for each, in the order of the flow. The first never lacks material.",
    "Work centre": "A group of like machines that share one queue.",
    "Machines in parallel": "Like machines or people, each working on a part of their own.",
    "Cycle time (s per part)": "The mean time that one machine takes for one part, without stops. "
    "Change the unit in the header as you like: min, h, parts/h.",
    "Std dev of cycle time (s)": "How much that time varies. It is 0 for an automatic machine.",
    "Buffer in front (parts)": "Places to wait before this station. 0 is none; empty is unlimited.",
    "Working time between failures (h)": "The MTBF of one machine. Empty if it never stops.",
    "Repair time (min)": "The MTTR: the mean length of one stop.",
    "Changeover time (min)": "The length of one changeover. Empty if there are none.",
    "CV of changeover time": "Its standard deviation divided by its mean. 0 is constant.",
    "Parts between changeovers": "The mean number of parts made from one changeover to the next.",
    "Scrap (%)": "The share of parts thrown away after this station. 2 means 2%.",
    "Product": "The product's name, spelt alike on every sheet.",
    "Step": "The steps are taken in rising order. A product may come back to a work centre.",
    "Time (min per part)": "The mean time that one machine takes for one part, without stops.",
    "Std dev of time (min)": "How much that time varies. It is 0 for an automatic machine.",
    "Demand (parts per working hour)": "Orders arrive one by one, at random, at this mean rate.",
}
_STOPS = ("Working time between failures (h)", "Repair time (min)")
_LINE: Rows = [
    (
        "Station",
        "Machines in parallel",
        "Cycle time (s per part)",
        "Std dev of cycle time (s)",
        "Buffer in front (parts)",
        *_STOPS,
        "Changeover time (min)",
        "CV of changeover time",
        "Parts between changeovers",
        "Scrap (%)",
    ),
    ("Saw", 1, 45, 5, None, 8, 10, None, None, None, None),
    ("Mill", 2, 95, 10, 8, 12, 15, 10, 0.3, 400, 2),
    ("Wash", 1, 38, 8, 5, None, None, None, None, None, None),
    ("Pack", 1, 42, 15, 4, None, None, None, None, None, None),
]
_SHOP: dict[str, Rows] = {
    "Routings": [
        ("Product", "Step", "Work centre", "Time (min per part)", "Std dev of time (min)"),
        ("Shaft", 10, "Saw", 2, 0.5),
        ("Shaft", 20, "Lathe", 7, 2),
        ("Shaft", 30, "Grind", 3, 1),
        ("Shaft", 40, "Lathe", 4, 1),
        ("Flange", 10, "Saw", 3, 0.5),
        ("Flange", 20, "Lathe", 3, 1),
        ("Flange", 30, "Grind", 2.5, 1),
    ],
    "Demand": [("Product", "Demand (parts per working hour)"), ("Shaft", 6), ("Flange", 9)],
    "Work centres": [
        ("Work centre", "Machines in parallel", *_STOPS),
        ("Saw", 1, None, None),
        ("Lathe", 2, 20, 30),
        ("Grind", 1, None, None),
    ],
}
TEMPLATES = {"line": {"Stations": _LINE}, "shop": _SHOP}


def write_template(kind: str, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write the template of a "line" or a "shop". A text file gets all its sheets in one table."""
    if kind not in TEMPLATES:
        hint = suggestion(kind, TEMPLATES, "templates")
        raise ModelError(f"There is no template {shown(kind)}. {hint}")
    if check_suffix(path, TABLE_SUFFIXES) == ".xlsx":
        from netqueue.files.workbooks import write_workbook

        write_whole(path, write_workbook(TEMPLATES[kind], _HELP), overwrite=overwrite)
        return
    (header, *rows), *others = TEMPLATES[kind].values()
    for more, *lookups in others:
        at, cells = header.index(more[0]), {row[0]: row[1:] for row in lookups}
        header, rows = [*header, *more[1:]], [[*row, *cells[row[at]]] for row in rows]
    save_table([header, *rows], kind, path, overwrite=overwrite)
