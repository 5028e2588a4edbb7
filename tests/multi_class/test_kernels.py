"""The multi-class kernels, called on arrays, against Markov chains and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

from netqueue.nodes.markov.moments import moments_of
from netqueue.nodes.multi_class.compound_poisson import ClassStreams
from netqueue.nodes.multi_class.counts import ArrivalsInStay, count_variance
from netqueue.nodes.multi_class.departures import DepartureModel
from netqueue.nodes.multi_class.gamma_mixtures import fit_mixture, laplace, mixture_moment
from netqueue.nodes.multi_class.inputs import ArrivalCovariances, MultiClassStation
from netqueue.nodes.multi_class.renewal import fit_renewal, overdispersion_curve
from netqueue.nodes.multi_class.servers import residual_life_ratio, takacs_ratio
from netqueue.nodes.multi_class.single_server import fcfs_waits, priority_wait
from netqueue.nodes.multi_class.time_scales import time_scale_grid
from netqueue.nodes.multi_class.waits import StationLevels

SCVS = [1 / 3, 1.0, 3.0]


def arrival_process(rate, scv):
    """D0 and D1 of an Erlang stream, or above SCV 1 of a balanced hyperexponential one."""
    if scv > 1:
        start = 0.5 + np.array([0.5, -0.5]) * math.sqrt((scv - 1) / (scv + 1))
        return np.diag(-2 * rate * start), np.outer(2 * rate * start, start)
    n = round(1 / scv)
    return n * rate * (np.eye(n, k=1) - np.eye(n)), n * rate * np.eye(n, k=1 - n)


def interarrival_transform(rate, scv, u):
    d0, d1 = arrival_process(rate, scv)
    start = d1[-1] / d1[-1].sum()
    return start @ np.linalg.solve(u * np.eye(len(d0)) - d0, d1.sum(axis=1))


def streams(*classes):
    """Each class is its rate, its arrival SCV and its exponential service time's mean."""
    services = [(1.0, 1.0, mean, mean) for _, _, mean in classes]
    arrivals = [fit_renewal(rate, scv, 0.0, 24) for rate, scv, _ in classes]
    return ClassStreams(
        np.array([rate for rate, _, _ in classes], dtype=float),
        np.array(services).reshape(-1, 4),
        np.array(arrivals).reshape(-1, 4),
        np.ones(len(classes)),
    )


