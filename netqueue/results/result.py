"""The performance of a whole network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.model.messages import suggestion
from netqueue.results.figures import (
    AsSolved,
    CrewResult,
    Diagnostics,
    Distribution,
    StationResult,
    StepResult,
    quantile,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ClassTotals:
    """One class of jobs in the whole network.

    Only a product has `steps`, a `work_content` (its mean time in process) and a `flow_factor`
    (its sojourn time over its work content).
    """

    throughput: float
    wip: float
    sojourn_time: float
    work_content: float | None = None
    flow_factor: float | None = None
    steps: tuple[StepResult, ...] = field(default=(), repr=False)


@dataclass(frozen=True, repr=False)
class Result:
    """What `solve` predicts or `simulate` measures.

    A simulation also fills `half_widths`, a result of the same shape that holds the half-width of
    each figure's 95% confidence interval, the `precision` that it reached and its count of `jobs`.
    """

    method: str
    throughput: float
    wip: float
    sojourn_time: float
    stations: Mapping[str, StationResult]
    classes: Mapping[str, ClassTotals] = field(default_factory=dict)
    part_sojourn_times: Mapping[str, float] = field(default_factory=dict)
    loss_probabilities: Mapping[str, float] = field(default_factory=dict)
    bottleneck: str = ""
    residuals: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    half_widths: "Result | None" = None
    precision: float | None = None
    jobs: int | None = None
    crews: Mapping[str, CrewResult] = field(default_factory=dict, kw_only=True)
    _network: Network | None = field(default=None, compare=False)
    _sojourns: Mapping[str | None, Distribution] = field(default_factory=dict, compare=False)
    _state: object = field(default=None, compare=False)
    _as_solved: Mapping[str, AsSolved] = field(default_factory=dict, compare=False)
    _diagnostics: Diagnostics = field(default=Diagnostics(), compare=False)

    @cached_property
    def error_bounds(self) -> Mapping[str, float]:
        """The relative errors that "throughput" and "wip" stay within, nine times in ten.

        An exact figure has 0. After `simulate` they are the relative 95% half-widths.
        """
        from netqueue.results.bounds import bounds_of

        return bounds_of(self)

    @property
    def iterations(self) -> int:
        """The number of sweeps over the subsystems."""
        return len(self.residuals)

    @property
    def residual(self) -> float:
        """The largest relative change in the last sweep."""
        return self.residuals[-1] if self.residuals else 0.0

    def sojourn_quantile(self, probability: float, job_class: str | None = None) -> float:
        """The time through the network within which this share of the jobs stays."""
        if job_class is not None and job_class not in self.classes:
            hint = suggestion(job_class, self.classes, "classes")
            raise ModelError(f"There is no class {job_class!r}. {hint}")
        return quantile(self._sojourns.get(job_class), probability, "sojourn time")

    def to_dict(self) -> dict[str, Any]:
        """Every figure under its attribute's name, in plain types that JSON can hold."""
        from netqueue.results.export import result_to_dict

        return result_to_dict(self)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each station. The network's totals are in the frame's `attrs`."""
        from netqueue.results.export import result_to_frame

        return result_to_frame(self)

    def __repr__(self) -> str:
        from netqueue.results.display import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from netqueue.results.display import as_html

        return as_html(self)
