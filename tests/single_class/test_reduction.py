import numpy as np
import pytest

from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.single_class.dense import inverse
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.processes import ProcessPort, ReducedProcess
from netqueue.nodes.single_class.reduced_times import ReducedTime
from netqueue.nodes.single_class.reduction import join
from netqueue.nodes.single_class.station_process import station_process


def modes(mean, scv, count=6):
    return ReducedTime.of(fit_two_moments(mean, scv, 50), count)


def renewals(mean, scv, streams=1):
    return ReducedProcess.renewals(modes(mean, scv), streams, ((0, 1.0),), 7)


def test_the_inverse_pivots():
    matrix = np.random.default_rng(1).normal(size=(9, 9)) * (1 - np.eye(9))
    assert inverse(matrix, -1.0) == pytest.approx(np.linalg.inv(-matrix))


@pytest.mark.parametrize("scv", [0.02, 0.13, 0.5, 7])
@pytest.mark.parametrize("streams", [1, 3, 50])
def test_identical_streams_keep_their_rate_and_long_run_variance(scv, streams):
    process = renewals(2.0, scv, streams)
    assert (process.exits[0].rate, process.dispersion(0)) == pytest.approx((streams / 2, scv))


def test_a_small_pool_is_exact():
    stream = MarkovArrivals.renewal(fit_two_moments(1.0, 0.34, 3))
    assert renewals(1.0, 0.34, 2).gap_scv(0) == pytest.approx(stream.superpose(stream).scv)


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_time_can_lose_its_variance_down_to_a_constant(share):
    process = ReducedProcess.renewals(modes(1.0, 0.02).with_less_variance(share), 1, ((0, 1.0),), 7)
    assert process.gap_scv(0) == pytest.approx(0.02 * share, abs=2e-4)


@pytest.mark.parametrize("servers", [1, 4])
def test_departures_have_the_long_run_variance_of_the_arrivals(servers):
    pool = Pool.of(modes(0.8 * servers, 0.3), range(servers + 1), 4)
    process = join(
        renewals(1.0, 5), station_process(pool, 0, 1.0, {1: 1.0}, 12), ((1, 1.0),), (), 8
    )
    assert process.size <= 8
    assert process.dispersion(1) == pytest.approx(5, rel=0.002)  # the grid of levels is finite


def test_departures_from_mg1_have_the_known_scv():
    station = station_process(Pool.of(modes(0.8, 0.25), range(2), 4), 0, 1.0, {1: 1.0}, 3)
    process = join(ReducedProcess.poisson({}), station, ((1, 1.0),), (), 12)
    assert process.gap_scv(1) == pytest.approx(1 + 0.64 * (0.25 - 1), rel=0.005)


def test_a_feed_without_a_valid_solution_falls_back_on_a_renewal_stream():
    from netqueue.decomposition.single_class.inputs import QueueInput, StateBudget
    from netqueue.decomposition.single_class.solution import solve_queue

    # The mode grows instead of dying out, yet it gives the long-run variance of an SCV of 3.
    effect = np.array([[0.0, 1.0], [-0.1, 0.0]])
    feed = ReducedProcess(np.diag([0.0, 0.1]), 0.1, 0.1, {0: ProcessPort(1.0, effect)})
    found = solve_queue(feed, QueueInput(modes(0.999, 1), 1, 0, 1.0, ()), None, StateBudget.of(1))
    assert found.feed.lost == 1
    assert found.queue.waiting * 0.001 == pytest.approx(2, rel=0.01)
