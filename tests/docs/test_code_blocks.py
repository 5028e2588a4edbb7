"""Runs the Python in the README and the manual, a page at a time, in a scratch folder.

A text block straight after a Python block is what that prints, within the methods' accuracy.
"""

import csv
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import netqueue as nq

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(%?)")
PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if "```python" in path.read_text(encoding="utf-8")
]


def words_and_numbers(text):
    text = re.sub(r", \d+ iterations?, residual \S+|-{2,}", "", text)
    text = re.sub(r"± [\d.]+%", "±", text)  # an error bound moves with each calibration
    return NUMBER.sub(" ", text).split(), NUMBER.findall(text)


def assert_alike(printed, shown):
    words, numbers = words_and_numbers(printed)
    shown_words, shown_numbers = words_and_numbers(shown)
    assert words == shown_words, printed
    for (number, percent), (expected, _) in zip(numbers, shown_numbers, strict=True):
        digit = 10.0 ** -min(len(each.partition(".")[2]) for each in (number, expected))
        is_rounded = "." in number + expected and "e" not in number + expected
        margin = max(0.5 if percent else 0.002, 1.01 * digit * is_rounded)
        assert float(number) == pytest.approx(float(expected), rel=0.02, abs=margin), printed


@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python")
    namespace = {"__name__": "__main__"}
    for block in blocks:
        code, shown = block.groups()
        lines_above = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(lines_above + code, ROOT / page, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            assert_alike(printed, shown)
    plt.close("all")


@pytest.mark.parametrize("page", ["README.md", "docs/index.md"])
def test_a_front_page_shows_the_example_sheet_and_its_answer(page):
    text, sheet = (ROOT / page).read_text(encoding="utf-8"), ROOT / "examples/bottling_line.csv"
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    _title, *rows = csv.reader(sheet.read_text(encoding="utf-8").splitlines())
    assert all(row in cells for row in rows)
    shown = text.partition("```text\n")[2].partition("```")[0]
    printed = str(nq.solve(nq.load(sheet))).partition("Method")[0]
    assert_alike(printed.replace(",", ""), shown.replace(",", ""))
