import datetime

import openpyxl
import pytest

import netqueue as nq
from tests.model.networks import station


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Line 3")
    header = ["Station", "Mean", "SCV", "Buffer", "Scrap %", "Next"]
    for row in (["Line 3"], [], header, [10, 1.5, "0,5", 4, 0.05, 20], [20, 1, 1, None, 2]):
        sheet.append(row)
    sheet["E4"].number_format = "0%"
    return book


@pytest.fixture
def read(book, tmp_path):
    def read():
        book.save(tmp_path / "book.xlsx")
        return nq.load(tmp_path / "book.xlsx")

    return read


@pytest.mark.filterwarnings("ignore:.*buffer that is not used")
def test_titles_numbered_stations_and_percentages(read):
    first = station("10", 1.5, 0.5, buffer=4, scrap=0.05)
    assert read() == nq.Network.line(first, station("20", scrap=0.02))


def test_a_merged_cell_holds_for_each_of_its_rows(book, read):
    book["Line 3"].merge_cells("D4:D5")
    assert read().station("20").buffer == 4


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("=2+2", "without a saved value"),
        (datetime.date(2026, 5, 1), "2026-05-01"),
        ("#REF!", "REF"),
    ],
)
def test_a_cell_that_is_no_number_never_becomes_an_unlimited_buffer(value, words, book, read):
    book["Line 3"]["D5"] = value
    with pytest.raises(nq.ModelError, match=f"Cell D5.*{words}"):
        read()


@pytest.mark.filterwarnings("ignore:.*buffer that is not used")
def test_of_two_tables_the_one_called_stations_counts(book, read):
    other = book.copy_worksheet(book["Line 3"])
    other["D4"] = 9
    with pytest.raises(nq.ModelError, match="Name the right one 'stations'"):
        read()
    other.title = "Stations"
    assert read().station("10").buffer == 9
