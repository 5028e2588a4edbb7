"""A grid of cells, read from and written to separated text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from netqueue.errors import ModelError
from netqueue.files.text import find_header, split_rows, swallows_rows
from netqueue.model import limits

Cell = str | float
Rows = Sequence[Sequence[object]]

# A spreadsheet would run such text as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@]")


class NumberWithUnit(float):
    """A number whose format shows text beside it, as `0.0 "min"` does."""

    unit: str


class TimeCell(str):
    """A spreadsheet's time, which is also a length of time."""

    seconds: float
    shows_seconds: bool

    @property
    def shown(self) -> str:
        minutes, seconds = divmod(round(self.seconds), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * self.shows_seconds


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, by the number that a spreadsheet shows beside each.

    `decimal` is the decimal mark to assume where no cell shows it.
    """

    rows: dict[int, list[Cell]]
    name: str = ""
    decimal: str | None = "."
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()  # counted from 0


def cell_name(row: int, column: int) -> str:
    """The name of a cell, such as C4. `column` counts from 0."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row}"


def filled_rows(rows: Iterable[Sequence[Cell]]) -> dict[int, list[Cell]]:
    """Number the rows from 1, and keep those that hold something, within the limits."""
    kept: dict[int, list[Cell]] = {}
    for number, cells in enumerate(rows, 1):
        if number > limits.MAX_SHEET_ROWS or len(kept) > limits.MAX_TABLE_ROWS:
            raise ModelError(
                f"The table has more than the limit of {limits.MAX_TABLE_ROWS:,} rows. "
                "A station table has a row for each station; a log of jobs goes to netqueue fit."
            )
        if cells.count("") == len(cells):
            continue
        if (beyond := cells[limits.MAX_TABLE_COLUMNS :]).count("") < len(beyond):
            raise ModelError(
                f"Row {number} has more than the limit of {limits.MAX_TABLE_COLUMNS} columns. "
                "Remove those that are not part of the model."
            )
        kept[number] = list(cells[: limits.MAX_TABLE_COLUMNS])
    return kept


def read_separated(text: str, header_score: Callable[[Sequence[str]], int]) -> Sheet:
    separator = find_header(text, header_score).separator
    rows = filled_rows(split_rows(text, separator))
    for number, cells in rows.items():
        for column, cell in enumerate(map(str, cells)):
            if cell.startswith("'") and _FORMULA.match(cell):
                cells[column] = cell[1:]
            if ("\n" in cell or "\r" in cell) and swallows_rows(cell, separator, len(cells)):
                raise ModelError(
                    f"Cell {cell_name(number, column)} opens a quotation that runs on over the "
                    "next rows. Close or remove the quotation mark."
                )
    return Sheet(rows, decimal=None if separator == ";" else ".")


def write_separated(rows: Rows, separator: str) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows(
        ["'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    # Without the mark, Excel reads anything beyond ASCII in the local code page.
    return buffer.getvalue().encode("utf-8" if buffer.getvalue().isascii() else "utf-8-sig")
