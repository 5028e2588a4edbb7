"""What the orchestrator asks of a method and of its subsystems."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.results import Figures


class Subsystem(Protocol):
    """A piece of the network that is small enough to solve on its own."""

    @property
    def name(self) -> str:
        """The station that an error message should name."""

    def update(self) -> tuple[float, float]:
        """Solve with the neighbours' latest characteristics, and publish its own.

        Returns the throughput and a positive measure of the content, such as the mean level.
        The loop ends when both have stopped moving.
        """


class Decomposition(Protocol):
    """A network cut into subsystems. Inherit from this to get the defaults."""

    @property
    def subsystems(self) -> Sequence[Subsystem]:
        """In the order of the flow."""

    @property
    def one_pass(self) -> bool:
        """Whether no subsystem depends on a later one, so that one walk forward is final."""
        return False

    @property
    def characteristics(self) -> Vector:
        """The non-negative numbers that the subsystems pass to one another, in one array.

        The loop extrapolates them in place between sweeps. An empty array turns that off.
        """
        return np.empty(0)

    @property
    def probabilities(self) -> Indices | None:
        """The places of probabilities among the characteristics, to judge the extrapolation by."""
        return None

    @property
    def has_rough_start(self) -> bool:
        """Whether the characteristics begin too far off for the first sweep to extrapolate from."""
        return False

    def sweep(self) -> Matrix:
        """Update the subsystems forward and back. Returns a row with what each one last gave."""
        subsystems = self.subsystems
        latest = [subsystem.update() for subsystem in subsystems]
        for index in range(len(subsystems) - 2, 0, -1):
            latest[index] = subsystems[index].update()
        return np.array(latest)

    def work_harder(self) -> None:
        """Called when the iteration stalls: take slower and surer steps from now on."""
        return None

    def imbalance(self) -> float:
        """The largest relative gap between two throughputs that must agree."""
        return 0.0

    def figures(self) -> Figures:
        """The performance at the fixed point. Raises `UnstableError` if that is overloaded."""


@dataclass(frozen=True)
class Options:
    """`effort` scales every budget of states; `start` is the `Figures.state` of a near model.

    `exact_share` is the weight that the windows give to the exact answer, and `fluid_share` the
    weight that the continuous flow keeps against the windows.
    """

    effort: float = 1.0
    start: object = None
    exact_share: float = 0.0
    fluid_share: float = 1.0


@dataclass(frozen=True)
class Method:
    """An engine's entry points. The features that it supports stand in the table in `methods.py`.

    `decompose` only meets networks with those features. If the engine has further limits, such as
    on size, `reason_to_refuse` gives a sentence on the one that a network is past, or else None.
    `tolerance` is the default for the loop.
    """

    decompose: Callable[[Network, Options], Decomposition]
    reason_to_refuse: Callable[[Network, Options], str | None] | None = None
    tolerance: float = 1e-5
