"""The columns and rows of a line, as a plant keeps them."""

import pytest
from pytest import approx

import netqueue as nq
from tests.model.networks import station

LINE = nq.Network.line(station("Saw", 4, 0), station("Mill", 5, 0, servers=2, buffer=3))


@pytest.mark.parametrize(
    "rows",
    [
        "Station,C/T,# of machines,Buffer (behind)\nSaw,4,1,3\nMill,5,2,",
        "Station,CT,Machines,Output buffer,Buffer\nSaw,4,1,3,\nMill,5,2,,3",
        "Step,Station,CT,Machines,Buffer\n20,Mill,5,2,3\n5,Saw,4,1,",
        "Op,Operation,Machine,CT,Qty,Max buffer\nOP10,Cut,Saw,4,1,\nOP20,Face,Mill,5,2,3",
        "Process,CT,Machines,Buffer\nSaw,4,,\nMill,5,2,3",
        "Name,Cell,CT,Machines,Buffer\nSaw,A,4,1,\nMill,A,5,2,3",
        "Station,CT,Machines,Buffer\nSaw,4,1,\nB1,,,3\n-,,-,-\nMill,5,2,",
        "Station,CT,Machines\nSaw,4,1\nBuffer (3),,\nMill,5,2\nTotal time,9,\nTakt time,6,",
        "Name,Type,CT,Machines,Capacity\nSaw,Machine,4,1,\nRack,Buffer,,,3\nMill,Machine,5,2,",
        "Station,CT,Machines,Buffer,Next\nRack,,,3,Mill\nSaw,4,1,,Rack\nMill,5,2,,",
        "Station,CT,Cavities,Machines,Buffer,Part\nSaw,16,4,1,,Pin\nMill,5,1,2,3,Pin",
    ],
)
def test_one_line_in_many_layouts(rows, typed):
    network, said = typed(rows)
    assert network == LINE
    assert "No variability is given for any station" in said


def test_buffers_behind_the_feeders_of_an_assembly_stay_apart(typed):
    network, _ = typed("station,mean,next,assembly,buffer after\na,1,c,,2\nb,1,c,,5\nc,1,,yes,\n")
    assert [network.capacity(route) for route in network.routes] == [2, 5]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Uptime,MTTR", "90%,10"),
        ("Availability,MTTR", "90,10"),
        ("Availability (%),MTTR", "0.9,10"),
        ("Availability,MTBF", "0.9,90"),
        ("Downtime %,MTTR", "10,10"),
        ("Availability,MTBF,MTTR", "90%,90,10"),
    ],
)
def test_availability_is_mttf_over_mttf_plus_mttr(headers, cells, typed):
    network, said = typed(f"Station,Time,cv,{headers}\nSaw,1,0,{cells}\n")
    assert (network.stations[0], said) == (
        station("Saw", 1, 0, breakdowns={"mttf": 90, "mttr": 10}),
        "",
    )


@pytest.mark.parametrize(
    "headers",
    [
        "Min,Avg,Max",
        "CT min,CT avg,CT max",
        "Min time,Mean time,Max time",
        "Time (min),Time (avg),Time (max)",
        "Cycle time,,\n,Min,Avg,Max",
    ],
)
def test_a_range_keeps_its_average(headers, typed):
    """A triangle on (a, c, b) has the variance (a² + b² + c² - ab - ac - bc) / 18."""
    network, said = typed(f"Station,{headers}\nSaw,2,5,9\nMill,2,3,11\n")
    saw, mill = (s.service for s in network.stations)
    assert (saw.mode, saw.mean, saw.scv * 25) == approx((4, 5, 39 / 18))
    assert (mill.mean, mill.scv * 9) == approx((3, 2))  # that of 2 + 9 Beta(1/3, 8/3)
    assert (network.time_unit, said) == (None, "")


def test_minutes_beside_another_maximum_stay_minutes(typed):
    network, said = typed("Station,Cycle time (min),cv,Max\nSaw,2,0,9\n")
    assert (network.stations[0].service.mean, network.time_unit) == (2, "minutes")
    assert "'Max' (D1) is ignored" in said


def test_a_first_row_of_words_is_no_row_of_units(typed):
    text = "station,kind,class,mean,scv\nhigh,class\nin,source,high,2,1\nsaw,,,1,1\n"
    assert typed(text)[0].classes == ("high",)


def test_one_option_gives_the_missing_variability(typed):
    text = "Station,Time,cv,C/O,Lot size\nSaw,1,,5,20\nMill,1,0.1,0,20\n"
    network, said = typed(text)
    assert network.stations[0].service.scv == network.stations[0].setups.time.scv == 0
    assert "'Saw', the setups" in said and "--cv" in said
    network, said = typed(text, cv=0.5)
    saw = station("Saw", 1, 0.25, setups={"time": nq.Time(5, 0.25), "every": 20})
    assert (network.stations[0], network.stations[1].service.scv, said) == (saw, approx(0.01), "")
    with pytest.raises(nq.ModelError, match="cv is -1"):
        typed(text, cv=-1)


def test_a_batch_size_at_one_station_is_its_load(typed):
    network, said = typed("Station,Time,cv,Batch size\nSaw,1,0,1\nOven,9,0,6\n")
    assert [s.batch and s.batch.size for s in network.stations] == [None, 6]
    assert "processed at once" in said


def test_crews_are_sized_where_they_are_called(typed):
    network, said = typed(
        "Station,Time,cv,MTBF,MTTR,Repair crew,Crew size\na,1,0,9,1,fitters,2\nb,1,0,9,1,sparks,\n"
    )
    assert network.crews == (nq.Crew("fitters", 2), nq.Crew("sparks", 1))
    assert "'sparks' is taken to be one person" in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Station,Time,OEE\nSaw,1,72%\n", "OEE cannot be used"),
        ("Station,Time,Buffer after\nSaw,1,-\nMill,1,\n", "'-' is read as an unlimited buffer"),
        ("Station,Time,Uptime,MTBF,MTTR\nSaw,1,80%,90,10\n", "an availability of 90.0%"),
        ("Station,Time (s),Speed (m/min)\nSaw,50,9\n", "'Speed (m/min)' (C1) is ignored"),
        ("Station,Time,Crew\nSaw,1,2\n", "'Crew' (C1) is ignored"),
        ("Station,Time (s),UPH\nSaw,50,70\n", "'UPH' (C1) is ignored"),
    ],
)
def test_what_is_not_used_is_named(text, words, typed):
    assert words in typed(text)[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Station,C/T,C/O\nSaw,1,30\n", "C2.*'Lot size'"),
        ("Step,Station,Time\n10,Mill A,1\n10,Mill B,1\n", "A3.*in parallel"),
        ("Operation,Machine,Time\nRough,Mill,1\nFinish,Mill,2\n", "B3.*same machine"),
        ("Station,Time,Buffer,Buffer after\nSaw,1,,3\nMill,1,4,\n", "D2.*C3.*Keep one"),
        ("Station,Time,Next,Buffer after\na,1,b 50%; c 50%,3\nb,1,,\nc,1,,\n", "D2.*several"),
        ("Station,Min,Avg,Max\nSaw,5,4,9\n", "B2.*rising order"),
        (",Saw,Mill\nCycle time,1,2\nMachines,1,2\nBuffer,,3\n", "Transpose"),
    ],
)
def test_a_refusal_says_what_to_change(text, words, typed):
    with pytest.raises(nq.ModelError, match=words):
        typed(text)
