"""Logs as people save them, the command, and logs that are wrong."""

import json
import os
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue.cli import main

OPENING = datetime(2024, 3, 12, 9, 0)
# A job every five hours takes 30 minutes to saw, and then 40 or 50 in the oven.
VISITS = [
    (f"J{job}", station, *(OPENING + timedelta(minutes=300 * job + m) for m in minutes))
    for job in range(8)
    for station, minutes in (("Säge", (0, 30)), ("=oven", (30, 70 + job % 2 * 10)))
]


def text_of(spelling="%Y-%m-%d %H:%M:%S", header="job,station,start,end", visits=VISITS):
    separator = next(mark for mark in ";\t," if mark in header.splitlines()[-1])
    rows = [[j, s, f"{start:{spelling}}", f"{end:{spelling}}"] for j, s, start, end in visits]
    return "\n".join([header, *map(separator.join, rows)]) + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return tmp_path / "log.csv"

    return save


def assert_is_the_plant(fit):
    means = {name: station.process_time.mean for name, station in fit.stations.items()}
    assert means == pytest.approx({"Säge": 30, "=oven": 45})
    assert fit.sources["Säge"].mean == pytest.approx(300)
    assert [(r.origin, r.to, r.probability) for r in fit.routes] == [("Säge", "=oven", 1)]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S+05:30",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M:%S,000",
        "%m/%d/%Y %I:%M %p",
        "%d/%m/%y %H:%M",
        "%d-%b-%y %H:%M",
        "%B %d, %Y at %I:%M:%S %p",
        "%a %b %d %H:%M:%S UTC %Y",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
    ],
)
def test_date_spellings(saved, spelling):
    assert_is_the_plant(nq.fit_log(saved(text_of(spelling, "job;station;start;end"))))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("caseid,task,start_timestamp,end_timestamp", "utf-8-sig"),
        ("Week 11\n\nLot No.\tWork Center\tTrack In\tTrack Out", "utf-16"),
        ("ORDER_ID;MACHINE;STARTTIME;Finished at (local)", "cp1252"),
    ],
)
def test_headers_and_encodings(saved, header, encoding):
    assert_is_the_plant(nq.fit_log(saved(text_of(header=header), encoding)))


def test_offsets_count(saved):
    text = text_of("%Y-%m-%d %H:%M+01:00").replace("09:30+01:00", "03:00-0530")
    assert_is_the_plant(nq.fit_log(saved(text)))


def test_seconds_and_their_fractions(saved):
    log = saved("job,station,start,end\n1,a,2024-03-12 9:59:58.25,2024-03-12 10:01:07.5\n")
    assert nq.fit_log(log, time_unit="seconds").stations["a"].process_time.mean == pytest.approx(
        69.25
    )


def test_workbooks_frames_and_units(tmp_path):
    frame = pd.DataFrame(VISITS, columns=["job", "station", "start", "end"])
    assert_is_the_plant(nq.fit_log(frame))
    assert nq.fit_log(frame, time_unit="hour").to_frame()["mean"].tolist() == pytest.approx(
        [0.5, 0.75]
    )
    frame.replace("=oven", "oven").to_excel(tmp_path / "log.xlsx", index=False, startrow=2)
    assert nq.fit_log(tmp_path / "log.xlsx").stations["oven"].process_time.mean == 45


def test_a_row_for_each_event(saved):
    events = [
        f"{job},{station},{event},{time}"
        for job, station, *times in VISITS
        for event, time in zip(("START", "complete"), times, strict=True)
    ]
    extra = ["J1,Säge,assign,2024-03-12 09:00", "J9,Säge,start,2024-03-14 09:00"]
    fit = nq.fit_log(saved("\n".join(["case,activity,lifecycle,timestamp", *extra, *events])))
    assert_is_the_plant(fit)
    assert list(fit.set_aside) == [2, 3] and "no end event" in fit.set_aside[3]


def test_the_date_in_its_own_column(saved):
    rows = [f"{j},{s},{start:%d/%m/%Y},{start:%H:%M},{end:%H:%M}" for j, s, start, end in VISITS]
    assert_is_the_plant(nq.fit_log(saved("\n".join(["job,station,date,start,end", *rows]))))


def test_numbers_with_decimal_commas(saved):
    fit = nq.fit_log(saved("job;station;start;end\n1;a;0;1,5\n2;a;4;6,5\n"))
    assert fit.time_unit is None and fit.stations["a"].process_time.mean == 2


def test_it_asks_for_the_order_of_day_and_month(saved):
    early = [(j, s, start - timedelta(7), end - timedelta(7)) for j, s, start, end in VISITS]
    path = saved(text_of("%d/%m/%Y %H:%M", visits=early))
    with pytest.raises(nq.ModelError, match="'05/03/2024' could be 5 March 2024 or 3 May 2024"):
        nq.fit_log(path)
    assert_is_the_plant(nq.fit_log(path, date_order="dmy"))


