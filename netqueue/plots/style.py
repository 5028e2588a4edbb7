"""What all plots share: colours, literal text, new axes, and saving."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from netqueue.errors import ModelError
from netqueue.files.atomic import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

# These stay apart for colour-blind readers, and in grey.
BUSY = "#2b7bba"
STOP_COLOURS = {"down": "#7a1f3d", "setting_up": "#b9a0dc", "waiting_for_crew": "#f28fa5"}
BLOCKED = "#e69f00"
STARVED = "#dcdfe3"
ACCENT = "#c0392b"
FILL = "#8fd0bd"
INK = "#27313a"
MUTED = "#66727e"
FAINT = "#cfd4d9"
PICKED = "#007a55"

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_MOST_PIXELS = 40e6


def new_axes(ax: "Axes | None" = None, size: tuple[float, float] = (6.4, 4.0)) -> "Axes":
    """`ax` itself, or axes on a new figure of `size` inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: str) -> str:
    """`text` as matplotlib must get it to show it as typed, and not as a formula."""
    return text.replace("$", r"\$")


def picture_format(path: str | os.PathLike[str]) -> str:
    if (kind := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise ModelError(f"Cannot tell the format of the picture {path}. Use .png, .svg or .pdf.")
    return kind


def save_figure(figure: "Figure | SubFigure", path: str | os.PathLike[str]) -> None:
    """Write the picture whole or not at all, over an earlier one, and close its figure."""
    import matplotlib.pyplot as plt

    whole, buffer = figure.figure, io.BytesIO()
    width, height = whole.get_size_inches()
    dpi = min(150, (_MOST_PIXELS / (width * height)) ** 0.5, 30_000 / max(width, height))
    try:
        whole.savefig(buffer, format=picture_format(path), dpi=dpi)
    finally:
        plt.close(whole)
    write_whole(path, buffer.getvalue(), overwrite=True)
