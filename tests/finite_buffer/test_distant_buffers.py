"""What reaches further than one window: a stock between bottlenecks, and a queue of orders.

The values for exponential lines come from a separate simulation of the recursion for departure
times, over 15 to 100 million jobs. Their 95% half-widths are under 2%.
"""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import netqueue as nq
from netqueue import Network, Source, Station
from netqueue.nodes.finite_buffer.linear_noise import LevelFlows, NodeFlows, level_weights
from netqueue.nodes.finite_buffer.wandering_stock import LineLevels, front_before, wandering_levels
from tests.benchmarks.beds import read_bed
from tests.networks.laws import check_laws


def exponential_line(means, places, orders=None):
    stations = [
        Station(f"m{at}", mean=mean, scv=1, buffer=places if at else None)
        for at, mean in enumerate(means)
    ]
    routes = [(first.name, second.name) for first, second in itertools.pairwise(stations)]
    sources = [Source("orders", to="m0", mean=1 / orders, scv=1)] if orders else []
    return Network(stations, routes, sources)


def two_bottlenecks(last):
    return exponential_line([1, *[0.7] * 14, last], 10)


@pytest.mark.parametrize(
    ("count", "places", "orders", "lead_time"),
    [(4, 10, 0.8, 21.42), (4, 10, 0.83, 28.14), (4, 10, 0.85, 39.12), (16, 3, 0.62, 47.18)],
)
def test_an_order_queue_before_a_blocked_line(count, places, orders, lead_time):
    result = nq.solve(exponential_line([1] * count, places, orders))
    assert result.wip / result.throughput == approx(lead_time, rel=0.03)


@pytest.mark.parametrize("case", [1, 7, 8, 22])
def test_the_rhythm_of_the_orders_outlasts_stations_and_rework(case):
    found = read_bed("rework_and_loss")[case]
    result = nq.solve(Network.from_dict(found["model"]))
    assert result.wip == approx(found["reference"]["wip"][0], rel=0.05)


def test_orders_that_never_meet_take_the_sum_of_their_process_times():
    """The far ends of long buffers hold traces of probability, which must not be magnified."""
    times = [(1, 1, 0, None), (1, 1, 4, 1), (1, 0.5, 0, 1), (1, 1, 4, 0), (1, 0.01, 0, 1000)]
    times += [(3, 3, 0, 1000), (1, 1, 4, 0)]
    stations = [
        Station(f"m{at}", servers=servers, mean=mean, scv=scv, buffer=places)
        for at, (servers, mean, scv, places) in enumerate(times)
    ]
    routes = [(f"m{at}", f"m{at + 1}", share) for at, share in enumerate([1, 1, 0.7, 0.7, 0.7, 1])]
    network = Network(stations, routes, [Source("orders", to="m0", mean=1e4, scv=10)])
    result = nq.solve(network, method="windows")
    work = 2.5 + 0.7 * (1 + 0.7 * (0.01 + 0.7 * 4))
    assert result.wip / result.throughput == approx(work, rel=0.01)


@pytest.mark.parametrize(
    ("last", "wip", "levels"), [(0.99, 79.0, (3.4, 4.9, 6.9)), (1.005, 96.0, (4.6, 6.5, 8.2))]
)
def test_the_stock_between_two_bottlenecks_spreads_over_the_line(last, wip, levels):
    network = two_bottlenecks(last)
    result = nq.solve(network)
    check_laws(network, result)
    assert result.wip == approx(wip, rel=0.05)
    assert [result.stations[f"m{at}"].wip for at in (4, 8, 12)] == approx(levels, rel=0.1)


def test_the_stock_rises_steadily_as_the_bottleneck_moves_to_the_tail():
    stocks = [nq.solve(two_bottlenecks(last)).wip for last in np.linspace(0.996, 1.004, 9)]
    assert 0 < min(np.diff(stocks)) <= max(np.diff(stocks)) < 3  # simulated: 1.1 for each step


def test_very_long_buffers_hold_the_stock_of_one_queue_as_long_as_them_all():
    """The stations between the ends are so fast that the line is nearly an M/M/1/K queue."""
    result = nq.solve(exponential_line([1, *[0.3] * 5, 0.999], 300))
    weights = 0.999 ** np.arange(6 * 301)
    assert result.wip == approx(np.average(np.arange(6 * 301), weights=weights), rel=0.1)


@pytest.mark.parametrize("slope", [-0.4, -1e-3, 0.0, 0.02, 3.0])
def test_the_chance_that_the_front_lies_before_a_buffer(slope):
    before, behind = (quad(lambda x: np.exp(-slope * x), *ends)[0] for ends in ((-7, 0), (0, 20)))
    assert front_before(np.array([slope]), 7, 20) == approx([before / (before + behind)])


def test_a_buffer_on_its_own_keeps_its_levels():
    levels = np.arange(400)
    shares = 0.99**levels / (0.99**levels).sum()
    line = [LineLevels(shares, 1.0 * (levels == 0), 1.0 * (levels == 399))]
    assert wandering_levels(line, np.ones(2), 1.0)[0] == approx(shares)


def test_the_windows_miss_nothing_in_a_jackson_network():
    """Its levels are independent, whatever the feedback."""
    routing = np.zeros((4, 5))
    routing[[0, 1, 2, 3, 0], [0, 1, 2, 3, 4]] = 1, 1, 1, 1, 0.2
    levels, buffers = np.arange(300), []
    for node, load in enumerate([0.5, 0.8, 0.6, 0.7], 1):
        flows = 1.25 / load * (levels > 0)
        buffers.append(LevelFlows((1 - load) * load**levels, [node], flows[None]))
    nodes = NodeFlows(np.array([1, *[1.25] * 4]), np.ones(5), routing, np.arange(1, 5))
    for weights in level_weights(buffers, nodes):
        assert weights[:20] == approx(1, abs=2e-3)
