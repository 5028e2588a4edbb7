"""What surrounds a drawing: the headline above it, and the notes and the key below."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from netqueue.model import Network
from netqueue.plots import captions
from netqueue.plots.canvas import Canvas, text_width
from netqueue.plots.style import BLOCKED, BUSY, FILL, STARVED, STOP_COLOURS, new_axes
from netqueue.results import Result
from netqueue.results.display import stops_in

_HEADLINE_SIZE = 10.5
_INDENT = 20.0
_NOTE_PITCH = 12.0


def top_margin(result: Result | None) -> float:
    return 4 if result is None else 26


def framed(
    ax: Axes | None,
    network: Network,
    result: Result | None,
    size: tuple[float, float],
    notes: Sequence[str],
    buffer_key: str,
) -> Canvas:
    """A canvas for a drawing of this `size`, which starts at `top_margin`."""
    notes = [*captions.crews(network, result), *notes]
    title = "" if result is None else captions.headline(result)
    key = {} if result is None else _key(result) | {buffer_key: FILL}
    widths = [text_width(title, _HEADLINE_SIZE), sum(map(_key_width, key)), *map(text_width, notes)]
    width = max(size[0], max(widths) + 2 * _INDENT)
    height = size[1] + _NOTE_PITCH * len(notes) + 18 * bool(key) + 4 * bool(notes)
    canvas = Canvas(new_axes(ax, (width / 72 + 0.1, height / 72 + 0.1)), width, height)
    if title:
        canvas.text(_INDENT, 14, title, _HEADLINE_SIZE, ha="left")
    for row, note in enumerate(notes):
        canvas.text(_INDENT, size[1] + 7 + _NOTE_PITCH * row, note, ha="left")
    x, y = _INDENT, height - 11
    for label, colour in key.items():
        canvas.rectangle(x, y - 4, 10, 8, fc=colour)
        canvas.text(x + 14, y, label, ha="left")
        x += _key_width(label)
    return canvas


def _key(result: Result) -> dict[str, str]:
    stops = {f"busy: {s.replace('_', ' ')}": STOP_COLOURS[s] for s in reversed(stops_in(result))}
    return {"busy": BUSY} | stops | {"blocked": BLOCKED, "starved": STARVED}


def _key_width(label: str) -> float:
    return text_width(label) + 26
