"""`netqueue solve`."""

from pathlib import Path
from typing import Annotated

import typer

from netqueue.cli.common import (
    AsJson,
    Effort,
    Method,
    ModelFile,
    Overwrite,
    ResultFile,
    check_output,
    check_saved_file,
    print_json,
)


def command(
    file: ModelFile,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the result in this .png, .svg or .pdf file.")
    ] = None,
    method: Method = "auto",
    effort: Effort = 1.0,
    check: Annotated[
        bool, typer.Option("--check", help="Simulate too, and set the two side by side.")
    ] = False,
    out: ResultFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Predict throughput, work in process, sojourn time and the bottleneck."""
    from netqueue.decomposition import solve
    from netqueue.files import load, save

    network = load(file)
    check_saved_file(out, file, overwrite=overwrite)
    if plot is not None:
        from netqueue import plots
        from netqueue.plots.style import picture_format, save_figure

        picture_format(plot)
        # A picture is redrawn at will; only the model itself is protected.
        is_input = plot.exists() and plot.samefile(file)
        check_output(plot, file, overwrite=overwrite or not is_input)

    comparison = None
    if check:
        from netqueue.studies.comparison import compare

        comparison = compare(network, method=method, effort=effort)
    result = comparison.solved if comparison else solve(network, method=method, effort=effort)
    if as_json:
        print_json(result.to_dict() | ({"check": comparison.to_dict()} if comparison else {}))
    else:
        print(f"{result}\n\n{comparison}" if comparison else result)
    if out is not None:
        save(result, out, overwrite=overwrite)
    if plot is not None:
        axes = comparison.plot() if comparison else plots.plot(result)
        save_figure(axes.figure, plot)
