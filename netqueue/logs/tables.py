"""The header and the rows of a log, from text, XES, a workbook or a DataFrame."""

import csv
import gzip
import io
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import pandas as pd

from netqueue.errors import ModelError
from netqueue.files.sheets import Cell, NumberWithUnit
from netqueue.files.text import (
    GUESSED_ENCODING,
    HEADER_SEARCH_ROWS,
    decode,
    find_encoding,
    find_header,
    read_bytes,
    swallows_rows,
    trim,
)
from netqueue.logs.durations import UNITS
from netqueue.logs.xes import read_xes
from netqueue.model.messages import shown

Log: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Score: TypeAlias = Callable[[Sequence[str]], int]

MOST_BYTES = 300_000_000
_XML = re.compile(rb"[\s\xef\xbb\xbf\xfe\xff]*<(\?xml|!|(\w+:)?log[\s/>])")


@dataclass(frozen=True)
class LogTable:
    """`first_row` is the number of the first of `rows`, as a spreadsheet shows it."""

    header: list[str]
    rows: Iterator[list[str]]
    first_row: int
    decimal: str | None = "."
    guessed_encoding: bool = False


def open_table(log: Log, score: Score) -> LogTable:
    """`score` tells how much a row looks like the header."""
    if isinstance(log, pd.DataFrame):
        rows = ([*map(_text, row)] for row in log.itertuples(index=False, name=None))
        return LogTable([trim(str(name)) for name in log.columns], rows, 0)
    if not isinstance(log, str | os.PathLike):
        raise ModelError(f"The log is {shown(log)}. Give a file name or a pandas DataFrame.")
    data = read_bytes(log, MOST_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = _unzipped(data)
    if _XML.match(data[:1000].replace(b"\0", b"")):
        return LogTable(*read_xes(data.lstrip()), first_row=1)
    return _from_workbook(data, score) if data.startswith(b"PK\3\4") else _from_text(data, score)


def _unzipped(data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ModelError(f"The gzip file is damaged ({error}). Copy or pack it again.") from None
    if len(data) > MOST_BYTES:
        raise ModelError(
            f"The log unpacks to more than the limit of {MOST_BYTES / 1e6:g} MB. "
            "Export a shorter period."
        )
    return data


def _text(value: object) -> str:
    return "" if value is None or value is pd.NA or value != value else str(value)


def _from_text(data: bytes, score: Score) -> LogTable:
    encoding = find_encoding(data)
    text = decode(data, encoding)
    if not text or text.isspace():
        raise ModelError("The log is empty. Check that it is the right file.")
    found = find_header(text, score)
    rows = _split(text.encode(), found.separator)
    header = [trim(cell) for cell in next(islice(rows, found.row, None), [])]
    decimal = None if found.separator == ";" else "."
    return LogTable(header, rows, found.row + 2, decimal, encoding == GUESSED_ENCODING)


def _split(data: bytes, separator: str) -> Iterator[list[str]]:
    """Stream the rows. A stray quotation mark would swallow rows, so it is an error."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            several_lines = reader.line_num > line + 1
            if several_lines and any(swallows_rows(cell, separator, len(row)) for cell in row):
                raise csv.Error("a quotation runs on over the next rows")
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise ModelError(
            f"Line {line + 1} of the log cannot be split into cells ({error}). "
            "Close or remove the quotation mark on it."
        ) from None


def _number_text(number: float) -> str:
    """With the unit of time that its format shows, if any."""
    unit = number.unit if isinstance(number, NumberWithUnit) else ""
    return str(number).removesuffix(".0") + f" {unit}" * (unit.lower() in UNITS)


def _from_workbook(data: bytes, score: Score) -> LogTable:
    from netqueue.files.workbooks import read_workbook

    try:
        sheets = read_workbook(data)
    except ModelError as error:
        if "limit" not in str(error):
            raise
        raise ModelError("The workbook is too large to read. Save the log as CSV.") from error

    def texts(cells: Sequence[Cell]) -> list[str]:
        return [cell if isinstance(cell, str) else _number_text(cell) for cell in cells]

    tops = [(sheet, n) for sheet in sheets for n in islice(sheet.rows, HEADER_SEARCH_ROWS)]
    if not tops:
        raise ModelError("The workbook is empty. Check that it is the right file.")
    sheet, top = max(tops, key=lambda top: score(texts(top[0].rows[top[1]])))
    rows = (texts(sheet.rows.get(n, ())) for n in range(top + 1, max(sheet.rows) + 1))
    return LogTable(texts(sheet.rows[top]), rows, top + 1)
