"""Laws that every shop obeys, and the shops that are refused."""

import math
import pickle

import pytest
from pytest import approx

import netqueue as nq
from tests.shops.models import oven, random_shop, shop


@pytest.mark.parametrize("seed", range(24))
def test_extreme_shops_give_lawful_figures(seed):
    model = random_shop(seed)
    result = pickle.loads(pickle.dumps(nq.solve(model)))
    for product in model.products:
        totals = result.classes[product.name]
        assert all(0 <= step.waiting_time < math.inf for step in totals.steps)
        assert totals.wip == approx(sum(s.throughput * s.sojourn_time for s in totals.steps))
    assert 0 < result.sojourn_quantile(0.9) <= 10.001 * result.sojourn_time
    for found in result.stations.values():
        assert found.wip == approx(sum(own.wip for own in found.classes.values()))
        assert 0 <= found.delay_probability <= 1 and 0 <= found.busy <= 1
        assert found.wip_quantile(0.9) <= found.wip + 4 * found.wip_std + 1


@pytest.mark.parametrize("seed", range(5))
def test_the_unit_of_time_does_not_matter(seed):
    hours, seconds = (nq.solve(random_shop(seed, unit)) for unit in (1, 3600))
    assert seconds.wip == approx(hours.wip, rel=2e-3)


def test_splitting_a_poisson_product_changes_no_total():
    stations = [nq.Station("a"), oven(3, 0.2, 4, 2)]
    steps = [("a", 0.5, 0.1), "oven", ("a", 0.3, 2)]
    whole = nq.solve(shop(stations, (1, 1, steps)))
    split = nq.solve(shop(stations, (0.3, 1, steps), (0.7, 1, steps)))
    assert split.wip == approx(whole.wip, rel=1e-6)
    assert split.classes["p0"].sojourn_time == approx(whole.sojourn_time, rel=1e-6)


def test_a_product_that_never_returns_is_the_line_with_routes():
    stations = [nq.Station(name, mean=1, scv=0.05) for name in "abc"]
    line = nq.solve(nq.Network.line(*stations, arrivals=nq.Time(1.25, 4)))
    product = nq.solve(shop(stations, (0.8, 4, list("abc"))))
    assert product.wip == approx(line.wip, rel=1e-9)
    assert product.sojourn_quantile(0.95, "p0") == approx(line.sojourn_quantile(0.95))


def crossing(long, discipline="nonpreemptive"):
    """Each product's quick steps wait behind the other's long one."""
    first, second = [("a", 0.01, 1)] * 4 + [("b", long, 1)], [("b", 0.01, 1), ("a", long, 1)]
    stations = [nq.Station("a"), nq.Station("b", discipline=discipline)]
    return shop(stations, (1, 1, first), (1, 1, second))


def test_priorities_that_make_a_shop_unstable_are_named():
    with pytest.raises(nq.UnstableError, match=r"Every load is below 1.* priorities at 'b'.*0\.79"):
        nq.solve(crossing(0.75))
    short, long = (nq.simulate(crossing(0.75), max_jobs=jobs).wip for jobs in (10_000, 100_000))
    assert long > 3 * short  # the queues grow with the length of the run


def test_the_same_shop_is_answered_where_no_two_steps_can_overload_one_server():
    simulated = nq.simulate(crossing(0.3), precision=0.02)
    assert nq.solve(crossing(0.3)).wip == approx(simulated.wip, rel=0.2)


def test_bramsons_first_come_first_served_line_is_unstable():
    steps = [("a", 0.001, 1), ("b", 0.9, 1), *[("b", 0.001, 1)] * 20, ("a", 0.9, 1)]
    with pytest.raises(nq.UnstableError, match="first come first served"):
        nq.solve(shop([nq.Station("a"), nq.Station("b")], (1, 1, steps)))


def test_classes_that_cross_on_routes_are_checked_too():
    quick, long = nq.Time(0.02, 1), nq.Time(0.9, 1)
    stations = [
        nq.Station("a", service_by_class={"x": quick, "y": long}),
        nq.Station("b", service_by_class={"x": long, "y": quick}, discipline="preemptive"),
    ]
    routes = [nq.Route("a", "b", job_class="x"), nq.Route("b", "a", job_class="y")]
    sources = [nq.Source(c, to, job_class=c, rate=1, scv=1) for c, to in ("xa", "yb")]
    with pytest.raises(nq.UnstableError, match="starve one another"):
        nq.solve(nq.Network(stations, routes, sources, classes=["x", "y"]))


def test_limits_of_size_are_stated():
    stations = [nq.Station(f"s{i}", mean=0.5, scv=1) for i in range(401)]
    with pytest.raises(nq.ModelError, match=r"401 stations .* limit is 400"):
        nq.solve(shop(stations, (1, 1, [station.name for station in stations])))
    with pytest.raises(nq.ModelError, match=r"'oven' .* 30,000, and the limit is 20,000"):
        nq.solve(shop([oven(1, 0, 10_000, 10_000, servers=3)], (1, 1, ["oven"])))


def test_what_a_method_lacks_is_refused_by_name():
    away = nq.Station("away", mean=2, scv=1, servers="unlimited")
    for method in ("exact", "two_moment"):  # a delay is an unlimited buffer
        with pytest.raises(nq.ModelError, match=r"'away'.* pure delays.*'queues'"):
            nq.solve(nq.Network.line(away, arrivals=nq.Time(1, 1)), method=method)
    with pytest.raises(nq.ModelError, match=r"'oven'.*simulate"):
        nq.solve(shop([oven(1, 1, 4, 2, buffer=6)], (1, 1, ["oven"])))
    with pytest.raises(nq.ModelError, match="'oven' makes batches and is never starved"):
        nq.solve(nq.Network.line(oven(9, 1, 4, 2), nq.Station("a", mean=1, scv=1)))
