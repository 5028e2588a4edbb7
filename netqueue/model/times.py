"""A random time: two moments, a named distribution, a phase-type representation or samples."""

import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from netqueue.errors import ModelError
from netqueue.model import distributions, limits
from netqueue.model.base import AS_NUMBER, Duration, Matrix, Number, Part, Scv
from netqueue.model.messages import Problem, shown
from netqueue.model.shorthands import SHAPE_FIELDS, expand_time

Kind = Literal[
    "constant",
    "exponential",
    "erlang",
    "uniform",
    "triangular",
    "normal",
    "gamma",
    "lognormal",
    "weibull",
    "phase_type",
    "samples",
]
Length = Annotated[float, Field(ge=0, le=limits.MAX_TIME), AS_NUMBER]

# The kinds whose moments follow from other parameters.
PARAMETERS = {
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "phase_type": ("initial", "generator"),
    "samples": ("samples",),
}
_FIXED_SCV = {"constant": 0.0, "exponential": 1.0}


class Time(Part):
    """A random time, such as `Time(2.0, 0.5)`, `Time(rate=4, cv=0.3)` or `Time(samples=[...])`."""

    mean: Duration = Field(
        math.nan, description="The mean, in the one time unit of the whole model."
    )
    scv: Scv = Field(
        math.nan,
        description="The variance over the squared mean: 0 is constant, 1 is exponential.",
    )
    distribution: Kind | None = Field(
        None, description="The shape. Without it, the mean and the SCV stand for a phase-type fit."
    )
    low: Length | None = Field(None, description="The least value (uniform, triangular).")
    mode: Length | None = Field(None, description="The likeliest value (triangular).")
    high: Length | None = Field(None, description="The greatest value (uniform, triangular).")
    initial: tuple[Number, ...] | None = Field(
        None, description="The chance to start in each phase (phase_type)."
    )
    generator: Matrix | None = Field(None, description="The rates between phases (phase_type).")
    samples: Annotated[tuple[Length, ...], Field(max_length=limits.MAX_SAMPLES)] | None = Field(
        None, description="Measured times, each as likely as the others (samples)."
    )

    _positional: ClassVar = ("mean", "scv")
    _shorthands: ClassVar = ("rate", "cv", "std", "phases")

    if TYPE_CHECKING:

        def __init__(self, mean: float = ..., scv: float = ..., **fields: Any) -> None: ...

    def moment(self, order: int) -> float:
        """E[T ** order], for an order from 1 to 3."""
        if order not in (1, 2, 3):
            raise ModelError(f"The order of a moment is {shown(order)}. Give 1, 2 or 3.")
        if self.samples is not None:
            return math.fsum(value**order for value in self.samples) / len(self.samples)
        if self.initial is not None and self.generator is not None:
            return distributions.phase_type_moment(self.initial, self.generator, order)
        if self.low is not None and self.high is not None:
            if self.mode is None:
                return distributions.uniform_moment(self.low, self.high, order)
            return distributions.triangular_moment(self.low, self.mode, self.high, order)
        if order == 3:
            return distributions.third_moment(self)
        return self.mean if order == 1 else self.mean**2 * (1 + self.scv)

    @classmethod
    def _example(cls) -> str:
        return '{"mean": 2.0, "scv": 0.5}'

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return expand_time(fields)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        kind = self.distribution or ""
        if kind == "uniform" and self.low is None and self.high is None:
            self._bounds_from_moments()
        wanted = PARAMETERS.get(kind, ())
        for name in SHAPE_FIELDS:
            if getattr(self, name) is None and name in wanted:
                raise Problem(f"a {kind} time needs {', '.join(wanted)}. Add {name}.", whole=True)
            if getattr(self, name) is not None and name not in wanted:
                owners = " or ".join(k for k, names in PARAMETERS.items() if name in names)
                raise Problem(f"{name} needs the distribution {owners}. Set that.", whole=True)
        if wanted:
            self._check_parameters()
            mean = self.moment(1)
            if not limits.MIN_TIME <= mean <= limits.MAX_TIME:
                raise Problem(f"its mean comes to {mean:g}. Give positive times.", whole=True)
            scv = self.moment(2) / mean**2 - 1
            if not scv <= limits.MAX_SCV:
                raise Problem(f"its SCV is {scv:g}. The limit is {limits.MAX_SCV}.", whole=True)
            self._settle(mean=mean, scv=scv if scv > 1e-14 else 0.0)
        elif kind in _FIXED_SCV:
            self._settle(scv=_FIXED_SCV[kind])
        self._require_moments()
        if kind == "erlang":
            self._settle(scv=1 / max(1, round(1 / max(self.scv, 1e-6))))
        if kind in ("gamma", "lognormal", "weibull") and self.scv == 0:
            raise Problem(f"a {kind} time cannot have scv 0. Use constant.", whole=True)
        if kind == "normal" and self.scv > distributions.MAX_NORMAL_SCV:
            raise Problem(
                f"scv is {self.scv:g}, but a normal time is cut off at zero and takes at most "
                f"{distributions.MAX_NORMAL_SCV}. Lower it, or use gamma or lognormal.",
                whole=True,
                field="scv",
            )
        return self

    def _require_moments(self) -> None:
        if math.isnan(self.mean):
            raise Problem("the mean is missing. Add mean or rate.", whole=True, field="mean")
        if math.isnan(self.scv):
            raise Problem(
                "the variability is missing. Add scv (0 for constant times, 1 for exponential "
                "ones), cv or std.",
                whole=True,
                field="scv",
            )

    def _bounds_from_moments(self) -> None:
        self._require_moments()
        if self.scv > 1 / 3 + 1e-12:
            raise Problem(
                f"scv is {self.scv:g}, but that of a uniform time is at most 1/3. "
                "Lower it, or use gamma.",
                whole=True,
            )
        half = self.mean * min(1.0, math.sqrt(3 * self.scv))
        self.__dict__.update(low=self.mean - half, high=self.mean + half)

    def _check_parameters(self) -> None:
        bounds = [value for value in (self.low, self.mode, self.high) if value is not None]
        if bounds != sorted(bounds):
            names = ", ".join(PARAMETERS[self.distribution or ""])
            raise Problem(f"{names} are {bounds}. Put them in rising order.", whole=True)
        if self.samples == ():
            raise Problem("samples is empty. Give at least one time.", whole=True)
        if self.initial is not None and self.generator is not None:
            distributions.check_square("generator", self.generator, len(self.initial))
            distributions.check_transient("generator", self.generator)
            if min(self.initial) < 0 or abs(sum(self.initial) - 1) > 1e-6:
                raise Problem(
                    f"initial is {shown(list(self.initial))}. Give chances that add up to 1.",
                    whole=True,
                )

    def _settle(self, **moments: float) -> None:
        """Store the moments that the distribution implies. Those that were given must agree."""
        for name, implied in moments.items():
            given = getattr(self, name)
            if abs(given - implied) > 2e-3 * implied + (1e-12 if name == "scv" else 0):
                raise Problem(
                    f"{name} is {given:g}, but this {self.distribution} time has {name} "
                    f"{implied:.6g}. Correct it, or choose another distribution.",
                    whole=True,
                )
        self.__dict__.update(moments)

    def _given(self) -> dict[str, Any]:
        fields, kind = super()._given(), self.distribution or ""
        implied = ("mean", "scv") if kind in PARAMETERS else ("scv",) if kind in _FIXED_SCV else ()
        return {name: value for name, value in fields.items() if name not in implied}
