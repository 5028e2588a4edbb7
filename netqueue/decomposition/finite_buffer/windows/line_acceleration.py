"""Faster convergence on long lines, by the coarse model in `birth_death_line`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.decomposition.finite_buffer.subsystems import ChainSubsystem, StateVector
from netqueue.nodes.finite_buffer.birth_death_line import (
    BirthDeathLine,
    LineWindows,
    write_supply_factors,
)
from netqueue.nodes.finite_buffer.walk import TO_LATER, walk
from netqueue.nodes.numerics.arrays import Indices

_SHORTEST_LINE = 4  # tuned: fewer buffers settle as soon without


class LineBuffer(NamedTuple):
    """A buffer in a line, with its `window` and the chain of its `station`."""

    buffer: InputBuffer
    window: ChainSubsystem
    station: ChainSubsystem
    supply: Indices  # where the state vector has the buffer's spontaneous rates in that chain


def find_lines(nodes: Sequence[Node]) -> Iterator[list[InputBuffer]]:
    """The runs of finite buffers with one feeder each, joined by stations that have no others."""

    def is_plain(buffer: InputBuffer) -> bool:
        """Whether `buffer` can be in a line."""
        return buffer.capacity is not None and len(buffer.feeders) == 1

    def is_inner(node: Node) -> bool:
        """Whether a line runs on through `node`."""
        return len(node.inputs) == len(node.outputs) == 1 and all(map(is_plain, node.buffers))

    for node in nodes:
        for buffer in () if is_inner(node) else filter(is_plain, node.outputs):
            line = [buffer]
            while is_inner(line[-1].station):
                line += line[-1].station.outputs
            if len(line) >= _SHORTEST_LINE:
                yield line


class LineAccelerator:
    """The coarse model of one line."""

    def __init__(self, vector: StateVector, line: Sequence[LineBuffer]) -> None:
        """Describe the windows of `line`, whose subsystems are in `vector`, to the coarse model."""
        self._vector, visit_ratio, visit_ratios, feeder_servers = vector, 1.0, [], []
        for own in line:
            ((feeder, share),) = own.buffer.feeders.items()
            visit_ratios.append(visit_ratio := visit_ratio * share / (1 - feeder.self_loop_share))
            feeder_servers.append(feeder.blockable_servers)
        self._windows = LineWindows(
            chains=np.array([own.window.index for own in line]),
            sums_starts=np.array([own.window.sums_start for own in line]),
            level_counts=np.array([own.window.chain.level_count for own in line]),
            servers=np.array([own.buffer.station.servers for own in line]),
            feeder_servers=np.array(feeder_servers),
            visit_ratios=np.array(visit_ratios),
        )
        self._model = BirthDeathLine(*np.zeros((len(BirthDeathLine._fields), len(line) + 1)))
        self._factors = np.ones(len(line))
        self._stations = np.array([own.station.index for own in line[:-1]])
        self._supplies = np.concatenate([own.supply for own in line[:-1]])
        self._supply_counts = np.array([len(own.supply) for own in line[:-1]])

    def rescale_supplies(self) -> None:
        """After a walk forward, feed each station as fast as the coarse model predicts."""
        tables, factors = self._vector.tables, self._factors
        found = tables.statistics, tables.level_sums
        if write_supply_factors(self._windows, *found, self._model, factors):
            tables.values[self._supplies] *= factors[:-1].repeat(self._supply_counts)
            walk(self._stations, TO_LATER, tables)
