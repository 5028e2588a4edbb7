"""A network with classes, merged into one with none, from which the classes take their totals.

The engines for several classes know a flow only by its covariances. Those lose the least spacing
of the departures from a regular station, which this package keeps. So at each station the merged
network has the mixed time of the classes and their mixed routes, and is solved here. Let S be its
wait. Let U be the classes' wait, weighted by load, and B that of the merged network, both by the
engine for several classes. Each class's wait is then scaled so that U becomes

    S + U - B  if U >= B,   and else   S U / B.

If the classes are alike in their times and routes, U is B, and the totals are those of one class.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import networkx as nx
import numpy as np

from netqueue.decomposition.loop import iterate
from netqueue.decomposition.protocol import Options
from netqueue.decomposition.single_class.sweep import SingleClassDecomposition
from netqueue.decomposition.station_measures import queueless_station_result, with_only_class
from netqueue.decomposition.traffic import long_run_scv
from netqueue.errors import ModelError
from netqueue.model import Network, Route, Source, Station, Time
from netqueue.model.flows import visits
from netqueue.model.loads import VisitRate
from netqueue.model.reach import NO_CLASS
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.results import Figures

# Tuned: the merged network counts in full after a station with the first SCV, and not at all from
# the second on, where covariances describe the departures as well.
_REGULAR, _IRREGULAR = 0.25, 0.5
# Derived: a pure delay gets servers for its mean number of jobs and so many deviations more.
_DEVIATIONS = 6
# Tuned to time: the most servers for a delay, and for one in a network with loops.
_MOST_DELAY, _MOST_LOOPED_DELAY = 300, 40
_MOST_LOOPED_SERVERS = 12  # tuned to time: on and after loops, where the classes are not alike


class Rescaling(NamedTuple):
    """The factors on the `mean` wait of every class at a station, and on its `chance` of one."""

    mean: float = 1.0
    chance: float = 1.0


@dataclass(frozen=True, eq=False)
class MergedNetwork:
    """The classes of `original` as one. It has no batches and no finite buffers.

    It counts where the classes are alike or some times regular. With `always` it also counts in any
    network without loops.
    """

    original: Network
    always: bool = False

    @cached_property
    def _visits(self) -> dict[str, list[VisitRate]]:
        """The visits to each station that has any, in the order of the model."""
        found: dict[str, list[VisitRate]] = {station.name: [] for station in self.original.stations}
        for visit in visits(self.original):
            found[visit.station.name] += [visit] * (visit.rate > 0)
        return {name: own for name, own in found.items() if own}

    @cached_property
    def _onward(self) -> dict[str, list[dict[str, float]]]:
        """For each of `_visits`, the chance of each next station, scrap aside."""
        network = self.original
        steps = {product.name: product.steps for product in network.products}

        def after(visit: VisitRate) -> dict[str, float]:
            """The chance of each next station after `visit`."""
            if visit.step is not None and visit.job_class is not None:
                following = steps[visit.job_class][visit.step + 1 : visit.step + 2]
                return {step.station: 1.0 for step in following}
            chances: dict[str, float] = {}
            for route in network.routes_from(visit.station.name, visit.job_class or NO_CLASS):
                chances[route.to] = chances.get(route.to, 0.0) + route.probability
            return {to: chance for to, chance in chances.items() if to in self._visits}

        return {name: list(map(after, own)) for name, own in self._visits.items()}

    @cached_property
    def is_alike(self) -> bool:
        """Whether at each station all visits have one time and one routing."""
        return all(
            visit.service == own[0].service and onward == self._onward[name][0]
            for name, own in self._visits.items()
            for visit, onward in zip(own, self._onward[name], strict=True)
        )

    @cached_property
    def is_equivalent(self) -> bool:
        """Whether the classes are only names: they are alike, and none has priority."""
        arriving = self.original._topology.arriving
        for station in self.original.stations:  # the sources often tell, without following a route
            classes = {source.job_class for source in arriving[station.name]}
            if len(classes) > 1 and station.discipline != "fcfs" and not station._is_delay:
                return False
        return self.is_alike and not self._ranked("preemptive", "nonpreemptive")

    def _ranked(self, *disciplines: str) -> list[str]:
        """The stations at which several classes meet under one of these disciplines."""
        return [
            name
            for name, own in self._visits.items()
            if own[0].station.discipline in disciplines and not own[0].station._is_delay
            if any(visit.job_class != own[0].job_class for visit in own)
        ]

    @cached_property
    def is_looped(self) -> bool:
        """Whether jobs can come back to a station, on the routes of all classes together."""
        targets = {name: {*chain(*onward)} for name, onward in self._onward.items()}
        return not nx.is_directed_acyclic_graph(nx.DiGraph(targets))

    @cached_property
    def weight(self) -> float:
        """How far the merged network counts, from 0 to 1."""
        scvs = [
            _mixture([(visit.rate, visit.process_time) for visit in own])[1]
            for name, own in self._visits.items()
            if any(self._onward[name]) and not own[0].station._is_delay
        ]
        regularity = (_IRREGULAR - min(scvs, default=1.0)) / (_IRREGULAR - _REGULAR)
        is_full = self.is_alike or (self.always and not self.is_looped)
        if not (is_full or regularity > 0) or (network := self.network) is None:
            return 0.0
        if is_full:
            return 1.0
        looped = sum(network.station(name)._servers for name in network._topology.looped)
        return min(regularity, 1.0) * (looped <= _MOST_LOOPED_SERVERS)

    @cached_property
    def network(self) -> Network | None:
        """The merged network, or None if it would be past a limit of the model."""
        routes = []
        for name, own in self._visits.items():
            total, chances = sum(visit.rate for visit in own), self._onward[name]
            for to in dict.fromkeys(to for onward in chances for to in onward):
                parts = [onward.get(to, 0.0) for onward in chances]
                mixed = sum(v.rate * part for v, part in zip(own, parts, strict=True)) / total
                routes.append(Route(name, to, probability=min(max(mixed, min(parts)), max(parts))))
        taken = {station.name for station in self.original.stations}
        names = (name for n in range(2 * len(taken) + 3000) if (name := str(n)) not in taken)
        sources = [
            Source(name, s.to, interarrival=s.interarrival, process=s.process)
            for name, s in zip(names, self.original._all_sources, strict=False)
        ]
        try:
            stations = list(map(self._station, self._visits.values()))
            return None if None in stations else Network(stations, routes, sources)
        except ModelError:
            return None

    def _station(self, own: Sequence[VisitRate]) -> Station | None:
        """The station with the mixed time of its visits, or None for a delay that is too full."""
        station, time = own[0].station, own[0].service
        if any(visit.service != time for visit in own):
            time = Time(*_mixture([(visit.rate, visit.service) for visit in own]))
        servers = station._servers
        if station._is_delay:
            present = sum(visit.rate * visit.process_time.mean for visit in own)
            burst = max([1.0, *map(long_run_scv, self.original._all_sources)])
            servers = math.ceil(present + _DEVIATIONS * (math.sqrt(present * burst) + 1))
            if servers > (_MOST_LOOPED_DELAY if self.is_looped else _MOST_DELAY):
                return None
        kept = {key: getattr(station, key) for key in ("scrap", "breakdowns", "setups", "rework")}
        return Station(station.name, servers=servers, service=time, **kept)

    def solve(self, options: Options) -> Figures | None:
        """The figures of the merged network. None if that fails and the classes can do without."""
        assert self.network is not None
        decomposition = SingleClassDecomposition(self.network, options)
        try:
            with np.errstate(all="ignore"):
                iterate(decomposition, 1.0)
        except NumericalError:
            if self.is_equivalent:
                raise
            return None
        return decomposition.figures()

    def rescalings(
        self,
        totals: Figures,
        found: Mapping[str, tuple[float, float]],
        blind: Mapping[str, tuple[float, float]],
    ) -> dict[str, Rescaling]:
        """What brings the waits of the classes to the `totals` of the merged network.

        `found` has each station's U and its chance to wait, and `blind` has them for B. Stations
        at or after preemption are left alone, since there a lower class must not move a higher one.
        """
        assert self.network is not None
        topology, rescalings = self.network._topology, {}
        preempted = set(topology.downstream(self._ranked("preemptive")))
        for name in found.keys() & blind.keys() - preempted:
            merged = totals.stations[name]
            targets = merged.waiting_time, merged.delay_probability
            factors = map(_factor, targets, found[name], blind[name])
            rescalings[name] = Rescaling(*(1 + self.weight * (f - 1) for f in factors))
        return rescalings

    def with_totals(self, figures: Figures, totals: Figures) -> Figures:
        """The `figures` of an equivalent network, with all distributions over classes from here."""
        stations, names = dict(figures.stations), list(self.original._visited)
        for name, total in totals.stations.items():
            if not self.original.station(name)._is_delay:
                own = stations[name]
                own = replace(total, classes=own.classes, batch_fill=own.batch_fill)
                stations[name] = with_only_class(own, names[0]) if len(names) == 1 else own
        whole = dict.fromkeys([None, *names[: len(names) == 1]], totals.sojourns[None])
        sojourns = {**figures.sojourns, **whole}
        return replace(figures, stations=stations, sojourns=sojourns, warnings=totals.warnings)


def _mixture(parts: Sequence[tuple[float, Time]]) -> tuple[float, float]:
    """The mean and SCV of a time that is each of `parts` in proportion to its rate."""
    total = sum(rate for rate, _ in parts)
    mean = sum(rate * time.mean for rate, time in parts) / total
    spread = sum(r * (time.scv * time.mean**2 + (time.mean - mean) ** 2) for r, time in parts)
    return mean, spread / total / mean**2


def _factor(merged: float, found: float, blind: float) -> float:
    """The factor on U, the figure that was `found`, given S as `merged` and B as `blind`."""
    if not found > 0:
        return 1.0
    return (merged + found - blind) / found if found >= blind else merged / blind


class OneClassDecomposition(SingleClassDecomposition):
    """A network whose only class has a name, solved as if it had none."""

    def __init__(self, network: Network, options: Options) -> None:
        """Walk the network with its class's name taken off."""
        self._original, merged = network, MergedNetwork(network).network
        assert merged is not None
        super().__init__(merged, options)

    def figures(self) -> Figures:
        """The figures of all stations, each repeated under the class."""
        figures, network = super().figures(), self._original
        name = network.classes[0]
        stations = {
            s.name: figures.stations.get(s.name) or queueless_station_result(network, s, 0.0)
            for s in network.stations
        }
        return replace(
            figures,
            stations={key: with_only_class(found, name) for key, found in stations.items()},
            sojourns=dict.fromkeys([None, name], figures.sojourns[None]),
        )
