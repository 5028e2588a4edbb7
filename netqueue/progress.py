"""The progress bar of every long job: simulations, sweeps, rankings and optimisations."""

import sys
import time
from importlib.util import find_spec
from multiprocessing import parent_process
from threading import Lock
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BETWEEN_DRAWINGS = 0.1
_SCREEN = Lock()  # held by the one bar that may draw


class ProgressBar:
    """A bar on stderr, for a `with` block. It is drawn after `delay` seconds and wiped at the end.

    It shows only in a terminal, or in a notebook that has ipywidgets. A job within another, such as
    a simulation in a sweep, has no bar of its own. A `total` of None means that it is not known.
    """

    def __init__(self, label: str, total: float | None, wanted: bool, delay: float = 0.0) -> None:
        self._label, self._total, self._wanted, self._done = label, total, wanted, 0
        self._next_drawing = time.monotonic() + delay
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        self._has_screen = self._wanted and _is_watched() and _SCREEN.acquire(blocking=False)
        self.show(0, self._total)
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_screen:
            _SCREEN.release()
        if self._bar is not None:
            self._bar.stop()

    def advance(self) -> None:
        """Count one step."""
        self.show(self._done + 1, self._total)

    def show(self, done: int, total: float | None) -> None:
        """Set the steps done and the latest estimate of their total."""
        self._done = done
        if not self._has_screen or time.monotonic() < self._next_drawing:
            return
        self._bar = self._bar or self._start()
        self._bar.update(self._bar.task_ids[0], completed=done, total=total, refresh=True)
        self._next_drawing = time.monotonic() + _SECONDS_BETWEEN_DRAWINGS

    def _start(self) -> "Progress":
        from rich import progress
        from rich.console import Console

        is_known = self._total is not None
        bar = progress.Progress(
            self._label,
            progress.BarColumn(),
            progress.TaskProgressColumn(text_format_no_percentage="{task.completed:,}"),
            progress.TimeRemainingColumn() if is_known else progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,  # that takes a thread, and a user's executor may fork
            redirect_stdout=False,
        )
        bar.add_task(self._label, total=self._total)
        bar.start()
        return bar


def _is_watched() -> bool:
    """Whether stderr is the main process's terminal, or a notebook that can redraw a bar."""
    if sys.stderr is None or parent_process() is not None:
        return False
    if "IPython" in sys.modules:
        from rich.console import Console

        if Console().is_jupyter:
            return find_spec("ipywidgets") is not None
    return sys.stderr.isatty()
