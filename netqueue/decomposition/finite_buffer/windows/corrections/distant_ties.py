"""The variance of the levels that comes from ties between buffers that share no window.

It matters where sources set the pace: their rhythm outlasts many stations, and an order queue feels
the whole line behind it. `nodes.finite_buffer.linear_noise` has the equations.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures
from netqueue.decomposition.finite_buffer.windows.corrections.fixed_point import FixedPoint
from netqueue.decomposition.finite_buffer.windows.corrections.levels import (
    levels_of,
    stalled_by_level,
    starved_by_level,
    with_levels,
)
from netqueue.nodes.finite_buffer.linear_noise import LevelFlows, NodeFlows, level_weights

_MOST_FEEDERS = 6  # tuned: a window's time grows with the sixth power of those that have inputs


def restored(point: FixedPoint, measures: NetworkMeasures) -> NetworkMeasures:
    """`measures` with that variance put back, and the same throughputs."""
    nodes, fits = point.nodes, point.fits
    if len(measures.buffers) < 2 or not _applies(nodes):
        return measures
    number = {node: at for at, node in enumerate(nodes)}
    routing, given = np.zeros((len(measures.buffers), len(nodes))), []
    for at, (buffer, found) in enumerate(measures.buffers.items()):
        routing[at, [number[feeder] for feeder in buffer.feeders]] = list(buffer.feeders.values())
        routing[at, number[buffer.station]] = buffer.station.self_loop_share
        levels = levels_of(found)
        ends, stalls = [buffer.station], starved_by_level(buffer, len(levels))[None]
        if buffer.capacity is not None:
            ends, stalls = (
                [*ends, *buffer.feeders],
                np.vstack([stalls, stalled_by_level(buffer, found)]),
            )
        speeds = np.array([[end.servers / fits[end].mean] for end in ends])
        given.append(LevelFlows(levels / levels.sum(), [number[e] for e in ends], -speeds * stalls))
    flows = NodeFlows(
        rates=np.array([measures.rates[node] for node in nodes]),
        scvs=np.array([fits[node].scv for node in nodes]),
        routing=routing,
        stations=np.array([number[buffer.station] for buffer in measures.buffers]),
    )
    weighted = zip(measures.buffers.items(), given, level_weights(given, flows), strict=True)
    buffers = {b: with_levels(old, own.probabilities * by) for (b, old), own, by in weighted}
    return replace(measures, buffers=buffers)


def _applies(nodes: Sequence[Node]) -> bool:
    """Whether there is a source, and no assembly, wide merge or split between finite buffers.

    The linear model has no kits, and at such a split the windows' error has another cause.
    """
    return not all(node.blockable_servers for node in nodes) and all(
        len(node.inputs) <= 1
        and sum(map(node.can_block, node.outputs)) <= 1
        and sum(bool(f.inputs) for buffer in node.inputs for f in buffer.feeders) <= _MOST_FEEDERS
        for node in nodes
    )
