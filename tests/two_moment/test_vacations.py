"""The vacation model of preemptive priority."""

import pytest
from pytest import approx

import netqueue as nq
from tests.multi_class.models import lone


def test_the_vacation_model_has_the_mg1_means_and_says_where_it_ends():
    classes = (0.2, 1, 1, 0.5), (0.25, 1, 2, 3)
    station = nq.solve(lone("preemptive", *classes), method="two_moment").stations["Q"]
    assert station.classes["c1"].waiting_time == approx(2.15 / (0.8 * 0.3) + 2 * 0.2 / 0.8)
    assert station.classes["c0"].wip_quantile(0.79) == 0 < station.classes["c0"].wip_quantile(0.81)
    waiting = sum(n * share for n, share in enumerate(station.buffers["Q"].distribution))
    assert waiting == approx(station.wip - 0.7, rel=1e-3)
    with pytest.raises(nq.ModelError, match="one server with preemptive priority"):
        nq.solve(lone("nonpreemptive", *classes), method="two_moment")
