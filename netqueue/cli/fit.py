"""`netqueue fit`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from netqueue.cli.common import (
    AsJson,
    Overwrite,
    by_station,
    check_saved_file,
    print_json,
    station_numbers,
)
from netqueue.errors import ModelError


def command(
    log: Annotated[
        Path,
        typer.Argument(metavar="LOG", help="Jobs, stations and times: CSV, text, xlsx or XES."),
    ],
    out: Annotated[
        Path | None, typer.Option(help="Save the model as .yaml, .json, .xlsx, .csv or .tsv.")
    ] = None,
    as_json: AsJson = False,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=HEADER", help="Such as job=Lot. Repeatable.")
    ] = None,
    servers: Annotated[list[str] | None, by_station("--servers", "Known servers.")] = None,
    buffer: Annotated[list[str] | None, by_station("--buffer", "A known buffer.")] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(help="The model's: seconds, minutes (the default for dates), hours or days."),
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(help="dmy, mdy or ymd, where the dates leave it open.")
    ] = None,
    working_hours: Annotated[
        str | None,
        typer.Option(help="Such as 'Mon-Fri 06:00-22:00', or always. By default found in the log."),
    ] = None,
    max_gap: Annotated[
        float | None, typer.Option(help="Cut out longer stretches without a timestamp.")
    ] = None,
    recorded_times: Annotated[
        bool, typer.Option("--recorded-times", help="Take end minus start as the process time.")
    ] = False,
    delays: Annotated[
        bool | None, typer.Option(help="Model the waiting beside free servers as pure delays.")
    ] = None,
    products: Annotated[
        bool | None, typer.Option(help="Give each product its own routing and times.")
    ] = None,
    set_aside: Annotated[
        Path | None, typer.Option(help="Save every unused row's reason as .csv, .tsv or .xlsx.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate a model from a production log."""
    from netqueue.files.formats import save, save_table
    from netqueue.logs import DEFAULT_UNIT, fit_log
    from netqueue.logs.dates import AmbiguousDatesError

    if out and set_aside and out.resolve() == set_aside.resolve():
        raise ModelError(f"--out and --set-aside are both {out}. Give two names.")
    check_saved_file(out, log, overwrite=overwrite)
    check_saved_file(set_aside, log, overwrite=overwrite, table=True)
    fit_in_order = partial(
        fit_log,
        log,
        columns=_headers(column),
        servers=station_numbers("--servers", servers),
        buffers=station_numbers("--buffer", buffer),
        time_unit=DEFAULT_UNIT if time_unit is None else time_unit,
        working_hours=working_hours,
        max_gap=max_gap,
        recorded_times=recorded_times,
        delays=delays,
        products=products,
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
        save_table(rows, "set aside", set_aside, overwrite=overwrite)
    if as_json:
        print_json(fit.to_dict())
    else:
        print(fit if out is None else f"{fit}\n\nSaved the model in {out}.")


def _headers(texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise ModelError(f"--column is {text!r}. Give a role and a header, such as job=Lot.")
    return dict(text.partition("=")[::2] for text in texts or ())
