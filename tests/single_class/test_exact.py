"""Queues and networks whose figures are known in closed form or from their exact chain."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import netqueue as nq
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.markov.qbd import Level, solve_infinite
from tests.single_class.networks import line, network

BOTH = pytest.mark.parametrize("method", ["queues", "qna"])


def lone(mean, scv, servers=1, sources=((0, 1.0, 1.0),), **options):
    return nq.solve(network([(mean, scv, servers)], [], sources), **options).stations["s0"]


def mmc_probabilities(work, servers, count=40_000):
    logs = np.cumsum(np.log(work / np.minimum(np.arange(1, count), servers)))
    weights = np.exp(np.concatenate([[0], logs]) - max(logs.max(), 0))
    return weights / weights.sum()


@BOTH
@pytest.mark.parametrize("load", [0.01, 0.7, 0.999])
@pytest.mark.parametrize("scv", [0, 0.01, 0.15, 0.5, 1, 20])
def test_mg1_has_the_wait_of_pollaczek_and_khinchine(method, load, scv):
    station = lone(load, scv, method=method)
    assert station.waiting_time == pytest.approx(load**2 * (1 + scv) / (2 - 2 * load), rel=1e-4)
    assert station.delay_probability == pytest.approx(load)


@BOTH
@pytest.mark.parametrize(("servers", "load"), [(2, 0.5), (50, 0.9), (50, 0.999), (1000, 0.95)])
def test_mmc_is_exact(method, servers, load):
    station = lone(load * servers, 1, servers, method=method)
    chances = mmc_probabilities(load * servers, servers)
    jobs, delay = np.arange(len(chances)), chances[servers:].sum()
    assert station.wip == pytest.approx(chances @ jobs)
    assert station.wip_std == pytest.approx(math.sqrt(chances @ (jobs - station.wip) ** 2))
    assert station.delay_probability == pytest.approx(delay)
    wait = max(0, math.log(delay / 0.05)) / (1 / load - 1)
    assert station.waiting_quantile(0.95) == pytest.approx(wait, rel=1e-4)


@pytest.mark.parametrize("probability", [0.02, 0.5, 0.95, 0.9999])
def test_the_quantiles_of_the_number_of_jobs_in_mmc(probability):
    station, chances = lone(4.9, 1, 5), mmc_probabilities(4.9, 5)
    assert station.wip_quantile(probability) == np.searchsorted(chances.cumsum(), probability)
    shares = station.buffers["s0"].distribution
    assert shares[:3] == pytest.approx([chances[:6].sum(), chances[6], chances[7]])
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("load", [0.5, 0.9, 0.999])
def test_dm1_has_an_exponential_wait(load):
    root = optimize.brentq(lambda x: math.exp((x - 1) / load) - x, 0, 1 - 1e-6, xtol=1e-14)
    station = lone(load, 1, sources=[(0, 1.0, 0)])
    assert station.waiting_time == pytest.approx(load * root / (1 - root), rel=1e-5)
    expected = math.log(root / 0.01) * load / (1 - root)
    assert station.waiting_quantile(0.99) == pytest.approx(expected, rel=1e-4)


def test_md1_has_erlangs_distribution_of_the_wait():
    wait = lone(0.8, 0).waiting_quantile(0.9)
    terms = [(0.8 * k - wait, k) for k in range(int(wait / 0.8) + 1)]
    chance = 0.2 * sum(x**k * math.exp(-x) / math.factorial(k) for x, k in terms)
    assert chance == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(("servers", "load"), [(2, 0.5), (5, 0.8), (50, 0.95)])
def test_mdc_has_crommelins_wait(servers, load):
    work = servers * load
    rounds = np.arange(1, 3000)
    means, places = rounds * work, rounds * servers
    surplus = means * stats.poisson.sf(places - 1, means) - places * stats.poisson.sf(places, means)
    assert lone(work, 0, servers).waiting_time == pytest.approx(sum(surplus / rounds), rel=0.01)


def exact_jobs(arrivals, servers, mean):
    """The mean number of jobs in MAP/M/c."""
    leave = [min(n, servers) / mean * np.eye(arrivals.phases) for n in range(servers + 1)]
    levels = [Level(down, arrivals.d0 - down, arrivals.d1) for down in leave]
    return solve_infinite(levels[:-1], levels[-1]).level_moments()[0]


@pytest.mark.parametrize(
    "scvs", [(0.25, 0.25, 0.25), (0.2, 0.5, 3, 1), (2, 4, 8, 20, 1.5), (4,) * 6]
)
def test_several_streams_match_their_exact_superposition(scvs):
    total = MarkovArrivals.poisson(0)
    for scv in scvs:
        total = total.superpose(MarkovArrivals.renewal(fit_two_moments(1, scv, 10)))
    mean = 0.85 * 3 / len(scvs)
    station = lone(mean, 1, 3, [(0, 1.0, scv) for scv in scvs])
    assert station.wip == pytest.approx(exact_jobs(total, 3, mean), rel=0.003)


@pytest.mark.parametrize(("phases", "tolerance"), [(3, 1e-6), (40, 0.005)])
def test_a_markovian_source(phases, tolerance):
    moves = 0.5 * (np.eye(phases, k=1) + np.eye(phases, k=-1))
    d1 = np.diag(np.linspace(0.6, 1.4, phases))
    d0 = moves - np.diag((moves + d1).sum(axis=1))
    source = nq.Source("in", "s", process={"d0": d0.tolist(), "d1": d1.tolist()})
    model = nq.Network([nq.Station("s", mean=1.7, scv=1, servers=2)], [], [source])
    expected = exact_jobs(MarkovArrivals(d0, d1), 2, 1.7)
    assert nq.solve(model).wip == pytest.approx(expected, rel=tolerance)


@BOTH
def test_a_jackson_network_with_feedback_repeats_and_scrap(method):
    routes = [(0, 1, 0.7), (0, 2, 0.3), (1, 1, 0.2), (1, 2, 0.5), (2, 0, 0.4)]
    servers, means = [1, 3, 1], [0.5, 1.9, 0.6]
    stations = [(mean, 1, count) for mean, count in zip(means, servers, strict=True)]
    model = network(stations, routes, [(0, 1.0, 1), (2, 0.2, 1)]).replace("s0", scrap=0.1)
    routing = np.array([[0, 0.63, 0.27], [0, 0.2, 0.5], [0.4, 0, 0]])
    rates = np.linalg.solve(np.eye(3) - routing.T, [1, 0, 0.2])
    result = nq.solve(model, method=method)
    for index, station in enumerate(result.stations.values()):
        chances = mmc_probabilities(rates[index] * means[index], servers[index])
        assert station.wip == pytest.approx(chances @ np.arange(len(chances)))
        assert station.delay_probability == pytest.approx(chances[servers[index] :].sum())
    assert result.throughput == pytest.approx(1.2 - 0.1 * rates[0])


@BOTH
def test_a_repeat_on_the_spot_is_a_longer_service(method):
    result = nq.solve(network([(0.2, 0.25)], [(0, 0, 0.75)]), method=method)
    scv = 0.75 + 0.25 * 0.25
    assert result.wip == pytest.approx(0.8 + 0.64 * (1 + scv) / 0.4)


@BOTH
def test_the_time_through_an_exponential_line_is_erlang(method):
    result = nq.solve(line([(0.75, 1)] * 4), method=method)
    assert result.sojourn_quantile(0.95) == pytest.approx(stats.gamma(4, scale=3).ppf(0.95), 1e-4)


def test_a_never_starved_station_is_a_renewal_source_for_each_server():
    fed = nq.solve(network([(3, 0.3, 3), (0.8, 2)], [(0, 1, 1.0)], []))
    assert fed.stations["s1"].wip == pytest.approx(lone(0.8, 2, 1, [(0, 1 / 3, 0.3)] * 3).wip)
    assert (fed.stations["s0"].wip, fed.stations["s0"].busy) == (3, 1)


def test_no_job_waits_behind_a_slower_constant_station():
    result = nq.solve(line([(0.9, 0), (0.8, 0), (1.7, 0, 2), (0.9, 0)]))
    waits = [station.waiting_time for station in result.stations.values()]
    assert waits == [pytest.approx(0.81 / 0.2), 0, 0, 0]
    assert result.stations["s3"].waiting_quantile(0.99) == 0
    assert result.stations["s3"].wip_quantile(0.9999) == 1
    assert result.stations["s3"].wip_std == pytest.approx(0.3)
    assert not result.warnings


@pytest.mark.parametrize(("servers", "scv"), [(3, 0), (40, 3)])
def test_a_constant_station_at_which_no_job_waits_only_delays_the_flow(servers, scv):
    result = nq.solve(line([(2.5, 0, servers), (0.9, 1)], arrival_scv=scv))
    assert result.stations["s1"].wip == pytest.approx(lone(0.9, 1, 1, [(0, 1.0, scv)]).wip)


@pytest.mark.parametrize("back", [0.3, 0.9])
def test_a_bottleneck_in_a_loop_reaches_its_heavy_traffic_limit(back):
    stations = [(0.999 * (1 - back), 0.25), (0.5 * (1 - back), 2)]
    result = nq.solve(network(stations, [(0, 1, 1.0), (1, 0, back)], [(0, 1.0, 3)]))
    # On the bottleneck's time scale a job's rounds are one long service.
    limit = (3 + back + (1 - back) * 0.25) / 2
    assert result.stations["s0"].wip * 0.001 == pytest.approx(limit, rel=0.01)


def test_flows_that_split_and_meet_again_keep_their_bursts():
    routes = [(0, 1, 0.5), (0, 2, 0.5), (1, 3, 1.0), (2, 3, 1.0)]
    result = nq.solve(network([(0.5, 1), (1, 0.5), (1, 2), (0.999, 1)], routes, [(0, 1.0, 5)]))
    assert result.stations["s3"].wip * 0.001 == pytest.approx((5 + 1) / 2, rel=0.01)


def test_flows_keep_their_bursts_when_one_goes_over_a_conveyor():
    routes = [(0, 1, 0.5), (0, 2, 0.5), (1, 3, 1.0), (2, 3, 1.0)]
    model = network([(0.5, 1), (1, 0, 20), (1, 2), (0.999, 1)], routes, [(0, 1.0, 5)])
    result = nq.solve(model)
    assert result.stations["s3"].wip * 0.001 == pytest.approx((5 + 1) / 2, rel=0.01)
    assert not result.warnings


def test_a_constant_bottleneck_in_a_tight_loop_reaches_its_heavy_traffic_limit():
    stations = [(0.9999 * 0.18, 0), (0.324, 0.1, 2)]
    result = nq.solve(network(stations, [(0, 1, 1.0), (1, 0, 0.82)], [(0, 1.0, 0.1)]))
    assert result.stations["s0"].wip * 1e-4 == pytest.approx((0.1 + 0.82) / 2, rel=0.01)


def test_a_station_after_a_loop_sees_the_long_run_variance_of_the_source():
    stations = [(18, 1, 50), (0.36, 20), (0.9999, 0.5)]
    routes = [(0, 1, 1.0), (1, 0, 0.6), (1, 2, 0.4)]
    result = nq.solve(network(stations, routes, [(0, 1.0, 4)]))
    assert result.stations["s2"].wip * 1e-4 == pytest.approx((4 + 0.5) / 2, rel=0.01)
