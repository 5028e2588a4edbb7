"""Classes on regular times, whose totals come from the merged network."""

import pytest
from pytest import approx

import netqueue as nq


def line(scv, *arrivals, discipline="fcfs", slower=1.0, named=True):
    """Three stations of mean 1, and a class for each of `arrivals`. The last is `slower`."""
    names = [f"c{k}" for k in range(len(arrivals))]
    times = {"service_by_class": {names[-1]: nq.Time(slower, scv)}} if slower != 1 else {}
    stations = [nq.Station(s, mean=1, scv=scv, discipline=discipline, **times) for s in "abc"]
    sources = [
        nq.Source(name, "a", interarrival=time, job_class=name if named else None)
        for name, time in zip(names, arrivals, strict=True)
    ]
    return nq.Network(stations, [("a", "b"), ("b", "c")], sources, classes=names * named)


def waits(result):
    return [station.waiting_time for station in result.stations.values()]


def test_one_class_has_one_answer_with_or_without_a_name():
    named, plain = (nq.solve(line(0.05, nq.Time(1 / 0.85, 4), named=n)) for n in (True, False))
    assert named.wip == approx(14.508, rel=0.03)  # by an independent simulation
    assert waits(named) == waits(plain)
    assert named.stations["b"].classes["c0"].wip_std == plain.stations["b"].wip_std
    assert named.sojourn_quantile(0.95, "c0") == plain.sojourn_quantile(0.95)


def test_two_alike_bursty_classes():
    result = nq.solve(line(0.05, *[nq.Time(2 / 0.85, 4)] * 2))
    assert result.wip == approx(13.706, rel=0.04)  # by an independent simulation


@pytest.mark.parametrize("scv", [0.05, 0.7, 3])
def test_splitting_a_poisson_stream_changes_no_total(scv):
    whole = nq.solve(line(scv, nq.Time(1.25, 1)))
    split = nq.solve(line(scv, nq.Time(2, 1), nq.Time(5, 1), nq.Time(10, 1)))
    assert waits(split) == approx(waits(whole))
    assert split.sojourn_quantile(0.9) == approx(whole.sojourn_quantile(0.9))
    for totals in split.classes.values():
        assert totals.sojourn_time == approx(whole.sojourn_time, rel=0.01)


@pytest.mark.parametrize("discipline", ["fcfs", "nonpreemptive"])
def test_equal_constant_times_queue_only_at_the_first_station(discipline):
    result = nq.solve(line(0, nq.Time(2.5, 1), nq.Time(2.5, 1), discipline=discipline))
    assert waits(result) == approx([2, 0, 0], abs=1e-4)
    assert result.stations["c"].classes["c1"].waiting_quantile(0.99) == 0


@pytest.mark.parametrize("discipline", ["fcfs", "nonpreemptive"])
def test_unlike_regular_classes_agree_with_simulation(discipline):
    network = line(0.05, nq.Time(2.8, 1), nq.Time(2.8, 2), discipline=discipline, slower=1.3)
    solved, simulated = nq.solve(network), nq.simulate(network, precision=0.015)
    for name, totals in simulated.classes.items():
        assert solved.classes[name].sojourn_time == approx(totals.sojourn_time, rel=0.08)
