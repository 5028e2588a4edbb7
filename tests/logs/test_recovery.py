"""A known model must come back from its log."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import netqueue as nq
from netqueue import Network, Source, Station
from tests.logs.plant import LINE, simulated_log

pytestmark = pytest.mark.usefixtures("unsolved")

SHOP = Network(
    [
        Station("in", mean=0.6, scv=0.5),
        Station("left", mean=2.2, scv=1, servers=2, buffer=1),
        Station("right", mean=1.2, scv=0.3, buffer=2),
        Station("test", mean=0.55, scv=0.8, buffer=1),
    ],
    [
        ("in", "left", 0.6),
        ("in", "right", 0.4),
        ("left", "test"),
        ("right", "test"),
        ("test", "in", 0.1),
    ],
    [Source("orders", "in", mean=1.35, scv=0.5)],
)
OPEN = Network.line(
    Station("a", mean=0.85, scv=2),
    Station("b", mean=2.6, scv=0.2, servers=3),
    Station("c", mean=0.9, scv=0),
    arrivals=nq.Time(1, 2),
)
MODELS = {"line": LINE, "shop": SHOP, "open": OPEN}


@cache
def log_of(name):
    return simulated_log(MODELS[name], 60_000)


def assert_recovered(found, wanted):
    for station in wanted.stations:
        fitted = found.station(station.name)
        assert (fitted.servers, fitted.buffer) == (station.servers, station.buffer)
        assert fitted.service.mean == pytest.approx(station.service.mean, rel=0.03)
        assert fitted.service.scv**0.5 == pytest.approx(station.service.scv**0.5, rel=0.03)
    routes = [{(r.origin, r.to): r.probability for r in n.routes} for n in (found, wanted)]
    assert routes[0] == pytest.approx(routes[1], abs=0.01)
    for fitted, source in zip(found.sources, wanted.sources, strict=True):
        assert fitted.rate == pytest.approx(source.rate, rel=0.03)
        assert fitted.interarrival.scv == pytest.approx(source.interarrival.scv, rel=0.12)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "times", ["arrival start end departure", "start end", "start departure", "arrival departure"]
)
def test_recovers_the_model(name, times):
    fit = nq.fit_log(log_of(name)[["job", "station", *times.split()]])
    assert_recovered(fit.network, MODELS[name])
    assert not fit.set_aside


def test_recovers_from_shuffled_dates_in_whole_seconds_with_bad_rows(tmp_path):
    log = log_of("line")[["job", "station", "start", "end"]].sample(frac=1, random_state=1)
    for role in ("start", "end"):
        stamps = pd.Timestamp("2024-02-20") + pd.to_timedelta(log[role], "min").dt.round("s")
        log[role] = stamps.astype(str)
    log.iloc[:150, 3] = "?"
    log.to_csv(tmp_path / "log.csv", index=False)
    fit = nq.fit_log(tmp_path / "log.csv")
    assert_recovered(fit.network, LINE)
    assert fit.set_aside == dict.fromkeys(range(2, 152), "the end time cannot be read")


def test_idle_time_with_a_waiting_job_is_effective_time():
    """The second job waits from 1, and its machine is free from 4, but it starts at 6."""
    rows = [(1, "m", 0, 0, 4), (2, "m", 1, 6, 9), (3, "m", 20, 20, 23)]
    log = pd.DataFrame(rows, columns=["job", "station", "arrival", "start", "end"])
    time = nq.fit_log(log).stations["m"].process_time
    assert (time.samples, time.mean, time.scv) == pytest.approx((3, 4, 1 / 16))
    assert time.mean_half_width == pytest.approx(4.303 / 3**0.5, rel=1e-3)
    assert nq.fit_log(log, recorded_times=True).stations["m"].process_time.mean == pytest.approx(
        10 / 3
    )


def test_known_sizes_are_used():
    log = log_of("line")[["job", "station", "end"]].head(20_000)
    servers = {station.name: station.servers for station in LINE.stations}
    buffers = {station.name: station.buffer for station in LINE.stations[1:]}
    fit = nq.fit_log(log, servers=servers, buffers=buffers)
    for station in LINE.stations:
        mean = fit.stations[station.name].process_time.mean
        assert mean == pytest.approx(station.service.mean, rel=0.05)


def test_intervals_cover_the_truth():
    covered = []
    for seed in range(25):
        fit = nq.fit_log(simulated_log(SHOP, 1200, seed, skipped=50))
        times = [(fit.stations[s.name].process_time, s.service) for s in SHOP.stations]
        times.append((fit.sources["in"], SHOP.sources[0].interarrival))
        covered += [abs(found.mean - true.mean) <= found.mean_half_width for found, true in times]
    assert 0.9 <= np.mean(covered) < 1


def test_says_what_a_small_overlapping_log_cannot_support():
    rows = [
        (j, s, 10 * j + shift, 10 * j + shift + 4)
        for j in range(5)
        for s, shift in (("a", 0), ("b", 2))
    ]
    warnings = " ".join(
        nq.fit_log(pd.DataFrame(rows, columns=["job", "station", "start", "end"])).warnings
    )
    assert "Overlapping work: 5 of 10" in warnings
    assert "Too few rows: fewer than 30 times at 'a', 'b'" in warnings
