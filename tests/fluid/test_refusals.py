"""What the continuous flow refuses, and where it warns."""

import pytest
from pytest import approx

import netqueue as nq
from tests.fluid.models import alike, line, machine

THREE = [machine(at) for at in range(3)]


@pytest.mark.parametrize(
    ("routes", "words"),
    [
        ([("m0", "m1", 0.5), ("m0", "m2", 0.5)], "'m0' sends its jobs to several stations"),
        ([("m0", "m2"), ("m1", "m2")], "'m2'.*merges"),
        ([("m0", "m1")], "'m[12]' and 'm[12]' are not joined"),
    ],
)
def test_other_layouts_are_refused_by_name_and_left_to_the_windows(routes, words):
    network = nq.Network(THREE, routes)
    with pytest.raises(nq.ModelError, match=f"{words}.*Use method 'windows'"):
        nq.solve(network, method="fluid")
    assert nq.solve(network).method == "windows"


def test_a_loop_is_refused():
    stations = [machine(0, buffer=None), machine(1)]
    source = nq.Source("orders", "m0", interarrival=nq.Time(3, 1))
    network = nq.Network(stations, [("m0", "m1"), ("m1", "m0", 0.1)], [source])
    with pytest.raises(nq.ModelError, match=r"'m[01]'.*method 'fluid' does not support"):
        nq.solve(network, method="fluid")


def test_a_takt_that_only_blocking_makes_too_fast_is_an_overload():
    """Each machine alone needs 1.1 for a job. Without buffers the three need 1.3."""
    rows = [(1, None, 1_000, 100), (1, 0, 1_000, 100), (1, 0, 1_000, 100)]
    with pytest.raises(nq.UnstableError, match=r"'m0' has a load of 1\.0[34]"):
        nq.solve(line(rows, nq.Time(1.25, 0)))
    assert nq.solve(line(rows, nq.Time(1.35, 0))).throughput == approx(1 / 1.35)


def test_a_finite_first_buffer_loses_what_the_line_cannot_take():
    rows = [(1, 20, 1_000, 100), (1, 0, 1_000, 100), (1, 0, 1_000, 100)]
    result = nq.solve(line(rows, nq.Time(0.5, 0)))
    assert result.throughput == approx(1 / 1.3, rel=0.005)
    assert list(result.loss_probabilities.values()) == approx([1 - 0.5 / 1.3], rel=0.005)


def test_erratic_times_are_solved_on_request_with_a_warning():
    assert nq.solve(alike(3, scv=3)).method == "windows"
    assert "vary too much" in nq.solve(alike(3, scv=3), method="fluid").warnings[0]
