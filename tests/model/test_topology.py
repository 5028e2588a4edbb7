"""The one frozen graph, and the copies that share it."""

import pickle

import networkx as nx
import pytest

from netqueue import Network, Route, Source, Station


def shop():
    """Cut, then weld and test in a loop for the hot class, then pack."""
    stations = [Station(name, mean=1, scv=1) for name in ("pack", "test", "weld", "cut", "prep")]
    routes = [("prep", "cut"), Route("cut", "weld", job_class="hot"), ("weld", "test")]
    routes += [("test", "weld", 0.1), ("test", "pack", 0.9), Route("cut", "pack", job_class="cold")]
    sources = [Source(name, "prep", rate=0.1, scv=1, job_class=name) for name in ("hot", "cold")]
    return Network(stations, routes, sources, classes=["hot", "cold"])


def test_walks():
    topology = shop()._topology
    assert (topology.ordered, topology.looped) == (["prep", "cut"], ["pack", "test", "weld"])
    assert topology.downstream(["cut"], "cold") == ["cut", "pack"]
    assert topology.downstream(["cut"], "hot") == ["cut", "weld", "test", "pack"]
    assert topology.upstream(["weld"], "cold") == ["weld", "test"]


def test_the_graph_is_built_once_and_cannot_change():
    network = shop()
    graph = network._topology.graph
    assert network.replace("cut", mean=2)._topology.graph is graph
    with pytest.raises(nx.NetworkXError, match="Frozen"):
        graph.remove_node("cut")
    assert pickle.loads(pickle.dumps(network))._topology.graph.edges == graph.edges


def test_the_exported_graph_is_the_users_own():
    network = shop()
    exported = network.graph
    exported.remove_node("pack")
    exported.nodes["cut"]["servers"] = 2
    assert Network.from_graph(exported).station("cut").servers == 2
    assert set(network.graph) == set(network._topology.graph) == {*exported, "pack"}
