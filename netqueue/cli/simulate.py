"""`netqueue simulate`."""

from typing import Annotated

import typer

from netqueue.cli.common import (
    AsJson,
    Cv,
    ModelFile,
    Overwrite,
    ResultFile,
    check_saved_file,
    print_json,
)


def command(
    file: ModelFile,
    as_json: AsJson = False,
    seed: Annotated[int, typer.Option(help="One seed gives one answer.")] = 1,
    precision: Annotated[
        float, typer.Option(help="The relative 95% half-width to reach on throughput and WIP.")
    ] = 0.005,
    max_jobs: Annotated[int | None, typer.Option(help="Stop after so many jobs.")] = None,
    max_seconds: Annotated[float | None, typer.Option(help="Stop after so many seconds.")] = None,
    out: ResultFile = None,
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure the same figures by simulation, each with a 95% confidence interval."""
    from netqueue.files import load, save
    from netqueue.simulation import simulate

    network = load(file, cv=cv)
    check_saved_file(out, file, overwrite=overwrite)
    result = simulate(
        network, seed=seed, precision=precision, max_jobs=max_jobs, max_seconds=max_seconds
    )
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)
    if out is not None:
        save(result, out, overwrite=overwrite)
