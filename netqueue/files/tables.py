"""Finds the table on a sheet: its header, its row of units, and the rows that count."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from netqueue.errors import ModelError
from netqueue.files.columns import BLANKS, Column, find_columns
from netqueue.files.headers import Rank, header_score, likely_meaning, read_header
from netqueue.files.numbers import decimal_mark
from netqueue.files.quantities import number_part
from netqueue.files.rows import Reading, Row, on_sheet
from netqueue.files.sheets import Cell, Sheet, cell_name
from netqueue.files.text import HEADER_SEARCH_ROWS
from netqueue.files.units import read_unit, words_of
from netqueue.files.vocabulary import COUNTS, PROCESS_TIMES, SHARES, TIMED, plain_field
from netqueue.model.messages import shown

# A total may stand anywhere. The other summaries count as such only under the last station.
_TOTAL = re.compile(
    r"(sub ?|grand |line )?totals?( (line|c per t|ct|(cycle |lead |process )?time))?"
    r"|(zwischen|gesamt)?summe|gesamt"
)
_SUMMARIES = {"sum", "average", "max", "bottleneck", "takt", "takt time", "lead time", "demand"}
_NUMERIC = (TIMED | SHARES | COUNTS) - {"samples"}
_TITLE_UNIT = re.compile(
    r"\b(?:times|zeiten)(?: are| sind)? in (\w+)\s*(?:$|[.,;)])", re.IGNORECASE
)
_MEANINGS = {
    "station": "the names of the stations, for want of a column 'Station'",
    "servers": "the number of machines in parallel",
    "mean": "the time for one job on one machine",
    "rate": "the rate of one machine",
    "mttf": "the number of failures in that much working time",
    "batch": "the jobs processed at once (call it 'Lot size' if it is the jobs between setups)",
    "lot_size": "the lot size (call it 'Parts per load' if they are processed at once)",
}
_WHY_IGNORED = {
    "oee": "OEE cannot be used: it mixes stops, slow running and scrap with the starving and "
    "blocking that the model works out. Give the availability with the MTTR, and the scrap.",
    "operators": "If each works on a job of their own, call it 'Servers'.",
    "capacity": "Call it 'Machines', 'Buffer', 'Parts per load' or 'Rate (parts/h)', if it is one.",
    **dict.fromkeys(
        ("accumulation", "inventory", "storage", "wip"),
        "If it is the room for waiting jobs, call it 'Buffer before' or 'Buffer after'.",
    ),
    "downtime": "Give the MTBF and the MTTR, or the availability and the MTTR.",
    "efficiency": "Give the availability and the MTTR, or put it into the cycle time.",
}


@dataclass(frozen=True, eq=False)
class SheetTable:
    """`start` is the number of the header's row, and `body` holds the rows below it."""

    sheet: Sheet
    start: int
    headers: Sequence[str]
    body: Mapping[int, Sequence[Cell]]
    columns: Mapping[str, Column]

    def has(self, *fields: str) -> bool:
        """Whether it has a column for any of `fields`."""
        return any(plain_field(field) in fields for field in self.columns)

    @property
    def has_times(self) -> bool:
        return self.has(*PROCESS_TIMES, "generator")

    def without(self, *fields: str) -> "SheetTable":
        return replace(self, columns={f: c for f, c in self.columns.items() if f not in fields})


def find_table(sheet: Sheet) -> SheetTable | None:
    """The table under the first row near the top that names the most fields, if any names two."""
    top = dict(islice(sheet.rows.items(), HEADER_SEARCH_ROWS))
    scores = {number: header_score(cells) for number, cells in top.items()}
    if max(scores.values(), default=0) < 2:
        return None
    start = max(scores, key=scores.__getitem__)
    if scores.get(start - 1, 0) > 1 and _continues(top[start - 1], top[start]):
        start -= 1
    first = sheet.rows[start]
    below = [(number, cells) for number, cells in sheet.rows.items() if number > start]
    headers, repeated = list(map(str, first)), [first]
    if below and _continues(first, below[0][1]):
        headers = _joined(first, below[0][1])
        repeated.append(below[0][1])
    body = {number: cells for number, cells in below if cells not in repeated}
    data = [cells for cells in body.values() if not _is_comment(cells) and not _is_total(cells)]
    return SheetTable(sheet, start, headers, body, find_columns(start, headers, data))


