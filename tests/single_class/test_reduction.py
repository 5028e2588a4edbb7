import numpy as np
import pytest

from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.single_class.blocks import Block, Port
from netqueue.nodes.single_class.dense import inverse
from netqueue.nodes.single_class.levels import station_block
from netqueue.nodes.single_class.modes import Modes
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.reduction import join


def modes(mean, scv, count=6):
    return Modes.of(fit_two_moments(mean, scv, 50), count)


def renewals(mean, scv, streams=1):
    return Block.renewals(modes(mean, scv), streams, ((0, 1.0),), 7)


def test_the_inverse_pivots():
    matrix = np.random.default_rng(1).normal(size=(9, 9)) * (1 - np.eye(9))
    assert inverse(matrix, -1.0) == pytest.approx(np.linalg.inv(-matrix))


@pytest.mark.parametrize("scv", [0.02, 0.13, 0.5, 7])
@pytest.mark.parametrize("streams", [1, 3, 50])
def test_identical_streams_keep_their_rate_and_long_run_variance(scv, streams):
    block = renewals(2.0, scv, streams)
    assert (block.exits[0].rate, block.dispersion(0)) == pytest.approx((streams / 2, scv))


def test_a_small_pool_is_exact():
    stream = MarkovArrivals.renewal(fit_two_moments(1.0, 0.34, 3))
    assert renewals(1.0, 0.34, 2).gap_scv(0) == pytest.approx(stream.superpose(stream).scv)


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_time_can_be_steadied_down_to_a_constant(share):
    block = Block.renewals(modes(1.0, 0.02).steadied(share), 1, ((0, 1.0),), 7)
    assert block.gap_scv(0) == pytest.approx(0.02 * share, abs=2e-4)


@pytest.mark.parametrize("servers", [1, 4])
def test_departures_have_the_long_run_variance_of_the_arrivals(servers):
    pool = Pool.of(modes(0.8 * servers, 0.3), range(servers + 1), 4)
    block = join(renewals(1.0, 5), station_block(pool, 0, 1.0, {1: 1.0}, 12), ((1, 1.0),), (), 8)
    assert block.size <= 8
    assert block.dispersion(1) == pytest.approx(5, rel=0.002)  # the grid of levels is finite


def test_departures_from_mg1_have_the_known_scv():
    station = station_block(Pool.of(modes(0.8, 0.25), range(2), 4), 0, 1.0, {1: 1.0}, 3)
    block = join(Block.poisson({}), station, ((1, 1.0),), (), 12)
    assert block.gap_scv(1) == pytest.approx(1 + 0.64 * (0.25 - 1), rel=0.005)


def test_a_feed_without_a_lawful_solution_falls_back_on_a_renewal_stream():
    from netqueue.decomposition.single_class.inputs import Budget, Node
    from netqueue.decomposition.single_class.solution import solve_queue

    # The mode grows instead of dying out, yet it gives the long-run variance of an SCV of 3.
    effect = np.array([[0.0, 1.0], [-0.1, 0.0]])
    feed = Block(np.diag([0.0, 0.1]), 0.1, 0.1, {0: Port(1.0, effect)})
    found = solve_queue(feed, Node(modes(0.999, 1), 1, 0, 1.0, ()), None, Budget.of(1))
    assert found.feed.lost == 1
    assert found.queue.waiting * 0.001 == pytest.approx(2, rel=0.01)
