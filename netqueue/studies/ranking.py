"""The bottleneck as a ranking: what each small change to each station is worth."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from netqueue.decomposition import solve
from netqueue.errors import ConvergenceError, ModelError, NetqueueError, UnstableError
from netqueue.files.formats import save_table
from netqueue.model import Network
from netqueue.model.arguments import as_number, listed, require, require_network
from netqueue.plots.fonts import with_fonts
from netqueue.plots.style import ACCENT, BUSY, literal, new_axes
from netqueue.progress import ProgressBar
from netqueue.results import Result
from netqueue.results.export import FORMAT
from netqueue.results.tables import Findings, Table, percentage, signed
from netqueue.studies.changes import KINDS, STATION_KINDS, Change, Kind, changes_at, crew_changes
from netqueue.studies.margins import gain_margin
from netqueue.studies.objectives import (
    OBJECTIVES,
    Objective,
    gain_name,
    natural_objective,
    objective_value,
    relative_gain,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A gain is the difference of two solutions, so each must be settled far below its size.
_TOLERANCE = 1e-6
_WINDOWS_TOLERANCE = 3e-5  # for a change: the windows end far nearer than their last step
_MOST_PLOTTED = 30
_MOST_TIED = 4  # named in one sentence
WORTHWHILE = 5e-5  # a smaller gain prints as 0.00%


@dataclass(frozen=True)
class Improvement:
    """One change at one station, and its `gain` as a fraction.

    `feeder` tells which of an assembly station's buffers gets the place, and `failure_mode`
    which is repaired sooner: its name, or "mode 0", "mode 1", ... among several without one.
    For one more member of a crew, `station` is the crew's name.
    """

    station: str
    change: Kind
    gain: float
    feeder: str | None = None
    failure_mode: str | None = None


@dataclass(frozen=True, repr=False)
class Ranking(Findings):
    """What `rank_improvements` returns. `improvements` has the largest gain first."""

    objective: Objective
    result: Result
    improvements: tuple[Improvement, ...]
    warnings: tuple[str, ...]
    _labels: Mapping[Kind, str]
    _stations: tuple[str, ...]

    @property
    def bottleneck(self) -> str | None:
        """The station at which more speed gains most; None if none could be made faster.

        A pure delay is never the one. Where no gain shows, it is the busiest station.
        """
        network = self.result._network
        faster = [
            found
            for found in self.improvements
            if found.change == "speed"
            and not (network and network.station(found.station)._is_delay)
        ]
        if faster and faster[0].gain < 1e-9 and self.result.bottleneck in self._stations:
            return self.result.bottleneck
        return faster[0].station if faster else None

    @property
    def limiting_crew(self) -> str | None:
        """The crew of which one more member gains more than one more server at any station."""
        member, server = self.best("crew"), self.best("server")
        least = max(WORTHWHILE, server.gain if server else 0.0)
        return member.station if member and member.gain > least else None

    def best(self, change: Kind) -> Improvement | None:
        """Where this kind of change gains most; None if it applies nowhere."""
        require(change in KINDS, "The change", change, f"one of {', '.join(KINDS)}")
        return next((found for found in self.improvements if found.change == change), None)

    def to_dict(self) -> dict[str, Any]:
        """The findings in plain types that JSON can hold."""
        return {
            "format": FORMAT,
            "objective": self.objective,
            "method": self.result.method,
            "bottleneck": self.bottleneck,
            "limiting_crew": self.limiting_crew,
            "improvements": [asdict(found) for found in self.improvements],
            "ties": self._ties(),
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> "pd.DataFrame":
        """The gains with a row for each station, bottleneck first, and a column for each change."""
        import pandas as pd

        header, *rows = self._rows()
        return pd.DataFrame(rows, columns=header).set_index("station").astype(float)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the table of `to_frame` as .csv, .tsv or .xlsx."""
        save_table(self._rows(), "ranking", path, overwrite=overwrite)

    def plot(self, change: Kind = "speed", *, ax: "Axes | None" = None) -> "Axes":
        """A bar for each station: the gain from one kind of change."""
        require(self.best(change), "The change", change, "one that applies to some station")
        found = [each for each in self.improvements if each.change == change][:_MOST_PLOTTED]
        ax = new_axes(ax, (6.4, 1.2 + 0.28 * len(found)))
        places, colours = range(len(found)), [ACCENT] + [BUSY] * (len(found) - 1)
        bars = ax.barh(places, [100 * each.gain for each in found], color=colours)
        ax.bar_label(bars, [signed(each.gain) for each in found], padding=3, fontsize="small")
        ax.set_yticks(places, [literal(where(each)) for each in found])
        ax.set(title=self._labels[change], xlabel=f"{gain_name(self.objective).capitalize()} (%)")
        ax.margins(x=0.2)
        ax.yaxis.set_inverted(True)
        return with_fonts(ax)

    def _by_station(self) -> dict[str, dict[Kind, Improvement]]:
        """Each station's best change of each kind, in the order of the gain from speed."""
        ranked = [found.station for found in self.improvements if found.change == "speed"]
        table: dict[str, dict[Kind, Improvement]] = {n: {} for n in (*ranked, *self._stations)}
        for found in (found for found in self.improvements if found.change != "crew"):
            table[found.station].setdefault(found.change, found)
        return table

    def _rows(self) -> list[list[object]]:
        """Any crews follow the stations, and have a column of their own."""
        crews = [(found.station, {found.change: found}) for found in self._of_kind("crew")]
        kinds = KINDS if crews else STATION_KINDS
        rows: list[list[object]] = [["station", *kinds]]
        for name, best in (*self._by_station().items(), *crews):
            rows.append([name, *(best[kind].gain if kind in best else None for kind in kinds)])
        return rows

    def _of_kind(self, change: Kind) -> list[Improvement]:
        return [found for found in self.improvements if found.change == change]

    def _table(self) -> Table:
        def cell(found: Improvement | None) -> str:
            if found is None:
                return "-"
            which = f"from {found.feeder}" if found.feeder else found.failure_mode
            return (f"({which}) " if which else "") + signed(found.gain)

        def busy(name: str) -> str:
            is_delay = self.result._network and self.result._network.station(name)._is_delay
            return "-" if is_delay else percentage(self.result.stations[name].busy)

        kinds = [kind for kind in STATION_KINDS if self.best(kind)]
        rows = [
            [name, busy(name), *(cell(best.get(k)) for k in kinds)]
            for name, best in self._by_station().items()
        ]
        return Table(["Station", "Busy", *(self._labels[kind] for kind in kinds)], rows)

    def _tables(self) -> list[Table]:
        """The table of stations, one of failure modes if a station has several, and any crews."""
        tables, repairs = [self._table()], self._of_kind("repair")
        if len({found.station for found in repairs}) < len(repairs):
            rows = [
                [found.station, found.failure_mode or "", signed(found.gain)] for found in repairs
            ]
            tables.append(Table(["Station", "Failure mode", self._labels["repair"]], rows, 2))
        if crews := self._of_kind("crew"):
            loads = self.result.crews
            rows = [[c.station, percentage(loads[c.station].busy), signed(c.gain)] for c in crews]
            tables.append(Table(["Crew", "Busy", self._labels["crew"]], rows))
        return tables

    def _crew_verdicts(self) -> list[str]:
        if self.limiting_crew is None:
            return []
        return [
            f"The real bottleneck is the crew {self.limiting_crew}: one more member gains more "
            "than one more server at any station."
        ]

    def _ties(self) -> list[str]:
        """A sentence for each kind of change whose best places are within the method's error."""
        ties = []
        for best in filter(None, map(self.best, KINDS)):
            margin = gain_margin(self.objective, self.result, best.gain)
            close = [
                where(found)
                for found in self._of_kind(best.change)
                if best.gain - found.gain < margin and found.gain >= WORTHWHILE
            ]
            if len(close) > 1:
                more = len(close) - _MOST_TIED
                *first, last = close if more <= 0 else [*close[:_MOST_TIED], f"{more} more"]
                ties.append(
                    f"{self._labels[best.change]}: {', '.join(first)} and {last} cannot be told "
                    "apart within the error bounds."
                )
        return ties

    def _parts(self) -> list[str | Table]:
        title = f"The {gain_name(self.objective)} from one change (method {self.result.method})"
        verdicts = [f"Bottleneck: {self.bottleneck}"] if self.bottleneck else []
        notes = [*self._crew_verdicts(), *(f"Warning: {text}" for text in self.warnings)]
        return [title, *self._tables(), *verdicts, *self._ties(), *notes]


