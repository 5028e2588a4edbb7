import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import netqueue as nq
from tests.studies.theory import ODD_NAMES, line, pair_throughput


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.addresses = "", set(), []
        self.feed(path.read_text("utf-8"))

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]


def test_the_page_has_the_figures_the_advice_and_the_accuracy(tmp_path):
    network = line(1.0, 1.25)
    nq.report(network, tmp_path / "r.html", time_unit="minute", check=True)
    text, base = Page(tmp_path / "r.html").text, pair_throughput(1, 1.25, 1)
    assert f"{base:.4f}finished jobs per minute" in text
    assert f"Make b 1% faster: {pair_throughput(1, 1.25 / 1.01, 1) / base - 1:.2%} more" in text
    assert "The answer is exact for this model." in text
    assert "Simulated, 95% interval" in text


def test_the_page_stands_alone_and_names_stay_text(tmp_path):
    title = "<script>alert(1)</script> & 工場"
    network = line(1, 1, 1, 1, 1, buffer=0, names=[*ODD_NAMES, "<i>旋盤"])
    nq.report(network, tmp_path / "r.html", title=title, time_unit="<u>")
    page = Page(tmp_path / "r.html")
    assert page.tags.isdisjoint({"script", "link", "i", "u"})
    assert "url(" not in page.text
    (address,) = page.addresses
    picture = base64.b64decode(address.removeprefix("data:image/svg+xml;base64,"))
    drawn = [text.strip() for text in ElementTree.fromstring(picture).itertext()]
    assert title in page.text
    for station in network.stations:
        assert station.name in drawn
        assert page.text.count(station.name) >= 2


def test_a_failure_leaves_the_old_page_and_nothing_else(tmp_path):
    path = tmp_path / "r.html"
    path.write_text("old")
    with pytest.raises(nq.ModelError, match="exists already"):
        nq.report(line(1, 1), path)
    with pytest.raises(nq.UnstableError):
        nq.report(line(2.0, arrivals=1.0), path, overwrite=True)
    with pytest.raises(nq.ModelError, match=r"End it in \.html"):
        nq.report(line(1, 1), tmp_path / "r.pdf")
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(("unit", "one", "many"), [("hours", "hour", "hours"), ("s", "s", "s")])
def test_the_time_unit_may_be_a_plural_or_an_abbreviation(unit, one, many, tmp_path):
    nq.report(line(0.5, arrivals=1.0), tmp_path / "r.html", time_unit=unit)
    text = Page(tmp_path / "r.html").text
    assert f"jobs per {one}\n(exact)Work" in text and f"times are in {many}." in text


def test_the_headline_and_the_picture_name_the_same_bottleneck(tmp_path):
    """The first station is busier but has no queue, so speed gains more at the second."""
    stations = nq.Station("steady", mean=0.9, scv=0), nq.Station("erratic", mean=0.8, scv=1)
    network = nq.Network.line(stations, arrivals=nq.Time(1, 0))
    nq.report(network, tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    picture = base64.b64decode(page.addresses[0].removeprefix("data:image/svg+xml;base64,"))
    drawn = [text for text in ElementTree.fromstring(picture).itertext() if text.strip()]
    assert nq.solve(network).bottleneck == "steady" and "Bottleneckerratic" in page.text
    assert drawn[drawn.index("bottleneck") + 1] == "erratic"


@pytest.mark.parametrize("places", [2, 1500])
def test_one_more_place_is_not_taken_for_the_worth_of_a_long_buffer(places, tmp_path):
    nq.report(line(1, 1, buffer=places), tmp_path / "r.html")
    assert ("beside buffers of up to 1,500" in Page(tmp_path / "r.html").text) == (places > 2)
