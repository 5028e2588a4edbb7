"""A shop as a decomposition whose sweep renews all stations at once."""

from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from netqueue.decomposition.loop import iterate
from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.shops import MAX_STATIONS, TOLERANCE
from netqueue.decomposition.shops.figures import station_results, step_waits
from netqueue.decomposition.shops.lead_times import lead_times
from netqueue.decomposition.shops.plan import ShopPlan
from netqueue.decomposition.shops.stability import check_reentry, refuse_resonance
from netqueue.decomposition.shops.warnings import accuracy_warnings
from netqueue.decomposition.shops.zero_wait import never_waits
from netqueue.decomposition.single_class.merged import MergedNetwork, Rescaling
from netqueue.errors import ConvergenceError
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector
from netqueue.nodes.shops.network import ShopSolver, VisitWaits
from netqueue.nodes.shops.stability import suspect_stations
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
        """Plan the shop, and start its solver if any job can wait."""
        self._plan = plan = ShopPlan(network)
        self._solver: ShopSolver | None = None
        self._doubts: tuple[str, ...] = ()
        self._options, self._step = options, 1.0
        if plan.stations and not never_waits(plan):
            self._doubts = check_reentry(plan)
            slowest = plan.burstiness * float(plan.revisits.max())
            pools = plan.pools(options.effort)
            self._solver = ShopSolver(
                plan.shop, plan.source_spectra, pools, slowest, options.effort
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
        """The results, with the totals of the merged network where that counts."""
        plan, merged = self._plan, MergedNetwork(self._plan.network, always=True)
        if self._solver is None:
            return self._figures(VisitWaits(*np.zeros((3, plan.shop.queueing))))
        refuse_resonance(plan, self._solver.peakedness)
        waits = self._solver.waits()
        if self._solver.machines or plan.is_product_form or not merged.weight:
            return self._figures(waits)
        if (totals := merged.solve(self._options)) is None:
            return self._figures(waits)
        found = blind = self._mean_waits(waits)
        if not merged.is_alike and merged.network is not None:
            other = ShopDecomposition(merged.network, self._options)
            iterate(other, TOLERANCE)
            blind = other._mean_waits(other._solver.waits()) if other._solver else {}
        rescalings = merged.rescalings(totals, found, blind)
        factors = np.array([rescalings.get(s.name, Rescaling()) for s in plan.stations])
        # Random routes only partly show how regular a re-entrant routing is.
        trusted = rescalings.keys() if merged.is_alike or not merged.is_looped else ()
        figures = self._figures(waits.rescaled(*factors[plan.shop.station].T), trusted)
        figures = replace(figures, state=totals.state)
        return merged.with_totals(figures, totals) if merged.is_equivalent else figures

    def _mean_waits(self, waits: VisitWaits) -> dict[str, tuple[float, float]]:
        """Each station's wait weighted by load, and its chance to wait."""
        shop = self._plan.shop
        rates, loads = shop.work_rates[:, :2].T
        means = shop.by_station(loads * waits.mean) / shop.loads
        chances = shop.by_station(rates * waits.chance) / shop.by_station(rates)
        return {s.name: (means[i], chances[i]) for i, s in enumerate(self._plan.stations)}

    def _figures(self, waits: VisitWaits, rescaled: Container[str] = ()) -> Figures:
        """The figures with these `waits`. The `rescaled` stations have the merged network's."""
        plan, solver = self._plan, self._solver
        found = accuracy_warnings(plan, solver, rescaled) if solver else ()
        return Figures(
            station_results(plan, solver, waits),
            sojourns=lead_times(plan, waits),
            warnings=(*self._doubts, *found),
            step_waits=step_waits(plan, waits),
        )


def check_crossing_routes(network: Network) -> tuple[str, ...]:
    """The checks of `stability.py`, for a network that another engine solves."""
    plan = ShopPlan(network)
    if not 1 < len(plan.stations) <= MAX_STATIONS or not suspect_stations(plan.shop, plan.priority):
        return ()
    shop = ShopDecomposition(network, Options())
    with suppress(ConvergenceError):
        iterate(shop, TOLERANCE)
    if shop._solver is not None:
        refuse_resonance(plan, shop._solver.peakedness)
    return shop._doubts
