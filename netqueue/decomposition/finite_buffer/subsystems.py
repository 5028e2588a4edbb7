"""Chains as subsystems of the loop, with all their values in one state vector."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.protocol import Decomposition
from netqueue.nodes.finite_buffer.geometric_levels import UNLIMITED_WIDTH
from netqueue.nodes.finite_buffer.packed_chain import SUMS_PER_LEVEL, PackedChain
from netqueue.nodes.finite_buffer.walk import (
    DAMPING,
    GEOMETRIC_LOAD,
    IS_DIRECT,
    MEAN_LEVEL,
    PASSES,
    THROUGHPUT,
    TO_BOTH,
    TO_EARLIER,
    TO_LATER,
    WalkTables,
    solve_directly,
    walk,
)
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

# All tuned. They bear on the way to the fixed point, and not on where it lies.
_FIRST_RATIO = np.array([0.9])  # of geometric levels
_MOST_PASSES_FACTOR = 8  # how far a stalled iteration raises the passes of a visit
_LEAST_DAMPING = 0.02


class Reader(NamedTuple):
    """The automaton whose values a lumping gives."""

    subsystem: "ChainSubsystem"
    automaton: int


class ChainSubsystem:
    """One chain, whose values and probabilities are a slice of a `StateVector`."""

    def __init__(self, name: str, chain: PackedChain, passes: int, damping: float = 1.0) -> None:
        """See `gauss_seidel` for `passes` and `damping`. With no passes it only hands values on."""
        self.name, self.chain, self.passes, self.damping = name, chain, passes, damping
        self.geometric_level, self.geometric_width = 0, 1.0  # see `geometric_levels`; 0 for none
        self.is_watched = True  # whether the loop waits for its statistics to settle
        self.readers: list[Reader] = []  # of each of the chain's lumpings

    def attach(self, vector: "StateVector", index: int, start: int, sums_start: int) -> None:
        """Become subsystem `index` of `vector`, with values and level sums at these starts."""
        self._vector, self.index, self.start, self.sums_start = vector, index, start, sums_start
        self.probabilities_start = start + self.chain.value_starts[-1]
        self.end = self.probabilities_start + self.chain.size + bool(self.geometric_level)

    def start_of(self, automaton: int) -> int:
        """Where an automaton's values begin in the state vector."""
        return self.start + self.chain.value_starts[automaton]

    def values_of(self, automaton: int) -> Vector:
        """A view of an automaton's values, (moves,)."""
        starts = self.chain.value_starts
        return self.values[starts[automaton] : starts[automaton + 1]]

    @property
    def values(self) -> Vector:
        """A view of its slice: the vector of a `ComposedChain`, and then any geometric ratio."""
        return self._vector.values[self.start : self.end]

    @property
    def probabilities(self) -> Vector:
        """A view of its probabilities, (states,), which add up to about 1."""
        return self._vector.values[self.probabilities_start :][: self.chain.size]

    @property
    def level_sums(self) -> Matrix:
        """The probability of each level and the flows out of it, (levels, SUMS_PER_LEVEL)."""
        end = self.sums_start + SUMS_PER_LEVEL * self.chain.level_count
        return self._vector.tables.level_sums[self.sums_start : end].reshape(-1, SUMS_PER_LEVEL)

    @property
    def throughput(self) -> float:
        """The flow of departures at its last visit."""
        return float(self._vector.statistics[self.index, THROUGHPUT])

    @property
    def geometric_load(self) -> float:
        """The arrivals over the departures within its geometric levels, at its last visit."""
        return float(self._vector.statistics[self.index, GEOMETRIC_LOAD])

    @property
    def geometric_ratio(self) -> float:
        """The ratio of the probabilities of successive geometric levels."""
        return float(self._vector.values[self.end - 1])

    @property
    def is_overloaded(self) -> bool:
        """Whether it is the window of an unlimited buffer that grows without bound."""
        return self.geometric_width == UNLIMITED_WIDTH and self.geometric_ratio >= 1

    def work_harder(self, most_work: float) -> None:
        """From now on solve directly if `most_work` allows, or else with more and safer passes."""
        row, statistics = (
            self._vector.tables.chains[self.index],
            self._vector.statistics[self.index],
        )
        if self.passes and not self.solve_directly(most_work):
            row[PASSES] = min(2 * row[PASSES], _MOST_PASSES_FACTOR * self.passes)
        statistics[DAMPING] = max(statistics[DAMPING] / 2, min(statistics[DAMPING], _LEAST_DAMPING))

    def solve_directly(self, most_work: float) -> bool:
        """Have later visits use the GTH algorithm and return True, if it is within `most_work`."""
        if self.chain.size * self.chain.bandwidth**2 > most_work:
            return False
        self._vector.tables.chains[self.index, IS_DIRECT] = self._vector.has_direct = True
        return True

    def update(self) -> tuple[float, float]:
        """Visit this chain alone, and return its throughput and its mean level plus 1."""
        self._vector.visit([self])
        return self.throughput, float(self._vector.statistics[self.index, MEAN_LEVEL])


