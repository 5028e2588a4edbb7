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

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.shops.layout import Levels, Shop
from netqueue.nodes.shops.rational_times import Spectrum
from netqueue.nodes.shops.response import Response
from netqueue.nodes.shops.row_sums import SparseRows, add_rows, add_sparse_rows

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
    step = min(max(_MOST_ENTRIES // (len(shop.rates) * columns), 1), len(sources))
    room = np.empty((step, len(shop.rates), columns), dtype=complex)
    total = np.zeros(len(levels.pairs[0]))
    for start in range(0, len(sources), step):
        part = slice(start, start + step)
        some = Response(*(terms[part] for terms in response))
        total += _covariances(shop, levels, some, sources[part], weights[:, part], room)
    # The integral has only a part of the jump for a job that comes straight back.
    (level, visit), (to, origin, share) = levels.pairs, shop.routing
    stations = np.append(shop.station, -1 - np.arange(len(shop.rates) - shop.queueing))
    back = share * shop.rates[origin] * (stations[to] == stations[origin])
    missed = levels.restart_work * (1 - (weights[0] @ response.fading).real)
    total += missed[level] * np.bincount(to, back, len(shop.rates))[visit]
    return total / shop.rates[visit]


def _covariances(
    shop: Shop, levels: Levels, response: Response, sources: Matrix, weights: Matrix, room: Spectrum
) -> Vector:
    """By pair, the part of the covariance at the frequencies of `response`. T0 goes in `room`."""
    count, size = len(sources), levels.count
    level, visit = levels.pairs
    leaving = _leaving(shop, levels, response.outlet, response.pattern)
    followed = _follow_routes(shop, response.passing, leaving, room[:count])

    # Both sums over each level's pairs, visit by visit, so that a row of T0 is fetched only once.
    means = shop.fast_moments[visit, 0] * (levels.of_visit[visit] <= level)
    factors = np.hstack([response.gain, np.broadcast_to(means, response.gain.shape)])
    to, origin = np.append(level, size + level), np.tile(visit, 2)
    order = np.argsort(origin, kind="stable")
    sums = np.zeros((count, 2 * size, room.shape[2]), dtype=complex)
    add_rows(sums, to[order], factors.take(order, axis=1), followed, origin[order])
    held_up, work = sums[:, :size], sums[:, size:]
    queues = np.linalg.solve(np.eye(size) - held_up[:, :, :size], held_up)
    work += work[:, :, :size] @ queues

    # The workload responds to the work that came, and falls with the noise in the work that left.
    left = np.zeros(work.shape, dtype=complex)
    add_sparse_rows(
        left, level, means, _leaving(shop, levels, response.outlet, response.felt), visit
    )
    workload = (weights[0, :, None] * response.retained)[:, :, None] * work
    workload -= weights[1, :, None, None] * left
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


def _leaving(shop: Shop, levels: Levels, outlet: Spectrum, pattern: Spectrum) -> SparseRows:
    """[U, B^H, C] by visit, where B is this `pattern`."""
    (level, visit), queueing = levels.pairs, np.arange(shop.queueing)
    rows = np.concatenate([queueing, visit, queueing])
    columns = np.concatenate(
        [levels.of_visit, levels.count + level, 2 * levels.count + shop.station]
    )
    values = np.hstack(
        [outlet, pattern.conj(), np.broadcast_to(shop.rates[queueing], outlet.shape)]
    )
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(len(shop.rates) + 1))
    return SparseRows(starts, columns[order], values.take(order, axis=1))


def _follow_routes(shop: Shop, passing: Spectrum, leaving: SparseRows, room: Spectrum) -> Spectrum:
    """T0 as [frequency, visit, column], mostly in `room`. The sources' columns come last."""
    count, visits, columns = room.shape
    (to, origin, share), entries = shop.routing, shop.entries
    room[:] = 0
    if len(entries.to):
        room[:, entries.to, entries.origin - entries.origin.max() - 1] = entries.share
    order = np.arange(len(to)) if shop.link_order is None else shop.link_order
    to, origin, share = to[order], origin[order], share[order]
    add_sparse_rows(room, to, share, leaving, origin)
    onward = share * passing.take(origin, axis=1)
    if shop.link_order is not None:
        add_rows(room, to, onward, room, origin)
        return room
    blocks = visits * np.arange(count)[:, None]
    places = (blocks + to).ravel(), (blocks + origin).ravel()
    passed = sparse.csc_matrix((onward.ravel(), places), shape=(count * visits,) * 2)
    found = splu(sparse.identity(count * visits, format="csc") - passed).solve(
        room.reshape(-1, columns)
    )
    return np.ascontiguousarray(found).reshape(room.shape)
