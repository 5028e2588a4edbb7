"""The models of a loop in turn until one settles, each from the solution of a similar loop."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from netqueue.decomposition.pallet_loop.decompositions import (
    ChainDecomposition,
    FluidDecomposition,
    LoopDecomposition,
)
from netqueue.decomposition.pallet_loop.layout import Loop
from netqueue.decomposition.protocol import Options
from netqueue.decomposition.warm_start import WarmStart
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.results import Figures

Builder = Callable[[], ChainDecomposition | FluidDecomposition]

# All tuned.
_MOST_STALLS = 15  # of pairs that agree, but still move
_MOST_WORK = 30_000_000  # sweeps times values, at an effort of 1: a few seconds
_NEARLY_SETTLED = 1e-3  # a model that moves by less is not given up for its cost


class Attempts(LoopDecomposition):
    """Each model is built when the one before has failed, here or on the loop of the start.

    The last is the cheapest, and is also taken when the others have used up their work.
    """

    def __init__(self, loop: Loop, builders: Sequence[Builder], options: Options) -> None:
        self._loop, self._builders = loop, builders
        self._work_left = _MOST_WORK * max(options.effort, 1.0)
        self._warm = WarmStart("pallet_loop", options.start)
        self._shape = loop.population, tuple(loop.places), tuple(loop.servers), len(builders)
        self._rows = np.zeros((len(loop.stations), 2))
        self._begin(self._warm.recall(self._shape, int) or 0)

    def _begin(self, attempt: int) -> None:
        self._attempt, self._stalls = attempt, 0
        self._current = self._builders[attempt]()
        self._key: Hashable = self._shape, self._current.key
        self._warm.restore(self._key, self._current.values)

    def sweep(self) -> Matrix:
        """That of the current model."""
        before, self._rows = self._rows, self._current.sweep()
        self._work_left -= self._current.values.size
        last = len(self._builders) - 1
        is_spent = self._work_left < 0 and self._attempt < last
        if is_spent and (self.imbalance() or not np.allclose(before, self._rows, _NEARLY_SETTLED)):
            self._begin(last)
            self._rows = self._current.sweep()
        return self._rows

    def imbalance(self) -> float:
        """That of the current model."""
        return self._current.imbalance()

    def work_harder(self) -> None:
        """Go on to the next model if this one disagrees with itself, or keeps stalling."""
        self._stalls += 1
        has_failed = self._current.imbalance() > 0 or self._stalls > _MOST_STALLS
        if has_failed and self._attempt + 1 < len(self._builders):
            self._begin(self._attempt + 1)
        else:
            self._current.work_harder()

    def figures(self) -> Figures:
        """Those of the model that has settled."""
        self._warm.keep(self._shape, self._attempt)
        self._warm.keep(self._key, self._current.values)
        return replace(self._current.figures(), state=self._warm.saved)
