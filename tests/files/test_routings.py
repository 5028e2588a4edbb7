"""Routing sheets, the templates, and the tables that hold products, loops and crews."""

import pytest
from pytest import approx

import netqueue as nq
from netqueue.cli import main
from tests.model.networks import station

SHAFT = nq.Product("Shaft", [("Saw", 2, 0), ("Lathe", 4, 0), ("Saw", 1, 0)], rate=0.1, scv=1)
PIN = nq.Product("Pin", [("Lathe", 3, 0)], rate=0.25, scv=1)
SHOP = nq.Network(
    [nq.Station("Saw"), nq.Station("Lathe", servers=2)], products=[SHAFT, PIN], time_unit="minutes"
)
STEPS = [["Part no", "Op", "Work center", "Run (min/pc)"], ["Shaft", 10, "Saw", 2]]
STEPS += [["Shaft", 20, "Lathe", 4], ["Shaft", 30, "Saw", 1], ["Pin", 10, "Lathe", 3]]
CENTRES = [["Work center", "Qty"], ["Saw", 1], ["Lathe", 2]]
DEMAND = [["Part no", "Demand per hour"], ["Shaft", 6], ["Pin", 15]]
HEADER = "Product,Demand (per h),Step,Machine,Machines,Time (min)\n"


@pytest.mark.parametrize(
    "rows",
    [
        "Shaft,6,1,Saw,1,2\nShaft,6,2,Lathe,2,4\nShaft,6,3,Saw,1,1\nPin,15,1,Lathe,2,3",
        "Shaft,6,1,Saw,,2\n,,2,Lathe,2,4\n,,3,saw,,1\n,,,Total,,7\nPin,15,1,Lathe,,3",
        "Shaft,6,,,,\n,,10,Saw,,2\n,,30,Saw,,1\n,,20,Lathe,2,4\nPin,15,,,,\n,,10,Lathe,,180 s",
        "Shaft,6,1,Saw,1,2\nPin,15,1,Lathe,2,3\nOld,0,1,Saw,1,9\n"
        "Shaft,,2,Lathe,2,4\nShaft,,3,Saw,1,1",
    ],
)
def test_a_shop_in_one_table(rows, typed):
    assert typed(HEADER + rows)[0] == SHOP


@pytest.mark.parametrize(
    "demand",
    [
        DEMAND,
        [
            ["No.", "Item", "Description", "Qty per day (8 h)"],
            [1, "SHAFT", "x", 48],
            [2, "Pin", "y", 120],
        ],
        [["Name", "Time between orders (min)"], ["Shaft", 10], ["Pin", 4]],
        [["Product", "Parts/h"], ["Shaft", 6], ["Pin", 15]],
    ],
)
def test_a_shop_on_three_sheets(demand, workbook):
    assert workbook(Orders=demand, Machines=CENTRES, Routings=STEPS)[0] == SHOP


def test_demand_may_be_regular_or_a_population(workbook):
    demand = [
        ["Product", "Demand (per h)", "cv", "CONWIP"],
        ["Shaft", 6, 0],
        ["Pin", None, None, 5],
    ]
    shaft, pin = workbook(Routings=STEPS, Demand=demand)[0].products
    assert (shaft.interarrival, pin.population) == (nq.Time(10, 0), 5)


def test_setups_that_differ_go_into_the_steps(typed):
    """A setup S with chance p adds pS to the mean, and p(1 - p)S² to the variance."""
    network, said = typed(
        "Product,Demand,Machine,Time,Setup,Lot size\n"
        "A,0.1,Saw,2,10,5\n,,Mill,1,4,\nB,0.1,Saw,1,0,\n"
    )
    time = network.products[0].steps[0].service
    assert (time.mean, time.scv * time.mean**2) == approx((4, 16))
    assert (network.station("Saw").setups, network.station("Mill").setups.every) == (None, 5)
    assert "Parts still move one by one" in said


