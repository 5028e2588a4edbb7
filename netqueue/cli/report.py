"""`netqueue report`."""

from pathlib import Path
from typing import Annotated

import typer

import netqueue as nq
from netqueue.cli.common import Cv, Effort, Method, ModelFile, Overwrite, check_output


def command(
    file: ModelFile,
    out: Annotated[
        Path, typer.Option(help="The page to write. By default report.html.", show_default=False)
    ] = Path("report.html"),
    title: Annotated[
        str | None, typer.Option(help="The page's title. By default the model's file name.")
    ] = None,
    time_unit: Annotated[
        str, typer.Option(help="The unit of time of a model that names none, such as minutes.")
    ] = "time unit",
    check: Annotated[
        bool, typer.Option("--check", help="Simulate too, and set the two side by side.")
    ] = False,
    method: Method = "auto",
    effort: Effort = 1.0,
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Write one self-contained web page: figures, picture and what to change first."""
    network = nq.load(file, cv=cv)
    check_output(out, file, overwrite=overwrite)
    nq.report(
        network,
        out,
        title=file.stem if title is None else title,
        time_unit=time_unit,
        check=check,
        method=method,
        effort=effort,
        overwrite=overwrite,
    )
    print(f"Wrote {out}")
