"""A station, and its effective process time."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from netqueue.errors import ModelError
from netqueue.model import limits
from netqueue.model.base import AS_NUMBER, AS_WHOLE, Duration, Fraction, Name, Part, Places, Scv
from netqueue.model.frozen import FrozenDict
from netqueue.model.messages import ONE, SEVERAL, Problem, suggestion
from netqueue.model.mode_changes import changed_modes
from netqueue.model.shorthands import TIME_FIELDS, gather_time
from netqueue.model.time_changes import changed_time
from netqueue.model.times import Time


class Breakdowns(Part):
    """One failure mode of a server. A job that it interrupts resumes after the repair."""

    mttf: Duration = Field(description="The mean time to a failure, which is exponential.")
    mttr: Duration = Field(description="The mean time to repair.")
    repair_scv: Scv = Field(1.0, description="The SCV of the repair time.")
    clock: Literal["work", "calendar"] = Field(
        "work", description="Whether the time to a failure runs only during work, or always."
    )
    name: Name | None = Field(None, description="What to call it, such as jam. Only a label.")

    _hints: ClassVar = {"mtbf": "Give mttf, the mean time from a repair to the next failure."}

    @property
    def _repair(self) -> Time:
        return Time(self.mttr, self.repair_scv)


FailureModes = Annotated[
    Annotated[Breakdowns, Tag(ONE)]
    | Annotated[tuple[Breakdowns, ...], Field(max_length=limits.MAX_FAILURE_MODES), Tag(SEVERAL)],
    Discriminator(lambda value: SEVERAL if isinstance(value, list | tuple) else ONE),
]


class Setups(Part):
    """Changeovers before a job starts."""

    time: Time = Field(description="The length of one setup.")
    every: Annotated[float, Field(ge=1, le=1e15), AS_NUMBER] = Field(
        description="The mean number of jobs between setups: each needs one with chance 1/every."
    )


class Station(Part):
    """Identical servers behind one buffer, such as `Station("cut", mean=2, scv=0.5, buffer=3)`."""

    name: Name = Field(description="Its own name, by which routes and results refer to it.")
    servers: Annotated[int, Field(ge=1, le=limits.MAX_SERVERS), AS_WHOLE] = Field(
        1, description="The number of identical parallel servers."
    )
    buffer: Places = Field(
        None, description="Waiting places in front of it, servers not counted. Unlimited if absent."
    )
    service: Time | None = Field(None, description="The time that one server takes for one job.")
    service_by_class: Annotated[dict[Name, Time], AfterValidator(FrozenDict)] | None = Field(
        None, description="A time for each class name. Classes not named take `service`."
    )
    assembly: bool = Field(False, description="Each job takes one part from every incoming route.")
    discipline: Literal["fcfs", "preemptive", "nonpreemptive"] = Field(
        "fcfs", description="The order of service among classes. An interrupted job resumes."
    )
    scrap: Fraction = Field(
        0.0, description="The fraction discarded after service, before routing."
    )
    breakdowns: FailureModes | None = Field(
        None, description="How each server fails: one mode, or a list of independent modes."
    )
    setups: Setups | None = Field(None, description="Changeovers of each server between jobs.")
    rework: Fraction = Field(
        0.0, description="The chance that a job is done again at once, on the same server."
    )

    _positional: ClassVar = ("name",)
    _shorthands: ClassVar = TIME_FIELDS
    _hints: ClassVar = {
        **dict.fromkeys(("mttf", "mtbf", "mttr"), 'Give breakdowns, as {"mttf": 90, "mttr": 10}.'),
        **dict.fromkeys(("next", "to"), "List the ways between the stations under routes."),
    }

    if TYPE_CHECKING:

        def __init__(self, name: str, **fields: Any) -> None: ...

    def natural_time(self, job_class: str | None = None) -> Time:
        """The service time without breakdowns, setups or rework."""
        by_class = self.service_by_class or {}
        time = by_class.get(job_class or "", self.service)
        if time is None:
            raise ModelError(
                f"Station {self.name!r} has no service time for class {job_class!r}. "
                + suggestion(job_class, by_class, "classes with one")
            )
        return time

    def process_time(self, job_class: str | None = None) -> Time:
        """The effective time for which a job holds a server, blocking aside.

        Breakdowns stretch each pass, rework repeats the pass, and a setup comes at most once a
        job. The mean and variance are those of Hopp and Spearman's formulas. Failures by the
        calendar stretch all of that, for a job that starts on a server that is up.
        """
        natural = self.natural_time(job_class)
        if self.breakdowns is None and self.setups is None and not self.rework:
            return natural
        return Time(*self._effective_moments(natural))

    @property
    def _times(self) -> list[Time]:
        """The natural times of all classes."""
        return [*filter(None, [self.service]), *(self.service_by_class or {}).values()]

    @property
    def _failure_modes(self) -> tuple[Breakdowns, ...]:
        """`breakdowns` as a tuple, however many modes there are."""
        modes = self.breakdowns
        return (modes,) if isinstance(modes, Breakdowns) else modes or ()

    def _modes_by(self, clock: str) -> tuple[Breakdowns, ...]:
        """The failure modes that run on this clock."""
        return tuple(mode for mode in self._failure_modes if mode.clock == clock)

    @property
    def _calendar_availability(self) -> float:
        """The share of all time in which no calendar mode has a server down."""
        return math.prod(m.mttf / (m.mttf + m.mttr) for m in self._modes_by("calendar"))

    def _effective_moments(self, natural: Time) -> tuple[float, float]:
        """The mean and the SCV. With several calendar modes the SCV is approximate."""
        mean, variance = natural.mean, natural.scv * natural.mean**2
        mean, variance = _interrupted(mean, variance, *self._modes_by("work"))
        passes = 1 / (1 - self.rework)
        mean, variance = mean * passes, variance * passes + self.rework * (mean * passes) ** 2
        if self.setups is not None:
            setup, chance = self.setups.time, 1 / self.setups.every
            mean += chance * setup.mean
            variance += chance * setup.mean**2 * (setup.scv + 1 - chance)
        for mode in self._modes_by("calendar"):
            mean, variance = _interrupted(mean, variance, mode)
        return mean, variance / mean**2

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if isinstance(fields.get("service_by_class"), dict) and not fields["service_by_class"]:
            del fields["service_by_class"]
        if isinstance(modes := fields.get("breakdowns"), list | tuple) and len(modes) < 2:
            fields["breakdowns"] = modes[0] if modes else None
        return gather_time(fields, "service")

    @model_validator(mode="after")
    def _check_mode_names(self) -> Self:
        names = [mode.name for mode in self._failure_modes if mode.name]
        if twice := [name for name in names if names.count(name) > 1]:
            raise Problem(f"two failure modes are named {twice[0]!r}. Rename one.", whole=True)
        return self

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if not self._times:
            raise Problem(
                'it has no service time. Add service, such as {"mean": 2.0, "scv": 0.5}.',
                whole=True,
            )
        for mean, scv in map(self._effective_moments, self._times):
            if mean > limits.MAX_TIME or scv > limits.MAX_SCV * (1 + 1e-12):
                raise Problem(
                    f"with its breakdowns, setups and rework the process time has mean {mean:.4g} "
                    f"and SCV {scv:.4g}. The limits are {limits.MAX_TIME:g} and {limits.MAX_SCV}. "
                    "Check that all times are in one unit, and leave out the rarest long stops.",
                    whole=True,
                )
        return self

    def _changed(self, **changes: Any) -> Self:
        """A time's own fields, such as `mean`, change every service time of the station."""
        loose = {key: changes.pop(key) for key in TIME_FIELDS if key in changes}
        owner = f"Station {self.name!r}"
        if loose and changes.keys() & {"service", "service_by_class"}:
            raise ModelError(f"{owner}: give service or {next(iter(loose))}, not both.")
        if loose and self.service is not None:
            changes["service"] = changed_time(self.service, loose, owner)
        if loose and self.service_by_class is not None:
            changes["service_by_class"] = {
                name: changed_time(time, loose, owner)
                for name, time in self.service_by_class.items()
            }
        if isinstance(changes.get("breakdowns"), Mapping) and self._failure_modes:
            changes["breakdowns"] = changed_modes(self._failure_modes, changes["breakdowns"], owner)
        if isinstance(changes.get("setups"), dict) and self.setups is not None:
            changes["setups"] = self.setups._given() | changes["setups"]
        return super()._changed(**changes)


def _interrupted(mean: float, variance: float, *modes: Breakdowns) -> tuple[float, float]:
    """The mean and variance of a time to which each mode adds a Poisson number of repairs."""
    stretch = 1 + sum(mode.mttr / mode.mttf for mode in modes)
    repairs = sum(mean / mode.mttf * mode.mttr**2 * (1 + mode.repair_scv) for mode in modes)
    return mean * stretch, variance * stretch**2 + repairs
