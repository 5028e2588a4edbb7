import math
import pickle

import numpy as np
import pytest
from scipy import stats

from netqueue.nodes.markov.passage import Passage, Stay
from netqueue.nodes.markov.phase_type import fit_two_moments

EXPONENTIAL = Stay((1.0, 2.0, 6.0))


def stay_of(time):
    return Stay([time.moment(order) for order in (1, 2, 3)])


def line(stays, **options):
    return Passage(np.eye(len(stays))[0], np.eye(len(stays), k=1), stays, **options)


@pytest.mark.parametrize("probability", [0.01, 0.5, 0.95, 0.999])
@pytest.mark.parametrize("count", [1, 4, 300])
def test_independent_exponential_stays_add_up_to_an_erlang(count, probability):
    passage = pickle.loads(pickle.dumps(line([EXPONENTIAL] * count)))
    expected = stats.gamma(count).ppf(probability)
    assert passage.quantile(probability) == pytest.approx(expected, rel=1e-4)


def test_a_geometric_number_of_exponential_stays_is_exponential():
    passage = Passage(np.ones(1), np.array([[0.75]]), [EXPONENTIAL])
    assert passage.quantile(0.95) == pytest.approx(4 * math.log(20), rel=1e-5)


def test_the_wait_and_service_of_mm1_make_an_exponential_sojourn():
    stay = Stay((0.8 * 5, 0.8 * 2 * 25, 0.8 * 6 * 125), (1, 2, 6), chance=0.8)
    assert line([stay]).quantile(0.9) == pytest.approx(5 * math.log(10), rel=1e-5)


def test_a_hyperexponential_stay_keeps_its_tail():
    share = 0.5 * (1 + math.sqrt(9 / 11))
    time = line([stay_of(fit_two_moments(1, 10, 2))]).quantile(0.95)
    tail = sum(p * math.exp(-2 * p * time) for p in (share, 1 - share))
    assert tail == pytest.approx(0.05, rel=1e-4)


def test_fully_correlated_stays_are_nearly_one_stay_scaled():
    passage = line([EXPONENTIAL] * 3, correlation=1.0)
    assert passage.quantile(0.95) == pytest.approx(3 * math.log(20), rel=0.05)


def test_constant_stays_give_their_sum():
    assert line([Stay((2.0, 4.0))] * 3).quantile(0.95) == pytest.approx(6, rel=0.02)
