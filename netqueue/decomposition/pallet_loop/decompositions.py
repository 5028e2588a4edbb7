"""The models of a loop, as `iterate` runs them. Each sweep updates the whole loop."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.loop import iterate
from netqueue.decomposition.pallet_loop.figures import loop_figures
from netqueue.decomposition.pallet_loop.fluid import FluidLoop
from netqueue.decomposition.pallet_loop.layout import Loop
from netqueue.decomposition.pallet_loop.resolution import (
    Resolution,
    is_whole_chain,
    resolution_with,
    ring_stations,
    spread_of,
)
from netqueue.decomposition.pallet_loop.suitability import coarse_warnings, fluid_warnings
from netqueue.decomposition.protocol import Decomposition, Subsystem
from netqueue.errors import ConvergenceError
from netqueue.nodes.numerics.acceleration import Anderson
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.pallet_loop.measures import StationMeasures
from netqueue.nodes.pallet_loop.pairs import Pairs
from netqueue.nodes.pallet_loop.ring import Ring
from netqueue.results import Figures
from netqueue.results.figures import Diagnostics

# All tuned.
_MOST_DISAGREEMENT = 0.03  # between the pairs, at a fixed point that counts
_NOTABLE_SPREAD = 1.04  # fits whose standard deviation is higher by less are not extrapolated
_MOST_EXTRAPOLATION = 3.0  # times the distance between the two solutions
_COARSE_TOLERANCE = 3e-4  # of a solution that only corrects another
_ROUGH_TOLERANCE = 1e-2


class _Station(NamedTuple):
    """A station of the loop, by which a message can name a row of the sweep."""

    name: str
    decomposition: Decomposition
    position: int

    def update(self) -> tuple[float, float]:
        """Sweep the whole loop, and give this station's row."""
        throughput, content = self.decomposition.sweep()[self.position]
        return float(throughput), float(content)


class LoopDecomposition(Decomposition):
    """What the models share."""

    _loop: Loop

    @property
    def subsystems(self) -> Sequence[Subsystem]:
        """One for each row of a sweep."""
        return [_Station(station.name, self, at) for at, station in enumerate(self._loop.stations)]


class FluidDecomposition(LoopDecomposition):
    """The loop as a continuous flow."""

    def __init__(self, loop: Loop, throughput: float | None = None) -> None:
        """`throughput` is that of a first solution, if there is one."""
        self._loop, self._fluid = loop, FluidLoop(loop, throughput)
        self._accelerator: Anderson | None = None

    @classmethod
    def refined(cls, loop: Loop) -> "FluidDecomposition":
        """The flow whose jobs in process follow from the throughput of a first, rough one."""
        first = cls(loop)
        iterate(first, _ROUGH_TOLERANCE)
        second = cls(loop, first._fluid.throughput)
        second.values[:] = first.values
        return second

    @property
    def values(self) -> Vector:
        """The times starved and blocked, and the chances that they reach each border."""
        return self._fluid.ring.values

    @property
    def key(self) -> Hashable:
        """What must be the same for the values of another loop to be a start."""
        return tuple(self._fluid.ring.rates)

    def sweep(self) -> Matrix:
        """The throughput, and one more than the level before each station."""
        ring = self._fluid.ring
        ring.sweep()
        if self._accelerator is not None:
            self._accelerator.step()
        levels = np.roll(ring.levels, 1)
        return np.array([np.full(len(levels), ring.throughputs.mean()), levels + 1]).T

    def work_harder(self) -> None:
        """Extrapolate from now on. Most loops settle sooner without it."""
        self._accelerator = Anderson(self.values)

    def figures(self) -> Figures:
        """The results of all stations."""
        return loop_figures(self._loop, self._fluid.measures(), fluid_warnings(self._loop))


class ChainDecomposition(LoopDecomposition):
    """The loop as one Markov chain, or as a chain for each pair of neighbours."""

    def __init__(
        self, loop: Loop, resolution: Resolution, is_exact: bool = False, is_strict: bool = True
    ) -> None:
        self._loop, self._resolution = loop, resolution
        self._is_exact, self._is_strict = is_exact, is_strict
        stations = ring_stations(loop, resolution)
        self._model: Ring | Pairs
        if is_exact or is_whole_chain(loop, resolution):
            self._model = Ring(stations, loop.population)
        else:
            self._model = Pairs(stations, loop.population, loop.means / loop.means[0], is_strict)
        # Bursts would make the rescaling of the levels overshoot.
        self._damping = 1 / max(1.0, *(station.process_time().scv for station in loop.stations))
        self._disagreement = 0.0

    @property
    def characteristics(self) -> Vector:
        """The chances of the whole chain. Extrapolating the pairs' can lead them astray."""
        return self._model.chances if isinstance(self._model, Ring) else np.empty(0)

    @property
    def values(self) -> Vector:
        """All that one sweep hands to the next."""
        return self._model.values if isinstance(self._model, Pairs) else self._model.chances

    @property
    def key(self) -> Hashable:
        """What must be the same for the values of another loop to be a start."""
        return self._is_strict, tuple(fit.phases for fit in self._resolution.fits)

    def sweep(self) -> Matrix:
        """Each station's throughput, and one more than its jobs."""
        self._model.sweep(self._damping)
        rows = np.array([[found.rate, 1 + found.jobs] for found in self._model.measures()])
        self._disagreement = float(np.ptp(rows[:, 0]) / rows[:, 0].max())
        if isinstance(self._model, Pairs):
            self._disagreement = max(self._disagreement, self._model.disagreement())
        return rows

    def imbalance(self) -> float:
        """How far the chains disagree, beyond what the pairs' approximation explains."""
        allowed = _MOST_DISAGREEMENT * isinstance(self._model, Pairs)
        return max(self._disagreement - allowed, 0.0)

    def work_harder(self) -> None:
        """Rescale the levels half as far from now on."""
        self._damping /= 2

    def measures(self) -> list[StationMeasures]:
        """Those of each station, in the model's unit of time."""
        unit = float(self._loop.means[0])
        return [
            found._replace(rate=found.rate / unit, arrivals=found.arrivals / unit)
            for found in self._model.measures()
        ]

    def figures(self) -> Figures:
        """The results of all stations.

        Where the fits are more variable than the times, the loop is also solved with half the
        phases, and the figures are extrapolated linearly in the standard deviation.
        """
        loop, measures = self._loop, self.measures()
        rate = measures[0].rate
        spread = 1.0 if self._is_exact else spread_of(loop, self._resolution)
        if spread > _NOTABLE_SPREAD:
            coarse = resolution_with(loop, max(self._resolution.phases // 2, 2))
            if (step := spread_of(loop, coarse) - spread) > 0:
                other = ChainDecomposition(loop, coarse, is_strict=self._is_strict)
                try:
                    iterate(other, _COARSE_TOLERANCE)
                except ConvergenceError:  # the finer solution still stands
                    return loop_figures(loop, measures, coarse_warnings(loop))
                weight = min((spread - 1) / step, _MOST_EXTRAPOLATION)
                pairs = zip(measures, other.measures(), strict=True)
                measures = [fine.away_from(rough, weight) for fine, rough in pairs]
        diagnostics = Diagnostics(
            added_variance=1 - 1 / max(spread, 1.0) ** 2,
            throughput_shift=abs(measures[0].rate / rate - 1) + self._disagreement,
            exact_share=float(isinstance(self._model, Ring)),
            fluid_share=0.0,
        )
        return replace(loop_figures(loop, measures, ()), diagnostics=diagnostics)
