"""The linear model of the flows, and the approximation where theory gives a limit."""

import numpy as np
import pytest
from pytest import approx

import netqueue as nq
from netqueue.nodes.closed.network import ClosedNetwork, Loading, estimate
from netqueue.nodes.closed.variability import variabilities
from tests.closed.models import loop


def variabilities_of(network):
    throughputs, waits = estimate(network)
    loading = Loading.of(network, throughputs)
    return variabilities(network, throughputs, loading, loading.loads**loading.servers, waits)


def test_product_form_has_variability_1_whatever_the_routing_and_the_delays():
    random = np.random.default_rng(1)
    routings = [random.dirichlet(np.ones(5), 4)[:, :4], np.eye(5, k=1)]
    stations = np.array([0, 1, 2, 3, 1, 0, 3, 1, 2])
    means, scvs = np.array([1.0, 2.5, 0.8, 4.0])[stations], np.where(stations == 3, 0.1, 1.0)
    servers = np.array([1, 3, 1, np.inf])
    network = ClosedNetwork(np.array([5, 7]), servers, routings, stations, means, scvs)
    assert variabilities_of(network) == approx(1.0)


@pytest.mark.parametrize(("scvs", "expected"), [([0.3, 2.0], 1.15), ([0.2] * 4, 0.2), ([0] * 3, 0)])
def test_a_loop_of_single_servers_has_the_variability_of_its_brownian_model(scvs, expected):
    count = len(scvs)
    steps = np.arange(count), np.linspace(1, 1.1, count), np.array(scvs, float)
    network = ClosedNetwork(np.array([9]), np.ones(count), [np.eye(count, k=1)], *steps)
    assert variabilities_of(network) == approx(expected, abs=1e-7)


@pytest.mark.parametrize("scv", [0, 0.4, 3])
def test_behind_a_saturated_exponential_server_a_station_is_m_g_1(scv):
    station = nq.solve(loop(300, (1, 1), (0.7, scv))).stations["M1"]
    assert station.waiting_time == approx(0.7**2 * (1 + scv) / 2 / 0.3, rel=1e-3)
    assert station.delay_probability == approx(0.7, rel=1e-3)


@pytest.mark.parametrize(("cards", "best"), [(2, 2 / 4.2), (5, 1 / 1.5), (40, 1 / 1.5)])
def test_nearly_constant_times_come_near_the_best_case(cards, best):
    result = nq.solve(loop(cards, (1, 1e-5), (1.5, 1e-5), (1.7, 1e-5, 2)))
    assert result.throughput == approx(best, rel=1e-3)


@pytest.mark.parametrize(("cards", "within"), [(5, 0.005), (100, 0.02), (1000, 0.01)])
def test_two_machines_with_long_stops_have_buzacotts_throughput(cards, within):
    """A loop of two machines is a line whose buffer holds all jobs but those on the machines."""
    result = nq.solve(loop(cards, (1, 0), (1, 0), breakdowns={"mttf": 1000, "mttr": 100}))
    expected = 1 / (1.1 + 0.1 / (1 + 1.1 * (cards - 2) / 200))
    assert result.throughput == approx(expected, rel=within)
    assert result.stations["M0"].wip == approx(cards / 2)


def test_a_rare_long_setup_stops_the_whole_loop():
    setups = {"time": {"mean": 500, "scv": 0}, "every": 2000}
    result = nq.solve(loop(3, (1, 1), (1, 1)).replace("M0", setups=setups))
    assert result.throughput == approx(1 / (4 / 3 + 0.25), rel=0.005)


@pytest.mark.parametrize(
    ("cards", "stations", "throughput"),
    [
        (20, [(5, 0, 5), (3, 0, 3), (1, 1e-4), (5, 0, 5), (1, 0)], 1),
        (100, [(3, 0, 3), (1, 1e-4), (2, 0, 2)], 1),
        (10_000, [(5, 20, 5), (5, 20, "unlimited"), (1, 0), (2, 20)], 0.5),
        (20, [(2, 1, 5)], 2.5),
    ],
)
def test_saturated_loops_settle_at_the_bottlenecks_rate(cards, stations, throughput):
    result = nq.solve(loop(cards, *stations))
    assert result.throughput == approx(throughput, rel=1e-3)
    assert 1 - 1e-3 < result.sojourn_quantile(0.9) / (cards / throughput) < 1.5
