"""Shops whose answer is known from theory."""

import math

import numpy as np
import pytest
from pytest import approx

import netqueue as nq
from tests.shops.models import oven, shop


def erlang_wait(servers, rate, mean):
    offered = rate * mean
    full = offered**servers / math.factorial(servers) / (1 - offered / servers)
    free = sum(offered**n / math.factorial(n) for n in range(servers))
    return full / (full + free) * mean / (servers - offered)


def test_a_kelly_network_has_its_product_form():
    stations = [
        nq.Station("a", mean=0.5, scv=1),
        nq.Station("b", mean=2, scv=1, servers=3, scrap=0.1),
        nq.Station("truck", mean=7, scv=0, servers="unlimited"),
    ]
    routings = (0.5, 1, ["a", "b", "truck", "a", "a"]), (0.2, 1, ["b", "b", "a", "b"])
    result = nq.solve(shop(stations, *routings))
    at_a, at_b = 0.5 * 2.8 + 0.2 * 0.81, 0.5 + 0.2 * 2.71
    a, b = erlang_wait(1, at_a, 0.5), erlang_wait(3, at_b, 2)
    waits = [step.waiting_time for step in result.classes["p0"].steps]
    assert waits == approx([a, b, 0, a, a], rel=1e-7)
    assert result.stations["a"].wip_std == approx(math.sqrt(at_a / 2) / (1 - at_a / 2))
    assert result.stations["a"].wip_quantile(0.9) == math.ceil(math.log(0.1, at_a / 2)) - 1
    assert result.stations["truck"].wip == approx(0.45 * 7)
    assert result.stations["truck"].wip_std == approx(math.sqrt(0.45 * 7))
    assert not result.warnings


@pytest.mark.parametrize("discipline", ["fcfs", "nonpreemptive", "preemptive"])
def test_poisson_products_at_one_server_have_cobhams_waits(discipline):
    times = [(0.3, 1, 0.2), (0.1, 2, 3), (0.6, 0.5, 0)]
    products = [(rate, 1, [("a", mean, scv)]) for rate, mean, scv in times]
    result = nq.solve(shop([nq.Station("a", discipline=discipline)], *products))
    loads = np.cumsum([0] + [rate * mean for rate, mean, _ in times])
    rests = np.cumsum([rate * mean**2 * (1 + scv) / 2 for rate, mean, scv in times])
    for k, (_, mean, _) in enumerate(times):
        above, level = 1 - loads[k], 1 - loads[k + 1]
        wait = {
            "fcfs": rests[-1] / (1 - loads[-1]),
            "nonpreemptive": rests[-1] / above / level,
            "preemptive": rests[k] / above / level + mean * loads[k] / above,
        }[discipline]
        assert result.classes[f"p{k}"].steps[0].waiting_time == approx(wait, rel=1e-6)


def test_preemption_on_parallel_servers_shares_out_the_mmc_queue():
    station = nq.Station("a", mean=1, scv=1, servers=3, discipline="preemptive")
    found = nq.solve(shop([station], (1.2, 1, ["a"]), (1.3, 1, ["a"]))).stations["a"]
    assert found.classes["p0"].waiting_time == approx(erlang_wait(3, 1.2, 1))
    assert found.waiting_time == approx(erlang_wait(3, 2.5, 1))


def test_breakdowns_and_setups_lengthen_each_steps_own_time():
    stops = {"breakdowns": {"mttf": 50, "mttr": 5}, "setups": {"time": nq.Time(2, 0), "every": 10}}
    products = (0.2, 1, [("a", 1, 0)]), (0.1, 1, [("a", 3, 0)])
    found = nq.solve(shop([nq.Station("a", **stops)], *products)).stations["a"]
    means = 1.1 * np.array([1, 3]) + 0.2  # Hopp and Spearman's formulas
    squares = means**2 + np.array([1, 3]) / 50 * 2 * 5**2 + 0.1 * 0.9 * 2**2
    assert found.busy == approx([0.2, 0.1] @ means)
    assert found.waiting_time == approx([0.2, 0.1] @ squares / (2 * (1 - found.busy)), rel=1e-6)


def bulk_chain(rate, servers, minimum, size, most=150):
    """M/M/c with bulk service at rate 1, state by state: the mean queue, busy share and batch."""
    states = [(i, n) for i in range(servers + 1) for n in range(most if i == servers else minimum)]
    place, rates = {state: at for at, state in enumerate(states)}, np.zeros((len(states),) * 2)

    def settled(busy, waiting):
        starts = busy < servers and waiting >= minimum
        return place.get((busy + 1, max(waiting - size, 0)) if starts else (busy, waiting))

    for at, (busy, waiting) in enumerate(states):
        for to, speed in ((settled(busy, waiting + 1), rate), (settled(busy - 1, waiting), busy)):
            if to is not None and speed:
                rates[at, to] += speed
                rates[at, at] -= speed
    rates[:, 0] = 1
    busy, waiting = np.linalg.inv(rates)[0] @ np.array(states)
    return waiting, busy / servers, rate / busy


