"""The stations as subsystems, which pass the covariances of their departures downstream."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netqueue.decomposition.multi_class.catchments import Catchment
from netqueue.decomposition.multi_class.figures import station_result
from netqueue.decomposition.multi_class.lead_times import lead_times
from netqueue.decomposition.multi_class.plan import Plan
from netqueue.decomposition.multi_class.warnings import accuracy_warnings
from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.model import Network
from netqueue.nodes.multi_class.departures import Departures, Filter
from netqueue.nodes.multi_class.inputs import Inflow, Solution
from netqueue.nodes.multi_class.station import solve_station
from netqueue.nodes.multi_class.waits import Levels
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.results import Figures, StationResult

# At an effort of 1: the phases of a stream of arrivals, and the classes in a catchment.
_PHASES, _STATES = 24, 24
_MOST_PHASES, _MOST_STATES = 64, 200
# An input whose dispersion has moved by less than this is not worth another solution.
_SETTLED = 5e-4
# A loop is taken not to settle after this many solutions of a station, or at this dispersion.
_PATIENCE, _RUNAWAY = 40, 1e9


@dataclass
class _Board:
    """What the stations publish. `unsettled` names one on a loop that did not settle.

    From then on all flows count as independent, and the stations on loops pass each class on
    its own. That is a contraction.
    """

    filters: dict[int, Filter] = field(default_factory=dict)
    unsettled: str | None = None


@dataclass(frozen=True, eq=False)
class _Solved:
    """A station's `filter` is None if no job goes on from it."""

    filter: Filter | None
    solution: Solution
    result: StationResult


@dataclass(frozen=True, eq=False)
class _Start:
    """The warm start. `solved` is in the order of the flow."""

    plan: Plan
    effort: float
    solved: Mapping[int, _Solved]

    def unaffected(self, plan: Plan, effort: float) -> dict[int, _Solved]:
        """The stations that are the same in `plan`, as are all upstream of them.

        None lies on a loop or after one, where the path of the iteration shows in the figures.
        """
        kept: dict[int, _Solved] = {}
        for index, solved in self.solved.items() if effort == self.effort else ():
            is_same = plan.stops.get(index) is self.plan.stops[index]
            if is_same and plan.total.feeders[index].keys() <= kept.keys():
                kept[index] = solved
        return kept


class _Station:
    """`known` is its solution from an earlier solve, if that still holds."""

    def __init__(
        self, plan: Plan, index: int, board: _Board, effort: float, known: _Solved | None
    ) -> None:
        self.name, self.index = plan.network.stations[index].name, index
        self._workstation, self._rate = plan.stops[index].workstation, plan.total.rates[index]
        self._plan, self._looped, self._board = plan, index in plan.looped, board
        self._phases = round(min(max(_PHASES * effort, 2), _MOST_PHASES))
        self._states = round(min(_STATES * effort, _MOST_STATES))
        self._solutions, self._apart, self._known = 0, False, known
        self._levels: Levels | None = None
        self._catchment: Catchment | None = None

    @cached_property
    def _departures(self) -> Departures | None:
        if not self._plan.total.shares[self.index].keys() - {self.index}:
            return None
        return Departures(self._workstation, self._plan.horizons, self._looped)

    def update(self) -> tuple[float, float]:
        """Only the filter is needed to iterate, so the waits are left until the end."""
        board = self._board
        if board.unsettled and not self._apart:
            self._solutions, self._apart, self._states = 0, True, 0
            self._levels = self._catchment = self._known = None
        if self._known is not None:
            if self._known.filter is not None:
                board.filters[self.index] = self._known.filter
            return self._rate, 1.0
        self._catchment = self._catchment or Catchment(self._plan, self.index, self._states)
        try:
            inflow = self._catchment.inflow(board.filters)
        except np.linalg.LinAlgError:  # a loop of filters with a gain of 1
            return self._start_again()
        if self._levels is None or self._moved(self._levels.inflow, inflow):
            self._solutions += self._looped
            if not board.unsettled and self._is_running_away(inflow):
                return self._start_again()
            if self._solutions <= _PATIENCE:
                self._publish(inflow)
        assert self._levels is not None
        relaxation = self._levels.relaxations[-1]
        return self._rate, relaxation.residual / (1 - relaxation.load)

    def _start_again(self) -> tuple[float, float]:
        self._board.unsettled = self.name
        self._board.filters.clear()
        rate, content = self.update()
        return rate, 2 * content  # the jump makes the loop visit every station again

    def _is_running_away(self, inflow: Inflow) -> bool:
        excess = np.abs(inflow.excess.diagonal(axis1=1, axis2=2)) / self._workstation.rates
        return self._solutions > _PATIENCE or (self._solutions > 1 and excess.max() > _RUNAWAY)

    def _publish(self, inflow: Inflow) -> None:
        self._levels = Levels(self._workstation, inflow, self._phases)
        if self._departures is not None:
            apart = self._apart and self._looped
            found = self._departures.filter(inflow, self._levels.relaxations, apart)
            self._board.filters[self.index] = found

    def _moved(self, before: Inflow, after: Inflow) -> bool:
        scale = np.sqrt(self._workstation.rates + np.abs(after.excess.diagonal(axis1=1, axis2=2)))
        change = np.abs(after.excess - before.excess)
        if (change > _SETTLED * scale[:, :, None] * scale[:, None, :]).any():
            return True
        if before.returning is None or after.returning is None:
            return False
        old, new = (
            1 - back.diagonal(axis1=1, axis2=2) for back in (before.returning, after.returning)
        )
        return bool((np.abs(new - old) > _SETTLED * np.abs(new)).any())

    def solve(self) -> _Solved:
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
        result = station_result(self._plan, self.index, solution)
        return _Solved(self._board.filters.get(self.index), solution, result)


class Stations(Decomposition):
    """A network with several classes, cut into its stations."""

    def __init__(self, network: Network, options: Options) -> None:
        start = options.start if isinstance(options.start, _Start) else None
        self._plan = Plan(network, start.plan if start else None)
        self._board, self._effort = _Board(), options.effort
        known = start.unaffected(self._plan, options.effort) if start else {}
        self._stations = [
            _Station(self._plan, index, self._board, options.effort, known.get(index))
            for group in self._plan.groups
            for index in group
            if index in self._plan.stops
        ]

    @property
    def subsystems(self) -> Sequence[_Station]:
        return self._stations

    @property
    def one_pass(self) -> bool:
        return not self._plan.looped

    def figures(self) -> Figures:
        plan, unsettled = self._plan, self._board.unsettled
        solved = {station.index: station.solve() for station in self._stations}
        solutions = {index: found.solution for index, found in solved.items()}
        results = {
            station.name: solved[i].result if i in solved else station_result(plan, i, None)
            for i, station in enumerate(plan.network.stations)
        }
        return Figures(
            results,
            sojourns=lead_times(plan, solutions),
            warnings=accuracy_warnings(plan, solutions, unsettled),
            state=_Start(plan, self._effort, {} if unsettled else solved),
        )
