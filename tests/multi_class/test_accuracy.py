"""Agreement with the test beds and with the simulator."""

from statistics import fmean

import pytest
from pytest import approx

import netqueue as nq
from tests.benchmarks.beds import read_bed
from tests.multi_class.models import lone, network, random_network, route, source


def class_errors(bed, field, step=1, **options):
    """For each case the mean error over its classes; a lone station's top class is too easy."""
    for case in read_bed(bed)[::step]:
        result = nq.solve(nq.Network.from_dict(case["model"]), **options)
        yield fmean(
            abs(getattr(station.classes[job_class], field) / found[field][0] - 1)
            for name, station in result.stations.items()
            for job_class, found in case["reference"]["stations"][name]["classes"].items()
            if len(result.stations) > 1 or job_class != case["model"]["classes"][0]
        )


@pytest.mark.parametrize(
    ("bed", "field", "mean", "worst"),
    [
        ("priority_preemptive", "wip", 0.007, 0.04),
        ("priority_preemptive", "wip_std", 0.01, 0.05),
        ("priority_nonpreemptive", "wip", 0.01, 0.05),
        ("priority_nonpreemptive", "wip_std", 0.015, 0.06),
        ("priority_networks", "wip", 0.04, 0.12),
    ],
)
def test_the_beds(bed, field, mean, worst):
    errors = list(class_errors(bed, field))
    assert fmean(errors) < mean
    assert max(errors) < worst


@pytest.mark.parametrize(("field", "published"), [("wip", 0.0114), ("wip_std", 0.0133)])
def test_the_vacation_model_is_as_accurate_as_in_table_7_2_of_van_vuuren(field, published):
    assert fmean(class_errors("priority_preemptive", field, 3, method="two_moment")) < published


def assert_close_to_simulation(model, tolerance):
    result, simulated = nq.solve(model), nq.simulate(model, seed=1, precision=0.015)
    for name, expected in simulated.classes.items():
        assert result.classes[name].wip == approx(expected.wip, rel=tolerance)
        late = simulated.sojourn_quantile(0.95, name)
        assert result.sojourn_quantile(0.95, name) == approx(late, rel=1.5 * tolerance)


@pytest.mark.parametrize("seed", range(4))
def test_random_networks_agree_with_simulation(seed):
    assert_close_to_simulation(random_network(seed, extreme=False), 0.08)


@pytest.mark.parametrize("discipline", ["fcfs", "preemptive", "nonpreemptive"])
def test_three_servers_agree_with_simulation(discipline):
    assert_close_to_simulation(
        lone(discipline, (0.6, 0.5, 1, 2), (0.7, 2, 2, 0.3), servers=3), 0.05
    )


def test_flows_that_meet_again_keep_their_bursts_if_the_effort_allows():
    """Four quick stations side by side change nothing, though each gets a quarter of the jobs."""
    sources = [source("x", "in", 0.45, 8), source("y", "in", 0.45, 8)]
    quick = [
        {"name": name, "service": {"mean": 1e-3, "scv": 1}} for name in ("in", "a", "b", "c", "d")
    ]
    routes = [r for name in "abcd" for r in (route("in", name, 0.25), route(name, "Q"))]
    last = {"name": "Q", "discipline": "preemptive", "service": {"mean": 1, "scv": 1}}
    model = network(["x", "y"], [*quick, last], routes, sources)
    direct = nq.solve(lone("preemptive", (0.45, 8, 1, 1), (0.45, 8, 1, 1))).wip
    assert nq.solve(model).stations["Q"].wip == approx(direct, rel=0.02)
    assert nq.solve(model, effort=0.1).stations["Q"].wip < 0.7 * direct


def test_a_markovian_source_that_is_a_renewal_stream_gives_the_same_answer():
    fast, slow = 0.4 * (1 + 0.6**0.5), 0.4 * (1 - 0.6**0.5)
    restart = [fast / 0.8, slow / 0.8]
    process = {
        "d0": [[-fast, 0], [0, -slow]],
        "d1": [[r * p for p in restart] for r in (fast, slow)],
    }
    renewal = lone("nonpreemptive", (0.4, 4, 1, 1), (0.4, 1, 1, 1))
    model = renewal.to_dict()
    model["sources"][0] = {"name": "s", "to": "Q", "job_class": "c0", "process": process}
    assert nq.solve(nq.Network.from_dict(model)).wip == approx(nq.solve(renewal).wip, rel=1e-4)


@pytest.mark.parametrize(("stations", "streams", "scv"), [(9, 1, 8), (1, 5, 4), (1, 5, 0.1)])
def test_classes_that_are_alike_add_up_to_the_network_of_one_class(stations, streams, scv):
    names = [f"m{i}" for i in range(stations)]
    line = [
        {"name": n, "service": {"mean": 0.9 if n == names[-1] else 0.6, "scv": 1}} for n in names
    ]
    routes = list(map(route, names, names[1:]))
    sources = [source(c, "m0", 0.5 / streams, scv, f"{c}{i}") for c in "xy" for i in range(streams)]
    merged = network([], line, routes, [{**one, "job_class": None} for one in sources])
    found = nq.solve(network(["x", "y"], line, routes, sources)).stations[names[-1]]
    assert found.wip == approx(nq.solve(merged).stations[names[-1]].wip, rel=0.05)
