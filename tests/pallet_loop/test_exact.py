"""Loops with finite buffers against results from theory."""

import numpy as np
import pytest
from scipy.stats import erlang

import netqueue as nq
from netqueue.decomposition.pallet_loop.layout import loop_of
from netqueue.decomposition.pallet_loop.resolution import (
    resolution_with,
    ring_states,
    ring_stations,
)
from netqueue.nodes.pallet_loop.fluid_buffer import Layers, solve_buffer
from netqueue.nodes.pallet_loop.ring import Ring
from tests.pallet_loop.models import loop, machine


@pytest.mark.parametrize(("pallets", "throughput"), [(4, 0.42191), (10, 0.468531), (13, 0.40691)])
def test_the_throughput_rises_and_then_falls(pallets, throughput):
    """The values are those of a Markov chain that was built independently."""
    stations = [{"mean": 1.5, "buffer": 3}, {"mean": 2, "buffer": 4}, {"mean": 1, "buffer": 4}]
    result = nq.solve(loop(pallets, *stations))
    assert result.method == "exact"
    assert result.throughput == pytest.approx(throughput, rel=2e-5)
    assert result.wip == pytest.approx(pallets)


def test_two_exponential_stations_are_a_birth_death_chain():
    """With 3 and 4 places and 5 pallets, 0 to 5 jobs have passed the first but not the second."""
    result = nq.solve(loop(5, {"mean": 1, "buffer": 2}, {"mean": 2, "buffer": 3}))
    chances = 2.0 ** np.arange(1, 6)  # the second holds 2 to 4, and either may be blocked
    assert result.throughput == pytest.approx((1 - chances[0] / chances.sum()) / 2)
    assert result.stations["M0"].blocked == pytest.approx(chances[-1] / chances.sum())


@pytest.mark.parametrize("method", ["exact", "pallet_loop"])
def test_buffers_that_never_fill_give_the_product_form(method):
    means, servers = (1, 2.5, 0.7, 1.1, 0.9, 3), (1, 2, 1, 1, 1, 3)
    stations = [{"mean": mean, "servers": c} for mean, c in zip(means, servers, strict=True)]
    free = nq.solve(loop(9, *stations))
    result = nq.solve(
        loop(9, *(s | {"buffer": 9} for s in stations)), method=method, tolerance=1e-8
    )
    assert result.throughput == pytest.approx(free.throughput, rel=1e-4)
    for name, station in free.stations.items():
        assert result.stations[name].wip == pytest.approx(station.wip, rel=1e-3)


def test_a_round_of_a_balanced_exponential_loop_is_erlang():
    result = nq.solve(loop(6, *[{"mean": 1, "buffer": 6}] * 4))
    assert result.sojourn_quantile(0.95) == pytest.approx(erlang.ppf(0.95, 6 + 4 - 1), rel=2e-3)


@pytest.mark.parametrize(("pallets", "throughput"), [(1, 1 / 6), (2, 1 / 3), (5, 1 / 3)])
def test_constant_times_reach_the_bottleneck_or_never_wait(pallets, throughput):
    result = nq.solve(loop(pallets, *({"mean": m, "scv": 0, "buffer": 1} for m in (1, 3, 2))))
    assert result.throughput == pytest.approx(throughput)
    assert result.wip == pytest.approx(pallets)


def test_one_pallet_goes_round_in_the_sum_of_the_times():
    result = nq.solve(loop(1, machine(2), machine(0), machine(3, mean=2)))
    assert result.sojourn_time == pytest.approx(4 * 1.08, rel=2e-3)


@pytest.mark.parametrize("size", [1e-6, 3.0, 500.0])
@pytest.mark.parametrize("layers", [1, 3])
def test_the_fluid_buffer_has_the_formula_of_two_equal_machines(size, layers):
    down, length = 0.1, 8.0
    found = Layers(np.zeros((4, 2, 1)), np.zeros(4), np.zeros((4, 2)), np.zeros((3, 2, 2)))
    sizes = np.full(layers, size / layers)
    rate = solve_buffer(np.array([1 / length]), np.full((layers, 2, 1), down), sizes, found)
    assert 1 / rate == pytest.approx(1 + down + down / (1 + size * (1 + down) / (2 * length)))


def test_jobs_that_always_wait_change_nothing_else():
    stations = [{"mean": 1}, *[{"mean": 1, "scv": 0.5, "buffer": 1}] * 3]
    few, many = (nq.solve(loop(pallets, *stations)) for pallets in (7, 5000))
    assert many.throughput == pytest.approx(few.throughput)
    assert many.stations["M0"].wip == pytest.approx(few.stations["M0"].wip + 4993)
    assert many.stations["M0"].delay_probability == 1


def test_the_states_are_counted_without_listing_them():
    stations = [{"mean": 1, "buffer": 1, "scv": 0.5}, {"mean": 2, "servers": 2, "buffer": 0}] * 2
    for pallets in (1, 4, 7):
        ring = loop_of(loop(pallets, *stations))
        resolution = resolution_with(ring, 5, exact=True)
        listed = Ring(ring_stations(ring, resolution), pallets).chances
        assert ring_states(ring, resolution) == len(listed)