def test_each_bad_row_has_its_reason(saved):
    bad = {
        "X,,2024-03-12 10:00,2024-03-12 11:00": "the station is missing",
        ",Säge,2024-03-12 10:00,2024-03-12 11:00": "the job is missing",
        "X,Säge,2024-02-30 10:00,2024-03-12 11:00": "the start time cannot be read",
        "X,Säge,2024-03-12 10:00": "the end time is missing",
        "X,Säge,2024-03-12 10:00,2024-03-12 09:00": "the end is before the start",
        "X,Säge,b,2024-03-12 10:00,2024-03-12 11:00": "it has more cells than the header",
        "J0, SÄGE ,2024-03-12 09:00,2024-03-12 09:30": "it repeats an earlier row",
    }
    fit = nq.fit_log(saved(text_of() + "\n" + "\n".join(bad)))
    assert fit.set_aside == dict(enumerate(bad.values(), 19))
    assert_is_the_plant(fit)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,b\n", {}, "no column for the job"),
        ("job,station,start,end\n", {}, "no rows"),
        (text_of(header="job,station,start,ende"), {}, "no column for the end time"),
        (text_of(header="job,station,end,end"), {}, "could both be the end"),
        (text_of("day %j"), {}, "Most rows"),
        (text_of().replace("J1,", '"J1,', 1), {}, "Line 4 .* quotation"),
        (text_of("%d/%m/%Y %H:%M").replace("13/03", "03/13", 3), {}, "mixes two orders"),
        (text_of(), {"columns": {"job": "Job"}}, "Did you mean 'job'"),
        (text_of(), {"servers": {"oven": 2}}, "Did you mean '=oven'"),
        (text_of(), {"buffers": {"=oven": -1}}, "buffer is -1"),
        (text_of(), {"time_unit": "huors"}, "Did you mean 'hours'"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_errors_name_the_cause(saved, text, options, message):
    with pytest.raises(nq.ModelError, match=message):
        nq.fit_log(saved(text), **options)


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["fit", *map(str, arguments)])
    return stopped.value.code


def test_the_command(saved, tmp_path, capsys):
    log = saved(text_of(header="Auftrag,station,start,end") + "X,Säge,,\n")
    model, unused, before = tmp_path / "model.yaml", tmp_path / "unused.csv", log.read_bytes()
    options = ["--column", "job=Auftrag", "--servers", "=oven=2"]
    assert not run(log, *options, "--out", model, "--set-aside", unused)
    assert "Set aside 1 row because the start time is missing: 18." in capsys.readouterr().out
    assert nq.load(model).station("=oven").servers == 2
    assert unused.read_text().splitlines() == ["row,reason", "18,the start time is missing"]
    assert not run(log, *options, "--json")
    assert json.loads(capsys.readouterr().out)["network"] == nq.load(model).to_dict()
    assert run(log, *options, "--out", log) == 1 and log.read_bytes() == before


def test_the_command_asks_on_a_terminal(saved, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("typer.prompt", lambda *_, **__: "mdy")
    log = saved("job,station,start,end\n1,a,01/02/2024 23:00,01/03/2024 01:00\n")
    assert not run(log, "--json")
    assert json.loads(capsys.readouterr().out)["stations"]["a"]["process_time"]["mean"] == 120


cells = st.one_of(
    st.integers(0, 9).map(str),
    st.sampled_from(
        ["", "1e300", "-1", "inf", "1e-320", "2024-03-13 10:00", "13/1/24", "9:00", '"']
    ),
    st.text(max_size=4),
)
orderly = st.tuples(
    st.sampled_from("123"),
    st.sampled_from("abc"),
    st.lists(st.integers(0, 9), min_size=4, max_size=4),
).map(lambda row: [*row[:2], *map(str, sorted(row[2]))])


@settings(
    max_examples=int(os.environ.get("NETQUEUE_FUZZ_ROUNDS", 40)), deadline=None, derandomize=True
)
@given(
    st.sampled_from(["start,end", "end,x,y,z", "arrival,start,end,departure", "time,event,x,y"]),
    st.lists(orderly, max_size=14),
    st.lists(st.lists(cells, max_size=6), max_size=3),
)
def test_any_log_gives_a_model_or_our_own_error(tmp_path_factory, times, good, wild):
    header = ["job", "station", *times.split(",")]
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    rows = [header, *(row[: len(header)] for row in good), *wild]
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    try:
        fit = nq.fit_log(path)
    except nq.ModelError:
        return
    assert set(fit.stations) == {station.name for station in fit.network.stations}
    assert json.dumps(fit.to_dict(), allow_nan=False) and str(fit)


def test_a_name_is_one_station_however_its_letters_are_encoded():
    names = ["Fr\u00e4se", "Fra\u0308se", "\uff26r\u00e4se"]
    log = pd.DataFrame({"job": [1, 2, 3], "station": names, "start": [0, 2, 5], "end": [1, 3, 6]})
    assert list(nq.fit_log(log).stations) == ["Fr\u00e4se"]
