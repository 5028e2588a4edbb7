"""The study of the population, and the other studies on a closed model."""

import json
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from pytest import approx

import netqueue as nq
from netqueue.cli import main
from netqueue.studies import population
from tests.closed.models import loop

BALANCED = loop(5, *[(2, 1)] * 4)  # its throughput is n / (n + 3) / 2, and its round 2 (n + 3)


@pytest.mark.parametrize(
    ("options", "best"),
    [
        ({}, 57),
        ({"target_throughput": 0.4}, 12),
        ({"target_throughput": 0.4997}, 4997),
        ({"target_sojourn_time": 21}, 7),
        ({"populations": [20, 4, 30]}, 20),
        ({"populations": range(2, 40, 5), "target_throughput": 0.41}, 17),
    ],
)
def test_the_best_number_of_cards(options, best):
    curve = nq.optimize_population(BALANCED, **options)
    assert curve.best == curve.network.sources[0].population == best
    assert curve.result.throughput == approx(best / (best + 3) / 2)
    assert f"The best population is {best}, " in str(curve)


def test_a_balanced_exponential_line_lies_on_the_practical_worst_case():
    frame = nq.optimize_population(BALANCED, range(1, 9)).to_frame()
    for figure in ("throughput", "sojourn_time"):
        assert list(frame[figure]) == approx(list(frame[f"practical_worst_case_{figure}"]))
    assert list(frame.best_case_sojourn_time) == approx([8, 8, 8, 8, 10, 12, 14, 16])


@pytest.mark.parametrize("options", [{}, {"target_sojourn_time": 100}])
def test_constant_times_need_the_critical_wip_and_no_more(options):
    curve = nq.optimize_population(loop(1, (2, 0), (5, 0, 2), (10, 0, 6), (3, 0, 2)), **options)
    assert curve.best == 8
    frame = curve.to_frame()
    assert list(frame.throughput) == approx(list(frame.best_case_throughput))
    assert "critical WIP 8.000" in str(curve)


def test_scrap_lowers_the_reference_curves_too():
    frame = nq.optimize_population(BALANCED.replace("M3", scrap=0.1), [6]).to_frame()
    assert frame.throughput[6] == approx(0.3) == frame.practical_worst_case_throughput[6]


def test_the_search_finds_a_peak_below_the_deadlock(monkeypatch):
    """A stand-in for `solve` gives a curve that is known to peak at 37."""
    solved = nq.solve(BALANCED)

    def parabola(network, **_):
        return replace(solved, throughput=1 - (network.sources[0].population - 37) ** 2 / 5000)

    monkeypatch.setattr(population, "solve", parabola)
    curve = nq.optimize_population(loop(5, *[(2, 1)] * 4, buffer=20))
    assert (curve.best, curve.to_frame().index[-1]) == (35, 83)
    assert "More than 83 can fill the loop" in str(curve)
    assert "best_case_throughput" not in curve.to_frame()


def test_one_of_several_products_is_varied_and_judged_by_its_own_throughput():
    stations = [nq.Station(name, mean=1, scv=1) for name in "ab"]
    products = [nq.Product(name, ["a", "b"], population=3) for name in ("a", "q")]
    shop = nq.Network(stations, products=products)
    curve = nq.optimize_population(shop, source="a", target_throughput=0.5)
    assert curve.best == 4
    assert curve.to_frame().loc[4].tolist() == approx([4 / 8, 8, 7 / 8])
    with pytest.raises(nq.ModelError, match="the populations 'a', 'q'"):
        nq.optimize_population(shop)


def test_a_population_that_fails_is_left_out_with_a_warning():
    curve = nq.optimize_population(BALANCED, [5, 20_000])
    assert list(curve.to_frame().index) == [5]
    assert "With 20000: The population is 20000" in curve.warnings[0]


@pytest.mark.parametrize(
    ("network", "options", "words"),
    [
        (BALANCED, {"target_throughput": 0.6}, "throughput of 0.6 is out of reach"),
        (BALANCED, {"target_sojourn_time": 7}, "a population of 1 gives 8.000"),
        (BALANCED, {"target_throughput": 0.1, "target_sojourn_time": 9}, "not both"),
        (BALANCED, {"target_throughput": -1}, "positive"),
        (BALANCED, {"source": "card"}, "Did you mean 'cards'"),
        (BALANCED, {"populations": [0, 1]}, "whole numbers from 1"),
        (BALANCED, {"populations": 12}, "whole numbers from 1"),
        (BALANCED, {"method": "qna"}, "method 'qna' does not support closed loops"),
        (BALANCED.replace("cards", rate=0.1, scv=1), {}, "no population to vary"),
        (loop(3, (1, 1, "unlimited")), {}, "without end"),
    ],
)
def test_a_question_without_an_answer_is_refused(network, options, words):
    with pytest.raises(nq.ModelError, match=words):
        nq.optimize_population(network, **options)


def test_the_plot_has_the_reference_curves_and_the_best_point():
    figure = nq.optimize_population(BALANCED, target_throughput=0.4).plot().figure
    for ax, (value, best_case) in zip(figure.axes, [(0.4, 0.125), (30, 8)], strict=True):
        lines = {line.get_label(): line.get_xydata() for line in ax.lines}
        assert set(lines) == {"This loop", "Best case", "Practical worst case", "Best: 12"}
        assert lines["Best: 12"][0] == approx([12, value])
        assert lines["Best case"][0] == approx([1, best_case])
    plt.close(figure)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nq.save(BALANCED._changed(time_unit="minutes"), "loop.json")
    options = "--among 2:20:2 --target-throughput 24/h --out n.csv --plot n.svg --json"
    with pytest.raises(SystemExit, match="0"):
        main(["population", "loop.json", *options.split()])
    assert json.loads(capsys.readouterr().out)["best"] == 12
    assert len(Path("n.csv").read_text().splitlines()) == 11
    assert Path("n.svg").exists()
    with pytest.raises(SystemExit, match="1"):
        main(["population", "loop.json", "--among", "9:2"])
    assert "--among is '9:2'" in capsys.readouterr().err


def test_the_ranking_has_the_gains_of_the_product_form():
    """With two stations the chances of 0 to n jobs at the first are geometric."""

    def throughput(first, second):
        return (1 - 1 / sum((first / second) ** n for n in range(5))) / first

    ranking = nq.rank_improvements(loop(4, (1, 1), (1.5, 1)))
    assert (ranking.objective, ranking.bottleneck) == ("throughput", "M1")
    assert ranking.best("speed").gain == approx(throughput(1, 1.5 / 1.01) / throughput(1, 1.5) - 1)
    assert ranking.best("variability").gain > 0


def test_extra_servers_go_to_the_bottlenecks_and_a_sweep_varies_the_cards():
    network = loop(30, (1, 0.5), (3, 0.5), (9, 0.1, "unlimited"), (1.9, 2))
    assert nq.optimize_servers(network, 3).sizes == {"M0": 1, "M1": 3, "M3": 2}
    frame = nq.sweep(BALANCED, {"cards.population": [1, 9]}, workers=1).to_frame()
    assert list(frame.throughput) == approx([0.125, 0.375])
