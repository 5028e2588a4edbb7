"""Each kernel against a dense chain or a closed form."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netqueue as nq
from netqueue import Network, Source, Station
from netqueue.decomposition.finite_buffer.layout import nodes_of
from netqueue.decomposition.finite_buffer.subsystems import ChainSubsystem, Reader, StateVector
from netqueue.decomposition.finite_buffer.windows import resolution
from netqueue.decomposition.finite_buffer.windows.network import NetworkChains
from netqueue.nodes.finite_buffer import birth_death_line, geometric_levels
from netqueue.nodes.finite_buffer.automaton import SPONTANEOUS, TRIGGERED, local_transitions
from netqueue.nodes.finite_buffer.composition import (
    FIRST_KEY,
    FROM_STATE,
    TO_STATE,
    Synchronisation,
    compose,
    state_grid,
)
from netqueue.nodes.finite_buffer.lumping import lump
from netqueue.nodes.finite_buffer.packed_chain import LEVEL_MASS, SUMS_PER_LEVEL, pack_chain
from netqueue.nodes.finite_buffer.queue import QueuePlan, queue_automaton
from netqueue.nodes.finite_buffer.servers import server_automaton, server_process
from netqueue.nodes.finite_buffer.walk import THROUGHPUT

seeded = settings(max_examples=10, deadline=None, derandomize=True)
seeds = st.integers(0, 10**6)


def stationary(rates):
    """The stationary distribution of a dense matrix of rates, whose diagonal is ignored."""
    generator = rates - np.diag(rates.sum(axis=1))
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(len(rates))[0])


def automaton(*matrices):
    """The local transitions and values of matrices, each given as (trigger, event, matrix)."""
    listed, values = [], []
    for trigger, event, matrix in matrices:
        for origin, target in zip(*np.nonzero(matrix), strict=True):
            listed.append((origin, trigger, target, event))
            values.append(matrix[origin, target])
    local, numbers = local_transitions(len(matrices[0][2]), 2, listed)
    return local, np.bincount(numbers, values)


class Pair:
    """A random birth-death automaton whose deaths trigger a second one, and their dense chain."""

    def __init__(self, seed, levels=6, phases=3):
        random = np.random.default_rng(seed)
        births = np.diag(random.uniform(0.5, 2, levels - 1), 1)
        deaths = np.diag(random.uniform(0.5, 2, levels - 1), -1)
        own = random.uniform(0.5, 2, (phases, phases)) * (1 - np.eye(phases))
        answer = random.dirichlet(np.ones(phases), phases)
        first, first_values = automaton((SPONTANEOUS, 0, births), (SPONTANEOUS, 1, deaths))
        second, second_values = automaton((SPONTANEOUS, 0, own), (TRIGGERED, 0, answer))
        self.values = first_values, second_values
        self.states = state_grid([levels, phases])
        links = [Synchronisation(0, 1, 1, TRIGGERED)]
        self.chain = compose([first, second], [levels, phases], self.states, self.states, links)
        self.dense = np.kron(births, np.eye(phases)) + np.kron(deaths, answer)
        self.dense += np.kron(np.eye(levels), own)

    def subsystem(self, lumpings=()):
        return ChainSubsystem("pair", pack_chain(self.chain, self.states[0], lumpings), passes=8)

    def set_values(self, subsystem):
        for at, values in enumerate(self.values):
            subsystem.values_of(at)[:] = values


@seeded
@given(seeds)
def test_composition_gives_the_sum_of_kronecker_products(seed):
    pair = Pair(seed)
    transitions, values = pair.chain.transitions, np.concatenate([[1.0], *pair.values])
    found = np.zeros_like(pair.dense)
    rates = values[transitions[FIRST_KEY:]].prod(axis=0)
    np.add.at(found, (transitions[FROM_STATE], transitions[TO_STATE]), rates)
    assert found == approx(pair.dense, rel=1e-12)


@pytest.mark.parametrize("directly", [True, False], ids=["gth", "gauss_seidel"])
@seeded
@given(seeds)
def test_a_visit_finds_the_stationary_distribution_and_its_flows(directly, seed):
    pair = Pair(seed)
    subsystem = pair.subsystem()
    StateVector([subsystem])
    pair.set_values(subsystem)
    assert not directly or subsystem.solve_directly(1e6)
    for _ in range(1 if directly else 100):
        throughput, mean_level = subsystem.update()
    expected, levels = stationary(pair.dense), pair.states[0]
    assert subsystem.probabilities == approx(expected, rel=1e-9)
    assert throughput == approx(expected @ (pair.dense * (levels[:, None] > levels)).sum(axis=1))
    assert mean_level == approx(1 + expected @ levels)


@seeded
@given(seeds)
def test_a_lumped_chain_has_the_marginal_distribution(seed):
    pair = Pair(seed)
    phases = pair.states[1]
    lumping = lump(pair.chain, [0, 1], phases, phases)
    whole, own = pair.subsystem([lumping]), state_grid([3])
    chain = pack_chain(compose([lumping.local], [3], own, own, []), np.zeros(3, np.int64), [])
    lumped = ChainSubsystem("lumped", chain, passes=8)
    whole.readers = [Reader(lumped, 0)]
    vector = StateVector([whole, lumped])
    pair.set_values(whole)
    assert whole.solve_directly(1e6) and lumped.solve_directly(1e6)
    vector.visit([whole, lumped])
    assert lumped.probabilities == approx(np.bincount(phases, stationary(pair.dense)), rel=1e-9)


@pytest.mark.parametrize("ratio", [0.3, 0.999, 1.0, 1.2])
def test_geometric_levels_against_the_listed_series(ratio):
    shares = ratio ** np.arange(40)
    shares /= shares.sum()
    assert geometric_levels.level_shares(ratio, 40) == approx(shares)
    assert geometric_levels.end_shares(ratio, 40) == approx((shares[0], shares[-1]))
    assert geometric_levels.mean_offset(ratio, 40) == approx(shares @ np.arange(40))


@pytest.mark.parametrize("exact", [False, True])
def test_joint_phases_against_independent_servers(exact):
    hidden = np.array([[-3.0, 2.0, 0], [0, -1.0, 0.5], [0, 0, -0.7]])
    finishing = np.outer(-hidden.sum(axis=1), [1, 0, 0])
    process, alone = server_process(3, hidden, finishing, exact), stationary(hidden + finishing)
    servers = server_automaton(process.shape, False, True, 0)
    local, values = servers.local, servers.values(process, [0.0, 1.0])
    working, phase = np.divmod(local.groups, servers.size)
    rates = np.zeros((servers.size, servers.size))
    np.add.at(rates, (phase[working == 3], local.targets[working == 3]), values[working == 3])
    found = stationary(rates)
    weights = [0, 0, 2] if exact else [0, 1, 2]
    expected = np.zeros(7)
    for phases in itertools.product(range(3), repeat=3):
        expected[sum(weights[p] for p in phases)] += alone[list(phases)].prod()
    assert np.bincount(servers.phase_sums, found, 7) == approx(expected)
    output = (found[phase] * values)[(working == 3) & (local.events > 0)].sum()
    assert output == approx(3 * alone @ finishing.sum(axis=1))


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("feeder_servers", [(1,), (2, 0), (2, 1, 3)])
def test_a_queue_has_each_order_of_blocked_jobs(feeder_servers, exact):
    jobs = [feeder for feeder, servers in enumerate(feeder_servers) for _ in range(servers)]
    lines = {line for n in range(len(jobs) + 1) for line in itertools.permutations(jobs, n)}
    if not exact:
        lines = {(line[:1], tuple(sorted(line[1:]))) for line in lines}
    plan = QueuePlan(3, feeder_servers, exact=exact)
    queue = queue_automaton(plan)
    assert len(queue) == plan.size == 3 + len(lines)
    assert np.bincount(queue.local.groups, queue.values)[queue.local.groups] == approx(1)


@pytest.mark.parametrize("places", [0, 5, 300])
def test_a_window_is_the_m_m_c_k_queue(places):
    station = Station("a", mean=2.9, scv=1, servers=3, buffer=places)
    network = Network([station], sources=[Source(to="a", rate=1.0, scv=1)])
    jobs = np.arange(places + 4)
    shares = np.cumprod(np.r_[1, 2.9 / np.minimum(jobs[1:], 3)])
    shares /= shares.sum()
    result = nq.solve(network, method="windows", tolerance=1e-10)
    assert result.throughput == approx(1 - shares[-1], rel=1e-7)
    assert result.wip == approx(shares @ jobs, rel=1e-6)


def solved_chains(network):
    """The network's chains at their fixed point, without any correction."""
    chains = NetworkChains(nodes_of(network), resolution.Resolution(1.0), time_unit=1.0)
    vector = StateVector(chains.subsystems)
    chains.set_rates({})
    vector.visit(chains.station_subsystems)
    for _ in range(100):
        vector.walk_forward()
        vector.walk_back()
    return chains


