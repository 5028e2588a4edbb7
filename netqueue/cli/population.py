"""`netqueue population`."""

import re
from pathlib import Path
from typing import Annotated

import typer

import netqueue as nq
from netqueue.cli.common import (
    AsJson,
    Cv,
    Effort,
    Method,
    ModelFile,
    Overwrite,
    check_picture,
    check_saved_file,
    in_model_unit,
    print_json,
)
from netqueue.errors import ModelError


def command(
    file: ModelFile,
    among: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST:LAST[:STEP]", help="The populations to try. By default it finds a range."
        ),
    ] = None,
    source: Annotated[
        str | None, typer.Option(help="The source or product to vary, if there are several.")
    ] = None,
    target_throughput: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="Find the fewest that reach this: 70/h, or a plain number in the model's unit.",
        ),
    ] = None,
    target_sojourn_time: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Find the most throughput within this, such as 45min."),
    ] = None,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the curves in this .png, .svg or .pdf file.")
    ] = None,
    method: Method = "auto",
    effort: Effort = 1.0,
    out: Annotated[Path | None, typer.Option(help="Save the table as .xlsx, .csv or .tsv.")] = None,
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Find how many pallets or cards a loop should have."""
    from netqueue.plots.style import save_figure

    populations = None if among is None else _range(among)
    network = nq.load(file, cv=cv)
    check_saved_file(out, file, overwrite=overwrite, table=True)
    check_picture(plot, file, overwrite=overwrite)
    unit = network.time_unit
    curve = nq.optimize_population(
        network,
        populations,
        source=source,
        target_throughput=in_model_unit("--target-throughput", target_throughput, unit),
        target_sojourn_time=in_model_unit("--target-sojourn-time", target_sojourn_time, unit),
        method=method,
        effort=effort,
    )
    if out is not None:
        curve.save(out, overwrite=overwrite)
    if plot is not None:
        save_figure(curve.plot().figure, plot)
    if as_json:
        print_json(curve.to_dict())
    else:
        print(curve)


def _range(text: str) -> range:
    found = re.fullmatch(r"([0-9]{1,9}):([0-9]{1,9})(?::([0-9]{1,9}))?", text.strip())
    first, last, step = map(int, found.groups("1")) if found else (0, 0, 0)
    if not (1 <= first <= last and step):
        raise ModelError(f"--among is {text!r}. Give FIRST:LAST or FIRST:LAST:STEP, such as 5:40.")
    return range(first, last + 1, step)
