"""Laws on random closed networks, and the method's refusals and warnings."""

import pickle

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

import netqueue as nq
from tests.closed.models import loop

MEANS, SCVS = st.floats(0.05, 20), st.sampled_from([0, 0.01, 0.3, 1, 2.5, 20])
STOPS = st.sampled_from(
    [
        {},
        {"breakdowns": {"mttf": 300, "mttr": 40}},
        {"setups": {"time": {"mean": 9, "scv": 0.2}, "every": 12}},
        {"scrap": 0.1, "rework": 0.2},
    ]
)


@st.composite
def shops(draw):
    step = st.tuples(st.sampled_from("abcde"), MEANS, SCVS)
    routings = draw(st.lists(st.lists(step, min_size=1, max_size=6), min_size=1, max_size=3))
    products = [
        nq.Product(f"p{at}", steps, population=draw(st.integers(1, 8)))
        for at, steps in enumerate(routings)
    ]
    stations = [
        nq.Station(name, servers=draw(st.sampled_from([1, 1, 2, 5, "unlimited"])), **draw(STOPS))
        for name in sorted({step[0] for steps in routings for step in steps})
    ]
    return nq.Network(stations, products=products)


@settings(max_examples=40, deadline=None, derandomize=True, phases=[Phase.generate])
@given(shops())
def test_each_population_is_kept_and_no_bound_is_passed(network):
    result = pickle.loads(pickle.dumps(nq.solve(network)))
    for product in network.products:
        totals = result.classes[product.name]
        assert totals.wip == approx(product.population, rel=1e-5)
        assert totals.flow_factor >= 1 - 1e-6
    for station in network.stations:
        found = result.stations[station.name]
        steps = [s for c in result.classes.values() for s in c.steps if s.station == station.name]
        assert sum(step.load for step in steps) <= 1 + 1e-6
        assert sum(part.wip for part in found.classes.values()) == approx(found.wip, rel=1e-5)
        assert sum(found.buffers[station.name].distribution) == approx(1)
        assert 0 <= found.delay_probability <= 1
        assert found.wip_quantile(0.5) <= found.wip_quantile(0.99) <= result.wip + 1e-3
        assert found.waiting_quantile(0.5) <= found.waiting_quantile(0.99)
    assert 0 < result.sojourn_quantile(0.3) <= result.sojourn_quantile(0.95)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_time_does_not_matter(unit):
    stations = [(1, 0.2), (2.5, 3, 3), (4, 0.5, "unlimited"), (0.8, 1.5)]
    plain = nq.solve(loop(9, *stations))
    scaled = nq.solve(loop(9, *[(mean * unit, *rest) for mean, *rest in stations]))
    assert scaled.throughput * unit == approx(plain.throughput)
    assert scaled.stations["M1"].wip == approx(plain.stations["M1"].wip)


def test_more_cards_never_lower_the_throughput():
    stations = [(1, 0.05), (2.7, 0.1, 3), (0.95, 2)]
    rates = [nq.solve(loop(cards, *stations)).throughput for cards in (1, 2, 3, 4, 6, 10, 30, 900)]
    assert rates == sorted(rates)
    assert rates[-1] == approx(1, rel=1e-5)


def test_classes_that_are_merged_keep_their_populations_and_get_a_warning():
    """Equal products behave as one, so a balanced exponential line gives the exact answer."""
    stations = [nq.Station(name, mean=1, scv=1) for name in "abc"]
    products = [nq.Product(f"p{n}", list("abc"), population=n) for n in range(5, 25)]
    result = nq.solve(nq.Network(stations, products=products), effort=0.1)
    assert result.throughput == approx(290 / 292)
    assert [totals.wip for totals in result.classes.values()] == approx(range(5, 25))
    assert "too many classes" in result.warnings[0]


def test_constant_times_with_revisits_get_a_warning():
    product = nq.Product("p", [("a", 1, 0), ("b", 2, 0), ("a", 1, 0), ("c", 2, 0)], population=2)
    result = nq.solve(nq.Network([nq.Station(name) for name in "abc"], products=[product]))
    assert "At station 'a', several steps with nearly constant times" in result.warnings[0]


def test_irregular_parallel_servers_with_few_jobs_get_a_warning():
    assert "At station 'M0', long stops" in nq.solve(loop(5, (2, 7, 2), (1, 1))).warnings[0]
    assert not nq.solve(loop(50, (2, 7, 2), (1, 1))).warnings


def mixed(*rates, **fields):
    products = [nq.Product(f"o{at}", ["a"], rate=rate, scv=1) for at, rate in enumerate(rates)]
    products.append(nq.Product("stock", ["a", "b"], population=20))
    stations = [nq.Station(name, mean=1, scv=0.5, **fields) for name in "ab"]
    return nq.Network(stations, products=products)


@pytest.mark.parametrize(
    ("network", "error", "words"),
    [
        (loop(10_001, (1, 1), (1, 1)), nq.ModelError, "10001 in 'cards'.*at most 10000"),
        (loop(300, *[(1, 0.5)] * 400), nq.ModelError, "too large.*simulate"),
        (mixed(0.2, 0.2, 0.2, 0.2), nq.ModelError, "open sources 'o0', 'o1'.*simulate"),
        (mixed(0.2, discipline="preemptive"), nq.ModelError, "priority classes"),
        (mixed(1.1), nq.UnstableError, "Station 'a' has a load of 1.1"),
        (
            nq.Network.line({"name": "a", "mean": 1, "scv": 1}, arrivals={"mean": 2, "scv": 1}),
            nq.ModelError,
            "has no closed loops.*Use method 'queues'",
        ),
    ],
)
def test_what_the_method_cannot_do_is_refused_by_name(network, error, words):
    with pytest.raises(error, match=words):
        nq.solve(network, method="closed")
