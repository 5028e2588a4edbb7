import warnings

import openpyxl
import pytest

import netqueue as nq


def _load_with_warnings(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = nq.load(path, **options)
    return network, "\n".join(str(w.message).removeprefix(f"{path}: ") for w in caught)


@pytest.fixture
def opened():
    """The network in a file, and the text of its warnings."""
    return _load_with_warnings


@pytest.fixture
def typed(tmp_path):
    """The same for the text of a table."""

    def load(text, name="sheet.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return _load_with_warnings(tmp_path / name, **options)

    return load


@pytest.fixture
def workbook(tmp_path):
    """The same for sheets of rows, in which a cell may be a pair of a value and its format."""

    def load(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for number, row in enumerate(rows, 1):
                for column, cell in enumerate(row, 1):
                    value, pattern = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.cell(number, column, value).number_format = pattern
        book.save(tmp_path / "book.xlsx")
        return _load_with_warnings(tmp_path / "book.xlsx")

    return load
