"""One station's solution, and the figures that follow from it."""

from contextlib import suppress
from dataclasses import dataclass, replace

from numpy.linalg import LinAlgError

from netqueue.decomposition.single_class.inputs import FITTED_PHASES, QueueInput, StateBudget
from netqueue.decomposition.station_measures import (
    queueless_station_result,
    unlimited_station_result,
)
from netqueue.model import Network, Station
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.nodes.single_class.distributions import JobCount, WaitDistribution
from netqueue.nodes.single_class.heavy_traffic import HeavyTrafficLimit, with_limit
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.processes import ReducedProcess
from netqueue.nodes.single_class.reduced_times import ReducedTime
from netqueue.nodes.single_class.station import QueueSolution, solve_station
from netqueue.results import StationResult

# Tuned: a solution is valid if its defect is within this share of the queue, plus this many jobs
# for the ripple that constant times leave.
MOST_DEFECT, RIPPLE = 0.01, 0.03
# Tuned: unless the whole feed gives a defect below CLEAN, this many valid solutions are compared.
CLEAN, CANDIDATES = 1e-3, 3
MAX_ENTRIES = 20_000_000  # tuned to memory: entries of all the rate matrices of one station
FEWEST_STATES = 4  # tuned: a feed is not truncated further
HARDLY_EVER = 1e-3  # tuned: a probability of delay below which a station only delays its jobs


@dataclass(frozen=True, eq=False)
class StationSolution:
    """A station's `queue` under its `feed`, with the signs of inaccuracy that warnings use.

    `limit_weight` is the weight of the heavy-traffic limit, and `corrected` the relative error in
    the feed's long-run variance that the limit showed. `disagreement` is the number of jobs by
    which the nearest other candidate solution, if any, differs.
    """

    queue: QueueSolution
    feed: ReducedProcess
    limit_weight: float = 0.0
    corrected: float = 0.0
    disagreement: float = 0.0


def solve_queue(
    feed: ReducedProcess, given: QueueInput, limit: HeavyTrafficLimit | None, budget: StateBudget
) -> StationSolution:
    """A valid solution of the station's QBD under `feed`, corrected to its `limit` if given.

    A projection can have a spurious root, which shows as a defect. Then the feed is truncated by
    one mode after another. As a spurious root can also pass the check, the median of the first
    valid candidates is taken.
    """
    states = max(budget.servers, budget.servers * 2 // feed.size)
    pool = given.pool(max(3, min(states, int((MAX_ENTRIES / given.servers) ** 0.5) // feed.size)))
    place = pool, given.port, given.rate, dict(given.shares)
    limit_weight = limit.weight(feed, given.rate, given.load) if limit else 0.0
    valid: list[StationSolution] = []
    for size in range(feed.size, min(feed.size, FEWEST_STATES) - 1, -1):
        with suppress(NumericalError, LinAlgError):
            kept = feed if size == feed.size else feed.leading(size)
            corrected = 0.0
            if limit and limit_weight:
                kept, corrected = with_limit(kept, *place, limit.queue, limit_weight)
            queue = solve_station(kept, *place)
            if size == feed.size and queue.defect <= CLEAN * (1 + queue.waiting):
                return StationSolution(queue, feed, limit_weight, corrected)
            if queue.defect <= MOST_DEFECT * queue.waiting + RIPPLE:
                valid.append(StationSolution(queue, feed, limit_weight, corrected))
        if len(valid) == CANDIDATES:
            break
    if valid:
        return _median(valid)
    return StationSolution(_by_renewals(feed, given, pool), replace(feed, lost=1.0))


def _by_renewals(feed: ReducedProcess, given: QueueInput, pool: Pool) -> QueueSolution:
    """The queue under a renewal stream with the feed's long-run variance, as a last resort.

    The few modes of a nearly constant time ripple, which can outweigh a small chance to wait. Then
    the stream gets fewer phases, and in the end it is Poisson.
    """
    port = given.port
    place = pool, port, given.rate, dict(given.shares)
    phases = FITTED_PHASES if port in feed.exits else 1
    while phases > 1:
        gap = fit_two_moments(1 / feed.exits[port].rate, feed.dispersion(port), phases)
        stream = ReducedProcess.renewals(
            ReducedTime.of(gap, FEWEST_STATES), 1, ((port, 1.0),), FEWEST_STATES
        )
        with suppress(NumericalError):
            return solve_station(stream, *place)
        phases //= 2
    return solve_station(ReducedProcess.poisson({}), *place)


def _median(solutions: list[StationSolution]) -> StationSolution:
    """The candidate with the median queue, or with fewer than three the least truncated one."""
    waits = [solution.queue.waiting for solution in solutions]
    middle = waits.index(sorted(waits)[len(waits) // 2]) if len(waits) > 2 else 0
    chosen = waits.pop(middle)
    return replace(
        solutions[middle], disagreement=min((abs(w - chosen) for w in waits), default=0.0)
    )


def is_pure_delay(station: Station, solution: StationSolution) -> bool:
    """Whether the jobs leave as they came, a constant time later, like those on a conveyor."""
    return station.process_time().scv == 0 and solution.queue.delay_probability < HARDLY_EVER


def solved_station_result(
    network: Network, station: Station, rate: float, solution: StationSolution | None
) -> StationResult:
    """The result of a station with throughput `rate`. `solution` is None if it has no queue."""
    if solution is None:
        return queueless_station_result(network, station, rate)
    queue, work = solution.queue, rate * station.process_time().mean
    shares = tuple(queue.shares.tolist()) if queue.waiting else (1.0,)
    return unlimited_station_result(
        station,
        rate,
        work,
        queue.waiting,
        queue.wip_std,
        queue.delay_probability,
        shares,
        wip_distribution=JobCount(queue),
        wait_distribution=WaitDistribution(queue, queue.waiting / rate),
    )