def steady_state(start, moves):
    """The chance of each state that `moves`, which yields (next state, rate), reaches."""
    states, index, entries = [start], {start: 0}, []
    for row, state in enumerate(states):
        for target, rate in moves(*state):
            if rate > 0:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                entries += [(rate, index[target], row), (-rate, row, row)]
    rates, rows, columns = zip(*entries, strict=True)
    balance = sparse.csc_array((rates, (rows, columns)))
    chances = np.append(1.0, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    return np.array(states), chances / chances.sum()


def two_class_chain(high, low, preemptive):
    """The states (high jobs, low jobs, class in service, both arrival phases) and their chances."""
    processes, most = [arrival_process(*c[:2]) for c in (high, low)], (16, 45)

    def moves(first, second, serving, *phases):
        def state(jobs, busy, phases):
            return (*jobs, busy if busy >= 0 and not preemptive else top(jobs), *phases)

        for k, (d0, d1) in enumerate(processes):
            for phase in range(len(d0)):
                after = (phase, phases[1]) if k == 0 else (phases[0], phase)
                jobs = [first, second]
                yield state(jobs, serving, after), d0[phases[k], phase]
                jobs[k] = min(jobs[k] + 1, most[k])
                yield state(jobs, serving, after), d1[phases[k], phase]
        if serving >= 0:
            jobs = first - (serving == 0), second - (serving == 1)
            yield state(jobs, -1, phases), 1 / (high, low)[serving][2]

    def top(jobs):
        return 0 if jobs[0] else 1 if jobs[1] else -1

    return steady_state((0, 0, -1, 0, 0), moves)


def stay_moments(jobs, chances, rate):
    """Of a Poisson class, whose factorial moments are those of its stay times its rate."""
    factorial = np.cumprod([jobs, jobs - 1, jobs - 2], axis=0)
    return factorial @ chances / rate ** np.arange(1, 4)


@pytest.mark.parametrize("preemptive", [True, False])
@pytest.mark.parametrize("scv", SCVS)
def test_a_poisson_class_below_a_renewal_stream_has_the_stay_of_its_chain(scv, preemptive):
    high, low = (0.25, scv, 0.8), (0.2, 1.0, 1.3)
    states, chances = two_class_chain(high, low, preemptive)
    _, stay, _ = priority_wait(streams(high, low), preemptive, streams())
    assert moments_of(*stay) == approx(stay_moments(states[:, 1], chances, 0.2), rel=1e-3)


@pytest.mark.parametrize("preemptive", [True, False])
@pytest.mark.parametrize("scv", SCVS)
def test_a_renewal_stream_below_a_poisson_class_has_the_mean_stay_of_its_chain(scv, preemptive):
    high, low = (0.25, 1.0, 0.8), (0.2, scv, 1.3)
    states, chances = two_class_chain(high, low, preemptive)
    _, stay, delayed = priority_wait(streams(high, low), preemptive, streams())
    assert stay[0] == approx(states[:, 1] @ chances / 0.2, rel=1e-5)
    arriving = chances * arrival_process(0.2, scv)[1].sum(axis=1)[states[:, 4]] / 0.2
    assert delayed == approx(arriving[states[:, 2] >= 0].sum(), rel=1e-5)


def test_a_poisson_class_that_cannot_preempt_has_the_stay_of_its_chain():
    high, low = (0.25, 1.0, 0.8), (0.2, 1.0, 1.3)
    states, chances = two_class_chain(high, low, preemptive=False)
    _, stay, _ = priority_wait(streams(high), False, streams(low))
    assert moments_of(*stay) == approx(stay_moments(states[:, 0], chances, 0.25), rel=1e-5)


@pytest.mark.parametrize("scv", SCVS)
def test_without_priority_each_class_waits_for_the_jobs_that_it_finds(scv):
    # With one exponential time the order of service does not change the number of jobs.
    classes = (0.2, 1.0, 1.0), (0.25, scv, 1.0)
    states, chances = two_class_chain(*classes, preemptive=True)
    jobs = states[:, :2].sum(axis=1)
    erlang = np.cumprod([jobs, jobs + 1, jobs + 2], axis=0)
    arriving = chances * arrival_process(0.25, scv)[1].sum(axis=1)[states[:, 4]] / 0.25
    for row, found in zip(fcfs_waits(streams(*classes)), (chances, arriving), strict=True):
        assert moments_of(*row[:3]) == approx(erlang @ found, rel=1e-3)
        assert row[3] == approx(found[jobs > 0].sum(), rel=1e-5)


@pytest.mark.parametrize("scv", [1 / 24, *SCVS])
@pytest.mark.parametrize("load", [0.5, 0.99])
def test_one_stream_alone_has_the_wait_of_gi_m_1(scv, load):
    root = optimize.brentq(lambda x: interarrival_transform(load, scv, 1 - x) - x, 0, 1 - 1e-6)
    *cumulants, delayed = fcfs_waits(streams((load, scv, 1.0)))[0]
    moments = [root * math.factorial(n) / (1 - root) ** n for n in (1, 2, 3)]
    assert (delayed, cumulants[0]) == approx((root, moments[0]), rel=1e-5)
    # The higher moments are numerical derivatives, with an error of the square of the step.
    assert moments_of(*cumulants) == approx(moments, rel=2e-3)


@pytest.mark.parametrize("scv", SCVS)
@pytest.mark.parametrize("servers", [2, 7])
def test_the_chance_of_delay_on_several_servers_is_that_of_the_gi_m_c_chain(servers, scv):
    d0, d1 = arrival_process(0.7, scv)

    def delayed(count):
        def moves(jobs, phase):
            yield (jobs - 1, phase), min(jobs, count) / count
            for after in range(len(d0)):
                yield (jobs, after), d0[phase, after]
                yield (min(jobs + 1, 150), after), d1[phase, after]

        states, chances = steady_state((0, 0), moves)
        return (chances * d1.sum(axis=1)[states[:, 1]])[states[:, 0] >= count].sum()

    ratio = takacs_ratio(servers, 0.7, fit_renewal(0.7, scv, 0.0, 24))
    assert ratio == approx(delayed(servers) / delayed(1), rel=1e-6)


@pytest.mark.parametrize("servers", [2, 5])
def test_the_first_of_several_services_to_end(servers):
    def ratio(*moments):
        return residual_life_ratio(servers, np.ones(1), np.array([moments]))

    assert ratio(1.0, 2.0, 6.0) == approx(1)
    # The least of c uniform residual times has the mean 1 / (c + 1).
    assert ratio(1.0, 1.0, 1.0) == approx((servers + 1) / (2 * servers), rel=5e-3)


@pytest.mark.parametrize("scv", SCVS)
def test_the_arrivals_in_an_exponential_time_are_geometric_after_the_first(scv):
    rate, mean, numbers = 0.7, 2.0, np.arange(1.0, 200)
    again = interarrival_transform(rate, scv, 1 / mean)
    at_least = rate * mean * (1 - again) * again ** (numbers - 1)
    variance = (2 * numbers - 1) @ at_least - (rate * mean) ** 2
    stream, stay = fit_renewal(rate, scv, 0.0, 24), (mean, 2 * mean**2, 6 * mean**3)
    assert count_variance(stream, *stay) == approx(variance, rel=1e-6)
    # The varying length of the time adds (rate * mean)^2 to the variance.
    index = variance / (rate * mean) - rate * mean
    assert overdispersion_curve(stream, np.array([mean])) == approx([index - 1], abs=1e-9)

    d0, d1 = arrival_process(rate, scv)
    third = 6 * d1[-1] / d1[-1].sum() @ np.linalg.matrix_power(-d0, -3).sum(axis=1)
    cumulants = 1 / rate, scv / rate**2, third - (1 + 3 * scv) / rate**3
    count = ArrivalsInStay(cumulants, [(1.0, stay)])
    assert count.at_least(numbers[:8]) == approx(at_least[:8], rel=1e-5)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(0.01, 100), st.floats(0.01, 30), st.floats(0.1, 20))
