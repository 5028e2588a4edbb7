"""Laws that the default method obeys on any network."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netqueue as nq
from netqueue import Network, Station
from tests.networks.generator import KINDS, random_network
from tests.networks.laws import check_laws

TOLERANCE = 2e-4  # two solutions, each converged to 1e-4
quick = settings(max_examples=12, deadline=None, derandomize=True)
machine = st.tuples(
    st.floats(0.6, 1.2), st.sampled_from([0.3, 0.5, 1, 2]), st.integers(1, 2), st.integers(0, 4)
)
machines = st.lists(machine, min_size=3, max_size=5)


def line(machines, unit=1.0):
    return Network.line(
        *(
            Station(f"m{at}", mean=unit * m * s, scv=c, servers=s, buffer=b if at else None)
            for at, (m, c, s, b) in enumerate(machines)
        )
    )


@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_random_networks_obey_the_laws(kind, extreme):
    solved = 0
    for seed in range(6):
        network = random_network(kind, seed, extreme, most_stations=5)
        try:
            result = nq.solve(network)
        except nq.UnstableError:
            continue
        check_laws(network, result)
        solved += 1
    assert solved >= 2


@quick
@given(machines, st.sampled_from([1e-6, 604_800.0]))
def test_the_unit_of_time_does_not_matter(machines, unit):
    plain, scaled = nq.solve(line(machines)), nq.solve(line(machines, unit))
    assert scaled.throughput * unit == approx(plain.throughput, rel=1e-6)
    assert scaled.wip == approx(plain.wip, rel=1e-6)


@quick
@given(machines, st.integers(1, 2))
def test_more_places_never_lower_the_throughput(machines, at):
    """The sizes pass from the exact method to the windows, and on to a stretched buffer."""
    network, sizes = line(machines), [*range(12), 14, 15, 40, 41, 48, 49, 300]
    rates = [nq.solve(network.replace(f"m{at}", buffer=size)).throughput for size in sizes]
    assert (np.diff(rates) > -TOLERANCE * rates[0]).all()


@quick
@given(machines, st.integers(0, 2))
def test_more_speed_never_lowers_the_throughput(machines, at):
    network, name = line(machines), f"m{at}"
    means = network.station(name).service.mean * np.linspace(1.3, 0.5, 9)
    rates = [nq.solve(network.replace(name, mean=float(mean))).throughput for mean in means]
    assert (np.diff(rates) > -TOLERANCE * rates[0]).all()


def test_a_warm_start_gives_the_same_answer_in_fewer_sweeps():
    network = line([(1.0, 0.5, 1, 5)] * 10)
    start = pickle.loads(pickle.dumps(nq.solve(network)))
    for changed in network.replace("m4", mean=0.99), network.replace("m4", buffer=6):
        cold, warm = nq.solve(changed), nq.solve(changed, start=start)
        assert warm.throughput == approx(cold.throughput, rel=TOLERANCE)
        assert warm.wip == approx(cold.wip, rel=2e-3)
        assert warm.iterations < cold.iterations


def test_solving_twice_gives_the_same_figures():
    network = random_network("feedforward", 3)
    assert nq.solve(network).to_dict() == nq.solve(network).to_dict()


@pytest.mark.parametrize("method", ["exact", "windows"])
def test_regular_arrivals_lost_at_a_station_without_a_buffer(method):
    """Takács: an exponential server turns away the share E[exp(-A / mean)] of the arrivals."""
    station = Station("q", mean=1, scv=1, buffer=0)
    result = nq.solve(Network.line(station, arrivals=nq.Time(1, 0.25)), method=method)
    assert result.throughput == approx(1 - (4 / 5) ** 4, rel=TOLERANCE)


def test_a_long_line_runs_as_fast_backwards():
    """Reversibility: single servers in the opposite order have the same throughput."""
    means = [0.8 + 0.2 * (at * 7 % 11) / 10 for at in range(80)]
    forward = nq.solve(line([(mean, 0.5, 1, 4) for mean in means]))
    backward = nq.solve(line([(mean, 0.5, 1, 4) for mean in means[::-1]]))
    assert forward.throughput == approx(backward.throughput, rel=3e-3)


@pytest.mark.parametrize("slow", [0, 50, 99])
def test_a_long_line_is_full_before_its_bottleneck_and_empty_after(slow):
    result = nq.solve(line([(3.0 if at == slow else 1.0, 1, 1, 10) for at in range(100)]))
    assert result.throughput == approx(1 / 3, rel=TOLERANCE)
    queues = {at: result.stations[f"m{at}"].waiting_time / 3 for at in range(1, 100)}
    # Jobs leave the bottleneck as a Poisson stream, so each later station is M/M/1 at load 1/3.
    assert all(queue == approx(1 / 6, abs=0.002) for at, queue in queues.items() if at > slow)
    assert all(queue > 9.5 for at, queue in queues.items() if at <= slow)