def no_table(sheets: Sequence[Sheet]) -> ModelError:
    for sheet in sheets:
        if header_score([cells[0] for cells in sheet.rows.values()]) > 2:
            return ModelError(
                "Its headers run down the first column. Turn the table so that each station has a "
                "row: in a spreadsheet, copy it and use Paste Special, Transpose."
            )
    return ModelError(
        "It has no header row of a station table. Call the column of names 'Station', and the "
        "others such as 'Cycle time (s)', 'Machines' and 'Buffer'; netqueue new writes an example. "
        "A log of jobs goes to netqueue fit."
    )


def _continues(header: Sequence[Cell], cells: Sequence[Cell]) -> bool:
    """Whether `cells` are a second line of the header: units, or Min, Avg and Max."""
    own = [
        str(cell)
        for above, cell in zip_longest(header, cells, fillvalue="")
        if cell != above and words_of(str(cell)) and str(cell).casefold() not in BLANKS
    ]
    if _is_comment(cells) or any(re.match(r"[-+.,]?\d(?!/|-1$)", cell) for cell in own):
        return False
    for above, cell in zip(map(str, header), map(str, cells), strict=False):
        heading, label = read_header(above), read_header(cell)
        is_name = heading and heading.field in ("station", "product", "kind") and cell in own
        if is_name and not (label and label.field in ("unit", "operation")):
            return False
    known = [cell for cell in own if read_unit(words_of(cell)) or read_header(cell)]
    return len(known) > len(own) / 2


def _joined(first: Sequence[Cell], second: Sequence[Cell]) -> list[str]:
    """One header from two lines. A title in the first holds for the empty cells to its right."""
    headers, title = [], ""
    for above, below in zip_longest(map(str, first), map(str, second), fillvalue=""):
        title, remark = above or title, below.strip("()[]")
        own = read_header(below)
        if below == above or not words_of(remark) or (own and own.field == "unit"):
            headers.append(above or below)
            continue
        both = read_header(joined := f"{title} ({remark})")
        stands_alone = own and not read_unit(words_of(remark)) and (both is None or both.unread)
        headers.append(below if stands_alone or not title else joined)
    return headers


def table_rows(table: SheetTable, reading: Reading, *, name_sheet: bool = False) -> list[Row]:
    """The rows that count. Whatever is passed over or guessed is added to the reading's notes."""
    sheet, notes = table.sheet.name * name_sheet, list[str]()
    try:
        _report_columns(table, notes)
        rows = _rows(table, reading, sheet, notes)
    except ModelError as error:
        raise ModelError(on_sheet(sheet, str(error))) from None
    finally:
        reading.notes += [on_sheet(sheet, note) for note in notes]
    return rows


def _rows(table: SheetTable, reading: Reading, sheet: str, notes: list[str]) -> list[Row]:
    columns, body = table.columns, table.body
    numeric = [column.index for field, column in columns.items() if plain_field(field) in _NUMERIC]
    texts = (cells[i] for cells in body.values() for i in numeric if i < len(cells))
    numbers = (number_part(text) for text in texts if isinstance(text, str))
    decimal = decimal_mark(numbers, table.sheet.decimal)
    for number, cells in table.sheet.rows.items():
        is_remark = number < table.start or _is_comment(cells)
        for match in filter(None, (_TITLE_UNIT.search(str(cell)) for cell in cells * is_remark)):
            if (unit := read_unit(words_of(match[1]))) and unit.kind == "time":
                reading.title_period = unit.period
    rows = [Row(number, cells, columns, decimal, reading, sheet) for number, cells in body.items()]
    rows = [row for row in rows if not _is_remark(row, notes)]
    kept: list[Row] = []
    targets = "\n".join({row.text("next").casefold() for row in rows})
    for row in reversed(rows):
        if _is_summary(row, targets, is_last=not kept):
            name = row.name or next(cell for cell in row.cells if cell != "")
            notes.append(f"Row {row.position} ({name}) is ignored as a summary.")
        else:
            kept.append(row)
    rows = kept[::-1]
    if not rows:
        raise ModelError(
            f"There is nothing under the header in row {table.start}. Add the stations."
        )
    if hidden := [row for row in rows if row.position in table.sheet.hidden_rows]:
        more = f", like {len(hidden) - 1} more," * (len(hidden) > 1)
        notes.append(
            f"Row {hidden[0].position} ({hidden[0].name}){more} is hidden, but is read all the "
            "same. Delete it if it is not part of the plant."
        )
    return rows


