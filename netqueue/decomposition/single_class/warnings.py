"""Warnings for models in the regions where the method was measured to be inaccurate."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from netqueue.decomposition.single_class.solution import Solution, is_pure_delay
from netqueue.decomposition.traffic import Traffic
from netqueue.decomposition.warnings import CONSTANT_STREAMS, RARE_WAIT, Inaccuracy, worded
from netqueue.model import Network
from netqueue.nodes.single_class.blocks import Block

MOST_LOST, MOST_DOUBT, MOST_MENDED = 0.1, 0.05, 0.25
NEARLY_CONSTANT, SMOOTH = 0.05, 0.5
UNRESOLVED = 0.005
MOST_ROUNDS = 20
NEARLY_FULL, WELL_HELD = 0.98, 0.9


def accuracy_warnings(
    network: Network,
    traffic: Traffic,
    solutions: Mapping[int, Solution],
    loops: Collection[Sequence[int]],
    looped: int,
) -> tuple[str, ...]:
    """`solutions` holds the stations at which a job can wait.

    `looped` has a bit for each station in a loop or downstream of one.
    """
    waiting = [i for i, found in solutions.items() if found.queue.delay_probability > RARE_WAIT]

    def at(stations: Iterable[int], *wording: str) -> Inaccuracy:
        """The inaccuracy at the stations with these numbers."""
        return Inaccuracy([network.stations[index].name for index in stations], *wording)

    found = [
        at(
            (i for i in waiting if solutions[i].feed.lost > MOST_LOST),
            "the arrivals vary on more time scales than the reduced model holds",
        ),
        at(
            (i for i in waiting if _in_doubt(network, traffic, i, solutions[i])),
            "reduced models of the arrivals disagree about the queue",
        ),
        at(
            (i for i in waiting if solutions[i].mended > MOST_MENDED),
            "the reduced model of the arrivals was far from their long-run variance",
        ),
        at(
            (i for i in solutions if _in_step(network, traffic, i, solutions[i])),
            "parallel servers with nearly constant times get regular arrivals",
            "queues there and downstream tend to be overestimated",
        ),
        at(
            (i for i in waiting if _all_but_constant(network, traffic, i, solutions[i])),
            "arrivals and service are both almost constant",
            "the wait is overestimated",
        ),
        at((i for i in waiting if _constant_streams(network, traffic, i) > 1), *CONSTANT_STREAMS),
        at(
            (
                i
                for i in waiting
                if looped >> i & 1
                and i in solutions[i].feed.exits
                and solutions[i].held < WELL_HELD
                and _work(network, traffic, i) > NEARLY_FULL * network.stations[i]._servers
            ),
            f"the load is above {NEARLY_FULL:.0%} and jobs come from a loop that changes about as "
            "slowly as the queue",
        ),
        at(
            (i for group in loops for i in _most_visited(traffic, group)),
            f"a job goes round a loop more than {MOST_ROUNDS} times",
        ),
    ]
    return worded(found)


def _work(network: Network, traffic: Traffic, index: int) -> float:
    return traffic.rates[index] * network.stations[index].process_time().mean


def _in_doubt(network: Network, traffic: Traffic, index: int, solution: Solution) -> bool:
    return solution.doubt > MOST_DOUBT * (_work(network, traffic, index) + solution.queue.waiting)


def _arrival_scv(traffic: Traffic, index: int, feed: Block) -> float:
    if index not in feed.exits:
        return 1.0
    return 1 + feed.exits[index].rate / traffic.rates[index] * (feed.gap_scv(index) - 1)


def _in_step(network: Network, traffic: Traffic, index: int, solution: Solution) -> bool:
    station = network.stations[index]
    return (
        station._servers > 1
        and station.process_time().scv <= NEARLY_CONSTANT
        and (bool(traffic.shares[index]) or solution.queue.delay_probability > RARE_WAIT)
        and not is_pure_delay(station, solution)
        and _arrival_scv(traffic, index, solution.feed) < SMOOTH
    )


def _all_but_constant(network: Network, traffic: Traffic, index: int, solution: Solution) -> bool:
    room = UNRESOLVED - network.stations[index].process_time().scv
    return room > 0 and _arrival_scv(traffic, index, solution.feed) < room


def _constant_streams(network: Network, traffic: Traffic, index: int) -> int:
    """The number of streams that come straight to a station at constant intervals."""
    sources = network.sources_into(network.stations[index].name)
    count = sum(bool(source.interarrival and source.interarrival.scv == 0) for source in sources)
    for feeder in (network.stations[i] for i in traffic.feeders[index]):
        if network.is_never_starved(feeder.name) and feeder.process_time().scv == 0:
            count += feeder._servers
    return count


def _most_visited(traffic: Traffic, group: Sequence[int]) -> list[int]:
    members = set(group)
    inflow = sum(traffic.entering[j] for j in group)
    inflow += sum(f for j in group for i, f in traffic.feeders[j].items() if i not in members)
    return [j for j in group if sum(traffic.feeders[j].values()) > MOST_ROUNDS * inflow]
