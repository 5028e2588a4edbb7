"""A product: a class of jobs with its own source and a fixed routing."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field, model_validator

from netqueue.model import limits
from netqueue.model.base import Name, Part
from netqueue.model.messages import Problem
from netqueue.model.routes import (
    ArrivalProcess,
    Population,
    Source,
    changed_arrivals,
    check_arrivals,
)
from netqueue.model.shorthands import TIME_FIELDS, gather_time
from netqueue.model.times import Time


class Step(Part):
    """One visit of a product to a station."""

    station: Name = Field(description="The station that it visits.")
    service: Time | None = Field(None, description="The time of this visit. Else the station's.")

    _shorthands: ClassVar = TIME_FIELDS

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return gather_time(fields, "service")


class Product(Part):
    """Jobs with one routing, such as `Product("pin", [("saw", 2, 0.3), "oven"], rate=4, scv=1)`."""

    name: Name = Field(description="Its own name, which is also that of its class.")
    interarrival: Time | None = Field(None, description="The time between two of its jobs.")
    process: ArrivalProcess | None = Field(
        None, description="A Markovian arrival process, in place of `interarrival`."
    )
    population: Population = Field(
        None, description="In place of `interarrival`: so many of its jobs are always inside."
    )
    steps: tuple[Step, ...] = Field(
        max_length=limits.MAX_STEPS, description="Its visits in order. A station may come up again."
    )

    _positional: ClassVar = ("name", "steps")
    _shorthands: ClassVar = TIME_FIELDS
    _hints: ClassVar = {
        "demand": "Give rate, the jobs per time unit, and scv (1 for random orders).",
        **dict.fromkeys(("route", "routes", "routing"), "List its stations under steps."),
    }

    if TYPE_CHECKING:

        def __init__(self, name: str, steps: Any, **fields: Any) -> None: ...

    @property
    def rate(self) -> float:
        """Its jobs per time unit, lost ones included. A population has no rate of its own."""
        return self._source.rate

    @property
    def _source(self) -> Source:
        """The source that its jobs come from, which has the product's name and class."""
        return Source.model_construct(
            name=self.name,
            to=self.steps[0].station,
            job_class=self.name,
            interarrival=self.interarrival,
            process=self.process,
            population=self.population,
        )

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if isinstance(steps := fields.get("steps"), set | frozenset):
            raise Problem("steps is a set, which has no order. Give a list.", whole=True)
        if isinstance(steps, list | tuple):
            fields["steps"] = [_named_step(step) for step in steps]
        return gather_time(fields, "interarrival")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.steps:
            raise Problem("it has no steps. List the stations that it visits.", whole=True)
        check_arrivals(self.interarrival, self.process, self.population)
        return self

    def _changed(self, **changes: Any) -> Self:
        owner = f"Product {self.name!r}"
        return super()._changed(**changed_arrivals(self.interarrival, changes, owner))


def _named_step(step: object) -> object:
    """A step may be a station's name, (station, time) or (station, mean, scv)."""
    if isinstance(step, str | int):
        return {"station": step}
    if not isinstance(step, tuple | list) or len(step) not in (2, 3):
        return step
    if len(step) == 2 and isinstance(step[1], Time | dict):
        return {"station": step[0], "service": step[1]}
    return dict(zip(("station", "mean", "scv"), step, strict=False))
