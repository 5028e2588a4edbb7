"""`solve` refuses just those networks that can deadlock."""

from collections import Counter

import pytest

import netqueue as nq
from netqueue import Network, Route, Station
from netqueue.model import deadlock
from netqueue.model.deadlock import refuse_deadlock
from tests.benchmarks.deadlocks import verdicts
from tests.networks.entangled import entangled_network


def network(routes, assembly, buffer=2, sources=()):
    """`routes` is like "a>b a>c". Each station sends equal shares along its routes."""
    pairs = [route.split(">") for route in routes.split()]
    ways = Counter(origin for origin, _ in pairs)
    stations = [
        Station(name, mean=1, scv=1, buffer=buffer, assembly=name in assembly.split())
        for name in dict.fromkeys(name for pair in pairs for name in pair)
    ]
    return Network(stations, [Route(a, b, probability=1 / ways[a]) for a, b in pairs], sources)


CROSSED = "left>x left>y right>x right>y"


@pytest.mark.parametrize("buffer", [0, 2, 20])
@pytest.mark.parametrize("method", ["auto", "windows", "exact"])
def test_two_feeders_that_each_split_over_two_assembly_stations(method, buffer):
    story = r"'(.)' waits for '(\w+)', '\2' is blocked by '(.)', '\3' waits .* blocked by '\1'"
    with pytest.raises(nq.DeadlockError, match=f"{story}.*several servers"):
        nq.solve(network(CROSSED, "x y", buffer), method=method)


@pytest.mark.parametrize(
    ("routes", "assembly"),
    [
        (CROSSED, "x y"),
        ("a>x a>y b>y b>z c>z c>x", "x y z"),
        ("a>p a>q p>x q>y b>x b>y x>pack y>pack", "x y"),
        ("a>x a>y b>x x>z y>z c>y", "x y z"),
        ("a>x a>m b>x x>m m>z b>z", "x z"),
        ("a>p a>q p>x q>m b>m m>x", "x"),
        (f"{CROSSED} left>spare right>spare", "x y"),
    ],
)
def test_networks_that_deadlock(routes, assembly):
    assert verdicts(network(routes, assembly, buffer=0)) == ("deadlock", "deadlock")


@pytest.mark.parametrize(
    ("routes", "assembly"),
    [
        (CROSSED, ""),
        (CROSSED, "x"),  # y takes whatever comes, so it frees the feeder that x waits for
        ("a>x a>y b>x c>y x>pack y>pack", "x y"),
        ("a>p a>q p>m q>m b>r b>s r>n s>n m>x n>x", "x"),
    ],
)
def test_networks_that_do_not(routes, assembly):
    assert verdicts(network(routes, assembly, buffer=0)) == ("runs", "runs")


def test_the_check_agrees_with_the_simulator_on_random_networks():
    found = Counter(verdicts(entangled_network(seed)) for seed in range(120))
    assert found["deadlock", "runs"] == found["runs", "deadlock"] == 0
    assert min(found["deadlock", "deadlock"], found["runs", "runs"]) >= 20


def test_the_search_does_not_branch_between_separate_parts(monkeypatch):
    """Each of 100 assembly stations in a row gets a part from its own split and merge."""
    cell = "s{0}>p{0} s{0}>q{0} p{0}>m{0} q{0}>m{0} m{0}>x{0} x{0}>x{1}"
    routes = " ".join(cell.format(at, at + 1) for at in range(100))
    monkeypatch.setattr(deadlock, "MAX_STEPS", 0)
    assert refuse_deadlock(network(routes, " ".join(f"x{at}" for at in range(100)))) is None


def test_a_search_that_is_cut_off_gives_no_answer(monkeypatch):
    monkeypatch.setattr(deadlock, "MAX_STEPS", 3)
    with pytest.raises(nq.ModelError, match=r"rule out a deadlock.*simulate"):
        nq.solve(network(CROSSED, "x y"))


def test_a_loop_that_the_population_cannot_fill_is_no_deadlock_beside_an_assembly():
    """Two pallets circle through 'a' and 'b', which have six places, and then get a part."""
    pallets = network(
        "a>b b>a b>x feeder>x", "x", sources=[nq.Source("pallets", "a", population=2)]
    )
    assert refuse_deadlock(pallets) is None
    with pytest.raises(nq.DeadlockError, match="population"):
        refuse_deadlock(pallets.replace("pallets", population=7))
