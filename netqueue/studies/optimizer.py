"""The path from a goal to an answer, which the optimisers of buffers and servers share."""

from contextlib import suppress

import numpy as np

from netqueue.decomposition.solver import MIN_EFFORT
from netqueue.errors import ModelError, NetqueueError, UnstableError
from netqueue.model.arguments import as_number
from netqueue.progress import ProgressBar
from netqueue.results import Result
from netqueue.results.units import spoken_figure
from netqueue.studies.allocation import Allocation
from netqueue.studies.judging import Goal, Judge
from netqueue.studies.objectives import spoken_target
from netqueue.studies.resources import Resource
from netqueue.studies.search import MANY_ITEMS, best_point, cheapest_point, scaled
from netqueue.studies.space import Point, Space


def optimize(
    resource: Resource,
    space: Space,
    goal: Goal,
    before: Result | None,
    method: str,
    effort: float,
    progress: bool,
) -> Allocation:
    with ProgressBar("Optimising", None, progress) as bar:
        judge = Judge(resource, goal, method, effort, bar.advance)
        draft, drafter = None, Judge(resource, goal, method, _draft_effort(effort), bar.advance)
        if len(resource.places) >= MANY_ITEMS and drafter.effort != effort:
            with suppress(NetqueueError):  # the search proper has the last word
                draft = _search(drafter, space, None, rough=True)
        point = _by_one_method(judge, space, _search(judge, space, draft))
    network = resource.applied(point)
    result = judge.solved(network)
    warnings = list(result.warnings)
    if failures := [e for e in judge.errors.values() if not isinstance(e, UnstableError)]:
        warnings.append(
            f"{len(failures)} of {len(judge.scores)} candidates could not be solved and were left "
            f"out. The first: {failures[0]}"
        )
    if goal.budget is not None and space.affords(point, goal.budget - min(space.costs)):
        warnings.append(f"The bounds leave room for only {space.cost(point):g} of {goal.budget:g}.")
    return Allocation(
        network=network,
        sizes=resource.sizes(point),
        cost=space.cost(point),
        objective=goal.objective,
        result=result,
        before=before,
        warnings=tuple(warnings),
        _resource=resource,
        _target=goal.target,
        _solves=len(judge.scores) + len(drafter.scores),
    )


def _draft_effort(effort: float) -> float:
    """Coarse solutions find their way to nearly the same sizes in a third of the time."""
    return effort / 4 if as_number(effort) >= 4 * MIN_EFFORT else effort


def _search(judge: Judge, space: Space, draft: Point | None, *, rough: bool = False) -> Point:
    if judge.goal.budget is not None:
        return _spend(judge, space, judge.goal.budget, draft, rough)
    return cheapest_point(space, judge.score, judge.needed, _enough(judge, space, draft))


def _by_one_method(judge: Judge, space: Space, point: Point) -> Point:
    """The best point at the same cost by one method, if `solve` has changed method on the way.

    The gap between two methods can exceed that between two designs. The windows fade into the
    exact method without a gap. A target must still be met by the solution that the user gets.
    """
    used = set(judge.methods.values())
    if len(used) == 1 or used <= {"exact", "windows"}:
        return point
    budget = space.cost(point) if judge.goal.budget is None else judge.goal.budget
    method = judge.methods[point].replace("exact", "windows")
    steady = Judge(judge.resource, judge.goal, method, judge.effort, judge.count)
    with suppress(ModelError):
        found = best_point(space, steady.score, budget, [point], near=True)
        meets = judge.score(found) >= judge.needed or judge.goal.target is None
        if meets and found not in judge.errors:
            return found
    return point


def _first_guess(resource: Resource, space: Space, budget: float) -> Point:
    # A station earns its next server by its load on the servers that it has.
    offsets = np.array(resource.base) - float(resource.field == "servers")
    return space.spread(budget, resource.needs, offsets)


def _spend(judge: Judge, space: Space, budget: float, draft: Point | None, rough: bool) -> Point:
    resource = judge.resource
    if not space.affords(space.lower, budget):
        raise ModelError(
            f"The lower bounds alone take {space.cost(space.lower):g}, and the budget is "
            f"{budget:g}. Raise the budget, or lower the bounds."
        )
    starts = [draft or _first_guess(resource, space, budget)]
    # Starting from the present sizes too makes sure that the answer is no worse than they are.
    present = tuple(
        (-1 if now is None else now) - base
        for now, base in zip(resource.present, resource.base, strict=True)
    )
    if any(present) and space.holds(present) and space.affords(present, budget):
        starts.append(space.filled(present, budget, range(len(present))))
    point = best_point(space, judge.score, budget, starts, near=draft is not None, rough=rough)
    judge.score(point)
    if (error := judge.errors.get(point)) is not None:
        raise type(error)(
            f"No way was found to spread {resource.noun} for a budget of {budget:g} that gives a "
            f"steady state. With the best tried: {error}"
        ) from error
    return point


def _enough(judge: Judge, space: Space, draft: Point | None) -> Point:
    """A point that reaches the target: double the budget, while that still brings it near."""
    if draft is not None:
        for growth in (1, 1.05, 1.2):
            if (
                judge.score(point := scaled(space, draft, growth * space.cost(draft)))
                >= judge.needed
            ):
                return point
    floor, extra = space.cost(space.lower), sum(space.costs)
    point, gains = space.lower, [0.0]
    while (gap := judge.needed - judge.score(point)) > 0:
        fading = len(gains) > 3 and gains[-1] <= 0.7 * gains[-2] + 1e-6 and 20 * gains[-1] < gap
        if point == space.upper or (fading and point not in judge.errors) or len(gains) > 18:
            raise _out_of_reach(judge, point)
        previous, point = point, _first_guess(judge.resource, space, floor + extra)
        gains.append(judge.score(point) - judge.score(previous))
        extra *= 2
    return point


def _out_of_reach(judge: Judge, point: Point) -> NetqueueError:
    goal, noun = judge.goal, judge.resource.noun
    unit = judge.resource.network.time_unit
    start = f"A {spoken_target(unit, goal.objective, goal.target or 0.0)} is out of reach"
    if (error := judge.errors.get(point)) is not None:
        return type(error)(f"{start}. With {sum(point)} {noun}: {error}")
    reached = spoken_figure(unit, goal.objective, judge.value(point))
    return ModelError(
        f"{start}: {sum(point)} {noun} give {reached}, and more are not allowed "
        "or add too little. Ease the target or the bounds, or see from the ranking of improvements "
        "which station holds the network back."
    )
