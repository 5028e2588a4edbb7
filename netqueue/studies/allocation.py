"""An optimiser's answer, and its check by simulation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from netqueue.model import Network
from netqueue.plots.fonts import with_fonts
from netqueue.plots.style import BUSY, STARVED, literal, new_axes
from netqueue.results import Result
from netqueue.results.bounds.wording import spoken_bound
from netqueue.results.display import TOTALS, Record, figure_table
from netqueue.results.export import FORMAT
from netqueue.results.tables import Findings, Table, signed
from netqueue.results.units import spoken_figure
from netqueue.studies.margins import objective_bound
from netqueue.studies.objectives import (
    Objective,
    gain_name,
    objective_value,
    relative_gain,
    spoken,
    spoken_target,
)
from netqueue.studies.resources import Place, Resource, label, station_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Allocation(Findings):
    """What `optimize_buffers` and `optimize_servers` return.

    `network` is the proposed model, `sizes` its places or servers, and `cost` the budget spent.
    `result` solves it, and `before` the model as it stood (None if that has no steady state).
    """

    network: Network
    sizes: Mapping[Place, int]
    cost: float
    objective: Objective
    result: Result
    before: Result | None
    warnings: tuple[str, ...]
    _resource: Resource
    _target: float | None
    _solves: int
    simulated: Result | None = None
    simulated_before: Result | None = None

    @property
    def gain(self) -> float | None:
        """The rise in throughput or the cut in sojourn time, as a fraction."""
        if self.before is None:
            return None
        return relative_gain(self.objective, self._value(self.before), self._value(self.result))

    def confirm(self, **options: Any) -> Self:
        """A copy with both models simulated, and a verdict. `options` go to `simulate`."""
        from netqueue.simulation import simulate

        after = simulate(self.network, **options)
        # Its own seed keeps the two runs independent, as the interval of the gain assumes.
        options["seed"] = options.get("seed", 1) + 1
        before = self.before and simulate(self._resource.network, **options)
        notes = dict.fromkeys(
            (*self.warnings, *after.warnings, *(before.warnings if before else ()))
        )
        return replace(self, simulated=after, simulated_before=before, warnings=tuple(notes))

    def to_dict(self) -> dict[str, Any]:
        """The findings in plain types that JSON can hold."""
        plain: dict[str, Any] = {"format": FORMAT}
        plain |= {name: getattr(self, name) for name in ("objective", "gain", "cost")}
        plain |= {"method": self.result.method, "sizes": self._records()}
        for name in ("before", "result", "simulated_before", "simulated"):
            if (result := getattr(self, name)) is not None:
                plain[name] = {total: getattr(result, total) for total in TOTALS}
                if (widths := result.half_widths) is not None:
                    plain[name]["half_widths"] = {total: getattr(widths, total) for total in TOTALS}
        return plain | {"ties": self._ties(), "warnings": list(self.warnings)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each buffer or station: its size before and after."""
        import pandas as pd

        return pd.DataFrame(self._records()).astype({"before": "Int64"})

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The sizes before and after, side by side."""
        ax = new_axes(ax, (6.4, 1.4 + 0.42 * len(self.sizes)))
        rows = range(len(self.sizes))
        for shift, sizes, result, name, colour in (
            (-0.2, self._resource.present, self.before, "Before", STARVED),
            (0.2, list(self.sizes.values()), self.result, "After", BUSY),
        ):
            value = spoken_figure(self.network.time_unit, self.objective, self._value(result))
            outcome = f"{spoken(self.objective)} {value}" if result else "overloaded"
            lengths, legend = [size or 0 for size in sizes], f"{name}: {outcome}"
            bars = ax.barh([row + shift for row in rows], lengths, 0.4, color=colour, label=legend)
            ax.bar_label(bars, list(map(_size, sizes)), padding=3, fontsize="small")
        ax.set_yticks(rows, [literal(label(place)) for place in self.sizes])
        ax.set_xlabel("Buffer places" if self._resource.field == "buffer" else "Servers")
        ax.locator_params(axis="x", integer=True)
        ax.margins(x=0.1)
        ax.yaxis.set_inverted(True)
        columns = 1 if self.network.time_unit else 2
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=columns, frameon=False)
        return with_fonts(ax)

    def _value(self, result: Result | None) -> float:
        return 0.0 if result is None else objective_value(self.objective, self.network, result)

    def _records(self) -> list[dict[str, Any]]:
        return [
            {
                "station": station_of(place),
                "feeder": None if isinstance(place, str) else place[0],
                "before": before,
                "after": after,
            }
            for (place, after), before in zip(
                self.sizes.items(), self._resource.present, strict=True
            )
        ]

    def _parts(self) -> list[str | Table]:
        resource = self._resource
        units = sum(self.sizes.values()) - sum(resource.base)
        title = f"{resource.noun.capitalize()} in all: {units}"
        title += f", at a cost of {self.cost:g}" * (self.cost != units)
        if self._target is not None:
            title += (
                f", for a {spoken_target(self.network.time_unit, self.objective, self._target)}"
            )
        title += f" (method {self.result.method}, {self._solves} candidates)"
        sizes = [
            [label(place), _size(before), _size(after)]
            for (place, after), before in zip(self.sizes.items(), resource.present, strict=True)
        ]
        heading = "Buffer of" if resource.field == "buffer" else "Servers of"
        verdict = "As it stands, the network has no steady state."
        if self.gain is not None:
            verdict = f"The {gain_name(self.objective)} is {signed(self.gain)}."
        notes = [f"Warning: {text}" for text in self.warnings]
        table = Table([heading, "Before", "After"], sizes)
        verdicts = " ".join([verdict, *self._ties(), *self._verdicts()])
        return [title, table, self._totals(), verdicts, *notes]

    def _ties(self) -> list[str]:
        """Whether the gain, or the lead over the target, is within the error bounds."""
        ties = []
        is_changed = list(self.sizes.values()) != list(self._resource.present)
        if self.before is not None and self.gain is not None and is_changed:
            bound = objective_bound(self.objective, self.before, self.result)
            if abs(self.gain) < bound:
                ties.append(
                    f"That is within the error bound of {spoken_bound(bound)}, so the two designs "
                    "cannot be told apart without simulating."
                )
        if self._target is not None:
            bound = objective_bound(self.objective, self.result)
            lead = relative_gain(self.objective, self._target, self._value(self.result))
            if bound and lead < bound:
                ties.append(
                    f"The target is met by less than the error bound of {spoken_bound(bound)}, "
                    "so it may be missed."
                )
        return ties

    def _totals(self) -> Table:
        results = {
            "Before": self.before,
            "After": self.result,
            "Before, simulated": self.simulated_before,
            "After, simulated": self.simulated,
        }
        records = [
            Record([name], r, r.half_widths, r) for name, r in results.items() if r is not None
        ]
        return figure_table(self.network.time_unit, [""], records, TOTALS)

    def _verdicts(self) -> list[str]:
        """What the simulations say of the gain and of the target, at 95% confidence."""
        if self.simulated is None:
            return []
        after, width = self._value(self.simulated), self._value(self.simulated.half_widths)
        verdicts = []
        if self.simulated_before is not None:
            before = self._value(self.simulated_before)
            gain = relative_gain(self.objective, before, after)
            spread = self._value(self.simulated_before.half_widths) * after / before
            spread = math.hypot(width, spread) / before
            says = _judged(gain, spread, "a gain", "a loss", "too close to call at this precision")
            verdicts.append(f"Simulation gives {signed(gain)} ± {spread:.2%}: {says}.")
        if self._target is not None:
            margin = relative_gain(self.objective, self._target, after)
            says = _judged(margin, width / self._target, "met", "missed", "within the interval")
            verdicts.append(f"In the simulation the target is {says}.")
        return verdicts


def _judged(value: float, half_width: float, above: str, below: str, unclear: str) -> str:
    return above if value > half_width else below if value < -half_width else unclear


def _size(size: int | None) -> str:
    return "unlimited" if size is None else str(size)
