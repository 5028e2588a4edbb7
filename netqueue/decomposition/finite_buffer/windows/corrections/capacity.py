"""The bottleneck's load is at most 1, and tends to 1 as all randomness leaves the network."""

import math
from dataclasses import replace

import numpy as np

from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures
from netqueue.decomposition.finite_buffer.windows.corrections.fixed_point import FixedPoint

# Tuned. Where the true standard deviation is under this share of the fitted one, the bottleneck's
# lost time shrinks in step with it.
_NEARLY_CONSTANT = 0.5


def within_capacity(point: FixedPoint, measures: NetworkMeasures) -> NetworkMeasures:
    """`measures` with all rates scaled alike, so that the busiest node has a credible load."""
    fits, spread = point.fits, math.sqrt(max(1 - point.added_variance, 0))
    admitted = dict(measures.rates)
    for buffer, found in measures.buffers.items():
        for feeder, lost in zip(buffer.feeders, found.loss_rates.tolist(), strict=True):
            admitted[feeder] -= lost
    load = max(rate * fits[node].mean / node.servers for node, rate in admitted.items())
    if load > 1:
        return _scaled(fits, measures, 1 / load)
    if spread >= _NEARLY_CONSTANT or _splits_or_merges(fits):
        return measures
    return _scaled(fits, measures, (1 - (1 - load) * spread / _NEARLY_CONSTANT) / load)


def _splits_or_merges(fits: Fits) -> bool:
    """Whether the routing brings in chance of its own, even if every time is constant."""
    shares = [s for n in fits for s in (n.exit_share, *(b.feeders[n] for b in n.outputs))]
    merges = any(len(buffer.feeders) > 1 for node in fits for buffer in node.inputs)
    return merges or any(0 < share < 1 for share in shares)


def _scaled(fits: Fits, measures: NetworkMeasures, factor: float) -> NetworkMeasures:
    """`measures` with every flow times `factor`. The sources' losses make up the difference."""
    buffers = {}
    for buffer, found in measures.buffers.items():
        offered = np.array(
            [0.0 if f.blockable_servers else 1 / fits[f].mean for f in buffer.feeders]
        )
        more_lost = (offered - found.loss_rates) * (1 - factor) * (buffer.capacity is not None)
        buffers[buffer] = replace(found, loss_rates=np.maximum(found.loss_rates + more_lost, 0.0))
    rates = {node: rate * factor for node, rate in measures.rates.items()}
    return replace(measures, rates=rates, buffers=buffers)
