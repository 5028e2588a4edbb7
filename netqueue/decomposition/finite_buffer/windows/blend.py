"""The decomposition of the method `windows`: one or two sets of chains, mixed into one answer.

A second set, with half the phases, serves to extrapolate times that are too regular. Just past the
size up to which `solve` is exact, the exact answer is mixed in too, so that there is no step.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from netqueue.decomposition.finite_buffer.exact.network import WholeNetwork
from netqueue.decomposition.finite_buffer.figures import figures_of
from netqueue.decomposition.finite_buffer.layout import nodes_of
from netqueue.decomposition.finite_buffer.measures import interpolate
from netqueue.decomposition.finite_buffer.pieces import Piece, Store, Stored
from netqueue.decomposition.finite_buffer.windows.cautions import cautions
from netqueue.decomposition.finite_buffer.windows.detail import Detail
from netqueue.decomposition.finite_buffer.windows.network import Windowed
from netqueue.decomposition.finite_buffer.windows.regularity import Regularity
from netqueue.decomposition.finite_buffer.windows.rejoins import rejoin_gains
from netqueue.decomposition.finite_buffer.windows.rows import Row
from netqueue.decomposition.loop import iterate
from netqueue.decomposition.protocol import Options
from netqueue.errors import UnstableError
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import Figures

_DIRECT_WORK = 3e7


@dataclass(frozen=True, eq=False)
class _Start:
    """The values of each piece at the fixed point, under its name and structure."""

    unit: float
    values: Mapping[Hashable, Vector]


class Blend(Stored):
    def __init__(self, network: Network, options: Options) -> None:
        self._nodes = nodes = nodes_of(network)
        start = options.start if isinstance(options.start, _Start) else None
        detail = Detail.within_budget(nodes, options.effort)
        cycles = (detail.fit(w).mean / w.servers for w in nodes if not w.inputs)
        self._unit = start.unit if start else max(cycles)
        self._copies = [Windowed(nodes, detail, self._unit)]
        self._regularity = Regularity(self._copies[0].fits)
        if self._regularity.needs_extrapolation:
            self._copies.append(Windowed(nodes, replace(detail, half_phases=True), self._unit))
        self.store = Store([piece for copy in self._copies for piece in copy.pieces])
        self._rows = [Row(self.store, links) for copy in self._copies for links in copy.rows()]
        self._exact_share = options.exact_share
        self._by_key = _by_key(self.store.pieces)
        self._begin(start.values if start else {})

    def _begin(self, known: Mapping[Hashable, Vector]) -> None:
        """Take over what values an earlier solution has, and settle the other pieces among them."""
        cold = []
        for key, piece in self._by_key.items():
            if key in known:
                piece.values[:] = known[key]
            else:
                cold.append(piece)
        gains = rejoin_gains(self._copies[0].fits)
        for copy in self._copies:
            copy.set_rates(gains)
        if len(cold) == len(self.store.pieces):
            walk = [piece for copy in self._copies for piece in copy.hub_pieces]
        else:
            unsettled = set(cold)
            walk = [
                p
                for p in self.store.pieces
                if p not in unsettled and any(r in unsettled for r, _ in p.readers)
            ]
            walk += (cold + cold[::-1]) * 3
        self.store.visit(walk)

    def turn(self) -> None:
        for row in self._rows:
            row.correct()

    def imbalance(self) -> float:
        return max(copy.imbalance(self.store) for copy in self._copies)

    def work_harder(self) -> None:
        self._rows = []
        for piece in self.store.pieces:
            piece.work_harder(_DIRECT_WORK)

    def figures(self) -> Figures:
        measures = self._copies[0].measures()
        if len(self._copies) > 1:
            with suppress(UnstableError):  # fewer phases alone can overload a station
                coarse = self._copies[1]
                measures = self._regularity.extrapolate(measures, coarse.measures(), coarse.fits)
        measures = self._regularity.within_capacity(measures)
        if self._exact_share:
            whole = WholeNetwork(self._nodes)
            iterate(whole, 1e-6)
            measures = interpolate(measures, whole.measures(), self._exact_share)
        values = {key: piece.values for key, piece in self._by_key.items()}
        figures = figures_of(self._nodes, measures)
        notes = cautions(self._copies[0].fits, self._regularity.excess, figures)
        return replace(figures, warnings=notes, state=_Start(self._unit, values))


def _by_key(pieces: Sequence[Piece]) -> dict[Hashable, Piece]:
    """Each piece under its name and structure, and its number among those that share both."""
    counts: Counter[Hashable] = Counter()
    keyed: dict[Hashable, Piece] = {}
    for piece in pieces:
        key = piece.name, piece.chain.value_starts, len(piece.values)
        counts[key] += 1
        keyed[key, counts[key]] = piece
    return keyed
