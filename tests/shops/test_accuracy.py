"""Shops against reference values and against the simulator."""

import json
import statistics
from pathlib import Path

import pytest
from pytest import approx

import netqueue as nq
from tests.benchmarks.accuracy import errors_of
from tests.benchmarks.beds import read_bed
from tests.shops.models import oven, shop

CASES = [*map(json.loads, Path(__file__).with_name("cases.jsonl").read_text().splitlines())]
TARGETS = {
    "job_shops": {"sojourn": (2, 7), "stations": (3, 9), "class_time": (2.5, 8)},
    "batch_shops": {"sojourn": (4, 12), "stations": (5, 15), "class_time": (4.5, 13)},
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_known_cases(case):
    result = nq.solve(nq.Network.from_dict(case["model"]))
    for figure, (expected, percent) in case["expect"].items():
        found = result.sojourn_quantile(0.95) if figure == "sojourn_95" else getattr(result, figure)
        assert found == approx(expected, rel=percent / 100)


@pytest.mark.parametrize("bed", TARGETS)
def test_the_beds_meet_their_targets(bed):
    rows = [errors_of(c, nq.solve(nq.Network.from_dict(c["model"]))) for c in read_bed(bed)]
    for measure, (mean, greatest) in TARGETS[bed].items():
        errors = [row[measure] for row in rows if measure in row]
        assert statistics.fmean(errors) < mean
        assert max(errors) < greatest


def test_steps_and_percentiles_agree_with_simulation():
    stations = [
        nq.Station("a", discipline="nonpreemptive", breakdowns={"mttf": 60, "mttr": 3}),
        nq.Station("b", servers=2, scrap=0.05),
        nq.Station("truck", servers="unlimited", mean=3, scv=0.1),
        oven(4, 0.1, 4, 2),
    ]
    first = [("a", 0.8, 0.3), "truck", ("b", 2, 0.5), "oven", ("a", 0.5, 0.3)]
    second = [("b", 1.5, 1), ("a", 0.6, 0.5), ("a", 0.4, 0.5), "oven"]
    network = shop(stations, (0.35, 0.3, first), (0.3, 1, second))
    solved, simulated = nq.solve(network), nq.simulate(network, precision=0.01)
    for name, totals in simulated.classes.items():
        stays = [step.sojourn_time for step in solved.classes[name].steps]
        assert stays == approx([step.sojourn_time for step in totals.steps], rel=0.15)
        assert solved.classes[name].sojourn_time == approx(totals.sojourn_time, rel=0.05)
        promised = simulated.sojourn_quantile(0.95, name)
        assert solved.sojourn_quantile(0.95, name) == approx(promised, rel=0.12)
    fill = simulated.stations["oven"].batch_fill
    assert solved.stations["oven"].batch_fill == approx(fill, rel=0.03)


def test_a_mix_on_routes_with_a_loop_and_an_oven_agrees_with_simulation():
    times = {"x": nq.Time(0.4, 0.5), "y": nq.Time(0.9, 0.5)}
    stations = [
        nq.Station("make", mean=1, scv=0.3, mix={"x": 0.7, "y": 0.3}),
        nq.Station("cut", service_by_class=times),
        oven(2, 0.3, 4, 1),
    ]
    routes = [("make", "cut"), ("cut", "oven"), ("oven", "cut", 0.2)]
    network = nq.Network(stations, routes, classes=["x", "y"])
    solved, simulated = nq.solve(network), nq.simulate(network, precision=0.01)
    for name, totals in simulated.classes.items():
        assert solved.classes[name].throughput == approx(totals.throughput, rel=0.02)
        assert solved.classes[name].wip == approx(totals.wip, rel=0.06)
    assert solved.sojourn_quantile(0.9) == approx(simulated.sojourn_quantile(0.9), rel=0.08)


def test_a_markovian_source_is_felt_through_a_revisit():
    rushes = {"d0": [[-0.52, 0.02], [0.04, -1.24]], "d1": [[0.5, 0], [0, 1.2]]}
    steps = [("a", 0.4, 0.5), ("b", 0.7, 0.5), ("a", 0.3, 0.5)]
    network = nq.Network(
        [nq.Station("a"), nq.Station("b")], products=[nq.Product("p", steps, process=rushes)]
    )
    assert nq.solve(network).wip == approx(nq.simulate(network, precision=0.02).wip, rel=0.07)
