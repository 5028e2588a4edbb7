"""`netqueue rank`."""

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
    check_saved_file,
    print_json,
)


def command(
    file: ModelFile,
    as_json: AsJson = False,
    objective: Annotated[
        str | None, typer.Option(help="throughput or sojourn_time. By default the one that fits.")
    ] = None,
    speed: Annotated[float, typer.Option(help="The extra speed to try, as a fraction.")] = 0.01,
    variability: Annotated[
        float, typer.Option(help="The cut in SCV to try, as a fraction.")
    ] = 0.25,
    station: Annotated[
        list[str] | None, typer.Option(help="Rank only this station. Repeatable.")
    ] = None,
    method: Method = "auto",
    effort: Effort = 1.0,
    out: Annotated[Path | None, typer.Option(help="Save the table as .xlsx, .csv or .tsv.")] = None,
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Rank the stations by the gain from more speed, a server, a place, and other changes."""
    network = nq.load(file, cv=cv)
    check_saved_file(out, file, overwrite=overwrite, table=True)
    ranking = nq.rank_improvements(
        network,
        objective=objective,  # type: ignore[arg-type]  # it checks the value itself
        speed=speed,
        variability=variability,
        stations=station or None,
        method=method,
        effort=effort,
    )
    if out is not None:
        ranking.save(out, overwrite=overwrite)
    if as_json:
        print_json(ranking.to_dict())
    else:
        print(ranking)
