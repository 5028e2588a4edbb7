"""Laws that the continuous flow obeys, on its own and where it gives way to the windows."""

import pickle
import random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

import netqueue as nq
from tests.fluid.models import alike, line
from tests.networks.generator import random_network
from tests.networks.laws import check_laws

TOLERANCE = 1e-3  # the method's own
quick = settings(max_examples=8, deadline=None, derandomize=True, phases=[Phase.generate])
row = st.tuples(st.floats(0.8, 1.1), st.integers(0, 30), st.floats(100, 900), st.floats(3, 40))
rows = st.lists(row, min_size=3, max_size=6)


def throughputs(networks):
    return np.array([nq.solve(network).throughput for network in networks])


@quick
@given(rows)
def test_a_line_runs_as_fast_backwards(rows):
    buffers = [0, *(row[1] for row in rows[:0:-1])]
    backward = [(m, b, f, r) for (m, _, f, r), b in zip(rows[::-1], buffers, strict=True)]
    assert nq.solve(line(backward)).throughput == approx(nq.solve(line(rows)).throughput, rel=3e-3)


@quick
@given(rows, st.sampled_from([1e-6, 604_800.0]))
def test_the_unit_of_time_does_not_matter(rows, unit):
    plain = nq.solve(line(rows))
    scaled = nq.solve(line([(unit * m, b, unit * f, unit * r) for m, b, f, r in rows]))
    assert scaled.throughput * unit == approx(plain.throughput, rel=1e-5)
    assert scaled.wip == approx(plain.wip, rel=1e-4)


def seeded_rows(seed):
    """Hypothesis would mix in the source's constants, and so draw anew after any edit."""
    draw = random.Random(seed)
    return [
        (draw.uniform(0.8, 1.1), draw.randint(0, 30), draw.uniform(100, 900), draw.uniform(3, 40))
        for _ in range(draw.randint(3, 6))
    ]


DIPPING = [(1.067, 1, 700, 32.55), (0.84, 29, 754, 6), (0.8, 28, 317, 8), (0.98, 4, 227, 29.09)]


@pytest.mark.parametrize(
    ("rows", "at"),
    [
        *((seeded_rows(seed), 1 + seed % 2) for seed in range(8)),
        pytest.param(DIPPING, 2, marks=pytest.mark.xfail(reason="the first place costs 0.12%")),
    ],
)
def test_more_places_never_lower_the_throughput(rows, at):
    sizes = [0, 1, 2, 3, 5, 10, 31, 32, 33, 100, 1_000, 10_000]
    rates = throughputs(line(rows).replace(f"m{at}", buffer=size) for size in sizes)
    assert (np.diff(rates) > -TOLERANCE * rates[0]).all()


@quick
@given(rows)
def test_the_throughput_lies_between_no_buffers_and_unlimited_ones(rows):
    repairs = [mean * mttr / mttf for mean, _, mttf, mttr in rows]
    longest = max(row[0] + repair for row, repair in zip(rows, repairs, strict=True))
    coupled = max(row[0] for row in rows) + sum(repairs)
    cycle = 1 / nq.solve(line(rows)).throughput
    assert longest * (1 - TOLERANCE) < cycle < coupled * (1 + TOLERANCE)


@pytest.mark.parametrize("kind", ["line", "tree", "steady"])
def test_random_networks_obey_the_laws_as_solved(kind):
    for seed in range(6, 12):
        network = random_network(kind, seed, most_stations=5)
        check_laws(network, nq.solve(network, method="fluid"))


@pytest.mark.parametrize("buffer", [0, 4])
@pytest.mark.parametrize("stops", [None, {"mttf": 100, "mttr": 5}], ids=["no stops", "stops"])
def test_throughput_falls_without_a_step_as_the_scv_grows_into_the_windows(stops, buffer):
    """No fall is far out of line with those beside it."""
    scvs = np.geomspace(0.01, 1.2, 20)
    results = [nq.solve(alike(4, buffer, scv=float(scv), breakdowns=stops)) for scv in scvs]
    assert results[0].method == "fluid" != results[-1].method
    falls = -np.diff(np.log([result.throughput for result in results]))
    assert (falls > 0).all()
    assert (falls[1:-1] < falls[:-2] + falls[2:]).all()


@pytest.mark.parametrize("scv", [0.05, 0.3, 0.5])
def test_each_place_gains_less_than_the_last_where_the_methods_are_mixed(scv):
    network = alike(4, scv=scv, mttr=5)
    gains = np.diff(throughputs(network.replace("m2", buffer=size) for size in range(10)))
    assert (gains > 0).all()
    assert (np.diff(gains) < 0.1 * gains[1:]).all()


def test_a_warm_start_gives_the_same_answer_in_fewer_sweeps():
    network = alike(10)
    start = pickle.loads(pickle.dumps(nq.solve(network)))
    for changed in network.replace("m4", buffer=6), network.replace("m4", mean=0.99):
        cold, warm = nq.solve(changed), nq.solve(changed, start=start)
        assert warm.throughput == approx(cold.throughput, rel=TOLERANCE)
        assert warm.iterations <= cold.iterations
