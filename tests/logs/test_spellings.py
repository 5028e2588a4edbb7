"""One log in the forms in which systems export it. Its means were worked out separately."""

import gzip
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import netqueue as nq

pytestmark = pytest.mark.usefixtures("unsolved")

SAMPLES = Path(__file__).with_name("samples")
MEANS = {"saw": 6.35, "oven": 7.811}
LOG = pd.read_csv(SAMPLES / "plain.csv", parse_dates=["start", "end"])
NAMES, LENGTHS = LOG[["job", "station"]], LOG.end - LOG.start
OPENING = LOG.start.min()
XES = gzip.decompress((SAMPLES / "events.xes.gz").read_bytes()).decode()


def assert_means(fit, minutes=1):
    found = {name: station.process_time.mean * minutes for name, station in fit.stations.items()}
    assert found == pytest.approx(MEANS, rel=0.003)
    assert [station.servers for station in fit.stations.values()] == [1, 1]
    assert fit.sources["saw"].samples == 150 and not fit.set_aside
    assert fit.sources["saw"].mean * minutes == pytest.approx(BETWEEN_JOBS, rel=0.003)


STARTS = LOG.start[LOG.station == "saw"]
BETWEEN_JOBS = (STARTS.max() - STARTS.min()).total_seconds() / 60 / 149


def written(spell):
    return NAMES.assign(start=LOG.start.map(spell), end=LOG.end.map(spell))


def said(fit):
    return " ".join(fit.warnings)


@pytest.mark.parametrize(
    "name", sorted(path.name for path in SAMPLES.iterdir() if path.stem != "missing_end")
)
def test_samples(name):
    fit = nq.fit_log(SAMPLES / name)
    assert_means(fit)
    assert fit.network.time_unit == "minutes"
    assert ("serial dates" in said(fit)) == (name == "excel_serials.csv")


@pytest.mark.parametrize(
    "spelling",
    [
        "%d-%b-%y %I.%M.%S.000000000 %p",
        "%d-%b-%Y %I.%M.%S.000 %p +01:00",
        "%d-%b-%y %I.%M.%S %p ASIA/TOKYO",
        "%d.%m.%y %H.%M.%S,000000",
        "%Y-%m-%d-%H.%M.%S.000000",
        "%d%b%Y:%H:%M:%S",
        "%d/%b/%Y:%H:%M:%S +0100",
        "%b %d %Y %I:%M:%S:000%p",
        "%a %b %d %H:%M:%S EST %Y",
        "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Standard Time)",
        "%H:%M:%S %d.%m.%Y",
        "%d. März %Y %H:%M:%S",
        "%Y-%m-%d %H:%M:%S IST",
        "%H:%M:%S",
    ],
)
def test_timestamps(spelling):
    assert_means(nq.fit_log(written(lambda time: f"{time:{spelling}}")))


@pytest.mark.parametrize("zone", ["%Z", "Europe/Berlin", "%z[Europe/Berlin]"])
def test_zone_names_over_the_change_to_summer_time(zone):
    def spell(time):
        return f"{time.tz_localize('UTC').tz_convert('Europe/Berlin'):%Y-%m-%d %H:%M:%S {zone}}"

    assert_means(nq.fit_log(written(spell)))


