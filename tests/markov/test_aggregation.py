import numpy as np
import pytest

from netqueue.nodes.markov.aggregation import aggregate_streams
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.phase_type import fit_two_moments


def stream(mean, scv):
    return MarkovArrivals.renewal(fit_two_moments(mean, scv, 20))


def test_two_erlang_streams_give_the_chain_of_figure_6_3():
    total = aggregate_streams([stream(4, 0.25)] * 2, 10)
    # Total 3 holds (0,3), (1,2), (2,1) and (3,0): two of four states have a stream in phase 3.
    assert np.diag(total.d1, -3) == pytest.approx([1 / 2, 2 / 3, 1, 2])
    assert np.diag(total.d0) == pytest.approx([-2] * 7)


def test_identical_two_phase_streams_lose_nothing():
    total = aggregate_streams([stream(1, 4)] * 6, 10)
    assert (total.phases, total.rate, total.dispersion) == pytest.approx((7, 6, 4))


def test_smooth_and_bursty_streams_are_kept_apart():
    total = aggregate_streams([stream(1, 0.5)] * 4 + [stream(2, 3)] * 4 + [stream(1, 1)], 25)
    assert total.dispersion == pytest.approx((4 * 0.5 + 2 * 3 + 1) / 7)


@pytest.mark.parametrize("max_phases", [1, 7, 60, 400])
def test_fifty_streams_keep_their_rate_within_any_budget(max_phases):
    streams = [stream(1 + i / 10, 0.1 + i / 20) for i in range(50)]
    total = aggregate_streams(streams, max_phases)
    assert total.phases <= max_phases
    assert total.rate == pytest.approx(sum(1 / (1 + i / 10) for i in range(50)))
