"""Classes behind finite buffers, where theory or a directly solved Markov chain has the answer."""

import numpy as np
import pytest
from pytest import approx

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.nodes.finite_priority.counts import ThinnedCount, tilted
from netqueue.nodes.markov.gini import scv_shift_by_gini

RATES = {"hot": 0.3, "normal": 0.25, "low": 0.4}


def queue(discipline, scale=1.0, **fields):
    sources = [Source(c, "q", job_class=c, rate=r * scale, scv=1) for c, r in RATES.items()]
    return Network([Station("q", discipline=discipline, **fields)], [], sources, classes=[*RATES])


def chain_waits(servers, buffer, preemptive):
    """Each class's mean wait in M/M/c with unit means, from the chain of all classes' counts.

    A state has the counts at the station, or without preemption the number in service followed by
    the counts in the buffer.
    """
    rates, units = servers * np.array([*RATES.values()]), np.eye(4, dtype=int)

    def serving(state):
        return np.diff(np.minimum(np.cumsum(state), servers))

    def moves(state):
        if state.sum() < servers + buffer:
            for k, rate in enumerate(rates, 1):
                yield state + units[k * (preemptive or state[0] == servers)], rate
        if preemptive:
            yield from ((state - units[k], n) for k, n in enumerate(serving(state), 1) if n)
        elif state[0]:
            yield state - units[next((k for k in (1, 2, 3) if state[k]), 0)], state[0]

    states, steps = [(0, 0, 0, 0)], []
    for at, state in enumerate(states):
        for target, rate in moves(np.array(state)):
            if tuple(target) not in states:
                states.append(tuple(target))
            steps.append((at, states.index(tuple(target)), rate))
    generator = np.zeros((len(states), len(states)))
    for origin, target, rate in steps:
        generator[origin, target] += rate
        generator[origin, origin] -= rate
    shares, states = np.linalg.solve(generator.T + 1, np.ones(len(states))), np.array(states)
    waiting = states[:, 1:] - preemptive * np.array([serving(state) for state in states])
    loss = shares[states.sum(axis=1) == servers + buffer].sum()
    return shares @ waiting / (rates * (1 - loss)), loss


@pytest.mark.parametrize("discipline", ["preemptive", "nonpreemptive"])
@pytest.mark.parametrize(("servers", "buffer"), [(1, 4), (3, 3), (2, 0)])
def test_exponential_priority_queues_with_loss(discipline, servers, buffer):
    result = nq.solve(queue(discipline, servers, servers=servers, buffer=buffer, mean=1, scv=1))
    waits, loss = chain_waits(servers, buffer, discipline == "preemptive")
    classes = result.stations["q"].classes
    assert [classes[name].waiting_time for name in RATES] == approx(waits, rel=1e-3, abs=1e-9)
    assert [*result.loss_probabilities.values()] == approx([loss] * 3, rel=1e-3)


@pytest.mark.parametrize("discipline", ["preemptive", "nonpreemptive"])
@pytest.mark.parametrize("buffer", [None, 300])
def test_ample_room_gives_the_formulas_for_m_g_1(discipline, buffer):
    times = {"hot": Time(0.5, 0.5), "normal": Time(1.2, 1.4), "low": Time(0.8, 0.3)}
    network = queue(discipline, service_by_class=times, buffer=buffer)
    classes = nq.solve(network, method="windows").stations["q"].classes
    rates = np.array([*RATES.values()])
    means, squares = (np.array([time.moment(k) for time in times.values()]) for k in (1, 2))
    free = 1 - np.cumsum(rates * means)
    before, residuals = np.append(1, free[:-1]), np.cumsum(rates * squares) / 2
    if discipline == "preemptive":
        waits = residuals / (free * before) + means / before - means
    else:
        waits = residuals[-1] / (free * before)
    assert [found.waiting_time for found in classes.values()] == approx(waits, rel=0.02)


def test_without_a_buffer_two_stations_never_share_a_job():
    """A cycle is the longer of two independent times: 1.5 unless both jobs are light."""
    times = {"light": Time(1.0, 0), "heavy": Time(1.5, 0)}
    first = Station("a", service_by_class=times, mix={"light": 0.5, "heavy": 0.5})
    result = nq.solve(Network.line(first, Station("b", service_by_class=times, buffer=0)))
    assert 1 / result.throughput == approx(0.75 * 1.5 + 0.25 * 1.0, rel=0.015)


def test_a_delay_between_exponential_stations_has_product_form():
    """The last buffer only moves jobs between the station and the delay, which holds any number."""
    line = Network.line(
        Station("a", mean=0.6, scv=1),
        Station("move", servers="unlimited", mean=30, scv=0.2),
        Station("b", mean=0.75, scv=1, buffer=2),
        arrivals=Time(1, 1),
    )
    result = nq.solve(line)
    blocked = 0.75**4 / 0.25  # the mean of the M/M/1 queue beyond its first three jobs
    assert result.stations["move"].wip == approx(30 + blocked, rel=2e-3)
    assert result.stations["b"].wip == approx(3 - blocked, rel=0.01)
    assert result.stations["a"].blocked == result.stations["move"].waiting_time == 0
    assert result.sojourn_time == approx(1.5 + 30 + 3, rel=2e-3)
    assert result.bottleneck == "b"


def test_tilting_and_thinning_keep_a_distribution_geometric():
    counts = np.arange(400)
    shares = tilted(0.1 * 0.9**counts, 1.0)
    assert shares == approx(0.5 ** (counts + 1), abs=1e-6)
    half = ThinnedCount(shares, 0.5)  # geometric with ratio 1/3
    assert half.std == approx(0.75**0.5, rel=1e-5)
    assert [half.quantile(p) for p in (0.6, 0.8, 0.95, 0.97)] == [0, 1, 2, 3]


def test_two_constant_times_have_a_lower_gini_coefficient_than_their_fit():
    """Their mean difference is one standard deviation, and a normal time's is 2 / sqrt(pi)."""
    shift = scv_shift_by_gini(np.ones(2), np.array([0.9, 1.1]), np.zeros(2))
    assert shift == approx(0.01 * (np.pi / 4 - 1), rel=0.06)
    assert scv_shift_by_gini(np.ones(2), np.ones(2), np.full(2, 0.4)) == approx(0, abs=1e-9)
