"""One fluid buffer and one station's chain, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import null_space

from netqueue.nodes.fluid.pseudo_machine import BY_TIME, BY_WORK, SPEED
from netqueue.nodes.fluid.queue import LOSS, MASS, TOTAL, Buffer, solve_queue
from netqueue.nodes.fluid.remote_stops import stage_means, starting_stages, stop_generator
from netqueue.nodes.fluid.stations import StopMode, station_chain
from tests.fluid.theory import level_behind_a_takt, two_machines


def machine(failure_rate=0.0, repair_rate=1.0, *, speed=1.0, noise=0.0, scv=1.0, calendar=False):
    modes = [StopMode(failure_rate, 1 / repair_rate, scv, calendar)] if failure_rate else []
    return station_chain(1, speed, noise, modes).machine


def solved(up, down, size, job=1.0):
    """The flows into and out of the buffer, and its mean level."""
    empty, full, levels = solve_queue(up, down, Buffer(float(size), job, 14, 0.3, 1.0), 11)
    assert empty[TOTAL].sum() == approx(1)
    inflow = full[TOTAL].sum(axis=0) @ up.traits[SPEED] - full[LOSS].sum()
    outflow = empty[TOTAL].sum(axis=0) @ down.traits[SPEED] - empty[LOSS].sum()
    middles = (np.arange(len(levels)) + 0.5) / len(levels)
    return inflow, outflow, size * (middles @ levels.sum(axis=1) + full[MASS].sum())


@pytest.mark.parametrize("size", [0.5, 20, 500])
@pytest.mark.parametrize(
    ("first", "second"),
    [((0.01, 0.1), (0.01, 0.1)), ((0.01, 0.1), (0.002, 0.05)), ((0.001, 0.02), (0.05, 0.4))],
)
def test_two_machines_with_exponential_stops(first, second, size):
    flow, level = two_machines(first, second, size)
    found = solved(machine(*first), machine(*second), size)
    assert found == approx((flow, flow, level), rel=1e-3)


@pytest.mark.parametrize("scv", [0.25, 1, 4])
def test_without_room_every_stop_halts_both_machines(scv):
    """Each unit takes the slower machine's time, and brings its share of all repairs."""
    up, down = machine(0.01, 0.1, speed=1.25, scv=scv), machine(0.004, 0.05, scv=scv)
    flow = 1 / (1 + 0.1 / 1.25 + 0.08)
    assert solved(up, down, 1e-4)[:2] == approx((flow, flow), rel=1e-4)


def test_without_room_machines_that_fail_by_the_calendar_are_independent():
    up, down = machine(0.01, 0.1, calendar=True), machine(0.01, 0.05, calendar=True)
    assert solved(up, down, 1e-4)[1] == approx(1 / 1.1 / 1.2, rel=1e-4)


@pytest.mark.parametrize("scv", [0.25, 1, 3])
@pytest.mark.parametrize("flow", [0.5, 0.85])
def test_a_long_buffer_behind_a_takt(flow, scv):
    level = level_behind_a_takt(flow, 100, 10, scv)
    found = solved(machine(speed=flow), machine(0.01, 0.1, scv=scv), 300 * (1 + scv) * flow**2 * 2)
    assert found == approx((flow, flow, level), rel=5e-3)


def test_noise_alone_is_a_brownian_motion_between_two_barriers():
    """With drift d and variance v, the flow lost at the empty end is d / (exp(2 d N / v) - 1)."""
    up, down = machine(speed=1.001, noise=0.1), machine(noise=0.1)
    lost = 1 - solved(up, down, 100, job=1e-6)[1]
    assert lost == approx(0.001 / math.expm1(2 * 0.001 * 100 / 0.2001), rel=0.01)


@pytest.mark.parametrize("servers", [1, 2, 5, 40])
def test_a_station_on_its_own_has_its_availability(servers):
    modes = [StopMode(0.01, 5.0, 0.3, False), StopMode(0.001, 60.0, 2.0, False)]
    chain = station_chain(servers, 3.0, 0.0, modes).machine
    speeds = chain.traits[SPEED]
    rates = chain.rates[BY_TIME] + chain.rates[BY_WORK] * speeds[:, None]
    shares = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    assert shares @ speeds / shares.sum() == approx(3 / 1.11, rel=1e-6)


@pytest.mark.parametrize("scv", [0.2, 1, 5])
def test_a_stop_keeps_its_mean_length_as_a_remote_one(scv):
    generator = stop_generator(machine(0.01, 0.1, scv=scv))
    means = stage_means(1.0, 100.0, 1.0)
    to_go = np.cumsum(means[::-1])[::-1]
    lengths = np.linalg.solve(-generator, np.ones(len(generator)))
    assert starting_stages(generator, means) @ to_go == approx(lengths)
