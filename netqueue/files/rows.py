"""A row of a table, whose cells can be read by field and in the model's unit of time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from netqueue.errors import ModelError
from netqueue.files.columns import BLANKS, Column
from netqueue.files.documents import read_json
from netqueue.files.numbers import NOT_A_NUMBER
from netqueue.files.quantities import Quantity, read_quantity
from netqueue.files.sheets import Cell, TimeCell, cell_name
from netqueue.files.units import LENGTHS, PARTS_PER_MILLION, Unit, read_unit, words_of
from netqueue.files.vocabulary import COUNTS, INVERTIBLE, PROCESS_TIMES, RATES, TIMED, plain_field
from netqueue.model.messages import shown

UNLIMITED = {"inf", "infinite", "infinity", "unlimited", "no limit", "unbegrenzt", "\u221e"}
_EXAMPLES = {
    "time": "one mean, such as 45 or 45 s; a range goes in columns 'Min' and 'Max'",
    "count": "one such as 2",
    "share": "one such as 0.05 or 5%",
    "buffer": "the number of places: 0 for none, or nothing for an unlimited buffer",
}
_TRUTH = dict.fromkeys(("true", "yes", "y", "x", "1", "ja"), True)
_TRUTH |= dict.fromkeys(("false", "no", "n", "0", "nein"), False)


@dataclass
class Reading:
    """What the tables of one file share while they are read."""

    notes: list[str]
    cv: float | None = None  # of the times that give no variability
    period: str = ""  # the model's unit of time
    title_period: str = ""  # from a title such as "All times in seconds"
    assumed: dict[Column, Unit] = field(default_factory=dict)  # for the cells that name no unit
    constant: list[str] = field(default_factory=list)  # the times that gave no variability
    noted: set[object] = field(default_factory=set)

    def note_once(self, subject: object, text: str) -> None:
        if subject not in self.noted:
            self.noted.add(subject)
            self.notes.append(text)


@dataclass(frozen=True, eq=False)
class Row:
    """Each reader gives None for a field that is empty or has no column."""

    position: int
    cells: Sequence[Cell]
    columns: Mapping[str, Column]
    decimal: str | None
    reading: Reading
    sheet: str = ""  # named only where the model takes several

    def cell(self, field: str) -> Cell:
        column = self.columns.get(field)
        return self._at(column.index) if column else ""

    def _at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def has(self, field: str) -> bool:
        return self.text(field).casefold() not in BLANKS

    def text(self, field: str) -> str:
        cell = self.cell(field)
        if isinstance(cell, TimeCell):
            return cell.shown
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def label(self, field: str) -> str:
        """A name, on one line even if the cell has several."""
        return " ".join(filter(None, map(str.strip, re.split(r"[\t\r\n]", self.text(field)))))

    @property
    def name(self) -> str:
        return self.label("station" if "station" in self.columns else "product")

    @property
    def has_time(self) -> bool:
        return any(map(self.has, (*PROCESS_TIMES, "generator")))

    def word(self, field: str) -> str | None:
        """One of a set of choices, however it is capitalised or hyphenated."""
        return re.sub(r"[\s_-]+", "_", self.text(field).casefold()) if self.has(field) else None

    def quantity(self, field: str) -> Quantity:
        """The number as it stands in a filled cell, with the unit that the table gives it."""
        column, plain = self.columns[field], plain_field(field)
        stated = column.heading.unit
        if column.units is not None and (text := str(self._at(column.units))) not in BLANKS:
            if (stated := read_unit(words_of(text))) is None:
                raise self.error(field, f"its unit {shown(text)} is not known. Write s, min or h.")
            stated = (
                stated
                if stated.kind != "time"
                else Unit("time", stated.period, stated.size, True, stated.clock)
            )
        if plain == "samples":
            return Quantity(1.0, stated)
        try:
            is_cycle = plain in (*PROCESS_TIMES, "std")
            value, unit, doubt = read_quantity(
                self.cell(field), self.decimal, stated, is_cycle=is_cycle
            )
        except ValueError as error:
            problem = str(error)
            if problem == NOT_A_NUMBER:
                kind = "time" if plain in TIMED else "count" if plain in COUNTS else "share"
                problem += f". Write {_EXAMPLES['buffer' if 'buffer' in plain else kind]}"
            raise self.error(field, f"{shown(self.text(field))} {problem}.") from None
        if doubt:
            self.note(field, f"{shown(self.text(field))} {doubt}")
        return Quantity(value, unit and self._fitted(field, unit))

    def _fitted(self, field: str, unit: Unit) -> Unit | None:
        """`unit` as it applies to this field. One that cannot is refused."""
        plain = plain_field(field)
        if unit.noun:
            self.note(
                field,
                f"this counts in {unit.noun!r}, so one job is one of those. "
                "Count the same thing at every station.",
            )
        if plain in TIMED:
            if unit.kind == "count" and unit.size == 1:
                return None
            if unit.kind == "time" and plain in RATES and not unit.per_job:
                is_time = unit.period == "seconds" and plain == "rate"
                read = f"{unit.period} per job" if is_time else f"jobs per {unit.period[:-1]}"
                self.note(field, f"this is read as {read}. To be sure, write s/part or parts/h.")
                return unit if is_time else Unit("rate", unit.period, unit.size)
            if unit.kind == "time" or (unit.kind == "rate" and plain in INVERTIBLE):
                return unit
            wanted = "a time (s, min, h)" + " or a rate (parts/h)" * (plain in INVERTIBLE)
        elif plain in COUNTS:
            if unit.kind == "count" and (unit.size == 1 or not unit.per_job):
                return unit
            wanted = "a number of " + ("machines" if plain == "servers" else "jobs")
            wanted += ": that time divided by the cycle time" * (
                unit.kind == "time" and plain != "servers"
            )
        elif unit.kind == "share":
            return unit
        elif (
            unit == Unit("rate", "minutes")
            and "ppm" in f"{self.place(field)}{self.cell(field)}".lower()
        ):
            return PARTS_PER_MILLION
        else:
            wanted = "a fraction or a percentage"
        raise self.error(
            field, f"the unit of {shown(self.text(field))} does not fit here. Give {wanted}."
        )

    def number(self, field: str) -> float | None:
        """A time or a rate comes in the model's unit, and a percentage as a fraction."""
        if not self.has(field) or ("buffer" in field and self.text(field).casefold() in UNLIMITED):
            return None
        value, unit, _ = self.quantity(field)
        if (unit := unit or self.reading.assumed.get(self.columns[field])) is not None:
            value = self._converted(value, unit, plain_field(field) in RATES)
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    def _converted(self, value: float, unit: Unit, as_rate: bool) -> float:
        size, period = unit.size, self.reading.period
        if unit.period and unit.period != period:
            size *= LENGTHS[unit.period] / LENGTHS[period]
        value = value / size if unit.kind == "rate" else value * size
        if is_inverse := bool(unit.period and value) and (unit.kind == "rate") != as_rate:
            value = 1 / value
        # Rounding turns 2.2 min into 132 s, where arithmetic gives 132.00000000000003.
        return float(f"{value:.15g}") if (size != 1 or is_inverse) and not as_rate else value

    def flag(self, field: str) -> bool | None:
        word = self.word(field)
        if word is not None and (word := re.sub(r"[.,]0+$", "", word)) not in _TRUTH:
            raise self.error(field, f"{shown(self.cell(field))} is neither yes nor no. Write one.")
        return _TRUTH.get(word or "")

    def array(self, field: str) -> object:
        try:
            found = read_json(self.text(field)) if self.has(field) else None
        except ModelError:
            example = "[1.5, 2.5]" if field in ("samples", "initial") else "[[-2, 2], [0, -2]]"
            raise self.error(field, f"this is not a list such as {example}. Write one.") from None
        if field == "samples" and isinstance(found, list) and (size := self.number(field)) != 1:
            return [v * size if type(v) in (int, float) and abs(v) < 1e99 else v for v in found]
        return found

    def place(self, field: str) -> str:
        """The cell's name and header, such as C4 (rate)."""
        column = self.columns[field]
        return f"{cell_name(self.position, column.index)} ({' '.join(column.header.split())[:60]})"

    def _about(self, field: str, text: str) -> str:
        place = f"Cell {self.place(field)}" if field in self.columns else f"Row {self.position}"
        return on_sheet(self.sheet, f"{place}: {text}")

    def error(self, field: str, text: str) -> ModelError:
        return ModelError(self._about(field, text))

    def note(self, field: str, text: str, reason: str = "") -> None:
        """Warn about a cell, and about no later one of its column for the same reason."""
        reason = reason or re.sub(r"'.*'|[\d.]+", "", text)
        self.reading.note_once((self.columns.get(field), reason), self._about(field, text))


def on_sheet(name: str, text: str) -> str:
    return f"On the sheet {name!r}: {text}" if name else text
