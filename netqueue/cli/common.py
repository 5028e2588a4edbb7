"""The arguments and checks that several commands share."""

import json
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


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))
