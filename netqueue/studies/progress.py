"""The progress bar of a study."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec


@contextmanager
def progress_bar(label: str, total: int | None, wanted: bool) -> Iterator[Callable[[], None]]:
    """Gives the function that counts a step. The bar shows in a terminal or a notebook only."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (wanted and (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal)):
        yield lambda: None
        return
    columns = label, progress.BarColumn(), progress.MofNCompleteColumn()
    clock = progress.TimeRemainingColumn() if total else progress.TimeElapsedColumn()
    # No thread redraws the bar, because a sweep may fork.
    with progress.Progress(
        *columns, clock, console=console, transient=True, auto_refresh=False, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.update(task, advance=1, refresh=True)
