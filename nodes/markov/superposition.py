"""Several like renewal streams seen as one (Van Vuuren 2007, section 2.1.3).

For streams that differ, `MarkovArrivals.superpose` is exact.
"""

import math

import numpy as np

from netqueue.nodes.markov.acyclic import fit_table
from netqueue.nodes.numerics.compiled import kernel

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(40)  # tuned: Gauss-Legendre nodes


@kernel
def superposed_scv(scv: float, streams: int, max_phases: int) -> float:
    """The SCV of an arbitrary interval in the superposition of independent, identical streams.

    The time to the next arrival from an arbitrary moment is the least of the streams' equilibrium
    residual times. Its mean is also (1 + SCV) / 2 mean intervals, which gives the SCV.
    """
    if streams == 1:
        return scv
    table = fit_table(1.0, scv, max_phases)
    phases, rate = len(table), table[-1, -1]
    residual = 0.0
    if scv > 1:
        # With balanced means, each stream is in its slow branch half of the time.
        for slow in range(streams + 1):
            ways = math.lgamma(streams + 1) - math.lgamma(slow + 1)
            chance = math.exp(ways - math.lgamma(streams - slow + 1) - streams * math.log(2.0))
            residual += chance / (slow * rate + (streams - slow) * (2 - rate))
        return 2 * streams * residual - 1
    # A mixed Erlang time of mean 1 has `rate` phases on average, and its equilibrium residual has
    # more than j with chance 1 - j / rate. The integrand is negligible past the limit.
    upper_limit = min(25 / streams, 1 + 12 / math.sqrt(rate))
    for point in range(len(_POINTS)):
        expected = rate * upper_limit * (_POINTS[point] + 1) / 2
        poisson, survival = math.exp(-expected), 0.0
        for done in range(phases):
            survival += poisson * (1 - done / rate)
            poisson *= expected / (done + 1)
        residual += _WEIGHTS[point] * upper_limit / 2 * survival**streams
    return 2 * streams * residual - 1
