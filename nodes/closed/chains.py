"""Which classes share a chain, so that the convolution's lattice stays within a budget."""

import math

import numpy as np

from netqueue.nodes.closed.network import ClosedNetwork
from netqueue.nodes.numerics.arrays import Matrix, Vector

# Tuned for speed: the `convolution_work` at effort 1. Product form needs only one convolution.
_BUDGET, _PRODUCT_FORM_BUDGET = 2e6, 3e7


def convolution_work(network: ClosedNetwork, populations: Vector) -> float:
    """About the multiplications in one pass over the stations, for chains of these populations."""
    points = math.prod((populations + 1.0).tolist())
    return points * len(populations) * float((network.servers[network.queueing] + 2).sum())


def budget(network: ClosedNetwork, effort: float) -> float:
    """The most `convolution_work` for which classes keep their own chains."""
    return effort * (_PRODUCT_FORM_BUDGET if network.has_product_form else _BUDGET)


def chains_of(network: ClosedNetwork, effort: float) -> Matrix:
    """A matrix (classes, chains) with a 1 where a class belongs to a chain.

    If the budget does not allow each class its own, those whose work is spread over the stations
    most alike are merged first, by Ward's clustering.
    """
    populations, most = network.populations.astype(float), budget(network, effort)
    if len(populations) == 1 or convolution_work(network, populations) <= most:
        return np.eye(len(populations))
    from scipy.cluster.hierarchy import fcluster, linkage

    work = network.demands / np.where(network.queueing, network.servers, np.inf)[:, None]
    tree = linkage((work / np.maximum(work.max(axis=0), 1e-300)).T, "ward")
    chains = np.ones((len(populations), 1))
    for count in range(2, len(populations)):
        labels = fcluster(tree, count, "maxclust") - 1
        finer = np.eye(labels.max() + 1)[labels]
        if convolution_work(network, populations @ finer) > most:
            break
        chains = finer
    return chains
