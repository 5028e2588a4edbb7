"""The stations as subsystems, which pass the covariances of their departures downstream."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netqueue.decomposition.multi_class.figures import class_station_result
from netqueue.decomposition.multi_class.lead_times import lead_times
from netqueue.decomposition.multi_class.neighbourhoods import UpstreamNeighbourhood
from netqueue.decomposition.multi_class.plan import MultiClassPlan
from netqueue.decomposition.multi_class.warnings import accuracy_warnings
from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.warm_start import WarmStart
from netqueue.model import Network
from netqueue.nodes.multi_class.departures import DepartureFilter, DepartureModel
from netqueue.nodes.multi_class.inputs import ArrivalCovariances, MultiClassSolution
from netqueue.nodes.multi_class.station import solve_station
from netqueue.nodes.multi_class.waits import StationLevels
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.results import Figures, StationResult

# Tuned: the phases of a stream of arrivals, at an effort of 1 and at most.
_PHASES, _MOST_PHASES = 24, 64
# Tuned: the pairs of station and class in a neighbourhood, at an effort of 1 and at most.
_PAIRS, _MOST_PAIRS = 24, 200
# Tuned: arrivals whose index of dispersion has moved by less are not worth a new filter.
_SETTLED = 5e-4
# Tuned: a loop is taken not to settle after this many filters of a station, or at this index.
_PATIENCE, _RUNAWAY = 40, 1e9


@dataclass
class _Published:
    """The stations' latest `filters`. `unsettled` names a station on a loop that did not settle.

    From then on all flows count as independent, and the stations on loops pass each class on its
    own. No gain is then above 1, so the iteration settles.
    """

    filters: dict[int, DepartureFilter] = field(default_factory=dict)
    unsettled: str | None = None


@dataclass(frozen=True, eq=False)
class _SolvedStation:
    """A station's final figures. Its `filter` is None if no job goes on from it."""

    filter: DepartureFilter | None
    solution: MultiClassSolution
    result: StationResult


class _MultiClassSubsystem:
    """Station `index`. `known` is its solution from an earlier solve, if that still holds."""

    def __init__(
        self,
        plan: MultiClassPlan,
        index: int,
        published: _Published,
        effort: float,
        known: _SolvedStation | None,
    ) -> None:
        """Set the budgets of phases and of the neighbourhood for this `effort`."""
        self.name, self.index = plan.network.stations[index].name, index
        self._queue, self._rate = plan.inputs[index].queue, plan.total.rates[index]
        self._plan, self._looped, self._published = plan, index in plan.looped, published
        self._phases = round(min(max(_PHASES * effort, 2), _MOST_PHASES))
        self._pairs = round(min(_PAIRS * effort, _MOST_PAIRS))
        self._updates, self._decoupled, self._known = 0, False, known
        self._levels: StationLevels | None = None
        self._neighbourhood: UpstreamNeighbourhood | None = None

    @cached_property
    def _departures(self) -> DepartureModel | None:
        """The model of its departures, or None if no other station receives them."""
        if not self._plan.total.shares[self.index].keys() - {self.index}:
            return None
        return DepartureModel(self._queue, self._plan.time_scales, self._looped)

    def update(self) -> tuple[float, float]:
        """Renew the station's filter if its arrivals have moved. The waits are left until the end.

        Returns its throughput, and for the loop to watch, its residual work over its idle share.
        """
        published = self._published
        if published.unsettled and not self._decoupled:
            self._updates, self._decoupled, self._pairs = 0, True, 0
            self._levels = self._neighbourhood = self._known = None
        if self._known is not None:
            if self._known.filter is not None:
                published.filters[self.index] = self._known.filter
            return self._rate, 1.0
        self._neighbourhood = self._neighbourhood or UpstreamNeighbourhood(
            self._plan, self.index, self._pairs
        )
        try:
            arrivals = self._neighbourhood.arrivals(published.filters)
        except np.linalg.LinAlgError:  # a loop of filters with a gain of 1
            return self._start_again()
        if self._levels is None or self._moved(self._levels.arrivals, arrivals):
            self._updates += self._looped
            if not published.unsettled and self._is_running_away(arrivals):
                return self._start_again()
            if self._updates <= _PATIENCE:
                self._publish(arrivals)
        assert self._levels is not None
        loads = self._levels.loads
        return self._rate, float(loads.residual[-1] / (1 - loads.load[-1]))

    def _start_again(self) -> tuple[float, float]:
        """Give up the covariances in the whole network, and update this station without them."""
        self._published.unsettled = self.name
        self._published.filters.clear()
        rate, content = self.update()
        return rate, 2 * content  # the jump makes the loop visit every station again

    def _is_running_away(self, arrivals: ArrivalCovariances) -> bool:
        """Whether the iteration has taken too long, or the overdispersion grows without bound."""
        overdispersion = (
            np.abs(arrivals.overdispersion.diagonal(axis1=1, axis2=2)) / self._queue.rates
        )
        return self._updates > _PATIENCE or (self._updates > 1 and overdispersion.max() > _RUNAWAY)

    def _publish(self, arrivals: ArrivalCovariances) -> None:
        """Build the station's levels under these `arrivals`, and publish its filter."""
        self._levels = StationLevels(self._queue, arrivals, self._phases)
        if self._departures is not None:
            decoupled = self._decoupled and self._looped
            found = self._departures.filter(arrivals, self._levels.loads, decoupled)
            self._published.filters[self.index] = found

    def _moved(self, before: ArrivalCovariances, after: ArrivalCovariances) -> bool:
        """Whether a covariance or a share of returns has had a relative change over `_SETTLED`."""
        scale = np.sqrt(self._queue.rates + np.abs(after.overdispersion.diagonal(axis1=1, axis2=2)))
        change = np.abs(after.overdispersion - before.overdispersion)
        if (change > _SETTLED * scale[:, :, None] * scale[:, None, :]).any():
            return True
        if before.returning is None or after.returning is None:
            return False
        old, new = (
            1 - back.diagonal(axis1=1, axis2=2) for back in (before.returning, after.returning)
        )
        return bool((np.abs(new - old) > _SETTLED * np.abs(new)).any())

    def solve(self) -> _SolvedStation:
        """The waits and the result, under the arrivals of the last update."""
        if self._known is not None:
            return self._known
        assert self._levels is not None
        try:
            solution = solve_station(self._levels)
        except NumericalError as error:
            raise NumericalError(
                f"Station {self.name!r} could not be solved: {error}. "
                "Try another effort, or use simulate()."
            ) from error
        result = class_station_result(self._plan, self.index, solution)
        return _SolvedStation(self._published.filters.get(self.index), solution, result)


