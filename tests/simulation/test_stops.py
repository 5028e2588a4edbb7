"""Failure modes and setups in the simulator, against exact results."""

import numpy as np
import pytest

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.simulation import simulate_with
from tests.simulation.test_exact_results import check

JAM = {"mttf": 10, "mttr": 1, "repair_scv": 0}
REPAIR = {"mttf": 100, "mttr": 15}
SETUPS = {"time": Time(2, 0.5), "every": 8}


def by_calendar(mode):
    return mode | {"clock": "calendar"}


@pytest.mark.parametrize("kernel", ["events", "recursion"])
def test_work_modes_follow_pollaczek_and_khinchine(kernel):
    station = Station("m", mean=1, scv=0, breakdowns=[JAM, REPAIR], setups=SETUPS)
    result = simulate_with(kernel, Network.line(station, arrivals=Time(2.5, 1)), precision=0.02)
    mean = 1 + 0.1 + 0.15 + 0.25
    second = mean**2 + 0.1 * 1 + 0.01 * 2 * 15**2 + (6 / 8 - 0.25**2)
    check(result, lambda r: r.stations["m"].waiting_time, 0.4 * second / (2 * (1 - 0.4 * mean)))
    check(result, lambda r: r.stations["m"].down, 0.4 * 0.25)
    check(result, lambda r: r.stations["m"].setting_up, 0.4 * 0.25)


def test_a_saturated_server_has_the_product_of_its_calendar_availabilities():
    modes = [by_calendar(JAM), by_calendar(REPAIR), {"mttf": 5, "mttr": 1}]
    result = nq.simulate(
        Network([Station("m", servers=3, mean=1, scv=0, breakdowns=modes, setups=SETUPS)]),
        precision=0.002,
    )
    each = 1 / (1.1 * 1.15 * (1 + 0.2 + 0.25))
    check(result, lambda r: r.throughput, 3 * each)
    check(result, lambda r: r.stations["m"].setting_up, 0.25 * each)
    check(result, lambda r: r.stations["m"].down, 1 - 1.25 * each)


def test_a_queue_whose_server_fails_by_the_calendar():
    """The chain of the number of jobs and of up or down. Jobs come in while the server is down."""
    room, arrive, serve, fail, mend = 5, 0.5, 1.0, 1 / 20, 1 / 6
    levels, up = np.eye(room + 1), np.diag([1.0, 0.0])
    rates = np.kron(levels, [[0, fail], [mend, 0]])
    rates += np.kron(arrive * np.eye(room + 1, k=1), np.eye(2))
    rates += np.kron(serve * np.eye(room + 1, k=-1), up)
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(len(balance))[0]).reshape(-1, 2)

    stops = by_calendar({"mttf": 20, "mttr": 6})
    station = Station("m", mean=1, scv=1, buffer=room - 1, breakdowns=stops)
    result = nq.simulate(Network.line(station, arrivals=Time(2, 1)))
    check(result, lambda r: r.wip, shares.sum(axis=1) @ np.arange(room + 1))
    check(result, lambda r: r.stations["m"].busy, shares[1:].sum())
    check(result, lambda r: r.stations["m"].down, shares[1:, 1].sum())
    check(result, lambda r: r.loss_probabilities["arrivals"], shares[-1].sum())


def test_preemption_during_a_stop_loses_no_work():
    """The high class does not notice the low one, and each job gets all its work."""
    stops = by_calendar({"mttf": 5, "mttr": 2})
    station = Station("m", mean=1, scv=0, discipline="preemptive", breakdowns=stops)
    high, low = (Source(name, "m", rate=0.2, scv=1, job_class=name) for name in ("high", "low"))
    both = nq.simulate(Network([station], [], [high, low], classes=["high", "low"]), precision=0.01)
    alone = nq.simulate(Network([station], [], [high], classes=["high"]), precision=0.01)
    check(both, lambda r: r.classes["high"].wip, alone.wip, alone.half_widths.wip)
    assert both.stations["m"].busy - both.stations["m"].down == pytest.approx(both.throughput, 1e-3)


def test_a_job_takes_an_idle_server_that_is_up():
    station = Station("m", servers=20, mean=1, scv=0, breakdowns=by_calendar(REPAIR))
    result = nq.simulate(Network.line(station, arrivals=Time(1, 1)), precision=0.01)
    check(result, lambda r: r.sojourn_time, 1.15)


def test_a_deadlock_is_found_although_the_calendar_runs_on():
    stations = [Station(n, mean=1, scv=1, buffer=0, breakdowns=by_calendar(JAM)) for n in "ab"]
    network = Network(stations, [("a", "b"), ("b", "a", 0.5)], [Source("in", "a", rate=1, scv=1)])
    with pytest.raises(nq.DeadlockError):
        nq.simulate(network)