@pytest.mark.parametrize(
    ("rate", "servers", "minimum", "size"), [(1, 1, 1, 2), (2, 1, 4, 4), (7, 3, 2, 4), (3, 2, 5, 6)]
)
def test_a_batch_machine_with_exponential_times_is_its_markov_chain(rate, servers, minimum, size):
    result = nq.solve(shop([oven(1, 1, size, minimum, servers)], (rate, 1, ["oven"])))
    found, (waiting, busy, batch) = (
        result.stations["oven"],
        bulk_chain(rate, servers, minimum, size),
    )
    assert found.waiting_time * rate == approx(waiting, rel=1e-6)
    assert (found.busy, found.batch_fill) == approx((busy, batch / size), rel=1e-6)
    shares = found.buffers["oven"].distribution
    assert np.arange(len(shares)) @ shares == approx(waiting, rel=1e-3)


@pytest.mark.parametrize("scv", [0.1, 1, 4])
def test_a_quick_oven_only_waits_for_its_batch_to_form(scv):
    found = nq.solve(shop([oven(1e-3, 0, 5, 5)], (2, scv, ["oven"]))).stations["oven"]
    assert found.waiting_time == approx((5 - 1) / 2 / 2, rel=1e-3)
    assert found.batch_fill == approx(1)


def test_a_batch_of_one_is_no_batch():
    found = nq.solve(shop([oven(1, 0, 1, 1)], (0.8, 1, ["oven"]))).stations["oven"]
    assert (found.waiting_time, found.busy, found.batch_fill) == approx((2, 0.8, 1), rel=1e-4)


def test_a_constant_delay_changes_no_wait():
    first, last = nq.Station("a", mean=0.7, scv=0.1), nq.Station("b", mean=0.8, scv=0.1)
    belt = nq.Station("belt", mean=6, scv=0, servers="unlimited")
    near, far = (
        nq.solve(nq.Network.line(*row, arrivals=nq.Time(1, 0.3)))
        for row in ((first, last), (first, belt, last))
    )
    assert far.stations["belt"].waiting_time == 0
    assert far.sojourn_time == approx(near.sojourn_time + 6, rel=2e-3)


def test_a_long_random_delay_makes_any_stream_poisson():
    away = nq.Station("away", mean=1e5, scv=1, servers="unlimited")
    line = nq.Network.line(away, nq.Station("a", mean=0.8, scv=1), arrivals=nq.Time(1, 0))
    assert nq.solve(line).stations["a"].waiting_time == approx(3.2, rel=2e-3)


@pytest.mark.parametrize("method", ["queues", "qna"])
def test_a_delay_in_a_jackson_loop_holds_a_poisson_number(method):
    stations = [
        nq.Station("a", mean=0.4, scv=1),
        nq.Station("d", mean=3, scv=1, servers="unlimited"),
    ]
    source = nq.Source("in", "a", rate=1, scv=1)
    result = nq.solve(nq.Network(stations, [("a", "d"), ("d", "a", 0.5)], [source]), method=method)
    queue, delay = result.stations.values()
    assert (queue.wip, delay.wip, delay.wip_std**2) == approx((4, 6, 6))
    assert delay.waiting_time == 0
    assert result.bottleneck == "a"


def test_delays_alone_add_up():
    away = nq.Station("away", mean=2, scv=1, servers="unlimited")
    result = nq.solve(shop([away], (3, 1, ["away", ("away", 5, 0)])))
    assert result.wip == approx(21)
    assert result.sojourn_quantile(0.95, "p0") == approx(5 - 2 * math.log(0.05), rel=1e-3)


@pytest.mark.parametrize(("gap", "collide"), [(2.5, False), (10, False), (2.2, True)])
def test_regular_releases_never_wait_unless_their_steps_collide(gap, collide):
    """With a gap of 2.5 a job's second visit to a, from 1.5 to 2.5, ends as the next job comes."""
    steps = [("a", 1, 0), ("b", 0.5, 0), ("a", 1, 0)]
    result = nq.solve(shop([nq.Station("a"), nq.Station("b")], (1 / gap, 0, steps)))
    assert bool(result.warnings) == collide
    assert collide or result.sojourn_time == approx(2.5, rel=1e-12)


@pytest.mark.parametrize("scv", [0, 4])
def test_two_visits_in_a_row_have_the_heavy_traffic_limit(scv):
    """The work is that of M/G/1 with both visits as one. Half the jobs hold twice as much of it."""
    found = nq.solve(shop([nq.Station("a")], (0.99, 1, [("a", 0.5, scv)] * 2))).stations["a"]
    assert found.waiting_time == approx(0.99 * (1 + scv / 2) / 0.02 / 1.5, rel=0.02)