class MultiClassDecomposition(Decomposition):
    """A network with several classes, cut into its stations."""

    def __init__(self, network: Network, options: Options) -> None:
        """Plan the network, and make a subsystem of each visited station."""
        self._warm = WarmStart("multi_class", options.start)
        self._plan = plan = MultiClassPlan(network, self._warm.recall("plan", MultiClassPlan))
        self._published, self._effort = _Published(), options.effort
        order = [index for group in plan.groups for index in group if index in plan.inputs]
        known = self._unaffected(order)
        self._stations = [
            _MultiClassSubsystem(plan, index, self._published, options.effort, known.get(index))
            for index in order
        ]

    def _unaffected(self, order: Sequence[int]) -> dict[int, _SolvedStation]:
        """The earlier solutions of the stations that are unchanged, as are all upstream of them.

        None lies on a loop or after one, where the path of the iteration shows in the figures.
        """
        known: dict[int, _SolvedStation] = {}
        for index in order:
            solved = self._warm.recall((self._plan.inputs[index], self._effort), _SolvedStation)
            if solved is not None and self._plan.total.feeders[index].keys() <= known.keys():
                known[index] = solved
        return known

    @property
    def subsystems(self) -> Sequence[_MultiClassSubsystem]:
        """The visited stations, along the flow."""
        return self._stations

    @property
    def one_pass(self) -> bool:
        """Whether there is no loop through several stations."""
        return not self._plan.looped

    def figures(self) -> Figures:
        """Solve every station's waits, and keep them for a warm start."""
        plan, unsettled = self._plan, self._published.unsettled
        solved = {station.index: station.solve() for station in self._stations}
        solutions = {index: found.solution for index, found in solved.items()}
        results = {
            station.name: solved[i].result if i in solved else class_station_result(plan, i, None)
            for i, station in enumerate(plan.network.stations)
        }
        self._warm.keep("plan", plan)
        if unsettled is None:
            for index, found in solved.items():
                self._warm.keep((plan.inputs[index], self._effort), found)
        return Figures(
            results,
            sojourns=lead_times(plan, solutions),
            warnings=accuracy_warnings(plan, solutions, unsettled),
            state=self._warm.saved,
        )
