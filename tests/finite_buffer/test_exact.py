"""The exact method against theory, and the windows where they must be exact too."""

import numpy as np
import pytest
from pytest import approx

import netqueue as nq
from netqueue import Network, Source, Station, Time
from tests.networks.laws import check_laws

BOTH = pytest.mark.parametrize("method", ["exact", "windows"])


def exponential(name, mean=1.0, **fields):
    return Station(name, mean=mean, scv=1, **fields)


def solved(network, method):
    result = nq.solve(network, method=method, tolerance=1e-9)
    check_laws(network, result, 1e-6)
    return result


def birth_death(arrival_rate, servers, room):
    weights = np.cumprod([1.0] + [arrival_rate / min(n, servers) for n in range(1, room + 1)])
    return weights / weights.sum()


@BOTH
@pytest.mark.parametrize("places", [0, 3, 200, 10_000])
def test_two_equal_exponential_stations(method, places):
    result = solved(Network.line(exponential("a"), exponential("b", buffer=places)), method)
    assert result.throughput == approx((places + 2) / (places + 3), rel=1e-6)
    assert result.stations["a"].blocked == approx(1 / (places + 3), rel=1e-3)


@BOTH
@pytest.mark.parametrize(("rate", "servers", "places"), [(0.8, 1, 4), (3.5, 3, 2), (1.02, 1, 150)])
def test_the_markovian_loss_queue(method, rate, servers, places):
    station = exponential("q", servers=servers, buffer=places)
    result = solved(Network.line(station, arrivals=Time(1 / rate, 1)), method)
    shares, found = birth_death(rate, servers, servers + places), result.stations["q"]
    jobs = np.arange(len(shares))
    assert result.throughput == approx(rate * (1 - shares[-1]), rel=1e-6)
    assert found.wip == approx(shares @ jobs, rel=1e-5)
    assert found.wip_std == approx(np.sqrt(shares @ jobs**2 - (shares @ jobs) ** 2), rel=1e-5)
    assert found.delay_probability == approx(shares[servers:].sum(), rel=1e-5)
    assert found.buffers["q"].distribution[1:] == approx(shares[servers + 1 :], rel=1e-4)
    assert found.wip_quantile(0.9) == np.argmax(shares.cumsum() >= 0.9)


@BOTH
@pytest.mark.parametrize("scv", [0.3, 4])
def test_erlang_loss_ignores_the_service_distribution(method, scv):
    station = Station("q", mean=1, scv=scv, servers=3, buffer=0)
    result = solved(Network.line(station, arrivals=Time(0.5, 1)), method)
    assert result.throughput == approx(2 * (1 - birth_death(2, 3, 3)[-1]), rel=1e-6)


def test_three_exponential_stations_without_buffers():
    """The chain has eight states, and its throughput is 22/39."""
    line = Network.line(exponential("a"), exponential("b", buffer=0), exponential("c", buffer=0))
    result = nq.solve(line)
    assert result.method == "exact"
    assert result.throughput == approx(22 / 39, rel=1e-12)
    assert solved(line, "windows").throughput == approx(22 / 39, rel=1e-6)


@BOTH
def test_poisson_sources_lose_the_same_share(method):
    sources = [Source("x", "q", rate=0.3, scv=1), Source("y", "q", rate=0.9, scv=1)]
    result = solved(Network([exponential("q", buffer=2)], [], sources), method)
    lost = birth_death(1.2, 1, 3)[-1]
    assert dict(result.loss_probabilities) == approx({"x": lost, "y": lost}, rel=1e-6)


@BOTH
def test_a_route_to_itself_thins_an_exponential_server(method):
    stations = [exponential("a"), exponential("b", 0.75, buffer=2)]
    result = solved(Network(stations, [("a", "b"), ("b", "b", 0.25)]), method)
    assert result.throughput == approx(4 / 5, rel=1e-6)
    assert result.stations["b"].throughput == approx(4 / 5 / 0.75, rel=1e-6)


def test_a_line_has_the_throughput_of_its_reverse():
    times, places = [(1.0, 0.5), (0.7, 3.0), (1.1, 0.3), (0.9, 1.0)], [1, 0, 2]

    def line(times, places):
        pairs = zip(times, [None, *places], strict=True)
        return Network.line(
            *(Station(f"m{i}", mean=m, scv=c, buffer=b) for i, ((m, c), b) in enumerate(pairs))
        )

    forward = nq.solve(line(times, places), method="exact")
    backward = nq.solve(line(times[::-1], places[::-1]), method="exact")
    assert forward.throughput == approx(backward.throughput, rel=1e-8)


def test_every_figure_agrees_with_simulation():
    stations = [
        Station("a", mean=1.0, scv=0.5),
        Station("b", mean=3.0, scv=2, servers=2),
        Station("merge", mean=0.6, scv=1, buffer=1, scrap=0.1),
        exponential("part", 0.9),
        Station("join", mean=0.7, scv=0.5, buffer=1, assembly=True),
    ]
    routes = [("a", "merge"), ("b", "merge"), ("merge", "join", 0.8), ("part", "join")]
    network = Network(stations, routes)
    result, check = solved(network, "exact"), nq.simulate(network, seed=1, max_jobs=400_000)
    assert result.sojourn_time == approx(check.sojourn_time, rel=0.01)
    figures = "throughput wip wip_std busy blocked starved waiting_time delay_probability"
    for name, found in result.stations.items():
        for figure in figures.split():
            expected = getattr(check.stations[name], figure)
            assert getattr(found, figure) == approx(expected, rel=0.015, abs=0.004), (name, figure)


def test_unlimited_buffers_give_jacksons_answer():
    stations = [exponential("a", 0.999), exponential("b", 1.6, servers=2)]
    network = Network(stations, [("a", "b")], [Source("in", "a", rate=1, scv=1)])
    result = solved(network, "windows")
    assert result.stations["a"].wip == approx(999, rel=1e-4)
    assert result.stations["b"].wip == approx(2 * 0.8 / (1 - 0.8**2), rel=1e-4)
