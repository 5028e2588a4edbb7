"""The variability that each queue meets, from a linear model of the fluctuations of all flows.

At the angular frequency x, let A[k] be the fluctuation of the arrivals to step k, whose rate is
r[k] and mean time s[k]. At a station, the work that arrives is U = sum of s[k] A[k], and a unit of
work stands for f[k] = r[k] / (sum of r s) jobs of step k. Its departures are

    D[k] = G[k] (f[k] (H U - (1 - H) e) + L (A[k] - f[k] U)).

- H = 1 / (1 + i x t) is the queue. It passes on slow changes of its input, and puts the noise e of
  its service times in place of the fast ones. Its lag t is the mean busy period of M/M/1
  at the station's load, and shorter in as far as several servers are seldom all busy.
- L is the transform of the wait, by which changes in the mix of steps come through.
- G[k] is the transform of the part (1 - 1 / c) of a service time that is a pure delay at c servers.

Random routing, and jobs that overtake one another in L and G, add white noise. That is just enough
to keep a Poisson flow Poisson.

Cut the network open at one station, and let p be the part of its output that comes back as input.
The input less the service has the spectral density 2 (1 - Re p) r s^2 in a product-form network.
The station's variability is the actual density over that one, both summed over the frequencies to
which its queue responds. So it is 1 under product form, 0 in a loop of constant times, and
(arrival SCV + service SCV) / 2 for a queue with renewal input.
"""

import numpy as np
from numpy.typing import NDArray

from netqueue.nodes.closed.network import ClosedNetwork, Loading
from netqueue.nodes.numerics.arrays import Matrix, Vector

Spectrum = NDArray[np.complex128]

# Tuned: the frequencies, which reach this factor beyond those of the slowest and fastest queue.
_FREQUENCIES, _MARGIN = 10, 10.0


def variabilities(
    network: ClosedNetwork, throughputs: Vector, loading: Loading, all_busy: Vector, waits: Vector
) -> Vector:
    """The variability of each queueing station.

    `all_busy` is the share of time in which it has no free server, and `waits` its mean wait.
    """
    interval, idle = loading.means / loading.servers, 1 - loading.loads
    lags = all_busy / loading.loads * interval / idle
    # A queue responds within its mean busy period, but no slower than all jobs take to pass it.
    scales = interval / np.maximum(idle, 1 / (1 + network.most_jobs[network.queueing]))
    slowest, fastest = 1 / (_MARGIN * scales.max()), _MARGIN / scales.min()
    frequencies = slowest * (fastest / slowest) ** np.linspace(0, 1, _FREQUENCIES)[:, None]
    actual, reference = _densities(network, throughputs, 1j * frequencies, lags, waits)
    weights = frequencies * scales / (1 + (frequencies * scales) ** 2)
    reference *= loading.rates * loading.means**2
    return np.asarray((weights * actual).sum(axis=0) / (weights * reference).sum(axis=0))


def _densities(
    network: ClosedNetwork, throughputs: Vector, points: Spectrum, lags: Vector, waits: Vector
) -> tuple[Matrix, Matrix]:
    """The density of each station's net input, and 2 (1 - Re p), at each of the `points` i x.

    Both have the shape (frequencies, queueing stations). A response has the shape (frequencies,
    queueing stations, places of a disturbance), and is that of the station's U.
    """
    rates, means = network.visits * throughputs[network.classes], network.means
    members = (network.stations == np.flatnonzero(network.queueing)[:, None]).astype(float)
    work, jobs = members * means, members * rates / (members @ (rates * means))[:, None]
    queue, wait = 1 / (1 + points * lags), 1 / (1 + points * waits)
    step_wait = 1 + (wait - 1) @ members
    scvs = np.maximum(network.scvs, 1e-8)
    delayed = means * np.where(network.queueing, 1 - 1 / network.servers, 1.0)[network.stations]
    delay = (1 + points * delayed * scvs) ** (-1 / scvs)

    # Without the terms in U, each class circulates on its own. Those terms are of low rank.
    to_arrivals = np.empty((len(points), *members.shape), complex)
    to_departures, first = np.empty_like(to_arrivals), 0
    for routing in network.routings:
        steps, closed = slice(first, first := first + len(routing)), routing.copy()
        closed[:, 0] += 1 - routing.sum(axis=1)
        passed = closed.T * (delay * step_wait)[:, None, steps]
        to_arrivals[..., steps] = work[:, steps] @ np.linalg.inv(np.eye(len(closed)) - passed)
        to_departures[..., steps] = to_arrivals[..., steps] @ closed.T
    to_departures *= delay[:, None]
    same = np.eye(len(members))
    feedback = np.linalg.inv(same - to_departures @ jobs.T * (queue - wait)[:, None])
    to_arrivals, to_departures = feedback @ to_arrivals, feedback @ to_departures
    to_output = to_departures @ jobs.T

    service = _power(same - (1 - queue)[:, None] * to_output) @ (work @ (rates * means * scvs))
    routed = (_power(to_arrivals) - _power(to_departures)) @ rates
    mixed = (_power(to_departures - to_output @ work) * (1 - _power(step_wait))[:, None]) @ rates
    own = np.diagonal(to_output, axis1=1, axis2=2)
    returning = own / (1 + queue * own)
    # This is 2 (1 - Re p) where |p| <= 1, and stays positive where unequal steps amplify the work.
    reference = _power(1 - returning) + np.abs(1 - _power(returning))
    return (service + routed + mixed) / _power(1 + queue * own), reference


def _power(response: Spectrum) -> Matrix:
    """The squared modulus."""
    return np.asarray(response.real**2 + response.imag**2)
