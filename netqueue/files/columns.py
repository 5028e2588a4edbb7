"""Finds the column of each field, from all the headers and from what stands under them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from netqueue.errors import ModelError
from netqueue.files.headers import Heading, Rank, labelled_header, read_header
from netqueue.files.sheets import Cell, cell_name
from netqueue.files.units import read_unit, words_of
from netqueue.files.vocabulary import PROCESS_TIMES, TIMED, plain_field
from netqueue.model.messages import shown

BLANKS = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_STEP_NUMBER = re.compile(r"(?:op|step|avo|ag)?[ .#-]*(\d{1,9}(?:[.,]\d{1,9})?)\.?", re.IGNORECASE)
_KINDS = {"source", "buffer", "puffer", "conveyor"}


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are those under the header, with "" for a blank. `units` is its column of units."""

    index: int
    header: str
    heading: Heading
    cells: Sequence[Cell]
    units: int | None = None

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    def read_as(self, field: str, rank: Rank | None = None) -> "Column":
        rank = self.heading.rank if rank is None else rank
        return replace(self, heading=replace(self.heading, field=field, rank=rank))


def step_number(cell: Cell) -> float | None:
    """The number in a cell such as `20`, `0020` or `Op 20`."""
    match = _STEP_NUMBER.fullmatch(f"{cell:.15g}" if isinstance(cell, float) else cell)
    return float(match[1].replace(",", ".")) if match else None


def find_columns(
    row: int, headers: Sequence[str], body: Sequence[Sequence[Cell]]
) -> dict[str, Column]:
    """The column of each field. Of two for one field, that with the surer header counts."""
    found = []
    labelled = _labelled_headings(headers)
    for index, header in enumerate(headers):
        heading = labelled.get(index) or read_header(header)
        if heading is None and header.casefold() not in ("type", "typ", "size"):
            continue
        below = (cells[index] if index < len(cells) else "" for cells in body)
        cells = ["" if str(cell).casefold() in BLANKS else cell for cell in below]
        if heading is None and header.casefold() == "size":
            heading = Heading("size", Rank.GUESS)
        elif heading is None and _KINDS.intersection(str(cell).casefold() for cell in cells):
            heading = Heading("kind", Rank.SYNONYM)
        if heading is not None:
            found.append(Column(index, header, heading, cells))
    for settle in (_names, _units, _ranges, _guesses, _lots, _crews):
        found = settle(found)
    columns = {}
    for field in dict.fromkeys(column.heading.field for column in found):
        best, *others = sorted(_of(found, field), key=lambda column: column.heading.rank)
        if others and others[0].heading.rank == best.heading.rank <= _needed_rank(field):
            names = (f"{cell_name(row, c.index)} ({shown(c.header)})" for c in (best, others[0]))
            raise ModelError(
                f"The headers in cells {' and '.join(names)} both stand for {field}. "
                "Remove the one that does not count."
            )
        columns[field] = best
    return columns


def _needed_rank(field: str) -> int:
    """Up to this rank two headers for `field` are refused. Beyond it the first counts."""
    is_label = field in ("operation", "product", "sequence")
    return -1 if is_label else Rank.SYNONYM if field == "station" else Rank.GUESS


def _of(columns: Sequence[Column], *fields: str) -> list[Column]:
    return [column for column in columns if column.heading.field in fields]


def _labelled_headings(headers: Sequence[str]) -> dict[int, Heading]:
    """A key such as "mttf:jam" for each column whose label has both an mttf and an mttr.

    A remark in brackets is a label only where it tells several sets of columns apart.
    """
    found = {at: pair for at, header in enumerate(headers) if (pair := labelled_header(header))}
    pairs = {(heading.field, label) for heading, label in found.values()}
    headings = {
        at: replace(heading, field=f"{heading.field}:{label}")
        for at, (heading, label) in found.items()
        if {("mttf", label), ("mttr", label)} <= pairs
    }
    plain = [heading and heading.field for heading in map(read_header, headers)]
    if plain.count("mttf") == 1:
        return {at: heading for at, heading in headings.items() if plain[at] is None}
    return headings


def _all(column: Column, holds: Callable[[Cell], object]) -> bool:
    return bool(column.filled) and all(map(holds, column.filled))


def _is_numbered(column: Column) -> bool:
    """Nearly all, since a total or a remark may stand in the column too."""
    numbers = [step_number(cell) is not None for cell in column.filled]
    return sum(numbers) > len(numbers) / 2


