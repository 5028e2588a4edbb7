"""Warnings for models in the regions where the method was measured to be inaccurate."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from netqueue.decomposition.single_class.solution import StationSolution, is_pure_delay
from netqueue.decomposition.traffic import Traffic
from netqueue.decomposition.warnings import CONSTANT_STREAMS, RARE_WAIT, Inaccuracy, worded
from netqueue.model import Network
from netqueue.nodes.single_class.processes import ReducedProcess

# All tuned, against simulation.
MOST_LOST = 0.1  # the relative strength of a mode that was truncated
MOST_DISAGREEMENT = 0.05  # between two candidate solutions, over the WIP
MOST_CORRECTED = 0.25  # the relative error in a feed's long-run variance
NEARLY_CONSTANT, SMOOTH = 0.05, 0.5  # SCVs, of the service and of the arrivals
UNRESOLVED = 0.005  # the sum of those two SCVs that the modes no longer tell from 0
MOST_ROUNDS = 20  # visits to a station for each job that enters its loop
NEARLY_FULL, LEAST_LIMIT_WEIGHT = 0.98, 0.9  # a load, and the weight of the heavy-traffic limit


def accuracy_warnings(
    network: Network,
    traffic: Traffic,
    solutions: Mapping[int, StationSolution],
    loops: Collection[Sequence[int]],
    looped: Collection[str],
) -> tuple[str, ...]:
    """The warnings for the stations at which a job can wait, which have the `solutions`.

    `looped` names the stations in or after those of the `loops` that have no product form.
    """
    waiting = [i for i, found in solutions.items() if found.queue.delay_probability > RARE_WAIT]

    def at(stations: Iterable[int], *wording: str) -> Inaccuracy:
        """The inaccuracy at the stations with these numbers."""
        return Inaccuracy([network.stations[index].name for index in stations], *wording)

    found = [
        at(
            (i for i in waiting if solutions[i].feed.lost > MOST_LOST),
            "the arrivals vary on more time scales than this calculation can follow",
        ),
        at(
            (i for i in waiting if _candidates_disagree(network, traffic, i, solutions[i])),
            "different estimates of the queue disagree",
        ),
        at(
            (i for i in waiting if solutions[i].corrected > MOST_CORRECTED),
            "the long-run variance of the arrivals is hard to capture",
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
                if network.stations[i].name in looped
                and i in solutions[i].feed.exits
                and solutions[i].limit_weight < LEAST_LIMIT_WEIGHT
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
    """The mean number of busy servers at station `index`."""
    return traffic.rates[index] * network.stations[index].process_time().mean


def _candidates_disagree(
    network: Network, traffic: Traffic, index: int, solution: StationSolution
) -> bool:
    """Whether the candidate solutions are far apart, beside the station's WIP."""
    return solution.disagreement > MOST_DISAGREEMENT * (
        _work(network, traffic, index) + solution.queue.waiting
    )


def _arrival_scv(traffic: Traffic, index: int, feed: ReducedProcess) -> float:
    """The interarrival SCV of `feed`, moved towards 1 by the share of Poisson arrivals."""
    if index not in feed.exits:
        return 1.0
    return 1 + feed.exits[index].rate / traffic.rates[index] * (feed.gap_scv(index) - 1)


def _in_step(network: Network, traffic: Traffic, index: int, solution: StationSolution) -> bool:
    """Whether parallel servers with nearly constant times get regular arrivals."""
    station = network.stations[index]
    return (
        station._servers > 1
        and station.process_time().scv <= NEARLY_CONSTANT
        and (bool(traffic.shares[index]) or solution.queue.delay_probability > RARE_WAIT)
        and not is_pure_delay(station, solution)
        and _arrival_scv(traffic, index, solution.feed) < SMOOTH
    )


def _all_but_constant(
    network: Network, traffic: Traffic, index: int, solution: StationSolution
) -> bool:
    """Whether arrivals and service together vary less than the modes resolve."""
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
    """The stations of the loop `group` that a job visits more than `MOST_ROUNDS` times."""
    members = set(group)
    inflow = sum(traffic.entering[j] for j in group)
    inflow += sum(f for j in group for i, f in traffic.feeders[j].items() if i not in members)
    return [j for j in group if sum(traffic.feeders[j].values()) > MOST_ROUNDS * inflow]
