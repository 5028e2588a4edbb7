"""`netqueue optimize`."""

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
    by_station,
    check_saved_file,
    in_model_unit,
    print_json,
    station_numbers,
)
from netqueue.errors import ModelError


def command(
    file: ModelFile,
    buffers: Annotated[
        float | None,
        typer.Option(metavar="N", help="Spread N waiting places in all, or a budget of N."),
    ] = None,
    servers: Annotated[
        float | None, typer.Option(metavar="N", help="Add N servers, or a budget of N.")
    ] = None,
    target_throughput: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="Find the fewest places or servers that reach this: 70/h, or a plain number in "
            "the model's unit.",
        ),
    ] = None,
    target_sojourn_time: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The same for the sojourn time of an open network, such as 45min."
        ),
    ] = None,
    vary: Annotated[
        str | None, typer.Option(help="What reaches a target: buffers (the default) or servers.")
    ] = None,
    least: Annotated[list[str] | None, by_station("--min", "Its least places or servers.")] = None,
    most: Annotated[list[str] | None, by_station("--max", "Its most places or servers.")] = None,
    cost: Annotated[list[str] | None, by_station("--cost", "What one more costs there.")] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="STATION", help="Leave it as it is. Repeatable.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Confirm the answer by simulation.")
    ] = False,
    as_json: AsJson = False,
    method: Method = "auto",
    effort: Effort = 1.0,
    out: Annotated[
        Path | None, typer.Option(help="Save the best model as .json, .yaml, .xlsx, .csv or .tsv.")
    ] = None,
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Find where buffer places or extra servers gain most, or the fewest that reach a target."""
    goals = buffers, servers, target_throughput, target_sojourn_time
    if sum(goal is not None for goal in goals) != 1:
        raise ModelError(
            "Give exactly one of --buffers, --servers, --target-throughput and "
            "--target-sojourn-time. With a target, --vary servers adds servers instead of places."
        )
    implied = "buffers" if buffers is not None else "servers" if servers is not None else None
    allowed = [implied] if implied else ["buffers", "servers"]
    if vary not in (None, *allowed):
        raise ModelError(f"--vary is {vary!r}. Give {' or '.join(allowed)}, or leave it out.")
    lows, highs = station_numbers("--min", least), station_numbers("--max", most)
    network = nq.load(file, cv=cv)
    check_saved_file(out, file, overwrite=overwrite)

    unit = network.time_unit
    optimize = nq.optimize_servers if (vary or implied) == "servers" else nq.optimize_buffers
    best = optimize(
        network,
        servers if buffers is None else buffers,
        target_throughput=in_model_unit("--target-throughput", target_throughput, unit),
        target_sojourn_time=in_model_unit("--target-sojourn-time", target_sojourn_time, unit),
        bounds={name: (lows.get(name), highs.get(name)) for name in lows | highs},
        costs=station_numbers("--cost", cost),
        keep=keep or (),
        method=method,
        effort=effort,
    )
    if out is not None:
        nq.save(best.network, out, overwrite=overwrite)
    if check:
        best = best.confirm()
    if as_json:
        print_json(best.to_dict())
    else:
        print(best if out is None else f"{best}\n\nSaved the model in {out}.")
