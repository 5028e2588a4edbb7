"""Finds the table on a sheet, and gives its rows with cells that can be read by field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from netqueue.errors import ModelError
from netqueue.files.columns import Column, find_columns, header_score, likely_meaning
from netqueue.files.documents import read_json
from netqueue.files.numbers import decimal_mark, read_number
from netqueue.files.sheets import Cell, Sheet, cell_name
from netqueue.files.text import HEADER_SEARCH_ROWS
from netqueue.model.messages import shown

BLANKS = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_UNLIMITED = {"inf", "infinite", "infinity", "unlimited", "\u221e"}
_TRUTH = dict.fromkeys(("true", "yes", "y", "x", "1"), True)
_TRUTH |= dict.fromkeys(("false", "no", "n", "0"), False)
_SUMMARIES = {"total", "totals", "sum", "average", "grand total"}
_TEXT_FIELDS = {"station", "next", "class", "failure_mode"}
_TEXT_FIELDS |= {"samples", "initial", "generator", "d0", "d1"}


@dataclass(frozen=True)
class Row:
    """Each reader gives None for a field that is empty or has no column."""

    position: int
    cells: Sequence[Cell]
    columns: Mapping[str, Column]
    decimal: str | None

    def cell(self, field: str) -> Cell:
        column = self.columns.get(field)
        return self.cells[column.index] if column and column.index < len(self.cells) else ""

    def has(self, field: str) -> bool:
        return self.text(field).casefold() not in BLANKS

    def text(self, field: str) -> str:
        cell = self.cell(field)
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    @property
    def name(self) -> str:
        """The row's name, on one line even if the cell has several."""
        return " ".join(filter(None, map(str.strip, re.split(r"[\t\r\n]", self.text("station")))))

    def word(self, field: str) -> str | None:
        """One of a set of choices, however it is capitalised or hyphenated."""
        return re.sub(r"[\s_-]+", "_", self.text(field).casefold()) if self.has(field) else None

    def number(self, field: str) -> float | None:
        cell = self.cell(field)
        if not self.has(field) or ("buffer" in field and str(cell).casefold() in _UNLIMITED):
            return None
        try:
            value = read_number(cell, self.decimal) if isinstance(cell, str) else cell
        except ValueError as error:
            raise self.error(field, f"{shown(cell)} {error}.") from None
        if self.columns[field].in_percent and "%" not in str(cell):
            value = float(f"{value / 100:.15g}")
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    def flag(self, field: str) -> bool | None:
        word = self.word(field)
        if word is not None and (word := re.sub(r"[.,]0+$", "", word)) not in _TRUTH:
            raise self.error(field, f"{shown(self.cell(field))} is neither yes nor no. Write one.")
        return _TRUTH.get(word or "")

    def array(self, field: str) -> object:
        try:
            return read_json(self.text(field)) if self.has(field) else None
        except ModelError:
            example = "[1.5, 2.5]" if field in ("samples", "initial") else "[[-2, 2], [0, -2]]"
            raise self.error(field, f"this is not a list such as {example}. Write one.") from None

    def place(self, field: str) -> str:
        """The cell's name and header, such as C4 (rate)."""
        column = self.columns[field]
        return f"{cell_name(self.position, column.index)} ({column.header[:40]})"

    def error(self, field: str, text: str) -> ModelError:
        place = f"Cell {self.place(field)}" if field in self.columns else f"Row {self.position}"
        return ModelError(f"{place}: {text}")


def header_row(sheet: Sheet) -> int | None:
    """The first row near the top that names the most fields, if any names two."""
    top = islice(sheet.rows.items(), HEADER_SEARCH_ROWS)
    scores = {number: header_score(cells) for number, cells in top}
    return max(scores, key=scores.__getitem__) if max(scores.values(), default=0) > 1 else None


def table_rows(sheet: Sheet, notes: list[str]) -> list[Row]:
    """The rows under the header. Whatever is passed over is reported in `notes`."""
    start = header_row(sheet)
    if start is None:
        raise ModelError(
            "It has no header row of a station table. Start with one such as "
            "'station, servers, mean, scv, buffer, next', separated by commas, semicolons or tabs. "
            "A log of jobs goes to netqueue fit."
        )
    headers = sheet.rows[start]
    body = {n: cells for n, cells in sheet.rows.items() if n > start and cells != headers}
    columns = find_columns(start, _with_kind(headers, body))
    if "station" not in columns:
        raise ModelError(f"The header in row {start} has no column of names. Add 'station'.")
    _report_ignored(start, headers, body, columns, notes)
    numeric = [column.index for field, column in columns.items() if field not in _TEXT_FIELDS]
    texts = (cells[i] for cells in body.values() for i in numeric if i < len(cells))
    decimal = decimal_mark((text for text in texts if isinstance(text, str)), sheet.decimal)
    rows = [Row(number, cells, columns, decimal) for number, cells in body.items()]
    rows = [row for row in rows if not _is_remark(row, notes)]
    if rows and _is_summary(rows[-1], rows):
        total = rows.pop()
        notes.append(f"Row {total.position} ({total.name}) is ignored as a summary.")
    if not rows:
        raise ModelError(f"There is nothing under the header in row {start}. Add the stations.")
    return rows


def _with_kind(headers: Sequence[Cell], body: Mapping[int, Sequence[Cell]]) -> list[Cell]:
    """A column called "type" holds the kind of row only if it names a source."""
    renamed = list(headers)
    for index, header in enumerate(headers):
        below = (str(cell).casefold() for row in body.values() for cell in row[index : index + 1])
        if str(header).casefold() == "type" and "source" in below:
            renamed[index] = "kind"
    return renamed


def _report_ignored(
    start: int,
    headers: Sequence[Cell],
    body: Mapping[int, Sequence[Cell]],
    columns: Mapping[str, Column],
    notes: list[str],
) -> None:
    used = {column.index for column in columns.values()}
    filled: dict[int, int] = {}
    for number, cells in body.items():
        for index in (i for i, cell in enumerate(cells) if cell != "" and i not in used):
            if index >= len(headers):
                raise ModelError(
                    f"Cell {cell_name(number, index)} holds {shown(cells[index])}, beyond the last "
                    "header. Give its column a header, or put quotes around a cell in this row "
                    "that holds the separator, such as a number with a decimal comma."
                )
            filled.setdefault(index, number)
    for index, number in sorted(filled.items()):
        if not (header := str(headers[index])):
            notes.append(f"The column of cell {cell_name(number, index)} is ignored: no header.")
            continue
        meaning = likely_meaning(header, list(columns))
        hint = f" Did you mean {meaning!r}?" if meaning else ""
        notes.append(f"The column {shown(header)} ({cell_name(start, index)}) is ignored.{hint}")


def _is_remark(row: Row, notes: list[str]) -> bool:
    filled = [str(cell) for cell in row.cells if cell != ""]
    if len(filled) == 1 and filled[0].startswith("#"):
        return True
    if all(row.cell(field) == "" for field in row.columns):
        notes.append(f"Row {row.position} is ignored: it has nothing in the table's columns.")
        return True
    return False


def _is_summary(last: Row, rows: Sequence[Row]) -> bool:
    name = last.name
    if name.casefold().rstrip(":") not in _SUMMARIES or last.has("next"):
        return False
    return not any(name.casefold() in row.text("next").casefold() for row in rows)
