"""A chain with its rates and probabilities, as a subsystem of the loop."""

from collections.abc import Sequence

import numpy as np

from netqueue.decomposition.protocol import Decomposition
from netqueue.nodes.finite_buffer.chain import TALLIES, Chain
from netqueue.nodes.finite_buffer.stretch import ENDLESS
from netqueue.nodes.finite_buffer.walk import (
    BACK,
    BANDWIDTH,
    BOTH,
    CONTENT,
    FORWARD,
    GAIN,
    LOAD,
    SWEEPS,
    THROUGHPUT,
    walk,
)
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector

_FIRST_RATIO = np.array([0.9])


class Piece:
    """`sweeps` and `gain` steer `relaxation.relax`. With no sweeps it only passes rates on.

    A level `stretch`, unless 0, stands for `width` levels. The last value is then their geometric
    ratio. `readers` has the piece and the part that read each lumping. The loop ends when
    the `watched` pieces have settled.
    """

    def __init__(self, name: str, chain: Chain, sweeps: int, gain: float = 1.0) -> None:
        self.name, self.chain, self.sweeps, self.gain = name, chain, sweeps, gain
        self.stretch, self.width, self.watched = 0, 1.0, True
        self.readers: list[tuple[Piece, int]] = []

    def move_in(self, store: "Store", index: int, start: int, tally_start: int) -> None:
        self._store, self.index, self.start, self.tally_start = store, index, start, tally_start
        self.end = start + len(self.chain.first_guess) + bool(self.stretch)

    def place(self, part: int) -> int:
        """Where the values of a part begin in the store; -1 stands for the probabilities."""
        return self.start + self.chain.value_starts[part]

    def part_values(self, part: int) -> Vector:
        return self._store.values[self.place(part) : self.place(part + 1)]

    @property
    def values(self) -> Vector:
        return self._store.values[self.start : self.end]

    @property
    def probabilities(self) -> Vector:
        return self._store.values[self.place(-1) : self.place(-1) + self.chain.size]

    @property
    def tally(self) -> Matrix:
        end = self.tally_start + TALLIES * self.chain.level_count
        return self._store.tallies[self.tally_start : end].reshape(-1, TALLIES)

    @property
    def throughput(self) -> float:
        return float(self._store.gauges[self.index, THROUGHPUT])

    @property
    def load(self) -> float:
        return float(self._store.gauges[self.index, LOAD])

    @property
    def ratio(self) -> float:
        return float(self._store.values[self.end - 1])

    @property
    def overloaded(self) -> bool:
        return self.width == ENDLESS and self.ratio >= 1

    def work_harder(self, most_work: float) -> None:
        """From now on solve directly if that takes under `most_work` steps, else sweep longer."""
        place, gauge = self._store.places[self.index], self._store.gauges[self.index]
        if self.sweeps and not self.solve_directly(most_work):
            place[SWEEPS] = min(2 * place[SWEEPS], 8 * self.sweeps)
        gauge[GAIN] = max(gauge[GAIN] / 2, min(gauge[GAIN], 0.02))

    def solve_directly(self, most_work: float) -> bool:
        chain, store = self.chain, self._store
        if chain.size * chain.bandwidth**2 > most_work:
            return False
        needed = chain.scratch_size + chain.size * (2 * chain.bandwidth + 1)
        if needed > len(store.scratch):
            store.scratch = np.empty(needed)
        store.places[self.index, BANDWIDTH] = chain.bandwidth
        return True

    def update(self) -> tuple[float, float]:
        self._store.visit([self])
        return self.throughput, float(self._store.gauges[self.index, CONTENT])


class Store:
    """The values of all pieces in one array, so that the loop can extrapolate them together.

    The tables are those that `walk` reads.
    """

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces, guesses, start, tally_start = pieces, [], 0, 0
        for index, piece in enumerate(pieces):
            piece.move_in(self, index, start, tally_start)
            guesses += [piece.chain.first_guess] + [_FIRST_RATIO] * bool(piece.stretch)
            start, tally_start = piece.end, tally_start + TALLIES * piece.chain.level_count
        places = []
        outlets: list[tuple[int, int]] = []
        for p in pieces:
            lies = p.chain.address, len(p.chain.packed), p.start, p.place(-1), p.tally_start
            places.append((*lies, p.sweeps, 0, p.stretch, len(outlets)))
            outlets += [
                (reader.place(part), FORWARD if reader.index > p.index else BACK)
                for reader, part in p.readers
            ]
        self.places, self._outlets = np.array(places), np.array(outlets, np.int64).reshape(-1, 2)
        self.gauges = np.array([(1.0, 1.0, 0.0, 0.0, p.gain, p.width) for p in pieces])
        self.watched = np.array([[piece.watched] for piece in pieces])
        self.values, self.tallies = np.concatenate(guesses), np.zeros(tally_start)
        self.scratch = np.empty(max(piece.chain.scratch_size for piece in pieces))
        self._forward, self._back = np.arange(len(pieces) - 1), np.arange(len(pieces) - 1, 0, -1)

    def walk(self, order: Indices, direction: int) -> None:
        tables = self.places, self._outlets, self.gauges
        walk(order, direction, *tables, self.values, self.tallies, self.scratch)

    def visit(self, pieces: Sequence[Piece]) -> None:
        self.walk(np.array([piece.index for piece in pieces], np.int64), BOTH)

    def walk_forward(self) -> None:
        """Up to the last piece, with which the walk back begins unless it is the only one."""
        self.walk(self._forward if len(self._forward) else np.zeros(1, np.int64), FORWARD)

    def walk_back(self) -> None:
        self.walk(self._back, BACK)


class Stored(Decomposition):
    """A decomposition whose subsystems are the pieces in its `store`."""

    store: Store

    @property
    def subsystems(self) -> Sequence[Piece]:
        return self.store.pieces

    @property
    def characteristics(self) -> Vector:
        return self.store.values

    @property
    def probabilities(self) -> Indices:
        solved = [piece for piece in self.store.pieces if piece.sweeps]
        return np.concatenate([np.arange(p.place(-1), p.place(-1) + p.chain.size) for p in solved])

    def turn(self) -> None:
        """Called between the walk forward and the walk back."""

    def sweep(self) -> Matrix:
        self.store.walk_forward()
        self.turn()
        self.store.walk_back()
        return np.where(self.store.watched, self.store.gauges[:, : CONTENT + 1], 1.0)
