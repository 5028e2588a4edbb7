"""One station's solution, and the figures that follow from it."""

from contextlib import suppress
from dataclasses import dataclass, replace

from numpy.linalg import LinAlgError

from netqueue.decomposition.single_class.inputs import FITTED_PHASES, Budget, Node
from netqueue.decomposition.single_class.plain import plain_result, without_queue
from netqueue.model import Network, Station
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.nodes.single_class.blocks import Block
from netqueue.nodes.single_class.distributions import JobCount, Wait
from netqueue.nodes.single_class.heavy_traffic import Limit, with_limit
from netqueue.nodes.single_class.modes import Modes
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.station import Queue, solve_station
from netqueue.results import StationResult

# A defect is spurious above this share of the queue, plus the ripple that constant times leave.
MOST_DEFECT, RIPPLE = 0.01, 0.03
# Unless the whole feed gives a defect below CLEAN, this many lawful solutions are compared.
CLEAN, OPINIONS = 1e-3, 3
# Entries of all the rate matrices of a station with very many servers.
MAX_ENTRIES = 20_000_000
FEWEST_STATES = 4
HARDLY_EVER = 1e-3


@dataclass(frozen=True, eq=False)
class Solution:
    """`doubt` is the number of jobs by which the nearest other solution, if any, differs.

    `held` is the weight that the heavy-traffic limit has in it, and `mended` the relative error in
    the feed's long-run variance that the limit showed.
    """

    queue: Queue
    feed: Block
    held: float = 0.0
    mended: float = 0.0
    doubt: float = 0.0


def solve_queue(feed: Block, node: Node, limit: Limit | None, budget: Budget) -> Solution:
    """Where a projection has a spurious root, the feed gives up its last modes one by one.

    A root can be spurious and still look lawful, so the median of the next solutions is taken.
    """
    states = max(budget.servers, budget.servers * 2 // feed.size)
    pool = node.pool(max(3, min(states, int((MAX_ENTRIES / node.servers) ** 0.5) // feed.size)))
    place = pool, node.port, node.rate, dict(node.shares)
    held = limit.weight(feed, node.rate, node.load) if limit else 0.0
    lawful: list[Solution] = []
    for size in range(feed.size, min(feed.size, FEWEST_STATES) - 1, -1):
        with suppress(NumericalError, LinAlgError):
            kept = feed if size == feed.size else feed.leading(size)
            mended = 0.0
            if limit and held:
                kept, mended = with_limit(kept, *place, limit.queue, held)
            queue = solve_station(kept, *place)
            if size == feed.size and queue.defect <= CLEAN * (1 + queue.waiting):
                return Solution(queue, feed, held, mended)
            if queue.defect <= MOST_DEFECT * queue.waiting + RIPPLE:
                lawful.append(Solution(queue, feed, held, mended))
        if len(lawful) == OPINIONS:
            break
    if lawful:
        return _median(lawful)
    return Solution(_by_renewals(feed, node, pool), replace(feed, lost=1.0))


def _by_renewals(feed: Block, node: Node, pool: Pool) -> Queue:
    """The last resort: a renewal stream with the feed's long-run variance.

    The few modes of a nearly constant time ripple, which can outweigh a small chance to wait.
    Then the stream gets fewer phases, and in the end it is Poisson.
    """
    port = node.port
    place = pool, port, node.rate, dict(node.shares)
    phases = FITTED_PHASES if port in feed.exits else 1
    while phases > 1:
        gap = fit_two_moments(1 / feed.exits[port].rate, feed.dispersion(port), phases)
        stream = Block.renewals(Modes.of(gap, FEWEST_STATES), 1, ((port, 1.0),), FEWEST_STATES)
        with suppress(NumericalError):
            return solve_station(stream, *place)
        phases //= 2
    return solve_station(Block.poisson({}), *place)


def _median(solutions: list[Solution]) -> Solution:
    """Of two, the first."""
    waits = [solution.queue.waiting for solution in solutions]
    middle = waits.index(sorted(waits)[len(waits) // 2]) if len(waits) > 2 else 0
    chosen = waits.pop(middle)
    return replace(solutions[middle], doubt=min((abs(w - chosen) for w in waits), default=0.0))


def is_pure_delay(station: Station, solution: Solution) -> bool:
    """Whether the jobs leave as they came, a constant time later, like those on a conveyor."""
    return station.process_time().scv == 0 and solution.queue.delay_probability < HARDLY_EVER


def station_result(
    network: Network, station: Station, rate: float, solution: Solution | None
) -> StationResult:
    if solution is None:
        return without_queue(network, station, rate)
    queue, work = solution.queue, rate * station.process_time().mean
    shares = tuple(queue.shares.tolist()) if queue.waiting else (1.0,)
    figures = queue.waiting, queue.wip_std, queue.delay_probability
    return replace(
        plain_result(station, rate, work, *figures, shares),
        _wip_distribution=JobCount(queue),
        _wait_distribution=Wait(queue, queue.waiting / rate),
    )
