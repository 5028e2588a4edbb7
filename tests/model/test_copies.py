"""A model cannot change, and a changed copy is checked like a new model."""

import copy
import pickle

import pytest
from pytest import approx

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.model import network as network_module
from netqueue.model import replacing
from netqueue.model.base import Part
from netqueue.model.messages import Problem


def queue(times=None):
    """Two Poisson classes at one exponential server with a load of 0.5, so the WIP is 1."""
    times = times or {"hot": Time(1, 1), "cold": Time(1, 1)}
    sources = [Source(name, "q", rate=0.25, scv=1, job_class=name) for name in times]
    return Network([Station("q", service_by_class=times)], [], sources, classes=list(times))


EDITS = {
    "set": lambda times: times.__setitem__("hot", Time(2, 1)),
    "del": lambda times: times.__delitem__("hot"),
    "|=": lambda times: times.__ior__({"hot": Time(2, 1)}),
    "update": lambda times: times.update(hot=Time(2, 1)),
    "setdefault": lambda times: times.setdefault("warm", Time(2, 1)),
    "pop": lambda times: times.pop("hot"),
    "popitem": lambda times: times.popitem(),
    "clear": lambda times: times.clear(),
}


@pytest.mark.parametrize("edit", EDITS)
def test_the_times_by_class_cannot_be_edited_however_the_model_was_made(edit):
    network = queue()
    for made in (
        network,
        network.replace("q", mean=0.5),
        Network.from_dict(network.to_dict()),
        Network.from_graph(network.graph),
        pickle.loads(pickle.dumps(network)),
        copy.deepcopy(network),
    ):
        with pytest.raises(TypeError, match="replace"):
            EDITS[edit](made.station("q").service_by_class)


def test_the_dict_that_a_model_was_made_from_stays_the_users_own():
    times = {"hot": Time(1, 1), "cold": Time(1, 1)}
    network = queue(times)
    times["hot"] = Time(2, 1)
    assert network == queue()


def test_a_copy_with_other_times_gets_its_own_answer():
    """Pollaczek-Khinchine: a load of 0.75 and E[S^2] = 5 give 0.75 + 0.25 * 5 / 0.5 jobs."""
    network = queue()
    before = nq.solve(network)
    times = network.station("q").service_by_class | {"hot": Time(2, 1)}
    after = nq.solve(network.replace("q", service_by_class=times), start=before)
    assert (before.wip, after.wip) == approx((1, 3.25), rel=1e-3)


def test_no_field_of_a_model_holds_anything_that_can_change():
    """Only what cannot change can be hashed."""
    bursts = {"d0": [[-1, 0.1], [0.1, -0.2]], "d1": [[0.9, 0], [0, 0.1]]}
    stations = [
        Station("a", service={"samples": [1, 2]}, breakdowns=[{"mttf": 9, "mttr": 1}] * 2),
        Station("b", service={"initial": [1], "generator": [[-1]]}),
    ]
    network = Network(stations, [["a", "b"]], [Source("bursts", "a", process=bursts)])
    assert len({network, queue(), queue()}) == 2
    assert all(kind.model_config["frozen"] for kind in Part.__subclasses__())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"service_by_class": {"warm": Time(1, 1)}}, "not among the model's classes"),
        ({"service_by_class": {"hot": Time(1, 1)}}, "'cold' comes here but has no time"),
        ({"assembly": True}, "straight into the assembly station"),
    ],
)
def test_replace_checks_the_whole_network(fields, message):
    with pytest.raises(nq.ModelError, match=message):
        queue().replace("q", **fields)


@pytest.mark.parametrize("fields", [{"buffer": 3}, {"servers": 2}, {"mean": 2}, {"name": "r"}])
def test_replace_runs_a_new_check_whichever_field_changes(fields, monkeypatch):
    def refuse(network):
        raise Problem("A new rule is broken.", whole=True)

    network = queue()
    monkeypatch.setattr(network_module, "check_network", refuse)
    monkeypatch.setattr(replacing, "check_network", refuse)
    with pytest.raises(nq.ModelError, match="A new rule is broken"):
        network.replace("q", **fields)
