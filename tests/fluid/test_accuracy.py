"""`solve` on lines of steady machines, against theory and simulation."""

import json
import statistics
from pathlib import Path

import pytest
from pytest import approx

import netqueue as nq
from tests.benchmarks.accuracy import errors_of
from tests.benchmarks.beds import read_bed
from tests.fluid.models import alike, line, machine
from tests.fluid.theory import level_behind_a_takt, two_machines

HERE = Path(__file__).parent
CASES = [json.loads(row) for row in (HERE / "cases.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_cases_from_an_independent_simulator(case):
    result = nq.solve(nq.Network.from_dict(case["model"]))
    assert result.method == "fluid"
    for figure, (value, percent) in case["expect"].items():
        assert getattr(result, figure) == approx(value, rel=percent / 100)


@pytest.mark.parametrize(
    ("bed", "limits"),
    [
        ("automated_lines", {"throughput": 1.5, "sojourn": 15}),
        ("failure_modes", {"throughput": 2, "stations": 15}),
        ("mixed_plants", {"throughput": 3, "sojourn": 12}),
        ("paced_lines", {"throughput": 2, "sojourn": 18}),
    ],
)
def test_a_sample_of_each_bed(bed, limits):
    cases = read_bed(bed, 5)
    errors = [errors_of(case, nq.solve(nq.Network.from_dict(case["model"]))) for case in cases]
    for measure, worst in limits.items():
        assert max(found[measure] for found in errors) < worst
        assert statistics.fmean(found[measure] for found in errors) < worst / 2


def test_the_pump_plant_is_within_one_percent():
    plant = nq.load(HERE.parents[1] / "examples" / "assembly_plant.csv")
    result, check = nq.solve(plant), nq.simulate(plant, precision=0.003)
    assert result.throughput == approx(check.throughput, rel=0.01)
    assert result.wip == approx(check.wip, rel=0.05)
    assert not result.warnings


@pytest.mark.parametrize("places", [100, 10_000])
def test_a_pair_whose_stops_last_many_cycles_is_the_two_machine_flow(places):
    result = nq.solve(line([(1, None, 20_000, 2_000), (1, places, 50_000, 3_000)]))
    flow, level = two_machines((1 / 20_000, 1 / 2_000), (1 / 50_000, 1 / 3_000), places)
    assert result.throughput == approx(flow, rel=1e-3)
    assert result.stations["m1"].waiting_time * result.throughput == approx(level, rel=0.01)


def test_without_buffers_every_stop_halts_the_line():
    """Buzacott: a job takes the longest cycle, and its share of the repairs of every machine."""
    means = [0.9, 1.0, 0.8, 0.95, 1.0, 0.7]
    rows = [(mean, 0, 4_000 + 1_000 * at, 300) for at, mean in enumerate(means)]
    repairs = sum(mean * mttr / mttf for mean, _, mttf, mttr in rows)
    assert nq.solve(line(rows)).throughput == approx(1 / (1 + repairs), rel=3e-3)


def test_with_vast_buffers_the_worst_machine_sets_the_pace():
    rows = [
        (0.9, None, 100, 10),
        (1.0, 50_000, 100, 5),
        (0.95, 50_000, 100, 20),
        (1, 50_000, 90, 1),
    ]
    assert nq.solve(line(rows)).throughput == approx(1 / (0.95 * 1.2), rel=1e-3)


@pytest.mark.parametrize("repair_scv", [0.25, 1, 3])
def test_an_unlimited_buffer_behind_a_takt(repair_scv):
    stations = [machine(0, 1, None, 2_000, 200, stop={"repair_scv": repair_scv})]
    stations.append(machine(1, 0.5, 3, breakdowns=None))
    result = nq.solve(nq.Network.line(stations, arrivals=nq.Time(1.25, 0)))
    assert result.throughput == approx(0.8)
    level = level_behind_a_takt(0.8, 2_000, 200, repair_scv)
    assert result.stations["m0"].waiting_time * 0.8 == approx(level, rel=0.02)


def assembly():
    stations = [machine(0, 0.9, None), machine(1, 1.0, None, 300, 20)]
    stations += [machine(2, 0.95, 6, assembly=True), machine(3, 0.9, 4, 200, 5)]
    return nq.Network(stations, [("m0", "m2"), ("m1", "m2"), ("m2", "m3")])


def with_middle(**fields):
    return nq.Network.line(machine(0, buffer=None), machine(1, **fields), machine(2, 0.95))


JAMS_AND_REPAIRS = [{"mttf": 30, "mttr": 1}, {"mttf": 600, "mttr": 30, "repair_scv": 2}]
FEATURES = {
    "calendar": alike(4, stop={"clock": "calendar"}),
    "modes": alike(4, breakdowns=JAMS_AND_REPAIRS),
    "fixed repairs": alike(4, stop={"repair_scv": 0}),
    "setups": alike(4, breakdowns=None, setups={"every": 80, "time": nq.Time(8, 0.2)}),
    "scrap": alike(4, scrap=0.05),
    "rework": with_middle(mean=0.9, rework=0.08),
    "parallel": with_middle(mean=2.9, servers=3),
    "conveyor": with_middle(mean=12, servers=15, buffer=0, breakdowns=None),
    "manual": with_middle(mean=0.95, scv=0.15, breakdowns=None),
    "assembly": assembly(),
    "takt with loss": line([(1, 8), (1, 5), (0.9, 5)], nq.Time(1.2, 0)),
    "orders": line([(1, None), (1, 10), (0.9, 10)], nq.Time(1.8, 1)),
}


@pytest.mark.parametrize("name", FEATURES)
def test_each_feature_against_the_simulator(name):
    result = nq.solve(FEATURES[name])
    check = nq.simulate(FEATURES[name], precision=0.003, max_jobs=1_000_000)
    assert result.method == "fluid"
    assert result.throughput == approx(check.throughput, rel=0.015)
    assert result.wip == approx(check.wip, rel=0.08)
    late, simulated_late = result.sojourn_quantile(0.95), check.sojourn_quantile(0.95)
    if name == "modes":  # its long stops hit one job in twenty, which puts a cliff in the tail here
        assert 0.75 * simulated_late < late < check.sojourn_quantile(0.98)
    else:
        assert late == approx(simulated_late, rel=0.25)
    for station, found in result.stations.items():
        for share in "busy", "blocked", "starved", "down", "setting_up":
            simulated = getattr(check.stations[station], share)
            assert getattr(found, share) == approx(simulated, abs=0.03), (station, share)


def test_one_erratic_station_among_steady_machines():
    stations = [machine(at, 0.9 + 0.01 * at, 2 if at else None) for at in range(7)]
    stations[3] = machine(3, 0.9, 1, scv=1.2, breakdowns=None)
    network = nq.Network.line(stations)
    check = nq.simulate(network, precision=0.003)
    assert nq.solve(network).throughput == approx(check.throughput, rel=0.025)


@pytest.mark.parametrize("places", [1, 2])
def test_varying_cycles_with_stops_and_small_buffers(places):
    stations = [machine(at, 1, places if at else None, 100, 10, scv=0.25) for at in range(5)]
    network = nq.Network.line(stations)
    check = nq.simulate(network, precision=0.003)
    assert nq.solve(network).throughput == approx(check.throughput, rel=0.015)