def test_ovens_and_delays(typed):
    network, _ = typed(
        "Product,Demand,Machine,Machines,Time,Batch size\n"
        "A,0.1,Oven,1,30,6\nA,,Cool,unlimited,9,\nB,0.1,Oven,1,30,6\n"
    )
    assert network.stations == (
        station("Oven", 30, 0, batch=6),
        nq.Station("Cool", servers="unlimited"),
    )


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({}, "A2.*'Shaft' has no demand.*Demand per hour"),
        ({"D": DEMAND[:2]}, "'Pin' has no demand"),
        ({"D": [*DEMAND, ["Pins", 1]]}, "'D': Cell A4.*Did you mean 'Pin'"),
        ({"D": [*DEMAND, ["Pin", 15]]}, "B4.*a demand already"),
        ({"D": [["Product", "Demand"], *DEMAND[1:]]}, "'D': Cell B2.*no unit"),
        ({"D": [["Product", "Annual demand"], *DEMAND[1:]]}, r"\(per 2000 h\)"),
        ({"D": DEMAND, "C": CENTRES[:2]}, "C3.*'Lathe' is not on the sheet 'C'"),
    ],
)
def test_a_refusal_says_what_to_change(sheets, words, workbook):
    with pytest.raises(nq.ModelError, match=words):
        workbook(Routings=STEPS, **sheets)


def test_names_that_nearly_agree_are_shown(typed):
    _, said = typed(HEADER + "A,1,1,CNC-1,1,2\nA.,1,1,CNC 1,1,2\n")
    assert "'A.' counts apart from 'A'" in said and "'CNC 1' counts apart from 'CNC-1'" in said


def test_a_sheet_of_figures_is_never_passed_over_in_silence(workbook):
    _, said = workbook(Routings=STEPS, Demand=DEMAND, Plant=[["Where", "How many"], *CENTRES[1:]])
    assert "The sheet 'Plant' is ignored" in said


def test_a_work_centre_has_one_number_of_machines(typed):
    with pytest.raises(nq.ModelError, match=r"E3.*differs from row 2"):
        typed(HEADER + "A,1,1,Saw,1,2\nB,1,1,Saw,2,2\n")


def everything():
    stops = [{"mttf": 90, "mttr": 1, "crew": "fitters"}, {"mttf": 900, "mttr": 9}]
    setups = {"time": nq.Time(2, 0), "every": 1, "crew": "hands"}
    stations = [
        nq.Station("Saw", breakdowns=stops, setups=setups),
        nq.Station("Lathe", servers="unlimited"),
        station("Oven", 3, 0, batch={"size": 6, "minimum": 4}),
    ]
    products = [SHAFT, nq.Product("Pin", ["Oven"], population=7)]
    crews = [nq.Crew("hands", 2), nq.Crew("fitters")]
    return nq.Network(stations, products=products, crews=crews, time_unit="hours")


def mixed():
    first = nq.Station("a", samples=[1, 2], mix={"A": 0.6, "B": 0.4})
    return nq.Network.line(first, station("b", buffer=2), time_unit="seconds")


def loop():
    pallets = nq.Source("pallets", "a", population=3)
    return nq.Network([station("a"), station("b")], [("a", "b")], [pallets], time_unit="days")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("build", [everything, mixed, loop, lambda: SHOP])
def test_a_table_holds_every_field(build, suffix, tmp_path, opened):
    nq.save(build(), tmp_path / f"model.{suffix}")
    assert opened(tmp_path / f"model.{suffix}") == (build(), "")


@pytest.mark.parametrize(("kind", "unit"), [("line", "seconds"), ("shop", "minutes")])
def test_a_template_is_read_without_a_warning(kind, unit, tmp_path, opened):
    found = []
    for path in (tmp_path / "new.xlsx", tmp_path / "new.csv"):
        for status in (0, 1):  # the second time the file exists
            with pytest.raises(SystemExit, match=str(status)):
                main(["new", kind, str(path)])
        found.append(opened(path))
    network, said = found[0]
    assert (found[1], said, network.time_unit) == (found[0], "", unit)
    assert bool(network.products) == (kind == "shop")
