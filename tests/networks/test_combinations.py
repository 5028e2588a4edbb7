"""Random networks that combine every field, and the faults that they have brought to light."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import netqueue as nq
from netqueue import Crew, Network, Source, Station
from netqueue.nodes.shops.bulk_queue import _rate_matrix
from tests.networks.combinations import COMBINED, combined_network
from tests.networks.laws import check_laws
from tests.networks.uses import check_files, check_reading

STOPS = {"mttf": 100, "mttr": 5}


def ring(population, *stations):
    routes = [{"from": a.name, "to": b.name} for a, b in pairwise(stations)]
    pallets = Source(name="pallets", to=stations[0].name, population=population)
    return Network(stations=stations, routes=routes, sources=[pallets])


@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize("kind", COMBINED)
def test_every_combination_obeys_the_laws_or_is_refused(kind, extreme, tmp_path_factory):
    solved = 0
    for seed in range(4):
        network = combined_network(kind, seed, extreme, most_stations=3)
        check_files(network, tmp_path_factory.mktemp("files"))
        try:
            result = nq.solve(network)
        except (nq.UnstableError, nq.ModelError):
            continue
        check_laws(network, result)
        check_reading(result)
        solved += 1
    assert solved


def test_a_crew_that_nobody_calls_is_idle():
    station = Station("a", mean=1, scv=1, breakdowns=STOPS)
    result = nq.solve(Network(stations=[station], crews=[Crew("fitters", 1)]))
    assert (result.crews["fitters"].busy, result.crews["fitters"].waiting_time) == (0, 0)


def test_a_station_waits_for_a_crew_only_while_it_holds_a_job():
    """With one job in the loop, a server is busy for just as long as that job is there."""
    modes = {"mttf": 3, "mttr": 3, "clock": "calendar", "crew": "fitters"}
    loop = ring(
        1, *(Station(name, mean=1, scv=1, breakdowns=modes | {"crew": None}) for name in "ab")
    )
    stations = [Station(name, mean=1, scv=1, breakdowns=modes) for name in "ab"]
    result = nq.solve(loop._changed(stations=stations, crews=[Crew("fitters", 1)]))
    assert [found.busy for found in result.stations.values()] == approx([0.5, 0.5], abs=1e-3)


@pytest.mark.parametrize("mean", [1e-3, 1e-6])
def test_a_station_that_takes_no_time_leaves_the_stock_where_it_is(mean):
    """Simulated to 0.5%. Without stops every place would be full, which makes 9."""
    line = Network.line(
        Station("a", mean=0.5, scv=0, breakdowns=STOPS),
        Station("b", mean=mean, scv=0.3, buffer=4, breakdowns={"mttf": 9 * mean, "mttr": mean}),
        Station("c", mean=1, scv=0.02, buffer=2, breakdowns=STOPS),
    )
    result = nq.solve(line, method="fluid")
    assert result.throughput == approx(0.948, rel=0.01)
    assert result.wip == approx(8.87, rel=0.02)


def test_states_without_mass_do_not_overflow_the_flow():
    network = combined_network("machines", 10, extreme=True, most_stations=4)
    result = nq.solve(network.replace("s0", mean=1.3), method="fluid")
    assert result.stations["m0"].throughput == approx(1 / 1.3)


def test_the_windows_answer_with_a_warning_where_the_flow_does_not_settle(monkeypatch):
    from netqueue.decomposition.fluid.decomposition import FluidDecomposition

    monkeypatch.setattr(FluidDecomposition, "imbalance", lambda self: 1.0)
    monkeypatch.setattr("netqueue.decomposition.loop.MAX_SWEEPS", 100)
    line = Network.line(*(Station(n, mean=1, scv=0, buffer=3, breakdowns=STOPS) for n in "abc"))
    result = nq.solve(line)
    assert result.method == "windows"
    assert "did not settle" in result.warnings[-1]
    with pytest.raises(nq.ConvergenceError):
        nq.solve(line, method="fluid")


def test_a_quick_irregular_station_leaves_a_loop_its_buffers():
    """The population waits before the station that feeds the bottleneck's short buffer."""
    network = ring(
        300,
        Station("a", mean=1, scv=0, buffer=8, breakdowns=STOPS),
        Station("b", mean=0.1, scv=0.1, buffer=500),
        Station("c", mean=0.6, scv=0, buffer=500),
        Station("d", mean=0.7, scv=0, buffer=500),
    )
    result = nq.solve(network)
    check_laws(network, result)
    assert result.stations["d"].wip == approx(300 - 9 - (0.1 + 0.6) / 1.05, abs=0.5)


