"""Lists the keys and columns of all that netqueue exports, for the test that pins them."""

import csv
import tempfile
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd

import netqueue as nq

QUEUE = nq.Network(
    [nq.Station("<station>", mean=1, scv=1)],
    sources=[nq.Source("<source>", "<station>", job_class="<class>", rate=0.5, scv=1)],
    classes=["<class>"],
)
SHOP = nq.Network(
    [nq.Station("<station>", breakdowns={"mttf": 10, "mttr": 1, "crew": "<crew>"})],
    products=[nq.Product("<class>", [("<station>", 1, 1)], rate=0.5, scv=1)],
    crews=[nq.Crew("<crew>")],
)
LOG = pd.DataFrame(
    {
        "job": [1, 1, 2, 3],
        "station": "<station>",
        "start": [0, 1, 5, 9],
        "end": [1, 2, 7, 10],
    }
)
QUICK = {"precision": 0.1, "progress": False}


def _keys(value, path=""):
    """A model's fields are pinned already, and the keys of `set_aside` are row numbers."""
    if isinstance(value, dict) and path not in (".network", ".set_aside"):
        for key, item in value.items():
            yield from _keys(item, f"{path}.{key}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from _keys(value[0], f"{path}[]")
    else:
        yield path[1:]


def _saved(result):
    with tempfile.TemporaryDirectory() as folder:
        nq.save(result, table := Path(folder) / "result.csv")
        yield from (f"csv: {name}" for name in next(csv.reader(table.read_text().splitlines())))
        nq.save(result, book := Path(folder) / "result.xlsx")
        for sheet in openpyxl.load_workbook(book):
            yield from (f"xlsx, {sheet.title}: {cell.value}" for cell in sheet[1])


def _columns(frame):
    return [name for name in (frame.index.name, *frame.columns) if name]


def exports():
    comparison = nq.compare(QUEUE, **QUICK)
    allocation = nq.optimize_servers(QUEUE, 1).confirm(**QUICK)
    ranking, fit = nq.rank_improvements(QUEUE), nq.fit_log(LOG, products=False)
    curve = nq.optimize_population(QUEUE.replace("<source>", population=2))
    results = comparison.solved, comparison.simulated
    for item in (*results, comparison, allocation, ranking, fit, curve):
        name = type(item).__name__
        yield from (f"{name} key: {key}" for key in _keys(item.to_dict()))
        yield from (f"{name} column: {column}" for column in _columns(item.to_frame()))
    (product, *_) = nq.fit_log(LOG, products=True).to_dict()["products"].values()
    yield from (f"LogFit key: products.<product>.{key}" for key in _keys(product))
    shop = nq.simulate(SHOP, **QUICK)
    yield from (f"Result key: {key}" for key in _keys(shop.to_dict()))
    yield from (f"Result {line}" for run in (comparison.simulated, shop) for line in _saved(run))
    simulate = partial(nq.simulate, **QUICK)
    sweep = nq.sweep(lambda **_: QUEUE, {"<parameter>": [0]}, evaluate=simulate, workers=1)
    for stations in (False, True):
        frame = sweep.to_frame(stations=stations)
        yield from (f"Sweep column, stations={stations}: {column}" for column in frame.columns)
    yield from (f"Sweep column, classes=True: {name}" for name in sweep.to_frame(classes=True))
    yield from (f"Sweep key: {key}" for key in _keys(sweep.to_dict()))
