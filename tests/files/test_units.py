"""Units, wherever a sheet puts them."""

import datetime
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netqueue as nq
from netqueue.model.units import SECONDS


def seconds(network):
    return network.stations[0].service.mean * SECONDS[network.time_unit]


@pytest.mark.parametrize(
    ("header", "cell", "unit"),
    [
        ("Cycle time [sec.]", "45", "seconds"),
        ("cycle_time_s", "45", "seconds"),
        ("CT in minutes", "0.75", "minutes"),
        ("C/T sec/pc", "45", "seconds"),
        ("Avg cycle time (secs per part)", "45", "seconds"),
        ("Time (min/100 pcs)", "75", "minutes"),
        ("Time per 100 pcs (min)", "75", "minutes"),
        ("Run time (h/1,000)", "12.5", "hours"),
        ("te [min/100 Stk.]", "75", "minutes"),
        ("Std Hrs/100", "1.25", "hours"),
        ("Time (cmin)", "75", "minutes"),
        ("Minutes per part", "0.75", "minutes"),
        ("Rate (sec/part)", "45", "seconds"),
        ("Rate (1/h)", "80", "hours"),
        ("Rate per hour", "80", "hours"),
        ("Rate (parts/h/machine)", "80", "hours"),
        ("Rate (per 8 h)", "640", "hours"),
        ("Rate per shift (7.5 h)", "600", "hours"),
        ("Leistung (Stück pro Stunde)", "80", "hours"),
        ("JPH", "80", "hours"),
        ("Cycle time (pph)", "80", "hours"),
        ("Cycle time", "80/h", "hours"),
        ("Cycle time", "0.75min", "minutes"),
        ("Cycle time", "0 min 45 s", "seconds"),
        ("Cycle time", "00:00:45", "seconds"),
        ("Cycle time (mm:ss)", "0:45", "seconds"),
        ("Cycle time (min)", "45 s", "seconds"),
        ("Rate", "45 s", "seconds"),
    ],
)
def test_45_seconds(header, cell, unit, typed):
    network, said = typed(f"Station\t{header}\tcv\nSaw\t{cell}\t0\n")
    assert (seconds(network), network.time_unit, said) == (approx(45), unit, "")


@pytest.mark.parametrize(
    "text",
    [
        "Station,Time,cv,MTBF,MTTR\nUnit,[s],-,[h],[min]\nSaw,45,0,8,20\n",
        "Station,Time,Unit,cv,MTBF,Unit,MTTR,Unit\nSaw,45,s,0,8,h,20,min\n",
        "Station,Time,cv,MTBF,MTTR,Time unit\nSaw,45,0,28800,1200,s\n",
        "All times in seconds\nStation,Time,cv,MTBF (h),MTTR\nSaw,45,0,8,1200\n",
        "Station,Time (s),cv,MTBF (hh:mm),MTTR\nSaw,45,0,8:00,0:20:00\n",
        "Station,Time (s),cv,Failure rate (1/h),MTTR (min)\nSaw,45,0,0.125,20\n",
        "Station;Time;cv;MTBF;MTTR\nSaw;45,0 Sek;0;8 Std;20 Min.\n",
    ],
)
def test_three_units_become_that_of_the_process_time(text, typed):
    saw = nq.Station("Saw", mean=45, scv=0, breakdowns={"mttf": 28800, "mttr": 1200})
    assert typed(text) == (nq.Network([saw], time_unit="seconds"), "")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ((0.75, '0.00" min"'), 45),
        ((45, "0\\ \\s"), 45),
        ((80, '#,##0 "pcs/h";-0'), 45),
        ((datetime.time(0, 0, 45), "mm:ss.0"), 45),
        ((datetime.time(0, 45), "h:mm"), 45),  # what Excel makes of a typed 0:45
        ((datetime.timedelta(hours=30), "[h]:mm:ss"), 108000),
    ],
)
def test_number_formats_and_time_cells(cell, expected, workbook):
    network, said = workbook(Line=[["Station", "Cycle time", "cv"], ["Saw", cell, 0]])
    assert seconds(network) == approx(expected)
    assert ("'0:45' is read as minutes and seconds" in said) == (cell[1] == "h:mm")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Scrap", (0.005, "0.0%")),
        ("Scrap %", (0.005, "0.0%;[Red]-0.0%")),
        ("Scrap", (0.005, "0.0 %_)")),
        ("Scrap", (0.5, '0.0" %"')),
        ("% scrap", 0.5),
        ("Scrap percent", 0.5),
        ("scrap_pct", 0.5),
        ("Scrap (ppm)", 5000),
        ("Scrap", "0.5 pct"),
        ("Yield", 99.5),
        ("Yield (%)", 0.995),
    ],
)
def test_half_a_percent(header, cell, workbook):
    network, said = workbook(Line=[["Station", "Time", "cv", header], ["Saw", 1, 0, cell]])
    assert (network.stations[0].scrap, said) == (approx(0.005), "")


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("Time (s) (at night)", "45", "remark 'at night'.*not understood"),
        ("Time (min/batch)", "45", "counts in 'batch'"),
        ("Rate (per shift)", "45", "all rates per shift"),
        ("Rate (h)", "45", "read as jobs per hour"),
        ("Time,MTBF (min),MTTR (min)", "1,90,5", "B2.*no unit.*read as minutes"),
        ("Time (min),MTBF (days),MTTR (min)", "1,2,5", "a day is taken as 24 hours"),
        ("Time,Scrap", "1,0.5", "0.5 is read as 50%"),
        ("Time,Scrap", "1,2", "read as percentages"),
    ],
)
def test_a_doubtful_unit_is_named(headers, cells, words, typed):
    assert re.search(words, typed(f"Station,{headers},cv\nSaw,{cells},0\n")[1])


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("Rate (kg/h)", "45", "B2.*does not fit"),
        ("Rate (per whatever it takes)", "45", "'per whatever it takes'.*not understood"),
        ("Time (%)", "45", "B2.*does not fit"),
        ("Time,Buffer", "45,5 min", "C2.*number of jobs"),
        ("Time,Setup,Setup every (h)", "1,5,8", "D2.*number of jobs"),
        ("Rate (per shift),MTBF (h),MTTR (h)", "400,8,1", r"length of a shift.*\(per 8 h\)"),
        ("Time (s),MTBF (h),MTTR", "45,8,20", "D2.*no unit.*hours and seconds"),
        ("Time,Unit", "45,s\nMill,2,furlongs", "B3.*'furlongs' is not known"),
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(headers, cells, words, typed):
    with pytest.raises(nq.ModelError, match=words):
        typed(f"Station,{headers}\nSaw,{cells}\n")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(list(SECONDS)), min_size=3, max_size=3), st.floats(0.1, 1e4))
@pytest.mark.filterwarnings("ignore:.*24 hours of work")
def test_the_choice_of_units_changes_no_time(tmp_path_factory, units, mean):
    path, (a, b, c) = tmp_path_factory.getbasetemp() / "units.csv", units
    cells = f"{SECONDS[a] / mean:.12e},{5000 / SECONDS[b]:.12e},{60 / SECONDS[c]:.12e}"
    path.write_text(f"Station,cv,Rate (parts/{a}),MTBF ({b}),MTTR ({c})\nSaw,0,{cells}\n")
    network = nq.load(path)
    assert network.time_unit == a
    assert network.stations[0].process_time().mean * SECONDS[a] == approx(mean * (1 + 60 / 5000))
