"""The solver's figures beside the simulator's confidence intervals."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from netqueue.decomposition import solve
from netqueue.model import Network
from netqueue.plots.fonts import with_fonts
from netqueue.plots.style import ACCENT, FILL, MUTED, literal, new_axes
from netqueue.results import Result
from netqueue.results.display import TOTALS, stops_in, unit_of
from netqueue.results.export import FORMAT
from netqueue.results.tables import Findings, Table
from netqueue.results.units import scale_of
from netqueue.simulation import simulate
from netqueue.studies.verdict import CLOSE, totals_table, verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SHARES = ("busy", "blocked", "starved", "delay_probability")
_AT_STATION = ("throughput", "wip", "wip_std", "waiting_time")
# Chosen: a figure is listed if it is this far outside its interval. For shares the gap is absolute.
_NOTABLE, _NOTABLE_SHARE = 0.1, 0.02
_NEGLIGIBLE_WIP = 0.01  # of that of the whole network
_MOST_LISTED = 10
_MOST_PLOTTED = 40


@dataclass(frozen=True)
class _Row:
    station: str | None
    job_class: str | None
    figure: str
    solved: float
    simulated: float
    half_width: float

    @property
    def difference(self) -> float | None:
        """Relative to the simulated value."""
        return self.solved / self.simulated - 1 if self.simulated else None

    @property
    def inside(self) -> bool:
        return abs(self.solved - self.simulated) <= self.half_width + 1e-6 * abs(self.simulated)

    @property
    def place(self) -> str:
        return ", ".join(filter(None, (self.station or "Network", self.job_class)))

    @property
    def label(self) -> str:
        return "WIP" if self.figure == "wip" else self.figure.replace("_", " ")

    @property
    def excess(self) -> float:
        """How far the solver's value lies outside the interval."""
        return abs(self.solved - self.simulated) - self.half_width

    def cells(self, time_unit: str | None) -> list[str]:
        scale = scale_of(time_unit, self.figure, [self.solved])
        gap = "-" if self.difference is None else f"{self.difference:+.1%}"
        values = [scale.number(self.solved), scale.number(self.simulated, self.half_width)]
        return [self.place, scale.heading(self.label), *values, gap]


