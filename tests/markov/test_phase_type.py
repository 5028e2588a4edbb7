import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

from netqueue.nodes.markov.acyclic import fit_table, residual_moments
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.maximum import longest_delay, maximum_moments
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.markov.superposition import superposed_scv


@pytest.mark.parametrize("scv", [0.02, 0.25, 0.3, 0.5, 0.99, 1, 1.01, 20, 1000])
@pytest.mark.parametrize("mean", [1e-6, 3.0, 6e5])
def test_a_fit_has_the_two_moments(mean, scv):
    fit = fit_two_moments(mean, scv, 50)
    assert (fit.mean, fit.scv) == pytest.approx((mean, scv), rel=1e-8)
    moments = residual_moments(fit_table(mean, float(scv), 50))[0]
    assert moments == pytest.approx([mean, mean**2 * (1 + scv)], rel=1e-8)


def test_a_constant_time_becomes_the_longest_erlang_allowed():
    fit = fit_two_moments(2, 0, 8)
    assert (fit.phases, fit.scv) == pytest.approx((8, 1 / 8))


def test_a_variable_time_is_the_hyperexponential_with_balanced_means():
    share = (1 + math.sqrt(3 / 5)) / 2
    third = sum(6 * p / (2 * p) ** 3 for p in (share, 1 - share))
    assert fit_two_moments(1, 4, 2).moment(3) == pytest.approx(third)


@pytest.mark.parametrize("pair", [((1.0, 1.0), (2.0, 1.0)), ((1.0, 0.3), (0.8, 3.0))])
def test_the_maximum_matches_integration_of_the_distribution_functions(pair):
    fits = [fit_two_moments(*moments, 10) for moments in pair]

    def beyond(time):
        return 1 - math.prod(1 - expm(fit.generator * time)[0].sum() for fit in fits)

    expected = quad(beyond, 0, 200)[0], quad(lambda t: 2 * t * beyond(t), 0, 200)[0]
    found = maximum_moments(*(fit_table(*moments, 10) for moments in pair))[0]
    assert found == pytest.approx(expected, rel=1e-6)


def test_the_longest_of_two_exponential_delays_that_may_be_zero():
    delays = np.array([[0.5, 0.5, 1.0], [0.0, 0.0, 0.0], [0.2, 0.2, 0.4]])
    assert longest_delay(delays, 10) == pytest.approx((0.6, 0.5 + 0.1 * 1.5, 0.5 * 2 + 0.1 * 3.5))


def test_the_longest_of_eight_exponentials_is_near_the_harmonic_number():
    mean = longest_delay(np.tile([1.0, 1.0, 2.0], (8, 1)), 20)[1]
    assert mean == pytest.approx(sum(1 / n for n in range(1, 9)), rel=0.01)


@pytest.mark.parametrize(("scv", "streams"), [(0.05, 2), (0.3, 3), (0.7, 5), (1.0, 4), (6.0, 5)])
def test_superposition_matches_the_exact_product_of_the_streams(scv, streams):
    total = one = MarkovArrivals.renewal(fit_two_moments(1, scv, 20))
    for _ in range(streams - 1):
        total = total.superpose(one)
    assert superposed_scv(scv, streams, 20) == pytest.approx(total.scv, abs=1e-6)


@pytest.mark.parametrize("scv", [0.0, 20.0])
def test_very_many_streams_look_like_a_poisson_process(scv):
    assert superposed_scv(scv, 1000, 20) == pytest.approx(1, abs=0.01)
