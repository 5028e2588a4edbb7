"""A lone machine that is never starved makes 1 / (1 + the sum of mttr / mttf) jobs a cycle."""

import matplotlib.pyplot as plt
import pytest

import netqueue as nq
from netqueue.decomposition.methods import METHODS, supports

MODES = [{"name": "jam no. 1", "mttf": 10, "mttr": 2}, {"mttf": 1000, "mttr": 50}]
MACHINE = nq.Network([nq.Station("m", mean=1, scv=0, breakdowns=MODES)])


def test_a_sweep_picks_a_mode_by_name_or_position():
    values = {"m.breakdowns.jam no. 1.mttr": [1, 3], "m.breakdowns.1.mttf": [500]}
    frame = nq.sweep(MACHINE, values, workers=1).to_frame(stations=True)
    assert list(frame["throughput"]) == pytest.approx([1 / 1.2, 1 / 1.4])
    assert list(frame["down"]) == pytest.approx([0.2 / 1.2, 0.4 / 1.4])
    with pytest.raises(nq.ModelError, match=r"Did you mean 'breakdowns\.\d\.mttr'"):
        nq.sweep(MACHINE, {"m.breakdowns.mttr": [1]}, workers=1)


def test_each_mode_is_ranked():
    ranking = nq.rank_improvements(MACHINE, repair=0.5)
    gains = {
        found.failure_mode: found.gain for found in ranking.improvements if found.change == "repair"
    }
    assert gains == pytest.approx({"jam no. 1": 1.25 / 1.15 - 1, "mode 1": 1.25 / 1.225 - 1})
    assert "Failure mode" in str(ranking)


def test_the_shares_of_stops_follow_each_class_and_are_shown(tmp_path):
    times = {"a": nq.Time(1, 1), "b": nq.Time(2, 1)}
    setups = {"time": nq.Time(3, 0), "every": 10}
    mill = nq.Station("m", servers=2, service_by_class=times, breakdowns=MODES, setups=setups)
    sources = [nq.Source(name, "m", rate=0.2, scv=1, job_class=name) for name in times]
    network = nq.Network([mill], [], sources, classes=list(times))
    result = nq.solve(network)
    assert result.stations["m"].down == pytest.approx(0.2 * (1 + 2) * 0.25 / 2)
    assert result.stations["m"].setting_up == pytest.approx(0.4 * 0.3 / 2)
    assert "(Down)" in str(result) and "7.5%" in str(result)
    ax = nq.plot(result)
    assert {"down 7.5%", "setting up 6.0%"} <= {text.get_text() for text in ax.texts}
    plt.close(ax.figure)
    nq.report(network, tmp_path / "report.html", progress=False)
    assert "(Setting up)" in (tmp_path / "report.html").read_text("utf-8")


def test_a_parameter_may_still_be_called_down():
    frame = nq.sweep(lambda down: MACHINE, {"down": [7]}, workers=1).to_frame(stations=True)
    assert list(frame["down"]) == [7]


CALENDAR = [{"mttf": 10, "mttr": 2}, {"mttf": 100, "mttr": 25, "clock": "calendar"}]


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_every_method_takes_both_clocks_or_refuses_by_name(method):
    stations = [nq.Station("m", mean=1, scv=1, breakdowns=CALENDAR)]
    stations += [nq.Station("never full", mean=0.1, scv=1)] * (method == "fluid")
    network = nq.Network.line(stations)
    if method != "auto" and not supports(method, network):
        is_closed = method in ("closed", "pallet_loop")
        words = "no closed loops" if is_closed else "'m' fails by the calendar"
        with pytest.raises(nq.ModelError, match=words):
            nq.solve(network, method=method)
    else:
        assert nq.solve(network, method=method).throughput == pytest.approx(0.8 / 1.2, rel=1e-5)


def test_both_clocks_count_in_the_load():
    machine = nq.Station("m", mean=1, scv=1, breakdowns=CALENDAR)
    with pytest.raises(nq.UnstableError, match=r"load of 1\.05"):
        nq.solve(nq.Network.line(machine, arrivals=nq.Time(1 / 0.7, 1)))


@pytest.mark.parametrize("rate", [0.1, 0.4, 0.7])
def test_a_job_waits_for_a_repair_that_began_while_the_server_was_idle(rate):
    """M/G/1 with independent interruptions: Pollaczek-Khinchine plus the chance of down x MTTR."""
    mode = {"mttf": 200, "mttr": 15, "clock": "calendar"}
    machine = nq.Station("m", mean=1, scv=1, breakdowns=mode)
    mean, square = 1.075, 2 * 1.075**2 + 2 * 15**2 / 200
    exact = mean + rate * square / (2 * (1 - rate * mean)) + 15 / 215 * 15
    result = nq.solve(nq.Network.line(machine, arrivals=nq.Time(1 / rate, 1)))
    assert result.sojourn_time == pytest.approx(exact, rel=0.08)
