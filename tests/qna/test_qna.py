"""QNA against its formulas, worked by hand."""

import math

import pytest

import netqueue as nq
from tests.single_class.networks import line, network


def waits(model):
    return [s.waiting_time for s in nq.solve(model, method="qna").stations.values()]


def test_departures_mix_the_two_variabilities_and_a_split_thins_them():
    departures = 0.64 * 2 + 0.36 * 3
    arrivals = 0.5 * departures + 0.5
    model = network([(0.8, 2), (1.5, 1)], [(0, 1, 0.5)], [(0, 1.0, 3)])
    assert waits(model) == pytest.approx([0.8 * 4 * 2.5, 1.5 * 3 * (arrivals + 1) / 2])


def test_a_merge_looks_more_like_poisson_at_a_lighter_load():
    weight = 1 / (1 + 4 * 0.5**2)
    arrivals = weight * 4 + 1 - weight
    model = network([(0.25, 1)], [], [(0, 1.0, 3), (0, 1.0, 5)])
    assert waits(model) == pytest.approx([0.25 * (arrivals + 1) / 2])


def test_smooth_arrivals_get_the_factor_of_kraemer_and_langenbach_belz():
    factor = math.exp(-2 * 0.2 * 0.25 / (3 * 0.8 * 1.0))
    assert waits(line([(0.8, 0.5)], 0.5)) == pytest.approx([0.8 * 4 * 0.5 * factor])


def two_classes(**fields):
    times = {"a": nq.Time(0.5, 0.5), "b": nq.Time(1.0, 2)}
    sources = [nq.Source(c, "s", rate=r, scv=1, job_class=c) for c, r in (("a", 1), ("b", 0.3))]
    station = nq.Station("s", service_by_class=times, **fields)
    return nq.Network([station], [], sources, classes=["a", "b"])


def test_classes_share_the_wait_of_their_mixed_service_time():
    result = nq.solve(two_classes(), method="qna")
    wait = (0.25 * 1.5 + 0.3 * 3) / (2 * 0.2)
    assert result.classes["a"].sojourn_time == pytest.approx(wait + 0.5)
    assert result.stations["s"].classes["b"].wip == pytest.approx(0.3 * (wait + 1))
    short, mixed, long = (result.sojourn_quantile(0.9, c) for c in ("a", None, "b"))
    assert short < mixed < long


def test_priorities_are_refused():
    with pytest.raises(nq.ModelError, match="'s' has the discipline 'preemptive'"):
        nq.solve(two_classes(discipline="preemptive"), method="qna")