def test_a_nearly_full_loop_keeps_its_population():
    network = ring(
        101,
        Station("a", servers=3, mean=1.4, scv=0, buffer=100, breakdowns=STOPS),
        Station("b", mean=1, scv=0, buffer=0, breakdowns=STOPS),
    )
    result = nq.solve(network)
    assert result.wip == approx(101)
    assert result.stations["a"].starved == approx(0, abs=0.01)


def test_a_product_that_comes_twice_does_not_queue_as_if_it_came_back_at_random():
    """Simulated to 0.5%. Random routes alone give a WIP of 2.33."""
    steps = [("a", 0.2, 0.3), ("b", 0.4, 0.2), ("b", 0.4, 0.2)]
    stations = [Station("a", buffer=5), Station("b")]
    network = Network(stations=stations, products=[nq.Product("p", steps, mean=1, scv=0.3)])
    result = nq.solve(network)
    check_laws(network, result)
    assert result.wip == approx(1.735, rel=0.12)
    assert any("fixed steps" in warning for warning in result.warnings)


def test_fixed_steps_change_nothing_where_all_times_are_exponential():
    """Kelly's product form: the station with two visits is an M/M/1 queue at a load of 0.6."""
    stations = [Station("a", mean=0.1, scv=1, buffer=50), Station("b", mean=0.3, scv=1)]
    product = nq.Product("p", ["a", "b", "b"], mean=1, scv=1)
    result = nq.solve(Network(stations=stations, products=[product]))
    assert result.stations["b"].wip == approx(1.5, rel=0.005)
    assert not any("fixed steps" in warning for warning in result.warnings)


@pytest.mark.filterwarnings("error")
def test_a_wild_step_towards_the_rate_matrix_of_large_batches_does_not_overflow():
    up, local, restart = np.array([[[1.0]], [[-1.0025]], [[0.0025]]])
    assert _rate_matrix(up, local, restart, 500, np.array([[5.0]])) is None


def test_a_delay_with_long_stops_earns_a_warning():
    stations = [
        Station("move", servers="unlimited", mean=0.5, scv=0, breakdowns={"mttf": 12, "mttr": 4}),
        Station("press", mean=0.88, scv=0, buffer=5),
    ]
    takt = Source(name="takt", to="move", mean=1, scv=0)
    network = Network(stations=stations, routes=[{"from": "move", "to": "press"}], sources=[takt])
    assert any("in a pure delay" in warning for warning in nq.solve(network).warnings)


@pytest.mark.parametrize("discipline", ["preemptive", "nonpreemptive"])
@pytest.mark.parametrize("places", [0, 1, 2])
def test_priorities_share_a_short_buffer_of_a_flow(places, discipline):
    stations = [
        Station("a", mean=1, scv=0, breakdowns=STOPS, mix={"hot": 0.5, "plain": 0.5}),
        Station("b", mean=0.9, scv=0, breakdowns=STOPS, buffer=places, discipline=discipline),
    ]
    routes = [{"from": "a", "to": "b"}]
    network = Network(stations=stations, routes=routes, classes=["hot", "plain"])
    result = nq.solve(network, method="fluid")
    check_laws(network, result)
    hot, plain = (result.stations["b"].classes[name].waiting_time for name in network.classes)
    assert hot <= plain * (1 + 1e-9)


@pytest.mark.parametrize("places", [1_000, 100_000])
def test_a_long_buffer_that_never_fills_holds_as_much_as_an_unlimited_one(places):
    line = Network.line(
        Station("a", mean=1, scv=0.1, breakdowns=STOPS),
        Station("b", mean=0.8, scv=0, breakdowns=STOPS),
    )
    unlimited = nq.solve(line, method="fluid")
    assert nq.solve(line.replace("b", buffer=places), method="fluid").wip == approx(
        unlimited.wip, rel=0.01
    )


def test_regular_arrivals_that_repeat_a_station_earn_a_warning():
    product = nq.Product("p", [("a", 0.3, 0.3), ("a", 0.45, 0)], mean=1, scv=0.2)
    result = nq.solve(Network(stations=[Station("a")], products=[product]))
    assert any("several steps in a row" in warning for warning in result.warnings)


def test_a_busy_crew_with_short_and_long_calls_earns_a_warning():
    stations = [
        Station("a", mean=1, scv=0, breakdowns={"mttf": 30, "mttr": 36, "crew": "fitters"}),
        Station("b", mean=1, scv=0, breakdowns={"mttf": 3, "mttr": 0.1, "crew": "fitters"}),
    ]
    result = nq.solve(Network(stations=stations, crews=[Crew("fitters", 1)]))
    assert any("far longer ones" in warning for warning in result.warnings)


def test_a_very_short_step_beside_a_long_one_makes_no_huge_queue():
    """Simulation gives 3.05. The tolerance is wide, since the steps repeat stations."""
    network = combined_network("routings", 16, extreme=True, most_stations=4)
    assert nq.solve(network).wip == approx(3.05, rel=0.35)
