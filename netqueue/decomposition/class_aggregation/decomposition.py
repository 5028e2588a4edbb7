"""The decomposition of the aggregate network, whose figures are shared out among the classes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from netqueue.decomposition.choice import exact_share
from netqueue.decomposition.class_aggregation.aggregate import (
    Aggregate,
    aggregate_of,
    entries_of,
    first_aggregate,
)
from netqueue.decomposition.class_aggregation.covariance import scv_changes
from netqueue.decomposition.class_aggregation.delays import overload_of
from netqueue.decomposition.class_aggregation.figures import class_figures
from netqueue.decomposition.class_aggregation.flows import Flows, flows_of
from netqueue.decomposition.class_aggregation.reordering import added_variances, reordering_stations
from netqueue.decomposition.finite_buffer.figures import BlockingFigures
from netqueue.decomposition.loop import iterate
from netqueue.decomposition.protocol import Decomposition, Method, Options, Subsystem
from netqueue.errors import ConvergenceError, ModelError, UnstableError
from netqueue.model import Network
from netqueue.model.features import MERGES
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.results import Figures

# All tuned.
_ROUGH_TOLERANCE = 3e-3  # of the solutions that only prepare the last
_SETTLED_SHARE = 0.01  # a round that moves no flow's share of its station by more is the last
_MOST_ROUNDS = 30
_MOST_REFINEMENT = 4.0  # the factor on the effort
_REFINEMENT_BUDGET = 16_000  # effort times size, which takes the windows about a second
_LEAST_SCV = 0.05  # a steadier time gets no more phases


class AggregatedDecomposition(Decomposition):
    """To the loop this is the decomposition by `method` of the aggregate network."""

    def __init__(
        self, method: Method, network: Network, options: Options, refines: bool = False
    ) -> None:
        """Build the aggregate network, from rough solutions where it depends on the solution.

        Without those, a method that `refines` spends their time on more effort for mixed times.
        """
        self._network, aggregate = network, first_aggregate(network)
        flows, effort = aggregate.flows, options.effort
        if reordering_stations(network, flows) or _can_shift(network, flows):
            aggregate, start = _settled(method, network, aggregate, options)
            options = replace(options, start=start)
        elif refines and aggregate.changes:
            effort = _affordable_effort(aggregate.network, effort)
        share = options.exact_share and exact_share(aggregate.network, options)
        options = replace(options, exact_share=share)
        try:
            self._inner = method.decompose(aggregate.network, replace(options, effort=effort))
        except ModelError:  # too many states, which the effort that was asked for may not have
            self._inner = method.decompose(aggregate.network, options)

    @property
    def subsystems(self) -> Sequence[Subsystem]:
        """Those of the aggregate network."""
        return self._inner.subsystems

    @property
    def one_pass(self) -> bool:
        """Whether the aggregate network needs no iteration."""
        return self._inner.one_pass

    @property
    def characteristics(self) -> Vector:
        """Those of the aggregate network."""
        return self._inner.characteristics

    @property
    def probabilities(self) -> Indices | None:
        """The places of probabilities among the aggregate network's characteristics."""
        return self._inner.probabilities

    def sweep(self) -> Matrix:
        """One sweep of the aggregate network."""
        return self._inner.sweep()

    def work_harder(self) -> None:
        """Pass word of a stall on to the aggregate network."""
        self._inner.work_harder()

    def imbalance(self) -> float:
        """That of the aggregate network."""
        return self._inner.imbalance()

    def figures(self) -> Figures:
        """The aggregate network's figures, shared out among the classes."""
        return class_figures(self._network, _figures_of(self._network, self._inner))


def _figures_of(network: Network, decomposition: Decomposition) -> BlockingFigures:
    """The aggregate network's figures. The overload of a stand-in is told as that of its delay."""
    try:
        figures = decomposition.figures()
    except UnstableError as error:
        for name in (station.name for station in network.stations if station._is_delay):
            if str(error).startswith(f"Station {name!r}"):
                raise UnstableError(overload_of(network, name)) from None
        raise
    assert isinstance(figures, BlockingFigures)
    return figures


def _affordable_effort(network: Network, effort: float) -> float:
    """A higher effort, as far as the size of the network's station chains leaves time for it."""
    size = 0.0
    for station in network.stations:
        scv, servers = station.natural_time().scv, station._servers
        phases = math.ceil(1 / max(scv, _LEAST_SCV)) if scv < 1 else 2
        size += (1 + servers * (phases - 1)) * (servers + 2) ** 2 * (3 if station.assembly else 1)
    return min(max(_REFINEMENT_BUDGET / size, effort), _MOST_REFINEMENT * effort)


def _can_shift(network: Network, flows: Flows) -> bool:
    """Whether the mix of classes at some station depends on how far each entry is held back."""
    entries = dict.fromkeys(network._topology.never_starved, 0.0)
    held = list(entries)
    for flow in (flow for own in flows.values() for flow in own if flow.entering):
        if flow.sources:
            entries |= {source.name: rate for source, rate in flow.sources}
            held += [source.name for source, _ in flow.sources if flow.station.buffer is not None]
        else:
            entries[flow.station.name] += flow.entering
    merges = network.products or MERGES.first_use(network)
    if not (held and merges) or all(len(own) == 1 for own in flows.values()):
        return False
    entries |= {name: entries[name] / (2 + at) for at, name in enumerate(held)}
    return max(_moves(flows, flows_of(network, entries)).values()) > 1e-9


def _settled(
    method: Method, network: Network, aggregate: Aggregate, options: Options
) -> tuple[Aggregate, object]:
    """The aggregate once rough solutions no longer move its flows, and the last one's state."""
    options = replace(options, exact_share=0.0)
    for _ in range(_MOST_ROUNDS):
        rough = method.decompose(aggregate.network, options)
        iterate(rough, _ROUGH_TOLERANCE)
        figures = _figures_of(network, rough)
        flows = flows_of(network, entries_of(network, figures))
        moves, options = _moves(aggregate.flows, flows), replace(options, start=figures.state)
        is_settled = max(moves.values()) < _SETTLED_SHARE
        changes = aggregate.changes if is_settled else scv_changes(network, flows)
        aggregate = aggregate_of(network, flows, changes, added_variances(network, flows, figures))
        if is_settled:
            return aggregate, figures.state
    name = max(moves, key=moves.__getitem__)
    raise ConvergenceError(
        f"The mix of classes at station {name!r} did not settle: after {_MOST_ROUNDS} rounds a "
        f"class's share still moves by {moves[name]:.2g}. Use simulate()."
    )


def _moves(before: Flows, after: Flows) -> Mapping[str, float]:
    """For each station, the greatest change in a flow's share of its jobs."""
    moves = {}
    for name, flows in after.items():
        old, new = sum(flow.rate for flow in before[name]), sum(flow.rate for flow in flows)
        pairs = zip(before[name], flows, strict=True)
        moves[name] = max(abs(one.rate / old - other.rate / new) for one, other in pairs)
    return moves
