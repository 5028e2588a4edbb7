"""`compare` and `netqueue simulate`."""

import json
from dataclasses import replace

import matplotlib.pyplot as plt
import pytest

import netqueue as nq
from netqueue.cli import main
from netqueue.studies.comparison import Comparison

QUEUE = nq.Network.line(nq.Station("$a_b$ <b>", mean=0.5, scv=1), arrivals=nq.Time(1, 1))


def test_compare_sets_the_figures_side_by_side():
    comparison = nq.compare(QUEUE, precision=0.02)
    frame = comparison.to_frame()
    wip = frame[frame.station.isna() & (frame.figure == "wip")].iloc[0]
    assert wip.solved == pytest.approx(1)
    assert wip.simulated == comparison.simulated.wip == pytest.approx(1, rel=0.04)
    assert wip.difference == pytest.approx(wip.solved / wip.simulated - 1)
    assert wip.inside == (abs(wip.solved - wip.simulated) <= wip.half_width)
    assert len(json.loads(json.dumps(comparison.to_dict()))["figures"]) == len(frame)
    assert str(comparison).startswith("The simulation confirms") and "$a_b$" not in str(comparison)
    wrong = replace(comparison, solved=nq.solve(QUEUE.replace("$a_b$ <b>", mean=0.6)))
    assert "$a_b$ <b>" in str(wrong) and "&lt;b&gt;" in wrong._repr_html_()
    axes = comparison.plot(ax=plt.Figure().subplots())
    assert axes.get_yticklabels()[-1].get_text() == r"\$a_b\$ <b>: WIP"


def test_the_command_prints_the_same_result(tmp_path, capsys):
    nq.save(QUEUE, tmp_path / "model.json")
    with pytest.raises(SystemExit) as stopped:
        main(["simulate", str(tmp_path / "model.json"), "--json", "--seed=3", "--precision=0.05"])
    assert not stopped.value.code
    assert (
        json.loads(capsys.readouterr().out) == nq.simulate(QUEUE, seed=3, precision=0.05).to_dict()
    )


@pytest.mark.parametrize(
    ("wip", "half_width", "words"),
    [
        (1.04, 0.001, "confirms"),
        (1.1, 0.001, "agrees roughly: in the calculation the work in process is 9.1% too low."),
        (0.8, 0.001, "disagrees: in the calculation the work in process is 25.0% too high."),
        (0.8, 0.3, "too short"),
    ],
)
def test_the_verdict_weighs_the_gap_against_the_interval(wip, half_width, words):
    solved = nq.solve(QUEUE)
    widths = replace(solved, throughput=0.001, wip=half_width, sojourn_time=0.001)
    assert words in Comparison(solved, replace(solved, wip=wip, half_widths=widths)).verdict
