import math
import pickle

import networkx as nx
import numpy as np
import pytest

import netqueue as nq
from tests.model.networks import awkward, plant, shop, station


@pytest.mark.parametrize("network", [plant(), shop(), awkward()])
def test_a_network_survives_every_conversion(network):
    assert nq.Network.from_dict(network.to_dict()) == network
    assert nq.Network.from_graph(network.graph) == network
    assert {pickle.loads(pickle.dumps(network))} == {network}


def test_a_line_is_the_format_written_out():
    line = nq.Network.line(
        nq.Station("a", rate=4, cv=0.5, servers=np.int64(2), buffer=math.inf),
        {"name": "b", "service": {"mean": 1, "scv": 0}, "buffer": 3.0},
        arrivals=nq.Time(2, 1),
    )
    assert line.to_dict() == {
        "format": 1,
        "stations": [
            {"name": "a", "servers": 2, "service": {"mean": 0.25, "scv": 0.25}},
            {"name": "b", "buffer": 3, "service": {"mean": 1, "scv": 0}},
        ],
        "routes": [{"from": "a", "to": "b"}],
        "sources": [{"name": "arrivals", "to": "a", "interarrival": {"mean": 2, "scv": 1}}],
    }


def test_looking_around():
    network = plant()
    assert [network.capacity(route) for route in network.routes_into("join")] == [3, 10]
    assert [s.name for s in network.stations if network.is_never_starved(s.name)] == ["cast"]
    with pytest.raises(nq.ModelError, match="Did you mean 'join'"):
        network.station("jion")


def test_replace_changes_a_copy():
    network = plant()
    changed = network.replace("cut", buffer=None, scv=2, breakdowns={"mttr": 5}).station("cut")
    assert (changed.buffer, changed.service) == (None, nq.Time(2, 2))
    assert (changed.breakdowns.mttf, changed.breakdowns.mttr) == (90, 5)
    assert network == plant()


@pytest.mark.parametrize("name", ["cut", "cast", "join", "mend"])
def test_a_new_mean_rescales_the_distribution(name):
    old = plant().station(name).service
    new = plant().replace(name, mean=3 * old.mean).station(name).service
    assert new.distribution == old.distribution
    assert new.moment(3) == pytest.approx(27 * old.moment(3))


def test_replace_reaches_routes_sources_and_names():
    assert plant().replace(("cast", "join"), buffer=1).routes[1].buffer == 1
    assert plant().replace(("test", "mend"), probability=0.5).routes[3].probability == 0.5
    assert shop().replace("calls", rate=0.125).sources[1].rate == 0.125
    renamed = plant().replace("cut", name="saw")
    assert renamed.sources[0].to == renamed.routes[0].origin == "saw"


def test_a_route_that_no_job_takes_is_dropped():
    network = nq.Network([station("a"), station("b")], [("a", "b"), ("b", "b", 0)])
    assert network.routes_from("b") == ()


@pytest.mark.parametrize(
    ("part", "fields", "words"),
    [
        ("cut", {"servers": 0}, "'cut': servers is 0"),
        ("cut", {"mean": -1}, "'cut': mean is -1"),
        ("cut", {"bufer": 1}, "Did you mean 'buffer'"),
        ("join", {"assembly": False}, "only a route into an assembly"),
        ("cot", {"buffer": 1}, "Did you mean 'cut'"),
        (("cut", "test"), {"buffer": 1}, "no route cut -> test"),
    ],
)
def test_a_changed_copy_is_checked(part, fields, words):
    with pytest.raises(nq.ModelError, match=words):
        plant().replace(part, **fields)


def test_a_network_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        plant().stations[0].buffer = 5


def test_a_users_graph():
    graph = nx.path_graph(3, nx.DiGraph)
    nx.set_node_attributes(graph, {n: {"mean": 1, "scv": 1, "pos": (n, 0)} for n in graph})
    with pytest.warns(UserWarning, match="ignored: 'pos'"):
        assert nq.Network.from_graph(graph) == nq.Network.line(map(station, "012"))
    graph.nodes[1]["bufer"] = 2
    with pytest.warns(UserWarning), pytest.raises(nq.ModelError, match="Did you mean 'buffer'"):
        nq.Network.from_graph(graph)
    with pytest.raises(nq.ModelError, match="DiGraph"):
        nq.Network.from_graph(nx.Graph(graph))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: nq.Network.line({station("a"), station("b")}), "set, which has no order"),
        (lambda: nq.Network([station("a")], classes={"x", "y"}), "set, which has no order"),
        (lambda: nq.Network(station("a")), "one Station. Give a list"),
        (lambda: nq.Network.line(3), "Give a list"),
        (lambda: station("a", mttf=90), "Give breakdowns"),
        (lambda: nq.Network.line(station(10)).replace(10, servers=2), "'10', as text"),
        (lambda: plant().replace(["cut", "join"], buffer=2), "There is no station"),
    ],
)
def test_a_slip_in_python_gives_a_plain_model_error(build, words):
    with pytest.raises(nq.ModelError, match=words) as caught:
        build()
    assert caught.type is nq.ModelError
