"""The distribution of the number of jobs at each station, if it stood alone in an open network.

With c servers, the load r and the variability g, the chances p[n] of n jobs have the ratios

    p[n] / p[n - 1] = c r / n                  for n < c,
                      r / (1 - r + g r)        for n = c,
                      g r / (1 - r + g r)      for n > c.

That keeps the chance that all servers are busy, and the mean number that are, as in M/M/c. It makes
the queue g times as long, which for one server is the formula of Pollaczek and Khinchine.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.closed.network import Loading
from netqueue.nodes.numerics.arrays import Matrix, Vector


class OpenQueues(NamedTuple):
    """The distributions of the queueing stations."""

    log_ratios: Matrix  # (stations, most servers): log p[n] / p[n - 1] from n = 1, and -inf past c
    decays: Vector  # (stations,): the ratio past c


def open_queues(loading: Loading, variabilities: Vector) -> OpenQueues:
    """The distributions at this traffic."""
    servers, loads = loading.servers, loading.loads
    jobs, scale = np.arange(1, servers.max() + 1), 1 - loads + variabilities * loads
    ratios = (servers * loads)[:, None] / jobs
    ratios[np.arange(len(servers)), servers - 1] /= scale
    logs = np.where(jobs <= servers[:, None], np.log(ratios), -np.inf)
    return OpenQueues(logs, variabilities * loads / scale)
