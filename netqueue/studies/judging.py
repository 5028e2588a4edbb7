"""What an optimiser aims for, and how it scores a candidate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from netqueue.decomposition import solve
from netqueue.errors import ConvergenceError, ModelError, NetqueueError, UnstableError
from netqueue.model import Network
from netqueue.model.arguments import as_number, require
from netqueue.results import Result
from netqueue.studies.objectives import Objective, objective_value, spoken
from netqueue.studies.resources import Resource
from netqueue.studies.space import Point

# A score is the logarithm of the objective, so these lie below that of every stable model.
_UNSTABLE, _FAILED = -1_000.0, -2_000.0
_GATE_PLACES = 10


@dataclass(frozen=True)
class Goal:
    """Either a `budget` to spend, or a `target` to reach for the `objective`."""

    objective: Objective
    budget: float | None = None
    target: float | None = None


def goal_of(natural: Objective, budget: float | None, **targets: float | None) -> Goal:
    given = {name: value for name, value in targets.items() if value is not None}
    if len(given) + (budget is not None) != 1:
        raise ModelError("Give exactly one of a budget, target_throughput and target_sojourn_time.")
    if budget is not None:
        require(as_number(budget) >= 0, "The budget", budget, "a number that is not negative")
        return Goal(natural, budget=float(budget))
    ((name, target),) = given.items()
    require(
        as_number(target) > 0, f"The target for the {spoken(name)}", target, "a positive number"
    )
    if name == "throughput":
        return Goal("throughput", target=float(target))
    if natural == "throughput":
        raise ModelError(
            "A target for the sojourn time needs a throughput that demand fixes: sources into "
            "unlimited buffers. Here more capacity lets more jobs in, so target the throughput."
        )
    return Goal("sojourn_time", target=float(target))


def solved_or_none(network: Network, method: str, effort: float) -> Result | None:
    """The network as it stands need not be stable: a study may be meant to make it so."""
    try:
        return solve(network, method=method, effort=effort)
    except (UnstableError, ConvergenceError):
        return None


class Judge:
    """Solves each point once, starting warm from the best so far."""

    def __init__(
        self, resource: Resource, goal: Goal, method: str, effort: float, count: Callable[[], None]
    ) -> None:
        self.resource, self.goal, self.count = resource, goal, count
        self.method, self.effort = method, effort
        self.scores: dict[Point, float] = {}
        self.errors: dict[Point, NetqueueError] = {}
        self.methods: dict[Point, str] = {}
        self.best: Result | None = None
        self.best_score = -math.inf
        self._gated: Result | None = None
        self.needed = math.inf if goal.target is None else self._scaled(goal.target) - 1e-9

    def score(self, point: Point) -> float:
        if point not in self.scores:
            network = self.resource.applied(point)
            try:
                self.scores[point] = self._stable_score(point, network)
            except UnstableError as error:
                self.errors[point], self.scores[point] = error, self._unstable_score(network)
            except NetqueueError as error:
                if isinstance(error, ModelError) and not self.scores:
                    raise
                self.errors[point], self.scores[point] = error, _FAILED
            self.count()
        return self.scores[point]

    def solved(self, network: Network, start: Result | None = None) -> Result:
        return solve(network, method=self.method, effort=self.effort, start=start)

    def value(self, point: Point) -> float:
        return math.exp(self.score(point) * (1 if self.goal.objective == "throughput" else -1))

    def _scaled(self, value: float) -> float:
        return math.log(value) * (1 if self.goal.objective == "throughput" else -1)

    def _stable_score(self, point: Point, network: Network) -> float:
        for start in (self.best, None):
            result = self.solved(network, start)
            score = self._scaled(objective_value(self.goal.objective, network, result))
            # A close call on the target is settled by the solution that the user will get.
            if abs(score - self.needed) > 2e-4:
                break
        self.methods[point] = result.method
        if score > self.best_score:
            self.best, self.best_score = result, score
        return score

    def _unstable_score(self, network: Network) -> float:
        """Among overloaded networks, prefer the one that passes most if it may turn jobs away."""
        entries = {source.to for source in network.sources if not source.population}
        if not entries or all(network.capacity(r) is None for r in network.routes):
            return _FAILED
        for name in entries:
            if network.station(name).buffer is None:
                network = network.replace(name, buffer=_GATE_PLACES)
        try:
            self._gated = self.solved(network, self._gated)
        except NetqueueError:
            return _FAILED
        return _UNSTABLE + math.log(self._gated.throughput)
