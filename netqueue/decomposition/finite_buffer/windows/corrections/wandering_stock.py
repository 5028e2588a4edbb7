"""The stock between two bottlenecks of a line, spread over all the buffers that it can reach.

`nodes.finite_buffer.wandering_stock` has the equations. The throughput stays as it is. This must
come before any other change to the levels, since it reads the bottlenecks' rates from them.
"""

from dataclasses import replace

import numpy as np

from netqueue.decomposition.finite_buffer.measures import NetworkMeasures
from netqueue.decomposition.finite_buffer.windows.corrections.fixed_point import FixedPoint
from netqueue.decomposition.finite_buffer.windows.corrections.levels import (
    levels_of,
    stalled_by_level,
    starved_by_level,
    with_levels,
)
from netqueue.decomposition.finite_buffer.windows.line_acceleration import find_lines
from netqueue.nodes.finite_buffer.wandering_stock import LineLevels, wandering_levels

# Tuned, to spare short lines the time. The correction fades in between these numbers of places,
# summed over the buffers, by which the empty ones outnumber the full ones or the reverse.
_LOPSIDED = 20.0, 40.0


def spread(point: FixedPoint, measures: NetworkMeasures) -> NetworkMeasures:
    """`measures` with the levels of each line that stands on its own mixed over its slow drift."""
    buffers, (least, enough) = dict(measures.buffers), _LOPSIDED
    for line in find_lines(point.nodes):
        (head,) = line[0].feeders
        if len(head.buffers) > 1 or len(line[-1].station.buffers) > 1:
            continue
        found = [buffers[buffer] for buffer in line]
        lopsided = sum(abs(len(own.occupancy) - 1 - 2 * own.mean_occupancy) for own in found)
        if lopsided <= least:
            continue
        given = []
        for buffer, own in zip(line, found, strict=True):
            (blocked,) = stalled_by_level(buffer, own)
            given.append(
                LineLevels(levels_of(own), starved_by_level(buffer, len(blocked)), blocked)
            )
        scvs = np.array([point.fits[node].scv for node in (head, *(b.station for b in line))])
        mixed = wandering_levels(given, scvs, min((lopsided - least) / (enough - least), 1.0))
        buffers.update(zip(line, map(with_levels, found, mixed), strict=True))
    return replace(measures, buffers=buffers)
