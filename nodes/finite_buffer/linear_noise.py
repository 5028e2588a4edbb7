"""A linear model of all the levels, which shows the variance that overlapping windows miss.

Each node's flow is regressed on the levels z of the buffers that it sees. With the routing, the
levels then form an Ornstein-Uhlenbeck process, whose covariances C solve a Lyapunov equation:

    dz = A z dt + noise of covariance G dt            A C + C A' + G = 0

The same process is also solved as the windows would solve it. A window holds one buffer and those
that its ends see. Of such a neighbour, the flow at the far end is the regression that the
neighbour's own window gives. The two variances of a level differ by what no window holds: the
rhythm of a source several stations away, and the tie between a queue and the rework that it sent.

A relative gain g in variance reweights the level distribution by 1 + g h2(z) + s h1(z), where h1
and h2 are its orthogonal polynomials, h1 = z / var and h2 = (z^2 - ...) / (2 var). The shifts s are
those under which all flows agree again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Marks, Matrix, Vector

# Tuned, on simulated lines with orders, losses and rework.
_KEPT_BY_CLASSES = 0.75  # the share of a level's variance that its level classes explain
_LARGEST_GAIN = 0.15  # a linear model is not trusted further, so gains level off here
_LARGEST_SHIFT = 0.3  # likewise, in standard deviations
_LARGEST_RISE = 4.0  # likewise, of any level's probability, over that probability
_LEAK = 1e-4  # of each level's own rate of return, which keeps tied bottlenecks from drifting
_SWEEPS = 4
_LEAST_VARIANCE = 1e-9


class LevelFlows(NamedTuple):
    """A buffer's level distribution, and how the level bears on the nodes that see it."""

    probabilities: Vector  # (levels,)
    nodes: list[int]  # its station, and each feeder that it can block or that loses jobs to it
    flows: Matrix  # (nodes, levels): the node's flow, up to a constant


class NodeFlows(NamedTuple):
    """The nodes of the network."""

    rates: Vector  # (nodes,)
    scvs: Vector  # (nodes,)
    routing: Matrix  # (buffers, nodes): the share of the node's jobs that enters the buffer
    stations: Indices  # (buffers,): the node that empties the buffer


def level_weights(buffers: Sequence[LevelFlows], nodes: NodeFlows) -> list[Vector]:
    """The factor on each level's probability that puts back what the windows miss."""
    count = len(buffers)
    slopes, curvatures = np.zeros((2, len(nodes.rates), count))
    sees, deviations, polynomials = np.zeros(slopes.shape, bool), np.zeros(count), []
    for at, (shares, ends, flows) in enumerate(buffers):
        level = np.arange(len(shares), dtype=float)
        level -= shares @ level
        square = level * level
        variance = max(float(shares @ square), _LEAST_VARIANCE)
        linear = level / variance
        quadratic = (square - variance - linear * (shares @ (square * level))) / (2 * variance)
        polynomials.append(both := np.array([linear, quadratic]))
        slopes[ends, at], curvatures[ends, at] = (both * shares) @ flows.T
        sees[ends, at], deviations[at] = True, variance**0.5
    jumps = nodes.routing.copy()
    jumps[np.arange(count), nodes.stations] -= 1
    drift = jumps @ slopes
    drift[np.diag_indices(count)] *= 1 + _LEAK
    drift[np.diag_indices(count)] -= _LEAST_VARIANCE * nodes.rates[nodes.stations]
    gains = missed_variances(LinearModel(drift, jumps, slopes, sees, nodes))
    gains = _LARGEST_GAIN * np.tanh(gains / _LARGEST_GAIN)
    shifts = np.linalg.solve(drift, -jumps @ (curvatures @ gains))
    scale = 1 / np.hypot(1, np.abs(shifts / deviations).max() / _LARGEST_SHIFT)
    changes = map(np.matmul, scale * np.column_stack([shifts, gains]), polynomials)
    return [_weights(change) for change in changes]


def _weights(changes: Vector) -> Vector:
    """1 + `changes` while those are small, but above 0 and bounded in the far tails."""
    rises = _LARGEST_RISE * np.tanh(np.maximum(changes, 0.0) / _LARGEST_RISE)
    return np.asarray(np.exp(np.minimum(changes, 0.0)) + rises)


class LinearModel(NamedTuple):
    """The Ornstein-Uhlenbeck process of the levels."""

    drift: Matrix  # (buffers, buffers)
    jumps: Matrix  # (buffers, nodes): the mean change in the level when the node finishes a job
    slopes: Matrix  # (nodes, buffers): of the node's flow by the level
    sees: Marks  # (nodes, buffers)
    nodes: NodeFlows