class StateVector:
    """The `values` of all subsystems in one array, so that the loop can extrapolate them."""

    def __init__(self, subsystems: Sequence[ChainSubsystem]) -> None:
        """Attach the `subsystems`, which are in flow order, and fill in the `tables` of a walk."""
        self.subsystems, guesses, start, sums_start = subsystems, [], 0, 0
        for index, own in enumerate(subsystems):
            own.attach(self, index, start, sums_start)
            guesses += [own.chain.first_guess] + [_FIRST_RATIO] * bool(own.geometric_level)
            start, sums_start = own.end, sums_start + SUMS_PER_LEVEL * own.chain.level_count
        chains = []
        readers: list[tuple[int, int]] = []
        for own in subsystems:  # in the order of the columns that `walk` lists
            packed = own.chain.address, len(own.chain.packed)
            starts = own.start, own.probabilities_start, own.sums_start
            chains.append((*packed, *starts, own.passes, 0, own.geometric_level, len(readers)))
            readers += [
                (other.start_of(automaton), TO_LATER if other.index > own.index else TO_EARLIER)
                for other, automaton in own.readers
            ]
        self.values: Vector = np.concatenate(guesses)
        self.statistics: Matrix = np.array(
            [(1.0, 1.0, 0.0, 0.0, own.damping, own.geometric_width) for own in subsystems]
        )
        self.tables = WalkTables(
            chains=np.array(chains),
            readers=np.array(readers, np.int64).reshape(-1, 2),
            statistics=self.statistics,
            values=self.values,
            level_sums=np.zeros(sums_start),
            scratch=np.empty(max(own.chain.scratch_size for own in subsystems)),
        )
        self.has_direct = False  # whether any chain is solved directly
        self.is_watched = np.array([[own.is_watched] for own in subsystems])
        last = len(subsystems) - 1
        self._forward, self._back = np.arange(max(last, 1)), np.arange(last, 0, -1)

    def visit(self, subsystems: Sequence[ChainSubsystem]) -> None:
        """Visit `subsystems` in turn, and pass their values to all their readers."""
        self.walk(np.array([own.index for own in subsystems], np.int64), TO_BOTH)

    def walk(self, order: Indices, direction: int) -> None:
        """Visit the subsystems numbered in `order`, and pass their values on in `direction`."""
        if not self.has_direct:
            walk(order, direction, self.tables)
            return
        for step, index in enumerate(order):
            if self.tables.chains[index, IS_DIRECT]:
                own = self.subsystems[index]
                solve_directly(own.chain, own.values, float(own.geometric_width))
            walk(order[step : step + 1], direction, self.tables)

    def walk_forward(self) -> None:
        """Visit all subsystems but the last, unless that is the only one."""
        self.walk(self._forward, TO_LATER)

    def walk_back(self) -> None:
        """Visit all subsystems but the first, beginning with the last."""
        self.walk(self._back, TO_EARLIER)


class ChainDecomposition(Decomposition):
    """A decomposition whose subsystems are the chains in its `vector`."""

    vector: StateVector

    @property
    def subsystems(self) -> Sequence[ChainSubsystem]:
        """The chains, in flow order."""
        return self.vector.subsystems

    @property
    def characteristics(self) -> Vector:
        """The state vector."""
        return self.vector.values

    @property
    def probabilities(self) -> Indices:
        """The places of the solved chains' probabilities in the state vector."""
        solved = [own for own in self.subsystems if own.passes]
        ranges = [(own.probabilities_start, own.chain.size) for own in solved]
        return np.concatenate([np.arange(start, start + size) for start, size in ranges])

    def between_walks(self) -> None:
        """Do nothing. A subclass may act here, after the walk forward and before the walk back."""

    def sweep(self) -> Matrix:
        """Walk forward and back, and return the throughputs and mean levels, (subsystems, 2)."""
        self.vector.walk_forward()
        self.between_walks()
        self.vector.walk_back()
        return np.where(self.vector.is_watched, self.vector.statistics[:, : MEAN_LEVEL + 1], 1.0)
