"""Laws that every answer obeys, on seeded random networks."""

import math
import pickle

import pytest
from pytest import approx

import netqueue as nq
from tests.multi_class.models import lone, network, random_network, route, source

# Classes cross under priorities here. In simulation the queues kept growing through 240,000 jobs.
SWINGING = (75, 80)


@pytest.mark.parametrize("seed", SWINGING)
def test_extreme_networks_whose_stations_starve_one_another_are_refused(seed):
    with pytest.raises(nq.UnstableError, match="starve one another"):
        nq.solve(random_network(seed, extreme=True))


@pytest.mark.parametrize("seed", [seed for seed in (*range(120), 173) if seed not in SWINGING])
def test_extreme_networks_give_lawful_figures(seed):
    model = random_network(seed, extreme=True)
    result = nq.solve(model, effort=(1, 0.1, 4)[seed % 3])
    for station in model.stations:
        found = result.stations[station.name]
        assert found.wip == approx(sum(own.wip for own in found.classes.values()))
        assert 0 <= found.delay_probability <= 1
        assert 0 < found.wip_std < math.inf
        for name, own in found.classes.items():
            stay = own.waiting_time + station.process_time(name).mean
            assert 0 <= own.waiting_time < math.inf
            assert own.wip == approx(own.throughput * stay)
            assert own.wip_quantile(0.5) <= own.wip_quantile(0.9) <= own.wip + 4 * own.wip_std + 1
            assert 0 <= own.waiting_quantile(0.9) <= 10.001 * own.waiting_time


@pytest.mark.parametrize("seed", range(10))
def test_the_unit_of_time_does_not_matter(seed):
    hours, seconds = (nq.solve(random_network(seed, extreme=False, unit=u)) for u in (1, 3600))
    assert seconds.wip == approx(hours.wip, rel=1e-3)
    assert seconds.sojourn_quantile(0.9) == approx(3600 * hours.sojourn_quantile(0.9), rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_buffer_has_the_mean_of_its_distribution(seed):
    for name, station in nq.solve(random_network(seed, extreme=False)).stations.items():
        shares = station.buffers[name].distribution
        assert min(shares) >= 0
        assert sum(shares) == approx(1, abs=1e-4)
        mean = sum(n * share for n, share in enumerate(shares))
        assert mean == approx(station.throughput * station.waiting_time, rel=1e-3)


def test_lower_classes_do_not_disturb_higher_ones_under_preemption():
    top = (0.4, 0.3, 1, 2), (0.5, 3, 0.6, 0.5)
    alone, crowded = lone("preemptive", *top), lone("preemptive", *top, (0.01, 1, 25, 4))
    wips = [nq.solve(model).stations["Q"].classes["c1"].wip for model in (alone, crowded)]
    assert wips[0] == approx(wips[1], rel=1e-9)


def test_without_priority_the_order_of_the_classes_does_not_matter():
    classes = (0.4, 0.3, 1, 2), (0.5, 3, 0.6, 0.5), (0.05, 0.6, 2, 0)
    forward, back = (nq.solve(lone("fcfs", *order)) for order in (classes, classes[::-1]))
    assert forward.classes["c0"].wip == approx(back.classes["c2"].wip, rel=1e-4)


def test_classes_and_stations_without_jobs_have_zeros():
    stations = [
        {"name": name, "discipline": "preemptive", "service": {"mean": 1, "scv": 1}}
        for name in "ab"
    ]
    sources = [source("x", "a", 0.3), source("y", "a", 0.3)]
    result = nq.solve(network(["x", "y"], stations, [route("a", "b", 1, "y")], sources))
    absent = result.stations["b"].classes["x"]
    assert (absent.throughput, absent.wip, absent.wip_std, absent.wip_quantile(0.99)) == (0,) * 4


def test_a_result_is_repeatable_and_can_be_pickled():
    model = random_network(3, extreme=False)
    result = nq.solve(model)
    assert result.to_dict() == nq.solve(model).to_dict()
    assert pickle.loads(pickle.dumps(result)).sojourn_quantile(0.9) == result.sojourn_quantile(0.9)


def test_feedback_counts_towards_overload():
    model = lone("preemptive", (0.3, 1, 1, 1), (0.4, 1, 1, 1), routes=[route("Q", "Q", 0.5, "c1")])
    with pytest.raises(nq.UnstableError, match=r"'Q' has a load of 1\.1"):
        nq.solve(model)


def test_too_many_classes_at_too_many_stations_are_refused():
    names, classes = [f"m{i}" for i in range(101)], [f"c{k}" for k in range(50)]
    stations = [{"name": name, "service": {"mean": 1, "scv": 1}} for name in names]
    routes = map(route, names, names[1:])
    with pytest.raises(nq.ModelError, match="252,500, and the limit is 250,000"):
        nq.solve(network(classes, stations, routes, [source(c, "m0", 0.01) for c in classes]))


@pytest.mark.parametrize(
    ("classes", "servers", "words"),
    [
        ([(0.4, 0, 1, 1), (0.4, 0, 1, 1)], 1, "offsets"),
        ([(0.8, 0, 1, 1), (0.8, 1, 1, 1)], 2, "nearly regular arrivals"),
        ([(0.01, 1, 90, 1), (0.8, 1, 1, 1)], 2, "over 20 times"),
    ],
)
def test_hard_regions_warn(classes, servers, words):
    (warning,) = nq.solve(lone("preemptive", *classes, servers=servers)).warnings
    assert words in warning
    assert "'Q'" in warning
    assert "by simulation" in warning


def test_a_loop_that_does_not_settle_still_gives_an_answer_and_says_so():
    result = nq.solve(random_network(173, extreme=True))
    assert math.isfinite(result.wip)
    assert "on a loop was left out" in result.warnings[-1]
