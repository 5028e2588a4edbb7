"""The covariance of each visit's arrivals with the workload at its station, in the whole network.

Write the response as K = F + U G and the stations' own overdispersion as U B + (U B)^H, where F is
diagonal, U is [visit, level], and G and B are [level, visit]. Then

    T0 = (I - P F)^-1 [P U, P B^H, P C, E]

follows the jobs alone along their routes. C [visit, station] has the rates of each station's
visits, and E the entries of the sources. The queues add a system of the size of the levels:
T = T0 + T0_U (I - G T0_U)^-1 G T0, where T0_U is the first block of columns. The arrivals have the
overdispersion T J T^H, in which J swaps the first two blocks, drops the third, and holds the
sources' spectra.

A workload is correlated with the arrivals in three ways. It retains the work that came. It falls
with the noise in the work that left, some of which comes back. And a job that comes back within a
service time finds a service that has only just begun, which the third block follows. With Poisson
streams and product-form stations all three vanish, as the arrival theorem requires.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.shops.layout import Levels, Shop
from netqueue.nodes.shops.rational_times import Spectrum
from netqueue.nodes.shops.response import Response

_MOST_ENTRIES = 1_000_000  # tuned to memory: the entries of T0 for the frequencies taken at once
_RATIO = 2.0  # tuned: of one frequency to the one before
_MOST_FREQUENCIES = 60  # tuned to time: a wider range is covered with a larger ratio


def frequency_grid(shortest: float, longest: float, effort: float) -> tuple[Vector, Vector]:
    """Frequencies from 1 / `longest` to 1 / `shortest`, and their weights in an integral over pi.

    This is the trapezoidal rule in the logarithm. Beyond the ends the integrand is taken as
    constant and as falling with the square.
    """
    width = np.log(longest / shortest)
    step = max(np.log(_RATIO), width / _MOST_FREQUENCIES) / np.clip(effort, 0.25, 16) ** 0.5
    frequencies = np.exp(step * np.arange(max(np.ceil(width / step), 1) + 1)) / longest
    weights = step * frequencies / np.pi
    weights[[0, -1]] /= 1 - np.exp(-step)
    return frequencies, weights


def workload_surplus(
    shop: Shop, levels: Levels, response: Response, sources: Matrix, weights: Vector
) -> Vector:
    """By pair, the workload down to the level that the visit's jobs find beyond its time average.

    `sources` [frequency, source] is their overdispersion. `weights` are complex, as [2, frequency]:
    those of the `frequency_grid`, and those over s.
    """
    columns = 2 * levels.count + len(shop.servers) + sources.shape[1]
    step = max(_MOST_ENTRIES // (max(len(shop.rates), len(levels.pairs[0])) * columns), 1)
    total = np.zeros(len(levels.pairs[0]))
    for start in range(0, len(sources), step):
        part = slice(start, start + step)
        some = Response(*(terms[part] for terms in response))
        total += _covariances(shop, levels, some, sources[part], weights[:, part])
    # The integral has only a part of the jump for a job that comes straight back.
    (level, visit), (to, origin, share) = levels.pairs, shop.routing
    stations = np.append(shop.station, -1 - np.arange(len(shop.rates) - shop.queueing))
    back = share * shop.rates[origin] * (stations[to] == stations[origin])
    missed = levels.restart_work * (1 - (weights[0] @ response.fading).real)
    total += missed[level] * np.bincount(to, back, len(shop.rates))[visit]
    return total / shop.rates[visit]


def _covariances(
    shop: Shop, levels: Levels, response: Response, sources: Matrix, weights: Matrix
) -> Vector:
    """By pair, the part of the covariance that lies at the frequencies of `response`."""
    count, visits, size = len(sources), len(shop.rates), levels.count
    level, visit = levels.pairs
    shape = (count, visits, 2 * size + len(shop.servers) + sources.shape[1])
    leaving = np.zeros(shape, dtype=complex)
    leaving[:, np.arange(shop.queueing), levels.of_visit] = response.outlet
    leaving[:, visit, size + level] = response.pattern.conj()
    leaving[:, np.arange(shop.queueing), 2 * size + shop.station] = shop.rates[: shop.queueing]
    followed = _follow_routes(shop, response.passing, leaving)

    def summed(coefficients: Spectrum, flows: Spectrum) -> Spectrum:
        """For each level, the sum of `flows` over its pairs, with these `coefficients`."""
        matrix = _block_diagonal(coefficients, level, visit, size, visits)
        return np.asarray(matrix @ flows.reshape(-1, shape[2])).reshape(count, size, -1)

    held_up = summed(response.gain, followed)
    queues = np.linalg.solve(np.eye(size) - held_up[:, :, :size], held_up)
    means = shop.fast_moments[visit, 0] * (levels.of_visit[visit] <= level)
    means = np.broadcast_to(means + 0j, response.gain.shape)
    work = summed(means, followed)
    work += work[:, :, :size] @ queues

    # The workload responds to the work that came, and falls with the noise in the work that left.
    leaving[:, visit, size + level] = response.felt.conj()
    workload = (weights[0, :, None] * response.retained)[:, :, None] * work
    workload -= weights[1, :, None, None] * summed(means, leaving)
    ends = np.cumsum([size, size, len(shop.servers)])
    first, second, third, fourth = np.split(workload, ends, axis=2)
    third[:] = 0
    restarts = weights[0, :, None] * response.fading * levels.restart_work
    third[:, np.arange(size), levels.station] = restarts
    workload = np.concatenate([second, first, third, fourth * sources[:, None, :]], axis=2)
    workload[:, :, :size] += workload @ queues.conj().swapaxes(1, 2)
    one, other = workload.view(float), followed.view(float)
    return np.concatenate(
        [
            np.einsum("fc,fvc->v", one[:, index], other[:, shop.spans[station]])
            for index, station in enumerate(levels.station.tolist())
        ]
    )


def _follow_routes(shop: Shop, passing: Spectrum, leaving: Spectrum) -> Spectrum:
    """T0, from what is `leaving` [frequency, visit, column]. The last columns are the sources'."""
    count, visits, columns = leaving.shape
    to, origin, share = shop.routing
    entering, entries = np.zeros_like(leaving), shop.entries
    if len(entries.to):
        entering[:, entries.to, entries.origin - entries.origin.max() - 1] = entries.share
    if shop.generations is not None:
        for links in shop.generations:
            before = origin[links]
            passed = passing[:, before, None] * entering[:, before] + leaving[:, before]
            entering[:, to[links]] += share[links, None] * passed
        return entering
    routing = _block_diagonal(np.tile(share + 0j, (count, 1)), to, origin, visits, visits)
    entering += np.asarray(routing @ leaving.reshape(-1, columns)).reshape(leaving.shape)
    onward = _block_diagonal(share * passing[:, origin], to, origin, visits, visits)
    system = splu((sparse.identity(count * visits) - onward).tocsc())
    found = system.solve(entering.reshape(-1, columns))
    return np.ascontiguousarray(found).reshape(leaving.shape)


def _block_diagonal(
    values: Spectrum, rows: Indices, columns: Indices, height: int, width: int
) -> Any:
    """The sparse matrix with a block [`height`, `width`] for each row of `values`."""
    blocks = np.arange(len(values))[:, None]
    places = (blocks * height + rows).ravel(), (blocks * width + columns).ravel()
    shape = len(values) * height, len(values) * width
    return sparse.csr_matrix((values.ravel(), places), shape=shape)