def where(place: Improvement | Change) -> str:
    which = f"parts from {place.feeder}" if place.feeder else place.failure_mode
    return place.station + (f" ({which})" if which else "")


def rank_improvements(
    network: Network,
    *,
    objective: Objective | None = None,
    speed: float = 0.01,
    variability: float = 0.25,
    repair: float = 0.25,
    stations: Iterable[str] | None = None,
    method: str = "auto",
    effort: float = 1.0,
    progress: bool = True,
) -> Ranking:
    """Rank the stations by what a change to each alone would gain.

    The changes are `speed` more speed, one more server, one more buffer place, an SCV that is
    lower by the fraction `variability`, for each failure mode repairs that are shorter by the
    fraction `repair`, and one more member of each crew. The `objective` is "throughput" or
    "sojourn_time"; by default the latter where demand fixes the throughput. `stations` limits the
    ranking to those named. `method` and `effort` go to `solve`.
    """
    require_network(network)
    require(objective in (None, *OBJECTIVES), "objective", objective, " or ".join(OBJECTIVES))
    require(as_number(speed) > 0, "speed", speed, "a positive fraction, such as 0.01 for 1%")
    require(0 < as_number(variability) < 1, "variability", variability, "a fraction below 1")
    require(0 < as_number(repair) < 1, "repair", repair, "a fraction below 1")
    chosen = [s.name for s in network.stations] if stations is None else stations
    names = tuple(dict.fromkeys(network.station(str(n)).name for n in listed(chosen, "stations")))
    require(names, "stations", stations, "at least one name")
    labels: dict[Kind, str] = {
        "speed": f"{100 * speed:g}% faster",
        "server": "One more server",
        "buffer": "One more place",
        "variability": f"{100 * variability:g}% less variable",
        "repair": f"{100 * repair:g}% shorter repairs",
        "crew": "One more member",
    }

    settle = partial(solve, method=method, effort=effort, tolerance=_TOLERANCE)
    base = settle(network)
    aim = objective or natural_objective(network, base)

    unchanged = cache(lambda name: settle(network, method=name, start=base))

    def solved(changed: Network) -> Result:
        if method == "auto" and base.method == "exact":
            with suppress(ModelError):
                return settle(changed, method="exact", start=base)
        if base.method == "windows":
            return settle(changed, start=base, tolerance=_WINDOWS_TOLERANCE)
        return settle(changed, start=base)

    def both(reference: Network, changed: Network) -> tuple[Result, Result]:
        """By one method if any takes both, or the gain would hold the gap between two methods."""
        before, after = base if reference is network else solved(reference), solved(changed)
        for name in (before.method, after.method) if before.method != after.method else ():
            with suppress(ModelError, ConvergenceError):
                first = unchanged(name) if reference is network else settle(reference, method=name)
                return first, settle(changed, method=name, start=first)
        return before, after

    def gain(change: Change) -> float:
        reference = network if change.reference is None else change.reference.applied(network)
        before, after = both(reference, change.applied(network))
        return relative_gain(aim, *(objective_value(aim, network, r) for r in (before, after)))

    changes = [c for name in names for c in changes_at(network, name, speed, variability, repair)]
    changes += crew_changes(network)
    found, warnings = [], list(base.warnings)
    with ProgressBar("Ranking", len(changes), progress) as bar:
        for change in changes:
            try:
                which = change.feeder, change.failure_mode
                found.append(Improvement(change.station, change.kind, gain(change), *which))
            except NetqueueError as error:
                fault = "has no steady state" if isinstance(error, UnstableError) else "failed"
                warnings.append(f"{labels[change.kind]} at {where(change)} {fault}. {error}")
            bar.advance()
    found.sort(key=lambda each: -round(each.gain, 9))
    return Ranking(aim, base, tuple(found), tuple(warnings), labels, names)
