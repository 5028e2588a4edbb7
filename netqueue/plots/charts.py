"""The level of a buffer, and the convergence of the iteration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from netqueue.errors import ModelError
from netqueue.model.messages import shown, suggestion
from netqueue.plots.fonts import with_fonts
from netqueue.plots.style import ACCENT, BUSY, literal, new_axes
from netqueue.results import BufferResult, Result

_MOST_BARS = 60
_SHOWN_MASS = 0.999


def plot_buffer(
    result: Result, station: str, *, feeder: str | None = None, ax: Axes | None = None
) -> Axes:
    """The share of time that each number of jobs waits in front of `station`.

    An assembly station has a buffer for each part: name its `feeder`.
    """
    buffer = _buffer(result, station, feeder)
    shares = np.array(buffer.distribution)
    if buffer.capacity is None or len(shares) > _MOST_BARS:
        shares = shares[: np.searchsorted(shares.cumsum(), _SHOWN_MASS) + 1]
    ax = new_axes(ax)
    if len(shares) <= _MOST_BARS:
        ax.bar(range(len(shares)), shares, color=BUSY)
    else:
        ax.stairs(shares, np.arange(len(shares) + 1) - 0.5, fill=True, color=BUSY)
    ax.axvline(buffer.mean, color=ACCENT, linestyle="--", label=f"mean {buffer.mean:.3g}")
    places = "unlimited" if buffer.capacity is None else f"size {buffer.capacity}"
    part = "" if feeder is None else f" for parts from {feeder}"
    ax.set_title(literal(f"Buffer of {station}{part} ({places})"))
    ax.set(xlabel="Jobs waiting", ylabel="Share of time")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False)
    return with_fonts(ax)


def plot_convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """The residual after each sweep of the iteration."""
    check_result(result)
    if not result.residuals:
        raise ModelError(f"A result of {result.method} has no iteration. Plot one from solve().")
    ax = new_axes(ax)
    sweeps = range(1, result.iterations + 1)
    ax.plot(sweeps, result.residuals, marker="o", color=BUSY, label=result.method)
    if any(result.residuals):
        ax.set_yscale("log", nonpositive="mask")
        ax.set_title(f"Convergence in {result.iterations} sweeps")
    else:
        ax.set_title("Solved in one pass")
    ax.set(xlabel="Sweep", ylabel="Largest relative change")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise ModelError(f"Cannot plot {shown(result)}. Give what solve() or simulate() returns.")


def _buffer(result: Result, station: str, feeder: str | None) -> BufferResult:
    check_result(result)
    if station not in result.stations:
        hint = suggestion(station, result.stations, "stations")
        raise ModelError(f"There is no station {shown(station)}. {hint}")
    buffers = result.stations[station].buffers
    if not buffers:
        raise ModelError(f"Station {station!r} is never starved, so it has no buffer to plot.")
    key = next(iter(buffers)) if feeder is None and len(buffers) == 1 else feeder
    if key not in buffers and list(buffers) == [station]:
        raise ModelError(f"Station {station!r} has one buffer for all its jobs. Leave out feeder.")
    if key is None or key not in buffers:
        raise ModelError(
            f"Station {station!r} has a buffer for each part, and feeder is {shown(feeder)}. "
            + suggestion(feeder, buffers, "feeders")
        )
    if not buffers[key].distribution:
        raise ModelError(
            f"The method {result.method} gives no distribution for the buffer of {station!r}. "
            "Use the default method, or simulate()."
        )
    return buffers[key]
