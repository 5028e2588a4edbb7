"""Throughput and lead time against the population, as a table and a plot."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from netqueue.files.formats import save_table
from netqueue.model import Network
from netqueue.model.arguments import require
from netqueue.plots.fonts import with_fonts
from netqueue.plots.style import ACCENT, BUSY, MUTED, literal, new_axes
from netqueue.results import Result
from netqueue.results.display import Record, figure_table
from netqueue.results.export import FORMAT
from netqueue.results.tables import Findings, Table, figure
from netqueue.results.units import scale_of, spoken_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LABELS = {"throughput": "Throughput", "sojourn_time": "Sojourn time"}


@dataclass(frozen=True)
class PopulationPoint:
    """The figures at one population: of its own class, and `total_throughput` of all classes."""

    population: int
    throughput: float
    sojourn_time: float
    total_throughput: float


class Benchmarks(NamedTuple):
    """The parameters of the reference curves in Hopp and Spearman's Factory Physics."""

    bottleneck_rate: float  # of good jobs
    raw_process_time: float
    critical_wip: float

    def cases(self, population: float) -> dict[str, dict[str, float]]:
        """The best case has no variability. The practical worst is balanced and exponential."""
        equivalents = {
            "best_case": max(population, self.critical_wip),
            "practical_worst_case": population + self.critical_wip - 1,
        }
        return {
            case: {
                "throughput": self.bottleneck_rate * population / jobs,
                "sojourn_time": self.raw_process_time * jobs / self.critical_wip,
            }
            for case, jobs in equivalents.items()
        }


@dataclass(frozen=True, repr=False, eq=False)
class PopulationCurve(Findings):
    """What `optimize_population` returns.

    `best` is the population to give `source`, `network` the model with it, and `result` its
    solution. `to_frame` gives the curve.
    """

    source: str
    best: int
    network: Network
    result: Result
    warnings: tuple[str, ...]
    _points: tuple[PopulationPoint, ...]
    _reason: str
    _top: float
    _present: int
    _most: int | None
    _benchmarks: Benchmarks | None

    def to_dict(self) -> dict[str, Any]:
        """The findings in plain types that JSON can hold."""
        return {
            "format": FORMAT,
            "source": self.source,
            "best": self.best,
            "method": self.result.method,
            "points": self._records(),
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each population. A CONWIP loop has its best and practical worst case too."""
        import pandas as pd

        return pd.DataFrame(self._records()).set_index("population")

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the table of `to_frame` as .csv, .tsv or .xlsx."""
        records = self._records()
        rows: list[list[object]] = [[*records[0]], *([*record.values()] for record in records)]
        save_table(rows, "population", path, overwrite=overwrite)

    def plot(self, y: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The "throughput" or the "sojourn_time" against the population, with the best marked.

        By default a new figure has both, or `ax` the throughput.
        """
        require(y in (None, *_LABELS), "y", y, " or ".join(map(repr, _LABELS)))
        if y is not None or ax is not None:
            return with_fonts(self._draw(y or "throughput", new_axes(ax), legend=True))
        import matplotlib.pyplot as plt

        panels = plt.subplots(1, 2, figsize=(9.6, 4.0), layout="constrained")[1]
        for name, panel in zip(_LABELS, panels, strict=True):
            panel.spines[["top", "right"]].set_visible(False)
            with_fonts(self._draw(name, panel, legend=name == "throughput"))
        first: Axes = panels[0]
        return first

    def _draw(self, name: str, ax: "Axes", legend: bool) -> "Axes":
        populations = [point.population for point in self._points]
        values = [getattr(point, name) for point in self._points]
        scale = scale_of(self.network.time_unit, name, values)
        scaled = [scale.factor * value for value in values]
        ax.plot(
            populations, scaled, color=BUSY, marker="o", markersize=3, label="This loop", zorder=3
        )
        if (benchmarks := self._benchmarks) is not None:
            ends = populations[0], populations[-1]
            grid = sorted([*np.linspace(*ends, 100), np.clip(benchmarks.critical_wip, *ends)])
            for case, style in (("best_case", "--"), ("practical_worst_case", ":")):
                line = [scale.factor * benchmarks.cases(jobs)[case][name] for jobs in grid]
                ax.plot(grid, line, style, color=MUTED, label=case.replace("_", " ").capitalize())
        chosen = scaled[populations.index(self.best)]
        ax.plot(self.best, chosen, "o", color=ACCENT, label=f"Best: {self.best}", zorder=4)
        ax.set(xlabel=literal(f"Population of {self.source}"), ylabel=scale.heading(_LABELS[name]))
        ax.set_ylim(bottom=0)
        ax.locator_params(axis="x", integer=True)
        if legend:
            ax.legend(frameon=False)
        return ax

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for point in self._points:
            record = dict(vars(point))
            cases = self._benchmarks.cases(point.population) if self._benchmarks else {}
            for case, figures in cases.items():
                record |= {f"{case}_{name}": value for name, value in figures.items()}
            records.append(record)
        return records

    def _table(self) -> Table:
        unit = self.network.time_unit
        records = [Record([str(point.population)], point) for point in self._points]
        table = figure_table(unit, ["Population"], records, _LABELS)
        header, rows = list(table.header), [list(row) for row in table.rows]
        rates = scale_of(unit, "throughput")
        if any(point.total_throughput > point.throughput * (1 + 1e-9) for point in self._points):
            header.append(rates.heading("Throughput of all"))
            for row, point in zip(rows, self._points, strict=True):
                row.append(rates.number(point.total_throughput))
        marks = {self._present: "present", self.best: "best"}
        for row, point in zip(rows, self._points, strict=True):
            row += [f"{point.throughput / self._top:.1%}", marks.get(point.population, "")]
        return Table([*header, "Of the most", ""], rows, labels=0)

    def _parts(self) -> list[str | Table]:
        unit = self.network.time_unit
        point = next(point for point in self._points if point.population == self.best)
        sentences = [
            f"The best population is {self.best}, {self._reason}. It gives a throughput of "
            f"{spoken_figure(unit, 'throughput', point.throughput)} and a sojourn time of "
            f"{spoken_figure(unit, 'sojourn_time', point.sojourn_time)}."
        ]
        if self._most is not None:
            sentences.append(f"More than {self._most} can fill the loop and stop it.")
        if (benchmarks := self._benchmarks) is not None:
            rate, time, jobs = benchmarks
            sentences.append(
                f"The bottleneck's rate is {spoken_figure(unit, 'throughput', rate)}, the raw "
                f"process time {spoken_figure(unit, 'time', time)}, and the critical WIP "
                f"{figure(jobs)}."
            )
        title = f"The population of {self.source} (method {self.result.method})"
        notes = [f"Warning: {text}" for text in self.warnings]
        return [title, self._table(), "\n".join(sentences), *notes]
