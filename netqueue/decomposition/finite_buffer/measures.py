"""Steady-state measures of the nodes and buffers, in a form that can be interpolated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.two_moment.content import Content


@dataclass(frozen=True)
class BufferMeasures:
    """The steady state of one buffer together with the servers behind it.

    - `occupancy[n]`: the share of time with n jobs at the station, waiting or on a server.
    - `mean_occupancy`: their mean, including any tail beyond the end of `occupancy`.
    - `arrival_rates[n]`: the rate of the jobs that arrive and find n there.
    - `blocked_jobs[feeder]`: the mean number of that feeder's jobs that this buffer blocks.
    - `loss_rates[feeder]`: the rate of that feeder's jobs that are lost here.
    - `correlation`: of the occupancy with that of the next buffer.
    - `overflow[k]`: the chance that it blocks k jobs while it is full. Only the windows give it.
    """

    occupancy: Vector
    mean_occupancy: float
    arrival_rates: Vector
    blocked_jobs: Vector
    loss_rates: Vector
    correlation: float
    overflow: Vector = field(default_factory=lambda: np.ones(1))


@dataclass(frozen=True)
class NetworkMeasures:
    """The steady state of a network, from which `figures.figures_of` makes the result.

    `rates` counts every job that a node finishes, lost or not. `contents` has the distribution of
    the parts at each assembly station. `conserved_rates` leaves out the lost jobs, and follows the
    routing exactly; a method leaves it to `figures`.
    """

    rates: Mapping[Node, float]
    buffers: Mapping[InputBuffer, BufferMeasures]
    contents: Mapping[Node, Content]
    conserved_rates: Mapping[Node, float] | None = None


def interpolate(first: NetworkMeasures, second: NetworkMeasures, weight: float) -> NetworkMeasures:
    """The measures (1 - `weight`) `first` + `weight` `second`, for a weight from 0 to 1."""

    def between(one: Vector, other: Vector) -> Vector:
        """The weighted sum of two vectors, the shorter padded with zeros."""
        mixed = np.zeros(max(len(one), len(other)))
        mixed[: len(one)] += (1 - weight) * one
        mixed[: len(other)] += weight * other
        return mixed

    buffers = {}
    for buffer, one in first.buffers.items():
        other = second.buffers[buffer]
        buffers[buffer] = replace(
            one,
            occupancy=between(one.occupancy, other.occupancy),
            mean_occupancy=(1 - weight) * one.mean_occupancy + weight * other.mean_occupancy,
            correlation=(1 - weight) * one.correlation + weight * other.correlation,
            arrival_rates=between(one.arrival_rates, other.arrival_rates),
            blocked_jobs=between(one.blocked_jobs, other.blocked_jobs),
            loss_rates=between(one.loss_rates, other.loss_rates),
        )
    rates = {n: rate + weight * (second.rates[n] - rate) for n, rate in first.rates.items()}
    return NetworkMeasures(rates, buffers, first.contents)


def correlation_of(probabilities: Vector, first: Indices, second: Indices) -> float:
    """The correlation of two functions of the state, or 0 if one is as good as constant.

    All three arrays have the shape (states,).
    """
    both = np.array([first, second], float)
    both -= (both @ probabilities)[:, None]
    (one, shared), (_, other) = ((both * probabilities) @ both.T).tolist()
    return float(shared / (one * other) ** 0.5) if min(one, other) > 1e-12 else 0.0
