"""Each case study's answer is checked against a bound from theory or against simulation."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import netqueue as nq


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield lambda name: runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))
    plt.close("all")


def simulated(network):
    return nq.simulate(network, precision=0.004).throughput


def test_the_light_bulb_places_go_to_the_slow_stages(study):
    best = study("light_bulb_buffers")["best"]
    assert sum(best.sizes.values()) == 85
    assert best.sizes["Stage 2"] + best.sizes["Stage 3"] > 70
    assert best.result.throughput == pytest.approx(2 * 5.73, rel=0.001)


def test_the_slowest_machine_should_be_faster_and_the_assembly_doubled(study):
    names = study("assembly_line_ranking")
    ranking, line = names["ranking"], names["line"]
    assert (ranking.bottleneck, ranking.best("server").station) == ("M02", "M2")
    before, gains = simulated(line), ranking.to_frame().server
    for name in ("M02", "M2"):
        gain = simulated(line.replace(name, servers=2)) / before - 1
        assert gains[name] == pytest.approx(gain, abs=0.02)


def test_the_pump_plant_goes_from_a_spreadsheet_to_a_report(study):
    before, after = study("assembly_plant_report")["hourly"].values()
    assert after[0] / before[0] == pytest.approx(after[1] / before[1], abs=0.015)
    page = Path("assembly_plant.html").read_text("utf-8")
    assert "invented" in page
    assert "Simulated, 95% interval" in page
    assert "Add a server to <b>Test</b>" in page


def in_lots(line, lot=25):
    """The same line with `lot` bottles as one job, which is quick to simulate."""
    for station in line.stations:
        buffer = station.buffer and round(station.buffer / lot)
        line = line.replace(station.name, mean=lot * station.service.mean, buffer=buffer)
    return line


def test_the_bottling_line_gains_from_conveyors_around_the_filler(study):
    names = study("bottling_buffers")
    best = names["best"]
    assert best.sizes["Filler"] + best.sizes["Labeller"] > 4800 / 2
    today = 25 * simulated(in_lots(names["line"]))
    assert best.before.throughput == pytest.approx(today, rel=0.01)
    assert best.result.throughput == pytest.approx(25 * simulated(in_lots(best.network)), rel=0.01)
    assert 25 * simulated(in_lots(names["fewest"].network)) == pytest.approx(today, rel=0.01)


def test_the_cargo_bike_costs_less_with_places_before_the_fit(study):
    names = study("mixed_model_line")
    improved, options = names["improved"], names["options"]
    assert names["hourly"][0.2] == pytest.approx(60 * simulated(names["planned"]), rel=0.01)
    assert max(improved, key=improved.get) == "Fit, for frames"
    for name in ("Fit, for frames", "Drive"):
        assert improved[name] == pytest.approx(60 * simulated(options[name]), rel=0.01)


def test_the_machine_shop_quotes_what_simulation_finds(study):
    names = study("machine_shop")
    assert names["best"] == ["grinder", "mill"]
    for result in (names["today"], names["options"]["grinder"]):
        found = nq.simulate(result._network, precision=0.02)
        for name in found.classes:
            quote = found.sojourn_quantile(0.95, name)
            assert result.sojourn_quantile(0.95, name) == pytest.approx(quote, rel=0.15)


def test_more_pallets_and_a_second_fitter_each_gain_and_a_third_does_not(study):
    names = study("pallet_loop")
    assert 18 <= names["curves"][1].best <= 28
    true = {name: simulated(option) for name, option in names["options"].items()}
    for name, result in names["results"].items():
        assert result.throughput == pytest.approx(true[name], rel=0.015)
    assert true["Both"] > 1.03 * true["The best number of pallets"] > 1.05 * true["Today"]
    assert true["Both, and a third fitter"] == pytest.approx(true["Both"], rel=0.008)
