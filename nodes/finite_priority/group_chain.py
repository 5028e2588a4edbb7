"""How many jobs of a group of high classes an entering job finds, where the room is finite.

The level n, of all jobs, moves as a birth-death chain whose flows are known. Each job that enters
belongs to the group with chance q, and the group's jobs are served first. With x[n] the
distribution of the group's count at level n, and f[n] the flow between levels n and n + 1,

    (f[n - 1] + f[n]) x[n] = f[n - 1] x[n - 1] A + f[n] x[n + 1] D,

where A adds a job and D removes one. At the top level a blocked job takes the place of one that
leaves, which is the step D A. From the top down, x[n] = x[n - 1] G[n].
"""

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector

_LEAST_FLOW = 1e-9  # derived: as a share of the greatest, it keeps the systems well conditioned


def counts_found(flows: Vector, replacing: float, shares: Vector, servers: int) -> Matrix:
    """The distribution of the group's count as an entering job finds it, for each of `shares`.

    `flows[n]` is the rate of entries at level n, and `replacing` that of the blocked jobs, which
    enter as another leaves the top level. Of the first `servers` jobs each is as likely to leave.
    The result has the shape (shares, levels).
    """
    top = len(flows)
    flows = np.maximum(flows, _LEAST_FLOW * max(flows.max(), replacing))
    chance, identity = shares[:, None, None], np.eye(top + 1)
    arrival = (1 - chance) * identity + chance * np.eye(top + 1, k=1)
    last = _departure(top, servers)
    back, rate, steps = last @ arrival[:, :top], replacing, []
    for level in range(top, 0, -1):
        size, inflow = level + 1, flows[level - 1]
        staying = np.linalg.inv((inflow + rate) * identity[:size, :size] - rate * back)
        steps.append(inflow * arrival[:, :level, :size] @ staying)
        back, rate = steps[-1] @ _departure(level, servers), inflow
    counts, found = np.ones((len(shares), 1, 1)), np.zeros((len(shares), top))
    for level, step in enumerate(reversed(steps)):
        found[:, : level + 1] += flows[level] * counts[:, 0]
        counts = counts @ step
    found += replacing * (counts @ last)[:, 0]
    return np.asarray(found / found.sum(axis=1, keepdims=True))


def _departure(level: int, servers: int) -> Matrix:
    """D at this level: from the group's count before a departure to that after it."""
    leaves = np.minimum(np.arange(level + 1), servers) / min(level, servers)
    step = np.eye(level + 1, level, -1) * leaves[:, None]
    return np.asarray(step + np.eye(level + 1, level) * (1 - leaves[:, None]))
