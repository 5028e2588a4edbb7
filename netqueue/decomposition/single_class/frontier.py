"""The stations passed so far, as independent blocks whose ports lead to the other stations."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from netqueue.decomposition.single_class.inputs import Budget, Node
from netqueue.decomposition.single_class.memo import Memo
from netqueue.decomposition.traffic import Traffic
from netqueue.nodes.single_class.blocks import Block, Rates
from netqueue.nodes.single_class.levels import station_block
from netqueue.nodes.single_class.reduction import join

NOTHING = Block.poisson({})
# The exit that stands for all of a station's routes that the block has no room for.
OVERFLOW = -1


def _largest(values: Mapping[int, float], most: int) -> list[int]:
    return sorted(values, key=values.__getitem__, reverse=True)[:most]


@dataclass(frozen=True)
class Joiner:
    """Joins blocks within a budget."""

    traffic: Traffic
    budget: Budget
    memo: Memo

    def merge(
        self, blocks: Sequence[Block], exits: Iterable[int], entries: Mapping[int, float], size: int
    ) -> Block:
        """`blocks` as one, with the given ports. Those between the blocks close along the way."""
        if len(blocks) < 2:
            return blocks[0] if blocks else NOTHING
        # From the last block backward: the ports that must still be open after each join.
        wanted = [(set(exits), dict(entries))]
        for block in blocks[:1:-1]:
            leaving, entering = wanted[-1][0].union(block.entries), dict(wanted[-1][1])
            for to, port in block.exits.items():
                entering[to] = entering.get(to, 0.0) + port.rate
            wanted.append((leaving, entering))
        merged = blocks[0]
        for block in blocks[1:]:
            open_exits, open_entries = wanted.pop()
            ports = self.ports((merged, block), open_exits, open_entries)
            room = max(size, self.budget.upstream) if wanted else size
            merged = self.memo(join, merged, block, *ports, room)
        return merged

    def ports(
        self, blocks: Sequence[Block], exits: Container[int], entries: Mapping[int, float]
    ) -> tuple[Rates, Rates]:
        """Those of the ports that `blocks` have, with the rates by which `join` weighs them."""
        rates = self.traffic.rates
        leaving = {to: rates[to] for block in blocks for to in block.exits if to in exits}
        entering = {to: entries[to] for block in blocks for to in block.entries if to in entries}
        strongest = _largest(entering, 2 * self.budget.ports)
        return tuple(leaving.items()), tuple((to, entering[to]) for to in strongest)

    def feed(self, station: int, blocks: Sequence[Block]) -> Block:
        """What `station` sees: the blocks that feed it, and a few that feed those."""
        used = [block for block in blocks if station in block.exits]
        most = len(used) + self.budget.ports
        for fed in used:
            for block in blocks if fed.entries else ():
                if len(used) < most and block not in used and block.exits.keys() & fed.entries:
                    used.append(block)
        feeders = self.traffic.feeders
        returns = {to: feeders[to][station] for to in self.traffic.shares[station] if to != station}
        return self.merge(used, [station], returns, self.budget.upstream)


@dataclass
class Frontier:
    """Flows that no block holds are Poisson. Only exits to the `wanted` stations are followed."""

    joiner: Joiner
    reach: Sequence[int]
    size: int
    wanted: set[int]
    blocks: list[Block] = field(default_factory=list)
    passed: set[int] = field(default_factory=set)

    def close(self, station: int) -> list[Block]:
        """Pass `station`, and take out the blocks that it is linked with."""
        self.wanted.discard(station)
        self.passed.add(station)
        shares = self.joiner.traffic.shares[station].keys()
        linked = [b for b in self.blocks if station in b.exits or shares & b.entries]
        self.blocks = [block for block in self.blocks if block not in linked]
        return linked

    def keep(self, block: Block, exits: Iterable[int]) -> None:
        """Put back `block` for those of `exits` that are still wanted."""
        if ports := tuple(to for to in exits if to in self.wanted):
            self.blocks.append(self.joiner.memo(_restricted, block, ports))

    def absorb(self, node: Node, sources: Block, scale: float) -> None:
        """Take in a station. Its chance of a long queue of n falls as exp(-n / `scale`)."""
        station = node.port
        traffic, budget, memo = self.joiner.traffic, self.joiner.budget, self.joiner.memo
        linked = self.close(station)
        exits = self._strongest_exits(station, linked)
        for block in linked:
            self.keep(block, [to for to in block.exits if to not in exits])
        shares = dict(traffic.shares[station])
        overflow = tuple(
            (to, p) for to, p in shares.items() if to in self.wanted and to not in exits
        )
        if not exits:
            return
        open_rates = {
            to: sum(flow for i, flow in traffic.feeders[to].items() if i not in self.passed)
            for to in [station, *(to for block in linked for to in block.entries)]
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
        node = replace(node, shares=tuple(shares.items()))
        ports = tuple(totals.items()), tuple(entries.items())
        block = memo(_through, feed, node, scale, *ports, self.size, budget.passing_servers)
        self.blocks.append(block)
        if overflow:
            self.blocks.append(memo(fanned_out, block, OVERFLOW, overflow))

    def meets_again(self, station: int) -> bool:
        """Whether a flow that is correlated with the station's arrivals meets its jobs later."""
        return any(
            to != station and self._meets(to, station)
            for block in self.blocks
            if station in block.exits
            for to in block.exits
        )

    def _meets(self, to: int, station: int) -> bool:
        return to in self.wanted and bool(self.reach[to] & self.reach[station])

    def _strongest_exits(self, station: int, linked: Sequence[Block]) -> list[int]:
        """The flows that stay correlated with the station's: those that meet it again later."""
        traffic = self.joiner.traffic
        flows = {
            to: traffic.feeders[to][station] for to in traffic.shares[station] if to in self.wanted
        }
        for block in linked:
            for to, port in block.exits.items():
                if self._meets(to, station):
                    flows[to] = flows.get(to, 0.0) + port.rate
        weights = {to: flow**2 / traffic.rates[to] for to, flow in flows.items()}
        return _largest(weights, self.joiner.budget.ports)


def _through(
    feed: Block, node: Node, scale: float, exits: Rates, entries: Rates, size: int, pool_size: int
) -> Block:
    station = station_block(node.pool(pool_size), node.port, node.rate, dict(node.shares), scale)
    return join(feed, station, exits, entries, size)


def _restricted(block: Block, exits: tuple[int, ...]) -> Block:
    return block.with_exits({to: block.exits[to] for to in exits})


def fanned_out(block: Block, port: int, shares: Rates) -> Block:
    """The flow that leaves `block` by `port`, split at random."""
    if port not in block.exits:
        return NOTHING
    return block.with_exits({to: block.exits[port].thinned(share) for to, share in shares})
