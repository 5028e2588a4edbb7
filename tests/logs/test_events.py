"""A missing or stray event costs only its own visit."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq

pytestmark = pytest.mark.usefixtures("unsolved")

# Pairs of jobs are cut for 2, tested for 18 and cut again. The second of each pair has to wait.
STEPS = [
    [("cut", 0, 2), ("test", 2, 20), ("cut", 20, 22)],
    [("cut", 2, 4), ("test", 20, 38), ("cut", 38, 40)],
]
EVENTS = [
    (job, station, event, 100 * (job // 2) + time)
    for job in range(8)
    for station, *times in STEPS[job % 2]
    for event, time in zip(("start", "complete"), times, strict=True)
]


def fitted(events):
    return nq.fit_log(pd.DataFrame(events, columns=["job", "station", "event", "time"]))


def assert_unharmed(fit, visits):
    times = {name: station.process_time for name, station in fit.stations.items()}
    assert {name: time.mean for name, time in times.items()} == pytest.approx(
        {"cut": 2, "test": 18}
    )
    assert sum(time.samples for time in times.values()) == visits
    assert {(route.origin, route.to) for route in fit.routes} == {("cut", "test"), ("test", "cut")}


def test_the_sample():
    fit = nq.fit_log(Path(__file__).with_name("samples") / "missing_end.csv")
    assert_unharmed(fit, 11)
    assert fit.set_aside == {8: "the visit has no end event"}


@pytest.mark.parametrize("missing", range(12, 24))
def test_a_missing_event(missing):
    fit = fitted(EVENTS[:missing] + EVENTS[missing + 1 :])
    assert_unharmed(fit, 23)
    assert len(fit.set_aside) == 1


def test_a_missing_end_is_not_made_up_for_by_a_missing_start():
    assert_unharmed(fitted([e for n, e in enumerate(EVENTS) if n not in (13, 16)]), 22)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.sampled_from([2, 3]),
    st.sampled_from(["cut", "test"]),
    st.sampled_from(["start", "complete"]),
    st.integers(95, 145),
    st.randoms(use_true_random=True),
)
def test_a_stray_event_among_shuffled_rows(job, station, event, time, random):
    events = [*EVENTS, (job, station, event, time + 0.5)]
    random.shuffle(events)
    fit = fitted(events)
    assert_unharmed(fit, 24)
    assert len(fit.set_aside) == 1


def test_other_events_may_be_the_most():
    others = [(*e[:2], word, e[3]) for e in EVENTS for word in ("suspend", "resume")]
    assert_unharmed(fitted(EVENTS + others), 24)


def test_a_job_may_be_twice_at_one_station_at_once():
    times = [("start", 0), ("start", 1), ("complete", 5), ("complete", 6)]
    fit = fitted([(job, "m", event, 10 * job + time) for job in range(3) for event, time in times])
    assert not fit.set_aside and fit.stations["m"].recorded_mean == 5
