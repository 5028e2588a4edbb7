"""Rare long stops, whose bursts can give a reduced flow a spurious root."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import netqueue as nq


def machine(name, mean, scv, mttf, mttr, servers=1):
    breakdowns = {"mttf": mttf, "mttr": mttr}
    return nq.Station(name, mean=mean, scv=scv, servers=servers, breakdowns=breakdowns)


def exact_second_wip(rate, mttf, mttr, levels=90):
    """Two exponential machines of mean 1 in a line. Each has a state (jobs, up or down)."""
    up, either = np.diag([1.0, 0.0]), np.eye(2)
    busy = sparse.diags(np.minimum(np.arange(levels), 1.0))
    arrive = sparse.kron(sparse.eye(levels, k=1), either)
    finish = sparse.kron(sparse.eye(levels, k=-1), up)
    stop = sparse.kron(busy, [[0, 1 / mttf], [0, 0]])
    stop += sparse.kron(sparse.eye(levels), [[0, 0], [1 / mttr, 0]])
    same = sparse.eye(2 * levels)
    moves = sparse.kron(rate * arrive + stop, same) + sparse.kron(same, stop + finish)
    moves += sparse.kron(finish, arrive)
    balance = (moves - sparse.diags(np.ravel(moves.sum(axis=1)))).T.tocsc()
    steady = np.append(1.0, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    second = steady.reshape(-1, levels, 2).sum(axis=(0, 2))
    return second @ np.arange(levels) / second.sum()


def test_the_second_machine_matches_the_exact_chain():
    load = 0.7
    stations = [machine(name, 1, 1, 100, 10) for name in "ab"]
    result = nq.solve(nq.Network.line(*stations, arrivals=nq.Time(1.1 / load, 1)))
    assert result.stations["b"].wip == pytest.approx(
        exact_second_wip(load / 1.1, 100, 10), rel=0.03
    )
    assert not result.warnings


def test_constant_machines_with_stops_match_a_simulation():
    stations = [machine(name, 1, 0, 100, 10) for name in "abcd"]
    network = nq.Network.line(*stations, arrivals=nq.Time(1.1 / 0.7, 1))
    # nq.simulate(network, seed=1, precision=0.01, max_jobs=8_000_000), each within 4%.
    simulated = [2.83, 2.44, 2.65, 2.74]
    found = [station.wip for station in nq.solve(network).stations.values()]
    assert found == pytest.approx(simulated, rel=0.1)


@pytest.mark.parametrize("seed", range(40))
def test_each_mean_queue_is_that_of_its_distribution(seed):
    random, stations = np.random.default_rng(seed), []
    for name in "abcd":
        servers, mttr = int(random.integers(1, 4)), float(random.choice([10, 30]))
        mean, scv = servers * random.uniform(0.35, 0.75), float(random.choice([0.25, 1, 2]))
        stations.append(machine(name, mean, scv, 10 * mttr, mttr, servers))
    result = nq.solve(nq.Network.line(*stations, arrivals=nq.Time(1, 1)))
    for name, station in result.stations.items():
        shares = station.buffers[name].distribution
        queue = station.waiting_time * station.throughput
        assert np.arange(len(shares)) @ shares == pytest.approx(queue, rel=0.02, abs=0.05)
