"""`netqueue solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from netqueue.cli.common import (
    AsJson,
    Cv,
    Effort,
    Method,
    ModelFile,
    Overwrite,
    ResultFile,
    check_picture,
    check_saved_file,
    print_json,
)
from netqueue.errors import ModelError


def command(
    file: ModelFile,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the result in this .png, .svg or .pdf file.")
    ] = None,
    product: Annotated[
        str | None, typer.Option(help="Pick out this product's or class's route in the picture.")
    ] = None,
    min_flow: Annotated[
        float, typer.Option(help="Leave flows under this fraction of the largest out of it.")
    ] = 0.0,
    lead_times: Annotated[
        Path | None, typer.Option(help="Draw each product's work and waiting in this file.")
    ] = None,
    method: Method = "auto",
    effort: Effort = 1.0,
    check: Annotated[
        bool, typer.Option("--check", help="Simulate too, and set the two side by side.")
    ] = False,
    out: ResultFile = None,
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Predict throughput, work in process, sojourn time and the bottleneck."""
    from netqueue.decomposition import solve
    from netqueue.files import load, save

    network = load(file, cv=cv)
    check_saved_file(out, file, overwrite=overwrite)
    for picture in (plot, lead_times):
        check_picture(picture, file, overwrite=overwrite)
    if (product is not None or min_flow) and (plot is None or check):
        raise ModelError("--product and --min-flow are for the picture of --plot, without --check.")

    comparison = None
    if check:
        from netqueue.studies.comparison import compare

        comparison = compare(network, method=method, effort=effort)
    result = comparison.solved if comparison else solve(network, method=method, effort=effort)
    if as_json:
        print_json(result.to_dict() | ({"check": comparison.to_dict()} if comparison else {}))
    else:
        print(f"{comparison}\n\n{result}" if comparison else result)
    if out is not None:
        save(result, out, overwrite=overwrite)
    if plot is not None or lead_times is not None:
        from netqueue import plots
        from netqueue.plots.style import save_figure

        if plot is not None:
            drawn = partial(plots.plot, result, product=product, min_flow=min_flow)
            save_figure((comparison.plot if comparison else drawn)().figure, plot)
        if lead_times is not None:
            save_figure(plots.plot_lead_times(result).figure, lead_times)
