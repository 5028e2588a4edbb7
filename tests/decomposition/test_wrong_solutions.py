"""A wrong solution is refused by `solve` if it is degenerate, and else caught by `check_laws`."""

import math
import random

import pytest
from pytest import approx

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.decomposition import solver
from netqueue.decomposition.finite_buffer import figures
from tests.model.test_deadlock import CROSSED, network
from tests.networks.generator import random_network
from tests.networks.laws import check_laws

LINE = Network.line(Station("a", mean=1, scv=1), Station("b", mean=1, scv=1, buffer=1))


def scale_solved_rates(monkeypatch, factor):
    """Multiply each rate that a finite-buffer method has solved for by a new `factor()`."""
    conserve = figures._conserved_rates

    def sabotaged(nodes, solved, lost):
        solved.update({node: rate * factor() for node, rate in solved.items()})
        return conserve(nodes, solved, lost)

    monkeypatch.setattr(figures, "_conserved_rates", sabotaged)


@pytest.mark.parametrize("alike", [False, True], ids=["each its own", "all alike"])
@pytest.mark.parametrize("kind", ["line", "tree", "feedforward", "rework", "mixed"])
def test_the_laws_catch_scaled_rates(kind, alike, monkeypatch):
    draw, caught = random.Random(1), 0
    for seed in range(5):
        model = random_network(kind, seed, most_stations=4)
        try:
            check_laws(model, nq.solve(model, method="windows"))
        except nq.UnstableError:
            continue
        with monkeypatch.context() as patch:
            scale_solved_rates(patch, lambda: 0.8 if alike else draw.uniform(0.5, 0.9))
            result = nq.solve(model, method="windows")
        with pytest.raises(AssertionError):
            check_laws(model, result)
        caught += 1
    assert caught >= 2


@pytest.mark.parametrize("factor", [1e-98, 0.0, math.nan])
def test_rates_that_vanish_are_no_answer(factor, monkeypatch):
    scale_solved_rates(monkeypatch, lambda: factor)
    with pytest.raises(nq.ConvergenceError, match=r"Method 'exact' found .*simulate"):
        nq.solve(LINE)


@pytest.mark.parametrize("beside", [[], [Station("apart", mean=1, scv=1)]], ids=["alone", "beside"])
def test_a_deadlock_that_slipped_through_is_no_answer(beside, monkeypatch):
    monkeypatch.setattr(solver, "refuse_deadlock", lambda network: None)
    crossed = network(CROSSED, "x y", buffer=0)
    with pytest.raises(nq.ConvergenceError):
        nq.solve(Network([*crossed.stations, *beside], crossed.routes), method="exact")


def test_a_nearly_idle_network_is_an_answer():
    """One order in a billion time units holds back a feeder that is never starved."""
    stations = [Station(name, mean=1, scv=1, buffer=2, assembly=name == "c") for name in "abc"]
    orders = Source("orders", "a", interarrival=Time(1e9, 1))
    result = nq.solve(Network(stations, [("a", "c"), ("b", "c")], [orders]))
    assert result.throughput == approx(1e-9, rel=1e-4)