def two_erlang_stations(places, phases, rates):
    """The throughput of two Erlang servers with blocking after service, from the dense chain."""
    top = places + 2
    states = [
        (level, up, down)
        for level, up, down in itertools.product(range(top + 1), range(phases), range(phases))
        if (level < top or up == 0) and (level > 0 or down == 0)
    ]
    dense = np.zeros((len(states), len(states)))
    for at, (level, up, down) in enumerate(states):
        if level < top:
            onward = level + (up + 1) // phases, (up + 1) % phases, down
            dense[at, states.index(onward)] = phases * rates[0]
        if level > 0:
            onward = level - (down + 1) // phases, up, (down + 1) % phases
            dense[at, states.index(onward)] = phases * rates[1]
    return rates[1] * stationary(dense) @ [level > 0 for level, _, _ in states]


@pytest.mark.parametrize(("halved", "tolerance"), [(False, 1e-8), (True, 0.01)])
def test_two_erlang_stations_against_the_dense_chain(halved, tolerance, monkeypatch):
    if halved:
        monkeypatch.setattr(resolution, "_STATES_PER_LEVEL", 1)
    first, second = Station("a", mean=1, scv=1 / 8), Station("b", mean=0.8, scv=1 / 8, buffer=1)
    chains = solved_chains(Network.line(first, second))
    assert len(chains.subsystems) == 3 + halved
    expected = two_erlang_stations(1, 8, (1, 1.25))
    assert chains.rates()[chains.nodes[1]] == approx(expected, rel=tolerance)


