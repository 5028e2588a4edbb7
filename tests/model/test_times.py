import math

import numpy as np
import pytest
from scipy import stats

import netqueue as nq
from netqueue.nodes.markov.phase_type import fit_two_moments
from tests.model.networks import station


@pytest.mark.parametrize(
    "fields",
    [
        {"rate": 0.5, "scv": 0.25},
        {"mean": 2, "cv": 0.5},
        {"rate": 0.5, "std": 1},
        {"mean": "2", "phases": 4},
    ],
)
def test_spellings_of_the_moments(fields):
    time = nq.Time(**fields)
    assert (time.mean, time.scv) == (2, 0.25)


@pytest.mark.parametrize(
    ("kind", "shape", "reference"),
    [
        ("exponential", {}, stats.expon(scale=2)),
        ("erlang", {}, stats.erlang(3, scale=2)),
        ("gamma", {}, stats.gamma(0.4, scale=3)),
        ("lognormal", {}, stats.lognorm(0.8, scale=2)),
        ("normal", {}, stats.norm(10, 1)),
        ("normal", {}, stats.truncnorm(-2, 50, 4, 2)),
        ("normal", {}, stats.halfnorm(scale=3)),
        ("normal", {}, stats.truncnorm(3, 50, -3, 1)),
        ("weibull", {}, stats.weibull_min(1.7, scale=2)),
        ("weibull", {}, stats.weibull_min(0.4, scale=2)),
        ("uniform", {}, stats.uniform(1, 3)),
        ("uniform", {"low": 1, "high": 4}, stats.uniform(1, 3)),
        ("triangular", {"low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ("phase_type", {"initial": [1, 0], "generator": [[-1, 1], [0, -1]]}, stats.erlang(2)),
        ("samples", {"samples": [1, 2, 3]}, stats.randint(1, 4)),
    ],
)
def test_moments_match_scipy(kind, shape, reference):
    time = nq.Time(distribution=kind, **shape or {"mean": reference.mean(), "std": reference.std()})
    assert time.scv == pytest.approx(reference.var() / reference.mean() ** 2)
    assert [time.moment(k) for k in (1, 2, 3)] == pytest.approx(
        [reference.moment(k) for k in (1, 2, 3)]
    )


@pytest.mark.parametrize("scv", [0.03, 0.25, 0.4, 0.9, 1, 1.5, 20])
def test_two_moments_stand_for_the_solvers_fit(scv):
    assert nq.Time(2, scv).moment(3) == pytest.approx(fit_two_moments(2, scv, 100).moment(3))


def test_a_normal_time_keeps_its_shape_while_its_spread_allows():
    line = nq.Network([nq.Station("a", mean=2, std=0.5, distribution="normal")])
    shapes = [line.replace("a", scv=scv).stations[0].service.distribution for scv in (0.5, 2)]
    assert shapes == ["normal", None]
    with pytest.raises(nq.ModelError, match=r"scv is 1, but a normal time is cut off at zero"):
        nq.Time(2, 1, distribution="normal")


def test_a_constant_has_no_spread():
    assert nq.Time(2, 0).moment(3) == nq.Time(2, distribution="constant").moment(3) == 8


def test_breakdowns_follow_hopp_and_spearman():
    time = station("a", 15, 0.05, breakdowns={"mttf": 744, "mttr": 248}).process_time()
    availability = 744 / (744 + 248)
    assert time.mean == pytest.approx(15 / availability)
    assert time.scv == pytest.approx(0.05 + 2 * availability * (1 - availability) * 248 / 15)


def test_effective_time_matches_playing_the_outages():
    random, jobs = np.random.default_rng(1), 400_000
    passes = random.geometric(0.8, jobs)
    work = random.gamma(4 * passes, 0.5)
    repairs = random.gamma(2 * random.poisson(work / 10), 1.5)
    total = work + repairs + (random.random(jobs) < 1 / 8) * random.exponential(5, jobs)
    time = station(
        "a",
        2,
        0.25,
        rework=0.2,
        breakdowns={"mttf": 10, "mttr": 3, "repair_scv": 0.5},
        setups={"time": nq.Time(5, 1), "every": 8},
    ).process_time()
    assert time.mean == pytest.approx(total.mean(), rel=0.005)
    assert math.sqrt(time.scv) == pytest.approx(total.std() / total.mean(), rel=0.01)


def test_the_rate_of_a_modulated_process_is_its_weighted_mean():
    # It spends 3/4 of the time at rate 4 and 1/4 at rate 8.
    source = nq.Source("s", "a", process={"d0": [[-5, 1], [3, -11]], "d1": [[4, 0], [0, 8]]})
    assert source.rate == pytest.approx(5)
