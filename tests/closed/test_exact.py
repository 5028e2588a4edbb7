"""The cases that the method solves exactly."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, gamma

import netqueue as nq
from tests.closed.models import enumerated, loop


@pytest.mark.parametrize(("cards", "throughput"), [(1, 0.125), (3, 0.375), (4, 0.5), (9, 0.5)])
def test_penny_fab_one_has_the_best_case_of_hopp_and_spearman(cards, throughput):
    result = nq.solve(loop(cards, *[(2, 0)] * 4))
    assert (result.method, result.warnings) == ("closed", ())
    assert (result.throughput, result.wip) == approx((throughput, cards))
    assert result.sojourn_quantile(0.9) == approx(cards / throughput, rel=0.05)


def test_in_a_constant_loop_only_the_bottleneck_has_a_queue():
    result = nq.solve(loop(20, (2, 0), (5, 0, 2), (10, 0, "unlimited"), (3, 0, 2)))
    assert result.throughput == approx(0.4)
    assert [s.waiting_time for s in result.stations.values()] == approx([0, 30, 0, 0])
    assert result.stations["M1"].waiting_quantile(0.5) == approx(30, rel=1e-4)


def test_penny_fab_two():
    result = nq.solve(loop(8, (2, 1), (5, 1, 2), (10, 1, 6), (3, 1, 2)))
    assert result.throughput == approx(0.31022, rel=5e-5)


@pytest.mark.parametrize(("cards", "stations"), [(2, 3), (1000, 20), (10_000, 4)])
def test_a_balanced_exponential_line_has_the_practical_worst_case(cards, stations):
    result = nq.solve(loop(cards, *[(2, 1)] * stations))
    assert result.throughput == approx(cards / (cards + stations - 1) / 2, rel=1e-9)
    # A round is the Erlang time of the other jobs' services and the job's own.
    expected = gamma.ppf(0.95, cards + stations - 1, scale=2)
    assert result.sojourn_quantile(0.95) == approx(expected, rel=0.02)


def test_two_products_have_every_figure_of_the_enumerated_product_form():
    stations = [
        nq.Station("a", mean=1, scv=1),
        nq.Station("b", mean=3, scv=1, servers=2),
        nq.Station("move", servers="unlimited"),
        nq.Station("c", mean=0.7, scv=1),
    ]
    products = [
        nq.Product("p", ["a", "b", ("move", 2, 0), "a"], population=3),
        nq.Product("q", ["b", "c", ("move", 1, 5), "a", "c"], population=4),
    ]
    result = nq.solve(nq.Network(stations, products=products))
    demands, servers = [[2, 1], [3, 3], [2, 1], [0, 1.4]], [1, 2, 99, 1]
    states, weights = enumerated(demands, servers, [3, 4])
    chances = weights / weights.sum()
    fewer = [enumerated(demands, servers, populations) for populations in ([2, 4], [3, 3])]
    rates = [others.sum() / weights.sum() for _, others in fewer]
    assert [result.classes[name].throughput for name in "pq"] == approx(rates)
    for at, station in enumerate(result.stations.values()):
        parts = [(station, states[:, at].sum(axis=1))]
        parts += [(part, states[:, at, "pq".index(c)]) for c, part in station.classes.items()]
        for part, jobs in parts:
            assert part.wip == approx(chances @ jobs)
            assert part.wip_std**2 == approx(chances @ (jobs - chances @ jobs) ** 2)
            assert part.wip_quantile(0.8) == np.searchsorted(
                np.bincount(jobs, chances).cumsum(), 0.8
            )

    # By the arrival theorem a job finds the network as it is without that job.
    found = sum(np.bincount(others[:, 1].sum(axis=1), chance) for others, chance in fewer)
    found, station = found / found.sum(), result.stations["b"]
    assert station.delay_probability == approx(found[2:].sum())
    late = found[2:] @ gamma.sf(station.waiting_quantile(0.9), np.arange(1, 6), scale=1.5)
    assert late == approx(0.1)
    queue = np.maximum(states[:, 1].sum(axis=1) - 2, 0)
    assert station.buffers["b"].distribution == approx(np.bincount(queue, chances))


def test_random_routing_with_scrap_counts_only_good_jobs():
    stations = [nq.Station("a", mean=1, scv=1), nq.Station("b", mean=2, scv=1, scrap=0.2)]
    routes = [("a", "b", 0.5), ("b", "a", 0.25)]
    result = nq.solve(nq.Network(stations, routes, [nq.Source("cards", "a", population=5)]))
    # A round has 1 / 0.9 visits to a and half as many to b, so both have the same load.
    rounds = 5 / 6 * 0.9
    assert result.sojourn_time == approx(5 / rounds)
    assert result.throughput == approx(rounds * (1 - 0.2 * 0.5 / 0.9))


def test_with_servers_for_all_no_job_waits():
    result = nq.solve(loop(30, (1, 3, 30), (3, 0.2, "unlimited")))
    assert result.throughput == approx(7.5)
    assert result.stations["M0"].wip_std == approx(binom.std(30, 0.25))
    assert result.stations["M1"].wip_quantile(0.9) == binom.ppf(0.9, 30, 0.75)


def test_one_job_takes_the_sum_of_the_effective_times():
    result = nq.solve(loop(1, (1, 3), (2, 0), breakdowns={"mttf": 50, "mttr": 10}))
    assert result.throughput == approx(1 / 3.6)


@pytest.mark.parametrize("rate", [0.3, 0.8])
def test_an_open_class_beside_a_closed_one_has_the_mixed_product_form(rate):
    """The closed class sees the shared server slowed by the open load."""
    stations = [nq.Station("shared", mean=1, scv=1), nq.Station("own", mean=2, scv=1)]
    products = [
        nq.Product("stock", ["shared", "own"], population=4),
        nq.Product("orders", ["shared"], rate=rate, scv=1),
    ]
    result = nq.solve(nq.Network(stations, products=products))
    chances = (1 / (1 - rate) / 2) ** np.arange(5)
    chances /= chances.sum()
    assert result.classes["stock"].throughput == approx((1 - chances[-1]) / 2, rel=1e-4)
    orders = (1 + chances @ np.arange(5)) * rate / (1 - rate)
    assert result.classes["orders"].wip == approx(orders, rel=1e-3)
    assert result.classes["orders"].throughput == rate
