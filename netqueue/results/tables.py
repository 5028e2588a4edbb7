"""Tables of text for a terminal or a notebook, in which users' names appear as typed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are names and stand left; the others are figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def text(self) -> str:
        from rich.cells import cell_len

        lines = [self.header, *self.rows]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

        def padded(column: int, cell: str) -> str:
            gap = " " * (widths[column] - cell_len(cell))
            return cell + gap if column < self.labels else gap + cell

        lines.insert(1, ["-" * width for width in widths])
        return "\n".join("  ".join(map(padded, range(len(row)), row)).rstrip() for row in lines)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["left"] * self.labels + ["right"] * len(cells)
            marked = (
                f'<{tag} style="text-align: {side}">{html_text(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=False)
            )
            return f"<tr>{''.join(marked)}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


class Findings:
    """Sentences and tables that read alike in a terminal and in a notebook."""

    def _parts(self) -> list[str | Table]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(part if isinstance(part, str) else part.text() for part in self._parts())

    def _repr_html_(self) -> str:
        marked = (
            f"<p>{html_text(part)}</p>" if isinstance(part, str) else part.html()
            for part in self._parts()
        )
        return f"<div>{''.join(marked)}</div>"


def html_text(text: str) -> str:
    """`text` escaped. A notebook sees no formula between dollars that stand in their own tags."""
    return escape(text).replace("$", "<span>$</span>")


def figure(value: float, half_width: float | None = None) -> str:
    """Four significant digits, and the half-width if there is one."""
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:#.4g}" if value else "0"
    if half_width is not None and half_width < 1e-12 * abs(value):  # only rounding
        half_width = 0.0
    return text if half_width is None else f"{text} ± {float(f'{half_width:.2g}'):g}"


def supported(value: float, bound: float) -> str:
    """`figure`, less the digits that a relative error of `bound` leaves without meaning.

    The last digit stands for at most a third of the error, so rounding adds at most a sixth.
    """
    error = abs(value) * bound
    if not (error and math.isfinite(error) and 1e-4 <= abs(value) < 1e9):
        return figure(value)
    decimals = -math.floor(math.log10(error / 3))
    if decimals >= max(3 - math.floor(math.log10(abs(value))), 0):
        return figure(value)
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def percentage(share: float, half_width: float | None = None) -> str:
    text = f"{max(share, 0.0):.1%}"
    return text if half_width is None else f"{text} ± {100 * half_width:.1f}"


def signed(share: float) -> str:
    """A relative change, without a sign where it rounds to nothing."""
    return f"{share:+.2%}" if abs(share) >= 5e-5 else "0.00%"
