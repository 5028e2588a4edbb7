"""Text files as people and spreadsheets save them: encodings and separators."""

import codecs
import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from netqueue.errors import ModelError

SEPARATORS = (",", ";", "\t", "|")
HEADER_SEARCH_ROWS = 100
GUESSED_ENCODING = "cp1252"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class MissingFileError(ModelError, FileNotFoundError):
    """There is no such file."""


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise MissingFileError(f"There is no file {path}. Check the name and folder.") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    if len(data) > limit:
        raise ModelError(
            f"{path} is larger than the limit of {limit / 1e6:g} MB. "
            "Check that it is the right file, or leave out what is not needed."
        )
    return data


def find_encoding(data: bytes) -> str:
    """The encoding that `data` marks or fits. `GUESSED_ENCODING` means that nothing told."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return GUESSED_ENCODING
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """`data` as text, without a byte-order mark or an end-of-file mark."""
    encoding = encoding or find_encoding(data)
    try:
        text = data.decode(encoding, "replace" if encoding == GUESSED_ENCODING else "strict")
    except UnicodeDecodeError as error:
        raise ModelError(
            f"The file is not {encoding} text throughout (see byte {error.start}). "
            "Save it as UTF-8."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ModelError("The file is not text. Save it as CSV, xlsx, YAML or JSON.")
    return text


def trim(cell: str) -> str:
    """A cell without the spaces around it and the invisible marks that pasting brings along."""
    return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()


def split_rows(text: str, separator: str) -> Iterator[list[str]]:
    """The trimmed cells of each row, empty rows included."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield [trim(cell) for cell in row]
    except csv.Error as error:
        raise ModelError(
            f"Line {reader.line_num} cannot be split into cells ({error}). "
            "Look for a quotation mark that is not closed, on or before that line."
        ) from None


def swallows_rows(cell: str, separator: str, width: int) -> bool:
    """A note may have several lines, but a stray quotation mark takes in whole rows."""
    return any(line.count(separator) >= max(2, width - 1) for line in cell.splitlines()[1:])


@dataclass(frozen=True)
class Header:
    """Where a table starts: `row` counts from 0, as `split_rows` yields them."""

    separator: str
    row: int


def find_header(text: str, score: Callable[[Sequence[str]], int]) -> Header:
    """The separator and the row near the top whose cells get the highest `score`.

    That passes over titles and empty rows. Ties go to the row with more cells, then the first.
    """
    declared = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text, re.IGNORECASE)
    best, found = (-1, 0), Header(",", 0)
    for separator in [declared[1]] if declared else SEPARATORS:
        with suppress(ModelError):
            rows = islice(split_rows(text[:1_000_000], separator), HEADER_SEARCH_ROWS)
            for number, cells in enumerate(rows):
                if (merit := (score(cells), sum(map(bool, cells)))) > best:
                    best, found = merit, Header(separator, number)
    return found
