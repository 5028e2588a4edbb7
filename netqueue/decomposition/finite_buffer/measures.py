"""What a solved chain says of the buffers, in a form that two solutions can be mixed in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Buffer, Worker
from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.two_moment.content import Content


@dataclass(frozen=True)
class BufferMeasures:
    """`inside[n]` is the share of time with n jobs at the station, and `mean` is their mean.

    `found[n]` is the rate of the jobs that come while there are n. `blocked` is the mean number
    of each feeder's blocked jobs, and `lost` the rate of its lost ones. `correlation` is that of
    the level with the level of the next buffer.
    """

    inside: Vector
    mean: float
    found: Vector
    blocked: Vector
    lost: Vector
    correlation: float


@dataclass(frozen=True)
class Measures:
    """`rates` counts every finished job. `contents` has the parts at each assembly station."""

    rates: Mapping[Worker, float]
    buffers: Mapping[Buffer, BufferMeasures]
    contents: Mapping[Worker, Content]


def mix(first: Measures, second: Measures, weight: float) -> Measures:
    """Move from `first` towards `second` by `weight`, or away from it if that is negative."""

    def between(one: Vector, other: Vector) -> Vector:
        mixed = np.zeros(max(len(one), len(other)))
        mixed[: len(one)] += (1 - weight) * one
        mixed[: len(other)] += weight * other
        return np.maximum(mixed, 0.0)

    buffers = {}
    for buffer, one in first.buffers.items():
        other = second.buffers[buffer]
        inside = between(one.inside, other.inside)
        inside /= inside.sum()
        # The list of an unlimited buffer may stop short of its whole mean.
        beyond = max(one.mean - float(one.inside @ np.arange(len(one.inside))), 0.0)
        buffers[buffer] = replace(
            one,
            inside=inside,
            mean=float(inside @ np.arange(len(inside))) + beyond,
            found=between(one.found, other.found),
            blocked=between(one.blocked, other.blocked),
            lost=between(one.lost, other.lost),
        )
    rates = {w: rate + weight * (second.rates[w] - rate) for w, rate in first.rates.items()}
    return Measures(rates, buffers, first.contents)


def correlation_of(probabilities: Vector, first: Indices, second: Indices) -> float:
    """The correlation of two measures of the states, or 0 if one is as good as constant."""
    both = np.array([first, second], float)
    both -= (both @ probabilities)[:, None]
    (one, shared), (_, other) = ((both * probabilities) @ both.T).tolist()
    return float(shared / (one * other) ** 0.5) if min(one, other) > 1e-12 else 0.0