def _names(columns: list[Column]) -> list[Column]:
    """Tell the names of stations from those of operations, step numbers and counts of machines."""
    stations, operations = _of(columns, "station"), _of(columns, "operation")
    rest = [c for c in columns if c not in stations + operations]
    named = sorted((c for c in operations if not _is_numbered(c)), key=lambda c: c.heading.rank)
    numbered = [c for c in operations if c not in named]
    targets = {cell for column in _of(rest, "next") for cell in column.filled}
    for column in stations[:] if named and not _of(rest, "product") else ():
        cells = list(map(str, column.filled))
        is_rising = cells == sorted(set(cells))
        is_count = words_of(column.header) in (["machine"], ["stations"], ["m", "per", "c"])
        is_small = _all(column, lambda cell: re.fullmatch(r"\d(\.0)?", str(cell)))
        is_label = len(set(cells)) < len(cells) or words_of(named[0].header) in (
            ["name"],
            ["stage"],
        )
        if is_count and is_small and not is_rising and not _of(rest, "servers"):
            stations.remove(column)
            rest.append(column.read_as("servers", Rank.GUESS))
        elif is_label and named[0].heading.rank < column.heading.rank == Rank.PLANT_WORD:
            stations.remove(column)  # such as the cell that a named station belongs to
    led_to = [c for c in stations + named + numbered if targets.intersection(c.filled)]
    if not stations or (led_to and led_to[0] not in stations):
        chosen = (led_to or named or numbered or _of(rest, "sequence"))[:1]
        is_sure = led_to or named or (numbered and not _of(rest, "product"))
        stations = [column.read_as("station", None if is_sure else Rank.GUESS) for column in chosen]
        named, numbered, rest = (
            [c for c in cs if c not in chosen] for cs in (named, numbered, rest)
        )
    rest = [c for c in rest if c.heading.field != "sequence" or _is_numbered(c)]
    return stations + named + rest + [column.read_as("sequence") for column in numbered]


def _units(columns: list[Column]) -> list[Column]:
    """Give each column of units to the times on its left, or a lone one to the process time."""
    given = {column.index: column for column in columns}
    for units in _of(columns, "unit"):
        del given[units.index]
        read = [read_unit(words_of(str(cell))) for cell in set(units.filled)]
        if not any(unit and unit.kind != "count" for unit in read):
            if _all(units, lambda cell: step_number(cell) is not None):
                given[units.index] = units.read_as("servers", Rank.GUESS)
            continue
        timed = [c for c in given.values() if plain_field(c.heading.field) in TIMED]
        owners = [c for c in timed if c.index == units.index - 1]
        if not owners or _of(owners, *PROCESS_TIMES, "std"):
            owners = [c for c in _of(timed, *PROCESS_TIMES, "std") if c.units is None] or owners
        if "time" in words_of(units.header) and len(_of(columns, "unit")) == 1:
            owners += [c for c in timed if c.heading.unit is None]
        for owner in owners or [c for c in timed if c.heading.unit is None][:1]:
            given[owner.index] = replace(owner, units=units.index)
    return list(given.values())


def _ranges(columns: list[Column]) -> list[Column]:
    """Beside a "max", a "min" is the least time. Without each other they mean something else."""
    highs = [words_of(column.header) for column in _of(columns, "high")]
    means = [c for c in _of(columns, "mean") if c.heading.rank < Rank.GUESS]
    for column in means:
        words = words_of(column.header)
        if any([*words[:at], "max", *words[at + 1 :]] in highs for at in _places("min", words)):
            columns = _turned(columns, column, "min", "low")
        elif "std" in words[1:] and len(means) > 1 and not _of(columns, "std"):
            columns = _turned(columns, column, "std", "std")
    if not _of(columns, *PROCESS_TIMES):  # "Std hours" are then the standard time
        columns = [c.read_as("mean") if _is_standard_time(c) else c for c in columns]
    if _of(columns, "distribution") or (_of(columns, "low") and _of(columns, "high")):
        return columns
    modes = _of(columns, "mode") if _of(columns, "mttf") else []
    kept = [c for c in columns if c.heading.field not in ("low", "mode", "high")]
    return kept + [column.read_as("failure_mode", Rank.PLANT_WORD) for column in modes]