def _report_columns(table: SheetTable, notes: list[str]) -> None:
    headers, columns = table.headers, table.columns
    for field, column in columns.items():
        where = f"{shown(' '.join(column.header.split()))} ({cell_name(table.start, column.index)})"
        heading, unread = column.heading, list(column.heading.unread)
        if (
            heading.unit
            and heading.unit.kind != "count"
            and plain_field(field) not in _NUMERIC | {"samples"}
        ):
            notes.append(
                f"The unit in the header {where} does not apply to {field}, and is ignored."
            )
        for remark in unread * bool(column.filled):
            if plain_field(field) in TIMED and "per" in words_of(remark) and heading.unit is None:
                raise ModelError(
                    f"The unit {shown(remark)} in the header {where} is not understood. "
                    "Write one such as s/part, min/100 pcs or parts/h."
                )
            notes.append(
                f"The remark {shown(remark)} in the header {where} is not understood. "
                f"The column is read as {plain_field(field)} without it."
            )
        if heading.rank is Rank.GUESS and field in _MEANINGS:
            notes.append(f"The column {where} is read as {_MEANINGS[field]}.")
        if column.index in table.sheet.hidden_columns and column.filled:
            notes.append(f"The column {where} is hidden, but is read all the same.")
    used = {index for column in columns.values() for index in (column.index, column.units)}
    filled: dict[int, int] = {}
    for number, cells in table.body.items():
        for index in (i for i, cell in enumerate(cells) if cell != "" and i not in used):
            if index >= len(headers):
                raise ModelError(
                    f"Cell {cell_name(number, index)} holds {shown(cells[index])}, beyond the last "
                    "header. Give its column a header, or put quotes around a cell in this row "
                    "that holds the separator, such as a number with a decimal comma."
                )
            filled.setdefault(index, number)
    unknown = [at for at in filled if headers[at] and not read_header(headers[at])]
    meanings = {at: likely_meaning(headers[at], list(columns)) for at in unknown}
    for index, number in sorted(filled.items()):
        if not (header := headers[index]):
            notes.append(f"The column of cell {cell_name(number, index)} is ignored: no header.")
            continue
        reasons = (_WHY_IGNORED[word] for word in words_of(header) if word in _WHY_IGNORED)
        meaning = meanings.get(index)
        hint = next(reasons, f"Did you mean {meaning!r}?" if meaning else "")
        if meaning == "mean" and list(meanings.values()).count(meaning) > 1:
            hint = "Times for several products need a row for each: see netqueue new shop."
        place = cell_name(table.start, index)
        notes.append(f"The column {shown(header)} ({place}) is ignored. {hint}".strip())


def _is_comment(cells: Sequence[Cell]) -> bool:
    filled = [str(cell) for cell in cells if cell != ""]
    return len(filled) == 1 and filled[0].startswith("#")


def _is_total(cells: Sequence[Cell], *, is_last: bool = False) -> bool:
    first = " ".join(words_of(next((str(cell) for cell in cells if cell != ""), "").split("(")[0]))
    return bool(_TOTAL.fullmatch(first)) or (is_last and first in _SUMMARIES)


def _is_remark(row: Row, notes: list[str]) -> bool:
    if _is_comment(row.cells) or not any(str(cell).strip("-_=\u2013\u2014") for cell in row.cells):
        return True
    if all(row.cell(field) == "" for field in row.columns):
        notes.append(f"Row {row.position} is ignored: it has nothing in the table's columns.")
        return True
    return False


def _is_summary(row: Row, targets: str, *, is_last: bool) -> bool:
    name = row.name.casefold()
    is_named = any(_is_total(cells, is_last=is_last) for cells in (row.cells, [name]))
    if not is_named or row.has("next") or row.has("kind"):
        return False
    return not (name and name in targets)
