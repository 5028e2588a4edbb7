"""A station, and its effective process time."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from netqueue.errors import ModelError
from netqueue.model import limits
from netqueue.model.base import AS_NUMBER, AS_WHOLE, Duration, Fraction, Name, Part, Places, Scv
from netqueue.model.messages import Problem, suggestion
from netqueue.model.shorthands import TIME_FIELDS, gather_time
from netqueue.model.time_changes import changed_time
from netqueue.model.times import Time


class Breakdowns(Part):
    """Failures that interrupt a job, which resumes after the repair."""

    mttf: Duration = Field(description="The mean working time to a failure, which is exponential.")
    mttr: Duration = Field(description="The mean time to repair.")
    repair_scv: Scv = Field(1.0, description="The SCV of the repair time.")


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
    service_by_class: dict[Name, Time] | None = Field(
        None, description="A time for each class name. Classes not named take `service`."
    )
    assembly: bool = Field(False, description="Each job takes one part from every incoming route.")
    discipline: Literal["fcfs", "preemptive", "nonpreemptive"] = Field(
        "fcfs", description="The order of service among classes. An interrupted job resumes."
    )
    scrap: Fraction = Field(
        0.0, description="The fraction discarded after service, before routing."
    )
    breakdowns: Breakdowns | None = Field(None, description="Failures of each server at work.")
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
        job. The mean and variance are those of Hopp and Spearman's formulas.
        """
        natural = self.natural_time(job_class)
        if self.breakdowns is None and self.setups is None and not self.rework:
            return natural
        return Time(*self._effective_moments(natural))

    @property
    def _times(self) -> list[Time]:
        """The natural times of all classes."""
        return [*filter(None, [self.service]), *(self.service_by_class or {}).values()]

    def _effective_moments(self, natural: Time) -> tuple[float, float]:
        mean, variance = natural.mean, natural.scv * natural.mean**2
        if (down := self.breakdowns) is not None:
            stretch = 1 + down.mttr / down.mttf
            repairs = mean / down.mttf * down.mttr**2 * (1 + down.repair_scv)
            mean, variance = mean * stretch, variance * stretch**2 + repairs
        passes = 1 / (1 - self.rework)
        mean, variance = mean * passes, variance * passes + self.rework * (mean * passes) ** 2
        if self.setups is not None:
            setup, chance = self.setups.time, 1 / self.setups.every
            mean += chance * setup.mean
            variance += chance * setup.mean**2 * (setup.scv + 1 - chance)
        return mean, variance / mean**2

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if isinstance(fields.get("service_by_class"), dict) and not fields["service_by_class"]:
            del fields["service_by_class"]
        return gather_time(fields, "service")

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
        for name in ("breakdowns", "setups"):
            if isinstance(changes.get(name), dict) and (old := getattr(self, name)) is not None:
                changes[name] = old._given() | changes[name]
        return super()._changed(**changes)

    def __hash__(self) -> int:
        return hash((self.name, self.servers, self.buffer, self.service))
