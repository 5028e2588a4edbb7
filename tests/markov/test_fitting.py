"""The phase-type fits by which the solvers know the model's times."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue import Station, Time
from netqueue.decomposition.fitting import fit_service, fit_time, process_cumulants
from netqueue.nodes.markov.fits import Cumulants, gini_of
from netqueue.nodes.markov.phase_type import PhaseType, fit_two_moments
from netqueue.simulation.sampling import service_sampler

scales = st.floats(-3, 3).map(lambda power: 10**power)
scvs = st.sampled_from([0, 1e-4, 0.07, 0.3, 0.5, 0.8, 1, 1.3, 4, 50])
times = st.one_of(
    st.builds(Time, scales, scvs),
    st.builds(
        Time,
        scales,
        scvs.filter(bool),
        distribution=st.sampled_from(["gamma", "lognormal", "weibull"]),
    ),
    st.builds(Time, samples=st.lists(scales, min_size=1, max_size=30)),
    st.builds(Time, distribution=st.just("uniform"), low=st.just(0.001), high=scales),
)
disturbances = st.fixed_dictionaries(
    {},
    optional={
        "breakdowns": st.fixed_dictionaries({"mttf": scales, "mttr": scales, "repair_scv": scvs}),
        "setups": st.fixed_dictionaries({"time": times, "every": st.sampled_from([1, 3, 1000])}),
        "rework": st.sampled_from([1e-6, 0.1, 0.9]),
    },
)


def transform(time, rate):
    shifted = rate * np.eye(time.phases) - time.generator
    return time.initial @ np.linalg.solve(shifted, time.exit_rates)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(times, disturbances, st.sampled_from([2, 3, 5, 10, 50]))
def test_every_fit_is_a_coxian_with_the_mean_and_scv(time, fields, max_phases):
    try:
        station = Station("a", service=time, **fields)
    except nq.ModelError:
        assume(False)
    fit, wanted = fit_service(station, None, max_phases), station.process_time()
    assert fit.phases <= max_phases and fit.initial[0] == 1
    onward = fit.generator - np.diag(fit.generator.diagonal())
    assert np.array_equal(onward, np.diag(onward.diagonal(1), 1)) and np.all(onward.diagonal(1) > 0)
    assert np.all(fit.generator.sum(axis=1) <= 0)
    assert fit.mean == pytest.approx(wanted.mean, rel=1e-10)
    assert fit.scv == pytest.approx(max(wanted.scv, 1 / max_phases), rel=1e-5)


@pytest.mark.parametrize("scv", [0, 0.3, 1, 5])
def test_two_moments_keep_their_own_distribution(scv):
    fit = fit_service(Station("a", mean=2, scv=scv), None, 10)
    assert np.array_equal(fit.generator, fit_two_moments(2, scv, 10).generator)


@pytest.mark.parametrize(
    ("initial", "generator"),
    [
        ([1, 0], [[-1, 0.5], [0, -7]]),
        ([0.2, 0.5, 0.3], [[-1e-3, 0, 0], [0, -1, 0], [0, 0, -1e3]]),
        ([0.4, 0, 0.6, 0], [[-1, 1, 0, 0], [0, -1, 0, 0], [0, 0, -5, 5], [0, 0, 0, -5]]),
        ([0.3, 0.7], [[-4, 1], [2, -5]]),
    ],
)
def test_a_phase_type_time_is_kept_exactly(initial, generator):
    fit = fit_time(Time(initial=initial, generator=generator), 4)
    given = PhaseType(np.array(initial, float), np.array(generator, float))
    for rate in (0.01, 1, 100):
        assert transform(fit, rate) == pytest.approx(transform(given, rate), rel=1e-8)


def test_a_cycle_of_phases_keeps_its_moments():
    time = Time(initial=[1, 0, 0], generator=[[-3, 3, 0], [0, -3, 3], [1.5, 0, -3]])
    fit = fit_time(time, 10)
    assert [fit.moment(k) for k in (1, 2, 3)] == pytest.approx(
        [time.moment(k) for k in (1, 2, 3)], rel=0.03
    )


def test_an_exponential_machine_with_exponential_repairs_is_exact():
    fit = fit_service(Station("a", mean=1, scv=1, breakdowns={"mttf": 100, "mttr": 10}), None, 2)
    up_and_down = PhaseType(np.array([1.0, 0]), np.array([[-1.01, 0.01], [0.1, -0.1]]))
    assert transform(fit, 2) == pytest.approx(transform(up_and_down, 2))


def test_rare_long_repairs_leave_the_usual_job_as_it_is():
    """One job in a thousand takes a hundred times as long. The others stay Erlang-4."""
    station = Station("a", mean=1, scv=0.25, breakdowns={"mttf": 1000, "mttr": 100})
    assert transform(fit_service(station, None, 10), 2) == pytest.approx((4 / 6) ** 4, rel=0.003)


def test_the_cumulants_are_those_of_the_played_process():
    station = Station(
        "a",
        mean=1,
        scv=0.4,
        rework=0.25,
        breakdowns={"mttf": 3, "mttr": 1, "repair_scv": 0.5},
        setups={"time": Time(2, 0.3), "every": 4},
    )
    draws = service_sampler(station, None, seed=1)(1_000_000)[0]
    played = Cumulants.from_moments(*(np.mean(draws**order) for order in (1, 2, 3)))
    assert process_cumulants(station, None) == pytest.approx(played, rel=0.02)
    assert Cumulants.of(fit_service(station, None, 10)) == pytest.approx(played, rel=0.02)


def test_the_third_moment_of_a_named_time():
    assert fit_time(Time(1, 3, distribution="gamma"), 2).moment(3) == pytest.approx(4 * 7)
    assert fit_time(Time(1, 1, distribution="lognormal"), 10).moment(3) == pytest.approx(8)


def test_a_far_tail_does_not_distort_the_bulk():
    """The Gini coefficient of this lognormal is 0.63, and that of an exponential 0.5."""
    assert gini_of(fit_two_moments(3, 1, 1)) == pytest.approx(0.5)
    assert gini_of(fit_time(Time(1, 4, distribution="lognormal"), 10)) == pytest.approx(
        0.63, abs=0.04
    )


def test_a_station_that_only_its_setups_keep_within_the_limit_of_the_scv():
    breakdowns = {"mttf": 1, "mttr": 1, "repair_scv": 50}
    setups = {"time": Time(6, 0.3), "every": 1000}
    station = Station("a", mean=0.01, scv=0, breakdowns=breakdowns, setups=setups)
    fit = fit_service(station, None, 5)
    assert fit.mean == pytest.approx(0.01 * 2 + 6 / 1000)
    assert fit.scv == pytest.approx(station.process_time().scv, rel=1e-5)


@pytest.mark.parametrize("phases", [4, 6, 12])
def test_a_rare_long_mode_keeps_its_slow_phase_beside_frequent_jams(phases):
    modes = [{"mttf": 10, "mttr": 3}, {"mttf": 50_000, "mttr": 200}]
    fit = fit_service(Station("m", mean=1, scv=0, breakdowns=modes), None, phases)
    *_, jam, repair = sorted(-1 / fit.generator.diagonal())
    assert repair == pytest.approx(200, rel=0.02) and 2.5 < jam < 5
    mean, variance, third = 1.304, 2 * (9 / 10 + 200**2 / 50_000), 6 * (27 / 10 + 200**3 / 50_000)
    assert tuple(Cumulants.of(fit)) == pytest.approx((mean, variance, third))
