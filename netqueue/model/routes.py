"""How jobs get to a station: by a route from another, or from a source outside."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import networkx as nx
from pydantic import Field, model_validator

from netqueue.errors import ModelError
from netqueue.model import distributions, limits
from netqueue.model.base import AS_NUMBER, AS_WHOLE, Matrix, Name, Part, Places
from netqueue.model.messages import Problem
from netqueue.model.shorthands import TIME_FIELDS, gather_time
from netqueue.model.time_changes import changed_time
from netqueue.model.times import Time

Population = Annotated[int, Field(ge=1, le=limits.MAX_POPULATION), AS_WHOLE] | None
_ARRIVALS = ("interarrival", "process", "population")


class Route(Part):
    """A way from one station to another, such as `Route("test", "repair", probability=0.1)`."""

    origin: Name = Field(alias="from", description="The station that the job leaves.")
    to: Name = Field(description="The station that it goes to.")
    probability: Annotated[float, Field(ge=0, le=1), AS_NUMBER] = Field(
        1.0, description="The share of the jobs that take it. What is left over exits the network."
    )
    buffer: Places = Field(
        None, description="Into an assembly station: this part's own buffer. Else the station's."
    )
    job_class: Name | None = Field(None, description="The only class that takes it. Else all do.")

    _positional: ClassVar = ("origin", "to")
    _shorthands: ClassVar = ("from",)

    if TYPE_CHECKING:

        def __init__(self, origin: str, to: str, **fields: Any) -> None: ...

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if "origin" in fields:
            if "from" in fields:
                raise Problem("it has both from and origin. Keep one.", whole=True)
            fields["from"] = fields.pop("origin")
        return fields


class ArrivalProcess(Part):
    """A Markovian arrival process, for arrivals that are correlated."""

    d0: Matrix = Field(description="The rates of the changes of phase without an arrival.")
    d1: Matrix = Field(description="The rates of the changes of phase with an arrival.")

    @property
    def rate(self) -> float:
        """Arrivals per time unit in the long run."""
        return self._rate

    @cached_property
    def _rate(self) -> float:  # private, because pydantic lets anyone assign to a cached property
        import numpy as np

        generator = np.add(self.d0, self.d1)
        balance = generator.T / np.abs(self.d0).max()
        balance[-1] = 1.0
        shares = np.linalg.solve(balance, np.eye(len(balance))[-1])
        return float(shares @ np.sum(self.d1, axis=1))

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        distributions.check_square("d0", self.d0, len(self.d0))
        distributions.check_square("d1", self.d1, len(self.d0))
        distributions.check_transient("d0", self.d0)
        moves = nx.DiGraph()
        for i, (hidden, marked) in enumerate(zip(self.d0, self.d1, strict=True)):
            if min(marked) < 0 or abs(sum(hidden) + sum(marked)) > -1e-6 * hidden[i]:
                raise Problem(
                    f"row {i + 1} of d0 + d1 adds up to {sum(hidden) + sum(marked):g}. "
                    "Each row must add up to 0, with no negative entry in d1.",
                    whole=True,
                )
            moves.add_edges_from((i, j) for j, rate in enumerate(hidden) if rate or marked[j])
        if nx.number_attracting_components(moves) > 1:
            raise Problem(
                "its phases fall into groups that never reach one another, so it has no single "
                "rate. Connect them, or keep one group.",
                whole=True,
            )
        return self


class Source(Part):
    """Jobs from outside, such as `Source("orders", "cut", rate=0.4, scv=1)`."""

    name: Name = Field("", description="Its own name. By default it is named after its station.")
    to: Name = Field(description="The station that its jobs enter. A full buffer loses them.")
    interarrival: Time | None = Field(None, description="The time between two arrivals.")
    job_class: Name | None = Field(None, description="The class of its jobs, if there are classes.")
    process: ArrivalProcess | None = Field(
        None, description="A Markovian arrival process, in place of `interarrival`."
    )
    population: Population = Field(
        None,
        description="In place of `interarrival`: so many jobs are always inside. "
        "One that leaves comes back at once.",
    )

    _positional: ClassVar = ("name", "to")
    _shorthands: ClassVar = TIME_FIELDS

    if TYPE_CHECKING:

        def __init__(self, name: str = ..., to: str = ..., **fields: Any) -> None: ...

    @property
    def rate(self) -> float:
        """Arrivals per time unit, lost ones included. A population has no rate of its own."""
        if self.population is not None:
            raise ModelError(
                f"{self.name!r} has a population of {self.population}, and so no rate of its own. "
                "Solve the model for its throughput."
            )
        if self.process is not None:
            return self.process.rate
        assert self.interarrival is not None
        return 1 / self.interarrival.mean

    @classmethod
    def _expand(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return gather_time(fields, "interarrival")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        check_arrivals(self.interarrival, self.process, self.population)
        if not self.name:
            name = f"{self.job_class or 'arrivals'} to {self.to}"
            self.__dict__["name"] = name[: limits.MAX_NAME_LENGTH]
        return self

    def _changed(self, **changes: Any) -> Self:
        owner = f"Source {self.name!r}"
        return super()._changed(**changed_arrivals(self.interarrival, changes, owner))


def check_arrivals(*ways: object) -> None:
    """A source or a product has one of `interarrival`, `process` and `population`."""
    if sum(way is not None for way in ways) != 1:
        raise Problem(
            'give either interarrival, such as {"mean": 2.0, "scv": 1}, or process, or population.',
            whole=True,
        )


def changed_arrivals(time: Time | None, changes: dict[str, Any], owner: str) -> dict[str, Any]:
    """Loose fields change the `interarrival` time, and one way to arrive replaces another."""
    loose = {key: changes[key] for key in TIME_FIELDS if key in changes}
    if loose and time is not None and "interarrival" not in changes:
        changes = {key: value for key, value in changes.items() if key not in loose}
        changes["interarrival"] = changed_time(time, loose, owner)
    if any(changes.get(way) is not None for way in _ARRIVALS):
        return dict.fromkeys(_ARRIVALS) | changes
    return {"population": None} | changes if loose else changes
