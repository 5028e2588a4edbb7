"""Exact cases, laws and extremes."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.markov_chain import kronecker_sum
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.markov.qbd import Level, solve_finite
from tests.two_moment.test_published import line


def solve(network, **options):
    return nq.solve(network, method="two_moment", **options)


@pytest.mark.parametrize(
    ("givers", "buffer", "takers"), [(1, 0, 1), (1, 4, 1), (3, 2, 5), (2, 1000, 1)]
)
@pytest.mark.parametrize("load", [0.6, 1, 1.3])
def test_two_exponential_stations_are_a_birth_death_process(givers, buffer, takers, load):
    result = solve(line([(givers, givers / load, 1, 0), (takers, takers, 1, buffer)]))
    full = takers + buffer
    levels = np.arange(full + givers + 1)
    up, down = load * np.minimum(levels[::-1] / givers, 1), np.minimum(levels / takers, 1)
    chances = np.cumprod([1, *up[:-1] / down[1:]])
    chances /= chances.sum()
    rate, jobs = chances @ down, np.minimum(levels, full)
    queue = np.maximum(jobs - takers, 0)
    first, second = result.stations.values()
    assert result.throughput == pytest.approx(rate)
    assert first.blocked == pytest.approx(chances @ (levels - jobs) / givers, abs=1e-9)
    assert second.wip == pytest.approx(chances @ jobs)
    assert second.wip_std**2 == pytest.approx(chances @ (jobs - chances @ jobs) ** 2)
    assert second.waiting_time == pytest.approx(chances @ queue / rate)
    assert second.delay_probability == pytest.approx(chances[takers:] @ up[takers:] / rate)
    assert second.buffers["M1"].distribution == pytest.approx(np.bincount(queue, chances))
    assert second.wip_quantile(0.83) == jobs[np.searchsorted(chances.cumsum(), 0.83)]


def test_a_long_buffer_gives_the_waiting_quantile_of_m_m_1():
    station = solve(line([(1, 2, 1, 0), (1, 1, 1, 200)])).stations["M1"]
    assert station.waiting_quantile(0.95) == pytest.approx(np.log(0.5 / 0.05) / 0.5, rel=1e-4)


@pytest.mark.parametrize("scvs", [(0.3, 2.5), (20, 0.15), (0.4, 0.4)])
def test_two_single_servers_match_the_qbd_written_out(scvs):
    giver, taker = fit_two_moments(1, scvs[0], 10), fit_two_moments(1.1, scvs[1], 10)
    a, d = MarkovArrivals.renewal(giver), MarkovArrivals.renewal(taker)
    same_a, same_d = np.eye(a.phases), np.eye(d.phases)
    down, local, up = np.kron(same_a, d.d1), kronecker_sum(a.d0, d.d0), np.kron(a.d1, same_d)
    levels = [
        Level(None, a.d0, np.kron(a.d1, taker.initial[None])),
        Level(np.kron(same_a, taker.exit_rates[:, None]), local, up),
        Level(down, local, up),
        Level(down, local, np.kron(giver.exit_rates[:, None], same_d)),
        Level(np.kron(giver.initial[None], d.d1), d.d0, None),
    ]
    chances = np.array([level.sum() for level in solve_finite(levels)])
    result = solve(line([(1, 1, scvs[0], 0), (1, 1.1, scvs[1], 2)]))
    assert result.throughput == pytest.approx((1 - chances[0]) / 1.1)
    assert result.stations["M1"].wip == pytest.approx(chances @ [0, 1, 2, 3, 3])


def test_a_kit_counts_as_its_parts():
    """The feeders are so fast that the assembly station always has both buffers full."""
    feeders = [nq.Station(name, mean=1e-6, scv=1) for name in "ab"]
    join = nq.Station("join", mean=2, scv=1, servers=3, buffer=4, assembly=True)
    result = solve(nq.Network([*feeders, join], [("a", "join"), ("b", "join")]))
    assert result.throughput == pytest.approx(1.5, rel=1e-4)
    assert result.stations["join"].wip == pytest.approx(2 * (3 + 4), rel=1e-4)
    assert set(result.stations["join"].buffers) == {"a", "b"}


@pytest.mark.parametrize(("second", "warns"), [(1, True), (0.9, False)])
def test_equal_suppliers_with_long_buffers_get_a_warning(second, warns):
    stations = [station("a"), station("b", mean=second)]
    stations.append(station("join", mean=0.8, buffer=100, assembly=True))
    result = solve(nq.Network(stations, [("a", "join"), ("b", "join")]))
    assert any("understate the WIP" in warning for warning in result.warnings) == warns


@pytest.mark.parametrize("buffer", [0, 3])
@pytest.mark.parametrize("means", [(1, 1, 1), (1, 1.5, 0.8)])
def test_constant_times_run_at_the_pace_of_the_slowest(means, buffer):
    result = solve(line((1, mean, 0, buffer) for mean in means))
    assert result.throughput == pytest.approx(1 / max(means))
    assert "'M2', method 'two_moment' raises the SCV" in result.warnings[0]


def test_nearly_constant_times_lose_in_proportion_to_their_spread():
    """The cycle is the longer of two nearly normal times, whose mean is 1 + sigma / sqrt(pi)."""
    result = solve(line([(1, 1, 0.03**2, 0)] * 2))
    assert 1 / result.throughput - 1 == pytest.approx(0.03 / np.sqrt(np.pi), rel=0.02)


def test_long_buffers_leave_only_the_bottleneck():
    result = solve(line([(1, 0.7, 20, 0), (2, 1.5, 0, 1000), (1, 1, 2, 1000), (1, 0.6, 20, 1000)]))
    assert result.throughput == pytest.approx(1, rel=1e-3)
    assert result.stations["M2"].buffers["M2"].mean > 950


def test_a_lone_station_and_a_separate_line_are_solved_side_by_side():
    stations = [nq.Station("lone", mean=4, scv=1, servers=2), nq.Station("a", mean=1, scv=1)]
    result = solve(nq.Network([*stations, nq.Station("b", mean=1, scv=1, buffer=0)], [("a", "b")]))
    assert result.throughput == pytest.approx(0.5 + 2 / 3)
    assert result.stations["lone"].wip_quantile(0.1) == 2


def test_a_warm_start_is_shorter_and_ends_at_the_same_point():
    network = line([(1, 1, 0.5, 2)] * 8)
    changed = network.replace("M4", mean=1.001)
    cold, warm = solve(changed), solve(changed, start=pickle.loads(pickle.dumps(solve(network))))
    assert warm.iterations < cold.iterations
    assert warm.wip == pytest.approx(cold.wip, rel=1e-3)


@st.composite
def trees(draw):
    count = draw(st.integers(2, 7))
    successors = {i: draw(st.integers(0, i - 1)) for i in range(1, count)}
    stations = []
    for i in range(count):
        servers, feeders = draw(st.sampled_from([1, 1, 2, 5])), list(successors.values()).count(i)
        stations.append(
            {
                "name": f"s{i}",
                "servers": servers,
                "mean": servers * draw(st.floats(0.5, 1.5)),
                "scv": draw(st.sampled_from([0, 0.2, 1, 3, 20])),
                "buffer": draw(st.integers(0, 6)) if feeders else None,
                "assembly": feeders > 1,
            }
        )
    return stations, [(f"s{i}", f"s{to}") for i, to in successors.items()]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(trees(), st.sampled_from([1e-6, 6e5]))
def test_laws_hold_on_random_trees_in_any_unit_of_time(tree, unit):
    stations, routes = tree
    result = solve(nq.Network([nq.Station(**s) for s in stations], routes))
    scaled = [nq.Station(**{**s, "mean": unit * s["mean"]}) for s in stations]
    in_unit = solve(nq.Network(scaled, routes))
    assert in_unit.throughput * unit == pytest.approx(result.throughput, rel=1e-4)
    assert in_unit.wip == pytest.approx(result.wip, rel=1e-3)
    for given_station in stations:
        station = result.stations[given_station["name"]]
        servers = given_station["servers"]
        assert station.throughput == pytest.approx(result.throughput)
        assert station.busy * servers == pytest.approx(result.throughput * given_station["mean"])
        assert station.busy + station.blocked + station.starved == pytest.approx(1)
        assert min(station.blocked, station.starved, station.wip_std) >= 0
        assert 0 <= station.delay_probability <= 1
        for buffer in station.buffers.values():
            assert sum(buffer.distribution) == pytest.approx(1)
            assert station.busy * servers - 1e-9 <= buffer.wip - buffer.mean <= servers + 1e-9


def station(name, **fields):
    return nq.Station(name, **{"mean": 1, "scv": 1, **fields})


@pytest.mark.parametrize(
    ("stations", "routes", "reason"),
    [
        ([station("a", mean=2), station("b")], [("a", "b")], "buffer of station 'b' is unlimited"),
        ([station("a", scrap=0.1), station("b", buffer=1)], [("a", "b")], "job of station 'a'"),
        (
            [station("a"), station("b"), station("c", buffer=1)],
            [("a", "c"), ("b", "c")],
            "merge at station 'c'",
        ),
    ],
)
def test_other_networks_are_refused_with_the_reason(stations, routes, reason):
    with pytest.raises(nq.ModelError, match=reason):
        solve(nq.Network(stations, routes))
