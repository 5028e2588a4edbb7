"""How many pallets or cards a loop should have."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import islice

from netqueue.decomposition import solve
from netqueue.errors import DeadlockError, ModelError, NetqueueError
from netqueue.model import Network, Source, limits
from netqueue.model.arguments import as_number, is_count, require, require_network
from netqueue.model.deadlock import refuse_deadlock
from netqueue.model.features import FINITE_BUFFERS
from netqueue.model.flows import visits_per_round
from netqueue.model.messages import shown, suggestion
from netqueue.model.stability import check_stable
from netqueue.progress import ProgressBar
from netqueue.results import Result
from netqueue.results.units import spoken_figure
from netqueue.studies.objectives import spoken_target
from netqueue.studies.population_curve import Benchmarks, PopulationCurve, PopulationPoint

MAX_POINTS = 2_000
_MOST_SEARCHED = 10_000  # the closed method's limit
# Chosen. Without a target, the best population is the fewest that come so near the most throughput:
# where it peaks, and where it only levels off.
_NEAR_PEAK, _NEAR_PLATEAU = 0.999, 0.95
_LEVEL = 1.001  # tuned: the throughput has levelled off when doubling multiplies it by less
_ROWS = 24  # chosen: about the most rows of a table whose populations are not given


def optimize_population(
    network: Network,
    populations: Iterable[int] | None = None,
    *,
    source: str | None = None,
    target_throughput: float | None = None,
    target_sojourn_time: float | None = None,
    method: str = "auto",
    effort: float = 1.0,
    progress: bool = True,
) -> PopulationCurve:
    """Find how many pallets or cards a loop should have, and its curve against their number.

    The best is the fewest that reach `target_throughput`, or the number with the most throughput
    within `target_sojourn_time`. Without a target it is the fewest within 0.1% of the peak where
    finite buffers make one, and else the fewest that give 95% of the most throughput.

    `populations` limits the choice to those numbers. `source` names the source or product to vary,
    if several have a population. `method` and `effort` go to `solve`.
    """
    require_network(network)
    targets = {"target_throughput": target_throughput, "target_sojourn_time": target_sojourn_time}
    for name, target in targets.items():
        require(
            target is None or 0 < as_number(target) < math.inf, name, target, "a positive number"
        )
    if None not in targets.values():
        raise ModelError("Give target_throughput or target_sojourn_time, not both.")
    varied, given = _varied(network, source), None if populations is None else _given(populations)
    with ProgressBar("Solving", None, progress) as bar:
        curve = _Curve(network, varied, method, effort, bar.advance)
        most = curve.most_without_deadlock()
        if given is not None:
            peak = max(given, key=curve.throughput)
        else:
            peak = curve.plateau() if most is None else curve.peak(most)
        if peak not in curve.points:
            raise curve.errors[peak]
        top = curve.throughput(peak)
        if given is None and curve.benchmarks and not network.crews:
            top = curve.benchmarks.bottleneck_rate
        rising = range(1, peak + 1) if given is None else [n for n in given if n <= peak]
        near = _NEAR_PLATEAU if most is None else _NEAR_PEAK

        def reaching(throughput: float) -> int | None:
            """The fewest that give this throughput, if any do."""
            least = throughput * (1 - 1e-9)
            at = bisect_left(rising, True, key=lambda n: curve.throughput(n) >= least)
            return rising[at] if at < len(rising) else None

        if target_throughput is not None:
            best = reaching(target_throughput)
            if best is None and given is None and most is None and target_throughput < top:
                rising = range(1, _MOST_SEARCHED + 1)
                best = reaching(target_throughput)
            if best is None:
                raise _out_of_reach(curve, "throughput", target_throughput, peak)
            goal = spoken_target(network.time_unit, "throughput", target_throughput)
            reason = f"the fewest that reach a {goal}"
        elif target_sojourn_time is not None:
            longest = target_sojourn_time * (1 + 1e-9)
            at = bisect_left(rising, True, key=lambda n: curve.sojourn_time(n) > longest)
            if not at:
                raise _out_of_reach(curve, "sojourn_time", target_sojourn_time, rising[0])
            best = reaching(curve.throughput(rising[at - 1])) or rising[at - 1]
            goal = spoken_target(network.time_unit, "sojourn_time", target_sojourn_time)
            reason = f"which gives the most throughput within a {goal}"
        else:
            best = reaching(near * top) or peak
            reason = f"the fewest that give {100 * near:g}% of the most throughput"
        rows = given or _table(best, varied.population or 1, most)
        points = tuple(filter(None, map(curve.point, rows)))
    result = curve.results[best]
    warnings = list(result.warnings)
    if failed := [n for n in rows if n in curve.errors]:
        warnings.append(
            f"{len(failed)} of the populations could not be solved and are left out. "
            f"With {failed[0]}: {curve.errors[failed[0]]}"
        )
    return PopulationCurve(
        source=varied.name,
        best=best,
        network=curve.with_population(best),
        result=result,
        warnings=tuple(warnings),
        _points=points,
        _reason=reason,
        _top=top,
        _present=varied.population or 1,
        _most=most,
        _benchmarks=curve.benchmarks,
    )


def _varied(network: Network, name: str | None) -> Source:
    """The source, or the product's source, whose population is to vary."""
    closed = {source.name: source for source in network._all_sources if source.population}
    if not closed:
        first = network._all_sources[0].to if network._all_sources else network.stations[0].name
        raise ModelError(
            "The model has no population to vary. Give a source or a product one in place of its "
            f'arrivals, such as {{"to": "{first}", "population": 10}}.'
        )
    if name is None and len(closed) > 1:
        names = ", ".join(map(repr, islice(closed, 10)))
        raise ModelError(f"The model has the populations {names}. Name one as the source to vary.")
    if name is not None and not (isinstance(name, str) and name in closed):
        hint = suggestion(name, closed, "populations")
        raise ModelError(f"There is no source or product {shown(name)} with a population. {hint}")
    return closed[name or next(iter(closed))]


