"""`netqueue fit`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from netqueue.cli.common import AsJson, Overwrite, check_output, print_json
from netqueue.errors import ModelError


def command(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="Jobs, stations and times: CSV, text or xlsx.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="Save the model as .yaml, .json, .xlsx, .csv or .tsv.")
    ] = None,
    as_json: AsJson = False,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=HEADER", help="Such as job=Lot. Repeatable.")
    ] = None,
    servers: Annotated[
        list[str] | None, typer.Option(metavar="STATION=N", help="Known servers. Repeatable.")
    ] = None,
    buffer: Annotated[
        list[str] | None, typer.Option(metavar="STATION=N", help="A known buffer. Repeatable.")
    ] = None,
    time_unit: Annotated[
        str, typer.Option(help="What dates become: seconds, minutes, hours or days.")
    ] = "minutes",
    date_order: Annotated[
        str | None, typer.Option(help="dmy, mdy or ymd, where the dates leave it open.")
    ] = None,
    max_gap: Annotated[
        float | None, typer.Option(help="Cut out longer stretches without a timestamp (nights).")
    ] = None,
    recorded_times: Annotated[
        bool, typer.Option("--recorded-times", help="Take end minus start as the process time.")
    ] = False,
    set_aside: Annotated[
        Path | None, typer.Option(help="List every unused row with its reason in this CSV file.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate a model from a production log."""
    from netqueue.files import save
    from netqueue.files.atomic import write_whole
    from netqueue.files.formats import check_suffix
    from netqueue.files.sheets import write_separated
    from netqueue.logs import fit_log
    from netqueue.logs.dates import AmbiguousDatesError

    if out is not None:
        check_suffix(out)
        if set_aside is not None and out.resolve() == set_aside.resolve():
            raise ModelError(f"--out and --set-aside are both {out}. Give two names.")
    for path in filter(None, (out, set_aside)):
        check_output(path, log, overwrite=overwrite)
    fit_in_order = partial(
        fit_log,
        log,
        columns=dict(text.partition("=")[::2] for text in column or ()),
        servers=_sizes("--servers", servers),
        buffers=_sizes("--buffer", buffer),
        time_unit=time_unit,
        max_gap=max_gap,
        recorded_times=recorded_times,
    )
    try:
        fit = fit_in_order(date_order=date_order)
    except AmbiguousDatesError as doubt:
        if not sys.stdin.isatty():
            raise
        print(doubt, file=sys.stderr)
        answer = typer.prompt(f"Which order ({' or '.join(doubt.orders)})", err=True)
        fit = fit_in_order(date_order=answer.strip().lower())
    if out is not None:
        save(fit.network, out, overwrite=overwrite)
    if set_aside is not None:
        rows = [("row", "reason"), *fit.set_aside.items()]
        write_whole(set_aside, write_separated(rows, ","), overwrite=overwrite)
    if as_json:
        print_json(fit.to_dict())
    else:
        print(fit if out is None else f"{fit}\n\nSaved the model in {out}.")


def _sizes(option: str, texts: list[str] | None) -> dict[str, int]:
    sizes = {}
    for text in texts or ():
        name, _, size = text.rpartition("=")
        if not (name and size.isdecimal() and len(size) < 20):
            raise ModelError(f"{option} is {text!r}. Give a station and a number, such as oven=2.")
        sizes[name] = int(size)
    return sizes
