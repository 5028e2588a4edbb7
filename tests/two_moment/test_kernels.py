"""The compiled kernels, each against a dense Markov chain or a closed form."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from netqueue.nodes.markov.acyclic import fit_table, residual_moments
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.markov_chain import stationary
from netqueue.nodes.markov.maximum import maximum_moments
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.two_moment.chain import ArrivalServer, DepartureServer, solve_chain
from netqueue.nodes.two_moment.delays import DelayMoments, longest, wait_in_turn
from netqueue.nodes.two_moment.vacations import solve_queue, visit_periods


def exponential(mean):
    return fit_two_moments(mean, 1.0, 1)


def random_servers(seed, levels, ka, kd):
    """Any acyclic departure cycle, with speeds and restarts that differ from level to level."""
    random = np.random.default_rng(seed)
    arrival = np.zeros((ka, ka + 1))
    arrival[range(ka), range(1, ka + 1)] = random.uniform(0.5, 3, ka)
    arrival[:, ka] = random.uniform(0.1, 2, ka)
    arrival_speeds = np.append(random.uniform(0.3, 1, levels - 1), 0.0)
    departure = np.triu(random.uniform(0.1, 2, (kd, kd + 1)), 1)
    speeds = random.uniform(0.3, 1, (levels, kd))
    speeds[0] = 0.0
    restarts = random.dirichlet(np.ones(kd), levels)
    for by_level in (arrival_speeds, speeds, restarts):  # alike levels share their work
        by_level[2:-2] = by_level[1]
    return ArrivalServer(arrival, arrival_speeds), DepartureServer(departure, speeds, restarts)


def dense_flows(upstream, downstream):
    """The probabilities of (level, arrival phase, departure phase), and the flows between them."""
    levels, ka, kd = len(upstream.speeds), len(upstream.table), len(downstream.table)
    rates = np.zeros((levels, ka, kd) * 2)
    for n, a, d in product(range(levels), range(ka), range(kd)):
        up, down = (
            upstream.speeds[n] * upstream.table[a],
            downstream.speeds[n, d] * downstream.table[d],
        )
        rates[n, a, d, n, :, d] += up[:-1]
        rates[n, a, d, n, a, :] += down[:-1]
        if n + 1 < levels:
            rates[n, a, d, n + 1, 0, d] += up[-1]
        if n:
            rates[n, a, d, n - 1, a, :] += down[-1] * downstream.restarts[n - 1]
    chances = stationary(rates.reshape(levels * ka * kd, -1)).reshape(levels, ka, kd)
    return chances, chances[..., None, None, None] * rates


@pytest.mark.parametrize("sizes", [(3, 1, 1), (3, 4, 1), (4, 1, 3), (8, 3, 4)])
def test_the_chain_is_the_dense_chain(sizes):
    upstream, downstream = random_servers(sum(sizes), *sizes)
    chances, flows = dense_flows(upstream, downstream)
    time, rises, falls = solve_chain(upstream, downstream)
    assert time == approx(chances.sum(axis=1), abs=1e-12)
    for n in range(1, len(time)):
        assert rises[n] == approx(flows[n - 1, :, :, n].sum(axis=(0, 1, 2)), abs=1e-12)
        assert falls[n - 1] == approx(flows[n, :, :, n - 1].sum(axis=(0, 1, 3)), abs=1e-12)


@pytest.mark.parametrize("load", [0.01, 100.0])
def test_levels_that_span_more_than_a_float_keep_the_geometric_law(load):
    levels = 400
    upstream = ArrivalServer(np.array([[0.0, load]]), np.append(np.ones(levels - 1), 0.0))
    speeds = np.append(0.0, np.ones(levels - 1))[:, None]
    downstream = DepartureServer(np.array([[0.0, 1.0]]), speeds, np.ones((levels, 1)))
    time = solve_chain(upstream, downstream).time[:: 1 if load < 1 else -1, 0]
    assert time[:20] == approx(0.99 * 0.01 ** np.arange(20), rel=1e-9, abs=0)


@pytest.mark.parametrize("scv", [0.13, 0.5, 1.0, 7.0])
def test_a_fitted_table_has_its_two_moments(scv):
    assert residual_moments(fit_table(3.0, scv, 20))[0] == approx([3.0, 9 * (1 + scv)])


def test_the_longer_of_an_erlang_and_an_exponential_time():
    """The shorter one survives until t with chance (1 + a t) exp(-(a + b) t)."""
    a, b = 2.0, 0.7
    shorter = np.array([1 / (a + b) + a / (a + b) ** 2, 2 / (a + b) ** 2 + 4 * a / (a + b) ** 3])
    both = np.array([2 / a + 1 / b, 6 / a**2 + 2 / b**2])
    erlang, other = fit_table(2 / a, 0.5, 2), fit_table(1 / b, 1.0, 2)
    assert maximum_moments(erlang, other)[0] == approx(both - shorter)
    assert maximum_moments(other, erlang)[0] == approx(both - shorter)


def test_the_longest_of_two_delays_that_are_zero_or_exponential():
    """Both are positive with chance p q, and the shorter is then exponential at the summed rate."""
    p, a, q, b = 0.3, 2.0, 0.6, 0.5
    delays = [DelayMoments(p, p / a, 2 * p / a**2), DelayMoments(q, q / b, 2 * q / b**2)]
    mean = p / a + q / b - p * q / (a + b)
    square = 2 * (p / a**2 + q / b**2 - p * q / (a + b) ** 2)
    assert longest(delays, 10) == approx((p + q - p * q, mean, square))


def test_a_wait_behind_erlang_cycles_is_erlang():
    """With j cycles of two phases ahead, 2 j + 2 phases are left in phase 0 and 2 j + 1 in 1."""
    residuals = residual_moments(fit_table(2.0, 0.5, 2))
    entries, phases = np.array([[0.1, 0.2], [0.05, 0.3]]), np.array([[2, 1], [4, 3]])
    expected = entries.sum(), (entries * phases).sum(), (entries * phases * (phases + 1)).sum()
    assert wait_in_turn(entries, residuals, *residuals[0]) == approx(expected)


def test_the_idle_and_busy_periods_of_m_g_1():
    """The busy period has the mean E[S] / (1 - load) and second moment E[S^2] / (1 - load)^3."""
    arrivals, service = MarkovArrivals.poisson(0.3), fit_two_moments(2.0, 0.4, 5)
    idle, busy = visit_periods(arrivals, service, solve_queue(arrivals, service), 5)
    assert (idle.mean, idle.scv) == approx((1 / 0.3, 1))
    assert (busy.mean, busy.moment(2)) == approx((2 / 0.4, 4 * 1.4 / 0.4**3))


def test_m_m_1_with_exponential_vacations():
    """The mean of White and Christie's queue, whose server goes away whether it works or not."""
    rate, speed, leaves, returns = 0.4, 1.0, 0.1, 0.5
    periods = exponential(1 / leaves), exponential(1 / returns)
    queue = solve_queue(MarkovArrivals.poisson(rate), exponential(1 / speed), periods)
    there = returns / (leaves + returns)
    mean = rate * (1 + speed * there * (1 - there) / returns) / (speed * there - rate)
    assert queue.solution.level_moments()[0] == approx(mean)
