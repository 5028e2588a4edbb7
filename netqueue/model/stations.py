"""A station, and its effective process time."""

import math
from collections.abc import Mapping
from numbers import Real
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

# Stands for unlimited servers in arithmetic. It is more than the jobs that any network can hold.
ENDLESS_SERVERS = 1 << 30
# Shares typed to three decimals, such as 0.333 three times, still count as adding up to 1.
_MIX_ROUNDING = 1.5e-3


class Breakdowns(Part):
    """One failure mode of a server. A job that it interrupts resumes after the repair."""

    mttf: Duration = Field(description="The mean time to a failure, which is exponential.")
    mttr: Duration = Field(description="The mean time to repair.")
    repair_scv: Scv = Field(1.0, description="The SCV of the repair time.")
    clock: Literal["work", "calendar"] = Field(
        "work", description="Whether the time to a failure runs only during work, or always."
    )
    name: Name | None = Field(None, description="What to call it, such as jam. Only a label.")
    crew: Name | None = Field(None, description="The crew of which each repair needs one member.")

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
    crew: Name | None = Field(None, description="The crew of which each setup needs one member.")


BatchSize = Annotated[int, Field(ge=1, le=limits.MAX_BATCH), AS_WHOLE]


class Batch(Part):
    """Jobs that a server takes together, as an oven does. They move on singly, in order."""

    size: BatchSize = Field(description="The most jobs in one batch.")
    minimum: BatchSize = Field(
        0, description="A free server starts once so many jobs wait. By default it is `size`."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.minimum > self.size:
            raise Problem(
                f"minimum is {self.minimum}, but size is only {self.size}. Lower the minimum.",
                whole=True,
            )
        self.__dict__["minimum"] = self.minimum or self.size
        return self

    def _given(self) -> dict[str, Any]:
        return {"size": self.size} if self.minimum == self.size else super()._given()


Servers = Annotated[
    Annotated[int, Field(ge=1, le=limits.MAX_SERVERS), AS_WHOLE, Tag(ONE)]
    | Annotated[Literal["unlimited"], Tag(SEVERAL)],
    Discriminator(
        lambda value: SEVERAL if isinstance(value, str) and value == "unlimited" else ONE
    ),
]
Share = Annotated[float, Field(ge=0, le=1), AS_NUMBER]


class Station(Part):
    """Identical servers behind one buffer, such as `Station("cut", mean=2, scv=0.5, buffer=3)`."""

    name: Name = Field(description="Its own name, by which routes and results refer to it.")
    servers: Servers = Field(
        1, description="The number of identical parallel servers. Unlimited ones are a pure delay."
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
    batch: Batch | None = Field(None, description="Jobs that share one draw of `service`.")
    mix: Annotated[dict[Name, Share], AfterValidator(FrozenDict)] | None = Field(
        None, description="If it is never starved: the share of each class among its new jobs."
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
        return self._effective(self.natural_time(job_class))

    def _effective(self, natural: Time) -> Time:
        """The `process_time` of a job with this natural time, such as that of a step."""
        if self.breakdowns is None and self.setups is None and not self.rework:
            return natural
        return Time(*self._effective_moments(natural))

    @property
    def _is_delay(self) -> bool:
        return self.servers == "unlimited"

    @property
    def _servers(self) -> int:
        """`servers` as a number, which is `ENDLESS_SERVERS` at a pure delay."""
        return self.servers if isinstance(self.servers, int) else ENDLESS_SERVERS

    @property
    def _batch_size(self) -> int:
        return 1 if self.batch is None else self.batch.size

    @property
    def _jobs_at_once(self) -> int:
        """The most jobs that its servers hold."""
        return self._servers * self._batch_size

    @property
    def _shares(self) -> dict[str | None, float]:
        """The classes that it makes if it is never starved, with their positive shares."""
        return {None: 1.0} if self.mix is None else {c: s for c, s in self.mix.items() if s}

    @property
    def _crews(self) -> set[str]:
        """The names of the crews that it calls."""
        return {stop.crew for stop in (*self._failure_modes, self.setups) if stop and stop.crew}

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
        if isinstance(batch := fields.get("batch"), Real | str):
            fields["batch"] = {"size": batch}
        servers = fields.get("servers")
        if isinstance(servers, str | float) and str(servers).lower() in ("unlimited", "inf"):
            fields["servers"] = "unlimited"
        return gather_time(fields, "service")

    @model_validator(mode="after")
    def _check_delay(self) -> Self:
        if not self._is_delay:
            return self
        for what, is_used in (
            ("assembly", self.assembly),
            ("a batch", self.batch),
            ("a crew", self._crews),
            ("failures by the calendar", self._modes_by("calendar")),
        ):
            if is_used:
                raise Problem(
                    f"servers is 'unlimited', so that no job waits there, but it has {what}. "
                    "Give a number of servers.",
                    whole=True,
                )
        self.__dict__["buffer"] = None  # it would never hold a job, nor turn one away
        return self

    @model_validator(mode="after")
    def _check_batch(self) -> Self:
        if self.batch is None:
            return self
        size, buffer = self.batch.size, self.buffer
        if buffer is not None and size > max(buffer, 1):
            problem = (
                f"a batch of {size} is larger than its buffer of {buffer} allows, because a batch "
                f"gathers in the buffer. Raise the buffer to {size}, or lower the batch's size."
            )
        elif self.service_by_class:
            problem = "a batch has one time for all its jobs. Give service, not service_by_class."
        elif self.discipline == "preemptive":
            problem = "a batch cannot be interrupted. Make the discipline nonpreemptive."
        elif self.assembly:
            problem = "it has both a batch and assembly. Assemble at a station before it."
        else:
            return self
        raise Problem(problem, whole=True, field="batch")

    @model_validator(mode="after")
    def _check_mix(self) -> Self:
        if self.mix is None:
            return self
        if abs((total := math.fsum(self.mix.values())) - 1) > _MIX_ROUNDING:
            raise Problem(
                f"the shares of its mix add up to {total:.6g}. Make them add up to 1.",
                whole=True,
                field="mix",
            )
        if abs(total - 1) > 1e-12:
            self.__dict__["mix"] = FrozenDict({c: share / total for c, share in self.mix.items()})
        return self

    @model_validator(mode="after")
    def _check_mode_names(self) -> Self:
        names = [mode.name for mode in self._failure_modes if mode.name]
        if twice := [name for name in names if names.count(name) > 1]:
            raise Problem(f"two failure modes are named {twice[0]!r}. Rename one.", whole=True)
        return self

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if complaint := next(filter(None, map(self._excess, self._times)), None):
            raise Problem(complaint, whole=True)
        return self

    def _excess(self, natural: Time) -> str | None:
        """How the process time of a job with this natural time is past the limits, if it is."""
        mean, scv = self._effective_moments(natural)
        if mean <= limits.MAX_TIME and scv <= limits.MAX_SCV * (1 + 1e-12):
            return None
        return (
            f"with its breakdowns, setups and rework the process time has mean {mean:.4g} "
            f"and SCV {scv:.4g}. The limits are {limits.MAX_TIME:g} and {limits.MAX_SCV}. "
            "Check that all times are in one unit, and leave out the rarest long stops."
        )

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
        if isinstance(changes.get("batch"), dict) and self.batch is not None:
            changes["batch"] = self.batch._given() | changes["batch"]
        return super()._changed(**changes)


def _interrupted(mean: float, variance: float, *modes: Breakdowns) -> tuple[float, float]:
    """The mean and variance of a time to which each mode adds a Poisson number of repairs."""
    stretch = 1 + sum(mode.mttr / mode.mttf for mode in modes)
    repairs = sum(mean / mode.mttf * mode.mttr**2 * (1 + mode.repair_scv) for mode in modes)
    return mean * stretch, variance * stretch**2 + repairs
