"""How the bounds show in tables, drawings, reports and studies."""

import matplotlib.pyplot as plt
import pytest

import netqueue as nq
from netqueue.results.bounds.wording import spoken_bound
from netqueue.results.tables import supported
from tests.bounds.test_bounds import line


@pytest.mark.parametrize(
    ("value", "bound", "text"),
    [
        (11.4124, 0.0, "11.41"),
        (11.4124, 0.001, "11.41"),
        (20.6913, 0.04, "20.7"),
        (94.3022, 0.05, "94"),
        (702.724, 0.1, "700"),
        (12345.6, 0.05, "12,300"),
        (0.0125858, 0.03, "0.0126"),
        (0.0, 0.1, "0"),
    ],
)
def test_a_figure_keeps_only_the_digits_that_its_bound_supports(value, bound, text):
    assert supported(value, bound) == text


@pytest.mark.parametrize(
    ("bound", "text"), [(0, "(exact)"), (1e-6, "± 0.1%"), (0.0081, "± 0.9%"), (0.111, "± 12%")]
)
def test_a_bound_is_rounded_up(bound, text):
    assert spoken_bound(bound) == text


def test_the_table_the_drawing_the_report_and_the_export_show_the_bounds(tmp_path):
    network = line(3, scv=0.3, buffer=1)
    result = nq.solve(network, method="two_moment")
    bound = result.error_bounds["throughput"]
    shown = f"{supported(result.throughput, bound)} {spoken_bound(bound)}"
    assert f"Throughput    {shown}" in repr(result)
    assert any(shown in text.get_text() for text in nq.plot(result).texts)
    plt.close("all")
    nq.report(network, tmp_path / "r.html", method="two_moment")
    assert f"the throughput is within {spoken_bound(bound)}" in (tmp_path / "r.html").read_text()
    assert result.to_dict()["error_bounds"] == result.error_bounds


def test_an_exact_answer_says_so():
    assert "Throughput    0.8000 (exact)" in repr(nq.solve(line(2, scv=1)))


def test_a_ranking_cannot_tell_mirror_images_apart():
    """A line and its reverse have one throughput, so the two middle stations gain alike."""
    ranking = nq.rank_improvements(line(4), method="windows")
    (tie,) = (text for text in ranking.to_dict()["ties"] if text.startswith("1% faster"))
    assert "m1" in tie and "m2" in tie and "cannot be told apart" in tie
    assert tie in repr(ranking)


def test_a_ranking_tells_a_clear_bottleneck_apart():
    ranking = nq.rank_improvements(line(4).replace("m2", mean=1.5), method="windows")
    assert "1% faster:" not in repr(ranking)


def test_an_optimiser_says_when_its_gain_is_within_the_bounds():
    network = line(3, buffer=8)
    assert "cannot be told apart" in repr(nq.optimize_buffers(network, 17, method="two_moment"))
    assert "cannot be told" not in repr(nq.optimize_buffers(line(3, buffer=0), 17))


def test_an_optimiser_says_when_a_target_is_met_by_less_than_the_bound():
    found = nq.optimize_buffers(line(3), target_throughput=0.88, method="two_moment")
    assert "so it may be missed" in repr(found)
