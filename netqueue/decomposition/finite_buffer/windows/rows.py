"""Rows of finite buffers, whose windows a coarse model corrects at each turn of the walk."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.pieces import Piece, Store
from netqueue.nodes.finite_buffer.coarse import SCRATCH_ROWS, supply_factors
from netqueue.nodes.finite_buffer.walk import FORWARD
from netqueue.nodes.numerics.arrays import Indices

_SHORTEST = 4  # fewer buffers settle as soon without
_AGREED = 1e-4


class Link(NamedTuple):
    """A buffer with its `window`, and the places of the rates at which its station's hub is fed."""

    buffer: InputBuffer
    window: Piece
    hub: Piece
    supply: Indices


def find_rows(nodes: Sequence[Node]) -> Iterator[list[InputBuffer]]:
    """The runs of finite buffers with one feeder each, joined by stations that have no others."""

    def plain(buffer: InputBuffer) -> bool:
        return buffer.capacity is not None and len(buffer.feeders) == 1

    def joins(node: Node) -> bool:
        return len(node.inputs) == len(node.outputs) == 1 and all(map(plain, node.buffers))

    for node in nodes:
        for buffer in () if joins(node) else filter(plain, node.outputs):
            row = [buffer]
            while joins(row[-1].station):
                row += row[-1].station.outputs
            if len(row) >= _SHORTEST:
                yield row


class Row:
    def __init__(self, store: Store, links: Sequence[Link]) -> None:
        self._store, scale, scales, table = store, 1.0, [], []
        for buffer, window, _, _ in links:
            ((feeder, share),) = buffer.feeders.items()
            scales.append(scale := scale * share / (1 - feeder.self_loop_share))
            levels, servers = window.chain.level_count, buffer.station.servers
            table.append(
                (window.index, window.tally_start, levels, servers, feeder.blockable_servers)
            )
        self._table, self._scales = np.array(table), np.array(scales)
        self._scratch, self._factors = np.zeros((SCRATCH_ROWS, len(links) + 1)), np.ones(len(links))
        self._hubs = np.array([link.hub.index for link in links[:-1]])
        self._supplies = np.concatenate([link.supply for link in links[:-1]])
        self._counts = np.array([len(link.supply) for link in links[:-1]])

    def correct(self) -> None:
        """After a walk forward, feed each hub as fast as the coarse model says that it will be."""
        store = self._store
        found = store.gauges, store.tallies, _AGREED, self._scratch, self._factors
        if supply_factors(self._table, self._scales, *found):
            store.values[self._supplies] *= self._factors[:-1].repeat(self._counts)
            store.walk(self._hubs, FORWARD)
