import numpy as np
import pytest

from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.markov_chain import stationary
from netqueue.nodes.markov.phase_type import fit_two_moments


def renewal(mean, scv):
    return MarkovArrivals.renewal(fit_two_moments(mean, scv, 20))


@pytest.mark.parametrize("scv", [0.1, 0.37, 1, 6])
@pytest.mark.parametrize("mean", [1e-6, 2, 1e6])
def test_a_renewal_stream_keeps_its_moments_and_has_no_memory(mean, scv):
    stream = renewal(mean, scv)
    assert stream.rate == pytest.approx(1 / mean)
    assert stream.scv == pytest.approx(scv)
    assert stream.dispersion == pytest.approx(scv)
    assert stream.correlation() == pytest.approx(0, abs=1e-10)


def test_two_erlang_streams_have_the_correlation_in_section_2_2_of_the_thesis():
    both = renewal(1, 0.5).superpose(renewal(1, 0.5))
    assert both.rate == pytest.approx(2)
    assert both.correlation() == pytest.approx(-0.1)


def test_variances_of_counts_add_up_in_a_superposition():
    both = renewal(1, 0.25).superpose(renewal(0.5, 4))
    assert both.dispersion == pytest.approx((1 * 0.25 + 2 * 4) / 3)


def test_stationary_copes_with_transient_states_and_rates_far_apart():
    rates = np.array([[0, 1, 0], [0, 0, 1e-9], [0, 1e9, 0]])
    assert stationary(rates) == pytest.approx([0, 1, 1e-18], rel=1e-9, abs=1e-7)
    assert stationary(rates[1:, 1:])[1] == pytest.approx(1e-18, rel=1e-9, abs=0)