@pytest.mark.parametrize("feeders", [2, 4])
def test_station_chains_on_an_assembly_without_buffers(feeders):
    """Each feeder holds a finished part or none, and the station has one of each or waits."""
    stations = [Station(f"f{at}", mean=1, scv=1) for at in range(feeders)]
    stations.append(Station("join", mean=0.5, scv=1, buffer=0, assembly=True))
    chains = solved_chains(Network(stations, [(s.name, "join") for s in stations[:-1]]))
    states = list(itertools.product(range(3), repeat=feeders))
    dense = np.zeros((len(states), len(states)))
    for at, levels in enumerate(states):
        for feeder in np.flatnonzero(np.array(levels) < 2):
            dense[at, at + 3 ** (feeders - 1 - feeder)] = 1
        if min(levels):
            dense[at, states.index(tuple(level - 1 for level in levels))] = 2
    expected = 2 * stationary(dense) @ [min(levels) > 0 for levels in states]
    assert list(chains.rates().values()) == approx([expected] * (feeders + 1), rel=0.01)


def test_the_coarse_line_feeds_a_bottleneck_as_its_own_equations_say():
    """Two birth-death buffers whose flows disagree, against a root of the flow equations."""
    from scipy.optimize import fsolve

    def ends(log_intensity):
        weights = np.exp(log_intensity * np.arange(5))
        return weights[[0, -1]] / weights.sum()

    logs, times = np.array([0.3, -0.1]), np.zeros(3)
    flows = np.array([0.8, 0.7])
    (starved_0, blocked_0), (starved_1, blocked_1) = ends(logs[0]), ends(logs[1])
    times[0], times[2] = (1 - blocked_0) / flows[0], (1 - starved_1) / flows[1]
    times[1] = (1 - blocked_1) / flows[1] - starved_0 / flows[0]

    def gaps(guess):
        (s0, b0), (s1, b1) = ends(guess[0]), ends(guess[1])
        return np.diff(np.array([1 - b0, 1 - s0 - b1, 1 - s1]) / times)

    (_, b0), (_, b1) = map(ends, fsolve(gaps, logs))
    expected = [1.0, (1 - b0) / times[0] / (1 - b1) * (1 - blocked_1) / flows[1]]

    sums, statistics = np.zeros((2, 5, SUMS_PER_LEVEL)), np.zeros((2, 6))
    sums[:, [0, -1], LEVEL_MASS] = [ends(log) for log in logs]
    statistics[:, THROUGHPUT] = flows
    ones, factors = np.ones(2, np.int64), np.zeros(2)
    starts = np.array([0, 5 * SUMS_PER_LEVEL])
    windows = birth_death_line.LineWindows(np.arange(2), starts, 5 * ones, ones, ones, np.ones(2))
    line = birth_death_line.BirthDeathLine(*np.zeros((10, 3)))
    assert birth_death_line.write_supply_factors(windows, statistics, sums.ravel(), line, factors)
    assert factors == approx(expected, rel=1e-4)
