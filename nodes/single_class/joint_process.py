"""Two processes together, with each exit of one connected to the like-named entry of the other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.single_class.banded import DOWN, SAME, UP, act
from netqueue.nodes.single_class.processes import ProcessPort, ReducedProcess


def _sum_of_products(inner: Matrix, outer: Matrix) -> Matrix:
    """The bands of the sum of the Kronecker products of `outer[t]` and `inner[t]`."""
    size = inner.shape[-1] * outer.shape[-1]
    bands = outer.reshape(len(outer), -1).T @ inner.reshape(len(inner), -1)
    bands = bands.reshape(*outer.shape[1:], *inner.shape[1:]).swapaxes(3, 4)
    return np.ascontiguousarray(bands.reshape(-1, 3, size, size))


@dataclass(frozen=True, eq=False)
class JointProcess:
    """The joint generator in `bands` [level, band, state, state], and the ports that stay open.

    The effect of a port is the Kronecker sum of the first process's `inner` [port, state, state]
    and the second's `outer` [port, level, band, state, state]. Only the second may have several
    levels. The ports are the `exits`, with their rates, and then the `entries`. `plugged` says
    whether either process sends jobs to the other.
    """

    bands: Matrix
    inner: Matrix
    outer: Matrix
    exits: Mapping[int, float]
    entries: Sequence[int]
    plugged: bool

    @classmethod
    def of(
        cls,
        first: ReducedProcess,
        second: ReducedProcess,
        exits: Sequence[int],
        entries: Sequence[int],
    ) -> "JointProcess":
        """The two together. `exits` and `entries` stay open, as far as either process has them."""
        levels = len(second.generator) if second.generator.ndim > 2 else 1
        plugs = [
            (mine[name], theirs[name])
            for mine, theirs in ((first.exits, second.entries), (first.entries, second.exits))
            for name in mine
            if name in theirs
        ]
        exits = [name for name in exits if name in first.exits or name in second.exits]
        entries = [name for name in entries if name in first.entries or name in second.entries]
        leaving = [(first.exits.get(name), second.exits.get(name)) for name in exits]
        entering = [(first.entries.get(name), second.entries.get(name)) for name in entries]
        pairs: list[tuple[ProcessPort | None, ProcessPort | None]] = [
            (ProcessPort(0.0, first.generator), None),
            (None, ProcessPort(0.0, second.generator)),
            *plugs,
            *leaving,
            *entering,
        ]
        inner = np.zeros((len(pairs), first.size, first.size))
        outer = np.zeros((len(pairs), levels, 3, second.size, second.size))
        view = outer if levels > 1 else outer[:, 0, SAME]
        for index, (mine, theirs) in enumerate(pairs):
            if mine is not None:
                inner[index] = mine.effect
            if theirs is not None:
                view[index] = theirs.effect
        inner[1], outer[0, :, SAME] = np.eye(first.size), np.eye(second.size)
        terms = 2 + len(plugs)
        rates = [sum(port.rate for port in pair if port is not None) for pair in leaving]
        return cls(
            _sum_of_products(inner[:terms], outer[:terms]),
            inner[terms:],
            outer[terms:],
            dict(zip(exits, rates, strict=True)),
            entries,
            bool(plugs),
        )

    def until_exit(self) -> Matrix:
        """The bands of the generator without the transitions that send a job out."""
        identity, count = np.eye(self.inner.shape[-1]), len(self.exits)
        inner = self.inner[:count].sum(axis=0) + sum(self.exits.values()) * identity
        outer = np.zeros((2, *self.outer.shape[1:]))
        outer[0, :, SAME], outer[1] = np.eye(outer.shape[-1]), self.outer[:count].sum(axis=0)
        return self.bands - _sum_of_products(np.array([inner, identity]), outer)

    def effects(self, rows: Matrix, functions: bool) -> Matrix:
        """[port, row, state]: the effect of each port on each of the measures or functions."""
        return act(self.inner, self.outer, rows, functions).reshape(len(self.inner), *rows.shape)

    def drifts(self, functions: Matrix) -> Matrix:
        """The generator times each of `functions`, as columns."""
        columns = functions.T.reshape(len(self.bands), -1, len(functions))
        moved = self.bands[:, SAME] @ columns
        if len(self.bands) > 1:
            moved[1:] += self.bands[1:, DOWN] @ columns[:-1]
            moved[:-1] += self.bands[:-1, UP] @ columns[1:]
        return np.asarray(moved.reshape(-1, len(functions)))
