"""Crews on lines, shops and loops: laws, refusals and agreement with the simulator."""

import pickle
import statistics

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from tests.benchmarks.accuracy import errors_of
from tests.benchmarks.beds import read_bed
from tests.pallet_loop.models import loop, machine


def line(size=1, load=0.2, buffer=None, source=None, count=4):
    """Stations that one crew of operators loads."""
    setups = {"time": {"mean": load, "scv": 0.5}, "every": 1, "crew": "operators"}
    stations = [
        {"name": f"M{at}", "mean": 0.7, "scv": 0.5, "setups": setups, "buffer": buffer}
        for at in range(count)
    ]
    if source is None:
        del stations[0]["buffer"]
    return nq.Network.from_dict(
        {
            "format": 1,
            "stations": stations,
            "routes": [{"from": f"M{at}", "to": f"M{at + 1}"} for at in range(count - 1)],
            "sources": [{"name": "orders", "to": "M0", **source}] if source else [],
            "crews": [{"name": "operators", "size": size}],
        }
    )


def shop():
    stop = {"mttf": 30, "mttr": 4, "crew": "fitters"}
    setups = {"time": {"mean": 1.5, "scv": 0.3}, "every": 3, "crew": "fitters"}
    steps = [
        [
            {"station": "mill", "service": {"mean": 2, "scv": 1}},
            {"station": "lathe"},
            {"station": "mill"},
        ],
        [{"station": "lathe"}, {"station": "grind"}],
    ]
    stations = [
        {"name": "mill", "servers": 2, "mean": 3, "scv": 0.5, "breakdowns": stop},
        {"name": "lathe", "mean": 1.2, "scv": 0.5, "setups": setups},
        {"name": "grind", "mean": 3, "scv": 0.5, "breakdowns": stop},
    ]
    products = [
        {"name": name, "interarrival": {"mean": 6, "scv": 1}, "steps": own}
        for name, own in zip("AB", steps, strict=True)
    ]
    crews = [{"name": "fitters", "size": 1}]
    return nq.Network.from_dict(
        {"format": 1, "stations": stations, "products": products, "crews": crews}
    )


@pytest.mark.parametrize(
    "network",
    [
        line(buffer=3),
        line(source={"interarrival": {"mean": 1.6, "scv": 1}}),
        line(source={"population": 6}),
        shop(),
    ],
    ids=["line", "open", "loop", "shop"],
)
def test_the_figures_agree_with_simulation(network):
    solved, simulated = nq.solve(network), nq.simulate(network, seed=1, precision=0.02)
    assert solved.throughput == pytest.approx(simulated.throughput, rel=0.04)
    assert solved.sojourn_time == pytest.approx(simulated.sojourn_time, rel=0.08)
    for name, crew in simulated.crews.items():
        assert solved.crews[name].busy == pytest.approx(crew.busy, rel=0.04)
        assert solved.crews[name].waiting_time == pytest.approx(crew.waiting_time, rel=0.3)
    for name, station in simulated.stations.items():
        for share in ("busy", "down", "setting_up", "waiting_for_crew"):
            found = getattr(solved.stations[name], share)
            assert found == pytest.approx(getattr(station, share), abs=0.04)
    assert pickle.loads(pickle.dumps(solved)).sojourn_quantile(0.9) > solved.sojourn_time


@settings(max_examples=6, deadline=None, derandomize=True)
@given(load=st.floats(0.05, 2.0), buffer=st.integers(0, 3))
def test_the_time_of_crew_and_stations_adds_up(load, buffer):
    results = [nq.solve(line(size, load, buffer, count=3)) for size in (1, 2, 3)]
    assert results[0].throughput <= results[1].throughput <= results[2].throughput
    for size, result in enumerate(results, 1):
        crew, stations = result.crews["operators"], result.stations.values()
        assert crew.busy == pytest.approx(3 * result.throughput * load / size, rel=3e-3)
        waiting = sum(station.waiting_for_crew for station in stations)
        assert waiting == pytest.approx(3 * result.throughput * crew.waiting_time, abs=5e-3)
        for station in stations:
            assert station.busy + station.blocked + station.starved == pytest.approx(1)
            assert station.setting_up == pytest.approx(result.throughput * load)


def test_the_bed_is_within_its_targets():
    cases = read_bed("crews")
    rows = [errors_of(case, nq.solve(nq.Network.from_dict(case["model"]))) for case in cases]
    for measure, (mean, greatest) in {"throughput": (1, 4), "sojourn": (5, 18)}.items():
        assert statistics.fmean(row[measure] for row in rows) < mean
        assert max(row[measure] for row in rows) < greatest


def test_machines_that_queue_for_one_fitter_stand_still_together():
    """Taken as independent, their waits would put the throughput some 5% too low."""
    network = loop(60, *[machine(10, mttf=40, mttr=5, crew="c")] * 10, crews=[{"name": "c"}])
    simulated = nq.simulate(network, seed=1, precision=0.007)
    assert nq.solve(network).throughput == pytest.approx(simulated.throughput, rel=0.02)


@pytest.mark.parametrize("load", [0.3, 0.5])
def test_without_buffers_an_operators_waits_cost_in_full(load):
    network = line(load=load, buffer=0, count=3)
    simulated = nq.simulate(network, seed=1, precision=0.01)
    assert nq.solve(network).throughput == pytest.approx(simulated.throughput, rel=0.025)
    assert "no buffers" in nq.solve(line(load=load, buffer=0)).warnings[-1]


def test_a_products_work_content_leaves_out_the_waits():
    work = 1.2 + 1.5 / 3 + 3 * (1 + 4 / 30)
    assert nq.solve(shop()).classes["B"].work_content == pytest.approx(work)


def test_an_overloaded_crew_is_named():
    with pytest.raises(nq.UnstableError, match=r"Crew 'operators' has a load of 1\.067"):
        nq.solve(line(load=0.4, source={"interarrival": {"mean": 1.5, "scv": 1}}))


def test_a_station_that_only_its_waits_overload_names_the_crew():
    with pytest.raises(nq.UnstableError, match="waits for crew 'operators' overload"):
        nq.solve(line(load=0.22, source={"interarrival": {"mean": 0.95, "scv": 1}}))


def test_a_method_that_claims_to_be_exact_refuses_a_crew():
    with pytest.raises(nq.ModelError, match="shared crews"):
        nq.solve(line(buffer=1), method="exact")


def test_constant_cycles_with_an_operator_get_a_warning():
    network = line(buffer=1)
    for station in network.stations:
        network = network.replace(station.name, scv=0, setups={"time": {"mean": 0.2, "scv": 0}})
    assert any("pattern" in warning for warning in nq.solve(network).warnings)
