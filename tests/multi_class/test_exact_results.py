"""Cases with a known answer."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import netqueue as nq
from tests.multi_class.models import DISCIPLINES, lone, network, route, source

MIXED = [(0.2, 1, 1.0, 0), (0.1, 1, 3.0, 20), (2.0, 1, 0.1, 0.4)]


def classes_of(model):
    return list(nq.solve(model).stations["Q"].classes.values())


def erlang_shares(servers, load, length=3000):
    """The distribution of the number in an M/M/c queue."""
    steps = servers * load / np.minimum(np.arange(1, length), servers)
    weights = np.concatenate([[1], np.cumprod(steps)])
    return weights / weights.sum()


@pytest.mark.parametrize("load", [1e-6, 0.7, 0.999])
@pytest.mark.parametrize("discipline", DISCIPLINES)
def test_poisson_streams_obey_the_mg1_formulas(discipline, load):
    classes = [(rate * load / 0.7, *rest) for rate, *rest in MIXED]
    rests = [rate * mean**2 * (1 + scv) / 2 for rate, _, mean, scv in classes]
    loads = np.cumsum([0] + [rate * mean for rate, _, mean, _ in classes])
    for k, found in enumerate(classes_of(lone(discipline, *classes))):
        free = (1 - loads[k]) * (1 - loads[k + 1])
        expected = {
            "fcfs": sum(rests) / (1 - load),
            "nonpreemptive": sum(rests) / free,
            "preemptive": sum(rests[: k + 1]) / free + classes[k][2] * loads[k] / (1 - loads[k]),
        }
        assert found.waiting_time == approx(expected[discipline], rel=1e-7)


def test_the_spread_of_a_low_class_is_that_of_its_markov_chain():
    high, low, size = 0.3, 0.25, 60
    rates = np.zeros((size, size, size, size))
    for i in range(size):
        for j in range(size):
            rates[i, j, min(i + 1, size - 1), j] += high if i < 19 else 0
            rates[i, j, i, min(j + 1, size - 1)] += low
            rates[i, j, max(i - 1, 0), j if i else max(j - 1, 0)] += 1.0 if i else 0.8
    generator = rates[:20, :, :20].reshape(20 * size, -1)
    generator = generator - np.diag(generator.sum(axis=1))
    generator[:, -1] = 1
    joint = np.linalg.solve(generator.T, np.eye(20 * size)[-1]).reshape(20, size)
    shares, totals = joint.sum(axis=0), np.add.outer(np.arange(20), np.arange(size))

    station = nq.solve(lone("preemptive", (high, 1, 1, 1), (low, 1, 1.25, 1))).stations["Q"]
    exact = stats.rv_discrete(values=(np.arange(size), shares / shares.sum()))
    assert station.classes["c1"].wip_std == approx(exact.std(), rel=1e-5)
    for probability in (0.5, 0.9, 0.95):
        assert station.classes["c1"].wip_quantile(probability) == exact.ppf(probability)
    spread = math.sqrt((joint * totals**2).sum() - (joint * totals).sum() ** 2)
    assert station.wip_std == approx(spread, rel=1e-5)


@pytest.mark.parametrize("load", [0.3, 0.9, 0.999])
@pytest.mark.parametrize("scv", [0.1, 0.25, 0.7, 2, 20])
def test_the_top_class_is_a_gi_m_1_queue(scv, load):
    def transform(s):
        if scv > 1:
            rates = load * (1 + np.array([1, -1]) * math.sqrt((scv - 1) / (scv + 1)))
            return (rates / (2 * load) * rates / (rates + s)).sum()
        k = math.ceil(1 / scv)
        skip = (k * scv - math.sqrt(max(k * (1 + scv) - k * k * scv, 0))) / (1 + scv)
        phase = 1 / (1 + s / (load * (k - skip)))
        return phase ** (k - 1) * (skip + (1 - skip) * phase)

    root = optimize.brentq(lambda x: transform(1 - x) - x, 0, 1 - 1e-6, xtol=1e-15)
    top, _ = classes_of(lone("preemptive", (load, scv, 1, 1), (1e-4, 1, 1, 1)))
    mean = load / (1 - root)
    assert top.wip == approx(mean, rel=1e-5)
    assert top.wip_std**2 == approx(load * (1 + root) / (1 - root) ** 2 - mean**2, rel=1e-3)
    for jobs in (1, 2, 3, 5):  # each step of the distribution is where it belongs
        beyond = load * root**jobs
        if 1e-4 < beyond < 0.9:
            assert (
                top.wip_quantile(1 - 1.005 * beyond) <= jobs < top.wip_quantile(1 - 0.995 * beyond)
            )
    late = max(math.log(root / 0.05), 0) / (1 - root)
    assert top.waiting_quantile(0.95) == approx(late, rel=5e-3)


@pytest.mark.parametrize("servers", [2, 5, 200])
def test_equal_exponential_times_on_several_servers(servers):
    def waiting(load):
        return erlang_shares(servers, load) @ (np.arange(3000) - servers).clip(0)

    classes = (0.6 * servers, 1, 1, 1), (0.35 * servers, 1, 1, 1)
    high, low = classes_of(lone("preemptive", *classes, servers=servers))
    assert high.wip == approx(0.6 * servers + waiting(0.6))
    assert low.wip == approx(0.35 * servers + waiting(0.95) - waiting(0.6))

    station = nq.solve(lone("nonpreemptive", *classes, servers=servers)).stations["Q"]
    delayed = erlang_shares(servers, 0.95)[servers:].sum()
    assert station.delay_probability == approx(delayed)
    assert station.classes["c0"].waiting_time == approx(delayed / (servers * 0.4))
    assert station.classes["c1"].waiting_time == approx(delayed / (servers * 0.4 * 0.05))


def job_shop(discipline, routes):
    stations = [
        {
            "name": name,
            "servers": servers,
            "discipline": discipline,
            "service": {"mean": mean, "scv": 1},
        }
        for name, servers, mean in [("a", 1, 0.5), ("b", 3, 2.0), ("c", 2, 1.1)]
    ]
    stations[1]["scrap"] = 0.1
    return network(["x", "y"], stations, routes, [source("x", "a", 0.5), source("y", "a", 0.4)])


def test_a_jackson_network_with_class_routes_and_feedback():
    routes = [route("a", "b", 0.6, "x"), route("a", "c", 0.4, "x"), route("a", "b", 1, "y")]
    routes += [route("b", "c", 0.7), route("b", "b", 0.3, "x"), route("c", "a", 0.4, "y")]
    model = job_shop("fcfs", routes)
    result = nq.solve(model)
    y = 0.4 / (1 - 0.63 * 0.4)
    rates = {"a": (0.5, y), "b": (0.3 / 0.73, y), "c": (0.2 + 0.63 * 0.3 / 0.73, 0.63 * y)}
    numbers = np.arange(3000)
    for station in model.stations:
        found, total = result.stations[station.name], sum(rates[station.name])
        shares = erlang_shares(station.servers, total * station.service.mean / station.servers)
        exact = stats.rv_discrete(values=(numbers, shares))
        assert (found.wip, found.wip_std) == approx((exact.mean(), exact.std()))
        assert found.wip_quantile(0.95) == exact.ppf(0.95)
        listed = found.buffers[station.name].distribution
        assert listed[1:6] == approx(shares[station.servers + 1 :][:5], rel=1e-4)
        for rate, own in zip(rates[station.name], found.classes.values(), strict=True):
            part = rate / total
            assert own.wip == approx(part * exact.mean())
            assert own.wip_std**2 == approx(
                part**2 * exact.var() + part * (1 - part) * exact.mean()
            )
            below = stats.binom.cdf(np.arange(60)[:, None], numbers[:300], part) @ shares[:300]
            assert own.wip_quantile(0.9) == np.searchsorted(below, 0.9)
    assert result.warnings == ()


@pytest.mark.parametrize("discipline", ["preemptive", "nonpreemptive"])
@pytest.mark.parametrize(("back", "tolerance"), [(0, 1e-4), (0.25, 0.01)])
def test_priority_among_equal_exponential_jobs_leaves_the_totals_alone(discipline, back, tolerance):
    routes = [route("a", "b", 0.7), route("a", "c", 0.3), route("b", "c"), route("c", "a", back)]
    plain, ranked = nq.solve(job_shop("fcfs", routes)), nq.solve(job_shop(discipline, routes))
    for name, station in plain.stations.items():
        assert ranked.stations[name].wip == approx(station.wip, rel=tolerance)
    assert ranked.classes["x"].sojourn_time < plain.sojourn_time < ranked.classes["y"].sojourn_time


def test_going_round_again_under_preemption_is_a_longer_job():
    again = [route("Q", "Q", 0.6, "c0"), route("Q", "Q", 0.2, "c1")]
    looped = lone("preemptive", (0.3, 0.5, 0.4, 1), (0.2, 2, 1.6, 1), routes=again)
    folded = lone("preemptive", (0.3, 0.5, 1.0, 1), (0.2, 2, 2.0, 1))
    for one, other in zip(classes_of(looped), classes_of(folded), strict=True):
        assert (one.wip, one.wip_std) == approx((other.wip, other.wip_std), rel=1e-3)


def test_the_time_through_a_line_of_mm1_queues_is_erlang():
    stations = [{"name": name, "service": {"mean": 1, "scv": 1}} for name in "abc"]
    sources = [source("x", "a", 0.5), source("y", "a", 0.3)]
    result = nq.solve(network(["x", "y"], stations, [route("a", "b"), route("b", "c")], sources))
    for job_class in ("x", "y", None):
        expected = stats.gamma.ppf(0.95, 3, scale=5)
        assert result.sojourn_quantile(0.95, job_class) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("load", [0.5, 0.9, 0.999])
def test_a_clockwork_class_on_top_hardly_waits(load):
    top, _ = classes_of(lone("preemptive", (load, 0, 1, 0), (1e-4, 1, 1, 1)))
    assert top.waiting_time < 0.02
    assert top.wip_std == approx(math.sqrt(load * (1 - load)), abs=0.1)


def test_breakdowns_count_with_their_exact_moments():
    broken = {"mttf": 20, "mttr": 4}
    station = {"name": "Q", "service": {"mean": 1, "scv": 0}, "breakdowns": broken}
    model = network(["x", "y"], [station], [], [source("x", "Q", 0.3), source("y", "Q", 0.2)])
    second = 1.2**2 + 2 * 4**2 / 20
    assert classes_of(model)[0].waiting_time == approx(0.5 * second / (2 * 0.4))
