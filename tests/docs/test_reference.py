import re
from dataclasses import fields
from pkgutil import resolve_name

import pytest

import netqueue as nq
from netqueue.files.vocabulary import SYNONYMS
from netqueue.model import limits
from netqueue.results import BufferResult, ClassResult, StationResult
from tests.docs.reference_pages import FOLDER, NOTE, PAGES


def page(name):
    return (FOLDER / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    assert page(name) == PAGES[name](), NOTE


def test_every_figure_column_and_limit_is_documented():
    parts = (nq.Result, StationResult, BufferResult, ClassResult)
    figures = {field.name for part in parts for field in fields(part) if field.name[0] != "_"}
    assert figures <= set(re.findall(r"`(\w+)`", page("results.md")))
    assert set(SYNONYMS) <= set(
        re.findall(r"`(\w+)`", page("../guides/tables.md") + page("../guides/sheets.md"))
    )
    for name, value in vars(limits).items():
        if name.startswith(("MAX_", "MIN_")):
            stated = f"{value / 1e6:g} MB" if "BYTES" in name else f"{value:,}"
            assert (f"{value:g}" if "TIME" in name else stated) in page("../limits.md"), name


@pytest.mark.parametrize(
    "limit",
    [
        "decomposition.multi_class.plan:MAX_CLASS_PAIRS",
        "decomposition.finite_buffer.exact:MAX_STATES",
        "decomposition.closed.solver:MAX_POPULATION",
        "decomposition.loop:MAX_SWEEPS",
        "decomposition.finite_buffer.windows.network:MAX_STATES",
        "simulation.layout:MOST_JOBS_INSIDE",
        "studies.grid:MAX_POINTS",
        "systems.slotted:MAX_STATES",
    ],
)
def test_the_limits_of_the_solvers_are_documented(limit):
    assert f" {resolve_name(f'netqueue.{limit}'):,} " in page("../limits.md").replace(".", " ")
