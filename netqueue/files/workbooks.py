"""Grids of cells in xlsx files."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import openpyxl

from netqueue.errors import ModelError
from netqueue.files.sheets import Cell, NumberWithUnit, Rows, Sheet, TimeCell, filled_rows
from netqueue.files.text import trim
from netqueue.model import limits

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,2})(\d{1,7}):\1(\d{1,7})"')
_HIDDEN = re.compile(rb'<(?:\w{1,9}:)?(row|col) ([^<>]{0,500}?hidden="(?:1|true)"[^<>]{0,500})>')
# In a number format: text in quotes, an escaped character, and what only pads or colours.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\[\]]*\]')
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def read_workbook(data: bytes) -> list[Sheet]:
    """Each visible sheet, with the values that its formulas had when it was saved."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            return _Workbook(_unpacked(data)).sheets()
    except (ModelError, MemoryError):
        raise
    except Exception as error:  # openpyxl reports a damaged file with every kind of error
        raise ModelError(
            "It is not an xlsx workbook, or it is damaged. Open it in a spreadsheet and save it "
            "as xlsx or CSV."
        ) from error


def _unpacked(data: bytes) -> io.BytesIO:
    """A copy without compression, made without trusting the sizes that the archive declares."""
    copy, size, tags = io.BytesIO(), 0, 0
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(copy, "w") as plain:
        for member in packed.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("xlsx has no other compression")
            with packed.open(member) as stream:
                content = stream.read(limits.MAX_UNPACKED_BYTES - size + 1)
            size, tags = size + len(content), tags + content.count(b"<")
            if size > limits.MAX_UNPACKED_BYTES or tags > limits.MAX_WORKBOOK_TAGS:
                raise _too_large()
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise zipfile.BadZipFile("xlsx has no XML entities")
            plain.writestr(member.filename, content)
    return copy


def _too_large() -> ModelError:
    return ModelError(
        f"The workbook unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES / 1e6:g} MB, "
        f"{limits.MAX_WORKBOOK_TAGS:,} XML tags or {limits.MAX_WORKBOOK_CELLS:,} cells. "
        "Copy the station table to a new workbook."
    )


class _Workbook:
    def __init__(self, archive: io.BytesIO) -> None:
        self.archive = zipfile.ZipFile(archive)
        self.values, self.formulas = (
            openpyxl.load_workbook(archive, read_only=True, data_only=only, keep_links=False)
            for only in (True, False)
        )
        self.cells_seen = 0

    def sheets(self) -> list[Sheet]:
        sheets = []
        for values, formulas in zip(self.values.worksheets, self.formulas.worksheets, strict=True):
            if values.sheet_state == "visible":
                rows = filled_rows(self._rows(values, formulas))
                self._fill_merged(rows, xml := self.archive.read(values._worksheet_path))
                sheets.append(Sheet(rows, values.title, ".", *_hidden(xml)))
        return sheets

    def _rows(self, values: Any, formulas: Any) -> Iterator[list[Cell]]:
        values.reset_dimensions()
        formulas.reset_dimensions()
        for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
            self._count(len(row) or 1)
            yield list(map(_content, row, written))

    def _fill_merged(self, rows: dict[int, list[Cell]], xml: bytes) -> None:
        """A cell that is merged down over several rows holds for each of them."""
        for letters, top, bottom in _MERGED.findall(xml):
            column = openpyxl.utils.column_index_from_string(letters.decode()) - 1
            self._count(max(0, int(bottom) - int(top)))
            for value in rows.get(int(top), [])[column : column + 1]:
                for number in rows.keys() & range(int(top) + 1, int(bottom) + 1):
                    rows[number] += [""] * (column + 1 - len(rows[number]))
                    rows[number][column] = value

    def _count(self, cells: int) -> None:
        self.cells_seen += cells
        if self.cells_seen > limits.MAX_WORKBOOK_CELLS:
            raise _too_large()


def _content(cell: Any, written: Any) -> Cell:
    value = cell.value
    if value is None:
        never_computed = written.data_type == "f" and cell.data_type != "str"
        return f"{written.value} (a formula without a saved value)" if never_computed else ""
    if isinstance(value, datetime.time | datetime.timedelta | datetime.datetime):
        return _time(value, _LITERAL.sub("", cell.number_format or "").casefold())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return trim(str(value))
    if (pattern := cell.number_format or "General") == "General":
        return float(value)
    pattern = pattern[:200].split(";")[0]
    if "%" in _LITERAL.sub("", pattern):
        return f"{100 * value:.12e}%"
    number = NumberWithUnit(value)
    behind = re.split(r"(?:General|[0#?])(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)", pattern)[-1]
    number.unit = _LITERAL.sub(lambda match: match[1] or match[2] or "", behind).strip(" @)")
    return number if number.unit else float(value)


def _time(value: datetime.time | datetime.timedelta | datetime.datetime, pattern: str) -> Cell:
    """A length of time, unless the cell holds a date."""
    cell = TimeCell(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value.replace(tzinfo=None))
    if isinstance(value, datetime.datetime):
        if value.year > _DAY_ZERO.year + 1 or "y" in pattern:
            return str(cell)
        value = value.replace(tzinfo=None) - _DAY_ZERO
    cell.seconds = value.total_seconds()
    cell.shows_seconds = "s" in pattern or "m" not in pattern or bool(cell.seconds % 60)
    return cell


def _hidden(xml: bytes) -> tuple[frozenset[int], frozenset[int]]:
    """The hidden rows and columns of a sheet."""
    rows: set[int] = set()
    columns: set[int] = set()
    for tag, text in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        found = {key: int(n) for key, n in re.findall(rb'\b(r|min|max)="(\d{1,7})"', text)}
        if tag == b"row":
            rows.add(found.get(b"r", 0))
        else:
            last = min(found.get(b"max", 0), limits.MAX_TABLE_COLUMNS)
            columns.update(range(found.get(b"min", 1) - 1, last))
    return frozenset(rows), frozenset(columns)


def write_workbook(
    sheets: Mapping[str, Rows], help_texts: Mapping[str, str] | None = None
) -> bytes:
    """A workbook with a bold, frozen header on each sheet, in which no text is a formula.

    A header that is among the `help_texts` gets its text as a note.
    """
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                if value not in ("", None):
                    cell = sheet.cell(number, column, value)
                    if isinstance(value, str):
                        cell.data_type, cell.quotePrefix = "s", value[0] in "=+-@"
        for header, below in zip(sheet[1], zip(*rows, strict=True), strict=False):
            header.font = openpyxl.styles.Font(bold=True)
            if text := (help_texts or {}).get(header.value):
                header.comment = openpyxl.comments.Comment(text, "netqueue", height=120, width=300)
            longest = max(len(value) for value in below if isinstance(value, str))
            sheet.column_dimensions[header.column_letter].width = min(max(longest, 9) + 2, 50)
        sheet.freeze_panes = "B2"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
