"""Refuses a re-entrant network whose queues grow although every load is below 1."""

import numpy as np

from netqueue.decomposition.shops.plan import ShopPlan
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.errors import UnstableError
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.shops.stability import find_swing, suspect_stations

# Tuned against simulation: the peakedness, over that which the model's bursts explain, to refuse.
_MOST_AMPLIFIED = 30


def check_reentry(plan: ShopPlan) -> tuple[str, ...]:
    """Raise `UnstableError` if the fluid model grows. Returns a warning if it does not drain."""
    if len(plan.stations) < 2:
        return ()
    lengths = dict.fromkeys(plan.new_jobs, 0.0)
    for visit in plan.visits:
        lengths[visit.job_class] += visit.rate / plan.new_jobs[visit.job_class]
    swing = find_swing(plan.shop, plan.priority, max(lengths.values()))
    if swing is None:
        return ()
    stations = [plan.stations[index] for index in swing.stations]
    if not swing.grows:
        cause = "jobs that come back can starve the stations in turn"
        effect = "the shop may be unstable, or its queues far longer"
        return worded([Inaccuracy([station.name for station in stations], cause, effect)])
    raise UnstableError(_starvation(plan, swing.stations, "is unstable"))


def refuse_resonance(plan: ShopPlan, peakedness: Vector) -> None:
    """Raise `UnstableError` if returning jobs blow the stations' `peakedness` up.

    The fluid model can still drain then, but chance keeps up swings that no linear response holds.
    """
    swinging = np.flatnonzero(peakedness > _MOST_AMPLIFIED * plan.burstiness).tolist()
    if swinging and {*swinging} & {*(suspects := suspect_stations(plan.shop, plan.priority))}:
        raise UnstableError(_starvation(plan, suspects, "is unstable or on the edge of it"))


def _starvation(plan: ShopPlan, stations: list[int], verdict: str) -> str:
    """The message for `stations` that starve one another."""
    ranked = [plan.stations[i].name for i in stations if plan.shop.rank[plan.shop.spans[i]].any()]
    loads = [f"{plan.stations[i].name!r} (load {plan.shop.loads[i]:.3g})" for i in stations]
    rule = f"the priorities at {ranked[0]!r}" if ranked else "first come first served"
    return (
        f"Every load is below 1, but the shop {verdict}: under {rule}, the stations "
        f"{', '.join(loads[:5])} starve one another in turn, and their queues swing ever wider. "
        f"{'Change the priorities, add' if ranked else 'Add'} servers there, or release fewer jobs."
    )
