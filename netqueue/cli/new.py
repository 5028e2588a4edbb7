"""`netqueue new`."""

from pathlib import Path
from typing import Annotated

import typer

from netqueue.cli.common import Overwrite


def command(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND", help="line: stations in a row. shop: products with their own routings."
        ),
    ],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The new file: .xlsx, .csv or .tsv.")
    ],
    overwrite: Overwrite = False,
) -> None:
    """Write a small, filled-in workbook of a line or a shop to start from."""
    from netqueue.files.templates import write_template

    write_template(kind.lower(), file, overwrite=overwrite)
    print(f"Wrote {file}. Put in your own figures, and then run: netqueue solve {file}")
