"""The expected figures are those of the simulations in Van Vuuren (2007), 3.5.3 and 8.1."""

import runpy
from pathlib import Path

import pytest

import netqueue as nq

EXAMPLES = Path(__file__).parents[2] / "examples"


def cells_after(label, printed):
    """The rest of the last printed line that begins with `label`."""
    return [line for line in printed.splitlines() if line.startswith(label)][-1][
        len(label) :
    ].split()


def test_the_light_bulb_line(capsys):
    result = runpy.run_path(str(EXAMPLES / "light_bulb_line.py"))["result"]
    # The first stage alone would make 11.46, so what is tested is the little that it loses.
    alone = 2 * 5.73
    assert alone - result.throughput == pytest.approx(alone - 11.41, rel=0.25)
    assert result.bottleneck == "Stage 1"
    printed = capsys.readouterr().out
    assert float(cells_after("netqueue", printed)[0]) == pytest.approx(11.41, abs=0.015)
    difference = cells_after("measured in the plant", printed)[1]
    assert float(difference.rstrip("%")) == pytest.approx(100 * (11.41 / 11.34 - 1), abs=0.15)


def test_the_assembly_line(capsys):
    result = runpy.run_path(str(EXAMPLES / "assembly_line.py"))["result"]
    assert result.throughput == pytest.approx(0.4598, rel=0.005)
    published = {"M00": 8.356, "M01": 8.470, "M02": 7.738}
    assert result.part_sojourn_times == pytest.approx(published, rel=0.02)
    printed = capsys.readouterr().out
    ours = {"throughput": result.throughput}
    ours |= {f"sojourn time from {name}": time for name, time in result.part_sojourn_times.items()}
    for figure, value in ours.items():
        assert float(cells_after(figure, printed)[1]) == pytest.approx(value, rel=2e-4)


def test_the_table_and_the_yaml_file_are_one_model():
    assert nq.load(EXAMPLES / "light_bulb_line.csv") == nq.load(EXAMPLES / "light_bulb_line.yaml")
