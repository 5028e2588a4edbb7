"""The arguments and checks that several commands share."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from netqueue.errors import ModelError

ModelFile = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="The model: YAML, JSON, CSV, tab-separated text or xlsx."),
]
ResultFile = Annotated[
    Path | None, typer.Option(help="Save the result as .xlsx, .csv, .tsv, .json or .yaml.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output file.")]
Cv = Annotated[
    float | None,
    typer.Option(help="The coefficient of variation of each time for which a table gives none."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Method = Annotated[str, typer.Option(help="The method. By default the best one that applies.")]
Effort = Annotated[
    float, typer.Option(help="Above 1 spends more time for more accuracy, below 1 less.")
]


def check_output(path: Path, *inputs: Path, overwrite: bool) -> None:
    """Refuse an output file before the work starts. Only `overwrite` lets it replace anything."""
    from netqueue.files.atomic import check_writable

    if not overwrite and path.exists() and any(p.exists() and path.samefile(p) for p in inputs):
        raise ModelError(f"{path} is the input. Choose another name, or add --overwrite.")
    check_writable(path, overwrite=overwrite)


def check_saved_file(
    path: Path | None, *inputs: Path, overwrite: bool, table: bool = False
) -> None:
    """`check_output` for a file that `save` or `save_table` will write, if one is asked for."""
    from netqueue.files.formats import SUFFIXES, TABLE_SUFFIXES, check_suffix

    if path is not None:
        check_suffix(path, TABLE_SUFFIXES if table else SUFFIXES)
        check_output(path, *inputs, overwrite=overwrite)


def check_picture(path: Path | None, model: Path, *, overwrite: bool) -> None:
    """A picture is redrawn at will; only the model itself is protected."""
    if path is not None:
        from netqueue.plots.style import picture_format

        picture_format(path)
        is_input = path.exists() and path.samefile(model)
        check_output(path, model, overwrite=overwrite or not is_input)


def by_station(flag: str, meaning: str) -> Any:
    """An option whose values `station_numbers` reads."""
    return typer.Option(flag, metavar="STATION=N", help=f"{meaning} Repeatable.")


def station_numbers(flag: str, texts: list[str] | None) -> dict[str, Any]:
    numbers = {}
    for text in texts or ():
        name, _, number = text.rpartition("=")
        try:
            numbers[name] = float(number if name else "")
        except ValueError:
            remedy = "Give a station and a number, such as oven=2."
            raise ModelError(f"{flag} is {text!r}. {remedy}") from None
    return numbers


def in_model_unit(flag: str, text: str | None, time_unit: str | None) -> float | None:
    """A plain number as it is, or a rate such as 70/h or a time such as 45min converted."""
    from netqueue.model.units import SECONDS, spelt_out

    if text is None:
        return None
    is_rate = "throughput" in flag
    pattern = r"(.*?)(?:\s*(?:/|per)\s*([a-z]+))?" if is_rate else r"(.*?)\s*([a-z]+)?"
    found = re.fullmatch(pattern, text.strip().lower(), re.DOTALL)
    number, unit = (found[1], spelt_out(found[2])) if found else ("", None)
    try:
        value, seconds = float(number), SECONDS[str(unit or "seconds")]
    except (ValueError, KeyError):
        remedy = f"Give a number, or one with a unit such as {'70/h' if is_rate else '45min'}."
        raise ModelError(f"{flag} is {text!r}. {remedy}") from None
    if unit is None:
        return value
    if time_unit is None:
        raise ModelError(
            f"{flag} is {text!r}, but the model has no time_unit. Give a plain number."
        )
    ratio = seconds / SECONDS[time_unit]
    return value / ratio if is_rate else value * ratio


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))
