"""The lead time that every method builds from its visits, against closed forms."""

import math
import pickle
from functools import partial

from pytest import approx
from scipy import stats

from netqueue.decomposition.lead_times import LeadTime, Visit, by_class
from netqueue.nodes.markov.passage import Stay

EXPONENTIAL = Stay((1.0, 2.0, 6.0))


def lead_time(**visits):
    return LeadTime(partial(dict, visits))


def test_exponential_visits_in_series_take_an_erlang_time_whatever_their_order():
    time = lead_time(b=Visit(EXPONENTIAL), a=Visit(EXPONENTIAL, 0.3, {"b": 1.0}))
    assert pickle.loads(pickle.dumps(time)).quantile(0.9) == approx(stats.gamma(2).ppf(0.9))


def test_classes_mix_by_their_rates():
    quick, slow = lead_time(a=Visit(EXPONENTIAL, 3)), lead_time(a=Visit(EXPONENTIAL, 1, {"a": 0.8}))
    time = by_class({"quick": quick, "slow": slow})[None].quantile(0.9)
    assert 0.75 * math.exp(-time) + 0.25 * math.exp(-time / 5) == approx(0.1, rel=1e-5)


def test_a_job_that_meets_the_same_delay_again_has_the_variance_of_their_product():
    # N geometric visits of one delay D: E(N D)^2 = E N^2 E D^2 = 6 * 2.
    visit = Visit(EXPONENTIAL, 1, {"a": 0.5}, autocorrelation=lambda chance, cycle: 1.0)
    time = lead_time(a=visit)
    shares = [1 - math.exp(-(step + 0.5) / 20) for step in range(300)]
    square = sum(time.quantile(share) ** 2 * (1 - share) / 20 for share in shares)
    assert square == approx(12, rel=0.005)
