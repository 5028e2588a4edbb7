"""`netqueue convert`."""

from pathlib import Path
from typing import Annotated

import typer

from netqueue.cli.common import Cv, ModelFile, Overwrite, check_output


def command(
    file: ModelFile,
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="The new file: .yaml, .json, .csv, .tsv or .xlsx.")
    ],
    cv: Cv = None,
    overwrite: Overwrite = False,
) -> None:
    """Check a model and write it in another format."""
    from netqueue.files import load, save

    network = load(file, cv=cv)
    check_output(out, file, overwrite=overwrite)
    save(network, out, overwrite=overwrite)
    print(f"Wrote {out}")
