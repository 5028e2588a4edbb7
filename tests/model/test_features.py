"""Every field of the model is declared, and a method refuses each feature that it lacks."""

import dataclasses
import typing

import pytest

import netqueue as nq
from netqueue import Network, Source, Station
from netqueue.decomposition import methods
from netqueue.model import features as f
from netqueue.model.base import Part
from netqueue.model.constant_times import random_part


def fields_of(annotation, owner=""):
    """Every field and literal value that a model can hold, spelt as the declarations do."""
    if isinstance(annotation, type) and issubclass(annotation, Part):
        for name, field in annotation.model_fields.items():
            yield f"{annotation.__name__}.{name}"
            yield from fields_of(field.annotation, f"{annotation.__name__}.{name}")
    elif typing.get_origin(annotation) is typing.Literal:
        yield from (f"{owner}={value}" for value in typing.get_args(annotation))
    else:
        for argument in typing.get_args(annotation):
            yield from fields_of(argument, owner)


DECLARED = {*f.BASIC_FIELDS.split(), *(name for feature in f.FEATURES for name in feature.fields)}


def test_every_field_is_declared():
    """Give a new field or value a feature in model/features.py, or list it in BASIC_FIELDS."""
    assert set(fields_of(Network)) == DECLARED


def test_a_new_field_or_value_would_be_noticed():
    class Station(nq.Station):
        crew: str | None = None
        servers: int | typing.Literal["plenty"] = 1

    assert set(fields_of(Station)) - DECLARED == {"Station.crew", "Station.servers=plenty"}


def station(name, **fields):
    return Station(name, **({"mean": 1, "scv": 1} | fields))


def source(name, to="b", **fields):
    return Source(name, to, **(fields if "process" in fields else {"rate": 0.2, "scv": 1} | fields))


def line(**fields):
    return Network.line(station("a"), station("b", **{"buffer": 2} | fields))


def queue(*classes, **fields):
    sources = [source(name, job_class=name) for name in classes] or [source("orders")]
    return Network([station("b", **fields)], [], sources, classes=classes)


def joined(**fields):
    stations = [station("a"), station("c"), station("b", buffer=2, **fields)]
    return Network(stations, [("a", "b"), ("c", "b")])


BURSTS = {"d0": [[-1, 0.1], [0.1, -0.2]], "d1": [[0.9, 0], [0, 0.1]]}
# For each feature, a network in which it shows at station 'b'.
EXAMPLES = {
    f.POPULATIONS: Network([station("b")], [], [Source("cards", "b", population=2)]),
    f.CREWS: Network(
        [station("b", breakdowns={"mttf": 9, "mttr": 1, "crew": "c"})], crews=[nq.Crew("c")]
    ),
    f.BATCHES: queue(batch=2),
    f.PRODUCTS: Network([station("b")], products=[nq.Product("p", ["b"], rate=0.2, scv=1)]),
    f.DELAYS: queue(servers="unlimited"),
    f.MIXES: Network.line(station("b", mix={"x": 1})),
    f.UNCLASSED_JOBS: Network([station("a", mix={"x": 1}), station("b")], classes=["x"]),
    f.PRIORITIES: queue("hot", "b", discipline="preemptive"),
    f.SEVERAL_CLASSES: queue("hot", "b"),
    f.NAMED_CLASSES: queue("b"),
    f.ASSEMBLY: joined(assembly=True),
    f.PARALLEL_SERVERS: line(servers=2),
    f.BREAKDOWNS: line(breakdowns={"mttf": 9, "mttr": 1}),
    f.CALENDAR_FAILURES: line(breakdowns={"mttf": 9, "mttr": 1, "clock": "calendar"}),
    f.SETUPS: line(setups={"time": {"mean": 1, "scv": 1}, "every": 5}),
    f.REWORK: line(rework=0.2),
    f.SCRAP: line(scrap=0.2),
    f.GENERAL_TIMES: line(distribution="lognormal"),
    f.MARKOVIAN_ARRIVALS: Network([station("b")], [], [source("bursts", process=BURSTS)]),
    f.SOURCES: queue(),
    f.NEVER_STARVED: Network([station("b")]),
    f.FINITE_BUFFERS: line(),
    f.UNLIMITED_BUFFERS: line(buffer=None, mean=0.5),
    f.LOSS: queue(buffer=1),
    f.LOOPS: Network([station("b")], [("b", "b", 0.5)], [source("orders")]),
    f.SPLITS: Network([station("a"), station("b", buffer=1)], [("a", "b", 0.5)]),
    f.MERGES: joined(),
    f.ROUTES: line(),
}


@pytest.mark.parametrize("feature", f.FEATURES, ids=repr)
def test_a_feature_names_its_station(feature):
    assert "'b'" in f.features_of(EXAMPLES[feature])[feature]


def test_a_plain_line_has_no_other_features():
    assert set(f.features_of(line())) == {f.NEVER_STARVED, f.FINITE_BUFFERS, f.ROUTES}
    assert f.MERGES not in f.features_of(joined(assembly=True))
    assert f.FINITE_BUFFERS not in f.features_of(Network([station("a", buffer=3)]))
    assert f.PRIORITIES not in f.features_of(queue("only", discipline="preemptive"))


@pytest.mark.parametrize("method", methods.METHODS)
def test_a_method_refuses_what_it_does_not_declare_and_names_one_that_does(method):
    for network in EXAMPLES.values():
        if methods.supports(method, network):
            continue
        with pytest.raises(nq.ModelError, match=r", but .* supports? .*\. Use ") as refusal:
            nq.solve(network, method=method)
        remedy = str(refusal.value).rpartition(". Use ")[2]
        able = [other for other in methods.METHODS if methods.supports(other, network)]
        if random_part(network):
            able = [other for other in able if other != "deterministic"]
        assert remedy.split("'")[1] in able if able else remedy.startswith("simulate()")


def test_a_feature_that_no_engine_lists_is_refused_by_all(monkeypatch):
    ovens = f.Feature("ovens", (), lambda network: iter(["station 'b' is an oven"]))
    for module in (f, methods):
        monkeypatch.setattr(module, "FEATURES", [*f.FEATURES, ovens])
    # An engine remembers the features that it lacks, so these are new ones.
    monkeypatch.setattr(methods, "ENGINES", tuple(map(dataclasses.replace, methods.ENGINES)))
    message = r"^Station 'b' is an oven, but no analytical method supports ovens\. Use simulate"
    for method in ("auto", *methods.METHODS):
        with pytest.raises(nq.ModelError, match=message):
            nq.solve(line(), method=method)
