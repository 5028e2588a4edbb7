import math

import pytest

import netqueue as nq
from netqueue.model import limits

TIME = {"mean": 1, "scv": 1}
SOURCE = {"name": "orders", "to": "saw", "interarrival": TIME}
ONWARD = {"from": "saw", "to": "oven"}


def model(oven=(), **whole):
    stations = [{"name": "saw", "service": TIME}, {"name": "oven", "service": TIME} | dict(oven)]
    return {"stations": stations, "routes": [ONWARD]} | whole


def complaint(fields):
    with pytest.raises(nq.ModelError) as caught:
        nq.Network.from_dict(fields)
    return str(caught.value)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"servers": 1.5}, ["servers is 1.5", "whole number"]),
        ({"servers": True}, ["servers is True"]),
        ({"servers": 10**9}, ["1000000000", "limit of 1000"]),
        ({"servers": 10**5000}, ["30 digits"]),
        ({"buffer": -1}, ["buffer is -1", "unlimited"]),
        ({"buffer": 10**9}, ["limit of 100000"]),
        ({"bufer": 1}, ["'bufer'", "Did you mean 'buffer'?"]),
        ({"scrap": 5}, ["scrap is 5", "0.05 for 5%"]),
        ({"discipline": "premptive"}, ["Did you mean 'preemptive'?"]),
        ({"assembly": "perhaps"}, ["true or false"]),
        ({"service": None}, ["no service time"]),
        ({"service": 3}, ["service is 3", '"scv"']),
        ({"mean": 3}, ["both service and mean"]),
        ({"breakdowns": {"mttf": 5}}, ["breakdowns.mttr", "missing"]),
        ({"breakdowns": {"mttf": 1e9, "mttr": 1e9}}, ["SCV", "one unit"]),
        ({"setups": {"time": TIME, "every": 0}}, ["setups.every is 0", "at least 1"]),
        ({"service_by_class": {"rush": TIME}}, ["'rush'", "List them under classes"]),
    ],
)
def test_a_wrong_station_is_named_with_value_and_remedy(fields, words):
    message = complaint(model(fields))
    assert all(word in message for word in ["Station 'oven'", *words]), message


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ({"mean": -1, "scv": 1}, "service.mean is -1"),
        ({"mean": math.nan, "scv": 1}, "service.mean is nan"),
        ({"mean": 1, "scv": 1e6}, "limit of 1000"),
        ({"rate": 0, "scv": 1}, "rate is 0"),
        ({"mean": 1, "cv": -1}, "cv is -1"),
        ({"mean": 1}, "variability is missing"),
        ({"std": 1}, "no mean"),
        ({"mean": 1, "rate": 1, "scv": 1}, "both mean and rate"),
        ({"maen": 1, "scv": 1}, "Did you mean 'mean'?"),
        (TIME | {"distribution": "lognorm"}, "Did you mean 'lognormal'?"),
        (TIME | {"distribution": "constant"}, "has scv 0"),
        (TIME | {"distribution": "uniform"}, "at most 1/3"),
        ({"mean": 1, "scv": 0.4, "distribution": "erlang"}, "has scv 0.5"),
        ({"mean": 1, "scv": 0, "distribution": "gamma"}, "Use constant"),
        ({"low": 2, "high": 1, "distribution": "uniform"}, "rising order"),
        ({"low": 1, "high": 2, "distribution": "triangular"}, "Add mode"),
        (TIME | {"low": 1}, "uniform or triangular"),
        ({"samples": []}, "empty"),
        ({"samples": [0, 0]}, "mean comes to 0"),
        ({"samples": [1, -1]}, "samples[1] is -1"),
        ({"initial": [0.5], "generator": [[-1]]}, "add up to 1"),
        ({"initial": [1, 0], "generator": [[-1]]}, "2 rows of 2"),
        ({"initial": [1], "generator": [[1]]}, "row 1 of generator"),
        ({"initial": [1, 0], "generator": [[-1, 1], [1, -1]]}, "never ends"),
    ],
)
def test_a_wrong_time(time, words):
    message = complaint(model({"service": time}))
    assert message.startswith("Station 'oven'") and words in message, message


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ([], "The model is []"),
        ({}, "'stations' is missing"),
        ({"stations": []}, "no stations"),
        (model(format=2, novelty=1), "newer netqueue"),
        (model(rutes=[]), "Did you mean 'routes'?"),
        (model({"name": "saw"}), "2 stations have the name 'saw'"),
        (model({"name": "a\nb"}), "control character"),
        (model(routes=[("saw", "ovn")]), "no station 'ovn'. Did you mean 'oven'?"),
        (model(routes=[("saw", "oven", 1.2)]), "Route from 'saw' to 'oven': probability is 1.2"),
        (model(routes=[("saw", "oven", 0.7), ("saw", "saw", 0.4)]), "adds up to 1.1"),
        (model(routes=[("saw", "oven", 0.2)] * 2), "given twice"),
        (model(routes=[("oven", "oven", 0.5)]), "No job can reach station 'oven'"),
        (model(routes=[("saw", "oven", 0)]), "No job can reach station 'oven'"),
        (model(routes=[ONWARD | {"buffer": 2}]), "only a route into an assembly"),
        (model({"assembly": True}, routes=[ONWARD, ("oven", "oven", 0.1)]), "never assemble"),
        (model({"assembly": True}, routes=[]), "no route leads to it"),
        (model({"assembly": True}, sources=[SOURCE | {"to": "oven"}]), "station between"),
        (model(sources=[SOURCE | {"to": "sow"}]), "Source 'orders': there is no station 'sow'"),
        (model(sources=[{"to": "saw"}]), "either interarrival"),
        (model(sources=[{"to": "saw", "process": {"d0": [[-1]], "d1": [[2]]}}]), "add up to 0"),
        (model(classes=["a"]), "a mix with it"),
        (model(classes=["a"], sources=[SOURCE]), "job_class is missing"),
        (model(classes=["a", "b"], sources=[SOURCE | {"job_class": "a"}]), "'b' has no source"),
        (model(classes=list(map(str, range(51)))), "51 classes. The limit is 50"),
        ({"stations": [{}] * 10**6}, "The limit is 2000"),
    ],
)
def test_a_wrong_network(fields, words):
    assert words in complaint(fields)


def test_a_class_needs_a_time_only_where_it_comes():
    sources = [SOURCE | {"name": name, "job_class": name} for name in "ab"]
    fields = model(
        {"service": None, "service_by_class": {"a": TIME}}, classes=["a", "b"], sources=sources
    )
    assert "class 'b' comes here but has no time" in complaint(fields)
    network = nq.Network.from_dict(fields | {"routes": [ONWARD | {"job_class": "a"}]})
    assert network.routes_from("saw", "b") == ()


def test_several_mistakes_are_reported_together():
    assert len(complaint(model({"servers": 0, "buffer": 0.5})).splitlines()) == 2


def test_a_model_at_the_limits_is_accepted():
    time = nq.Time(1, limits.MAX_SCV)
    extreme = {"service": time, "servers": limits.MAX_SERVERS, "buffer": limits.MAX_BUFFER}
    line = nq.Network.line(nq.Station(i, **extreme) for i in range(limits.MAX_STATIONS))
    assert len(line.routes) == limits.MAX_STATIONS - 1
