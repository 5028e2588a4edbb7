"""The figures of one buffer, one class and one station, as a solver or the simulator finds them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple, Protocol

from netqueue.errors import ModelError


class Distribution(Protocol):
    """A distribution that is worked out only when asked for. It can be pickled."""

    def quantile(self, probability: float) -> float: ...


def quantile(distribution: Distribution | None, probability: float, subject: str) -> float:
    """The quantile of `distribution`, after checking that it can be asked for."""
    if not (isinstance(probability, Real) and 0 < float(probability) < 1):
        raise ModelError(
            f"The probability of a quantile is {probability!r}. "
            "Give a number between 0 and 1, such as 0.95."
        )
    if distribution is None:
        raise ModelError(
            f"The method that made this result gives no distribution of the {subject} here. "
            "Use the default method, or simulate()."
        )
    return float(distribution.quantile(float(probability)))


class _Quantiles:
    _wip_distribution: Distribution | None
    _wait_distribution: Distribution | None

    def wip_quantile(self, probability: float) -> float:
        """The least number of jobs here that is not exceeded for this share of the time."""
        return quantile(self._wip_distribution, probability, "number of jobs")

    def waiting_quantile(self, probability: float) -> float:
        """The wait in the buffer within which this share of the jobs stays."""
        return quantile(self._wait_distribution, probability, "waiting time")


@dataclass(frozen=True)
class BufferResult:
    """One buffer. `distribution[n]` is the share of time with n jobs waiting in it.

    `wip` adds the jobs that came through this buffer and are now on the station's servers.
    """

    capacity: int | None
    mean: float
    wip: float
    distribution: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class ClassResult(_Quantiles):
    """One class of jobs at one station."""

    throughput: float
    wip: float
    wip_std: float
    waiting_time: float
    _wip_distribution: Distribution | None = field(default=None, repr=False, compare=False)
    _wait_distribution: Distribution | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class StepResult:
    """One step of a product. `load` is its share of the station's capacity, with full batches."""

    station: str
    throughput: float
    load: float
    waiting_time: float
    sojourn_time: float


@dataclass(frozen=True)
class CrewResult:
    """One crew: the share of its members' time at work, and the mean wait of a call."""

    busy: float
    waiting_time: float


@dataclass(frozen=True)
class StationResult(_Quantiles):
    """One station.

    `buffers` has one entry under the station's own name, or at an assembly station one under the
    name of each feeder, and none at a station that is never starved. `down`, `setting_up` and
    `waiting_for_crew` are parts of `busy`. `batch_fill` is the mean batch over the greatest.
    """

    throughput: float
    wip: float
    wip_std: float
    busy: float
    blocked: float
    starved: float
    waiting_time: float
    delay_probability: float
    buffers: Mapping[str, BufferResult] = field(default_factory=dict)
    classes: Mapping[str, ClassResult] = field(default_factory=dict)
    down: float = field(default=0.0, kw_only=True)
    setting_up: float = field(default=0.0, kw_only=True)
    waiting_for_crew: float = field(default=0.0, kw_only=True)
    batch_fill: float | None = field(default=None, kw_only=True)
    _wip_distribution: Distribution | None = field(default=None, repr=False, compare=False)
    _wait_distribution: Distribution | None = field(default=None, repr=False, compare=False)


class AsSolved(NamedTuple):
    """A station's figures before conservation is imposed. `lost` is the rate of lost arrivals."""

    throughput: float
    blocked: float
    lost: float


class Diagnostics(NamedTuple):
    """How a method came by its figures. The error bounds draw on it.

    The shifts are the relative distances from the method's raw answer to its final one, over
    corrections and over any blend with a second method, whose weight the two shares give.
    """

    added_variance: float = 0.0  # the share of the variance that comes from fits with few phases
    speed_correction: float = 0.0  # the most by which a station was sped up
    throughput_shift: float = 0.0
    content_shift: float = 0.0
    exact_share: float = 0.0
    fluid_share: float = 1.0
    crew_shift: float = 0.0  # how far the waits for crews moved the throughput or the WIP
    routing_shift: float = 0.0  # how far random routes in place of fixed steps can move a queue
    effort: float = 1.0
    is_second_choice: bool = False  # the caller asked for the method where another suits better


@dataclass(frozen=True)
class Figures:
    """All that a method finds; the network's totals follow from it.

    `admitted` is the rate at which each source's jobs get in, where some are lost. `sojourns` is
    the time through the network: of all jobs under None, and of each class under its name.
    `state` lets the same method start warm on a similar model. A method that adjusts its figures
    so that they conserve flow keeps the earlier ones in `as_solved`, for the bounds and the tests.

    A product is its own source and class. A population's `admitted` is its rate of rounds, and
    follows from the throughputs if absent. `step_waits` has each product's mean wait at each step;
    if absent, each step is given its product's mean wait at the station.
    """

    stations: Mapping[str, StationResult]
    admitted: Mapping[str, float] = field(default_factory=dict)
    sojourns: Mapping[str | None, Distribution] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    state: object = None
    as_solved: Mapping[str, AsSolved] = field(default_factory=dict, kw_only=True)
    step_waits: Mapping[str, Sequence[float]] = field(default_factory=dict, kw_only=True)
    crews: Mapping[str, CrewResult] = field(default_factory=dict, kw_only=True)
    diagnostics: Diagnostics = field(default=Diagnostics(), kw_only=True)
