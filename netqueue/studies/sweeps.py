"""Solves a model at every combination of some parameters' values."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from netqueue.errors import ModelError
from netqueue.files.formats import save_table
from netqueue.model import Network
from netqueue.model.arguments import as_number, is_count, require, require_network
from netqueue.model.messages import shown, suggestion
from netqueue.plots.fonts import with_fonts
from netqueue.plots.style import ACCENT, literal, new_axes
from netqueue.progress import ProgressBar
from netqueue.results import Result, display
from netqueue.results.display import STOPS, Record, figure_table
from netqueue.results.export import FORMAT, STATION_FIGURES, TOTALS
from netqueue.results.tables import Findings, Table
from netqueue.results.units import SYMBOLS, scale_of
from netqueue.studies.grid import builder, grid_points
from netqueue.studies.objectives import spoken
from netqueue.studies.workers import Outcome, Solver, failure, outcomes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_NOTES = ("bottleneck", "method", "warnings", "error")
_TIME_FIELDS = ("mean", "std", "low", "mode", "high", "mttf", "mttr")
_MOST_PRINTED = 40
_MOST_IN_LEGEND = 12


@dataclass(frozen=True, repr=False)
class Sweep(Findings):
    """What `sweep` returns."""

    _points: Sequence[Mapping[str, Any]]
    _outcomes: Sequence[Outcome]
    _time_unit: str | None = None

    def to_frame(self, *, stations: bool = False, classes: bool = False) -> "pd.DataFrame":
        """A row for each point, or each point and station or class. A failure has an `error`."""
        import pandas as pd

        header, *rows = self._rows(stations, classes)
        figures = [name for name in header if name in (*TOTALS, *STATION_FIGURES)]
        return pd.DataFrame(rows, columns=header).astype(dict.fromkeys(figures, float))

    def to_dict(self) -> dict[str, Any]:
        """A record for each point under `points`, in plain types that JSON can hold."""
        header, *rows = self._rows()
        points = [dict(zip(header, map(_cell, row), strict=True)) for row in rows]
        return {"format": FORMAT, "points": points}

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        stations: bool = False,
        classes: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write the table of `to_frame` as .csv, .tsv or .xlsx."""
        rows = [list(map(_cell, row)) for row in self._rows(stations, classes)]
        save_table(rows, "sweep", path, overwrite=overwrite)

    def plot(
        self,
        y: str = "throughput",
        *,
        x: str | None = None,
        station: str | None = None,
        job_class: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """A figure of the network, a `station` or a class against the parameter `x` (the first).

        There is a line for each combination of the other parameters, and a cross for a failure.
        """
        names = list(self._points[0])
        x = names[0] if x is None else x
        _check_among(x, names, "parameters")
        _check_among(y, TOTALS if station is None else STATION_FIGURES, "figures")
        require(None in (station, job_class), "job_class", job_class, "it or a station, not both")
        if station is not None:
            known = {row["station"]: None for found in self._outcomes for row in found.stations}
            _check_among(station, list(known), "stations")
        if job_class is not None:
            known = {row["job_class"]: None for found in self._outcomes for row in found.classes}
            _check_among(job_class, list(known), "classes")
        numeric = all(math.isfinite(as_number(point[x])) for point in self._points)
        lines: dict[str, list[tuple[Any, float]]] = {}
        for point, found in zip(self._points, self._outcomes, strict=True):
            rows = [row for row in found.stations if row["station"] == station]
            rows += [row for row in found.classes if row["job_class"] == job_class]
            figures = rows[0] if rows else {} if station or job_class else found.totals
            others = ", ".join(f"{name} = {_text(point[name])}" for name in names if name != x)
            place = point[x] if numeric else literal(_text(point[x]))
            lines.setdefault(others, []).append((place, figures.get(y, math.nan)))

        every = [value for line in lines.values() for _, value in line if not math.isnan(value)]
        scale = scale_of(self._time_unit, y, every)
        ax, handles = new_axes(ax), []
        for line in lines.values():
            places, values = zip(*(sorted(line) if numeric else line), strict=True)
            handles += ax.plot(places, [scale.factor * v for v in values], marker="o", markersize=4)
        labels = list(map(literal, lines)) if 1 < len(lines) <= _MOST_IN_LEGEND else []
        handles = handles[: len(labels)]
        if failed := [place for line in lines.values() for place, v in line if math.isnan(v)]:
            floor, axis = [0.02] * len(failed), ax.get_xaxis_transform()
            handles += ax.plot(failed, floor, "x", color=ACCENT, transform=axis)
            labels.append("failed")
        if labels:
            ax.legend(handles, labels, frameon=False)
        quantity = spoken(y).capitalize().replace("Wip", "WIP")
        quantity += f" at {station}" if station else f" of {job_class}" if job_class else ""
        ax.set(xlabel=literal(self._heading(x)), ylabel=literal(scale.heading(quantity)))
        if all(is_count(point[x]) for point in self._points):
            ax.locator_params(axis="x", integer=True)
        return with_fonts(ax)

    def _heading(self, parameter: str) -> str:
        """A parameter's values stay in the model's unit."""
        field, unit = parameter.rpartition(".")[2], self._time_unit
        if unit is None or "." not in parameter or field not in ("rate", *_TIME_FIELDS):
            return parameter
        return f"{parameter} ({f'per {unit[:-1]}' if field == 'rate' else SYMBOLS[unit]})"

    def _rows(self, stations: bool = False, classes: bool = False) -> list[list[Any]]:
        require(not (stations and classes), "classes", classes, "stations or classes, not both")

        def parts(found: Outcome) -> Sequence[Mapping[str, Any]]:
            return found.stations if stations else found.classes if classes else [found.totals]

        records = [
            {**figures, **point, "error": found.error}
            for point, found in zip(self._points, self._outcomes, strict=True)
            for figures in parts(found) or [{}]
        ]
        figures = ("station", *STATION_FIGURES) if stations else ("job_class",) * classes + TOTALS
        widths = [w for f in figures for w in [f"{f}_half_width"] if any(w in r for r in records)]
        notes = ["error"] if stations or classes else _NOTES
        header = list(dict.fromkeys([*self._points[0], *figures, *widths, *notes]))
        return [header, *([record.get(name) for name in header] for record in records)]

    def _parts(self) -> list[str | Table]:
        records, notes = [], []
        for point, found in zip(self._points, self._outcomes, strict=True):
            values = list(map(_text, point.values()))
            widths = {name: found.totals.get(f"{name}_half_width") for name in TOTALS}
            figures = SimpleNamespace(**found.totals)
            records.append(Record(values, figures, SimpleNamespace(**widths)))
            if note := found.error or found.totals["warnings"]:
                notes.append(f"At {', '.join(values)}: {note}")
        failures = sum(found.error is not None for found in self._outcomes)
        title = f"Points: {len(records):,}" + f", of which {failures:,} failed" * bool(failures)
        if len(records) > _MOST_PRINTED or len(notes) > 5:
            title += ". The saved table has them all, with every warning and error."
        heads = list(map(self._heading, self._points[0]))
        table = figure_table(self._time_unit, heads, records[:_MOST_PRINTED], display.TOTALS)
        busiest = [found.totals.get("bottleneck") or "-" for found in self._outcomes]
        rows = [[*row, name] for row, name in zip(table.rows, busiest, strict=False)]
        return [title, Table([*table.header, "Bottleneck"], rows, labels=0), *notes[:5]]


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _cell(value: object) -> object:
    """A number or text, as a file can hold them."""
    if value is None or math.isfinite(as_number(value)):
        return value.item() if isinstance(value, np.generic) else value
    return str(value)


def _check_among(name: object, known: Sequence[str], plural: str) -> None:
    if name not in known:
        hint = suggestion(name, known, plural)
        raise ModelError(f"{shown(name)} is not among the sweep's {plural}. {hint}")


def sweep(
    model: Network | Callable[..., Network],
    parameters: Mapping[str, Iterable[Any]],
    *,
    method: str = "auto",
    effort: float = 1.0,
    evaluate: Callable[[Network], Result] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> Sweep:
    """Solve `model` at every combination of the `parameters`' values.

    With a network, a parameter is a field, such as "oven.buffer", "oven.batch.minimum",
    "orders.rate", "fitters.size", "body.mix.van" or "test -> repair.probability", or else "demand",
    a factor on all arrival rates. With a function, it is one of its arguments. `method` and
    `effort` go to `solve`, or `evaluate` takes its place, such as `simulate`. The points run on
    `executor`, or else on `workers` local processes (one a core by default; 1 stays in this
    process). A point that fails is recorded with its error.
    """
    points = grid_points(parameters)
    build = builder(model, parameters)
    # The columns of stops came after the first release, so they give way to a parameter.
    for name in parameters.keys() & {"station", *TOTALS, *STATION_FIGURES, *_NOTES} - {*STOPS}:
        raise ModelError(f"The parameter {name!r} has the name of a result's column. Rename it.")
    require(evaluate is None or callable(evaluate), "evaluate", evaluate, "a function")
    if evaluate is None:
        evaluate = Solver(method, effort)
    elif (method, effort) != ("auto", 1.0):
        raise ModelError("method and effort go to solve, which evaluate replaces. Leave them out.")
    remedy = "a concurrent.futures.Executor, such as a Dask client's get_executor()"
    require(isinstance(executor, Executor | None), "executor", executor, remedy)
    require(workers is None or (is_count(workers) and workers), "workers", workers, "1 or more")
    require(workers is None or executor is None, "workers", workers, "it or an executor, not both")

    networks, found = {}, {}
    for number, point in enumerate(points):
        try:
            require_network(network := build(**point))
            networks[number] = network
        except Exception as error:  # a user's function may raise anything
            found[number] = failure(error)
    with (
        ProgressBar("Sweeping", len(networks), progress) as bar,
        closing(outcomes(networks, evaluate, executor, workers and int(workers))) as finished,
    ):
        for number, outcome in finished:
            found[number] = outcome
            bar.advance()
    units = {network.time_unit for network in networks.values()}
    ordered = [found[number] for number in range(len(points))]
    return Sweep(points, ordered, units.pop() if len(units) == 1 else None)
