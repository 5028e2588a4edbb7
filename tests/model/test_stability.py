import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue.model.flows import arrival_rates
from netqueue.model.stability import check_stable
from tests.model.networks import plant, poisson, shop, station


def joined(a, b, sources=(), **buffers):
    routes = [nq.Route(name, "join", buffer=buffers.get(f"{name}_buffer")) for name in "ab"]
    return nq.Network([a, b, station("join", 0.1, assembly=True)], routes, sources)


def test_traffic_with_assembly_feedback_and_scrap():
    rates = arrival_rates(plant())
    assert rates["join", None] == pytest.approx(0.5)
    assert rates["test", None] == pytest.approx(0.5 / (1 - 0.125 * 0.75))


def test_traffic_by_class():
    rates = arrival_rates(shop())
    assert (rates["paint", "rush"], rates["paint", "normal"]) == (0.125, 0.5)


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(st.lists(st.floats(0.01, 0.24), min_size=16, max_size=16), st.floats(0, 0.5))
def test_what_enters_leaves(chances, scrap):
    routes = [(i // 4, i % 4, chance) for i, chance in enumerate(chances)]
    network = nq.Network([station(i, scrap=scrap) for i in range(4)], routes, [poisson("0", 2)])
    rates = arrival_rates(network)
    staying = [(1 - scrap) * sum(chances[4 * i : 4 * i + 4]) for i in range(4)]
    assert sum(rates[str(i), None] * (1 - staying[i]) for i in range(4)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (nq.Network([station("a")], [], [poisson("a", 1)]), "'a' has a load of 1,"),
        (nq.Network([station("a")], [("a", "a", 0.5)], [poisson("a", 0.6)]), "load of 1.2"),
        (nq.Network([station("a", rework=0.5)], [], [poisson("a", 0.6)]), "load of 1.2"),
        (nq.Network.line(station("a"), station("b", 3, servers=2)), "load of 1.5.*'a' is never"),
        (
            nq.Network.line(station("a"), station("b", 4, buffer=1), arrivals=nq.Time(2, 1)),
            "'b' has a load of 2",
        ),
        (shop().replace("calls", rate=1.5), "'mill' has a load of 1.25"),
        (nq.Network([station("a", buffer=1)], [("a", "a")], [poisson("a", 0.1)]), "never leave"),
        (joined(station("a"), station("b")), "runs ahead"),
        (joined(station("a"), station("b", 2), b_buffer=3), "load of at least 2"),
    ],
)
def test_certain_overload_is_refused(network, words):
    with pytest.raises(nq.UnstableError, match=words):
        check_stable(network)


@pytest.mark.parametrize(
    "network",
    [
        nq.Network([station("a")], [], [poisson("a", 0.999)]),
        nq.Network([station("a", buffer=2)], [], [poisson("a", 50)]),
        nq.Network.line(station("a"), station("b", 9, buffer=1)),
        nq.Network.line(station("a", scrap=0.5), station("b", 1.9)),
        nq.Network.line(station("a"), station("b", buffer=0), station("c", 1.2)),
        joined(station("a", 2), station("b"), b_buffer=3),
        joined(station("a", scv=0), station("b", scv=0)),
    ],
)
def test_what_loss_scrap_or_blocking_may_save_is_let_through(network):
    assert check_stable(network) == []
