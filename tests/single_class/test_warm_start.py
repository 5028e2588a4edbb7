"""`start=` saves work where every buffer is unlimited, and changes no figure."""

import pickle

import pytest

import netqueue as nq
from tests.caches import clear_caches
from tests.multi_class import models
from tests.single_class.networks import line, network, random_network


def figures(result):
    return result.to_dict(), result.sojourn_quantile(0.9)


def faster(model, name):
    station = model.station(name)
    if station.service_by_class is None:
        return model.replace(name, mean=0.99 * station.service.mean)
    times = {c: nq.Time(0.99 * t.mean, t.scv) for c, t in station.service_by_class.items()}
    return model.replace(name, service_by_class=times)


def changes(model):
    """Of each kind of field that a solution depends on."""
    first, last, source = model.stations[0], model.stations[-1], model.sources[0]
    yield from (faster(model, station.name) for station in model.stations[-3:])
    yield model.replace(last.name, servers=last.servers + 1)
    yield model.replace(first.name, scrap=0.2)
    yield model.replace(source.name, scv=1.7)
    if model.classes:
        yield model.replace(last.name, discipline="preemptive")


def assert_start_changes_nothing(model):
    start = nq.solve(model)
    for changed in changes(model):
        warm = nq.solve(changed, start=start)
        clear_caches()
        assert figures(warm) == figures(nq.solve(changed))
    assert figures(nq.solve(model, effort=0.5, start=start)) == figures(nq.solve(model, effort=0.5))


@pytest.mark.parametrize("seed", range(3))
def test_warm_equals_cold_with_one_class(seed):
    assert_start_changes_nothing(random_network(seed, extreme=False))


@pytest.mark.parametrize("seed", range(12))
def test_warm_equals_cold_with_classes(seed):
    assert_start_changes_nothing(models.random_network(seed, extreme=False))


def test_a_start_from_an_unrelated_network_is_harmless():
    plain = line([(0.7, 0.3), (0.8, 2)], 4)
    unsettled = models.random_network(173, extreme=True)
    solvable = [plain, line([(0.2, 3), (0.8, 2)]), unsettled]
    solvable += [models.random_network(seed, extreme=False) for seed in (0, 5)]
    cold = [nq.solve(model) for model in solvable]
    others = [nq.solve(plain, method="qna"), nq.solve(plain.replace("s1", buffer=20))]
    for model, expected in zip(solvable, cold, strict=True):
        for start in cold + others:
            assert nq.solve(model, start=start).to_dict() == expected.to_dict()


def test_what_lies_upstream_is_not_solved_again():
    model = line([(0.7, 0.3), (0.8, 2), (0.6, 0.5)], 4)
    earlier = pickle.loads(pickle.dumps(nq.solve(model)))
    warm = nq.solve(faster(model, "s2"), start=earlier)
    queues = [result.stations["s1"]._wip_distribution.queue for result in (earlier, warm)]
    assert queues[0] is queues[1]


def test_the_processes_of_a_loop_before_a_change_are_reused():
    model = network([(0.5, 0.3), (0.6, 2), (0.4, 0.5)], [(0, 1, 1.0), (1, 2, 1.0), (2, 0, 0.2)])
    earlier = nq.solve(model)
    warm = nq.solve(faster(model, "s2"), start=earlier)
    feeds = [
        [step.feed for step in result._state.entries.values() if hasattr(step, "feed")]
        for result in (earlier, warm)
    ]
    assert feeds[0][-1] is feeds[1][-1]


def test_with_classes_what_lies_upstream_is_not_solved_again():
    stations = [
        {"name": name, "discipline": "preemptive", "service": {"mean": mean, "scv": 0.5}}
        for name, mean in zip("abc", (0.5, 0.9, 0.7), strict=True)
    ]
    sources = [models.source("x", "a", 0.4, 2), models.source("y", "a", 0.5, 0.3)]
    model = models.network(["x", "y"], stations, map(models.route, "ab", "bc"), sources)
    earlier = pickle.loads(pickle.dumps(nq.solve(model)))
    warm = nq.solve(faster(model, "c"), start=earlier)
    assert [warm.stations[name] is earlier.stations[name] for name in "abc"] == [True, True, False]
