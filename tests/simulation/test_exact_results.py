"""The simulator against queueing theory, and against figures recorded from Ciw."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.simulation import simulate_with

CIW = json.loads((Path(__file__).parent / "ciw_reference.json").read_text())
POISSON = Time(1, 1)


def check(result, read, exact, slack=0.0):
    """Within two half-widths, which must be narrow enough for that to mean something."""
    value, half_width = read(result), read(result.half_widths)
    assert abs(value - exact) <= 2 * math.hypot(half_width, slack) + 1e-9
    assert half_width <= 0.06 * exact + 1e-9


@pytest.mark.parametrize("kernel", ["events", "recursion"])
def test_every_figure_of_mm1(kernel):
    load = 0.6
    network = Network.line(Station("q", mean=load, scv=1), arrivals=POISSON)
    result, stay = simulate_with(kernel, network, precision=0.01), load / (1 - load)
    check(result, lambda r: r.throughput, 1)
    check(result, lambda r: r.sojourn_time, stay)
    check(result, lambda r: r.sojourn_quantile(0.95), stay * math.log(20))
    check(result, lambda r: r.stations["q"].waiting_quantile(0.9), stay * math.log(10 * load))
    for name, exact in {
        "wip": stay,
        "wip_std": math.sqrt(load) / (1 - load),
        "busy": load,
        "blocked": 0,
        "starved": 1 - load,
        "waiting_time": load * stay,
        "delay_probability": load,
    }.items():
        check(result, lambda r, name=name: getattr(r.stations["q"], name), exact)
    check(result, lambda r: r.stations["q"].buffers["q"].mean, load * stay)
    check(result, lambda r: r.stations["q"].buffers["q"].distribution[2], (1 - load) * load**3)
    assert result.stations["q"].waiting_quantile(0.3) == 0
    assert result.stations["q"].wip_quantile(0.9) == 4  # the least n with 0.6 ** (n + 1) <= 0.1
    assert result.precision <= 0.01 and result.method == "simulation" and not result.warnings


def test_loss_at_several_servers():
    network = Network.line(Station("q", mean=3, scv=1, servers=3, buffer=2), arrivals=POISSON)
    result = nq.simulate(network)
    shares = np.array([1, 3, 4.5, 4.5, 4.5, 4.5]) / 22
    check(result, lambda r: r.loss_probabilities["arrivals"], shares[-1])
    check(result, lambda r: r.wip, shares @ np.arange(6))
    check(result, lambda r: r.stations["q"].delay_probability, shares[3:].sum())
    assert result.stations["q"].buffers["q"].distribution == pytest.approx(
        [shares[:4].sum(), *shares[4:]], abs=0.006
    )


def test_ample_servers_hold_a_poisson_number():
    wide = Network.line(Station("q", mean=500, scv=0, servers=1000), arrivals=POISSON)
    check(nq.simulate(wide, precision=0.003), lambda r: r.stations["q"].wip_std, math.sqrt(500))


def test_a_long_queue_in_the_coarse_bins():
    bursts = {"d0": [[-1e-3, 1e-3], [1e-3, -1.501]], "d1": [[0, 0], [0, 1.5]]}
    long = Network([Station("q", mean=1, scv=0)], [], [Source("s", "q", process=bursts)])
    result = nq.simulate(long, precision=0.3)
    buffer = result.stations["q"].buffers["q"]
    assert len(buffer.distribution) > 1000 and sum(buffer.distribution) == pytest.approx(1)
    assert np.arange(len(buffer.distribution)) @ buffer.distribution == pytest.approx(buffer.mean)
    # Little's law sets the binned levels against the exact waits.
    assert buffer.mean == pytest.approx(
        result.throughput * result.stations["q"].waiting_time, rel=0.01
    )


@pytest.mark.parametrize(
    "fields",
    [
        {"mean": 0.5, "scv": 0},
        {"mean": 0.5, "scv": 0.37},
        {"mean": 0.5, "scv": 3},
        {"mean": 0.5, "phases": 3},
        {"distribution": "uniform", "low": 0.1, "high": 0.9},
        {"distribution": "triangular", "low": 0, "mode": 0.2, "high": 1.3},
        {"distribution": "lognormal", "mean": 0.5, "scv": 0.8},
        {"distribution": "normal", "mean": 0.5, "scv": 0.6},
        {"distribution": "weibull", "mean": 0.5, "scv": 2},
        {"initial": [0.3, 0.7], "generator": [[-4, 1], [2, -5]]},
        {"samples": [0, 0.2, 0.2, 1.6]},
        {"mean": 0.4, "scv": 0.2, "breakdowns": {"mttf": 8, "mttr": 2, "repair_scv": 0.4}},
        {"mean": 0.3, "scv": 0.5, "rework": 0.3},
        {"mean": 0.3, "scv": 0, "setups": {"time": {"mean": 1.5, "scv": 0.5}, "every": 8}},
    ],
    ids=str,
)
def test_pollaczek_khinchine(fields):
    station = Station("q", **fields)
    time = station.process_time()
    result = nq.simulate(Network.line(station, arrivals=POISSON), precision=0.01)
    check(result, lambda r: r.stations["q"].busy, time.mean)
    check(result, lambda r: r.stations["q"].waiting_time, time.moment(2) / 2 / (1 - time.mean))


def test_a_named_distribution_keeps_its_own_shape():
    time = Time(1, 2, distribution="lognormal")
    result = nq.simulate(Network.line(Station("a", service=time)))
    check(result, lambda r: r.sojourn_quantile(0.5), 1 / math.sqrt(3))


def test_markovian_arrivals_keep_their_correlation():
    """A MAP/M/1/0 queue is a chain of four states."""
    d0, d1 = np.array([[-4.1, 0.1], [0.05, -0.25]]), np.diag([4, 0.2])
    chain = np.block([[d0, d1], [np.eye(2), d0 + d1 - np.eye(2)]])
    shares = np.linalg.solve(np.vstack([chain.T[:3], np.ones(4)]), [0, 0, 0, 1])
    source = Source("s", "q", process={"d0": d0.tolist(), "d1": d1.tolist()})
    result = nq.simulate(Network([Station("q", mean=1, scv=1, buffer=0)], [], [source]))
    check(result, lambda r: r.throughput, shares[2:].sum())


def test_jackson_network_with_feedback_and_scrap():
    network = Network(
        [Station("a", mean=0.3, scv=1, scrap=0.2), Station("b", mean=0.5, scv=1)],
        [("a", "b"), ("b", "a", 0.25), ("b", "b", 0.25)],
        [Source("s", "a", interarrival=POISSON)],
    )
    result = nq.simulate(network, precision=0.01)
    for name, rate, mean in (("a", 15 / 11, 0.3), ("b", 16 / 11, 0.5)):
        check(result, lambda r, name=name: r.stations[name].throughput, rate)
        check(result, lambda r, name=name: r.stations[name].wip, 1 / (1 / (rate * mean) - 1))
    check(result, lambda r: r.throughput, 8 / 11)


def test_a_route_to_itself_never_blocks():
    station = Station("a", mean=0.5, scv=1, buffer=0)
    network = Network([station], [("a", "a", 0.5)], [Source("s", "a", interarrival=POISSON)])
    result = nq.simulate(network)
    check(result, lambda r: r.loss_probabilities["s"], 0.5)
    assert result.stations["a"].blocked == 0


@pytest.mark.parametrize(
    ("discipline", "waits"),
    [
        ("fcfs", (0.325 / 0.3, 0.325 / 0.3)),
        ("nonpreemptive", (0.325 / 0.7, 0.325 / 0.21)),
        ("preemptive", (0.045 / 0.7, 0.325 / 0.21 + 0.8 / 0.7 - 0.8)),
    ],
)
def test_priority_formulas(discipline, waits):
    """Loads 0.3 and 0.4, with residual works 0.045 and 0.28."""
    times = {"high": Time(0.3, 0), "low": Time(0.8, 0.75)}
    network = Network(
        [Station("q", service_by_class=times, discipline=discipline)],
        [],
        [Source(c, "q", rate=r, scv=1, job_class=c) for c, r in (("high", 1), ("low", 0.5))],
        classes=list(times),
    )
    result = nq.simulate(network, precision=0.01)
    for name, rate, wait in zip(times, (1, 0.5), waits, strict=True):
        stay = wait + times[name].mean
        check(result, lambda r, name=name: r.stations["q"].classes[name].waiting_time, wait)
        check(result, lambda r, name=name: r.classes[name].sojourn_time, stay)
        check(result, lambda r, name=name: r.classes[name].wip, rate * stay)
    assert result.sojourn_quantile(0.9, "high") <= result.sojourn_quantile(0.9, "low")


@pytest.mark.parametrize("kernel", ["events", "recursion"])
def test_constant_assembly_is_exact(kernel):
    network = Network(
        [
            Station("fast", mean=1, scv=0),
            Station("slow", mean=3, scv=0),
            Station("join", mean=2, scv=0, assembly=True, buffer=4),
        ],
        [("fast", "join"), ("slow", "join")],
    )
    result = simulate_with(kernel, network)
    assert result.throughput == pytest.approx(1 / 3, rel=1e-3)
    # The fast part holds six places all the time: its own server, the buffer and the joiner.
    assert result.part_sojourn_times == pytest.approx({"fast": 18, "slow": 5})
    assert result.stations["join"].wip == pytest.approx(5 + 2 / 3, rel=1e-3)
    assert result.stations["join"].buffers["fast"].distribution == (0, 0, 0, 0, 1)
    assert result.sojourn_quantile(0.25) == pytest.approx(5)


def test_servers_in_lockstep_are_exact():
    assert nq.simulate(Network.line(Station("a", mean=1, scv=0, servers=1000))).throughput == 1000


@pytest.mark.parametrize("name", CIW)
def test_agrees_with_ciw(name):
    result = nq.simulate(Network.from_dict(CIW[name]["model"]))
    for key, (value, half_width) in CIW[name]["figures"].items():
        station, job_class, figure = key.split("/")

        def read(r, station=station, job_class=job_class, figure=figure):
            found = r.stations[station]
            return getattr(found.classes[job_class] if job_class else found, figure)

        check(result, read, value, half_width)


def test_intervals_cover_the_exact_value():
    line = Network.line(Station("a", mean=1, scv=1), Station("b", mean=1, scv=1, buffer=2))
    runs = [nq.simulate(line, seed=seed, precision=0.05) for seed in range(100)]
    assert sum(abs(run.throughput - 0.8) <= run.half_widths.throughput for run in runs) >= 90
    assert sum(abs(run.wip - 2.8) <= run.half_widths.wip for run in runs) >= 90
