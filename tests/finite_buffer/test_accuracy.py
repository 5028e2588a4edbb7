"""The default method against the simulated references, on a sample of each bed."""

import statistics

import pytest
from pytest import approx

import netqueue as nq
from netqueue import Network, Station
from tests.benchmarks.beds import read_bed
from tests.networks.generator import random_network

STOPS = {"mttf": 190, "mttr": 10}


@pytest.mark.parametrize(
    ("bed", "count", "mean", "worst"),
    [
        ("lines_single", 30, 0.5, 2.5),
        ("lines_multi", 15, 0.6, 3.5),
        ("assembly", 30, 0.5, 3),
        ("assembly_trees", 10, 1, 4),
        ("split_merge", 10, 1.5, 5),
        ("rework_and_loss", 10, 0.5, 3),
        ("factory_lines", 2, 1.5, 5),
        ("case_studies", 2, 0.5, 0.7),
    ],
)
def test_throughput_on_the_beds(bed, count, mean, worst):
    errors = []
    for case in read_bed(bed, count):
        result, reference = nq.solve(Network.from_dict(case["model"])), case["reference"]
        errors.append(100 * abs(result.throughput / reference["throughput"][0] - 1))
        assert result.wip == approx(reference["wip"][0], rel=0.1)
    assert statistics.fmean(errors) < mean
    assert max(errors) < worst


def test_combined_features_against_simulation():
    errors, percentiles = [], []
    for seed in range(12):
        network = random_network("mixed", seed)
        try:
            result = nq.solve(network)
        except nq.UnstableError:
            continue
        check = nq.simulate(network, seed=1, max_jobs=150_000)
        errors.append(abs(result.throughput / check.throughput - 1))
        percentiles.append(abs(result.sojourn_quantile(0.95) / check.sojourn_quantile(0.95) - 1))
    assert len(errors) >= 9
    assert max(errors) < 0.03
    assert statistics.fmean(percentiles) < 0.07


@pytest.mark.parametrize(("places", "servers"), [(0, 1), (2, 1), (0, 4)])
def test_constant_times_run_at_the_slowest_stations_pace(places, servers):
    stations = [
        Station(
            f"m{at}", mean=mean * servers, scv=0, servers=servers, buffer=places if at else None
        )
        for at, mean in enumerate([1.0, 1.2, 1.2, 0.9])
    ]
    result = nq.solve(Network.line(*stations), method="windows")
    assert result.throughput == approx(1 / 1.2, rel=1e-3)
    assert "steadier than" in result.warnings[0]


def test_more_effort_comes_closer():
    case = read_bed("assembly")[688]
    network, reference = Network.from_dict(case["model"]), case["reference"]["throughput"][0]
    low, high = (abs(nq.solve(network, effort=e).throughput - reference) for e in (0.2, 2))
    assert high < low


@pytest.mark.parametrize("scv", [0.34, 2])
@pytest.mark.parametrize("places", [0, 2])
def test_routes_that_meet_again_against_the_exact_chain(scv, places):
    stations = [Station("a", mean=1, scv=scv)]
    stations += [Station(name, mean=1, scv=scv, buffer=places) for name in "bc"]
    network = Network(stations, [("a", "b", 0.5), ("a", "c", 0.5), ("b", "c")])
    exact = nq.solve(network, method="exact").throughput
    assert nq.solve(network, method="windows").throughput == approx(exact, rel=0.01)


def bypass(places):
    stations = [
        Station("a", mean=2, scv=0.3, servers=2),
        Station("b", mean=1.25, scv=0.2, buffer=places),
        Station("c", mean=2.2, scv=2, servers=2, buffer=1),
    ]
    return Network(stations, [("a", "b", 0.5), ("a", "c", 0.5), ("b", "c")])


def split_with_stops():
    stations = [Station("a", mean=1, scv=0, breakdowns=STOPS)]
    stations += [Station(name, mean=1, scv=0, buffer=1, breakdowns=STOPS) for name in "bcde"]
    return Network(stations, [("a", "b", 0.5), ("a", "c", 0.5), ("b", "d"), ("c", "e")])


def test_constant_cycles_with_stops_on_a_split_and_on_a_line():
    stations = [Station(name, mean=1, scv=0, buffer=2, breakdowns=STOPS) for name in "abcde"]
    for network in split_with_stops(), Network.line(stations):
        check = nq.simulate(network, precision=0.003)
        assert nq.solve(network, method="windows").throughput == approx(check.throughput, rel=0.03)


def regular_line(count, places):
    return Network.line(
        *(Station(f"m{at}", mean=1, scv=0.2, buffer=places if at else None) for at in range(count))
    )


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (bypass(1000), "'b', the queue is long and the servers are blocked"),
        (bypass(2), "by routes that meet again"),
        (random_network("rework", 13, extreme=True, most_stations=5), "jobs come back"),
        (split_with_stops(), "stops outlast their buffers"),
        (regular_line(12, 0), "'m2' and 8 more, times are regular and no buffer"),
    ],
)
def test_a_weak_region_warns_and_points_to_the_simulator(network, words):
    warnings = nq.solve(network, method="windows").warnings
    assert any(words in warning and "by simulation" in warning for warning in warnings)


@pytest.mark.parametrize(("count", "places"), [(4, 0), (12, 2), (2, 100)])
def test_an_ordinary_line_does_not_warn(count, places):
    assert not nq.solve(regular_line(count, places)).warnings
