"""A network as nodes (stations and sources) and the buffers between them, in flow order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx

from netqueue.model import Network, Source, Station, Time
from netqueue.model.flows import share

_OUTSIDE = "outside"  # the root of the search, which leads to every entry


@dataclass(eq=False)
class InputBuffer:
    """The `capacity` waiting places in front of `station`, or None for no limit.

    `feeders` maps each node that sends jobs here to the share of its finished jobs that it sends.
    An assembly station has one buffer for each feeder, and any other station one in all.
    """

    name: str
    capacity: int | None
    station: "Node"
    feeders: dict["Node", float] = field(default_factory=dict)


@dataclass(eq=False)
class Node:
    """A station, or a source, which is like one server that is never starved or blocked.

    Of its finished jobs, `self_loop_share` goes back to its own queue, `exit_share` leaves the
    network, and the rest goes to its `outputs`.
    """

    element: Station | Source
    job_class: str | None
    inputs: list[InputBuffer] = field(default_factory=list)
    outputs: list[InputBuffer] = field(default_factory=list)
    self_loop_share: float = 0.0
    exit_share: float = 1.0
    name: str = field(init=False)
    servers: int = field(init=False)  # in parallel, and 1 for a source
    blockable_servers: int = field(init=False)  # 0 for a source, which loses a job instead

    def __post_init__(self) -> None:
        """Note what is asked most often."""
        element, self.name = self.element, self.element.name
        self.blockable_servers = element._servers if isinstance(element, Station) else 0
        self.servers = self.blockable_servers or 1

    @cached_property
    def time(self) -> Time | None:
        """The effective process time or the interarrival time; None for a MAP."""
        if isinstance(self.element, Station):
            return self.element.process_time(self.job_class)
        return self.element.interarrival

    @property
    def scv(self) -> float:
        """The SCV by which the resolution is chosen. A MAP counts as bursty, with 2 (tuned)."""
        return 2.0 if self.time is None else self.time.scv

    @property
    def buffers(self) -> list[InputBuffer]:
        """Its input buffers, followed by its output buffers."""
        return self.inputs + self.outputs

    def add_route(self, buffer: InputBuffer, share: float) -> None:
        """Send a further `share` of its finished jobs to `buffer`."""
        if self not in buffer.feeders:
            self.outputs.append(buffer)
        buffer.feeders[self] = buffer.feeders.get(self, 0.0) + share
        self.exit_share = max(self.exit_share - share, 0.0)

    def can_block(self, buffer: InputBuffer) -> bool:
        """Whether `buffer`, when full, blocks this node's servers."""
        return bool(self.blockable_servers) and buffer.capacity is not None


def nodes_of(network: Network) -> list[Node]:
    """The nodes of `network`, joined by their buffers, in flow order.

    Feeders come before their station, except across an unlimited buffer that closes a loop.
    """
    return _in_flow_order(unordered_nodes(network))


def unordered_nodes(network: Network) -> list[Node]:
    """The nodes of `nodes_of` in the model's order, sources first, which is quicker."""
    job_class = network.classes[0] if network.classes else None
    stations = {station.name: Node(station, job_class) for station in network.stations}
    sources = [Node(source, job_class) for source in network.sources]

    def connect(feeder: Node, name: str, capacity: int | None, chance: float) -> None:
        """Route the share `chance` of the feeder's jobs to the station `name`."""
        station = stations[name]
        assembles = network.station(name).assembly
        if assembles or not station.inputs:
            station.inputs.append(
                InputBuffer(feeder.name if assembles else name, capacity, station)
            )
        feeder.add_route(station.inputs[-1], chance)

    for node, source in zip(sources, network.sources, strict=True):
        connect(node, source.to, network.station(source.to).buffer, 1.0)
    for route in network.routes:
        origin, chance = stations[route.origin], share(network, route)
        if route.to == route.origin:
            origin.self_loop_share += chance
            origin.exit_share -= chance
        elif chance > 0:
            connect(origin, route.to, network.capacity(route), chance)
    nodes = [*sources, *stations.values()]
    for node in nodes:
        node.exit_share = node.exit_share if node.exit_share > 1e-12 else 0.0
    return nodes


def offered_rates(means: Mapping[Node, float]) -> dict[Node, float]:
    """Each node's rate of jobs if none were blocked, lost or sent back upstream.

    `means` holds each node's mean time, in flow order.
    """
    rates: dict[Node, float] = {}
    for node, mean in means.items():
        flows = [sum(rates.get(f, 0.0) * s for f, s in b.feeders.items()) for b in node.inputs]
        rates[node] = min(flows) / (1 - node.self_loop_share) if flows else node.servers / mean
    return rates


def _in_flow_order(nodes: list[Node]) -> list[Node]:
    """The reverse of the order in which a depth-first search from the entries finishes."""
    onward = [[buffer.station for buffer in node.outputs] for node in nodes]
    if onward == [*([node] for node in nodes[1:]), []]:  # a line that is listed in order
        return nodes
    # Both lists are reversed, so that branches come out in the model's order.
    graph = nx.DiGraph()
    graph.add_edges_from((_OUTSIDE, node) for node in reversed(nodes) if not node.inputs)
    graph.add_edges_from((n, to) for n, own in zip(nodes, onward, strict=True) for to in own[::-1])
    return list(nx.dfs_postorder_nodes(graph, _OUTSIDE))[-2::-1]
