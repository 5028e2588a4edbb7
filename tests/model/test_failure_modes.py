import copy
import pickle

import pytest

import netqueue as nq

JAM = {"name": "jam", "mttf": 20, "mttr": 1, "repair_scv": 0}
REPAIR = {"mttf": 1000, "mttr": 100}


def machine(*modes, **fields):
    return nq.Station("m", mean=2, scv=0, breakdowns=list(modes), **fields)


def test_one_mode_reads_back_as_one_object_and_several_as_a_list():
    assert machine().breakdowns is None
    assert machine(JAM) == nq.Station("m", mean=2, scv=0, breakdowns=JAM)
    assert machine(JAM).breakdowns.mttf == 20
    network = nq.Network([machine(JAM, REPAIR | {"clock": "calendar"})])
    assert network.to_dict()["stations"][0]["breakdowns"] == [JAM, REPAIR | {"clock": "calendar"}]
    assert nq.Network.from_dict(network.to_dict()) == network


def test_work_modes_add_their_compound_poisson_repairs():
    time = machine(JAM, REPAIR).process_time()
    assert time.mean == pytest.approx(2 + 0.1 * 1 + 0.002 * 100)
    assert time.scv * time.mean**2 == pytest.approx(0.1 * 1 + 0.002 * 2 * 100**2)


def test_calendar_modes_multiply_their_availabilities_and_stretch_setups_too():
    modes = [mode | {"clock": "calendar"} for mode in (JAM, REPAIR)]
    station = machine(*modes, setups={"time": {"mean": 10, "scv": 0}, "every": 10})
    assert station.process_time().mean == pytest.approx(3 * 1.05 * 1.1)


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ([JAM, {"mttf": -1, "mttr": 1}], r"Station 'm': breakdowns\[1\].mttf is -1"),
        ([{"mttf": 1}], "the field 'breakdowns.mttr' is missing"),
        ([JAM | {"clock": "calender"}], "Did you mean 'calendar'"),
        ([JAM, JAM], "two failure modes are named 'jam'"),
        ([JAM, 3], r"breakdowns\[1\] is 3"),
        ([REPAIR] * 21, "The limit is 20"),
    ],
)
def test_a_wrong_mode_is_named(modes, message):
    with pytest.raises(nq.ModelError, match=message):
        machine(*modes)


def test_replace_picks_a_mode_by_name_or_position():
    network = nq.Network([machine(JAM, REPAIR)])
    changed = network.replace("m", breakdowns={"jam": {"mttr": 3}, 1: {"mttf": 500}})
    assert changed.station("m") == machine(JAM | {"mttr": 3}, REPAIR | {"mttf": 500})
    assert network.replace("m", breakdowns={"jam": None}).station("m") == machine(REPAIR)
    with pytest.raises(nq.ModelError, match="has 2 failure modes, so say whose mttr"):
        network.replace("m", breakdowns={"mttr": 3})
    with pytest.raises(nq.ModelError, match=r"no failure mode 'jams'. Did you mean 'jam'"):
        network.replace("m", breakdowns={"jams": {"mttr": 3}})


def test_the_times_by_class_read_as_a_dict_that_cannot_change():
    times = {"a": nq.Time(1, 1)}
    station = nq.Station("m", service_by_class=times)
    for same in (station, pickle.loads(pickle.dumps(station)), copy.deepcopy(station)):
        held = same.service_by_class
        assert isinstance(held, dict)
        assert (held, repr(held), hash(same)) == (times, repr(times), hash(station))
        with pytest.raises(TypeError, match="replace"):
            held["a"] = nq.Time(2, 1)
        for method in ("clear", "pop", "popitem", "setdefault", "update", "__ior__", "__delitem__"):
            with pytest.raises(TypeError, match="replace"):
                getattr(held, method)("a")
        held.copy()["b"] = (held | {})["b"] = nq.Time(2, 1)
        assert held == times


def test_the_rate_of_an_arrival_process_cannot_be_overwritten():
    source = nq.Source("in", "m", process={"d0": [[-2]], "d1": [[2]]})
    with pytest.raises((AttributeError, ValueError)):
        source.process.rate = 5
    assert source.rate == 2