def _places(word: str, words: Sequence[str]) -> list[int]:
    return [at for at, found in enumerate(words) if found == word]


def _turned(columns: list[Column], column: Column, word: str, field: str) -> list[Column]:
    """`columns`, where `word` makes `column` stand for `field` and is no unit."""
    bare = re.sub(rf"(?i)(?<![^\W_]){word}(?![^\W_])", " ", column.header, count=1)
    turned = replace(column, heading=read_header(bare) or column.heading).read_as(field)
    return [turned if other is column else other for other in columns]


def _is_standard_time(column: Column) -> bool:
    heading = column.heading
    return heading.field == "std" and bool(heading.unit) and words_of(column.header)[0] == "std"


def _guesses(columns: list[Column]) -> list[Column]:
    """Settle the headers whose meaning lies in their unit, or in the rows that they fill."""
    return [meant for column in columns if (meant := _meaning(column, columns))]


def _meaning(column: Column, columns: Sequence[Column]) -> Column | None:
    field, rank = column.heading.field, column.heading.rank
    kind = column.heading.unit.kind if column.heading.unit else "count"
    has_products = bool(_of(columns, "product"))
    times = sorted(_of(columns, "mean", "rate"), key=lambda c: (c.heading.rank, c.heading.field))
    if field == "size" and _of(columns, "crew") and not _of(columns, "station"):
        return column.read_as("crew_size")
    if (
        kind == "foreign"
        and column in times
        and (len(times) > 1 or "money" in words_of(column.header))
    ):
        return None  # a belt's speed or an hourly cost, beside the times
    is_vague = rank is Rank.GUESS and kind == "count"
    if is_vague and times and field != "mttf" and _fills_gaps(column, times[0]):
        return column.read_as("buffer", Rank.QUALIFIED)
    if has_products and kind == "rate" and field == "servers":
        return column.read_as("demand")
    if field in ("mean", "rate") and rank > Rank.PLANT_WORD:  # often worked out from the other
        is_beaten = column is not times[0] and times[0].heading.field != field
        return None if is_beaten or (is_vague and field == "rate") else column
    if field == "downtime":
        return column if _is_share(column) else None
    if rank is Rank.GUESS and field in ("size", "mttf", "servers"):
        fits = kind == "rate" if field == "mttf" else field == "servers" and is_vague
        return column if fits and not (field == "servers" and has_products) else None
    return column


def _fills_gaps(column: Column, times: Column) -> bool:
    """Whether it is filled only in rows without a time, as the capacity of buffers is."""
    pairs = zip(column.cells, times.cells, strict=True)
    return bool(column.filled) and not any(cell != "" and time != "" for cell, time in pairs)


def _is_share(column: Column) -> bool:
    unit = column.heading.unit
    return unit.kind == "share" if unit else _all(column, lambda cell: "%" in str(cell))


def _crews(columns: list[Column]) -> list[Column]:
    """A "crew" of 2 counts a station's operators, as does a crew size without a crew."""
    named = [c for c in columns if plain_field(c.heading.field) in ("crew", "setup_crew")]
    counts = [c for c in named if _is_numbered(c) and c.header != c.heading.field]
    if len(counts) == len(named) and not _of(columns, "kind"):
        counts += _of(columns, "crew_size")
    return [column for column in columns if column not in counts]


def _lots(columns: list[Column]) -> list[Column]:
    """A "batch size" is an oven's load if some stations have one, and else the size of a lot."""
    for column in _of(columns, "batch"):
        words = words_of(re.split(r"[(\[]", column.header)[0])
        if column.header == "batch" or words not in (["batch"], ["batch", "size"]):
            continue
        sizes = ["" if step_number(cell) == 1 else cell for cell in column.cells]
        names = next((c.cells for c in _of(columns, "station")), ())
        by_station = len(set(zip(names, sizes, strict=False))) == len(set(names)) > 0
        needs_lots = not _of(columns, "setup_every", "lot_size") and any(
            size != "" and step_number(setup) != 0 and setup != ""
            for setups in _of(columns, "setup_time")
            for size, setup in zip(sizes, setups.cells, strict=True)
        )
        is_load = by_station and ("" in sizes or len(sizes) == 1) and not needs_lots
        columns[columns.index(column)] = column.read_as(
            "batch" if is_load else "lot_size", Rank.GUESS
        )
    return columns
