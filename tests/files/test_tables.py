import pytest

import netqueue as nq
from tests.model.networks import poisson, station

CLEAN = "station,servers,mean,scv,buffer,next\nsaw,2,1.5,0.25,,oven\noven,1,0.5,1,1200,\n"
LINE = nq.Network.line(station("saw", 1.5, 0.25, servers=2), station("oven", 0.5, buffer=1200))
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return nq.load(tmp_path / "table.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(encoding, read):
    assert read(CLEAN.replace("oven", "Öfen"), encoding) == LINE.replace("oven", name="Öfen")


def test_a_guessed_code_page_is_reported_where_it_matters(read):
    assert read("Größe\n" + CLEAN, "cp1252") == LINE
    with pytest.warns(UserWarning, match="Windows-1252.*'Öfen'"):
        assert read(CLEAN.replace("oven", "Öfen"), "cp1252").stations[1].name == "Öfen"


@pytest.mark.parametrize(
    "text",
    [
        EUROPEAN,
        CLEAN.replace("next\n", "next,netqueue_format\n").replace(",oven", ",oven,1"),
        EUROPEAN.replace("1200", "1.200"),
        "sep=;\r\n" + EUROPEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1200", '"1,200"').replace(",2,", ",2.0,").replace(",,", ",unlimited,"),
        CLEAN.replace("1.5", '"1,5"').replace(",oven", ",OVEN").replace("1200,", "1200,exit"),
        "Line 3; station times, May\n,,\n" + CLEAN.replace("\noven", "\n\n,,,\n# a remark\noven"),
        "Stage,# Machines,Cycle time,CV,Buffer size\nsaw,2,1.5,50%,-\noven,,0.5,1,1 200\n",
        "name,servers,mean,rate,std,buffer\nsaw,2,1.5,0.6667,0.75\noven,1,,2,0.5,1200\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text, read):
    assert read(text) == LINE


@pytest.mark.parametrize(
    "split", ["b: 0.75; c: 0.125", "b: 0,75; c: 0,125; exit: 0,125", "b 75%, c (12.5%)"]
)
def test_splits_and_sources(split, read):
    network = read(
        f'station,kind,rate,scv,next\norders,source,0.5,1,a\na,,1,1,"{split}"\nb,,1,1,\nc,,1,1,\n'
    )
    routes = [("a", "b", 0.75), ("a", "c", 0.125)]
    assert network == nq.Network(map(station, "abc"), routes, [poisson("a", 0.5)])


def test_arrivals_on_a_stations_row_and_routes_on_rows_of_their_own(read):
    network = read(
        "station,mean,scv,arrival_rate,arrival_cv,next,probability\n"
        "a,1,1,0.5,1,b,0.5\na,,,,,a,0.25\nb,1,1,,,,\n"
    )
    assert [route.probability for route in network.routes] == [0.5, 0.25]
    assert [(source.to, source.rate) for source in network.sources] == [("a", 0.5)]


def test_breakdowns_setups_and_rework(read):
    network = read(
        "station,mean,scv,MTTF,MTTR,repair cv,setup time,setup scv,setup every,rework (%)\n"
        "a,1,1,90,10,0.5,4,0,20,5\nb,1,1,0,0,0,0,0,0,0\n"
    )
    down = {"mttf": 90, "mttr": 10, "repair_scv": 0.25}
    setups = {"time": nq.Time(4, 0), "every": 20}
    assert network.stations == (
        station("a", breakdowns=down, setups=setups, rework=0.05),
        station("b"),
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("buffer", "bufer"), r"'bufer' \(E1\) is ignored. Did you mean 'buffer'"),
        (CLEAN.replace("buffer", "buffer (total)"), "is ignored"),
        (CLEAN.replace("0.25", ""), "No variability is given for 'saw'"),
        (CLEAN.replace("buffer", "max"), r"'max' \(E1\) is ignored.$"),
        (CLEAN.replace("buffer", ""), "cell E3 is ignored"),
        (CLEAN + "Total,3,2,1.25,1200,\n", "Row 4 .Total. is ignored"),
        (CLEAN + "pack,1,1,1,5,\n", "No route leads to station 'pack'"),
        ("station,mean,scv,buffer\na,1,1,2\nb,1,1,0\nc,1,1,\n", "stands in front of its station"),
    ],
)
def test_nothing_is_ignored_in_silence(text, words, read):
    with pytest.warns(UserWarning, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace(",oven", ",ovn"), r"Cell F2 \(next\).*Did you mean 'oven'"),
        (CLEAN.replace(",oven", ",oven; saw"), "Cell F2.*how the jobs split"),
        (CLEAN.replace(",oven", ",oven: 70; saw: 30"), "Cell F2.*add up to 100"),
        (CLEAN.replace(",oven", ","), "Cell F2.*whole column is empty"),
        (CLEAN.replace(",2,", ",2.5,"), "Cell B2.*'saw'.*servers is 2.5"),
        (CLEAN.replace("1.5", "-1.5"), "Cell C2.*'saw'.*mean is -1.5"),
        (CLEAN.replace("1.5", "1.5 or so"), "Cell C2.*not a number"),
        (CLEAN.replace("1.5", "1,5"), "Cell G2.*decimal comma"),
        (CLEAN.replace("saw", '"saw'), "Cell A2 opens a quotation"),
        (CLEAN.replace("\noven", "\nsaw"), "Cell A3.*own name"),
        (CLEAN.replace("\noven", "\n"), "Cell A3.*name is missing"),
        (CLEAN.replace("servers", "rate"), r"Cells C2 \(mean\) and B2 \(rate\)"),
        (CLEAN.replace("servers", "mean"), "B1.*C1.*both stand for mean"),
        (CLEAN.replace("servers", "mttf"), "Row 2.*no column 'mttr'"),
        (CLEAN.replace("servers", "assembly"), "Cell B2.*neither yes nor no"),
        (CLEAN.replace("servers", "kind"), "Cell B2.*not a kind of row"),
        (CLEAN.replace("mean", "maen"), "no service time.*\n.*'maen'"),
        ("station,kind,netqueue_format\na,conveyor,2\n", "format is 2.*newer netqueue"),
        ("station;mean;scv\na;1.250;1\n", "Cell B2.*could be 1250 or 1.250"),
        (CLEAN.split("\n", 1)[1], "no header row"),
        (CLEAN.split("\n")[0], "nothing under the header"),
        ("", "empty"),
    ],
)
def test_an_ambiguous_table_names_the_cell_and_the_cause(text, words, read):
    with pytest.raises(nq.ModelError, match=words):
        read(text)
