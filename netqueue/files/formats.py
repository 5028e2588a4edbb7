"""`load` and `save`, which choose a format by the file's name."""

import json
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path

from netqueue.errors import ModelError
from netqueue.files import documents, table_writer
from netqueue.files.atomic import check_writable, write_whole
from netqueue.files.headers import header_score
from netqueue.files.layouts import holds_result, read_sheets
from netqueue.files.rows import Reading
from netqueue.files.sheets import Rows, Sheet, read_separated, write_separated
from netqueue.files.spellings import with_plain_numbers
from netqueue.files.text import GUESSED_ENCODING, decode, find_encoding, read_bytes
from netqueue.model import Network, limits
from netqueue.model.arguments import require
from netqueue.model.doubts import unused_buffers
from netqueue.model.messages import shown
from netqueue.results import Result
from netqueue.results.tables import Findings

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_WRITERS = {".json": documents.write_json} | dict.fromkeys((".yaml", ".yml"), documents.write_yaml)
_NOT_A_MODEL = "It holds a result, not a model. Give the model that it was made from."
TABLE_SUFFIXES = (*_SEPARATORS, ".xlsx")
SUFFIXES = (*_WRITERS, *TABLE_SUFFIXES)


def load(path: str | os.PathLike[str], *, cv: float | None = None) -> Network:
    """Read a model from JSON, YAML or a station table (CSV, tab-separated text or xlsx).

    Whatever is ignored or had to be guessed, such as an unknown column, gives a warning.
    `cv` is the coefficient of variation of each process and setup time for which a table gives no
    variability. Without it those times are constant.
    """
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"The path is {shown(path)}. Name a file, or use Network.from_dict.")
    if cv is not None:
        is_number = isinstance(cv, Real) and not isinstance(cv, bool)
        most = limits.MAX_SCV**0.5
        require(
            is_number and 0 <= cv <= most, "cv", cv, f"a number from 0 to {most:.0f}, such as 0.3"
        )
    data = read_bytes(path, limits.MAX_FILE_BYTES)
    notes: list[str] = []
    reading = Reading(notes, cv)
    try:
        network = _parse(data, Path(path).suffix.lower(), reading)
    except ModelError as error:
        raise ModelError("\n".join([f"{path}: {error}", *notes[:5]])) from None
    if cv is not None and not reading.constant:
        notes.append("The cv that was asked for is not used: every time has its own variability.")
    for note in (*notes, *network.warnings, *unused_buffers(network)):
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return network