@dataclass(frozen=True, repr=False)
class Comparison(Findings):
    """What `compare` returns: both results, and their figures side by side."""

    solved: Result
    simulated: Result

    @property
    def verdict(self) -> str:
        """Whether the simulation confirms the solver's totals, in a sentence or two."""
        return verdict(self.solved, self.simulated)

    def to_dict(self) -> dict[str, Any]:
        """A record for each figure under `figures`, in plain types that JSON can hold."""
        return {
            "format": FORMAT,
            "method": self.solved.method,
            "verdict": self.verdict,
            "jobs": self.simulated.jobs,
            "precision": self.simulated.precision,
            "warnings": list(self.simulated.warnings),
            "figures": [
                asdict(row) | {"difference": row.difference, "inside": row.inside}
                for row in self._rows()
            ],
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each figure of the network, its classes and its stations."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["figures"])

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """How far the solver lies from each interval, for the totals and each station's WIP."""
        rows = [row for row in self._rows() if row.simulated and not row.job_class]
        stations = [row for row in rows if row.station and row.figure == "wip"]
        worst = sorted(stations, key=lambda row: -abs(row.solved - row.simulated))[:_MOST_PLOTTED]
        rows = [row for row in rows if not row.station or row in worst]
        ax = new_axes(ax, (7.0, 1.6 + 0.26 * len(rows)))
        places = range(len(rows))
        widths = [100 * row.half_width / row.simulated for row in rows]
        ax.barh(
            places,
            [2 * width for width in widths],
            left=[-width for width in widths],
            height=0.6,
            color=FILL,
            label="Simulation, 95% interval",
        )
        ax.axvline(0, color=MUTED, linewidth=0.8)
        gaps = [100 * (row.difference or 0.0) for row in rows]
        ax.plot(gaps, places, "o", color=ACCENT, label=f"Solver ({self.solved.method})")
        ax.set_yticks(places, [literal(f"{row.place[:30]}: {row.label}") for row in rows])
        reach = 1.15 * max(*widths, *map(abs, gaps), 0.1)
        ax.set(xlim=(-reach, reach), ylim=(len(rows) - 0.4, -0.6))
        part = f"\nThe {len(worst)} stations that differ most" * (len(worst) < len(stations))
        ax.set_xlabel(f"Difference from the simulated value (%){part}")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2, frameon=False)
        return with_fonts(ax)

    def _rows(self) -> Iterator[_Row]:
        results = self.solved, self.simulated, self.simulated.half_widths

        def rows(
            station: str | None, job_class: str | None, figures: tuple[str, ...]
        ) -> Iterator[_Row]:
            parts: list[Any] = list(results)
            parts = [part.stations[station] for part in parts] if station else parts
            parts = [part.classes[job_class] for part in parts] if job_class else parts
            for name in figures:
                yield _Row(station, job_class, name, *(float(getattr(p, name)) for p in parts))

        stops = tuple(stops_in(self.solved))
        several = len(self.solved.classes) > 1
        for job_class in (None, *(self.solved.classes if several else ())):
            yield from rows(None, job_class, tuple(TOTALS))
        for name, station in self.solved.stations.items():
            yield from rows(name, None, _AT_STATION + _SHARES + stops)
            for job_class, found in station.classes.items():
                if several and found.throughput:
                    yield from rows(name, job_class, _AT_STATION)

    def _notable(self) -> list[_Row]:
        """The figures of classes and stations that differ enough to matter, the worst first."""

        def matters(row: _Row) -> bool:
            if row.station is None:
                least = _NOTABLE if row.figure == "sojourn_time" else 3 * CLOSE["throughput"]
                is_own = row.job_class is not None and row.figure != "wip"
                return is_own and row.excess > least * row.simulated
            if row.job_class or row.figure not in ("wip", "busy"):
                return False
            least = max(_NOTABLE * row.simulated, _NEGLIGIBLE_WIP * self.simulated.wip)
            return row.excess > (least if row.figure == "wip" else _NOTABLE_SHARE)

        return sorted(filter(matters, self._rows()), key=lambda row: -abs(row.difference or 1.0))

    def _parts(self) -> list[str | Table]:
        parts: list[str | Table] = [self.verdict, totals_table(self.solved, self.simulated, TOTALS)]
        kinds = "station or class" if len(self.solved.classes) > 1 else "station"
        if notable := self._notable():
            cut = f" (the largest {_MOST_LISTED} of {len(notable)})" * (len(notable) > _MOST_LISTED)
            header = ["Where", "Figure", "Calculated", "Simulated", "Difference"]
            cells = [row.cells(unit_of(self.solved)) for row in notable[:_MOST_LISTED]]
            parts += [f"These differ enough to matter{cut}:", Table(header, cells, labels=2)]
        else:
            parts.append(f"No {kinds} is shown to differ by enough to matter.")
        method, jobs = self.solved.method, self.simulated.jobs
        parts.append(f"Calculated by method {method}; simulated with {jobs:,} jobs.")
        return [*parts, *(f"Warning: {warning}" for warning in self.simulated.warnings)]


def compare(
    network: Network,
    *,
    method: str = "auto",
    effort: float = 1.0,
    seed: int = 1,
    precision: float = 0.005,
    max_jobs: int | None = None,
    max_seconds: float | None = None,
    progress: bool = True,
) -> Comparison:
    """Solve and simulate `network`, and set the figures side by side.

    `method` and `effort` go to `solve`, and the other options to `simulate`.
    """
    solved = solve(network, method=method, effort=effort)
    simulated = simulate(
        network,
        seed=seed,
        precision=precision,
        max_jobs=max_jobs,
        max_seconds=max_seconds,
        progress=progress,
    )
    return Comparison(solved, simulated)
