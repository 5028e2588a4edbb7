"""The order in which the stations are solved, and which of them can affect which."""

import heapq
from collections.abc import Sequence

import networkx as nx

from netqueue.decomposition.traffic import Traffic
from netqueue.model import Network


def groups_in_order(network: Network, traffic: Traffic) -> list[list[int]]:
    """The strongly connected components of the flow, each after all that feed it.

    Stations are numbered in the order of the model.
    """
    topology = network._topology
    groups = [[topology.position[name]] for name in topology.ordered]
    if topology.looped:
        looped = [topology.position[name] for name in topology.looped]
        graph = nx.condensation(nx.DiGraph({i: list(traffic.shares[i]) for i in looped}))
        members = nx.get_node_attributes(graph, "members")
        for group in nx.lexicographical_topological_sort(graph, key=lambda g: min(members[g])):
            groups.append(_along_the_flow(members[group], traffic))
    return groups


def _along_the_flow(group: set[int], traffic: Traffic) -> list[int]:
    """The stations of one loop, in an order that leaves little flow running backward.

    Next comes the station with the least share of its jobs from those still to come.
    """
    if len(group) == 1:
        return list(group)
    unknown = {
        j: sum(flow for i, flow in traffic.feeders[j].items() if i in group) for j in sorted(group)
    }
    candidates = sorted((flow / traffic.rates[j], j) for j, flow in unknown.items())
    order = []
    while unknown:
        _, station = heapq.heappop(candidates)
        if unknown.pop(station, None) is not None:
            order.append(station)
            for to in traffic.shares[station].keys() & unknown.keys():
                unknown[to] -= traffic.feeders[to][station]
                heapq.heappush(candidates, (unknown[to] / traffic.rates[to], to))
    return order


def downstream_sets(groups: Sequence[Sequence[int]], traffic: Traffic) -> list[int]:
    """For each station, a bit set of itself and all stations that its jobs can reach.

    One pass over the sorted `groups` gives them all, where `networkx.descendants` would search the
    network once for each station.
    """
    reach = [0] * len(traffic.rates)
    for group in reversed(groups):
        bits = 0
        for station in group:
            bits |= 1 << station
            for to in traffic.shares[station]:
                bits |= reach[to]
        for station in group:
            reach[station] = bits
    return reach