def _given(populations: Iterable[int]) -> list[int]:
    """The user's populations, checked and in order."""
    remedy = f"1 to {MAX_POINTS} whole numbers from 1 to {limits.MAX_POPULATION}, as range(1, 31)"
    require(isinstance(populations, Iterable), "populations", populations, remedy)
    numbers = list(islice(populations, MAX_POINTS + 1))
    valid = all(is_count(n) and 1 <= n <= limits.MAX_POPULATION for n in numbers)
    require(valid and 0 < len(numbers) <= MAX_POINTS, "populations", populations, remedy)
    return sorted(set(map(int, numbers)))


def _table(best: int, present: int, most: int | None) -> list[int]:
    """Round populations over the range of interest, with the best and the present one."""
    last = most or min(max(best * 3 // 2, best + 4, min(present, 3 * best)), _MOST_SEARCHED)
    steps = (digit * 10**power for power in range(5) for digit in (1, 2, 5))
    step = next(step for step in steps if last <= _ROWS * step)
    return sorted({1, *range(step, last + 1, step), best, last} | {min(present, last)})


def _out_of_reach(curve: "_Curve", figure: str, target: float, nearest: int) -> ModelError:
    unit, is_rate = curve.network.time_unit, figure == "throughput"
    goal = spoken_target(unit, "throughput" if is_rate else "sojourn_time", target)
    found = spoken_figure(unit, figure, getattr(curve.points[nearest], figure))
    return ModelError(
        f"A {goal} is out of reach: a population of {nearest} gives {found}, and no other does "
        "much better. Ease the target, or see from the ranking of improvements which station holds "
        "the loop back."
    )


class _Curve:
    """Solves the network at each population once. One that fails counts as the worst."""

    def __init__(
        self,
        network: Network,
        varied: Source,
        method: str,
        effort: float,
        count: Callable[[], None],
    ) -> None:
        self.network, self._varied, self._count = network, varied, count
        self._method, self._effort = method, effort
        self.points: dict[int, PopulationPoint] = {}
        self.results: dict[int, Result] = {}
        self.errors: dict[int, NetqueueError] = {}
        self.benchmarks = _benchmarks(network, varied)

    def with_population(self, population: int) -> Network:
        """The network with so many. A station may share the name, so `replace` will not do."""
        kind = "sources" if self._varied in self.network.sources else "products"
        parts = [
            part._changed(population=population) if part.name == self._varied.name else part
            for part in getattr(self.network, kind)
        ]
        return self.network._changed(**{kind: parts})

    def point(self, population: int) -> PopulationPoint | None:
        """The figures of the varied class, or None if the network cannot be solved."""
        if population not in self.points and population not in self.errors:
            network = self.with_population(population)
            try:
                result = solve(network, method=self._method, effort=self._effort)
            except NetqueueError as error:
                self.errors[population] = error
            else:
                self.results[population] = result
                own = result.classes.get(self._varied.job_class or "", result)
                time = result.part_sojourn_times[self._varied.name]
                self.points[population] = PopulationPoint(
                    population, own.throughput, time, result.throughput
                )
            self._count()
        return self.points.get(population)

    def throughput(self, population: int) -> float:
        return point.throughput if (point := self.point(population)) else 0.0

    def sojourn_time(self, population: int) -> float:
        """A failure below every solved population counts as short, which keeps the order."""
        if point := self.point(population):
            return point.sojourn_time
        return math.inf if population > min(self.points, default=0) else 0.0

    def most_without_deadlock(self) -> int | None:
        """The largest population that keeps moving, or None if no number fills the loop."""

        def is_stuck(population: int) -> bool:
            try:
                check_stable(network := self.with_population(population))
                refuse_deadlock(network)
            except DeadlockError:
                return True
            return False

        if not (FINITE_BUFFERS.first_use(self.network) and is_stuck(limits.MAX_POPULATION)):
            return None
        # Too few jobs for a batch stop a loop as well, so start from a number that runs.
        start = next((n for n in (self._varied.population or 1, 1) if not is_stuck(n)), 1)
        return max(
            start + bisect_left(range(start, limits.MAX_POPULATION), True, key=is_stuck) - 1, 1
        )

    def peak(self, most: int) -> int:
        """The population up to `most` with the most throughput, by ever finer grids."""
        low, high = 1, most
        while True:
            step = -(-(high - low) // 8) or 1
            best = max([*range(low, high, step), high], key=self.throughput)
            if step == 1:
                return best
            low, high = max(best - step + 1, 1), min(best + step - 1, most)

    def plateau(self) -> int:
        """A population past which more add next to nothing, found by doubling."""
        visits = visits_per_round(self.network, self._varied)
        if all(visit.station._is_delay for visit in visits):
            raise ModelError(
                f"Every station of {self._varied.name!r} has unlimited servers, so its throughput "
                "grows with the population without end. Give the populations to try."
            )
        population = min(max(visit.station._batch_size for visit in visits), _MOST_SEARCHED)
        population = population if self.point(population) else self._varied.population or 1
        while (twice := min(2 * population, _MOST_SEARCHED)) > population:
            if self.throughput(twice) <= _LEVEL * self.throughput(population):
                return max(population, twice, key=self.throughput)
            population = twice
        return population


def _benchmarks(network: Network, varied: Source) -> Benchmarks | None:
    """Hopp and Spearman's parameters, for a lone CONWIP loop with unlimited buffers."""
    others = len(network._all_sources) > 1 or network._topology.never_starved
    if others or FINITE_BUFFERS.first_use(network) or any(s.batch for s in network.stations):
        return None
    visits, loads = (
        visits_per_round(network, varied),
        dict.fromkeys(network._topology.position, 0.0),
    )
    for visit in visits:
        loads[visit.station.name] += visit.load
    if not (heaviest := max(loads.values())):
        return None
    good = 1 - sum(visit.rate * visit.station.scrap for visit in visits)
    work = sum(visit.rate * visit.process_time.mean for visit in visits)
    return Benchmarks(good / heaviest, work, work / heaviest)