def save(item: Network | Result, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a network or a result as .json, .yaml, .csv, .tsv or .xlsx, whole or not at all."""
    if isinstance(item, Findings):
        raise ModelError(
            f"save takes a Network or a Result, and this is a {type(item).__name__}. "
            "Use its own save() or to_frame(), or give its network."
        )
    if not isinstance(item, Network | Result):
        raise ModelError(f"Cannot save {shown(item)}. Give a Network or a Result, then the path.")
    suffix = check_suffix(path)
    check_writable(path, overwrite=overwrite)
    data = _render(item, suffix)
    if isinstance(item, Network):
        _check_reads_back(item, data, suffix, path)
    write_whole(path, data, overwrite=overwrite)


def save_table(rows: Rows, sheet: str, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write one table, whole or not at all. `sheet` is its name in a workbook."""
    data = _render_sheets({sheet: rows}, check_suffix(path, TABLE_SUFFIXES))
    write_whole(path, data, overwrite=overwrite)


def check_suffix(path: str | os.PathLike[str], known: Sequence[str] = SUFFIXES) -> str:
    """The suffix of `path`, which must name one of the `known` formats."""
    require(isinstance(path, str | os.PathLike), "The path", path, "the name of a file")
    if (suffix := Path(path).suffix.lower()) not in known:
        raise ModelError(f"Cannot tell the format of {path}. End it in {', '.join(known)}.")
    return suffix


def _parse(data: bytes, suffix: str, reading: Reading) -> Network:
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise ModelError(
            "This workbook has a password, or is in a format other than xlsx. "
            "Save it as plain xlsx or as CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        from netqueue.files.workbooks import read_workbook

        return _parse_sheets(read_workbook(data), reading)
    text = decode(data)
    if not text.strip():
        raise ModelError("The file is empty. Describe at least one station.")
    network = _parse_text(text, suffix, reading)
    if find_encoding(data) == GUESSED_ENCODING:
        names = [*(part.name for part in network.stations + network.sources), *network.classes]
        if doubtful := [name for name in names if not name.isascii()]:
            reading.notes.append(
                f"The file is not UTF-8, so it was read as Windows-1252, which gives the name "
                f"{doubtful[0]!r}. If that is wrong, save the file as UTF-8."
            )
    return network


def _parse_text(text: str, suffix: str, reading: Reading) -> Network:
    if suffix not in (*_WRITERS, ".csv", ".tsv"):
        is_yaml = re.search(r"^stations:", text, re.MULTILINE)
        suffix = ".json" if text.lstrip().startswith("{") else ".yaml" if is_yaml else ".csv"
    if suffix not in _WRITERS:
        return _parse_sheets([read_separated(text, header_score)], reading)
    document = documents.read_json(text) if suffix == ".json" else documents.read_yaml(text)
    if isinstance(document, dict) and {"method", "throughput"} <= document.keys():
        raise ModelError(_NOT_A_MODEL)
    document = with_plain_numbers(document)
    return Network.from_dict(document)  # type: ignore[arg-type]  # it checks the type itself


def _parse_sheets(sheets: list[Sheet], reading: Reading) -> Network:
    if any(sheet.name in ("", "stations") and holds_result(sheet) for sheet in sheets):
        raise ModelError(_NOT_A_MODEL)
    return read_sheets(sheets, reading)


def _render(item: Network | Result, suffix: str) -> bytes:
    if suffix in _WRITERS:
        return _WRITERS[suffix](item.to_dict())
    if isinstance(item, Network):
        sheets = {"stations": table_writer.network_rows(item)}
    elif suffix == ".xlsx":
        sheets = table_writer.result_sheets(item)
    else:
        sheets = {"stations": table_writer.result_rows(item)}
    return _render_sheets(sheets, suffix)


def _render_sheets(sheets: Mapping[str, Rows], suffix: str) -> bytes:
    if suffix in _SEPARATORS:
        (rows,) = sheets.values()
        return write_separated(rows, _SEPARATORS[suffix])
    from netqueue.files.workbooks import write_workbook

    return write_workbook(sheets)


def _check_reads_back(network: Network, data: bytes, suffix: str, path: object) -> None:
    """Never write a file from which `load` would get another model, or none."""
    remedy = "" if suffix in _WRITERS else " Save it as JSON or YAML."
    try:
        if len(data) > limits.MAX_FILE_BYTES:
            raise ModelError(f"It is over the limit of {limits.MAX_FILE_BYTES / 1e6:g} MB.")
        lost = _outline(network) - _outline(_parse(data, suffix, Reading([])))
    except ModelError as error:
        raise ModelError(f"{path} could not be read back. {error}{remedy}") from None
    if lost:
        raise ModelError(
            f"{path} cannot hold all of {min(lost)[:200]}. A table keeps no distribution of a "
            f"setup time and no spaces around a name.{remedy}"
        )


def _outline(network: Network) -> set[str]:
    """Each part as text, without its fractions, whose last digit a spreadsheet may round."""
    plain = json.loads(json.dumps(network.to_dict()), parse_float=lambda _: "...")
    return {
        json.dumps(part, sort_keys=True, ensure_ascii=False)
        for name, parts in plain.items()
        for part in (parts if isinstance(parts, list) else [{name: parts}])
    }
