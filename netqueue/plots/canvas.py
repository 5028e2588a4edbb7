"""Draws in units of one point, with text that grows and shrinks with the drawing."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any
from unicodedata import east_asian_width

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from netqueue.plots.fonts import MISSING_GLYPH, set_fonts
from netqueue.plots.style import INK, MUTED, literal

Point = tuple[float, float]

SMALL = 7.5


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = SMALL, bold: bool = False) -> float:
    """In points. A Chinese, Japanese or Korean letter is as wide as it is high, in any font."""
    narrow = "".join(letter for letter in text if east_asian_width(letter) not in "WF")
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        width = text_to_path.get_text_width_height_descent(narrow, font, False)[0] if narrow else 0
    return 1.04 * (float(width) + size * (len(text) - len(narrow)))  # hinting widens small letters


class _ScaledText(Text):
    """Keeps its size in data units, so that labels stay apart in axes of any size."""

    height = SMALL

    def _fit(self) -> None:
        if self.axes is not None and self.figure is not None:
            (left, _), (right, _) = self.axes.transData.transform([(0, 0), (1, 0)])
            self.set_fontsize(max(1.0, self.height * (right - left) * 72 / self.figure.dpi))

    def draw(self, renderer: Any) -> None:
        self._fit()
        super().draw(renderer)

    def get_window_extent(self, renderer: Any = None, dpi: float | None = None) -> Bbox:
        self._fit()
        return super().get_window_extent(renderer, dpi)


class Canvas:
    """The y axis runs downward."""

    def __init__(self, ax: Axes, width: float, height: float) -> None:
        self.ax = ax
        ax.set(xlim=(0, width), ylim=(height, 0), aspect="equal")
        ax.set_axis_off()

    def text(self, x: float, y: float, text: str, size: float = SMALL, **style: Any) -> None:
        style = {"ha": "center", "va": "center_baseline", "color": INK} | style
        label = _ScaledText(x, y, literal(text), fontsize=size, zorder=4, **style)
        label.height = size
        set_fonts(label)
        label.set_in_layout(False)
        self.ax.add_artist(label)

    def rectangle(self, x: float, y: float, width: float, height: float, **style: Any) -> None:
        style = {"zorder": 3, "lw": 0} | style
        self.ax.add_artist(Rectangle((x, y), width, height, **style))

    def box(self, x: float, y: float, width: float, height: float, **style: Any) -> None:
        corners = "round,pad=0,rounding_size=4"
        self.ax.add_artist(FancyBboxPatch((x, y), width, height, corners, zorder=2, **style))

    def arrow(
        self, points: Sequence[Point], width: float = 0.9, colour: str = MUTED, **style: Any
    ) -> None:
        """A line through `points` with rounded corners, which ends pointing to the right."""
        x, y = points[-1]
        points = [*points[:-1], (x - 4, y)]
        vertices, codes = [points[0]], [Path.MOVETO]
        for before, corner, after in zip(points, points[1:], points[2:], strict=False):
            vertices += [_towards(corner, before), corner, _towards(corner, after)]
            codes += [Path.LINETO, Path.CURVE3, Path.CURVE3]
        line = Path([*vertices, points[-1]], [*codes, Path.LINETO])
        self.ax.add_artist(PathPatch(line, fill=False, ec=colour, lw=width, zorder=1, **style))
        self._head(x, y, 1, width, colour)

    def arch(
        self,
        x: float,
        start: float,
        end: float,
        depth: float,
        width: float,
        colour: str,
        alpha: float,
    ) -> None:
        """An arrow from `x` at the height `start` to `x` at `end`, which reaches out by `depth`."""
        direction = -1 if depth > 0 else 1
        out = x + depth * 4 / 3  # a cubic curve gets three quarters of the way to its handles
        vertices = [(x, start), (out, start), (out, end), (x - 5 * direction, end)]
        line = Path(vertices, [Path.MOVETO, *[Path.CURVE4] * 3])
        style: dict[str, Any] = {"fill": False, "ec": colour, "lw": width, "alpha": alpha}
        self.ax.add_artist(PathPatch(line, zorder=1, **style))
        self._head(x, end, direction, width, colour)

    def _head(self, x: float, y: float, direction: int, width: float, colour: str) -> None:
        back, half = x - 5.5 * direction, 1.7 + 0.6 * max(width, 1.0)
        corners = [(x, y), (back, y - half), (back, y + half)]
        self.ax.add_artist(Polygon(corners, color=colour, lw=0, zorder=1))


def _towards(corner: Point, other: Point) -> Point:
    """The point on the way to `other` at which the rounding of `corner` ends."""
    dx, dy = other[0] - corner[0], other[1] - corner[1]
    share = min(0.5, 7 / max(1e-9, (dx * dx + dy * dy) ** 0.5))
    return corner[0] + share * dx, corner[1] + share * dy
