"""The stations passed so far, as independent reduced processes with exits to the others."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from netqueue.decomposition.single_class.inputs import QueueInput, StateBudget
from netqueue.decomposition.traffic import Traffic
from netqueue.decomposition.warm_start import WarmStart
from netqueue.nodes.single_class.processes import Rates, ReducedProcess
from netqueue.nodes.single_class.reduction import join
from netqueue.nodes.single_class.station_process import station_process

NOTHING = ReducedProcess.poisson({})
# The exit that stands for all of a station's routes that the process has no room for.
OVERFLOW = -1


def _largest(values: Mapping[int, float], most: int) -> list[int]:
    """The keys of the `most` largest `values`."""
    return sorted(values, key=values.__getitem__, reverse=True)[:most]


@dataclass(frozen=True)
class Joiner:
    """Joins processes within a `budget`, and skips the joins that `warm` already holds."""

    traffic: Traffic
    budget: StateBudget
    warm: WarmStart

    def merge(
        self,
        processes: Sequence[ReducedProcess],
        exits: Iterable[int],
        entries: Mapping[int, float],
        size: int,
    ) -> ReducedProcess:
        """`processes` as one of at most `size` states, in which only the given ports stay open.

        `entries` has the rate still to come in through each.
        """
        if len(processes) < 2:
            return processes[0] if processes else NOTHING
        # From the last one backward: the ports that must still be open after each join.
        wanted = [(set(exits), dict(entries))]
        for process in processes[:1:-1]:
            leaving, entering = wanted[-1][0].union(process.entries), dict(wanted[-1][1])
            for to, port in process.exits.items():
                entering[to] = entering.get(to, 0.0) + port.rate
            wanted.append((leaving, entering))
        merged = processes[0]
        for process in processes[1:]:
            open_exits, open_entries = wanted.pop()
            ports = self.ports((merged, process), open_exits, open_entries)
            room = max(size, self.budget.upstream) if wanted else size
            merged = self.warm.cached(join, merged, process, *ports, room)
        return merged

    def ports(
        self,
        processes: Sequence[ReducedProcess],
        exits: Container[int],
        entries: Mapping[int, float],
    ) -> tuple[Rates, Rates]:
        """The `exits` and strongest `entries` that `processes` have, with their rates."""
        rates = self.traffic.rates
        leaving = {to: rates[to] for process in processes for to in process.exits if to in exits}
        entering = {
            to: entries[to] for process in processes for to in process.entries if to in entries
        }
        strongest = _largest(entering, 2 * self.budget.ports)
        return tuple(leaving.items()), tuple((to, entering[to]) for to in strongest)

    def feed(self, station: int, processes: Sequence[ReducedProcess]) -> ReducedProcess:
        """The feed of `station`: the processes that send it jobs, and a few that feed those."""
        used = [process for process in processes if station in process.exits]
        most = len(used) + self.budget.ports
        for fed in used:
            for process in processes if fed.entries else ():
                if len(used) < most and process not in used and process.exits.keys() & fed.entries:
                    used.append(process)
        feeders = self.traffic.feeders
        returns = {to: feeders[to][station] for to in self.traffic.shares[station] if to != station}
        return self.merge(used, [station], returns, self.budget.upstream)


@dataclass
class UpstreamModel:
    """The reduced model of the `passed` stations. Flows that no process holds are Poisson.

    Each process has at most `size` states. Only exits to the `wanted` stations are followed.
    `reach` has the `downstream_sets`.
    """

    joiner: Joiner
    reach: Sequence[int]
    size: int
    wanted: set[int]
    processes: list[ReducedProcess] = field(default_factory=list)
    passed: set[int] = field(default_factory=set)

    def close(self, station: int) -> list[ReducedProcess]:
        """Mark `station` as passed, and take out the processes that it exchanges jobs with."""
        self.wanted.discard(station)
        self.passed.add(station)
        shares = self.joiner.traffic.shares[station].keys()
        linked = [b for b in self.processes if station in b.exits or shares & b.entries]
        self.processes = [process for process in self.processes if process not in linked]
        return linked

    def keep(self, process: ReducedProcess, exits: Iterable[int]) -> None:
        """Put back `process` for those of `exits` that are still wanted."""
        if ports := tuple(to for to in exits if to in self.wanted):
            self.processes.append(self.joiner.warm.cached(_restricted, process, ports))

    def absorb(self, queue: QueueInput, sources: ReducedProcess, scale: float) -> None:
        """Join a station and its `sources` to the processes that it exchanges jobs with.

        Its chance of a long queue of n falls as exp(-n / `scale`).
        """
        station = queue.port
        traffic, budget, cached = self.joiner.traffic, self.joiner.budget, self.joiner.warm.cached
        linked = self.close(station)
        exits = self._strongest_exits(station, linked)
        for process in linked:
            self.keep(process, [to for to in process.exits if to not in exits])
        shares = dict(traffic.shares[station])
        overflow = tuple(
            (to, p) for to, p in shares.items() if to in self.wanted and to not in exits
        )
        if not exits:
            return
        open_rates = {
            to: sum(flow for i, flow in traffic.feeders[to].items() if i not in self.passed)
            for to in [station, *(to for process in linked for to in process.entries)]
        }
        entries = {
            to: rate for to in _largest(open_rates, budget.ports) if (rate := open_rates[to])
        }
        returns = {to: traffic.feeders[to][station] for to in shares if to != station}
        inputs = [*linked, sources] if sources.exits else linked
        feed = self.joiner.merge(inputs, [station, *exits], returns | entries, self.size)
        totals = {to: traffic.rates[to] for to in exits}
        if overflow:
            shares[OVERFLOW], totals[OVERFLOW] = 1.0, traffic.rates[station]
        queue = replace(queue, shares=tuple(shares.items()))
        ports = tuple(totals.items()), tuple(entries.items())
        process = cached(_through, feed, queue, scale, *ports, self.size, budget.passing_servers)
        self.processes.append(process)
        if overflow:
            self.processes.append(cached(fanned_out, process, OVERFLOW, overflow))

    def meets_again(self, station: int) -> bool:
        """Whether a flow that is correlated with the station's arrivals meets its jobs later."""
        return any(
            to != station and self._meets(to, station)
            for process in self.processes
            if station in process.exits
            for to in process.exits
        )

    def _meets(self, to: int, station: int) -> bool:
        """Whether `to` is wanted, and some station lies downstream of both it and `station`."""
        return to in self.wanted and bool(self.reach[to] & self.reach[station])

    def _strongest_exits(self, station: int, linked: Sequence[ReducedProcess]) -> list[int]:
        """The exits to keep after `station`, among its own and those that meet its jobs again.

        They are ranked by their rate times their share of the arrivals at their destination.
        """
        traffic = self.joiner.traffic
        flows = {
            to: traffic.feeders[to][station] for to in traffic.shares[station] if to in self.wanted
        }
        for process in linked:
            for to, port in process.exits.items():
                if self._meets(to, station):
                    flows[to] = flows.get(to, 0.0) + port.rate
        weights = {to: flow**2 / traffic.rates[to] for to, flow in flows.items()}
        return _largest(weights, self.joiner.budget.ports)


def _through(
    feed: ReducedProcess,
    queue: QueueInput,
    scale: float,
    exits: Rates,
    entries: Rates,
    size: int,
    pool_size: int,
) -> ReducedProcess:
    """`feed` joined with the station `queue`, and reduced to `size` states."""
    station = station_process(
        queue.pool(pool_size), queue.port, queue.rate, dict(queue.shares), scale
    )
    return join(feed, station, exits, entries, size)


def _restricted(process: ReducedProcess, exits: tuple[int, ...]) -> ReducedProcess:
    """An independent copy of `process` with only these `exits`."""
    return process.with_exits({to: process.exits[to] for to in exits})


def fanned_out(process: ReducedProcess, port: int, shares: Rates) -> ReducedProcess:
    """The flow that leaves `process` by `port`, split at random."""
    if port not in process.exits:
        return NOTHING
    return process.with_exits({to: process.exits[port].thinned(share) for to, share in shares})
