"""Numbers as they are written in tables: decimal commas, thousands marks and percentages."""

import re
import unicodedata
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,' ])\d{3}((?P=group)\d{3})*(?P<tail>[.,]\d+)?"
)
# 1,234 and 1.234 are each a thousand in some countries and about one in others.
_TWO_FACED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_LONGEST = 60
NOT_A_NUMBER = "is not a number"


def decimal_mark(cells: Iterable[str], default: str | None) -> str | None:
    """The decimal mark that the cells show beyond doubt; None if they show both."""
    marks = set()
    for cell in cells:
        text = _tidy(cell).rstrip("% ")
        if _TWO_FACED.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks |= {".", ","}.intersection(text)
        elif (grouped := _GROUPED.fullmatch(text)) and grouped["tail"]:
            marks.add(grouped["tail"][0])
    return default if not marks else marks.pop() if len(marks) == 1 else None


def read_number(cell: str, decimal: str | None) -> float:
    """The number in a cell, or a `ValueError` whose text says what is wrong with it."""
    text = _tidy(cell)
    if text.endswith("%") and "%" not in text[:-1]:
        return float(f"{read_number(text[:-1], decimal) / 100:.15g}")
    if two_faced := _TWO_FACED.fullmatch(text):
        whole, fraction = text.replace(two_faced["mark"], ""), text.replace(",", ".")
        if decimal is None:
            raise ValueError(f"could be {whole} or {fraction}. Write {whole} or {text}0")
        return float(fraction if two_faced["mark"] == decimal else whole)
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    grouped = _GROUPED.fullmatch(text)
    if grouped and not (grouped["tail"] or "").startswith(grouped["group"]):
        return float(text.replace(grouped["group"], "").replace(",", "."))
    raise ValueError(NOT_A_NUMBER)


def _tidy(cell: str) -> str:
    """Fold the other spaces, minus signs and apostrophes, and a spreadsheet's guards on text."""
    if len(cell) > _LONGEST:
        return ""
    if not cell.isascii() and not any(unicodedata.category(c) == "No" for c in cell):
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    return cell.strip().removeprefix("'").removeprefix("=").strip('"')