def missed_variances(model: LinearModel) -> Vector:
    """The share of each level's variance that the model's windows miss, (buffers,)."""
    from scipy.linalg import solve_continuous_lyapunov

    rates, scvs, routing, stations = model.nodes
    noise = (model.jumps * (rates * scvs)) @ model.jumps.T - (routing * rates) @ routing.T
    noise += np.diag(routing @ rates + _LEAST_VARIANCE * rates[stations])
    whole = solve_continuous_lyapunov(model.drift, -noise)
    windows = _LinearWindows(model, noise)
    covariances = whole[windows.buffers[:, :, None], windows.buffers[:, None, :]]
    for _ in range(_SWEEPS):
        covariances = windows.solved(covariances)
    return np.asarray(1 - covariances[:, 0, 0] / np.diag(whole))


class _LinearWindows:
    """A window for each buffer, all padded to one number of slots.

    Slot 0 is the buffer itself, and the others are those that its ends see; `buffers` is (windows,
    slots). A link is a buffer with a node that sees it. Its context is all that this node sees.
    """

    def __init__(self, model: LinearModel, noise: Matrix) -> None:
        """Lay out the windows, with all of their drift but the flows at their far ends."""
        _, jumps, slopes, sees, nodes = model
        count, seen = len(jumps), [np.flatnonzero(row).tolist() for row in sees]
        is_end = (jumps != 0) | sees.T
        size = 1 + int((is_end * (sees.sum(axis=1) - sees.T)).sum(axis=1).max())
        link_of = np.cumsum(sees.T).reshape(count, -1) - 1
        self._windows, linked = np.nonzero(sees.T)
        width = max(map(len, seen))
        self.buffers = np.repeat(np.arange(count)[:, None], size, 1)
        owners = np.full((count, size), -1)  # the end that brings each slot in
        flows = np.zeros((*jumps.shape, size))  # each end's flow, by slot
        self._contexts = np.zeros((len(linked), width), np.int64)
        writes, free = [], [1] * count
        for window, node in np.argwhere(is_end).tolist():
            slots = []
            for buffer in seen[node]:
                slots.append(slot := 0 if buffer == window else free[window])
                flows[window, node, slot] = slopes[node, buffer]
                if slot:
                    self.buffers[window, slot], owners[window, slot] = buffer, node
                    free[window] += 1
            if sees[node, window]:
                self._contexts[link_of[window, node], : len(slots)] = slots
            writes += [
                (window, row, column, link_of[buffer, node], place)
                for buffer, row in zip(seen[node], slots, strict=True)
                for place, column in enumerate(slots)
                if row
            ]
        self._writes = np.array(writes, np.int64).reshape(-1, 5).T
        self._in_context = np.arange(width) < sees.sum(axis=1)[linked, None]

        # A node moves the window's own buffer, and those in the slots that it brought in.
        moves = owners[:, :, None] == np.arange(len(sees))
        moves[:, 0] = True
        own_jumps, routed = jumps[self.buffers] * moves, nodes.routing[self.buffers] * moves
        self._drifts = own_jumps @ flows
        self._drifts[:, 0, 0] = np.diag(model.drift)
        near = jumps[self._windows, linked, None] * flows[self._windows, linked]
        self._far_flows = self._drifts[self._windows, 0] - near
        self._noises = (own_jumps * (nodes.rates * nodes.scvs)) @ own_jumps.transpose(0, 2, 1)
        self._noises -= (routed * nodes.rates) @ routed.transpose(0, 2, 1)
        diagonal, is_padding = np.arange(size), ~moves.any(axis=2)
        self._noises[:, diagonal, diagonal] = np.diag(noise)[self.buffers]
        self._drifts[:, diagonal, diagonal] -= is_padding * nodes.rates[nodes.stations, None]

    def solved(self, covariances: Matrix) -> Matrix:
        """Each window's covariances, (windows, slots, slots), given its neighbours' latest."""
        contexts, used = self._contexts, self._in_context
        rows = covariances[self._windows[:, None], contexts] * used[:, :, None]
        among = np.take_along_axis(rows, contexts[:, None, :], 2) * used[:, None, :]
        places = np.arange(contexts.shape[1])
        among[:, places, places] /= np.where(contexts, _KEPT_BY_CLASSES, 1.0)
        among[:, places, places] += ~used
        regressions = np.linalg.solve(among, rows @ self._far_flows[:, :, None])[:, :, 0]
        drifts, (window, row, column, link, place) = self._drifts.copy(), self._writes
        drifts[window, row, column] += regressions[link, place]
        count, size, _ = drifts.shape
        half = drifts[:, :, None, :, None] * np.eye(size)[:, None, :]
        operators = (half + half.transpose(0, 2, 1, 4, 3)).reshape(count, size**2, size**2)
        found = np.linalg.solve(operators, -self._noises.reshape(count, -1, 1))
        return found.reshape(count, size, size)
