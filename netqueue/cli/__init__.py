"""The `netqueue` command."""

import atexit
import gc
import io
import os
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from netqueue import __version__
from netqueue.errors import NetqueueError

# Each is a module here with a Typer function `command`.
COMMANDS = (
    "solve",
    "simulate",
    "rank",
    "optimize",
    "population",
    "sweep",
    "report",
    "fit",
    "convert",
    "new",
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        name="netqueue",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in COMMANDS:
        app.command(name)(import_module(f"netqueue.cli.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An error is a short message on stderr and exit status 1."""
    if arguments is None:
        _start_quickly()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            build_app()(arguments, prog_name="netqueue")
        except (NetqueueError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(1)


def _start_quickly() -> None:
    """Settings for a process that is all ours, and spends most of its life importing."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # spares the last collection


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"netqueue {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Predict how a production line or other queueing network performs."""
