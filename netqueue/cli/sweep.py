"""`netqueue sweep`."""

import math
from decimal import Decimal, InvalidOperation
from functools import partial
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
    print_json,
)
from netqueue.errors import ModelError

_EXAMPLES = "such as oven.buffer=0:10, oven.mean=1:2:0.25 or fitters.size=1,2,3"


def command(
    file: ModelFile,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PARAMETER=VALUES",
            help="A list such as oven.buffer=0,5,20, or FIRST:LAST or FIRST:LAST:STEP. "
            "Times and rates are in the model's unit. Repeatable.",
        ),
    ] = None,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw a curve in this .png, .svg or .pdf file.")
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(help="What to draw: throughput, wip or sojourn_time. By default what fits."),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate each point instead of solving it.")
    ] = False,
    method: Method = "auto",
    effort: Effort = 1.0,
    workers: Annotated[
        int | None, typer.Option(help="The number of processes. By default one for each core.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the table as .xlsx, .csv or .tsv.")] = None,
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Solve a model at every combination of some values, such as buffer sizes or the demand."""
    from netqueue.plots.style import save_figure
    from netqueue.results.export import TOTALS
    from netqueue.studies.objectives import natural_objective

    parameters = _parameters(vary or [])
    if figure not in (None, *TOTALS):
        raise ModelError(f"--figure is {figure!r}. Give one of {', '.join(TOTALS)}.")
    if simulate and (method, effort) != ("auto", 1.0):
        raise ModelError("--method and --effort are for solving. Leave them or --simulate out.")
    network = nq.load(file, cv=cv)
    check_saved_file(out, file, overwrite=overwrite, table=True)
    check_picture(plot, file, overwrite=overwrite)
    evaluate = partial(nq.simulate, progress=False) if simulate else None
    study = nq.sweep(
        network, parameters, method=method, effort=effort, evaluate=evaluate, workers=workers
    )
    if all(outcome.error for outcome in study._outcomes):
        raise ModelError(f"Every point failed. The first: {study._outcomes[0].error}")
    if out is not None:
        study.save(out, overwrite=overwrite)
    if plot is not None:
        save_figure(study.plot(figure or natural_objective(network)).figure, plot)
    if as_json:
        print_json(study.to_dict())
    else:
        print(study)


def _parameters(texts: list[str]) -> dict[str, list[object]]:
    if not texts:
        raise ModelError(f"Say what to change with --vary, {_EXAMPLES}.")
    parameters: dict[str, list[object]] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.rpartition("="))
        items = [item.strip() for item in values.split(",")]
        if not (name and all(items)):
            raise ModelError(f"--vary is {text!r}. Give a parameter and its values, {_EXAMPLES}.")
        if name in parameters:
            raise ModelError(f"--vary names {name!r} twice. List all its values at once.")
        parameters[name] = [value for item in items for value in _values(name, item)]
    return parameters


def _values(name: str, item: str) -> list[object]:
    """One value, or those of a range with both its ends."""
    from netqueue.studies.grid import MAX_POINTS

    numbers = [_number(part) for part in item.split(":")]
    if len(numbers) == 1:
        if name.endswith(".buffer") and item.lower() == "unlimited":
            return [None]
        return [item if numbers[0] is None else _plain(numbers[0])]
    first, last, step, *extra = [*numbers, Decimal(1)] if len(numbers) == 2 else numbers
    if first is None or last is None or not step or extra or (last - first) / step < 0:
        raise ModelError(f"--vary has the range {item!r}. Give FIRST:LAST:STEP, {_EXAMPLES}.")
    if len(numbers) == 2 and (last - first) % 1:
        raise ModelError(f"--vary has the range {item!r}. Add its step, such as 0.8:1.2:0.1.")
    if (count := math.floor((last - first) / step) + 1) > MAX_POINTS:
        raise ModelError(f"The range {item!r} has over the limit of {MAX_POINTS:,} points.")
    return [_plain(first + at * step) for at in range(count)]


def _number(text: str) -> Decimal | None:
    """Decimals keep 0.1:0.3:0.1 from losing its last value to rounding."""
    try:
        number = Decimal(text.removesuffix("%"))
    except InvalidOperation:
        return None
    if not number.is_finite() or abs(number.adjusted()) > 20:
        return None
    return number / 100 if text.endswith("%") else number


def _plain(number: Decimal) -> int | float:
    return int(number) if number == int(number) else float(number)