def test_a_gamma_mixture_has_the_moments_that_it_was_given(mean, scv, tail):
    moments = mean, mean**2 * (1 + scv), mean**3 * (1 + scv) * (1 + scv + tail * scv)
    mixture = fit_mixture(*moments, 0.0)
    assert [mixture_moment(mixture, order) for order in (1, 2, 3)] == approx(moments, rel=1e-5)
    assert laplace(mixture, 0j) == approx((1, 0, -mean))


@pytest.mark.parametrize("discipline", ["fcfs", "preemptive", "nonpreemptive"])
def test_departures_have_the_long_run_covariances_of_the_arrivals(discipline):
    moments = np.array([[0.8, 0.8, 1.0], [1.3, 6.0, 60.0]])
    station = MultiClassStation(1, discipline, np.array([0.25, 0.3]), moments)
    scales, long_run = time_scale_grid(0.1, 1e7, 1.0), np.array([[0.5, 0.1], [0.1, -0.15]])
    curves = (scales / (scales + 2))[:, None, None] * long_run
    arrivals = ArrivalCovariances(scales, curves, np.zeros((2, 3)), np.ones(2))
    loads = StationLevels(station, arrivals, 24).loads
    found = DepartureModel(station, scales, looped=False).filter(arrivals, loads, decoupled=False)
    assert (found.overdispersion[-1] + found.overdispersion[-1].T) / 2 == approx(long_run, abs=1e-3)