def hours(length):
    minutes, seconds = divmod(int(length.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


@pytest.mark.parametrize(
    "spell",
    [
        hours,
        str,
        lambda length: str(length.to_pytimedelta()),
        lambda length: f"{length.days}.{OPENING.normalize() + length:%H:%M:%S}",
        lambda length: length.isoformat(),
        lambda length: f"{length.total_seconds():g} s",
    ],
)
def test_elapsed_times_past_24_hours(spell):
    assert_means(nq.fit_log(written(lambda time: spell(time - OPENING + timedelta(hours=20)))))


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss"])
def test_elapsed_times_in_a_workbook(tmp_path, style):
    book = openpyxl.Workbook()
    book.active.append(list(LOG))
    for row in written(lambda time: (time - OPENING) / timedelta(1) + 0.7).values.tolist():
        book.active.append(row)
    for row in book.active["C2:D301"]:
        for cell in row:
            cell.number_format = style
    book.save(tmp_path / "log.xlsx")
    assert_means(nq.fit_log(tmp_path / "log.xlsx"))


def serial(time):
    return (time - datetime(1899, 12, 30)) / timedelta(1)


CLOCKS = written(lambda time: f"{time:%H:%M:%S}")
LAYOUTS = {
    "date of the end": CLOCKS.assign(date=LOG.end.dt.date),
    "date of the shift": CLOCKS.assign(date=(LOG.start - timedelta(hours=6)).dt.date),
    "date of the start alone": CLOCKS.assign(**{"Start date": LOG.start.dt.date}),
    "two dates": CLOCKS.assign(StartDate=LOG.start.dt.date, EndDate=LOG.end.dt.date),
    "clock for the end": LOG.assign(end=CLOCKS.end),
    "clock for the start": LOG.assign(start=CLOCKS.start),
    "digits": written(lambda time: f"{time:%H%M%S}").assign(date=LOG.start.dt.strftime("%Y%m%d")),
    "fractions of days": written(lambda t: serial(t) % 1).assign(date=LOG.start.map(serial) // 1),
    "one serial column": LOG.assign(end=LOG.end.map(serial)),
    "seconds": NAMES.assign(start=LOG.start, duration_s=LENGTHS.dt.seconds),
    "rounded hours": NAMES.assign(
        start=LOG.start, **{"Run time [h]": (LENGTHS.dt.seconds / 3600).round(3)}
    ),
    "time": NAMES.assign(start=LOG.start, **{"Time (sec)": LENGTHS.dt.seconds}),
    "units in cells": NAMES.assign(
        start=LOG.start, duration=(LENGTHS.dt.seconds / 60).map("{:.2f} min".format)
    ),
    "row of units": pd.concat(
        [
            pd.DataFrame({"duration": ["[s]"]}),
            NAMES.assign(start=LOG.start, duration=LENGTHS.dt.seconds),
        ]
    ),
    "stray full stop": LOG.assign(station=["saw.", "oven", "saw", "oven"] * 75),
    "clock duration": NAMES.assign(start=LOG.start, duration=LENGTHS.map(hours)),
    "end and duration": NAMES.assign(end=LOG.end, duration=LENGTHS),
    "stamp at the start": NAMES.assign(timestamp=LOG.start, duration=LENGTHS),
    "stamp at the end": NAMES.assign(timestamp=LOG.end, duration=LENGTHS),
    "ProM": LOG.set_axis(["case", "event", "startTime", "completeTime"], axis=1),
    "results": LOG.set_axis(["job", "station", "start", "time"], axis=1).assign(status="PASS"),
    "serials within orders": LOG.assign(
        job=LOG.index // 20, **{"S/N": LOG.index % 20 // 2 + 1}
    ).rename(columns={"job": "Work order"}),
    "serial numbers of rows": LOG.assign(**{"Serial No": LOG.index + 1}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    assert_means(nq.fit_log(LAYOUTS[name]))


def test_pass_and_fail_are_no_kinds_of_event():
    ends = NAMES.assign(timestamp=LOG.end)
    fit = nq.fit_log(ends.assign(status=["PASS", "PASS", "FAIL"] * 100))
    assert fit.network.stations == nq.fit_log(ends).network.stations and not fit.set_aside
    starts = NAMES.assign(timestamp=LOG.start, status="START")
    assert_means(nq.fit_log(pd.concat([starts, ends.assign(status=["PASS", "FAIL"] * 150)])))


def test_the_time_unit_is_never_ignored():
    seconds = written(lambda time: (time - OPENING).total_seconds())
    assert nq.fit_log(seconds).time_unit is None
    named = nq.fit_log(seconds, time_unit="minutes")
    assert named.network.time_unit == "minutes" and "in minutes already" in said(named)
    seconds.columns = ["job", "station", "start (s)", "end (s)"]
    assert_means(nq.fit_log(seconds), minutes=1 / 60)
    assert_means(nq.fit_log(seconds, time_unit="h"), minutes=60)
    unix = written(lambda time: time.value // 10**6)
    assert_means(nq.fit_log(unix), minutes=1 / 60_000)
    assert_means(nq.fit_log(unix, time_unit="minutes"))


def test_plain_minutes_near_45000_are_no_serial_dates():
    assert_means(nq.fit_log(written(lambda time: 45_000 + (time - OPENING).total_seconds() / 60)))


@pytest.mark.parametrize("cell", ["yesterday", "2024-02-30 10:00:07", "2024-03-30 10:61", "17"])
def test_an_unreadable_time_is_quoted(cell):
    log = written(str)
    log.loc[7, "end"] = cell
    assert f"In row 7, the end time {cell!r}" in said(nq.fit_log(log))
    with pytest.raises(nq.ModelError, match=f"Most rows(.|\n)*{cell!r}"):
        nq.fit_log(log.assign(end=cell))


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("<log ", '<log xmlns="http://www.xes-standard.org/" ', "utf-8-sig"),
        ("UTF-8", "UTF-16", "utf-16"),
        ('<string key="concept:name" value="J', '<string key="note" value="J', "utf-8"),
        (
            "</event>",
            '<list key="l"><string key="concept:name" value="x"/></list></event>',
            "utf-8",
        ),
    ],
)
def test_xes(tmp_path, old, new, encoding):
    (tmp_path / "log.xes").write_text(XES.replace(old, new), encoding=encoding)
    assert_means(nq.fit_log(tmp_path / "log.xes"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (XES.replace("<log ", '<!DOCTYPE log [<!ENTITY a "b">]><log ').encode(), "entities"),
        (XES[:5000].encode(), "not well-formed"),
        (b"<?xml version='1.0'?><Workbook/>", "not an XES log"),
        (b"<log/>", "no trace"),
        (gzip.compress(XES.encode())[:500], "damaged"),
        (gzip.compress(b" " * 300_000), "unpacks to more than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_refused(tmp_path, monkeypatch, data, message):
    monkeypatch.setattr("netqueue.logs.tables.MOST_BYTES", 200_000)
    (tmp_path / "log.xes").write_bytes(data)
    with pytest.raises(nq.ModelError, match=message):
        nq.fit_log(tmp_path / "log.xes")
