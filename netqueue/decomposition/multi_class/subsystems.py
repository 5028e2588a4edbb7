"""The stations as subsystems, which pass the covariances of their departures downstream."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netqueue.decomposition.loop import iterate
from netqueue.decomposition.multi_class.figures import class_station_result
from netqueue.decomposition.multi_class.lead_times import lead_times
from netqueue.decomposition.multi_class.neighbourhoods import UpstreamNeighbourhood
from netqueue.decomposition.multi_class.plan import MultiClassPlan
from netqueue.decomposition.multi_class.warnings import accuracy_warnings
from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.decomposition.single_class.merged import MergedNetwork, Rescaling
from netqueue.decomposition.warm_start import SavedState, WarmStart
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
# Tuned to time: up to this many classes keep their own flows in the merged network.
_MOST_MERGED_CLASSES = 8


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
    levels: StationLevels
    rescaling: Rescaling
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

    @contextmanager
    def _final_levels(self) -> Iterator[StationLevels]:
        """The levels of the last update. An error in their solution names the station."""
        levels = self._levels if self._known is None else self._known.levels
        assert levels is not None
        try:
            yield levels
        except NumericalError as error:
            raise NumericalError(
                f"Station {self.name!r} could not be solved: {error}. "
                "Try another effort, or use simulate()."
            ) from error

    def mean_wait(self) -> tuple[float, float]:
        """The wait weighted by load, and the chance to wait."""
        with self._final_levels() as levels:
            return levels.mean_wait

    def solve(self, rescaling: Rescaling) -> _SolvedStation:
        """The waits after this `rescaling`, and the result."""
        if self._known is not None and self._known.rescaling == rescaling:
            return self._known
        with self._final_levels() as levels:
            solution = solve_station(levels, rescaling)
        result = class_station_result(self._plan, self.index, solution)
        departures = self._published.filters.get(self.index)
        return _SolvedStation(departures, levels, rescaling, solution, result)


class MultiClassDecomposition(Decomposition):
    """A network with several classes, cut into its stations."""

    def __init__(self, network: Network, options: Options) -> None:
        """Plan the network, and make a subsystem of each visited station."""
        self._warm = WarmStart("multi_class", options.start)
        self._plan = plan = MultiClassPlan(network, self._warm.recall("plan", MultiClassPlan))
        self._published, self._effort = _Published(), options.effort
        self._doubts = _check_reentry(network) if plan.looped and not plan.is_jackson else ()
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

    def _mean_waits(self) -> dict[str, tuple[float, float]]:
        """Each station's wait weighted by load, and its chance to wait."""
        return {station.name: station.mean_wait() for station in self._stations}

    def figures(self) -> Figures:
        """Solve every station's waits, with the totals of the merged network where that counts."""
        merged = MergedNetwork(self._plan.network)
        options = Options(self._effort, self._warm.recall("merged", SavedState))
        # A station that only sources feed needs no help, unless its classes are mere names.
        fed = [s.name for s in self._stations if self._plan.total.feeders[s.index]]
        is_needed = not self._plan.is_jackson and (fed or merged.is_equivalent) and merged.weight
        if not is_needed or (totals := merged.solve(options)) is None:
            return self._figures({})
        self._warm.keep("merged", totals.state)
        found = blind = self._mean_waits()
        if not merged.is_alike:
            other = MultiClassDecomposition(_with_classes(merged), Options(self._effort))
            iterate(other, Method.tolerance)
            blind = other._mean_waits()
        rescalings = merged.rescalings(totals, found, blind)
        if merged.is_equivalent:
            return merged.with_totals(self._figures(rescalings), totals)
        return self._figures({name: rescalings[name] for name in fed if name in rescalings})

    def _figures(self, rescalings: dict[str, Rescaling]) -> Figures:
        """The figures after these `rescalings`. The stations are kept for a warm start."""
        plan, unsettled = self._plan, self._published.unsettled
        solved = {s.index: s.solve(rescalings.get(s.name, Rescaling())) for s in self._stations}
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
            warnings=self._doubts
            + accuracy_warnings(plan, solutions, unsettled, rescalings.keys()),
            state=self._warm.saved,
        )


def _check_reentry(network: Network) -> tuple[str, ...]:
    """Refuse classes that cross on their own routes and starve the stations, or warn of them."""
    if not any(route.job_class for route in network.routes):
        return ()
    from netqueue.decomposition.shops.solver import check_crossing_routes

    return check_crossing_routes(network)


def _with_classes(merged: MergedNetwork) -> Network:
    """The merged network with the sources' classes as mere names, or with one name for all."""
    assert merged.network is not None
    original = merged.original
    names = original.classes if len(original.classes) <= _MOST_MERGED_CLASSES else ("all",)
    sources = [
        source._changed(job_class=own.job_class if own.job_class in names else names[0])
        for source, own in zip(merged.network.sources, original.sources, strict=True)
    ]
    return Network(merged.network.stations, merged.network.routes, sources, classes=names)
