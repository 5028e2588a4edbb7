"""A shop as a decomposition whose sweep renews all stations at once."""

from dataclasses import dataclass

import numpy as np

from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.shops.figures import station_results, step_waits
from netqueue.decomposition.shops.lead_times import lead_times
from netqueue.decomposition.shops.plan import ShopPlan
from netqueue.decomposition.shops.warnings import accuracy_warnings
from netqueue.decomposition.shops.zero_wait import never_waits
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector
from netqueue.nodes.shops.network import ShopSolver, VisitWaits
from netqueue.results import Figures


@dataclass(frozen=True)
class _ShopStation:
    """A station of the shop. It is never updated alone."""

    name: str

    def update(self) -> tuple[float, float]:
        """Not part of a shop's sweep."""
        raise NumericalError(f"Station {self.name!r} cannot be solved apart from its shop.")


class ShopDecomposition(Decomposition):
    """The visits of a network. It has no solver and no subsystems if no job ever waits."""

    def __init__(self, network: Network, options: Options) -> None:
        self._plan = plan = ShopPlan(network)
        self._solver: ShopSolver | None = None
        self._step = 1.0
        if plan.stations and not never_waits(plan):
            pools = plan.pools(options.effort)
            self._solver = ShopSolver(
                plan.shop, plan.source_spectra, pools, plan.slowest, options.effort
            )

    @property
    def subsystems(self) -> list[_ShopStation]:
        """The stations that have a queue."""
        return [_ShopStation(s.name) for s in self._plan.stations] if self._solver else []

    @property
    def characteristics(self) -> Vector:
        """The variance of each station's work, over that with Poisson arrivals."""
        return self._solver.variances if self._solver else np.empty(0)

    def sweep(self) -> Matrix:
        """Renew all stations. The loop watches their variances, which are of the order of 1."""
        assert self._solver is not None
        variances = self._solver.variances
        before = variances.copy()
        self._solver.step()
        watched = 0.1 + variances
        variances += (1 - self._step) * (before - variances)
        return np.column_stack([self._plan.shop.loads, watched])

    def work_harder(self) -> None:
        """Take shorter steps."""
        self._step /= 2

    def figures(self) -> Figures:
        """The results of all stations, steps and classes."""
        plan, solver = self._plan, self._solver
        nothing = np.zeros(plan.shop.queueing)
        waits = solver.waits() if solver else VisitWaits(nothing, nothing, nothing)
        return Figures(
            station_results(plan, solver, waits),
            sojourns=lead_times(plan, waits),
            warnings=accuracy_warnings(plan, solver, waits) if solver else (),
            step_waits=step_waits(plan, waits),
        )
