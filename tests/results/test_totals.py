import pytest

import netqueue as nq
from netqueue.results import BufferResult, ClassResult, ClassTotals, Figures, build_result
from tests.model.networks import poisson, shop, station
from tests.results.made_up import figures


def test_a_jackson_loop_with_two_entries():
    network = nq.Network(
        [station("a", 0.2), station("b", 0.125)],
        [("a", "b"), ("b", "a", 0.5)],
        [poisson("a", 1, "front"), poisson("b", 2, "side")],
    )
    # The rates are 4 and 6, so the M/M/1 visits take 1 and 1/2.
    result = build_result(
        network, "m", Figures({"a": figures(4, 4, 0.8), "b": figures(6, 3, 0.75)})
    )
    assert (result.throughput, result.wip, result.bottleneck) == (3, 7, "a")
    assert result.sojourn_time == pytest.approx(7 / 3)
    assert result.part_sojourn_times == pytest.approx({"front": 3, "side": 2})


def test_lost_and_scrapped_jobs_are_no_throughput():
    # M/M/1/1 at load 1 admits half of its arrivals.
    network = nq.Network([station("a", buffer=0, scrap=0.2)], [], [poisson("a", 1)])
    result = build_result(network, "m", Figures({"a": figures(0.5, 0.5)}, {"orders": 0.5}))
    assert (result.throughput, result.sojourn_time) == (0.4, 1)
    assert result.loss_probabilities == {"orders": 0.5}


def test_each_part_counts_until_its_product_leaves():
    network = nq.Network(
        [station("a"), station("b"), station("join", assembly=True, buffer=1), station("pack")],
        [("a", "join"), ("b", "join"), ("join", "pack")],
    )
    buffers = {"a": BufferResult(1, 0.5, 1.5, ()), "b": BufferResult(1, 0.1, 0.5, ())}
    stations = dict.fromkeys(("a", "b", "pack"), figures(0.5, 1))
    stations["join"] = figures(0.5, 2, buffers=buffers)
    result = build_result(network, "m", Figures(stations))
    assert result.part_sojourn_times == {"a": 2 + 3 + 2, "b": 2 + 1 + 2}
    assert (result.throughput, result.wip, result.sojourn_time) == (0.5, 5, 6)


def test_totals_by_class():
    def visited(rush, normal):
        classes = {"rush": ClassResult(*rush, 0, 0), "normal": ClassResult(*normal, 0, 0)}
        return figures(rush[0] + normal[0], rush[1] + normal[1], classes=classes)

    stations = {"mill": visited((0.25, 0.5), (0.5, 2)), "paint": visited((0.125, 0.25), (0.5, 1))}
    result = build_result(shop(), "m", Figures(stations))
    assert result.classes["rush"] == ClassTotals(throughput=0.25, wip=0.75, sojourn_time=3)
    assert (result.throughput, result.sojourn_time) == (0.75, 5)


def test_quantiles_are_checked():
    class Uniform:
        def quantile(self, probability):
            return 10 * probability

    found = Figures({"a": figures(1, 1, _wait_distribution=Uniform())}, sojourns={None: Uniform()})
    result = build_result(nq.Network([station("a")]), "m", found)
    assert result.sojourn_quantile(0.9) == result.stations["a"].waiting_quantile(0.9) == 9
    for ask, words in (
        (lambda: result.sojourn_quantile(95), "such as 0.95"),
        (lambda: result.sojourn_quantile(0.5, "rush"), "no class 'rush'"),
        (lambda: result.stations["a"].wip_quantile(0.5), "no distribution"),
    ):
        with pytest.raises(nq.ModelError, match=words):
            ask()
