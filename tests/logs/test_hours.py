"""Nights and weekends are no process time."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import netqueue as nq
from netqueue.logs.hours import parse_hours
from tests.logs.plant import simulated_log

pytestmark = pytest.mark.usefixtures("unsolved")

LINE = nq.Network.line(
    nq.Station("a", mean=6, scv=0.5), nq.Station("b", mean=7, scv=0), arrivals=nq.Time(10, 1)
)
MONDAY = pd.Timestamp("2024-03-11")
WEEKS = {
    "Mon-Fri 06:00-22:00": [(day, 6, 22) for day in range(5)],
    "Mon-Sun 08:00-16:00": [(day, 8, 16) for day in range(7)],
    "Mon 06:00-24:00; Tue-Fri 00:00-24:00; Sat 00:00-06:00": [(0, 6, 126)],
    "Mon-Thu 07:00-12:00, 12:45-16:30; Fri 07:00-12:00": [
        *((day, *span) for day in range(4) for span in ((7, 12), (12.75, 16.5))),
        (4, 7, 12),
    ],
}


@cache
def working_log(rows=4000, seed=1):
    log = simulated_log(LINE, rows, seed, skipped=0)
    return log[["job", "station", "start", "end"]]


def on_the_calendar(spells, log=None, holiday=None):
    """The log of a plant that stands still outside these (day, opening, closing) spells."""
    log = (working_log() if log is None else log).copy()
    edges = [
        (60 * (24 * (7 * week + day) + opens), 60 * (closes - opens))
        for week in range(60)
        for day, opens, closes in spells
        if 7 * week + day != holiday
    ]
    openings, lengths = np.array(edges).T
    before = np.cumsum(lengths) - lengths
    for role in ("start", "end"):
        spell = np.searchsorted(before, log[role], "right") - 1
        minutes = openings[spell] + log[role] - before[spell]
        log[role] = MONDAY + pd.to_timedelta(minutes, "min").dt.round("s")
    return log


def assert_is_the_line(fit, tolerance):
    times = {name: station.process_time for name, station in fit.stations.items()}
    assert times["b"].mean == pytest.approx(7, rel=tolerance) and times["b"].scv < tolerance
    assert fit.sources["a"].mean == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("hours", WEEKS)
def test_hours_that_are_given_or_found(hours):
    log = on_the_calendar(WEEKS[hours])
    assert_is_the_line(nq.fit_log(log, working_hours=hours), 1e-4)
    found = nq.fit_log(log)
    assert found.working_hours == hours and any(hours in text for text in found.warnings)
    assert_is_the_line(found, 1e-4)
    assert nq.fit_log(log, working_hours="always").stations["b"].process_time.mean > 8


def test_three_days_are_enough_to_find_the_nights():
    log = on_the_calendar(WEEKS["Mon-Sun 08:00-16:00"], working_log(280))
    assert nq.fit_log(log).stations["b"].process_time.mean == pytest.approx(7, rel=0.02)


def test_a_single_night_is_named():
    fit = nq.fit_log(on_the_calendar(WEEKS["Mon-Fri 06:00-22:00"], working_log(300)))
    assert any(text.startswith("Long silence") for text in fit.warnings)


@pytest.mark.parametrize(("takt", "work"), [(30, 25), (60, 45), (7, 5)])
def test_the_nights_of_a_plant_with_a_takt(takt, work):
    starts = takt * np.arange(500) + 20
    log = pd.DataFrame({"job": range(500), "station": "m", "start": starts, "end": starts + work})
    fit = nq.fit_log(on_the_calendar([(day, 8, 16) for day in range(5)], log))
    assert fit.working_hours == "Mon-Fri 08:00-16:00"
    assert fit.stations["m"].process_time.mean == pytest.approx(work)


def test_holidays_and_summer_time():
    log = on_the_calendar(WEEKS["Mon-Fri 06:00-22:00"], holiday=18)
    for role in ("start", "end"):
        log[role] = log[role].dt.tz_localize("Europe/Berlin")
    fit = nq.fit_log(log)
    assert fit.working_hours == "Mon-Fri 06:00-22:00"
    assert_is_the_line(fit, 1e-4)


def test_overtime_is_work():
    saturday = [MONDAY + pd.Timedelta(days=5, hours=9, minutes=minutes) for minutes in (0, 7)]
    log = on_the_calendar(WEEKS["Mon-Fri 06:00-22:00"])
    log.loc[len(log)] = [-1, "c", *saturday]
    assert nq.fit_log(log).stations["c"].process_time.mean == pytest.approx(7)


def test_work_that_runs_on_past_closing_counts():
    """Jobs of 50 minutes follow one another from 08:00, and the last starts at 15:30."""
    starts = [
        MONDAY + pd.Timedelta(days=d, minutes=480 + 50 * n) for d in range(5) for n in range(10)
    ]
    log = pd.DataFrame({"job": range(50), "station": "m", "start": starts})
    log["end"] = log.start + pd.Timedelta(minutes=50)
    for hours in ("08:00-16:00", None):
        time = nq.fit_log(log, working_hours=hours).stations["m"].process_time
        assert (time.mean, time.scv) == pytest.approx((50, 0), abs=1e-6)


def test_silences_can_be_cut_out_instead():
    fit = nq.fit_log(on_the_calendar(WEEKS["Mon-Sun 08:00-16:00"]), max_gap=120)
    assert fit.working_hours is None
    assert fit.stations["b"].process_time.mean == pytest.approx(7, rel=0.02)


@pytest.mark.parametrize("rows", [100, 600, 4000])
def test_a_plant_that_never_closes_has_no_hours(rows):
    for seed in range(3):
        log = on_the_calendar([(0, 0, 168)], working_log(rows, seed))
        assert nq.fit_log(log).working_hours is None


@pytest.mark.parametrize(("takt", "work"), [(10, 7), (60, 10), (480, 450)])
def test_a_takt_is_no_calendar(takt, work):
    starts = MONDAY + pd.to_timedelta(takt * np.arange(400), "min")
    log = {"job": range(400), "station": "m", "start": starts}
    fit = nq.fit_log(pd.DataFrame(log | {"end": starts + pd.Timedelta(minutes=work)}))
    assert fit.working_hours is None


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("6-22", "Mon-Sun 06:00-22:00"),
        ("weekdays 8am to 4:30pm", "Mon-Fri 08:00-16:30"),
        ("Monday - Friday", "Mon-Fri 00:00-24:00"),
        (
            "mon,wed: 0600-1400 and sat 22-6",
            "Mon 06:00-14:00; Wed 06:00-14:00; Sat 22:00-24:00; Sun 00:00-06:00",
        ),
        (
            "Sun-Tue 7.30-12, 13-16",
            "Mon-Tue 07:30-12:00, 13:00-16:00; Sun 07:30-12:00, 13:00-16:00",
        ),
    ],
)
def test_ways_to_write_hours(text, meant):
    assert str(parse_hours(text)) == meant


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        ("two shifts", "Give days and then their hours"),
        ("6-22 Mon-Fri", "Give days and then their hours"),
        ("Mon 6-25", "Give days and then their hours"),
        ("Sat-Sun 6-22", "outside the working hours"),
    ],
)
def test_hours_that_are_refused(hours, message):
    with pytest.raises(nq.ModelError, match=message):
        nq.fit_log(on_the_calendar(WEEKS["Mon-Fri 06:00-22:00"]), working_hours=hours)


def test_hours_need_dates():
    with pytest.raises(nq.ModelError, match="no dates"):
        nq.fit_log(working_log(100), working_hours="Mon-Fri 6-22")
