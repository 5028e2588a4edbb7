"""Several failure modes, in the layouts in which a plant keeps them."""

import openpyxl
import pytest

import netqueue as nq
from tests.model.networks import station

pytestmark = pytest.mark.filterwarnings("error")

JAM, MOTOR = {"mttf": 20, "mttr": 0.5}, {"mttf": 2000, "mttr": 60}


def line(named=True, **motor):
    jam, repair = ({"name": name} if named else {} for name in ("jam", "motor"))
    return nq.Network.line(
        station("fill", 1, 0, breakdowns=[JAM | jam, MOTOR | repair | motor]),
        station("cap", 2, 0, buffer=5, breakdowns=JAM | jam),
    )


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "line.csv").write_text(text)
        return nq.load(tmp_path / "line.csv")

    return from_text


def in_columns(headers):
    return f"station,mean,scv,buffer,{headers}\nfill,1,0,,20,0.5,2000,60\ncap,2,0,5,20,0.5,0,0\n"


@pytest.mark.parametrize(
    ("headers", "named"),
    [
        ("Jam MTBF,Jam MTTR,Motor MTBF,Motor MTTR", True),
        ("mttf_jam,mttr_jam,mttf_motor,mttr_motor", True),
        ("MTTF (jam),MTTR (jam),MTTF [motor],Repair time (motor)", True),
        ("MTTF 1,MTTR 1,MTTF 2,MTTR 2", False),
        ("mttf,mttr,mttf2,mttr2", False),
    ],
)
def test_a_set_of_columns_for_each_mode(headers, named, load):
    assert load(in_columns(headers)) == line(named)


def test_other_figures_of_the_same_stops_are_no_mode(load):
    with pytest.warns(UserWarning, match="'Target MT.*is ignored"):
        found = load(in_columns("MTBF,MTTR,Target MTBF,Target MTTR"))
    assert found.station("fill") == station("fill", 1, 0, breakdowns=JAM)


@pytest.mark.parametrize("start", ["fill,,,,", ",,,,", "fill,1,0,,cap"])
@pytest.mark.parametrize("header", ["Stop reason", "Mode"])
def test_a_row_for_each_mode(start, header, load):
    found = load(
        f"station,mean,scv,buffer,next,{header},MTBF,MTTR,Clock\n"
        f"fill,1,0,,cap,jam,20,0.5,Operating time\n{start},motor,2000,60,Calendar\n"
        "cap,2,0,5,,jam,20,0.5,\n"
    )
    assert found == line(clock="calendar")


def test_a_sheet_of_stops(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Stops"
    for row in ("Machine", "Fault", "MTBF", "MTTR"), ("fill", "jam", 20, 0.5):
        book.active.append(row)
    for row in (None, "motor", 2000, 60), ("cap", "jam", 20, 0.5):
        book.active.append(row)
    machines = book.create_sheet("Line")
    for row in ("Machine", "mean", "scv", "buffer"), ("fill", 1, 0), ("cap", 2, 0, 5):
        machines.append(row)
    book.save(tmp_path / "line.xlsx")
    assert nq.load(tmp_path / "line.xlsx") == line()
    book["Stops"]["A4"] = "capp"
    book.save(tmp_path / "line.xlsx")
    with pytest.raises(nq.ModelError, match=r"'Stops': Cell A4.*Did you mean 'cap'"):
        nq.load(tmp_path / "line.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (in_columns("Jam MTBF (min),Jam MTTR,Motor MTBF (h),Motor MTTR"), "hours and minutes"),
        (in_columns("mttf,mttr,mttf 2,mttr 2").replace("60", ""), r"Cell H2 \(mttr 2\)"),
        ("station,mean,scv,mttf,mttr,clock\na,1,0,9,1,daily\n", "Cell F2.*work, calendar"),
        ("station,mean,scv,mttf,mttr\na,1,0,9,1\na,1,0,90,5\n", "failure mode needs no time"),
    ],
)
def test_what_is_unclear_names_its_cell(text, message, load):
    with pytest.raises(nq.ModelError, match=message):
        load(text)
