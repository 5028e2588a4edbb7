"""Warnings for shops in the regions where the method was measured to be inaccurate."""

from collections.abc import Container
from itertools import pairwise

import numpy as np

from netqueue.decomposition.shops.plan import ShopPlan
from netqueue.decomposition.warnings import RARE_WAIT, Inaccuracy, worded
from netqueue.nodes.numerics.arrays import Marks
from netqueue.nodes.shops.network import ShopSolver

# All tuned, against simulation.
_NEARLY_CONSTANT = 0.2  # an SCV
_CONSTANT = 0.02  # an SCV
_AMPLIFIED = 2.5  # a peakedness, over that which the model's bursts explain
_REGULAR = 0.5  # the index of dispersion of the arrivals, as a queue feels it


def accuracy_warnings(
    plan: ShopPlan, solver: ShopSolver, rescaled: Container[str]
) -> tuple[str, ...]:
    """The warnings for the stations at which jobs wait. Some are `rescaled` by merging."""
    shop = plan.shop
    waiting = solver.poisson_chance > RARE_WAIT
    scvs = shop.by_station(shop.work_rates[:, 1] * shop.times.scv[: shop.queueing]) / shop.loads
    unaided = np.array([station.name not in rescaled for station in plan.stations])
    unaided &= shop.batch_size == 1
    ranked = shop.by_station(shop.rank.astype(float)) > 0
    repeated = {
        step.station
        for product in plan.network.products
        if product.interarrival and product.interarrival.scv < _REGULAR
        for step, after in pairwise(product.steps)
        if step.station == after.station
    }

    def at(stations: Marks, *wording: str) -> Inaccuracy:
        """The inaccuracy at the marked stations."""
        return Inaccuracy([plan.stations[i].name for i in np.flatnonzero(stations)], *wording)

    return worded(
        [
            at(
                waiting & unaided & (scvs < _NEARLY_CONSTANT) & (solver.arrival_scvs < _REGULAR),
                "nearly constant times meet regular arrivals",
            ),
            at(
                waiting & (solver.peakedness > _AMPLIFIED * plan.burstiness),
                "priorities or unlike times upstream release the jobs in long bursts",
            ),
            at(
                (shop.batch_size > 1) & (shop.servers > 1) & (scvs < _CONSTANT) & waiting,
                "several batch machines with constant times fall into step",
            ),
            at(
                waiting & np.array([station.name in repeated for station in plan.stations]),
                "regular arrivals take several steps in a row",
                "the queue can be far too long",
                "Join those steps into one, or check the figures by simulation.",
            ),
            at(
                ranked & (shop.batch_size > 1),
                "priorities decide who gets into a batch",
            ),
        ]
    )
