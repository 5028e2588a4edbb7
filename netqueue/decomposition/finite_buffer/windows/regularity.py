"""Carries the windows' answer over from the fitted times to the more regular true ones."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from netqueue.decomposition.finite_buffer.fits import Fit
from netqueue.decomposition.finite_buffer.layout import Node, offered_rates
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures, interpolate

_SLIGHT_EXCESS = 0.1  # extrapolation sets in between this excess and twice it


class Regularity:
    """`excess` is the share of the network's variance that the `fits` have added.

    A station's variance counts by the square of its load in an unhindered flow.
    """

    def __init__(self, fits: Mapping[Node, Fit]) -> None:
        self._fits = fits
        rates = offered_rates({node: fit.mean for node, fit in fits.items()})
        loads = {w: rates[w] * fit.mean / w.servers for w, fit in fits.items()}
        highest = max(loads.values())
        self._weights = {node: (load / highest) ** 2 for node, load in loads.items()}
        self._true = sum(self._weights[w] * min(f.scv, f.fitted_scv) for w, f in fits.items())
        self.excess = 1 - self._true / self._variance(fits)
        self.needs_extrapolation = self.excess > _SLIGHT_EXCESS

    def _variance(self, fits: Mapping[Node, Fit]) -> float:
        return sum(self._weights[node] * fit.fitted_scv for node, fit in fits.items())

    def extrapolate(
        self, fine: NetworkMeasures, coarse: NetworkMeasures, coarse_fits: Mapping[Node, Fit]
    ) -> NetworkMeasures:
        """Losses grow with the root of the variance, so follow that root to the true variance."""
        near, far = (math.sqrt(self._variance(fits)) for fits in (self._fits, coarse_fits))
        if far <= near * (1 + 1e-6):
            return fine
        step = (near - math.sqrt(self._true)) / (far - near)
        return interpolate(fine, coarse, -step * min(self.excess / _SLIGHT_EXCESS - 1, 1.0))

    def within_capacity(self, measures: NetworkMeasures) -> NetworkMeasures:
        """No station is more than always busy, and if chance plays no part, one is just that.

        Where the true standard deviation is under half the fitted one, the bottleneck's
        lost time shrinks in step with it.
        """
        fits, spread = self._fits, math.sqrt(max(1 - self.excess, 0))
        admitted = dict(measures.rates)
        for buffer, found in measures.buffers.items():
            for feeder, lost in zip(buffer.feeders, found.loss_rates.tolist(), strict=True):
                admitted[feeder] -= lost
        load = max(rate * fits[w].mean / w.servers for w, rate in admitted.items())
        if load <= 1:
            shares = [
                share for w in fits for share in (w.exit_share, *(b.feeders[w] for b in w.outputs))
            ]
            merges = any(len(buffer.feeders) > 1 for buffer in measures.buffers)
            if spread >= 0.5 or merges or any(0 < share < 1 for share in shares):
                return measures
            load /= 1 - (1 - load) * 2 * spread
        buffers = {}
        for buffer, found in measures.buffers.items():
            offered = np.array(
                [0.0 if f.blockable_servers else 1 / fits[f].mean for f in buffer.feeders]
            )
            more_lost = (
                (offered - found.loss_rates) * (1 - 1 / load) * (buffer.capacity is not None)
            )
            buffers[buffer] = replace(
                found, loss_rates=np.maximum(found.loss_rates + more_lost, 0.0)
            )
        return replace(
            measures, rates={w: r / load for w, r in measures.rates.items()}, buffers=buffers
        )
