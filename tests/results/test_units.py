"""What people read has units, and what programs read stays in the model's."""

import matplotlib.pyplot as plt
import pytest

import netqueue as nq
from netqueue.results.units import spoken_figure

# M/M/1 at load 0.75: 60 jobs an hour, 135 s of waiting, and 180 s in all.
QUEUE = nq.Network.line(
    nq.Station("mill", mean=45, scv=1), arrivals=nq.Time(60, 1), time_unit="seconds"
)


@pytest.mark.parametrize(
    ("unit", "name", "value", "text"),
    [
        ("minutes", "throughput", 73.7 / 60, "73.70 parts per hour"),
        ("days", "throughput", 3, "3.000 parts per day"),
        ("seconds", "sojourn_time", 450, "7.500 min"),
        ("seconds", "sojourn_time", 90, "90.00 s"),
        ("minutes", "waiting_time", 1.5, "1.500 min"),
        ("minutes", "waiting_time", 0, "0 min"),
        ("hours", "sojourn_time", 0.001, "3.600 s"),
        ("hours", "sojourn_time", 100, "100.0 h"),
        ("days", "sojourn_time", 0.25, "0.2500 days"),
        ("hours", "wip", 2, "2.000"),
        (None, "throughput", 2, "2.000"),
    ],
)
def test_a_figure_is_spoken_in_a_unit_that_suits_it(unit, name, value, text):
    assert spoken_figure(unit, name, value) == text


def test_tables_and_pictures_have_units_and_the_data_stays_plain():
    result = nq.solve(QUEUE)
    for words in ("60.00 parts per hour", "3.000 min", "Waiting time (min)", "2.250"):
        assert words in str(result) and words in result._repr_html_()
    assert result.to_dict()["throughput"] == pytest.approx(1 / 60)
    drawn = " ".join(text.get_text() for text in nq.plot(result).texts)
    assert "60.00 parts per hour" in drawn and "mean 45 s" in drawn and "60 per hour" in drawn
    study = nq.sweep(QUEUE, {"mill.mean": [45]}, workers=1)
    assert "mill.mean (s)" in str(study) and "Sojourn time (min)" in str(study)
    ax = study.plot("sojourn_time")
    assert (ax.get_ylabel(), *ax.lines[0].get_ydata()) == ("Sojourn time (min)", pytest.approx(3))
    assert "sojourn time of 60 s" in str(nq.optimize_servers(QUEUE, target_sojourn_time=60))
    plt.close("all")


def test_the_report_takes_the_models_unit(tmp_path):
    nq.report(QUEUE, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "60.00<small>parts per hour" in page and "3.000 min" in page
    with pytest.raises(nq.ModelError, match="the model is in seconds"):
        nq.report(QUEUE, tmp_path / "other.html", time_unit="minutes")


def test_a_note_says_why_littles_law_seems_broken():
    stations = [nq.Station(name, mean=1, scv=1, buffer=1, assembly=name == "c") for name in "abc"]
    tree = nq.Network(stations, [("a", "c"), ("b", "c")])
    assert "Several parts go into each finished job" in str(nq.solve(tree))
    assert "Scrapped jobs count" in str(nq.solve(QUEUE.replace("mill", scrap=0.1)))
    assert "Little" not in str(nq.solve(QUEUE))
